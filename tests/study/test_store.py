"""Keys, batches and results."""

import ast
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import detdfo
from detdfo.errors import InputError
from detdfo.evaluation.scoring import curve_grid
from detdfo.study.jobs.collect import collect
from detdfo.study.store.batches import cover, read_batch
from detdfo.study.store.results import read_results, write_results

ROOT = Path(__file__).parents[2]


def keys(folder):
    return {names: case.key for names, case in folder.plan().experiments["demo"].items()}


def changed(before, after):
    return {names for names in before if before[names] != after[names]}


def test_a_cover_reuses_what_is_stored_and_is_stable():
    rng = np.random.default_rng(0)
    for _ in range(500):
        ends, size = rng.integers(1, 40, size=2).tolist(), int(rng.integers(1, 12))
        stored = [range(a, a + n) for a, n in rng.integers((0, 1), (40, 12), (rng.integers(6), 2))]
        blocks = cover(ends, stored, size)
        new = [block for block in blocks if block not in stored]
        lacking = set(range(max(ends))).difference(*stored)
        assert sorted(seed for block in new for seed in block) == sorted(lacking)
        assert set(range(max(ends))) <= set().union(*blocks)
        assert all(len(block) <= size for block in new)
        assert cover(ends, stored + new, size=1) == blocks


def test_a_new_algorithm_or_problem_needs_only_its_own_batches(finished):
    finished.edit_experiment(
        algorithms=["de", "mine", "abc"], problems=["pump", "rastrigin-2", "tbt"]
    )
    finished.edit(lambda study: study.update(seeds_per_job=3))
    missing = {str(batch.case) for batch in finished.plan().all_batches() if not batch.stored}
    assert missing == {"de on pump", "de on rastrigin-2", "de on tbt", "mine on tbt", "abc on tbt"}


def test_a_key_follows_the_users_code_and_data_but_not_comments(folder):
    model, data = folder.path / "config/model.py", folder.path / "config/data.csv"
    data.write_text("1")
    folder.edit(lambda study: study["algorithms"]["mine"].update(files=["data.csv"]))
    before = keys(folder)
    model.write_text("# a comment\r\n" + model.read_text())
    assert keys(folder) == before
    model.write_text(model.read_text().replace("2.6", "2.7"))
    assert changed(before, keys(folder)) == {("mine", "pump"), ("abc", "pump")}
    before = keys(folder)
    data.write_text("2")
    assert changed(before, keys(folder)) == {("mine", "pump"), ("mine", "rastrigin-2")}


@pytest.mark.parametrize("setting", [{"budget": 301}, {"target": 1e-7}, {"population": 11}])
def test_a_key_follows_the_settings(folder, setting):
    before = keys(folder)
    folder.edit_experiment(**setting)
    assert ("abc", "pump") in changed(before, keys(folder))


def test_a_key_follows_the_code_that_a_run_uses_and_no_other(folder, tmp_path):
    package = shutil.copytree(Path(detdfo.__file__).parent, tmp_path / "src/detdfo")
    folder.edit_experiment(algorithms=["abc", "de"], problems=["tbt", "rastrigin-2", "dpv1"])
    script = (
        f"import sys; sys.path.insert(0, {str(package.parent)!r})\n"
        "from detdfo.study.config import load_study; from detdfo.study.planning.plan import Plan\n"
        f"cases = Plan(load_study({str(folder.config)!r})).experiments['demo']\n"
        "print({names: case.key for names, case in cases.items()})"
    )

    def keys_after_editing(*modules):
        for module in modules:
            with package.parent.joinpath(*module.split(".")).with_suffix(".py").open("a") as file:
                file.write("EDITED = 1\n")
        return ast.literal_eval(subprocess.check_output([sys.executable, "-c", script], text=True))

    before = keys(folder)
    suite = package / "problems/engineering.py"
    heading = re.search(
        rf"def {detdfo.get_problem('tbt').objective.__name__}\(.*\n", suite.read_text()
    )
    suite.write_text(suite.read_text().replace(heading[0], f"{heading[0]}    x = x + 1\n"))
    unrelated = ("detdfo.problems.gavana", "detdfo.native.cache", "detdfo.text.numbers")
    after = keys_after_editing("detdfo.optimizers.baselines.de", *unrelated)
    assert changed(before, after) == set(before) - {("abc", "rastrigin-2"), ("abc", "dpv1")}
    assert changed(after, keys_after_editing("detdfo.evaluation.penalty")) == set(before)


