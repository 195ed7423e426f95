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
    """One way to settle a choice: what it changes in the experiment."""

    options: dict[str, Options] = Field(
        {}, description="Options by algorithm; null takes one back."
    )
    budget: Budget | None = Field(None, description="Another budget.")
    population: Count | None = Field(None, description="Another population size.")
    infeasible: Infeasible | None = Field(None, description="How infeasible runs are counted.")
    control: bool = Field(False, description="It is our own change, and no reading of the work.")


class Question(Settings):
    """An effect that is measured in every combination."""

    title: str = Field(description="A few words for the heading of its panel.")
    measure: Literal["score", "evaluations", "success", "place", "shrinks"] = Field(
        "score", description="What is compared between two sides, or else the place or the share."
    )
    algorithms: Names = Field((), description="Whose effect it is; by default the A-DVM colonies.")
    rivals: Names = Field((), description="By default the rest, or each colony's plain twin.")
    against: dict[str, str] = Field(
        {}, description="Choices: each algorithm meets itself with these, in place of rivals."
    )
    problems: Names = Field((), description="The problems looked at; all by default.")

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
    runs: dict[
        str, tuple[str, str]
    ]  # for each algorithm that changes: an experiment, and its name there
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
    """An experiment, repeated with every combination of some choices."""

    experiment: str = Field(description="The experiment whose settings the choices change.")
    choices: dict[ChoiceName, Annotated[dict[ChoiceName, Level], Field(min_length=2)]] = Field(
        min_length=1,
        description="For each choice, its levels. A later choice overrides an earlier.",
    )
    questions: dict[FileName, Question] = Field(min_length=1, description="The effects, by id.")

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
