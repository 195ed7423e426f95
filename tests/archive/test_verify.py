import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from detdfo.study.config import load_study
from detdfo.study.jobs.collect import collect
from detdfo.study.planning.plan import Plan
from detdfo.study.store.batches import read_batch, write_batch
from detdfo.study.store.results import read_results, write_results
from detdfo.verification.compare import PairedRuns
from detdfo.verification.verdict import Agreement, CaseName, judge

RESULTS = Path("out/results/demo")


@pytest.fixture
def verify(clone, command):
    def agreement(*arguments):
        status, output = command(clone, "detdfo", "verify", "--cores", "1", *arguments)
        *cases, _, word = output.splitlines()
        return status, word, cases

    return agreement


@pytest.fixture
def store_changed(packed, clone, tmp_path):
    """Store results collected from changed raw runs, so that their files agree with each other."""

    def store(change, where):
        plan = Plan(load_study("config/config.yaml", {"output": str(packed / "out")}))
        paths = {}
        for names, (batch,) in plan.batches("demo").items():
            runs = read_batch(batch.path)
            if where(*names):
                change(runs)
            paths[names] = [tmp_path / batch.case.key / batch.path.name]
            write_batch(paths[names][0], {}, runs)
        collect(load_study("config/config.yaml"), "demo", paths, {})

    return store


def scale(factor, seeds=slice(None)):
    def change(runs):
        runs["best"][seeds] *= factor
        runs["curve"][seeds] *= factor

    return change


def other_paths(runs):
    """Each seed gets another's run: the same distribution, and no run the same."""
    seeds = runs["seed"].copy()
    runs[:] = np.roll(runs, 1)
    runs["seed"] = seeds


def test_a_fresh_clone_is_identical_by_sample_and_in_full(verify, clone):
    before = {path: path.read_bytes() for path in clone.glob("out/**/*.*")}
    assert verify() == (0, "identical", [])
    assert Path("calls.txt").read_text().count("run") == 3
    assert verify("--all", "--exact") == (0, "identical", [])
    assert Path("calls.txt").read_text().count("run") == 3 + 90
    assert {path: path.read_bytes() for path in clone.glob("out/**/*.*")} == before


def test_another_platform_is_equivalent(verify, store_changed):
    store_changed(other_paths, lambda algorithm, problem: problem == "griewank-2")
    status, word, cases = verify()
    assert (status, word, len(cases)) == (0, "statistically equivalent", 3)
    assert all("on griewank-2" in case and "30 of 30 runs differ" in case for case in cases)
    assert verify("--exact")[:2] == (1, "statistically equivalent")


def test_a_shift_far_below_the_spread_is_different(verify, store_changed):
    store_changed(
        scale(0.9999), lambda algorithm, problem: algorithm == "mine" and problem != "tbt"
    )
    status, word, cases = verify()
    assert (status, word, len(cases)) == (1, "different", 2)
    assert cases[0].startswith("demo: mine on rastrigin-2: different")
    assert all("lower in 30 runs and higher in 0" in case for case in cases)


def test_one_forged_run_is_different_when_all_are_replayed(verify, store_changed):
    store_changed(scale(0.9, seeds=7), lambda *names: names == ("abc", "rastrigin-2"))
    status, word, (case,) = verify("--all")
    assert (status, word) == (1, "different")
    assert "abc on rastrigin-2" in case and "(seed 7)" in case


@pytest.mark.parametrize(
    ("column", "value", "reason"),
    [
        ("best", 1e-3, "contradicts curves"),
        ("seed", 0, "each seed"),
        ("evaluations", 101, "budget"),
    ],
)
def test_an_edited_row_is_different_whatever_the_sample(verify, column, value, reason):
    results = read_results(RESULTS)
    runs = results.runs.copy()
    runs.loc[5, column] = value
    write_results(RESULTS, replace(results, runs=runs))
    status, word, (case,) = verify()
    assert (status, word) == (1, "different")
    assert case.startswith("demo: mine on rastrigin-2") and reason in case


def test_a_changed_solver_is_different(verify):
    Path("solvers/steps.py").write_text("SHRINK = 0.5\n")
    status, word, cases = verify()
    assert (status, word) == (1, "different")
    assert cases and all(case.startswith("demo: mine on") for case in cases)


@pytest.mark.parametrize(
    ("arguments", "edit", "message"),
    [
        (["--experiment", "dmeo"], None, "Did you mean 'demo'"),
        (["--sample", "0"], None, "--sample must be 1 or more"),
        (["--output", "nowhere"], None, "is missing"),
        ([], ("config/config.yaml", "budget: 100", "budget: 200"), "other budget"),
        ([], (RESULTS / "runs.csv", ",100,", ",many,"), "text for a number"),
        ([], ("solvers/steps.py", "0.999", "None"), "mine on .* raised TypeError"),
    ],
)
def test_what_cannot_be_verified_is_an_error(clone, command, arguments, edit, message):
    if edit:
        Path(edit[0]).write_text(Path(edit[0]).read_text().replace(*edit[1:]))
    status, output = command(clone, "detdfo", "verify", "--cores", "1", *arguments)
    assert status == 2 and re.search(message, output)


def answer_for(*cases):
    """The worst answer for cases given as (stored, replayed) values."""
    pairs = {
        CaseName("e", "a", str(number)): PairedRuns(
            *(pd.DataFrame({"best": side}) for side in case)
        )
        for number, case in enumerate(cases)
    }
    return max(judgement.agreement for judgement in judge(pairs).values())


def test_rounding_is_equivalent_even_if_it_is_all_one_way():
    values = np.array([1.0, 3e-300, np.inf])
    assert answer_for((values, values)) == Agreement.IDENTICAL
    assert answer_for((values, np.nextafter(values, np.inf))) == Agreement.STATISTICALLY_EQUIVALENT


def test_too_few_seeds_do_not_pass_for_lack_of_power():
    assert answer_for(([1.0, 2.0, 3.0], [1.5, 1.7, 3.1])) == Agreement.DIFFERENT


@pytest.mark.parametrize("change", [lambda v: v - 0.01, lambda v: v * 0.99])
def test_a_constant_change_of_a_few_runs_is_different(change):
    replayed = np.random.default_rng(0).lognormal(size=30)
    stored = np.concatenate([change(replayed[:3]), replayed[3:]])
    assert answer_for((stored, replayed)) == Agreement.DIFFERENT


def test_false_alarms_are_rare_and_a_shift_of_new_paths_is_found():
    rng = np.random.default_rng(1)

    def share_different(shift, trials):
        studies = rng.normal(size=(trials, 10, 2, 30))
        studies[:, 0, 0] += shift
        return np.mean([answer_for(*cases) == Agreement.DIFFERENT for cases in studies])

    assert share_different(0, 100) <= 0.03
    assert share_different(1.5, 40) >= 0.9
    assert share_different(0.5, 40) < 0.5  # the limit that docs/reproducing.md states
