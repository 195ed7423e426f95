"""The choices that a work leaves open, and the questions asked of every combination of them."""

from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, PrivateAttr, model_validator

from detdfo.study.config.fields import (
    Budget,
    Count,
    FileName,
    Infeasible,
    Name,
    Names,
    Options,
    Settings,
)


def _without_separators(name: str) -> str:
    if set(name) & set("=;"):
        raise ValueError(f"{name!r} has = or ;, which separate the choices in robustness.csv")
    return name


ChoiceName = Annotated[Name, AfterValidator(_without_separators)]


class Level(Settings):
    """One way to settle a choice, given as what it changes in the experiment.

    The level `{}` changes nothing.
    """

    options: dict[str, Options] = {}
    """Other options, by an algorithm's name or a pattern. The value `null` takes an option back."""

    budget: Budget | None = None
    """Another budget."""

    population: Count | None = None
    """Another population size."""

    infeasible: Infeasible | None = None
    """Whether runs that found no feasible point rank `last` or are `dropped`."""

    control: bool = False
    """If true, the level is a change of your own, and no reading of the paper."""


class Question(Settings):
    """An effect that is measured in every combination of the choices."""

    title: str
    """A few words for the heading of its panel in a [`robustness` figure](#robustness-figure)."""

    measure: Literal["score", "evaluations", "success", "place", "shrinks"] = "score"
    """What is measured. `score` and `evaluations` give the rank-biserial correlation between the
    two sides. `success` gives the gain in the share of runs that reach the target. `place` gives
    the place by mean rank, and `shrinks` the share of a simplex's steps that shrink it; these two
    have no second side.
    """

    algorithms: Names = ()
    """The algorithms whose effect it is. Without it, they are the A-DVM colonies."""

    rivals: Names = ()
    """The algorithms that they are compared with. Without it, these are all the others, or each
    A-DVM colony's plain form.
    """

    against: dict[str, str] = {}
    """In place of `rivals`, levels of some choices, as in `{rotation: pointer}`. Each algorithm is
    then compared with itself under those levels.
    """

    problems: Names = ()
    """The problems that the question looks at. Without it, it looks at all."""

    @property
    def compares(self) -> bool:
        """Whether its measure sets one side against another."""
        return self.measure not in ("place", "shrinks")

    @model_validator(mode="after")
    def _has_sides(self) -> Self:
        if not self.compares and (self.rivals or self.against):
            raise ValueError(
                f"the measure {self.measure} has no second side; remove `rivals` or `against`"
            )
        if self.rivals and self.against:
            raise ValueError("give either `rivals` or `against`")
        if (self.against or self.measure == "place") and not self.algorithms:
            raise ValueError("name the `algorithms` that this question is about")
        return self


class Combination(NamedTuple):
    """A level for each choice."""

    levels: dict[str, str]
    runs: dict[str, tuple[str, str]]  # for each changed algorithm: an experiment, its name there
    infeasible: Infeasible
    is_control: bool
    is_main: bool  # it changes nothing

    @property
    def text(self) -> str:
        return choices_text(self.levels)


def choices_text(levels: dict[str, str]) -> str:
    return "; ".join(f"{choice}={level}" for choice, level in levels.items())


def levels_of(text: str) -> dict[str, str]:
    """The inverse of `choices_text`."""
    return dict(part.split("=") for part in text.split("; "))


class Crossing(Settings):
    """An experiment that is repeated with every combination of some choices.

    Runs that several combinations share are made once. Stand-ins and imported runs are not run
    again, and stand-ins are left out of the effects.
    """

    experiment: str
    """The experiment whose settings the choices change."""

    choices: dict[ChoiceName, Annotated[dict[ChoiceName, Level], Field(min_length=2)]] = Field(
        min_length=1
    )
    """The choices by name, each with two or more levels by name. Where two choices set the same
    thing, the later one holds.
    """

    questions: dict[FileName, Question] = Field(min_length=1)
    """The effects to measure, by an id of your choice."""

    _combinations: tuple[Combination, ...] = PrivateAttr(())

    @property
    def combinations(self) -> tuple[Combination, ...]:
        """Known once the study is loaded."""
        return self._combinations

    def with_combinations(self, combinations: list[Combination]) -> Self:
        crossing = self.model_copy()
        crossing._combinations = tuple(combinations)
        return crossing

    def contrasts(self, question: Question) -> Iterator[tuple[Combination, Combination | None]]:
        """The combinations that answer a question, each with the one that it is set against."""
        by_text = {combination.text: combination for combination in self.combinations}
        for combination in self.combinations:
            other = by_text[choices_text(combination.levels | question.against)]
            if not question.against:
                yield combination, None
            elif other is not combination:
                yield combination, other

    def departures_of(self, combination: Combination) -> str:
        """Its levels, without those of the main reading."""
        main = next((other.levels for other in self.combinations if other.is_main), {})
        return choices_text({k: v for k, v in combination.levels.items() if main.get(k) != v})
