"""What a study compares its results with: published tables, claims, other readings and controls."""

from collections.abc import Iterable, Iterator, Mapping
from math import inf
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from detdfo.errors import InputError
from detdfo.study.config.crossing_specs import Crossing, Question
from detdfo.study.config.entries import Experiments
from detdfo.study.config.exhibits import ReadsResults, require
from detdfo.study.config.fields import FileName, Infeasible, Names, Settings, TestName
from detdfo.study.paths import ConfigPath

NEGLIGIBLE = 0.2  # an effect of this size wins 60 of 100 comparisons between two runs


class Range(Settings):
    """Limits on a count or a share, such as `{min: 1}`. Give at least one of the four."""

    min: float | None = None
    """The number must be at least this."""

    max: float | None = None
    """The number must be at most this."""

    above: float | None = None
    """The number must be greater than this."""

    below: float | None = None
    """The number must be less than this."""

    @model_validator(mode="after")
    def _can_pass_and_fail(self) -> Self:
        given = [limit for _, limit in self if limit is not None]
        if not given:
            raise ValueError("give at least one of min, max, above and below")
        if not any(value in self for value in (*given, sum(given) / len(given), -inf, inf)):
            raise ValueError("no value is within these limits; give a lower one below the upper")
        return self

    def nearest(self, value: float) -> float:
        """The value itself, or the limit that it is beyond."""
        lower = [limit for limit in (self.min, self.above) if limit is not None]
        upper = [limit for limit in (self.max, self.below) if limit is not None]
        return min([max([value, *lower]), *upper])

    def __contains__(self, value: float) -> bool:
        return (
            (self.min is None or value >= self.min)
            and (self.max is None or value <= self.max)
            and (self.above is None or value > self.above)
            and (self.below is None or value < self.below)
        )


class Check(Settings):
    """A check is one part of the rule that decides a claim.

    Each has a `kind`, which decides what it tests and which further keys it takes. A claim is
    reported with the effect size of its first check.
    """

    problems: Names = ()
    """The problems that the check looks at. Without it, it looks at all of the experiment's."""

    def sides(self) -> tuple[Names, Names]:
        """The `algorithms` and the `rivals` that it names, if it has those keys."""
        return getattr(self, "algorithms", ()), getattr(self, "rivals", ())

    def named_algorithms(self) -> Iterable[str]:
        return [name for side in self.sides() for name in side]


class CountedCheck(Check):
    """Most kinds of check are decided on each problem by itself."""

    count: Range | None = None
    """On how many of the problems the check must hold. Without it, it must hold on all."""


class TallyLimits(Settings):
    """Limits on the outcomes of a `pairs` check."""

    gains: Range | None = None
    """Limits on the number of times that the first of a pair is significantly better."""

    losses: Range | None = None
    """Limits on the number of times that the second of a pair is significantly better."""

    lead: Range | None = None
    """Limits on the gains minus the losses."""


class PairsCheck(Check):
    """It holds if the significant gains and losses within pairs of algorithms are within limits.

    Give at least one of `net_gain`, `overall`, `each_problem` and `gains_where_missed`.
    """

    kind: Literal["pairs"]

    pairs: tuple[tuple[str, str], ...] = ()
    """The pairs, each written as `[new, old]`. Without it, each A-DVM colony is paired with its
    plain form.
    """

    net_gain: bool = False
    """If true, the gains must outnumber the losses by a one-sided sign test."""

    overall: TallyLimits = TallyLimits()
    """Limits on the counts over all problems together."""

    each_problem: TallyLimits = TallyLimits()
    """Limits on the counts of each problem."""

    gains_where_missed: Range | None = None
    """Limits on the share of gains, among the comparisons in which the old algorithm ever misses
    the target.
    """

    @model_validator(mode="after")
    def _can_fail(self) -> Self:
        tallied = any(limits for _, limits in (*self.overall, *self.each_problem))
        if not (tallied or self.net_gain or self.gains_where_missed):
            raise ValueError("give net_gain, overall, each_problem or gains_where_missed")
        return self

    def named_algorithms(self) -> Iterable[str]:
        return [name for pair in self.pairs for name in pair]


