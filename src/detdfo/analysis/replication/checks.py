"""The kinds of check that claims are built from.

A check first lists its significance tests. The claim corrects all of its checks' tests together,
and each check then reaches a finding from the corrected outcomes.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from detdfo.analysis.replication import phrases
from detdfo.analysis.replication.cells import step_counts
from detdfo.analysis.replication.runs import Runs
from detdfo.analysis.significance import friedman
from detdfo.errors import InputError, unknown
from detdfo.study.config import replication_specs as specs


class NobodyLeft(InputError):
    """A check is left without algorithms to look at."""


class Test(NamedTuple):
    problem: str
    first: str
    second: str
    p: float
    effect: float  # positive when `first` is ahead


class Finding(NamedTuple):
    holds: bool
    rule: str
    evidence: str
    effect_name: str
    effect: float


@dataclass(frozen=True)
class Trial:
    """One check of one claim, on some runs."""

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
        group = (
            [a for a in names if a in known] if names else [a for a in known if a not in besides]
        )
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

    def counted(
        self, held: dict[Any, bool], rule: str, effect: tuple[str, float], detail: str = ""
    ) -> Finding:
        """The finding of a rule that must hold on all problems, or on the check's `count`."""
        count = self.check.count
        holds = sum(held.values()) in count if count else all(held.values())
        evidence = phrases.held_on(held)
        if count and count.max == 0 and len(held) == 1:
            rule = f"it is false that {rule}"
            evidence = "Met" if holds else "Not met"
        rule = f"{phrases.on_problems(list(held), count)}, {rule}."
        return Finding(holds, rule, f"{evidence}{': ' if detail else ''}{detail}.", *effect)

    def each(self, show: Callable[[str], str]) -> str:
        """A detail for every problem, if they are few."""
        if len(self.problems) == 1:
            return show(self.problems[0])
        if len(self.problems) > phrases.LONGEST_LIST:
            return ""
        return "; ".join(f"on {p}, {show(p)}" for p in self.problems)


def omnibus_tests(trial: Trial) -> list[Test]:
    tests = []
    for problem in trial.problems:
        values = trial.values(problem)
        if values.shape[1] < 2:
            raise NobodyLeft("Friedman's test needs two algorithms; add one to the experiment")
        tests.append(Test(problem, "", "", friedman(values), _kendall_w(values)))
    return tests


def omnibus(trial: Trial, tests: pd.DataFrame) -> Finding:
    held = dict(zip(tests["problem"], tests["significant"], strict=True))
    rule = "Friedman's test, with seeds as blocks, is significant"
    detail = f"the largest corrected p-value is {tests['p'].max():.2g}"
    return trial.counted(held, rule, ("mean Kendall's W", tests["effect"].mean()), detail)


def place(trial: Trial, _: pd.DataFrame) -> Finding:
    check: specs.Place = trial.check
    group = trial.group(check.algorithms)
    by_best, places = check.statistic == "best", {}
    for problem in trial.problems:
        values = trial.values(problem).min() if by_best else trial.runs.ranks.T[problem]
        ours, others = values[group].min(), values.drop(group)
        ahead = (others <= ours) if check.strict or math.isinf(ours) else (others < ours)
        places[problem] = 1 + int(ahead.sum())
    where = "first" if check.top == 1 else f"among the first {check.top}"
    rule = f"{trial.names(group, word='one')} is {where} by its {check.statistic}"
    rule += ", with ties counted against it" if check.strict else ""
    held = {problem: place <= check.top for problem, place in places.items()}
    effect = ("mean place", float(np.mean(list(places.values()))))
    return trial.counted(held, rule, effect, trial.each(lambda p: f"place {places[p]}"))


