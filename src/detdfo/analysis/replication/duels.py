"""The kinds of check that set one algorithm's runs against another's."""

import math
from collections.abc import Iterable
from functools import lru_cache
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from detdfo.analysis.replication import bootstrap, phrases
from detdfo.analysis.replication.agreement import Floats
from detdfo.analysis.replication.grades import Part, Support
from detdfo.analysis.replication.trial import Effect, NobodyLeft, Outcome, Test, Trial
from detdfo.analysis.significance import TESTS
from detdfo.study.config import replication_specs as specs

EFFECT = "mean rank-biserial correlation"

_DRAWS = {"mann-whitney": bootstrap.rank_biserial, "wilcoxon": bootstrap.paired_rank_biserial}
_SHOWS = {
    "gain": "is above 0",
    "loss": "is below 0",
    "no-loss": "is above −{:g}",
    "none": "is within ±{:g}",
}


def pairs_tests(trial: Trial) -> list[Test]:
    return [test for problem in trial.problems for test in _duels(trial, problem, _pairs(trial))]


def effect(trial: Trial, tests: pd.DataFrame) -> Outcome:
    check: specs.Effect = trial.check
    rule = f"the interval of the effect {_SHOWS[check.claimed].format(check.negligible)}"
    overall = _pooled(trial, tests)
    if check.pooled:
        rule = f"{_contest(trial)} on {phrases.brief(trial.problems, 'problem')}: {rule}."
        evidence = f"It is {phrases.estimate(*overall[1:])}; {_score(tests)}."
        return Outcome(Support.of([_shown(trial, tests, check.claimed)]), rule, evidence, overall)

    by_problem = _by_problem(tests)
    parts = {p: _shown(trial, duels, check.claimed) for p, duels in by_problem.items()}
    if check.share:
        untied = {p: part for p, part in parts.items() if (by_problem[p]["tied"] < 1).any()}
        parts = untied or parts
        needed = specs.Range(min=math.ceil(round(check.share * len(parts), 9)))
        rule = f"On {check.share:.0%} of the problems where not all runs tie, {rule}."
        evidence = f"{phrases.held_on(parts)}; {_score(tests)}."
        outcome = Outcome(Support.of(parts.values(), needed), rule, evidence, overall)
    else:
        detail = trial.each(lambda p: phrases.estimate(*_pooled(trial, by_problem[p])[1:]))
        outcome = trial.counted(parts, rule, overall, detail)
    return outcome._replace(rule=f"{_contest(trial)}. {outcome.rule}")


def pairs(trial: Trial, tests: pd.DataFrame) -> Outcome:
    check: specs.Pairs = trial.check
    by_problem = _by_problem(tests)
    parts = _tallied(trial, tests, check.overall)
    for duels in by_problem.values():
        parts += _tallied(trial, duels, check.each_problem)
    rules = _stated(check.overall, "") + _stated(check.each_problem, " on each problem")

    gains, losses = _wins(tests)
    evidence = [f"Gains to losses are {gains}:{losses} in {len(tests)} pairs"]
    if 1 < len(by_problem) <= phrases.LONGEST_LIST:
        each = ("{} {}:{}".format(p, *_wins(duels)) for p, duels in by_problem.items())
        evidence[0] += f" ({', '.join(each)})"

    no_gain = _shown(trial, tests, "gain") == Part.FAILS
    if check.net_gain:
        p = stats.binomtest(gains, gains + losses, alternative="greater").pvalue if gains else 1.0
        parts.append(Part.of(p < trial.level, no_gain))
        rules.append("gains outnumber losses by a one-sided sign test")
        evidence.append(f"the sign test gives p = {p:.2g}")
    if check.gains_where_missed:
        missed = [not runs.all() for runs in map(trial.success, tests["second"], tests["problem"])]
        gained = _won(tests)[missed]
        parts.append(Part.of(gained.empty or gained.mean() in check.gains_where_missed, no_gain))
        share = phrases.share_limits(check.gains_where_missed)
        rules.append(f"{share} of the pairs whose second ever misses the target are gains")
        evidence.append(f"the second misses the target in {gained.size}, with {gained.sum()} gains")

    rule = f"{_contest(trial)} on {phrases.brief(trial.problems, 'problem')}: {'; '.join(rules)}."
    size = trial.effect(EFFECT, tests["effect"], tests["draws"])
    return Outcome(Support.of(parts), rule, "; ".join(evidence) + ".", size)


def beats_tests(trial: Trial) -> list[Test]:
    algorithms, rivals = trial.sides()
    tests = []
    for problem in trial.problems:
        leader = min(algorithms, key=lambda name: trial.runs.ranks[name][problem])
        players = [leader] if trial.check.who == "leader" else algorithms
        tests += _duels(trial, problem, product(players, rivals))
    return tests


