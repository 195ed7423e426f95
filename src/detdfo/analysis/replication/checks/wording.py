"""Each kind of check in words: the rule that it applies, and the evidence that the runs give."""

from collections.abc import Callable, Sequence
from functools import singledispatch
from typing import NamedTuple

from detdfo.analysis.replication.checks import pairwise, standings
from detdfo.analysis.replication.checks.base import CountedJudge, CountedSpec, Judge, Spec
from detdfo.analysis.replication.grades import Status
from detdfo.study.config.check_specs import Range, TallyLimits
from detdfo.text.numbers import estimate
from detdfo.text.phrases import LONGEST_LIST, brief, listed

_CLAIMED = {
    "gain": "is above 0",
    "loss": "is below 0",
    "no-loss": "is above −{:g}",
    "none": "is within ±{:g}",
}
_TALLIED = {
    "gains": ("gain", "gains"),
    "losses": ("loss", "losses"),
    "lead": ("more gain than losses", "more gains than losses"),
}


class Wording(NamedTuple):
    rule: str
    evidence: str


@singledispatch
def describe(check: object) -> Wording:
    raise NotImplementedError


@describe.register
def _effect(check: pairwise.EffectJudge) -> Wording:
    spec, who = check.spec, _contestants(check)
    rule = f"the interval of the effect {_CLAIMED[spec.claimed].format(spec.negligible)}"
    gains, losses = check.tally(check.tests)
    tally = f"significant gains to losses are {gains}:{losses} in {len(check.tests)} pairs"
    if tied := sum(test.tied == 1 for test in check.tests):
        tally += f", and in {tied} all runs tie"
    if spec.pooled:
        rule = f"{who} on {brief(check.problems, 'problem')}: {rule}."
        return Wording(rule, f"It is {estimate(*check.effect())}; {tally}.")
    if spec.share:
        rule = f"{who}. On {spec.share:.0%} of the problems where not all runs tie, {rule}."
        return Wording(rule, f"{_held_on(check.statuses())}; {tally}.")
    detail = _each(check.problems, lambda p: estimate(*check.mean_effect(check.by_problem()[p])))
    rule, evidence = _counted(check, rule, detail)
    return Wording(f"{who}. {rule}", evidence)


@describe.register
def _pairs(check: pairwise.PairsJudge) -> Wording:
    spec = check.spec
    rules = _tally_limits(spec.overall, "") + _tally_limits(spec.each_problem, " on each problem")
    gains, losses = check.tally(check.tests)
    evidence = f"Gains to losses are {gains}:{losses} in {len(check.tests)} pairs"
    if 1 < len(check.problems) <= LONGEST_LIST:
        each = (
            "{} {}:{}".format(p, *check.tally(tests)) for p, tests in check.by_problem().items()
        )
        evidence += f" ({', '.join(each)})"
    if spec.net_gain:
        rules.append("gains outnumber losses by a one-sided sign test")
        evidence += f"; the sign test gives p = {check.sign_test():.2g}"
    if spec.gains_where_missed:
        share, gained = _share_limits(spec.gains_where_missed), check.gains_where_missed()
        rules.append(f"{share} of the pairs whose second ever misses the target are gains")
        evidence += f"; the second misses the target in {len(gained)}, with {sum(gained)} gains"
    rule = f"{_contestants(check)} on {brief(check.problems, 'problem')}: {'; '.join(rules)}."
    return Wording(rule, f"{evidence}.")


@describe.register
def _beats(check: pairwise.BeatsJudge) -> Wording:
    algorithms, rivals = check.sides()
    word = {"each": "each", "any": "one", "leader": "the leader by mean"}[check.spec.who]
    rule = f"{_names(check, algorithms, word)} beats {_names(check, rivals, 'all', 'rival')}"
    won, lost = check.tally(check.tests)
    detail = f"{won} of {len(check.tests)} tests are won and {lost} lost"
    if tied := sum(test.tied == 1 for test in check.tests):
        detail += f", and in {tied} all runs tie"
    return _counted(check, rule + _by_measure(check), detail)


@describe.register
def _omnibus(check: standings.OmnibusJudge) -> Wording:
    detail = f"the largest corrected p-value is {max(test.p for test in check.tests):.2g}"
    return _counted(check, "Friedman's test, with seeds as blocks, is significant", detail)


@describe.register
def _place(check: standings.PlaceJudge) -> Wording:
    spec = check.spec
    where = "first" if spec.top == 1 else f"among the first {spec.top}"
    rule = (
        f"{_names(check, check.group(spec.algorithms), 'one')} is {where} by its {spec.statistic}"
    )
    if spec.strict:
        rule += ", with no tie"
    return _counted(check, rule, _each(check.problems, lambda p: f"place {check.place(p)}"))


@describe.register
def _weakest_family(check: standings.WeakestFamilyJudge) -> Wording:
    rule = (
        f"The place of {check.runs.label(check.spec.algorithm)} by its mean, averaged over a "
        f"family of problems, is worst for {check.spec.family}."
    )
    places = listed(f"{mean:.2f} for {family}" for family, mean in check.mean_places[0].items())
    return Wording(rule, f"It is {places}.")


@describe.register
def _success_rate(check: standings.SuccessRateJudge) -> Wording:
    spec, group = check.spec, check.group(check.spec.algorithms)

    def passing(problem: str) -> str:
        top = check.successes(problem).mean().max()
        return f"{check.passing(problem)} of {len(group)} pass (top rate {top:.0%})"

    who = _names(check, group, _limits(spec.solvers) if spec.solvers else "each")
    rule = f"the success rate is {_share_limits(spec.rate)} for {who}"
    return _counted(check, rule, _each(check.problems, passing))