def success_rate(trial: Trial, _: pd.DataFrame) -> Finding:
    check: specs.SuccessRate = trial.check
    group = trial.group(check.algorithms)
    rates = {p: [trial.success(a, p).mean() for a in group] for p in trial.problems}
    solvers = {p: sum(rate in check.rate for rate in rates[p]) for p in rates}
    wanted = check.solvers or specs.Range(min=len(group))
    who = trial.names(group, word=phrases.limits(wanted) if check.solvers else "each")
    rule = f"the success rate is {phrases.share_limits(check.rate)} for {who}"
    effect = ("mean success rate", float(np.mean(list(rates.values()))))
    detail = trial.each(
        lambda p: f"{solvers[p]} of {len(group)} pass (top rate {max(rates[p]):.0%})"
    )
    return trial.counted({p: solvers[p] in wanted for p in rates}, rule, effect, detail)


def more_successes_tests(trial: Trial) -> list[Test]:
    return [_most_successful(trial, problem) for problem in trial.problems]


def more_successes(trial: Trial, tests: pd.DataFrame) -> Finding:
    algorithms, rivals = trial.sides()
    rule = (
        f"{trial.names(algorithms, word='the best')} succeeds more often than "
        f"{trial.names(rivals, 'rival', 'the best')}, by a one-sided Fisher test"
    )
    tests = tests.set_index("problem")

    def rates(problem: str) -> str:
        first, second = tests["first"][problem], tests["second"][problem]
        ours, theirs = (trial.success(name, problem).mean() for name in (first, second))
        rival = f" for {trial.runs.label(second)}" if theirs else ""
        return f"{ours:.0%} against {theirs:.0%}{rival}"

    effect = ("mean lead in success rate", tests["effect"].mean())
    return trial.counted(tests["significant"].to_dict(), rule, effect, trial.each(rates))


def weakest_family(trial: Trial, _: pd.DataFrame) -> Finding:
    check: specs.WeakestFamily = trial.check
    [algorithm] = trial.group([check.algorithm])
    ranks = trial.runs.ranks.loc[trial.problems, algorithm]
    families = ranks.groupby(lambda problem: trial.runs.problems[problem].family).mean()
    if check.family not in families:
        raise unknown("family", check.family, families.index)
    margin = families[check.family] - families.drop(check.family).max()
    rule = (
        f"The rank of {trial.runs.label(algorithm)} by its mean, averaged over a family of "
        f"problems, is worst for {check.family}."
    )
    evidence = phrases.listed(f"{rank:.2f} for {family}" for family, rank in families.items())
    return Finding(bool(margin > 0), rule, f"It is {evidence}.", "margin in mean rank", margin)


def step_share(trial: Trial, _: pd.DataFrame) -> Finding:
    check: specs.StepShare = trial.check
    cells = [trial.runs.cell(a, p) for a in trial.group(()) for p in trial.problems]
    part, whole = (
        step_counts(pd.concat(cells), steps).sum() for steps in (check.steps, check.among)
    )
    share = part / whole if whole else math.nan
    rule = (
        f"Over all runs, {phrases.listed(check.steps)} are "
        f"{phrases.share_limits(check.share)} of {phrases.listed(check.among)}."
    ).replace("_", " ")
    evidence = f"They are {share:.2%} of {whole:,.0f} steps." if whole else "There are no steps."
    return Finding(bool(whole) and share in check.share, rule, evidence, "share", share)


def _kendall_w(values: pd.DataFrame) -> float:
    """How far the seeds agree on the order of the algorithms, from 0 to 1."""
    ranks = values.rank(axis=1) - (values.shape[1] + 1) / 2
    total = (ranks**2).mean().sum()
    return float((ranks.mean() ** 2).sum() / total) if total else 0.0


def _most_successful(trial: Trial, problem: str) -> Test:
    first, second = (
        max(side, key=lambda name: trial.success(name, problem).mean()) for side in trial.sides()
    )
    ours, theirs = trial.success(first, problem), trial.success(second, problem)
    table = [[success.sum(), (~success).sum()] for success in (ours, theirs)]
    p = stats.fisher_exact(table, alternative="greater").pvalue
    return Test(problem, first, second, p, ours.mean() - theirs.mean())
