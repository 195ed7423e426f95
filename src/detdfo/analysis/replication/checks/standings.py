"""The kinds of check that look at places, success rates and shares of steps."""

import math
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from scipy import stats

from detdfo.analysis.replication.agreement import percentage_p
from detdfo.analysis.replication.bootstrap import FEWEST_SEEDS, if_enough_seeds, resampled
from detdfo.analysis.replication.checks.base import (
    CountedJudge,
    EffectSize,
    EmptySelection,
    Judge,
    Test,
)
from detdfo.analysis.replication.grades import Status, Support
from detdfo.analysis.replication.runs import step_counts
from detdfo.analysis.significance import Floats, concordance, friedman
from detdfo.errors import InputError, unknown
from detdfo.study.config import check_specs as specs


class OmnibusJudge(CountedJudge[specs.OmnibusCheck]):
    effect_name = "mean Kendall's W"

    def raw_tests(self) -> list[Test]:
        tests = []
        for problem in self.problems:
            values = self.values(problem)
            if values.shape[1] < 2:
                raise EmptySelection(
                    "Friedman's test needs two algorithms; add one to the experiment"
                )
            ranks = resampled(values.rank(axis=1) - (values.shape[1] + 1) / 2)
            shared, total = (
                (ranks.mean(axis=1) ** 2).sum(axis=1),
                (ranks**2).mean(axis=1).sum(axis=1),
            )
            draws = if_enough_seeds(shared / np.where(total > 0, total, 1), len(values))
            tests.append(Test(problem, "", "", friedman(values), concordance(values), draws))
        return tests

    def statuses(self) -> dict[str, Status]:
        return {test.problem: Status.of(test.p < self.level, False) for test in self.tests}


class PlaceJudge(CountedJudge[specs.PlaceCheck]):
    effect_name = "mean place"

    def place(self, problem: str) -> int:
        """The place of the best of the check's algorithms."""
        group = self.group(self.spec.algorithms)
        best = self.spec.statistic == "best"
        values = self.values(problem).min() if best else self.runs.ranks.T[problem]
        ours, others = values[group].min(), values.drop(group)
        ahead = (others <= ours) if self.spec.strict or math.isinf(ours) else (others < ours)
        return 1 + int(ahead.sum())

    def draws(self, problem: str, strict: bool) -> Floats:
        """That place in each resample of the seeds. If `strict`, tied rivals count as ahead."""
        return self._place_in(self._order(problem), len(self.values(problem)), strict)

    def overall(self) -> EffectSize:
        """The place by mean rank over all the problems, as a table of mean ranks would give it."""
        ranks = np.mean([stats.rankdata(self._order(p), axis=1) for p in self.problems], axis=0)
        means = self.runs.ranks.loc[self.problems].mean().to_numpy()
        seeds = min(len(self.values(problem)) for problem in self.problems)
        place = self._place_in(means[None], FEWEST_SEEDS, strict=False)
        return self.mean_of(place, [self._place_in(ranks, seeds, strict=False)])

    def _order(self, problem: str) -> Floats:
        """For each resample, numbers that put the algorithms in order."""
        if self.spec.statistic == "best":
            return resampled(self.values(problem)).min(axis=1)
        scores = self.runs.matrix(problem).to_numpy()
        return _order_by_mean(scores.tobytes(), len(scores), self.runs.drops_infeasible)

    def _place_in(self, order: Floats, seeds: int, strict: bool) -> Floats:
        inside = np.isin(list(self.runs.algorithms), self.group(self.spec.algorithms))
        ours, others = order[:, inside].min(axis=1, keepdims=True), order[:, ~inside]
        ahead = (others <= ours) if strict else (others < ours)
        return if_enough_seeds(1 + ahead.sum(axis=1), seeds)

    def statuses(self) -> dict[str, Status]:
        top = self.spec.top
        return {
            p: Status.of(self.place(p) <= top, self.interval(self.draws(p, strict=False))[0] > top)
            for p in self.problems
        }

    def effect(self) -> EffectSize:
        draws = (self.draws(problem, self.spec.strict) for problem in self.problems)
        return self.mean_of(map(self.place, self.problems), draws)


@lru_cache(maxsize=2**7)  # a claim asks for each several times
def _order_by_mean(matrix: bytes, seeds: int, drops_infeasible: bool) -> Floats:
    """In each resample, as `Runs.ranks`: by the number of failures, then by the other runs."""
    scores = np.frombuffer(matrix).reshape(seeds, -1)
    failed = np.isinf(scores)
    failures = resampled(failed).sum(axis=1) if failed.any() else np.zeros(scores.shape[1])
    if drops_infeasible:  # measured from the least, so that runs at the optimum still tie
        above = np.where(failed, 0, scores - np.min(scores, where=~failed, initial=1e300))
        totals = resampled(above).sum(axis=1) / np.maximum(seeds - failures, 1)
        failures = (failures == seeds).astype(float)
    else:
        totals = resampled(np.where(failed, 0, scores)).sum(axis=1)
    return failures * scores.shape[1] + stats.rankdata(totals, method="min", axis=1)