class EffectCheck(CountedCheck):
    """It holds if the interval of the effect between two groups of algorithms lies where claimed.

    A pair that always ties counts as an effect of 0, but ties alone cannot rule out a gain. Give at
    most one of `pooled`, `count` and `share`.
    """

    kind: Literal["effect"]

    claimed: Literal["gain", "loss", "no-loss", "none"]
    """What is claimed for `algorithms`. For a `gain` the interval must lie above 0, and for a
    `loss` below 0. For `no-loss` it must lie above minus `negligible`, and for `none` within plus
    or minus that.
    """

    algorithms: Names = ()
    """The algorithms that the claim is about. Without it, they are the A-DVM colonies."""

    rivals: Names = ()
    """The algorithms that they are compared with. Without it, these are all the others, or each
    A-DVM colony's plain form.
    """

    negligible: float = Field(NEGLIGIBLE, ge=0, lt=1)
    """An effect below this size counts as none. An algorithm with an effect of 0.2 wins 60 of 100
    comparisons between two runs.
    """

    pooled: bool = False
    """If true, there is one effect over all problems, and not one for each."""

    share: float | None = Field(None, gt=0, le=1)
    """On what share of the problems the check must hold, among those where not all runs tie."""

    @model_validator(mode="after")
    def _one_scope(self) -> Self:
        if sum(map(bool, (self.pooled, self.share, self.count))) > 1:
            raise ValueError("give only one of pooled, share and count")
        return self


class BeatsCheck(CountedCheck):
    """It holds if some algorithms beat all their rivals."""

    kind: Literal["beats"]

    algorithms: Names = ()
    """The algorithms that are claimed to win. Without it, they are all but the rivals."""

    rivals: Names = ()
    """The algorithms that they must beat. Without it, these are all the others."""

    who: Literal["each", "any", "leader"] = "each"
    """Which of `algorithms` must beat the rivals: `each` of them, `any` one, or the `leader`, which
    has the lowest mean.
    """


class PlaceCheck(CountedCheck):
    """It holds if one of some algorithms is among the first places."""

    kind: Literal["place"]

    algorithms: Names = Field(min_length=1)
    """The algorithms, of which the best one is placed."""

    statistic: Literal["mean", "best"] = "mean"
    """The statistic of the runs by which the algorithms are placed."""

    top: int = Field(1, ge=1)
    """The last place that passes."""

    strict: bool = False
    """If true, a tie with a rival does not confirm the place, and leaves the claim open."""


class OmnibusCheck(CountedCheck):
    """It holds if the algorithms differ significantly, by Friedman's test with seeds as blocks."""

    kind: Literal["omnibus"]


class SuccessRateCheck(CountedCheck):
    """It holds if enough algorithms have a success rate within limits."""

    kind: Literal["success-rate"]

    algorithms: Names = ()
    """The algorithms that the check looks at. Without it, it looks at all."""

    rate: Range
    """Limits on the share of an algorithm's runs that reach the target."""

    solvers: Range | None = None
    """How many of the algorithms must be within those limits. Without it, all must be."""


class MoreSuccessesCheck(CountedCheck):
    """It holds if the best of some algorithms reaches the target more often than the best rival."""

    kind: Literal["more-successes"]

    algorithms: Names = Field(min_length=1)
    """The algorithms that are claimed to win."""

    rivals: Names = ()
    """The algorithms that they are compared with. Without it, these are all the others."""

    significant: bool = True
    """If true, the lead must pass a one-sided Fisher test."""


