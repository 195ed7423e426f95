"""The kinds of table that a study can declare."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from detdfo.errors import InputError
from detdfo.study.config.entries import Experiment, Experiments
from detdfo.study.config.exhibits import (
    Exhibit,
    FilteredExhibit,
    OfOneExperiment,
    check_runtimes,
    require,
    require_in,
)
from detdfo.study.config.fields import Accuracy, ExpandedNames, Patterns, Settings, TestName
from detdfo.study.paths import ConfigPath
from detdfo.text.phrases import listed

Fact = Literal["n", "residuals", "constraints", "box", "optimum", "properties"]
SUBJECTS = {  # of each kind's default caption
    "problems": "The problems",
    "summary": "Best values found",
    "pairwise": "Pairwise tests between the algorithms",
    "friedman": "Friedman’s test on each problem",
    "success": "Runs that reach the target",
    "ranking": "The leading algorithms on each problem",
    "versus": "One algorithm against each of the others",
    "errors": "Errors at the end of the runs",
    "ert": "Expected running times",
    "budgets": "Targets reached by budget",
    "steps": "Accepted simplex steps",
    "designs": "The best point found on each problem",
    "contrast": "Effects of single changes",
    "targets": "Targets reached",
    "literature": "Published results beside those",
}


class _Table(Exhibit):
    """Each table has a `kind`, which decides what it shows and which further keys it takes.

    [The gallery](../gallery.md#tables) has an example of each kind, and [Scores and
    tests](../statistics.md) defines the measures. All text is plain and not LaTeX, so write `10⁻⁸`,
    `≤` or `α` as they are.
    """

    kind: str

    caption: str = ""
    """What the table shows. Each kind has a caption that is used if you give none."""

    notes: tuple[str, ...] = ()
    """Remarks to print below the table, beside its own notes."""

    def default_caption(self) -> str:
        noun = "experiment" if len(self.experiments()) == 1 else "experiments"
        return f"{SUBJECTS[self.kind]} in {noun} {listed(self.experiments())}."


class ExperimentTable(_Table, OfOneExperiment):
    """Most kinds of table show the results of one experiment, or a part of them."""


class ProblemsTable(ExperimentTable):
    """The definition of each problem, as read from the problem itself."""

    kind: Literal["problems"]

    columns: tuple[Fact, ...] = Field(("n", "box", "optimum"), min_length=1)
    """The facts to show, each in a column."""

    family: str | None = None
    """If it is set, only the problems of this family are shown."""


class SummaryTable(ExperimentTable):
    """The mean, median, standard deviation, best and worst of the runs' final values.

    Each problem has a block of rows, which also gives the share of feasible runs.
    """

    kind: Literal["summary"]

    digits: int = Field(6, ge=1, le=17)
    """The number of significant digits."""

    zero_below: float = Field(0, ge=0)
    """Numbers of a smaller magnitude than this are shown as 0."""

    show: Literal["value", "distance"] | None = None
    """Whether to show the objective's `value`, or its `distance` from the optimum, which is the
    error. If you do not set it, it is `distance` on the standard suites and `value` elsewhere.
    """

    bold: Literal["mean", "all"] = "all"
    """What is set in bold: the row with the lowest `mean`, or the lowest value of `all` statistics,
    each by itself.
    """


class PairwiseTable(ExperimentTable):
    """A test between every two algorithms, as a triangle of p-values for each problem."""

    kind: Literal["pairwise"]

    test: TestName = "mann-whitney"
    """The test. Wilcoxon's pairs the runs by seed, and Mann and Whitney's does not."""

    def check_experiment(self, name: str, experiment: Experiment) -> None:
        if len(set(self.algorithms or experiment.algorithms)) < 2:
            raise InputError("pairwise tests need two algorithms; add another")


class FriedmanTable(ExperimentTable):
    """Whether the algorithms differ on each problem, by Friedman's test, with Kendall's W."""

    kind: Literal["friedman"]


class SuccessTable(ExperimentTable):
    """How often each algorithm reaches the optimum of each problem."""

    kind: Literal["success"]

    show: Literal["percent", "count"] = "percent"
    """Whether the successful runs are given in percent or as a count."""

    tolerance: float | None = Field(None, gt=0)
    """The error within which a run counts as a success. If you do not set it, it is the
    experiment's target.
    """

    relative: bool = False
    """If true, `tolerance` is multiplied by the optimum's magnitude, unless that is below 1e-9."""

    def check_experiment(self, name: str, experiment: Experiment) -> None:
        if self.relative and self.tolerance is None:
            raise InputError("a target is never relative, so give the table a `tolerance`")
        if self.tolerance is None and experiment.target is None:
            raise InputError(f"experiment {name!r} has no target, so give the table a `tolerance`")