class WeakestFamilyJudge(Judge[specs.WeakestFamilyCheck]):
    effect_name = "margin in mean place"

    @cached_property
    def mean_places(self) -> pd.DataFrame:
        """A row for each family: the mean place in column 0, and then in each resample."""
        # Tied algorithms all get their best place, or a problem that all solve would be a loss.
        spec = specs.PlaceCheck(kind="place", algorithms=(self.spec.algorithm,))
        placed = PlaceJudge(spec, self.claim, self.runs, self.level)
        places = {p: [placed.place(p), *placed.draws(p, strict=False)] for p in self.problems}
        return pd.DataFrame(places).T.groupby(lambda p: self.runs.problems[p].family).mean()

    def effect(self) -> EffectSize:
        families, family = self.mean_places, self.spec.family
        if family not in families.index:
            raise unknown("family", family, families.index)
        margins = np.asarray(families.loc[family] - families.drop(family).max())
        return self.mean_of(margins[:1], [margins[1:]])

    def support(self) -> Support:
        size, low, high = self.effect()  # without an interval, `low` is NaN
        return Support.of([Status.of(size > 0 and not low <= 0, high < 0)])


class SuccessRateJudge(CountedJudge[specs.SuccessRateCheck]):
    effect_name = "mean success rate"

    def successes(self, problem: str) -> pd.DataFrame:
        return self.runs.matrix(problem, "success")[self.group(self.spec.algorithms)]

    def passing(self, problem: str) -> int:
        """How many of the algorithms have a rate within the limits."""
        return sum(rate in self.spec.rate for rate in self.successes(problem).mean())

    def statuses(self) -> dict[str, Status]:
        wanted = self.spec.solvers or specs.Range(min=len(self.group(self.spec.algorithms)))
        statuses = {}
        for problem in self.problems:
            near = sum(self._could_pass(runs) for _, runs in self.successes(problem).items())
            possible = any(number in wanted for number in range(self.passing(problem), near + 1))
            statuses[problem] = Status.of(self.passing(problem) in wanted, not possible)
        return statuses

    def effect(self) -> EffectSize:
        tables = [self.successes(problem) for problem in self.problems]
        draws = (if_enough_seeds(resampled(t).mean(axis=(1, 2)), len(t)) for t in tables)
        return self.mean_of((table.mean().mean() for table in tables), draws)

    def _could_pass(self, runs: pd.Series) -> bool:
        """Whether a repeat might well have a success rate within the limits."""
        nearest = 100 * self.spec.rate.nearest(runs.mean())
        return percentage_p(nearest, runs.size, int(runs.sum()), runs.size) >= self.level


class MoreSuccessesJudge(CountedJudge[specs.MoreSuccessesCheck]):
    effect_name = "mean lead in success rate"

    def raw_tests(self) -> list[Test]:
        return [self._most_successful(problem) for problem in self.problems]

    def statuses(self) -> dict[str, Status]:
        statuses = {}
        for test in self.tests:
            leads = test.p < self.level if self.spec.significant else test.effect > 0
            statuses[test.problem] = Status.of(leads, self.interval(test.draws)[1] < 0)
        return statuses

    def _most_successful(self, problem: str) -> Test:
        successes, sides = self.runs.matrix(problem, "success"), self.sides()
        first, second = (str(successes[side].mean().idxmax()) for side in sides)
        table = [
            [runs.sum(), runs.size - runs.sum()] for runs in (successes[first], successes[second])
        ]
        p = stats.fisher_exact(table, alternative="greater").pvalue
        ours, theirs = (resampled(successes[side]).mean(axis=1).max(axis=1) for side in sides)
        lead = successes[first].mean() - successes[second].mean()
        return Test(problem, first, second, p, lead, if_enough_seeds(ours - theirs, len(successes)))


class StepShareJudge(Judge[specs.StepShareCheck]):
    effect_name = "share"

    @cached_property
    def counts(self) -> Floats:
        """A row for each run: its `steps`, and those that they are counted `among`."""
        samples = [self.runs.samples[a, p] for a in self.group(()) for p in self.problems]
        sides = self.spec.steps, self.spec.among
        return np.hstack([[step_counts(runs, steps) for steps in sides] for runs in samples]).T

    def effect(self) -> EffectSize:
        with np.errstate(invalid="ignore"):  # no steps: NaN, so nothing is shown
            share = np.divide(*self.counts.sum(axis=0))
            draws = np.divide(*resampled(self.counts).sum(axis=1).T)
        return self.mean_of([share], [if_enough_seeds(draws, len(self.counts))])

    def support(self) -> Support:
        share, low, high = self.effect()
        nearest = self.spec.share.nearest(share)
        return Support.of([Status.of(share in self.spec.share, nearest < low or nearest > high)])


class AttainableJudge(Judge[specs.AttainableCheck]):
    effect_name = "mean relative error"

    def optimum(self, problem: str) -> float:
        if (optimum := self.runs.problems[problem].optimum) is None:
            raise InputError(f"a value is checked against an `optimum`; give {problem!r} one")
        return optimum

    def relative_errors(self) -> list[float]:
        """The claimed values have the user's sign, and the optima have ours."""
        return [
            (self.runs.problems[p].signed(value) - self.optimum(p)) / (abs(self.optimum(p)) or 1)
            for p, value in self.spec.values.items()
        ]

    def effect(self) -> EffectSize:
        return EffectSize(float(np.mean(self.relative_errors())), math.nan, math.nan)

    def support(self) -> Support:
        """A value that could be attained proves nothing, so this check never holds."""
        return Support(0.0, ruled_out=min(self.relative_errors()) < -self.spec.tolerance)