def beats(trial: Trial, tests: pd.DataFrame) -> Outcome:
    check: specs.Beats = trial.check
    algorithms, rivals = trial.sides()
    refuted = [_shown(trial, tests.loc[[row]], "gain") == Part.FAILS for row in tests.index]
    duels = pd.Series(map(Part.of, _won(tests), refuted), tests.index)
    sweeps = duels.groupby([tests["problem"], tests["first"]], sort=False).min()
    parts = sweeps.groupby("problem", sort=False).agg("max" if check.who == "any" else "min")
    word = {"each": "each", "any": "one", "leader": "the leader by mean"}[check.who]
    rule = f"{trial.names(algorithms, word=word)} beats {trial.names(rivals, 'rival', 'all')}"
    won, lost = _wins(tests)
    detail = f"{won} of {len(tests)} tests are won and {lost} lost"
    if tied := int((tests["tied"] == 1).sum()):
        detail += f", and in {tied} all runs tie"
    size = trial.effect(EFFECT, tests["effect"], tests["draws"])
    return trial.counted(parts.to_dict(), rule + _by_cost(trial), size, detail)


def _duels(trial: Trial, problem: str, players: Iterable[tuple[str, str]]) -> list[Test]:
    values = trial.values(problem)
    return [
        Test(problem, a, b, *_duel(trial.claim.test, tuple(values[a]), tuple(values[b])))
        for a, b in players
    ]


@lru_cache(maxsize=2**12)  # most duels recur under several readings
def _duel(
    test: str, first: tuple[float, ...], second: tuple[float, ...]
) -> tuple[float, float, Floats, float]:
    a, b = np.array(first), np.array(second)
    p, _, size = TESTS[test](a, b)
    return p, size, *_DRAWS[test](a, b)


def _by_problem(tests: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {str(problem): duels for problem, duels in tests.groupby("problem", sort=False)}


def _untied(tests: pd.DataFrame) -> pd.DataFrame:
    """Without the pairs whose runs all tie, which would only dilute an effect."""
    return tests[tests["tied"] < 1] if (tests["tied"] < 1).any() else tests


def _pooled(trial: Trial, tests: pd.DataFrame) -> Effect:
    tests = _untied(tests)
    return trial.effect(EFFECT, tests["effect"], tests["draws"])


def _shown(trial: Trial, tests: pd.DataFrame, claimed: str) -> Part:
    """What the interval of the pooled effect says of a claimed gain, loss, no loss or none."""
    _, _, low, high = _pooled(trial, tests)
    negligible = getattr(trial.check, "negligible", specs.NEGLIGIBLE)
    if claimed == "none":
        return Part.of(low > -negligible and high < negligible, low > 0 or high < 0)
    if claimed == "no-loss":
        return Part.of(low > -negligible, high < 0)
    if claimed == "loss":
        low, high = -high, -low
    mostly_tied = np.mean(_untied(tests)["tied"]) > 0.5  # so a small effect is all there could be
    return Part.of(low > 0, high < (0 if mostly_tied else negligible))


def _won(tests: pd.DataFrame, side: int = 1) -> pd.Series:
    return tests["significant"] & (side * tests["effect"] > 0)


def _wins(tests: pd.DataFrame) -> tuple[int, int]:
    return int(_won(tests).sum()), int(_won(tests, -1).sum())


def _score(tests: pd.DataFrame) -> str:
    return "significant gains to losses are {}:{} in {} pairs".format(*_wins(tests), len(tests))


def _tallied(trial: Trial, tests: pd.DataFrame, tally: specs.Tally) -> list[Part]:
    """A part for each limit. A count that is too low may only lack power; one too high fails."""
    gains, losses = _wins(tests)
    counts, parts = {"gains": gains, "losses": losses, "lead": gains - losses}, []
    for name, limits in tally:
        if limits:
            too_many = not any(count in limits for count in range(counts[name], len(tests) + 1))
            absent = _shown(trial, tests, "loss" if name == "losses" else "gain") == Part.FAILS
            parts.append(Part.of(counts[name] in limits, too_many or absent))
    return parts


def _named_pairs(trial: Trial) -> list[tuple[str, str]]:
    check = trial.check
    if check.kind == "pairs":
        return list(check.pairs)
    return list(product(*trial.sides())) if check.algorithms or check.rivals else []


def _pairs(trial: Trial) -> list[tuple[str, str]]:
    algorithms = trial.runs.algorithms
    twins = [(name, info.twin_of) for name, info in algorithms.items() if info.twin_of]
    found = [(a, b) for a, b in _named_pairs(trial) or twins if a in algorithms and b in algorithms]
    if not found:
        key = "pairs" if trial.check.kind == "pairs" else "algorithms"
        raise NobodyLeft(f"the experiment has no colony together with its twin; name the `{key}`")
    return found


def _contest(trial: Trial) -> str:
    found, label = _pairs(trial), trial.runs.label
    if not _named_pairs(trial):
        who = f"Each of {len(found)} A-DVM colonies against its plain twin"
    elif trial.check.kind == "pairs":
        who = phrases.listed(f"{label(a)} against {label(b)}" for a, b in found)
    else:
        algorithms, rivals = trial.sides()
        who = f"{trial.names(algorithms)} against {trial.names(rivals, 'rival')}"
    return who + _by_cost(trial)


def _by_cost(trial: Trial) -> str:
    return " by evaluations to reach the target" if trial.claim.measure == "evaluations" else ""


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
