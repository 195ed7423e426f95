"""Each kind of check, on made-up runs where it must hold and where it must fail."""

from dataclasses import replace

import numpy as np
import pytest

from detdfo.analysis.replication.claims import judge, judge_claims
from detdfo.errors import InputError
from detdfo.study.config.replication_specs import Claim

LOW, MID, HIGH = (np.linspace(start, start + 1, 30) for start in (1, 3, 5))
SOLVED = np.zeros(30)


def claim(*checks, **settings):
    return Claim(statement="So it is.", experiment="e", checks=checks, **settings)


def solved(times):
    return np.r_[SOLVED[:times], LOW[times:]]


@pytest.fixture
def decide(made_up_runs):
    def decide(values, *checks, test="mann-whitney", **settings):
        return judge(claim(*checks, test=test), made_up_runs(values, **settings), 0.05)

    return decide


def twins(outcomes):
    """A problem for each of "+" (a gain), "-" (a loss) and "=" (neither)."""
    samples = {"+": LOW, "=": MID, "-": HIGH}
    return {f"p{i}": {"a": MID, "a-advm": samples[sign]} for i, sign in enumerate(outcomes)}


@pytest.mark.parametrize("test", ["mann-whitney", "wilcoxon"])
@pytest.mark.parametrize(
    ("limits", "holds_on", "fails_on"),
    [
        ({"net_gain": True}, "+++++=", "++++=="),  # the sign test gives 1/32, then 1/16
        ({"net_gain": True}, "+++++++-", "-----="),
        ({"overall": {"gains": {"min": 2}}}, "++-", "+=-"),
        ({"overall": {"losses": {"max": 0}}}, "+==", "++-"),
        ({"overall": {"lead": {"min": 1}, "gains": {"max": 2}}}, "++-", "+++"),
        ({"overall": {"lead": {"above": 0}}}, "+==", "+-="),
        ({"each_problem": {"losses": {"min": 1}}}, "---", "--="),
    ],
)
def test_pairs(decide, limits, holds_on, fails_on, test):
    check = {"kind": "pairs", **limits}
    assert decide(twins(holds_on), check, test=test).holds
    assert not decide(twins(fails_on), check, test=test).holds


def test_pairs_state_their_rule_evidence_and_effect(decide):
    finding = decide(twins("++-="), {"kind": "pairs", "overall": {"losses": {"max": 1}}})
    assert finding.rule.endswith("on p0, p1, p2 and p3: at most 1 loss.")
    assert finding.evidence.startswith("Gains to losses are 2:1 in 4 pairs")
    assert finding.effect == pytest.approx((1 + 1 - 1 + 0) / 4)


def test_gains_are_owed_only_where_the_old_algorithm_misses(decide):
    check = {"kind": "pairs", "pairs": [["new", "old"]], "gains_where_missed": {"above": 0.5}}
    values = {"easy": {"new": SOLVED, "old": SOLVED}, "hard": {"new": SOLVED, "old": LOW}}
    assert decide(values, check, target=1e-6).holds
    assert not decide(values | {"harder": {"new": LOW, "old": LOW}}, check, target=1e-6).holds


def test_the_holm_family_is_the_whole_claim(decide):
    values = twins("==") | {"near": {"a": MID, "a-advm": MID - 0.2}}  # p = 0.02 on its own
    gain = {"kind": "pairs", "problems": ["near"], "overall": {"gains": {"min": 1}}}
    harmless = {"kind": "pairs", "problems": ["p0", "p1"], "overall": {"losses": {"max": 0}}}
    assert decide(values, gain).holds
    assert not decide(values, gain, harmless).holds


def test_evaluations_tell_apart_runs_that_all_reach_the_target(made_up_runs):
    runs = made_up_runs({"p": {"a": SOLVED, "a-advm": SOLVED}}, target=1e-6)
    sooner = made_up_runs({"p": {"a-advm": SOLVED}}, target=1e-6, evaluations=50)
    runs = runs.with_runs_of({"a-advm": (sooner, "a-advm")})
    check = {"kind": "pairs", "overall": {"gains": {"min": 1}}}
    assert judge(claim(check, measure="evaluations"), runs, 0.05).holds
    assert not judge(claim(check), runs, 0.05).holds


