"""What a study compares its results with: published tables, claims, other readings and controls."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from math import inf
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from detdfo.errors import unknown
from detdfo.study.paths import ConfigPath

Names = tuple[str, ...]


class Spec(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)


class Range(Spec):
    """Limits on a count or a share."""

    min: float | None = Field(None, description="At least this.")
    max: float | None = Field(None, description="At most this.")
    above: float | None = Field(None, description="More than this.")
    below: float | None = Field(None, description="Less than this.")

    @model_validator(mode="after")
    def _can_pass_and_fail(self) -> Self:
        given = [limit for _, limit in self if limit is not None]
        if not given:
            raise ValueError("give at least one of min, max, above and below")
        if not any(value in self for value in (*given, sum(given) / len(given), -inf, inf)):
            raise ValueError("no value is within these limits; give a lower one below the upper")
        return self

    def __contains__(self, value: float) -> bool:
        return (
            (self.min is None or value >= self.min)
            and (self.max is None or value <= self.max)
            and (self.above is None or value > self.above)
            and (self.below is None or value < self.below)
        )


class Check(Spec):
    problems: Names = Field((), description="The problems looked at; all by default.")

    def named_algorithms(self) -> Iterable[str]:
        return (*getattr(self, "algorithms", ()), *getattr(self, "rivals", ()))


class CountedCheck(Check):
    count: Range | None = Field(None, description="On how many problems; all by default.")


class Tally(Spec):
    gains: Range | None = Field(None, description="Pairs won by their first member.")
    losses: Range | None = Field(None, description="Pairs won by their second member.")
    lead: Range | None = Field(None, description="Gains minus losses.")


class Pairs(Check):
    """Count the significant gains and losses within pairs of algorithms."""

    kind: Literal["pairs"]
    pairs: tuple[tuple[str, str], ...] = Field(
        (), description="(new, old) pairs; by default every A-DVM colony and its plain twin."
    )
    net_gain: bool = Field(False, description="Gains must outnumber losses by a sign test.")
    overall: Tally = Field(Tally(), description="Limits on the counts over all problems.")
    each_problem: Tally = Field(Tally(), description="Limits on the counts of every problem.")
    gains_where_missed: Range | None = Field(
        None, description="Share of gains among the pairs whose old member ever misses the target."
    )

    @model_validator(mode="after")
    def _can_fail(self) -> Self:
        tallied = any(limits for _, limits in (*self.overall, *self.each_problem))
        if not (tallied or self.net_gain or self.gains_where_missed):
            raise ValueError("give net_gain, overall, each_problem or gains_where_missed")
        return self

    def named_algorithms(self) -> Iterable[str]:
        return [name for pair in self.pairs for name in pair]


class Beats(CountedCheck):
    """Some algorithms beat all their rivals."""

    kind: Literal["beats"]
    algorithms: Names = Field((), description="The winners claimed; by default all but the rivals.")
    rivals: Names = Field((), description="Whom they must beat; by default all the others.")
    who: Literal["each", "any", "leader"] = Field(
        "each", description="Each of them, any one, or the one with the lowest mean."
    )


class Place(CountedCheck):
    """One of some algorithms is among the first by a statistic."""

    kind: Literal["place"]
    algorithms: Names = Field(min_length=1, description="The best of these is placed.")
    statistic: Literal["mean", "best"] = Field("mean", description="What is ranked.")
    top: int = Field(1, ge=1, description="The last place that passes.")
    strict: bool = Field(False, description="Whether a tied rival counts as ahead.")


class Omnibus(CountedCheck):
    """The algorithms differ, by Friedman's test with seeds as blocks."""

    kind: Literal["omnibus"]


class SuccessRate(CountedCheck):
    """Enough algorithms have a success rate within limits."""

    kind: Literal["success-rate"]
    algorithms: Names = Field((), description="The algorithms looked at; all by default.")
    rate: Range = Field(description="Limits on the share of runs that reach the target.")
    solvers: Range | None = Field(None, description="How many must meet them; all by default.")


class MoreSuccesses(CountedCheck):
    """The most successful of some algorithms succeeds more than the most successful rival."""

    kind: Literal["more-successes"]
    algorithms: Names = Field(min_length=1, description="The winners claimed.")
    rivals: Names = Field((), description="Their rivals; by default all the others.")


class WeakestFamily(Check):
    """An algorithm's mean rank is worst on one family of problems."""

    kind: Literal["weakest-family"]
    algorithm: str = Field(description="The algorithm ranked.")
    family: str = Field(description="The family on which it should rank worst.")

    def named_algorithms(self) -> Iterable[str]:
        return [self.algorithm]


class StepShare(Check):
    """Some kinds of simplex step make up a share of others, over all runs."""

    kind: Literal["step-share"]
    steps: Names = Field(min_length=1, description="The count columns in the numerator.")
    among: Names = Field(min_length=1, description="The count columns in the denominator.")
    share: Range = Field(description="Limits on their ratio.")


CheckSpec = Annotated[
    Pairs | Beats | Place | Omnibus | SuccessRate | MoreSuccesses | WeakestFamily | StepShare,
    Field(discriminator="kind"),
]


class Overlay(Spec):
    """Another experiment's runs, used in place of those with the same algorithm and problem."""

    runs: str = Field(description="The experiment that supplies the runs.")
    algorithms: Names = Field((), description="Take only these algorithms; all by default.")
    problems: dict[str, str] = Field(
        {}, description="For a problem, the problem of that experiment which takes its place."
    )


