"""What every kind of check is given, and what it must compute."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from detdfo.analysis.replication import bootstrap
from detdfo.analysis.replication.grades import Status, Support
from detdfo.analysis.replication.runs import Runs
from detdfo.analysis.significance import Floats
from detdfo.errors import InputError
from detdfo.study.config import check_specs as specs
from detdfo.study.config.replication_specs import Claim

Spec = TypeVar("Spec", bound=specs.Check)
CountedSpec = TypeVar("CountedSpec", bound=specs.CountedCheck)


class EmptySelection(InputError):
    """A check is left without algorithms to look at."""


class Test(NamedTuple):
    """One significance test on one problem."""

    problem: str
    first: str
    second: str
    p: float
    effect: float  # positive when `first` is ahead
    draws: Floats  # the effect in each resample of the seeds
    tied: float = 0.0  # the share of comparisons between two runs that tie


class EffectSize(NamedTuple):
    """An effect size with its interval."""

    size: float
    low: float
    high: float


@dataclass
class Judge(ABC, Generic[Spec]):
    """One check of a claim, applied to some runs.

    A claim collects the `raw_tests` of all its checks, corrects their p-values together, and hands
    them back as `tests`. Only then can `support` and `effect` be asked for.
    """

    effect_name: ClassVar[str]

    spec: Spec
    claim: Claim
    runs: Runs
    level: float
    tests: Sequence[Test] = ()

    def raw_tests(self) -> list[Test]:
        return []

    @abstractmethod
    def support(self) -> Support: ...

    def effect(self) -> EffectSize:
        return self.mean_effect(self.tests)

    @property
    def problems(self) -> list[str]:
        return list(self.spec.problems or self.runs.problems)

    def group(self, names: Sequence[str], besides: Sequence[str] = ()) -> list[str]:
        """The named algorithms that were run; if none is named, all but those `besides`."""
        known = self.runs.algorithms
        if names:
            group = [name for name in names if name in known]
        else:
            group = [name for name in known if name not in besides]
        if not group:
            raise EmptySelection("a check has no algorithm to look at; name its `algorithms`")
        return group

    def sides(self) -> tuple[list[str], list[str]]:
        """The check's algorithms and their rivals."""
        named, rivals = self.spec.sides()
        algorithms = self.group(named, besides=rivals)
        return algorithms, self.group(rivals, besides=algorithms)

    def values(self, problem: str) -> pd.DataFrame:
        """What the claim compares: a row for each seed and a column for each algorithm."""
        if self.claim.measure == "success":  # lower is better, as for the other measures
            return -self.runs.matrix(problem, "success")
        return self.runs.matrix(problem, "cost" if self.claim.measure == "evaluations" else "score")

    def interval(self, draws: Floats) -> tuple[float, float]:
        return bootstrap.interval(draws, self.level)

    def mean_of(self, sizes: Iterable[float], draws: Iterable[Floats]) -> EffectSize:
        """The mean of several effects, with its interval."""
        return EffectSize(float(np.mean(list(sizes))), *self.interval(np.mean(list(draws), axis=0)))

    def mean_effect(self, tests: Sequence[Test]) -> EffectSize:
        return self.mean_of((test.effect for test in tests), (test.draws for test in tests))


class CountedJudge(Judge[CountedSpec]):
    """A check that must hold on every problem, or on as many as its `count` allows."""

    @abstractmethod
    def statuses(self) -> dict[str, Status]:
        """What the runs on each problem say."""

    def support(self) -> Support:
        return Support.of(self.statuses().values(), self.spec.count)
