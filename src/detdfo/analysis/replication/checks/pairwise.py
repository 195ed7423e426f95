"""The kinds of check that test one algorithm's runs against another's."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import product

import numpy as np
from scipy import stats

from detdfo.analysis.replication import bootstrap
from detdfo.analysis.replication.checks.base import (
    CountedJudge,
    EffectSize,
    EmptySelection,
    Judge,
    Spec,
    Test,
)
from detdfo.analysis.replication.grades import Status, Support
from detdfo.analysis.significance import compare_rows
from detdfo.study.config import check_specs as specs

Pair = tuple[str, str]

_EFFECTS = {"mann-whitney": bootstrap.rank_biserial, "wilcoxon": bootstrap.paired_rank_biserial}


class PairwiseJudge(Judge[Spec]):
    """A check with a rank test for each pair of algorithms on each problem."""

    effect_name = "mean rank-biserial correlation"

    def named_pairs(self) -> list[Pair]:
        return list(product(*self.sides())) if any(self.spec.sides()) else []

    def pairs(self, problem: str = "") -> list[Pair]:
        """The named pairs that were run; if none is named, each A-DVM colony and its plain form."""
        known = self.runs.algorithms
        twins = [(name, info.twin_of) for name, info in known.items() if info.twin_of]
        found = [(a, b) for a, b in self.named_pairs() or twins if a in known and b in known]
        if not found:
            key = "pairs" if isinstance(self.spec, specs.PairsCheck) else "algorithms"
            raise EmptySelection(
                f"the experiment has no colony together with its twin; name the `{key}`"
            )
        return found

    def raw_tests(self) -> list[Test]:
        return [
            Test(*names, _p_value(self.claim.test, a, b), *_effect(self.claim.test, a, b))
            for names, a, b in self._samples()
        ]

    def effect_alone(self) -> EffectSize:
        """The `effect`, where no claim needs the tests' p-values."""
        sizes, draws, _ = zip(
            *(_effect(self.claim.test, a, b) for _, a, b in self._samples()), strict=True
        )
        return self.mean_of(sizes, draws)

    def _samples(self) -> Iterator[tuple[tuple[str, str, str], bytes, bytes]]:
        """For each problem and pair: their names, and the values as keys of a cache."""
        drops = self.runs.drops_infeasible and self.claim.measure == "score"
        for problem in self.problems:
            runs = dict(zip(self.runs.algorithms, self.values(problem).to_numpy().T, strict=True))
            for first, second in self.pairs(problem):
                a, b = runs[first], runs[second]
                if drops and np.isfinite(a).any() and np.isfinite(b).any():
                    a, b = (np.where(np.isfinite(side), side, np.nan) for side in (a, b))
                yield (problem, first, second), a.tobytes(), b.tobytes()

    def by_problem(self) -> dict[str, list[Test]]:
        return {p: [test for test in self.tests if test.problem == p] for p in self.problems}

    def is_gain(self, test: Test) -> bool:
        return test.p < self.level and test.effect > 0

    def tally(self, tests: Sequence[Test]) -> tuple[int, int]:
        """The significant gains and losses."""
        losses = sum(test.p < self.level and test.effect < 0 for test in tests)
        return sum(map(self.is_gain, tests)), losses

    def status_of(
        self, tests: Sequence[Test], claimed: str, negligible: float = specs.NEGLIGIBLE
    ) -> Status:
        """What the interval of the pooled effect says of a claimed gain, loss, no loss or none."""
        _, low, high = self.mean_effect(tests)
        if claimed == "none":
            return Status.of(low > -negligible and high < negligible, low > 0 or high < 0)
        if claimed == "no-loss":
            return Status.of(low > -negligible, high < 0)
        # Ties must not pass for evidence of no effect. So pairs whose runs all tie are left out
        # here, and where most other runs tie too, a small effect is all that there could be.
        _, low, high = self.mean_effect(_untied(tests))
        if claimed == "loss":
            low, high = -high, -low
        mostly_tied = np.mean([test.tied for test in _untied(tests)]) > 0.5
        return Status.of(low > 0, high < (0 if mostly_tied else negligible))

    def rules_out(self, tests: Sequence[Test], claimed: str = "gain") -> bool:
        return self.status_of(tests, claimed) == Status.FAILS


