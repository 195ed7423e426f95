"""A work read as written and as apparently run, and its claims against its own tables."""

from pathlib import Path

import numpy as np
import pytest

from detdfo.analysis.replication import decide
from detdfo.analysis.replication.own_tables import own_tables
from detdfo.analysis.replication.runs import select
from detdfo.errors import InputError
from detdfo.study.config import load_study
from detdfo.study.config.replication_specs import Overlay, ReplicationSpec

THESIS = Path(__file__).parents[2] / "config" / "config.yaml"
LOW, HIGH, ZERO = np.linspace(1, 2, 30), np.linspace(50, 60, 30), np.zeros(30)
SUMMARY = "table,problem,algorithm,mean,median,std,best,worst\n"
OF_LOW, OF_HIGH = "1.5,1.5,0.298,1,2", "55,55,2.98,50,60"


@pytest.fixture
def spec(tmp_path):
    def spec(files, **settings):
        published = []
        for kind, (text, source) in files.items():
            (tmp_path / kind).write_text(text)
            published.append({"kind": kind, "file": tmp_path / kind, "experiment": "e", **source})
        return ReplicationSpec(name="it", citation="It", published=published, **settings)

    return spec


def claims(*checks):
    return {
        f"C{i}": {"statement": "So it is.", "experiment": "e", "checks": [check]}
        for i, check in enumerate(checks)
    }


def test_numbers_and_claims_are_judged_under_both_readings(spec, made_up_runs):
    rows = f"1,p,a,{OF_LOW}\n1,p,b,{OF_HIGH}\n2,q,a,0,0,0,0,0\n2,q,b,0,0,0,0,0\n"
    replication = spec(
        {"summary": (SUMMARY + rows, {})},
        claims=claims({"kind": "beats", "algorithms": ["a"], "problems": ["p"]}),
        as_written={"e": [{"runs": "text"}]},
    )
    experiments = {
        "e": made_up_runs({"p": {"a": LOW, "b": HIGH}, "q": {"a": ZERO, "b": ZERO}}),
        "text": made_up_runs({"p": {"a": 10 * HIGH}, "q": {"a": HIGH}}, name="text"),
    }
    tables = decide(replication, experiments)
    assert tables["cells"]["reproduced_as_written"][0] == pytest.approx(550)
    findings = tables["claims"][["finding", "finding_as_written", "own_tables", "verdict"]]
    assert findings.values.tolist() == [["confirmed", "contradicted", "yes", "supported"]]
    # Of table 2, only b's zeros agree trivially under both readings.
    counts = ["nontrivial", "nontrivial_agree", "nontrivial_floor", "compared", "agree"]
    totals = tables["agreement"].query("table == 'all'").set_index("reading")[counts]
    assert totals.T.to_dict("list") == {
        "as run": [15, 15, 5, 20, 20],
        "as written": [15, 5, 5, 20, 10],
    }


@pytest.mark.parametrize(
    ("without", "held_out", "wins"),
    [([HIGH] * 4, 0, True), ([HIGH, LOW, HIGH, LOW], 10, False)],
)
def test_a_departure_must_win_on_the_half_held_out(spec, made_up_runs, without, held_out, wins):
    rows = "".join(f"1,{p},{a},{OF_LOW}\n" for p in "wxyz" for a in ("a", "untouched"))
    departure = {"written": "so", "run": "thus", "experiment": "e", "without": {"runs": "text"}}
    replication = spec({"summary": (SUMMARY + rows, {})}, departures={"d": departure})
    experiments = {
        "e": made_up_runs({p: {"a": LOW, "untouched": LOW} for p in "wxyz"}),
        "text": made_up_runs(
            {p: {"a": v} for p, v in zip("wxyz", without, strict=True)}, name="text"
        ),
    }
    row = decide(replication, experiments)["departures"].iloc[0]
    assert list(row[["chosen_on", "chosen_agree", "chosen_agree_without"]]) == ["w, y", 10, 0]
    assert list(row[["held_out", "held_out_agree_without", "wins"]]) == ["x, z", held_out, wins]

    departure["split"] = "algorithms"
    with pytest.raises(InputError, match=r"departure d: .* none can be held out"):
        decide(spec({"summary": (SUMMARY + rows, {})}, departures={"d": departure}), experiments)


