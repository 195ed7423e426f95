"""The two kinds of check that rest on one algorithm beating another."""

from collections.abc import Iterable
from itertools import product

import pandas as pd
from scipy import stats

from detdfo.analysis.replication import phrases
from detdfo.analysis.replication.checks import Finding, NobodyLeft, Test, Trial
from detdfo.analysis.significance import mann_whitney, wilcoxon
from detdfo.study.config import replication_specs as specs

EFFECT = "mean rank-biserial correlation"


def pairs_tests(trial: Trial) -> list[Test]:
    return [test for problem in trial.problems for test in _duels(trial, problem, _pairs(trial))]


def pairs(trial: Trial, tests: pd.DataFrame) -> Finding:
    check: specs.Pairs = trial.check
    outcomes = pd.DataFrame({"gains": _won(tests), "losses": _won(tests, -1)}).astype(int)
    outcomes["lead"] = outcomes["gains"] - outcomes["losses"]
    total, by_problem = outcomes.sum(), outcomes.groupby(tests["problem"], sort=False).sum()
    gains, losses = int(total["gains"]), int(total["losses"])

    holds = _within(check.overall, total)
    holds &= all(_within(check.each_problem, counts) for _, counts in by_problem.iterrows())
    rules = _stated(check.overall, "") + _stated(check.each_problem, " on each problem")
    evidence = [f"Gains to losses are {gains}:{losses} in {len(tests)} pairs"]
    if 1 < len(by_problem) <= phrases.LONGEST_LIST:
        each = (f"{p} {row['gains']}:{row['losses']}" for p, row in by_problem.iterrows())
        evidence[0] += f" ({', '.join(each)})"

    if check.net_gain:
        p = stats.binomtest(gains, gains + losses, alternative="greater").pvalue if gains else 1.0
        holds &= bool(p < trial.level)
        rules.append("gains outnumber losses by a one-sided sign test")
        evidence.append(f"the sign test gives p = {p:.2g}")
    if check.gains_where_missed:
        missed = [not runs.all() for runs in map(trial.success, tests["second"], tests["problem"])]
        gained = outcomes["gains"][missed]
        holds &= gained.empty or gained.mean() in check.gains_where_missed
        share = phrases.share_limits(check.gains_where_missed)
        rules.append(f"{share} of the pairs whose second ever misses the target are gains")
        evidence.append(f"the second misses the target in {gained.size}, with {gained.sum()} gains")

    rule = f"{_contest(trial)}: {'; '.join(rules)}."
    return Finding(holds, rule, "; ".join(evidence) + ".", EFFECT, tests["effect"].mean())


def beats_tests(trial: Trial) -> list[Test]:
    algorithms, rivals = trial.sides()
    tests = []
    for problem in trial.problems:
        leader = min(algorithms, key=lambda name: trial.runs.ranks[name][problem])
        players = [leader] if trial.check.who == "leader" else algorithms
        tests += _duels(trial, problem, product(players, rivals))
    return tests


def beats(trial: Trial, tests: pd.DataFrame) -> Finding:
    check: specs.Beats = trial.check
    algorithms, rivals = trial.sides()
    won = _won(tests)
    sweeps = won.groupby([tests["problem"], tests["first"]], sort=False).all()
    held = sweeps.groupby("problem", sort=False).agg("any" if check.who == "any" else "all")
    word = {"each": "each", "any": "one", "leader": "the leader by mean"}[check.who]
    rule = f"{trial.names(algorithms, word=word)} beats {trial.names(rivals, 'rival', 'all')}"
    detail = f"{won.sum()} of {len(tests)} tests are won and {_won(tests, -1).sum()} lost"
    return trial.counted(held.to_dict(), rule, (EFFECT, tests["effect"].mean()), detail)


def _duels(trial: Trial, problem: str, players: Iterable[tuple[str, str]]) -> list[Test]:
    test, values = (
        wilcoxon if trial.claim.test == "wilcoxon" else mann_whitney,
        trial.values(problem),
    )
    comparisons = {(a, b): test(values[a], values[b]) for a, b in players}
    return [Test(problem, a, b, c.p, c.effect) for (a, b), c in comparisons.items()]


def _won(tests: pd.DataFrame, side: int = 1) -> pd.Series:
    return tests["significant"] & (side * tests["effect"] > 0)


def _pairs(trial: Trial) -> list[tuple[str, str]]:
    algorithms = trial.runs.algorithms
    twins = [(name, info.twin_of) for name, info in algorithms.items() if info.twin_of]
    found = [(a, b) for a, b in trial.check.pairs or twins if a in algorithms and b in algorithms]
    if not found:
        raise NobodyLeft("the experiment has no colony together with its twin; name the `pairs`")
    return found


def _contest(trial: Trial) -> str:
    found, label = _pairs(trial), trial.runs.label
    who = f"Each of {len(found)} A-DVM colonies against its plain twin"
    if trial.check.pairs:
        who = phrases.listed(f"{label(a)} against {label(b)}" for a, b in found)
    cost = ", by evaluations to reach the target" if trial.claim.measure == "evaluations" else ""
    return f"{who} on {phrases.brief(trial.problems, 'problem')}{cost}"


def _within(tally: specs.Tally, counts: pd.Series) -> bool:
    return all(counts[name] in limits for name, limits in tally if limits)


def _stated(tally: specs.Tally, where: str) -> list[str]:
    """The limits as in "no losses" and "at least 1 gain on each problem"."""
    nouns = {
        "gains": ("gain", "gains"),
        "losses": ("loss", "losses"),
        "lead": ("more gain than losses", "more gains than losses"),
    }
    phrased = []
    for name, limits in tally:
        if limits:
            amount = "no" if limits.max == 0 else phrases.limits(limits)
            phrased.append(f"{amount} {nouns[name][not amount.endswith(' 1')]}{where}")
    return phrased
