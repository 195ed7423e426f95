"""One check of one claim on some runs: what every kind of check is given, and gives back."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from detdfo.analysis.replication import bootstrap, phrases
from detdfo.analysis.replication.agreement import Floats
from detdfo.analysis.replication.grades import Part, Support
from detdfo.analysis.replication.runs import Runs
from detdfo.errors import InputError
from detdfo.study.config import replication_specs as specs


class NobodyLeft(InputError):
    """A check is left without algorithms to look at."""


class Test(NamedTuple):
    problem: str
    first: str
    second: str
    p: float
    effect: float  # positive when `first` is ahead
    draws: Floats  # the effect in each resample of the seeds
    tied: float = 0.0  # the share of comparisons between two runs that tie


class Effect(NamedTuple):
    name: str
    size: float
    low: float
    high: float


class Outcome(NamedTuple):
    support: Support
    rule: str
    evidence: str
    effect: Effect


@dataclass(frozen=True)
class Trial:
    claim: specs.Claim
    check: Any
    runs: Runs
    level: float

    @property
    def problems(self) -> list[str]:
        return list(self.check.problems or self.runs.problems)

    def group(self, names: Iterable[str], besides: Iterable[str] = ()) -> list[str]:
        """The named algorithms that were run; if none is named, all but those `besides`."""
        known = self.runs.algorithms
        if names:
            group = [name for name in names if name in known]
        else:
            group = [name for name in known if name not in besides]
        if not group:
            raise NobodyLeft("a check has no algorithm to look at; name its `algorithms`")
        return group

    def sides(self) -> tuple[list[str], list[str]]:
        """The check's algorithms and their rivals."""
        algorithms = self.group(self.check.algorithms, besides=self.check.rivals)
        return algorithms, self.group(self.check.rivals, besides=algorithms)

    def values(self, problem: str) -> pd.DataFrame:
        """What the claim compares: a row for each seed and a column for each algorithm."""
        return self.runs.matrix(problem, "cost" if self.claim.measure == "evaluations" else "score")

    def success(self, algorithm: str, problem: str) -> pd.Series:
        return self.runs.cell(algorithm, problem)["success"]

    def names(self, algorithms: Iterable[str], noun: str = "algorithm", word: str = "") -> str:
        """Labels as in "ABC", "each of ABC and DE" or "the 15 rivals"."""
        labels = [self.runs.label(algorithm) for algorithm in algorithms]
        return (f"{word} of " if word and len(labels) > 1 else "") + phrases.brief(labels, noun)

    def interval(self, draws: Floats) -> tuple[float, float]:
        return bootstrap.interval(draws, self.level)

    def effect(self, name: str, sizes: Iterable[float], draws: Iterable[Floats]) -> Effect:
        """The mean of several effects, with its interval."""
        low, high = self.interval(np.mean(list(draws), axis=0))
        return Effect(name, float(np.mean(list(sizes))), low, high)

    def counted(
        self, parts: dict[Any, Part], rule: str, effect: Effect, detail: str = ""
    ) -> Outcome:
        """The outcome of a rule that must hold on all problems, or on the check's `count`."""
        count = self.check.count
        support, evidence = Support.of(parts.values(), count), phrases.held_on(parts)
        if count and count.max == 0 and len(parts) == 1:
            rule = f"it is false that {rule}"
            evidence = "Met" if support.met == 1 else "Not met"
        rule = f"{phrases.on_problems(list(parts), count)}, {rule}."
        return Outcome(support, rule, f"{evidence}{': ' if detail else ''}{detail}.", effect)

    def each(self, show: Callable[[str], str]) -> str:
        """A detail for every problem, if they are few."""
        if len(self.problems) == 1:
            return show(self.problems[0])
        if len(self.problems) > phrases.LONGEST_LIST:
            return ""
        return "; ".join(f"on {p}, {show(p)}" for p in self.problems)