@pytest.mark.parametrize("names", [{"p": "q", "q": "p"}, {"p": "q"}])
def test_an_overlay_can_exchange_problems(made_up_runs, names):
    runs = made_up_runs({"p": {"a": LOW}, "q": {"a": HIGH}})
    overlaid = select({"e": runs}, "e", Overlay(runs="e", problems=names))
    assert overlaid.matrix("p")["a"].mean() == pytest.approx(55)
    assert overlaid.matrix("q")["a"].mean() == pytest.approx(1.5 if "q" in names else 55)


RANKS = "table,problem,rank,algorithm,tie_star\n1,p,1,a,0\n1,p,2,b,0\n1,q,1,,0\n1,q,2,,0\n"
MARKS = "table,problem,algorithm,significant\n2,p,b,0\n2,p,c,1\n2,q,b,0\n2,q,c,0\n"
RATES = "table,problem,algorithm,success_percent\n1,p,a,80\n1,p,b,10\n"
STEPS = "table,problem,operation,mean_accepted_steps\n1,p,move,98\n1,p,shrink,2\n"
FILES = {
    "summary": {"summary": (f"{SUMMARY}1,p,a,{OF_LOW}\n1,p,b,{OF_HIGH}\n", {})},
    "ranking": {"ranking": (RANKS, {}), "wilcoxon": (MARKS, {"algorithm": "a"})},
    "success": {"success": (RATES, {"runs": 100})},
    "steps": {"steps": (STEPS, {"algorithm": "a", "steps": {"move": ["x", "y"], "shrink": ["z"]}})},
}
SHARE = {"kind": "step-share", "among": ["x", "y", "z"], "share": {"min": 0.01, "max": 0.05}}


@pytest.mark.parametrize(
    ("files", "check", "answer"),
    [
        ("summary", {"kind": "beats", "algorithms": ["a"]}, "yes"),
        ("summary", {"kind": "beats", "algorithms": ["b"]}, "no"),
        ("summary", {"kind": "beats", "algorithms": ["c"]}, "cannot tell"),  # c is not printed
        ("summary", {"kind": "beats", "algorithms": ["a"], "count": {"min": 1}}, "cannot tell"),
        ("summary", {"kind": "success-rate", "rate": {"min": 1}}, "cannot tell"),
        ("ranking", {"kind": "place", "algorithms": ["a"]}, "yes"),
        ("ranking", {"kind": "place", "algorithms": ["c"], "problems": ["p"]}, "no"),
        ("ranking", {"kind": "beats", "algorithms": ["a"], "rivals": ["c"]}, "partly"),
        ("ranking", {"kind": "beats", "algorithms": ["a"], "rivals": ["b"]}, "cannot tell"),
        ("success", {"kind": "more-successes", "algorithms": ["a"]}, "yes"),
        ("success", {"kind": "success-rate", "algorithms": ["b"], "rate": {"min": 0.5}}, "no"),
        ("steps", {**SHARE, "steps": ["z"], "problems": ["p"]}, "yes"),
        ("steps", {**SHARE, "steps": ["z"]}, "cannot tell"),  # q is not printed
        ("steps", {**SHARE, "steps": ["y"], "problems": ["p"]}, "cannot tell"),  # printed with x
    ],
)
def test_own_tables_ignore_our_runs(spec, made_up_runs, files, check, answer):
    ours = made_up_runs({p: {"a": HIGH, "b": LOW, "c": ZERO} for p in "pq"})
    table = own_tables(spec(FILES[files], claims=claims(check)), {"e": ours})
    assert table["own_tables"].item() == answer


def test_a_departure_needs_published_numbers():
    departures = {"budget-10000": {"experiment": "constrained-lagrangian"}}
    with pytest.raises(InputError, match=r"departures\.budget-10000: no published numbers"):
        load_study(THESIS, {"replication": {"departures": departures}})
