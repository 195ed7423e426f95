"""The kinds of figure that a study can declare."""

from typing import Annotated, ClassVar, Literal

from pydantic import ConfigDict, Field, PositiveFloat

from detdfo.errors import InputError
from detdfo.study.config.entries import Experiment
from detdfo.study.config.exhibits import Exhibit, FilteredExhibit, OfOneExperiment, check_runtimes
from detdfo.study.config.fields import Accuracy, Names
from detdfo.study.instances import across_sizes, functions

MAX_PANELS = 15  # more would not be legible on one page
MAX_SMALL_PANELS = 24
MAX_SPOKES = 16
_SPLIT = "share them among figures with `problems`"


class _Figure(Exhibit):
    """Each figure has a `kind`, which decides what it shows and which further keys it takes.

    [The gallery](../gallery.md) has an example of each kind, and [Scores and
    tests](../statistics.md) defines the measures.
    """

    model_config = ConfigDict(allow_inf_nan=False)
    needs_progress: ClassVar[bool] = False  # if so, it leaves out runs known only by their end

    caption: str = ""
    """What the figure is about. The reports add to this how the figure is read."""


class ExperimentFigure(_Figure, OfOneExperiment):
    """Most kinds of figure show the results of one experiment, or a part of them."""

    def _functions(self, experiment: Experiment) -> dict[str, list[str]]:
        return functions(self.problems or experiment.problems)


def _check_room(count: int, limit: int, noun: str, cure: str) -> None:
    if count > limit:
        raise InputError(f"this figure has room for {limit} {noun}, not {count}: {cure}")


class _PanelPerProblem(ExperimentFigure):
    floor: PositiveFloat | None = None
    """The lowest error on the logarithmic axis. Smaller errors are drawn there. If you do not set
    it, it is the experiment's target, or else [it is chosen for each
    problem](../figures.md#errors-on-a-logarithmic-axis).
    """

    def check_experiment(self, name: str, experiment: Experiment) -> None:
        _check_room(len(self._functions(experiment)), MAX_PANELS, "problems", _SPLIT)


class Convergence(_PanelPerProblem):
    """The error against the evaluations, with a line for each algorithm.

    Each problem has a panel, and there is room for 15.
    """

    needs_progress = True
    kind: Literal["convergence"] = "convergence"

    statistic: Literal["mean", "median"] = "mean"
    """What a line shows of the runs. It is taken over those that are feasible."""

    x_scale: Literal["log", "linear"] = "log"
    """The scale of the axis of evaluations."""

    band: bool = False
    """If true, the range between the runs' quartiles is shaded around each line."""

    def check_experiment(self, name: str, experiment: Experiment) -> None:
        super().check_experiment(name, experiment)
        if self.band and experiment.compact:
            raise InputError(f"experiment {name!r} stores no quartiles; remove its `compact`")


class BoxPlots(_PanelPerProblem):
    """Box plots of the errors at which the runs ended, with a box for each algorithm.

    Each problem has a panel, and there is room for 15.
    """

    kind: Literal["distribution"] = "distribution"


class Winners(ExperimentFigure):
    """How often each algorithm has the best mean, and radar plots of its rank in groups of
    problems.
    """

    kind: Literal["winners"] = "winners"

    group_by: Literal["problem", "family", "property", "dimension"] = "dimension"
    """How the problems are grouped. Each group is a spoke of the radar plots, which have room for
    16.
    """

    def check_experiment(self, name: str, experiment: Experiment) -> None:
        if self.group_by == "problem":
            cure = "use another `group_by`, or `problems`"
            _check_room(len(self._functions(experiment)), MAX_SPOKES, "problems", cure)


class MeanRanks(ExperimentFigure):
    """Each algorithm's mean rank over the problems, with Friedman's test.

    Nemenyi's critical difference shows how far apart two ranks must be to differ significantly.
    """

    kind: Literal["mean-ranks"] = "mean-ranks"

    alpha: float = Field(0.05, ge=1e-4, le=0.5)
    """The significance level of the tests."""


