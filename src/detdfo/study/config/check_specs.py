"""The kinds of check by which a claim is decided, and the keys that each takes."""

from collections.abc import Iterable
from math import inf
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from detdfo.study.config.fields import Names, Settings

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
