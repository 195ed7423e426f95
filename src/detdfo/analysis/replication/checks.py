"""The kinds of check that look at places, rates and shares. duels.py has the rest.

A check first lists its significance tests. The claim corrects all of its checks' tests together,
and each check then reaches an outcome from the corrected tests.
"""

import math

import numpy as np
import pandas as pd
from scipy import stats

from detdfo.analysis.replication import phrases
from detdfo.analysis.replication.agreement import Floats, percentage_p
from detdfo.analysis.replication.bootstrap import resampled, trusted
from detdfo.analysis.replication.cells import step_counts
from detdfo.analysis.replication.grades import Part, Support
from detdfo.analysis.replication.trial import NobodyLeft, Outcome, Test, Trial
from detdfo.analysis.significance import concordance, friedman
from detdfo.errors import unknown
from detdfo.study.config import replication_specs as specs


def omnibus_tests(trial: Trial) -> list[Test]:
    tests = []
    for problem in trial.problems:
        values = trial.values(problem)
        if values.shape[1] < 2:
            raise NobodyLeft("Friedman's test needs two algorithms; add one to the experiment")
        ranks = resampled(values.rank(axis=1) - (values.shape[1] + 1) / 2)
        shared, total = (ranks.mean(axis=1) ** 2).sum(axis=1), (ranks**2).mean(axis=1).sum(axis=1)
        draws = trusted(shared / np.where(total > 0, total, 1), len(values))  # of Kendall's W
        tests.append(Test(problem, "", "", friedman(values), concordance(values), draws))
    return tests


def omnibus(trial: Trial, tests: pd.DataFrame) -> Outcome:
    parts = {p: Part.of(holds, False) for p, holds in tests[["problem", "significant"]].to_numpy()}
    rule = "Friedman's test, with seeds as blocks, is significant"
    effect = trial.effect("mean Kendall's W", tests["effect"], tests["draws"])
    detail = f"the largest corrected p-value is {tests['p'].max():.2g}"
    return trial.counted(parts, rule, effect, detail)


def place(trial: Trial, _: pd.DataFrame) -> Outcome:
    check: specs.Place = trial.check
    group = trial.group(check.algorithms)
    places, draws, parts = {}, [], {}
    for problem in trial.problems:
        places[problem] = _place(trial, problem, group, check.statistic, check.strict)
        draws.append(_place_draws(trial, problem, group, check.statistic, check.strict))
        best_case = trial.interval(_place_draws(trial, problem, group, check.statistic))[0]
        parts[problem] = Part.of(places[problem] <= check.top, best_case > check.top)
    where = "first" if check.top == 1 else f"among the first {check.top}"
    rule = f"{trial.names(group, word='one')} is {where} by its {check.statistic}"
    rule += ", with no tie" if check.strict else ""
    effect = trial.effect("mean place", places.values(), draws)
    return trial.counted(parts, rule, effect, trial.each(lambda p: f"place {places[p]}"))


def weakest_family(trial: Trial, _: pd.DataFrame) -> Outcome:
    check: specs.WeakestFamily = trial.check
    group = trial.group([check.algorithm])
    # Tied algorithms all get their best place, or a problem that all solve would count as a loss.
    places = pd.DataFrame(
        {p: [_place(trial, p, group), *_place_draws(trial, p, group)] for p in trial.problems}
    )
    families = places.T.groupby(lambda problem: trial.runs.problems[problem].family).mean()
    if check.family not in families.index:
        raise unknown("family", check.family, families.index)
    margins = np.asarray(families.loc[check.family] - families.drop(check.family).max())
    effect = trial.effect("margin in mean place", margins[:1], [margins[1:]])
    rule = (
        f"The place of {trial.names(group)} by its mean, averaged over a family of problems, is "
        f"worst for {check.family}."
    )
    evidence = phrases.listed(f"{mean:.2f} for {family}" for family, mean in families[0].items())
    part = Part.of(effect.size > 0 and not effect.low <= 0, effect.high < 0)
    return Outcome(Support.of([part]), rule, f"It is {evidence}.", effect)


def success_rate(trial: Trial, _: pd.DataFrame) -> Outcome:
    check: specs.SuccessRate = trial.check
    group = trial.group(check.algorithms)
    wanted = check.solvers or specs.Range(min=len(group))
    rates, draws, solvers, parts = {}, [], {}, {}
    for problem in trial.problems:
        successes = trial.runs.matrix(problem, "success")[group]
        rates[problem] = successes.mean()
        draws.append(trusted(resampled(successes).mean(axis=(1, 2)), len(successes)))
        solvers[problem] = sum(rate in check.rate for rate in rates[problem])
        near = sum(_could_be_within(successes[name], check.rate, trial.level) for name in group)
        possible = any(number in wanted for number in range(solvers[problem], near + 1))
        parts[problem] = Part.of(solvers[problem] in wanted, not possible)
    who = trial.names(group, word=phrases.limits(wanted) if check.solvers else "each")
    rule = f"the success rate is {phrases.share_limits(check.rate)} for {who}"
    effect = trial.effect("mean success rate", (rate.mean() for rate in rates.values()), draws)
    detail = trial.each(
        lambda p: f"{solvers[p]} of {len(group)} pass (top rate {rates[p].max():.0%})"
    )
    return trial.counted(parts, rule, effect, detail)