class Profile(_Figure, FilteredExhibit):
    """What data profiles and performance profiles share."""

    needs_progress = True

    experiment: str | Annotated[Names, Field(min_length=1)]
    """The experiment whose results it shows. Several are drawn side by side."""

    accuracies: Annotated[tuple[PositiveFloat, ...], Field(min_length=1)] | None = None
    """The errors at which a run counts as solved, chosen from the experiment's `accuracies`. If you
    do not set them, a pooled figure takes all, and any other takes up to four that are spread over
    them.
    """

    pool: bool = False
    """If true, all accuracies are counted together in one panel. Otherwise each has its own."""

    def experiments(self) -> list[str]:
        return [self.experiment] if isinstance(self.experiment, str) else list(self.experiment)

    def check_experiment(self, name: str, experiment: Experiment) -> None:
        for accuracy in self.accuracies or ():
            if accuracy not in experiment.accuracies:
                recorded = ", ".join(f"{value:g}" for value in experiment.accuracies) or "none"
                raise InputError(
                    f"experiment {name!r} does not record the accuracy {accuracy:g}: "
                    f"add it to its `accuracies`, or choose from those it has ({recorded})"
                )


class DataProfile(Profile):
    """Moré and Wild's data profile: the share of runs that succeed within each budget.

    A run counts once for each [accuracy](../statistics.md#profiles).
    """

    kind: Literal["data-profile"] = "data-profile"


class PerformanceProfile(Profile):
    """Dolan and Moré's performance profile, which compares each algorithm with the fastest.

    It shows the share of runs that succeed within each multiple of the fastest algorithm's
    evaluations. A run counts once for each [accuracy](../statistics.md#profiles).
    """

    kind: Literal["performance-profile"] = "performance-profile"


class Ecdf(ExperimentFigure):
    """COCO's runtime distribution: the share of targets reached, against evaluations / n.

    Each number of variables n has a panel. [Runtimes](../statistics.md#runtimes) defines the
    targets. No restarts are simulated, so a line ends at the budget.
    """

    needs_progress = True
    kind: Literal["ecdf"] = "ecdf"

    groups: bool = False
    """If true, each group of functions has a row of panels."""

    def check_experiment(self, name: str, experiment: Experiment) -> None:
        check_runtimes(name, experiment, ())


class Scaling(ExperimentFigure):
    """The expected running time against the number of variables.

    Each function has a panel, and there is room for 24.
    """

    needs_progress = True
    kind: Literal["scaling"] = "scaling"

    accuracy: Accuracy | None = None
    """The error that a run must reach. If you do not set it, it is the finest that the experiment
    records.
    """

    def check_experiment(self, name: str, experiment: Experiment) -> None:
        check_runtimes(name, experiment, [self.accuracy] if self.accuracy else [])
        _check_room(
            len(across_sizes(self._functions(experiment))), MAX_SMALL_PANELS, "functions", _SPLIT
        )


class Sweep(ExperimentFigure):
    """How an algorithm's performance depends on one option, with the others as level lines."""

    kind: Literal["sweep"] = "sweep"

    algorithm: str
    """The algorithm that has the `sweep`."""

    option: str | None = None
    """The swept option to put on the axis. If you do not set it, it is the first."""

    measure: Literal["targets", "rank"] | None = None
    """Whether performance is the share of `targets` reached, or the mean `rank`. If you do not set
    it, it is `targets`, unless an optimum is unknown.
    """


class Overview(_Figure):
    """Published against reproduced values, and the verdicts on each published table.

    The study must have a `replication`.
    """

    needs_replication = True
    kind: Literal["overview"] = "overview"


class Robustness(_Figure):
    """Specification curves: an effect in every combination of the choices that a paper leaves open.

    The choices of each combination are marked beneath it.
    """

    needs_replication = True
    kind: Literal["robustness"] = "robustness"

    questions: Annotated[Names, Field(min_length=1, max_length=5)]
    """The ids of [questions](#questions) under `replication.robustness`. Each has a panel."""


class Effects(_Figure):
    """A summary of the crossed choices: a line for each question, with a dot for each reading."""

    needs_replication = True
    kind: Literal["effects"] = "effects"
    questions: dict[str, str] = Field(min_length=1, max_length=12)
    """The ids of up to 12 [questions](#questions) that compare two sides, each with the words that
    label its line.
    """


class Methods(_Figure):
    """Sketches of the thesis's three methods: A-DVM, g-NM and the augmented Lagrangian."""

    kind: Literal["methods"] = "methods"


FigureSpec = Annotated[
    Convergence
    | BoxPlots
    | Winners
    | MeanRanks
    | DataProfile
    | PerformanceProfile
    | Ecdf
    | Scaling
    | Sweep
    | Overview
    | Robustness
    | Effects
    | Methods,
    Field(discriminator="kind"),
]