class WeakestFamilyCheck(Check):
    """It holds if an algorithm's mean place is worst on one family of problems.

    Algorithms that tie take their best place.
    """

    kind: Literal["weakest-family"]

    algorithm: str
    """The algorithm that is placed."""

    family: str
    """The family on which it is claimed to do worst."""

    def named_algorithms(self) -> Iterable[str]:
        return [self.algorithm]


class StepShareCheck(Check):
    """It holds if some kinds of simplex step make up a certain share of others, over all runs."""

    kind: Literal["step-share"]

    steps: Names = Field(min_length=1)
    """The columns of `runs.csv` whose counts are added up for the numerator."""

    among: Names = Field(min_length=1)
    """The columns of `runs.csv` whose counts are added up for the denominator."""

    share: Range
    """Limits on the ratio."""


class AttainableCheck(Check):
    """It rules a claim out if a claimed value lies below its problem's optimum.

    On a maximised problem, it does so if the value lies above. It can contradict a claim, but never
    confirms one.
    """

    kind: Literal["attainable"]

    values: dict[str, float] = Field(min_length=1)
    """The value that is claimed on each problem."""

    tolerance: float = Field(1e-4, ge=0)
    """How far beyond the optimum a value may lie, as a share of the optimum."""


CheckSpec = Annotated[
    PairsCheck
    | EffectCheck
    | BeatsCheck
    | PlaceCheck
    | OmnibusCheck
    | SuccessRateCheck
    | MoreSuccessesCheck
    | WeakestFamilyCheck
    | StepShareCheck
    | AttainableCheck,
    Field(discriminator="kind"),
]


class Overlay(Settings):
    """An overlay puts another experiment's runs in place of some of an experiment's own.

    For example, `{runs: other}` replaces every run for which the experiment `other` has the same
    algorithm and problem.
    """

    runs: str
    """The experiment that supplies the runs."""

    algorithms: Names = ()
    """The algorithms whose runs are taken. Without it, all are."""

    problems: dict[str, str] = {}
    """For any problem, the problem of the supplying experiment that takes its place."""


class OnRuns(Settings):
    """Something that is decided on one experiment's runs."""

    experiment: str
    """The experiment whose runs it is judged against."""

    overlay: Overlay | None = None
    """Runs to take from another experiment instead."""

    def reads(self, experiment: str) -> bool:
        return experiment in (self.experiment, self.overlay and self.overlay.runs)


class Claim(OnRuns):
    """A statement that the paper makes, with the checks that decide it."""

    statement: str
    """What is claimed, in a sentence."""

    section: str = ""
    """Where the paper makes the claim."""

    test: TestName = "mann-whitney"
    """How two algorithms are compared. Wilcoxon's test pairs the runs by seed, and Mann and
    Whitney's does not.
    """

    measure: Literal["score", "evaluations", "success"] = "score"
    """What is compared: each run's final `score`, the `evaluations` that it needed to reach the
    target, or its `success` in reaching it.
    """

    infeasible: Infeasible = "last"
    """Whether runs that found no feasible point rank `last` or are `dropped`."""

    checks: tuple[CheckSpec, ...] = Field(min_length=1)
    """The checks, all of which must hold."""

    caveat: str = ""
    """A limit of this rule, which is shown beside the verdict."""

    tables: Names = ()
    """The published tables that bear on the claim. Without it, they are those that are compared
    with its experiment.
    """


class Reading(Settings):
    """Another way to interpret the paper, in one respect that no option expresses.

    The experiment's claims are judged again with this reading's runs. To vary options, use
    [`robustness`](#robustness).
    """

    description: str
    """How this reading differs from the main one."""

    experiment: str
    """The experiment that it reads differently."""

    overlay: Overlay
    """The runs that were made under this reading."""

    cells: bool = True
    """If true, the published numbers are also compared with these runs."""