class RankingTable(ExperimentTable):
    """The algorithms with the lowest mean scores on each problem."""

    kind: Literal["ranking"]

    places: int = Field(5, ge=1)
    """How many places to show."""

    blank_above: float = Field(0.8, gt=0, le=1)
    """A problem is left unranked if a larger share of the algorithms than this ties for first."""


class VersusTable(ExperimentTable):
    """On which problems one algorithm is better or worse than each of the others."""

    kind: Literal["versus"]

    algorithm: str
    """The algorithm that is tested against each of the others."""

    test: TestName = "wilcoxon"
    """The test. Wilcoxon's pairs the runs by seed, and Mann and Whitney's does not."""

    def check_experiment(self, name: str, experiment: Experiment) -> None:
        require("algorithm", [self.algorithm], experiment.algorithms, f"in experiment {name!r}")
        if set(self.algorithms or experiment.algorithms) == {self.algorithm}:
            raise InputError(f"{self.algorithm!r} has no rival: add another algorithm")


class ErrorsTable(VersusTable):
    """The table of CEC's papers: the mean ± the standard deviation of the final error.

    The signs +, = and − give tests against one algorithm, and a last row gives mean ranks.
    """

    kind: Literal["errors"]  # type: ignore[assignment]
    test: TestName = "mann-whitney"

    digits: int = Field(3, ge=1, le=17)
    """The number of significant digits of the mean."""

    zero_below: float = Field(1e-8, ge=0)
    """Errors up to this, or up to the experiment's target if that is larger, count as 0."""


class ErtTable(ExperimentTable):
    """[Expected running times](../statistics.md#runtimes), with a row for each function."""

    kind: Literal["ert"]

    accuracies: tuple[Accuracy, ...] = ()
    """The errors that a run must reach. If you do not set them, they are the first and the last of
    the experiment's.
    """

    def check_experiment(self, name: str, experiment: Experiment) -> None:
        check_runtimes(name, experiment, self.accuracies)


class BudgetsTable(_Table, FilteredExhibit):
    """The share of COCO's targets that is reached within each of some budgets, for each n."""

    kind: Literal["budgets"]

    experiment: Patterns
    """The experiment whose results it shows, or several. Algorithms that ran on the same problems
    are compared.
    """

    budgets: tuple[PositiveFloat, ...] = ()
    """The budgets, in evaluations / n. If you do not set them, they are the powers of ten and the
    whole budget.
    """

    algorithm: str | None = None
    """An algorithm to test against each of the others."""

    def experiments(self) -> list[str]:
        return _distinct(self.experiment)

    def check(self, experiments: Experiments) -> None:
        chosen = [experiments[name] for name in self.experiments()]
        for name, experiment in zip(self.experiments(), chosen, strict=True):
            check_runtimes(name, experiment, ())
        algorithms = _distinct(name for e in chosen for name in e.algorithms)
        require("algorithm", [self.algorithm, *(self.algorithms or ())], algorithms)
        require("problem", self.problems or (), _distinct(p for e in chosen for p in e.problems))


class StepsTable(ExperimentTable):
    """How many simplex steps of each kind were accepted. The experiment needs `counts: true`."""

    kind: Literal["steps"]

    def check_experiment(self, name: str, experiment: Experiment) -> None:
        if not experiment.counts:
            raise InputError(f"give experiment {name!r} `counts: true`")


class DesignsTable(ExperimentTable):
    """The best point found on each problem, with its constraint values and its error."""

    kind: Literal["designs"]

    algorithms: None = None
    """This key cannot be set here, since only the best point of all algorithms is stored."""


class Contrast(Settings):
    """Pairs of algorithms that differ in one respect. Holm's correction covers each contrast."""

    title: str
    """What the two algorithms of each pair differ in."""

    experiment: str
    """The experiment in which the first algorithm of each pair ran."""

    against: str | None = None
    """The experiment in which the baselines ran, if it is another one."""

    pairs: tuple[tuple[str, str], ...] = Field(min_length=1)
    """The pairs, each written as `[algorithm, baseline]`."""