@describe.register
def _more_successes(check: standings.MoreSuccessesJudge) -> Wording:
    def rates(problem: str) -> str:
        test = next(test for test in check.tests if test.problem == problem)
        ours, theirs = (check.runs.successes(a, problem).mean() for a in (test.first, test.second))
        rival = f" for {check.runs.label(test.second)}" if theirs else ""
        return f"{ours:.0%} against {theirs:.0%}{rival}"

    ours, theirs = check.sides()
    rule = f"{_names(check, ours, 'the best')} succeeds more often than "
    rule += _names(check, theirs, "the best", "rival")
    if check.spec.significant:
        rule += ", by a one-sided Fisher test"
    return _counted(check, rule, _each(check.problems, rates))


@describe.register
def _step_share(check: standings.StepShareJudge) -> Wording:
    spec, total = check.spec, check.counts[:, 1].sum()
    limits = _share_limits(spec.share)
    rule = f"Over all runs, {listed(spec.steps)} are {limits} of {listed(spec.among)}."
    evidence = f"They are {check.effect().size:.2%} of {total:,.0f} steps."
    return Wording(rule.replace("_", " "), evidence if total else "There are no steps.")


@describe.register
def _attainable(check: standings.AttainableJudge) -> Wording:
    values, tolerance = check.spec.values, check.spec.tolerance
    problems = check.runs.problems
    side = "beyond" if any(problems[p].maximize for p in values) else "below"
    rule = f"No value that is claimed lies more than {tolerance:.2%} {side} its problem's optimum."
    each = (
        f"{value:g} against {problems[p].signed(check.optimum(p)):.6g} on {p}"
        for p, value in values.items()
    )
    return Wording(rule, f"The claimed values and the optima are {listed(each)}.")


def _counted(check: CountedJudge[CountedSpec], rule: str, detail: str) -> Wording:
    """Add to a rule for one problem where it must hold, and to the detail where it did."""
    count, problems = check.spec.count, check.problems
    evidence = _held_on(check.statuses())
    where = problems[0]
    if len(problems) > 1:
        where = f"{_limits(count) if count else 'each'} of {brief(problems, 'problem')}"
    elif count and count.max == 0:
        rule = f"it is false that {rule}"
        evidence = "Met" if check.support().met == 1 else "Not met"
    return Wording(f"On {where}, {rule}.", f"{evidence}: {detail}." if detail else f"{evidence}.")


def _held_on(statuses: dict[str, Status]) -> str:
    """Where a rule holds and where it fails, by problem. Elsewhere the runs cannot tell."""

    def which(names: list[str]) -> str:
        return (
            f" ({listed(names)})" if 0 < len(names) <= min(len(statuses) - 1, LONGEST_LIST) else ""
        )

    held, failed = ([p for p in statuses if statuses[p] == s] for s in (Status.HOLDS, Status.FAILS))
    if len(statuses) == 1:
        return "Met" if held else "Not met" if failed else "Not shown either way"
    text = f"Met on {len(held)} of {len(statuses)} problems{which(held)}"
    return f"{text}, and ruled out on {len(failed)}{which(failed)}" if failed else text


def _each(problems: list[str], show: Callable[[str], str]) -> str:
    """A detail for every problem, if they are few."""
    if len(problems) == 1:
        return show(problems[0])
    return (
        "; ".join(f"on {p}, {show(p)}" for p in problems) if len(problems) <= LONGEST_LIST else ""
    )


def _names(
    check: Judge[Spec], names: Sequence[str], word: str = "", noun: str = "algorithm"
) -> str:
    """Labels as in "ABC", "each of ABC and DE" or "the 15 rivals"."""
    labels = brief([check.runs.label(name) for name in names], noun)
    return f"{word} of {labels}" if word and len(names) > 1 else labels


def _contestants(check: pairwise.PairwiseJudge[Spec]) -> str:
    label = check.runs.label
    if not check.named_pairs():
        who = f"Each of {len(check.pairs())} A-DVM colonies against its plain twin"
    elif isinstance(check, pairwise.PairsJudge):
        who = listed(f"{label(a)} against {label(b)}" for a, b in check.pairs())
    else:
        algorithms, rivals = check.sides()
        who = f"{_names(check, algorithms)} against {_names(check, rivals, noun='rival')}"
    return who + _by_measure(check)


def _by_measure(check: Judge[Spec]) -> str:
    measures = {"evaluations": " by evaluations to reach the target", "success": " by success"}
    return measures.get(check.claim.measure, "")


def _limits(bounds: Range, show: Callable[[float], str] = "{:g}".format) -> str:
    """A range as in "at least 1 and at most 5"."""
    if bounds.max == 0:
        return "none"
    given = {
        "at least": bounds.min,
        "over": bounds.above,
        "at most": bounds.max,
        "under": bounds.below,
    }
    return " and ".join(
        f"{word} {show(value)}" for word, value in given.items() if value is not None
    )


def _share_limits(bounds: Range) -> str:
    """A range of shares as in "over 50%"."""
    if bounds.min == 1 or bounds.max == 0:
        return "100%" if bounds.min == 1 else "0%"
    return _limits(bounds, lambda share: f"{100 * share:g}%")


def _tally_limits(tally: TallyLimits, where: str) -> list[str]:
    """The limits as in "no losses" and "at least 1 gain on each problem"."""
    phrases = []
    for name, limits in tally:
        if limits:
            amount = "no" if limits.max == 0 else _limits(limits)
            one, several = _TALLIED[name]
            phrases.append(f"{amount} {one if amount.endswith(' 1') else several}{where}")
    return phrases