class Departure(Settings):
    """A place where the study follows the paper's tables, and not its text.

    The published numbers are compared with the runs both with and without the departure.
    """

    written: str
    """What the paper's text says."""

    run: str
    """What the study does, because the tables point to it."""

    experiment: str
    """The experiment whose published numbers test the departure."""

    without: Overlay
    """The same runs, but following the text in this one place."""

    split: Literal["problems", "algorithms"] = "problems"
    """What is divided into [two halves](../readings.md#two-readings), one to choose the reading on
    and one to test it.
    """


class PublishedFile(OnRuns):
    """A CSV file of published numbers, or some of the tables in it.

    The file has a column `problem`, and may have `table`, `n` and `note`. Without `table`, the
    file's name is used. The column `algorithm` may be left out if the experiment has only one.
    [Replicating a paper](../own-replication.md) says how to type the numbers.
    """

    kind: Literal["summary", "literature", "success", "friedman", "ranking", "wilcoxon", "steps"]
    """What the file holds. This decides its further columns, and the rule by which its numbers are
    judged.

    - `summary` has `algorithm`, and any of `mean`, `median`, `std`, `best` and `worst`.
    - `literature` has the same, with `method` in place of `algorithm`. Its column `reference` marks
      a row that is quoted from other authors.
    - `success` has `algorithm` and `success_percent`.
    - `friedman` has `p_value`.
    - `ranking` has `rank`, `algorithm` (empty if the problem is unranked) and `tie_star`.
    - `wilcoxon` has `algorithm` and `significant`.
    - `steps` has `operation` and `mean_accepted_steps`.
    """

    file: ConfigPath
    """The CSV file."""

    tables: Names = ()
    """The tables to take from the file. Without it, all are taken."""

    runs: int = Field(30, ge=2)
    """The number of runs behind each published number."""

    values: Literal["value", "error"] | None = None
    """Whether the statistics are of the objective's `value` f, or of the `error` f − f*. If you do
    not set it, they are taken for values, but a file that looks like errors is refused.
    """

    digits: int | None = Field(None, ge=1)
    """The table's number of significant digits, if it drops trailing zeros. Otherwise each number
    has the digits that it shows.
    """

    decimals: int = 12
    """The last decimal place that the table prints. Smaller differences never count."""

    algorithm: str = ""
    """For `wilcoxon`, the algorithm that was tested against each of the others. For `steps`, the
    algorithm whose steps were counted.
    """

    steps: dict[str, Names] = {}
    """For `steps`, the columns of `runs.csv` that add up to each operation of the file."""

    quoted: Names = ()
    """Algorithms whose numbers the paper took from other authors. These numbers are counted apart.
    """

    unranked_above: float = 0.8
    """For `ranking`, the paper leaves a problem unranked if a larger share of the algorithms than
    this ties for first.
    """


class Exclusion(Settings):
    """Published numbers that cannot be compared, such as those printed in the wrong column.

    A number is excluded if it matches all the lists that you give. In them, `*` is a wildcard.
    """

    reason: str
    """Why they cannot be compared. It is shown beside each number."""

    tables: Names = ()
    """The tables in which they stand."""

    problems: Names = ()
    """The problems that they are about."""

    algorithms: Names = ()
    """The algorithms that they are about."""

    statistics: Names = ()
    """The statistics that they give, such as `std`."""

    notes: Names = ()
    """What the file's column `note` says about them."""


class _Reference(NamedTuple):
    """A place in the config that reads an experiment."""

    where: str
    experiment: str
    overlay: Overlay | None
    entry: Settings | None