def test_a_pair_that_always_ties_counts_as_no_effect_but_rules_out_no_gain(decide):
    tied = {f"t{i}": {"a": SOLVED, "a-advm": SOLVED} for i in range(3)}
    gain = {"kind": "effect", "claimed": "gain", "pooled": True}
    assert decide(twins("+") | tied, gain).effect == 0.25
    assert decide(tied, gain).finding == "undecided"


def test_success_is_measured_as_a_difference_of_rates(made_up_runs):
    runs = made_up_runs({"p": {"a": solved(6), "a-advm": solved(24)}}, target=1e-6)
    judged = judge(claim({"kind": "effect", "claimed": "gain"}, measure="success"), runs, 0.05)
    assert judged.effect == pytest.approx(0.6)


def test_infeasible_runs_rank_last_unless_they_are_dropped(made_up_runs):
    runs = made_up_runs({"p": {"a": np.r_[LOW[:25], [np.inf] * 5], "b": MID}})
    first = {"kind": "place", "algorithms": ["a"]}
    assert not judge(claim(first), runs, 0.05).holds
    assert judge(claim(first, infeasible="dropped"), runs, 0.05).holds


@pytest.mark.parametrize(("value", "finding"), [(-0.1, "contradicted"), (-1e-5, "undecided")])
def test_a_value_below_the_optimum_is_not_attainable(decide, value, finding):
    assert decide(twins("+"), {"kind": "attainable", "values": {"p0": value}}).finding == finding


@pytest.mark.parametrize(("value", "finding"), [(6, "contradicted"), (-9, "undecided")])
def test_a_value_above_a_maximum_is_not_attainable(made_up_runs, value, finding):
    runs = made_up_runs({"p": {"a": LOW}})
    hill = replace(runs.problems["p"], optimum=-5.0, maximize=True)  # its maximum is 5
    check = {"kind": "attainable", "values": {"p": value}}
    graded = judge(claim(check), replace(runs, problems={"p": hill}), 0.05)
    assert graded.finding == finding
    assert f"{value} against 5 on p" in graded.evidence and "below" not in graded.rule


FIELD = {"p": {"a": LOW, "b": HIGH, "c": MID}, "q": {"a": HIGH, "b": LOW, "c": MID}}
# The leader by mean is only as good as its rival in most runs.
ERRATIC = {"p": {"a": np.r_[np.zeros(5), MID[5:] + 0.1], "b": MID - 0.3, "c": MID}}
TIED = {"p": {"a": LOW, "b": LOW, "c": np.r_[0.5, HIGH[1:]]}}


@pytest.mark.parametrize(
    ("values", "check", "holds"),
    [
        (FIELD, {"algorithms": ["a"], "problems": ["p"]}, True),
        (FIELD, {"algorithms": ["a"]}, False),
        (FIELD, {"algorithms": ["a"], "count": {"min": 1}}, True),
        (FIELD, {"algorithms": ["a", "b"], "who": "any"}, True),
        (FIELD, {"algorithms": ["a", "b"], "who": "each"}, False),
        (FIELD, {"algorithms": ["a", "b"], "who": "leader"}, True),
        (ERRATIC, {"algorithms": ["a", "b"], "who": "any"}, True),
        (ERRATIC, {"algorithms": ["a", "b"], "who": "leader"}, False),
        (FIELD, {"rivals": ["a"], "who": "any", "problems": ["p"], "count": {"max": 0}}, True),
        (FIELD, {"rivals": ["a"], "who": "any", "problems": ["q"], "count": {"max": 0}}, False),
    ],
)
def test_beats(decide, values, check, holds):
    assert decide(values, {"kind": "beats", **check}).holds == holds


@pytest.mark.parametrize(
    ("values", "check", "holds"),
    [
        (FIELD, {"algorithms": ["c"], "top": 2}, True),
        (FIELD, {"algorithms": ["c"]}, False),
        (FIELD, {"algorithms": ["a", "b"]}, True),
        (TIED, {"algorithms": ["a"]}, True),
        (TIED, {"algorithms": ["a"], "strict": True}, False),
        (TIED, {"algorithms": ["c"], "statistic": "best", "strict": True}, True),
        (TIED, {"algorithms": ["a"], "statistic": "best"}, False),
    ],
)
def test_place(decide, values, check, holds):
    assert decide(values, {"kind": "place", **check}).holds == holds