class ContrastTable(_Table):
    """Effect sizes for chosen pairs of algorithms, with a column for each problem.

    The two algorithms of a pair may come from different experiments.
    """

    kind: Literal["contrast"]

    contrasts: tuple[Contrast, ...] = Field(min_length=1)
    """The groups of pairs."""

    test: TestName = "mann-whitney"
    """The test. Wilcoxon's pairs the runs by seed, and Mann and Whitney's does not."""

    def experiments(self) -> list[str]:
        return _distinct(name for c in self.contrasts for name in (c.experiment, c.against))

    def check(self, experiments: Experiments) -> None:
        for contrast in self.contrasts:
            algorithms, baselines = zip(*contrast.pairs, strict=True)
            require_in(experiments, contrast.experiment, algorithms)
            problems = experiments[contrast.experiment].problems
            require_in(experiments, contrast.against or contrast.experiment, baselines, problems)


class TargetsTable(_Table):
    """The share of targets that the runs have reached at their end, in one or more experiments.

    As in COCO, the targets are errors that are evenly spaced on a logarithmic scale. Every problem
    needs a known optimum.
    """

    kind: Literal["targets"]

    columns: dict[str, str] = Field(min_length=1)
    """The experiment that each column shows, by the column's heading."""

    algorithm: str | None = None
    """An algorithm to test against each of the others by Wilcoxon's test. Runs are paired by
    problem and seed, or by function if there are instances.
    """

    algorithms: Patterns | None = None
    """The algorithms to show, one in each row. Without it, all are shown."""

    easiest: float = Field(1e2, gt=0)
    """The largest error that is a target."""

    hardest: float = Field(1e-8, gt=0)
    """The smallest error that is a target."""

    targets: int = Field(51, ge=2, le=10_000)
    """The number of targets."""

    @model_validator(mode="after")
    def _descending(self) -> Self:
        if self.hardest >= self.easiest:
            raise ValueError("`hardest` must be a smaller error than `easiest`")
        return self

    def experiments(self) -> list[str]:
        return _distinct(self.columns.values())

    def check(self, experiments: Experiments) -> None:
        for name in self.experiments():
            require_in(experiments, name, [self.algorithm, *(self.algorithms or ())])


class LiteratureBlock(Settings):
    """One block of a `literature` table: published results on a problem, and runs beside them."""

    listed: str
    """The block takes those rows of the source whose column `problem` has this value."""

    problem: str
    """The problem whose optimum the published values should not lie below."""

    title: str | None = None
    """The block's heading. If you do not set it, it is the problem's id."""

    variants: tuple[str, ...] = ()
    """Other problems that could give lower values, such as the same design with fewer constraints.
    """

    algorithms: ExpandedNames
    """The study's algorithms to show beside the published ones."""

    runs: dict[str, str] = Field(min_length=1)
    """Where the runs of those algorithms are: a problem for each experiment."""


class LiteratureTable(_Table):
    """Published results beside the study's, with impossible values marked.

    A published value is marked if it lies below the optimum of its listing's `problem` by a unit of
    its last digit or more, or as far above it if the problem is maximised. A printed 0 is taken as
    exact. The mark names the nearest of the listing's `variants` that could give the value. The CSV
    file has that variant, or `none`, in the column `best_needs` and its like.
    """

    kind: Literal["literature"]

    source: ConfigPath
    """A CSV file of published results. It has the columns `problem`, `method` and `best`, and may
    have `reference`, `mean`, `worst`, `std` and `median`.
    """

    credit: str
    """Where the published results come from."""

    listings: tuple[LiteratureBlock, ...] = Field(min_length=1)
    """The blocks of the table, one for each problem."""

    def experiments(self) -> list[str]:
        return _distinct(name for listing in self.listings for name in listing.runs)

    def files(self) -> list[Path]:
        return [self.source]

    def check(self, experiments: Experiments) -> None:
        for listing in self.listings:
            for experiment, problem in listing.runs.items():
                require_in(experiments, experiment, listing.algorithms, [problem])


TableSpec = Annotated[
    ProblemsTable
    | SummaryTable
    | PairwiseTable
    | FriedmanTable
    | SuccessTable
    | RankingTable
    | VersusTable
    | ErrorsTable
    | ErtTable
    | BudgetsTable
    | StepsTable
    | DesignsTable
    | ContrastTable
    | TargetsTable
    | LiteratureTable,
    Field(discriminator="kind"),
]


def _distinct(names: Iterable[str | None]) -> list[str]:
    return [name for name in dict.fromkeys(names) if name is not None]