@pytest.mark.parametrize("damage", ["flipped bit", "another case", "other seeds"])
def test_a_wrong_batch_is_refused_by_name_and_then_planned_again(finished, damage):
    path, other, *_ = finished.batches()
    if damage == "flipped bit":
        content = bytearray(path.read_bytes())
        content[100] ^= 1
        path.write_bytes(content)
    elif damage == "another case":
        shutil.copy(other, path)
    else:
        path = path.rename(path.with_name("0-9.npz"))
    with pytest.raises(InputError, match=re.escape(f"{path} is damaged")):
        read_batch(path)
    assert sum(not batch.stored for batch in finished.plan().all_batches()) == 1


@pytest.mark.parametrize("name", ["runs.csv", "curves.csv", "designs.csv", "experiment.json"])
@pytest.mark.parametrize(
    "cut", [lambda text: text[:-5], lambda text: text[: text.rindex("\n", 0, -1) + 1]]
)
def test_results_that_are_cut_short_are_refused(finished, name, cut):
    path = finished.results / name
    path.write_text(cut(path.read_text()))
    with pytest.raises(InputError, match=re.escape(str(path))):
        read_results(finished.results)


def test_results_survive_a_round_trip(original, tmp_path):
    write_results(tmp_path, read_results(original.results))
    for name in ("runs.csv", "curves.csv", "designs.csv"):
        assert (tmp_path / name).read_bytes() == (original.results / name).read_bytes()


def test_results_agree_with_the_raw_runs(original):
    results = read_results(original.results)
    for (algorithm, problem), (batch,) in original.plan().batches("demo").items():
        raw = np.load(batch.path)["runs"]
        mine = f"algorithm == {algorithm!r} and problem == {problem!r}"
        runs, curve = results.runs.query(mine), results.curves.query(mine)
        assert runs.best.tolist() == raw["best"].tolist()
        assert curve.evaluations.tolist() == curve_grid(300).tolist()
        feasible = results.runs.query("problem == @problem and violation <= 1e-6")
        reference = 0 if problem == "rastrigin-2" else feasible.best.min()
        assert results.designs.set_index("problem").best[problem] == feasible.best.min()
        for point, values in zip(curve.itertuples(), raw["curve"].T, strict=True):
            found = values[np.isfinite(values)] - reference
            expected = (found.mean(), np.median(found)) if found.size else (np.nan, np.nan)
            assert (point.mean, point.median) == pytest.approx(expected, rel=1e-5, nan_ok=True)
            assert point.feasible == found.size / 4
        reached = (runs.best <= 0.1) & (problem == "rastrigin-2")
        assert runs["evals_to_1e-01"].notna().tolist() == reached.tolist()


@pytest.mark.parametrize("name", ["NA", "007", 'a_b&c%,"<b>'])
def test_a_name_comes_back_as_typed(finished, name):
    finished.edit(lambda study: study["algorithms"].update({name: {"method": "abc"}}))
    finished.edit_experiment(algorithms=[name])
    plan = finished.plan()
    paths = {names: [b.path for b in bs] for names, bs in plan.batches("demo").items()}
    collect(plan.study, "demo", paths, {})
    results = read_results(finished.results)
    for names in (results.algorithms, results.runs.algorithm, results.curves.algorithm):
        assert set(names) == {name}


def test_the_examples_of_the_formats_page_run(finished, monkeypatch):
    monkeypatch.chdir(finished.path / "out")
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/formats.md").read_text(), re.DOTALL)
    names = {}
    exec("\n".join(blocks), names)
    assert len(names["runs"]) == 16
    assert names["records"]["seed"].tolist() == [0, 1, 2, 3]