def test_omnibus(decide):
    finding = decide(FIELD, {"kind": "omnibus"})
    assert finding.holds
    assert finding.effect == 1  # every seed gives the same order
    assert not decide(FIELD | {"r": dict.fromkeys("abc", LOW)}, {"kind": "omnibus"}).holds


@pytest.mark.parametrize(
    ("check", "holds"),
    [
        ({"rate": {"min": 1}, "solvers": {"min": 1}}, True),
        ({"rate": {"min": 1}, "solvers": {"min": 2}}, False),
        ({"rate": {"min": 0.5}, "algorithms": ["a", "b"]}, True),
        ({"rate": {"above": 0.5}, "algorithms": ["a", "b"]}, False),
        ({"rate": {"below": 0.05}, "algorithms": ["c"]}, True),
        ({"rate": {"below": 0.05}}, False),
    ],
)
def test_success_rate(decide, check, holds):
    values = {"p": {"a": solved(30), "b": solved(15), "c": solved(1)}}
    assert decide(values, {"kind": "success-rate", **check}, target=1e-6).holds == holds


@pytest.mark.parametrize(("rival", "holds"), [(10, True), (21, False), (30, False)])
def test_more_successes(decide, rival, holds):
    values = {"p": {"a": solved(0), "b": solved(24), "c": solved(rival), "d": solved(0)}}
    finding = decide(values, {"kind": "more-successes", "algorithms": ["a", "b"]}, target=1e-6)
    assert finding.holds == holds
    assert finding.effect == pytest.approx((24 - rival) / 30)


@pytest.mark.parametrize(("algorithm", "margin"), [("a", 2), ("b", -2), ("c", 0)])
def test_weakest_family(decide, algorithm, margin):
    check = {"kind": "weakest-family", "algorithm": algorithm, "family": "y"}
    finding = decide(FIELD, check, families={"p": "x", "q": "y"})
    assert (finding.holds, finding.effect) == (margin > 0, margin)


@pytest.mark.parametrize(("shrinks", "holds"), [(2, True), (0, False), (9, False)])
def test_step_share(decide, shrinks, holds):
    check = {"kind": "step-share", "steps": ["shrinks"], "among": ["shrinks", "reflections"]}
    check["share"] = {"min": 0.01, "max": 0.05}
    finding = decide({"p": {"nm": LOW}}, check, shrinks=shrinks, reflections=100 - shrinks)
    assert (finding.holds, finding.effect) == (holds, shrinks / 100)


@pytest.mark.parametrize(
    ("check", "leans"),
    [
        ({"algorithms": ["a"]}, False),  # it wins with or without the stand-in
        ({"algorithms": ["c"]}, True),  # about the stand-in itself
        ({"algorithms": ["b"], "top": 2}, True),  # only the stand-in keeps it out
    ],
)
def test_a_claim_is_flagged_when_it_leans_on_a_stand_in(made_up_runs, check, leans):
    runs = made_up_runs({"p": FIELD["p"]}, stand_ins=["c"])
    table = judge_claims({"C1": claim({"kind": "place", **check})}, {"e": runs}, 0.05)
    assert table["leans_on_stand_ins"].item() == leans


@pytest.mark.parametrize(
    ("check", "message"),
    [
        ({"kind": "pairs", "net_gain": True}, "name the `pairs`"),
        (
            {"kind": "step-share", "steps": ["x"], "among": ["x"], "share": {"min": 1}},
            "counts: true",
        ),
        ({"kind": "weakest-family", "algorithm": "a", "family": "z"}, "unknown family"),
    ],
)
def test_a_check_that_cannot_be_made_names_its_claim(made_up_runs, check, message):
    with pytest.raises(InputError, match=f"claim C1: .*{message}"):
        judge_claims({"C1": claim(check)}, {"e": made_up_runs(FIELD)}, 0.05)


@pytest.mark.parametrize(
    "check", [{"kind": "pairs"}, {"kind": "success-rate", "rate": {"min": 1, "max": 0}}]
)
def test_a_check_that_could_never_fail_or_never_hold_is_refused(check):
    with pytest.raises(ValueError, match="give "):
        claim(check)