class EffectJudge(PairwiseJudge[specs.EffectCheck], CountedJudge[specs.EffectCheck]):
    def statuses(self) -> dict[str, Status]:
        problems = self.by_problem()
        if self.spec.share:
            untied = {test.problem for test in _untied(self.tests)}
            problems = {p: tests for p, tests in problems.items() if p in untied}
        return {p: self._status(tests) for p, tests in problems.items()}

    def support(self) -> Support:
        if self.spec.pooled:
            return Support.of([self._status(self.tests)])
        if self.spec.share:
            statuses = self.statuses().values()
            needed = math.ceil(round(self.spec.share * len(statuses), 9))
            return Support.of(statuses, specs.Range(min=needed))
        return super().support()

    def _status(self, tests: Sequence[Test]) -> Status:
        return self.status_of(tests, self.spec.claimed, self.spec.negligible)


class PairsJudge(PairwiseJudge[specs.PairsCheck]):
    def named_pairs(self) -> list[Pair]:
        return list(self.spec.pairs)

    def support(self) -> Support:
        statuses = self._within(self.tests, self.spec.overall)
        for tests in self.by_problem().values():
            statuses += self._within(tests, self.spec.each_problem)
        if self.spec.net_gain:
            statuses.append(Status.of(self.sign_test() < self.level, self.rules_out(self.tests)))
        if limits := self.spec.gains_where_missed:
            gains = self.gains_where_missed()
            holds = not gains or sum(gains) / len(gains) in limits
            statuses.append(Status.of(holds, self.rules_out(self.tests)))
        return Support.of(statuses)

    def sign_test(self) -> float:
        """The p-value for gains outnumbering losses."""
        gains, losses = self.tally(self.tests)
        return (
            stats.binomtest(gains, gains + losses, alternative="greater").pvalue if gains else 1.0
        )

    def gains_where_missed(self) -> list[bool]:
        """Whether it is a gain, for each pair whose second member ever misses the target."""
        missed = (t for t in self.tests if not self.runs.successes(t.second, t.problem).all())
        return [self.is_gain(test) for test in missed]

    def _within(self, tests: Sequence[Test], tally: specs.TallyLimits) -> list[Status]:
        """A status for each limit. A count that is too low may lack power; one too high fails."""
        gains, losses = self.tally(tests)
        counts, statuses = {"gains": gains, "losses": losses, "lead": gains - losses}, []
        for name, limits in tally:
            if limits:
                too_many = not any(count in limits for count in range(counts[name], len(tests) + 1))
                absent = self.rules_out(tests, "loss" if name == "losses" else "gain")
                statuses.append(Status.of(counts[name] in limits, too_many or absent))
        return statuses


class BeatsJudge(PairwiseJudge[specs.BeatsCheck], CountedJudge[specs.BeatsCheck]):
    def pairs(self, problem: str = "") -> list[Pair]:
        algorithms, rivals = self.sides()
        if self.spec.who == "leader":
            algorithms = [min(algorithms, key=lambda name: self.runs.ranks[name][problem])]
        return list(product(algorithms, rivals))

    def statuses(self) -> dict[str, Status]:
        combine = max if self.spec.who == "any" else min
        return {
            problem: combine(
                self._beats_all(t for t in tests if t.first == name)
                for name in {test.first for test in tests}
            )
            for problem, tests in self.by_problem().items()
        }

    def _beats_all(self, tests: Iterable[Test]) -> Status:
        return min(Status.of(self.is_gain(test), self.rules_out([test])) for test in tests)


@lru_cache(maxsize=2**13)  # most pairs recur under several readings
def _p_value(test: str, a: bytes, b: bytes) -> float:
    return compare_rows(test, np.frombuffer(a)[None], np.frombuffer(b)[None])[0].p


@lru_cache(maxsize=2**13)
def _effect(test: str, a: bytes, b: bytes) -> bootstrap.Resampled:
    return _EFFECTS[test](np.frombuffer(a), np.frombuffer(b))


def _untied(tests: Sequence[Test]) -> Sequence[Test]:
    """Without the pairs whose runs all tie, which would only dilute an effect."""
    return [test for test in tests if test.tied < 1] or tests