class ReplicationSpec(ReadsResults):
    """A paper's numbers and claims, which are judged against the study's results.

    [Replicating a paper](../own-replication.md) goes through an example.
    """

    name: str
    """What the reports call the paper, such as `the thesis`."""

    citation: str
    """The paper's full reference."""

    hardware: str = ""
    """The machine that the paper used. It is recorded in the archive."""

    method: Names = ()
    """Paragraphs for the reports on how you repeated the paper."""

    cell_level: float = Field(0.01, gt=0, lt=1)
    """A published number differs from the runs if its p-value is below this."""

    claim_level: float = Field(0.05, gt=0, lt=1)
    """The significance level at which claims are judged."""

    published: tuple[PublishedFile, ...] = ()
    """The files of published numbers."""

    not_comparable: tuple[Exclusion, ...] = ()
    """Published numbers that are left out of the comparison."""

    claims: dict[str, Claim] = {}
    """The paper's claims, by an id of your choice."""

    as_written: dict[str, tuple[Overlay, ...]] = {}
    """For each experiment that departs from the paper's text, the overlays that undo its
    departures.
    """

    departures: dict[str, Departure] = {}
    """Those departures one by one, by name."""

    readings: dict[str, Reading] = {}
    """Other readings of the paper, by name."""

    controls: dict[str, Claim] = {}
    """Claims of your own, such as those that isolate a cause. They are counted apart from the
    paper's.
    """

    robustness: dict[FileName, Crossing] = {}
    """Choices that the paper leaves open, in groups by name. Every combination within a group is
    run.
    """

    @model_validator(mode="after")
    def _questions_differ(self) -> Self:
        names = [name for crossing in self.robustness.values() for name in crossing.questions]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two crossings have the question {twice[0]!r}; rename one")
        return self

    def questions(self) -> dict[str, tuple[Crossing, Question]]:
        return {k: (c, q) for c in self.robustness.values() for k, q in c.questions.items()}

    def experiments(self) -> list[str]:
        names = [use.experiment for use in self._references()]
        names += [use.overlay.runs for use in self._references() if use.overlay]
        for crossing in self.robustness.values():
            added = (name for c in crossing.combinations for name, _ in c.runs.values())
            names += [crossing.experiment, *added]
        return list(dict.fromkeys(names))

    def files(self) -> list[Path]:
        return list(dict.fromkeys(source.file for source in self.published))

    def sources_of(self, experiment: str) -> tuple[PublishedFile, ...]:
        """The published numbers that are compared with some of an experiment's runs."""
        return tuple(source for source in self.published if source.reads(experiment))

    def check(self, experiments: Experiments) -> None:
        for where, name, overlay, entry in self._references():
            experiment = experiments[name]
            algorithms = list(experiment.algorithms)
            if overlay:
                other = experiments[overlay.runs]
                require("algorithm", overlay.algorithms, other.algorithms, where)
                require("problem", overlay.problems, experiment.problems, where)
                require("problem", overlay.problems.values(), other.problems, where)
                algorithms += overlay.algorithms or other.algorithms
            if isinstance(entry, PublishedFile):
                require("algorithm", entry.quoted, algorithms, where)
            if isinstance(entry, PublishedFile) and entry.kind in ("wilcoxon", "steps"):
                require("algorithm", [entry.algorithm], algorithms, where)
            if isinstance(entry, Departure) and not self.sources_of(name):
                raise InputError(
                    f"{where}: no published numbers are compared with {name!r}, so nothing can "
                    "test the departure; add them to `published`"
                )
            if isinstance(entry, Claim):
                for check in entry.checks:
                    require("algorithm", check.named_algorithms(), algorithms, where)
                    require("problem", check.problems, experiment.problems, where)
                    if isinstance(check, AttainableCheck):
                        require("problem", check.values, experiment.problems, where)

    def _references(self) -> Iterator[_Reference]:
        groups: dict[str, Mapping[str, PublishedFile | Claim | Reading | Departure]] = {
            "published": {str(index): file for index, file in enumerate(self.published)},
            "claims": self.claims,
            "departures": self.departures,
            "readings": self.readings,
            "controls": self.controls,
        }
        for group, entries in groups.items():
            for key, entry in entries.items():
                overlay = entry.without if isinstance(entry, Departure) else entry.overlay
                yield _Reference(f"replication.{group}.{key}", entry.experiment, overlay, entry)
        for name, overlays in self.as_written.items():
            for overlay in overlays:
                yield _Reference(f"replication.as_written.{name}", name, overlay, None)