def more_successes_tests(trial: Trial) -> list[Test]:
    return [_most_successful(trial, problem) for problem in trial.problems]


def more_successes(trial: Trial, tests: pd.DataFrame) -> Outcome:
    algorithms, rivals = trial.sides()
    rule = (
        f"{trial.names(algorithms, word='the best')} succeeds more often than "
        f"{trial.names(rivals, 'rival', 'the best')}"
    )
    rule += ", by a one-sided Fisher test" if trial.check.significant else ""
    tests = tests.set_index("problem")
    leads = tests["significant"] if trial.check.significant else tests["effect"] > 0
    parts = {p: Part.of(leads[p], trial.interval(tests["draws"][p])[1] < 0) for p in tests.index}

    def rates(problem: str) -> str:
        first, second = tests["first"][problem], tests["second"][problem]
        ours, theirs = (trial.success(name, problem).mean() for name in (first, second))
        rival = f" for {trial.runs.label(second)}" if theirs else ""
        return f"{ours:.0%} against {theirs:.0%}{rival}"

    effect = trial.effect("mean lead in success rate", tests["effect"], tests["draws"])
    return trial.counted(parts, rule, effect, trial.each(rates))


def step_share(trial: Trial, _: pd.DataFrame) -> Outcome:
    check: specs.StepShare = trial.check
    runs = pd.concat([trial.runs.cell(a, p) for a in trial.group(()) for p in trial.problems])
    counts = np.column_stack([step_counts(runs, steps) for steps in (check.steps, check.among)])
    part, whole = counts.sum(axis=0)
    with np.errstate(invalid="ignore"):  # no steps: NaN, so nothing is shown
        share, draws = part / whole, np.divide(*resampled(counts).sum(axis=1).T)
    effect = trial.effect("share", [share], [trusted(draws, len(runs))])
    nearest = check.share.nearest(share)
    outcome = Part.of(share in check.share, nearest < effect.low or nearest > effect.high)
    rule = (
        f"Over all runs, {phrases.listed(check.steps)} are "
        f"{phrases.share_limits(check.share)} of {phrases.listed(check.among)}."
    ).replace("_", " ")
    evidence = f"They are {share:.2%} of {whole:,.0f} steps." if whole else "There are no steps."
    return Outcome(Support.of([outcome]), rule, evidence, effect)


def _place(
    trial: Trial, problem: str, group: list[str], statistic: str = "mean", strict: bool = False
) -> int:
    """The place of the best of a group. `strict` counts tied rivals as ahead."""
    values = trial.values(problem).min() if statistic == "best" else trial.runs.ranks.T[problem]
    ours, others = values[group].min(), values.drop(group)
    return 1 + int(((others <= ours) if strict or math.isinf(ours) else (others < ours)).sum())


def _place_draws(
    trial: Trial, problem: str, group: list[str], statistic: str = "mean", strict: bool = False
) -> Floats:
    scores = trial.values(problem) if statistic == "best" else trial.runs.matrix(problem)
    samples = resampled(scores)
    if statistic == "best":
        standings = stats.rankdata(samples.min(axis=1), method="min", axis=1)
    else:  # as `ranks` has it: by the number of failures, then by the other runs
        failed = np.isinf(samples)
        totals = stats.rankdata(np.where(failed, 0, samples).sum(axis=1), method="min", axis=1)
        standings = failed.sum(axis=1) * scores.shape[1] + totals
    inside = scores.columns.isin(group)
    ours, others = standings[:, inside].min(axis=1, keepdims=True), standings[:, ~inside]
    return trusted(1 + ((others <= ours) if strict else (others < ours)).sum(axis=1), len(scores))


def _could_be_within(successes: pd.Series, rate: specs.Range, level: float) -> bool:
    """Whether a repeat might well have a success rate within the limits."""
    nearest = 100 * rate.nearest(successes.mean())
    return percentage_p(nearest, successes.size, int(successes.sum()), successes.size) >= level


def _most_successful(trial: Trial, problem: str) -> Test:
    successes, sides = trial.runs.matrix(problem, "success"), trial.sides()
    first, second = (str(successes[side].mean().idxmax()) for side in sides)
    table = [[runs.sum(), runs.size - runs.sum()] for runs in (successes[first], successes[second])]
    p = stats.fisher_exact(table, alternative="greater").pvalue
    ours, theirs = (resampled(successes[side]).mean(axis=1).max(axis=1) for side in sides)
    lead = successes[first].mean() - successes[second].mean()
    return Test(problem, first, second, p, lead, trusted(ours - theirs, len(successes)))