class Claim(Spec):
    statement: str = Field(description="What is claimed, in a sentence.")
    section: str = Field("", description="Where the source makes the claim.")
    experiment: str = Field(description="The experiment that decides it.")
    overlay: Overlay | None = Field(None, description="Runs to take from another experiment.")
    test: Literal["mann-whitney", "wilcoxon"] = Field(
        "mann-whitney", description="How two algorithms are compared; Wilcoxon pairs by seed."
    )
    measure: Literal["score", "evaluations"] = Field(
        "score", description="What is compared: the value reached, or the cost of the target."
    )
    checks: tuple[CheckSpec, ...] = Field(min_length=1, description="All of these must hold.")
    caveat: str = Field("", description="A limit of the rule, shown beside the verdict.")


class Reading(Spec):
    description: str = Field(description="How this reading differs from the main one.")
    experiment: str = Field(description="The experiment that it reads differently.")
    overlay: Overlay = Field(description="The runs made under this reading.")
    cells: bool = Field(True, description="Whether published numbers can be compared with them.")


class Source(Spec):
    """A CSV file of published numbers, or one table in it."""

    kind: Literal[
        "summary", "literature", "success", "friedman", "ranking", "wilcoxon", "steps"
    ] = Field(description="The file's layout, which also chooses the rule.")
    file: ConfigPath = Field(description="The CSV file.")
    tables: Names = Field((), description="The tables to take from it; all by default.")
    experiment: str = Field(description="The experiment that repeats them.")
    overlay: Overlay | None = Field(None, description="Runs to take from another experiment.")
    runs: int = Field(30, ge=2, description="The number of runs behind a published value.")
    digits: int = Field(6, ge=1, description="Significant digits printed.")
    decimals: int = Field(12, description="The last decimal place printed.")
    algorithm: str = Field("", description="For wilcoxon and steps: the algorithm tabulated.")
    steps: dict[str, Names] = Field({}, description="For steps: each operation's count columns.")
    unranked_above: float = Field(
        0.8, description="For ranking: no ranking is printed if a larger share ties for first."
    )


class Exclusion(Spec):
    """Published values that cannot be compared. A filter left out matches everything."""

    reason: str = Field(description="Why, as shown beside each value.")
    tables: Names = Field((), description="Their tables.")
    problems: Names = Field((), description="Their problems.")
    algorithms: Names = Field((), description="Their algorithms.")
    statistics: Names = Field((), description="Their statistics.")
    notes: Names = Field((), description="Flags in the file's note column; * is a wildcard.")


class ReplicationSpec(Spec):
    name: str = Field(description="What the reports call the work, such as 'the thesis'.")
    citation: str = Field(description="Its full reference.")
    hardware: str = Field("", description="The machine that it used, for the archive's provenance.")
    method: Names = Field((), description="Paragraphs for the reports on how it was repeated.")
    cell_level: float = Field(0.01, gt=0, lt=1, description="A number differs below this p-value.")
    claim_level: float = Field(0.05, gt=0, lt=1, description="Significance level of the claims.")
    published: tuple[Source, ...] = Field((), description="The published numbers.")
    not_comparable: tuple[Exclusion, ...] = Field((), description="Those that cannot be right.")
    claims: dict[str, Claim] = Field({}, description="The claims, by id.")
    readings: dict[str, Reading] = Field({}, description="Other readings of an ambiguous method.")
    controls: dict[str, Claim] = Field({}, description="Claims of our own that isolate a cause.")

    def experiments(self) -> list[str]:
        """The experiments whose results the verdicts read."""
        names = [user.experiment for _, user in self._users()]
        names += [user.overlay.runs for _, user in self._users() if user.overlay]
        return list(dict.fromkeys(names))

    def files(self) -> list[Path]:
        """The files of published numbers."""
        return list(dict.fromkeys(source.file for source in self.published))

    def check(self, experiments: Mapping[str, Any]) -> None:
        """Raise InputError for an experiment, algorithm or problem that the study lacks."""
        _require("experiment", self.experiments(), experiments, "replication")
        for where, user in self._users():
            experiment = experiments[user.experiment]
            algorithms = list(experiment.algorithms)
            if user.overlay:
                other = experiments[user.overlay.runs]
                _require("algorithm", user.overlay.algorithms, other.algorithms, where)
                _require("problem", user.overlay.problems, experiment.problems, where)
                _require("problem", user.overlay.problems.values(), other.problems, where)
                algorithms += user.overlay.algorithms or other.algorithms
            if isinstance(user, Source) and user.kind in ("wilcoxon", "steps"):
                _require("algorithm", [user.algorithm], algorithms, where)
            for check in user.checks if isinstance(user, Claim) else ():
                _require("algorithm", check.named_algorithms(), algorithms, where)
                _require("problem", check.problems, experiment.problems, where)

    def _users(self) -> list[tuple[str, Source | Claim | Reading]]:
        """Everything that reads an experiment, with its place in the config."""
        groups: dict[str, Mapping[Any, Source | Claim | Reading]] = {
            "published": dict(enumerate(self.published)),
            "claims": self.claims,
            "readings": self.readings,
            "controls": self.controls,
        }
        return [
            (f"replication.{group}.{key}", user)
            for group, users in groups.items()
            for key, user in users.items()
        ]


def _require(kind: str, names: Iterable[str], choices: Iterable[str], where: str) -> None:
    known = list(choices)
    for name in names:
        if name not in known:
            error = unknown(kind, name, known)
            raise type(error)(f"{where}: {error}")
