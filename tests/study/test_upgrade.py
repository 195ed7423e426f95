"""What earlier releases wrote, rules included, under today's code. See releases/make.sh."""

import ast
import json
import os
import shutil
import tarfile
from pathlib import Path

import pandas as pd
import pytest
import yaml

from detdfo.study.config import load_study
from detdfo.study.planning import first_release
from detdfo.study.planning.plan import Plan
from detdfo.study.planning.stored_results import results_are_current
from detdfo.study.store import batches, results

RELEASES = Path(__file__).with_name("releases")
KEPT = sorted(path.name.removesuffix(".tar.gz") for path in RELEASES.glob("[af]*.tar.gz"))


@pytest.fixture
def unpack(folder, tmp_path):
    def unpacked(name):
        with tarfile.open(RELEASES / f"{name}.tar.gz") as archive:
            archive.extractall(tmp_path / name, filter="data")
        (folder.path,) = (tmp_path / name).iterdir()
        os.chdir(folder.path)
        return folder

    return unpacked


def is_current():
    return results_are_current(Plan(load_study("config/config.yaml")), "demo")


def test_every_format_has_its_fixtures():
    formats = range(1, max(results.FORMAT, batches.FORMAT) + 1)
    assert [f"{kind}-{n}" for kind in ("archive", "folder") for n in formats] == KEPT


@pytest.mark.parametrize("name", KEPT)
def test_tables_are_rebuilt_with_no_run_and_no_row_changed(unpack, name):
    study, table = unpack(name), "out/tables/table-means.csv"
    stored, rows = study.result_bytes(), pd.read_csv(table)
    release = results.read_results(study.results).release
    Path(table).unlink()
    arguments = ["--configfile", "package.yaml"] if name.startswith("archive") else []
    output = study.snakemake("tables", *arguments, cores=1)
    assert not Path("calls.txt").exists() and "run_batch" not in output
    assert study.result_bytes() == stored
    pd.testing.assert_frame_equal(pd.read_csv(table)[rows.columns], rows)
    if release == "1.0.0":
        assert "Using the stored results of demo, made by detdfo 1.0.0" in output
    runs = [batches.read_batch(path) for path in study.batches()]
    assert sorted(best for batch in runs for best in batch["best"]) == sorted(study.runs().best)
    assert {status for batch in runs for status in batch["status"]} == {"ok"}


@pytest.mark.parametrize("name", ["folder-1", "folder-2", "folder-2 with copied rules"])
def test_the_default_target_says_why_it_repeats_and_every_target_still_works(unpack, name):
    study = unpack(name.split()[0])
    if "copied" in name:  # as in the archive of a study that was run in the checkout
        with tarfile.open(RELEASES / "rules-2.tar.gz") as archive:
            archive.extractall(filter="data")
    before = study.runs()
    output = study.snakemake("results", cores=1)
    assert "24, of which 24 are repeated" in output
    assert ("24 because detdfo 1.0.0 made them" in output) == (name == "folder-1")
    assert "the settings of" not in output
    assert study.runs().best.tolist() == before.best.tolist()
    study.snakemake("archive", cores=1)
    assert Path("out/archive/replication-package.tar.gz").exists()
    assert "Nothing to be done" in study.snakemake()
    study.edit(lambda settings: settings["tables"]["means"].update(caption="Other words."))
    assert "Made 1 table." in study.snakemake("tables", "figures")


def test_a_killed_rule_of_the_users_is_made_again_under_an_earlier_profile(unpack):
    study = unpack("folder-2")
    with Path("Snakefile").open("a") as snakefile:
        snakefile.write(
            "rule mine:\n"
            "    output: 'mine.txt'\n"
            "    shell: 'echo half > {output}; test -e calm || kill -9 $PPID'\n"
        )
    study.snakemake("mine.txt", succeeds=False)
    Path("calm").touch()
    output = study.snakemake("mine.txt")
    assert "Nothing to be done" not in output and "Replace profiles/default/config.yaml" in output


def test_default_exhibits_from_before_instances_were_pooled_are_still_targets(folder, unpack):
    def with_13_instances(study):
        problems = [f"sphere-2-shifted-i{instance}" for instance in range(1, 14)]
        demo = {"algorithms": ["abc", "de"], "problems": problems, "seeds": 2, "budget": 20}
        study.config.write_text(yaml.safe_dump({"output": "out", "experiments": {"demo": demo}}))
        return study

    names = ("mean-ranks", "convergence-2", "distribution-1")
    former = [f"out/figures/figure-demo-{name}.pdf" for name in names]
    with_13_instances(folder).snakemake(*former, cores=1)
    planned = folder.snakemake("figures", "--dry-run", "--forcerun", "draw_figure")
    assert "figure demo-convergence\n" in planned and "convergence-2" not in planned
    planned = with_13_instances(unpack("folder-1")).snakemake("figures", "--dry-run")
    assert all(f"figure demo-{name}\n" in planned for name in names)


@pytest.mark.parametrize(
    ("file", "old", "new", "stands"),
    [
        ("config.yaml", "Small ABC", "Relabelled", True),
        ("config.yaml", "first described", "now described", True),
        ("solver.py", "# Pythons", "# Some", True),
        ("config.yaml", "sigma: 0.2", "sigma: 0.1", False),
        ("config.yaml", "seeds: 4", "seeds: 3", False),
        ("helper.py", "0.99", "0.98", False),
        ("centre.txt", "0.3", "0.4", False),
    ],
)
@pytest.mark.parametrize("name", [name for name in KEPT if name.startswith("folder")])
def test_old_results_stand_until_an_edit_could_change_them(unpack, name, file, old, new, stands):
    path = unpack(name).path / "config" / file
    path.write_text(path.read_text().replace(old, new))
    assert is_current() == stands
    loaded = results.load_results(load_study("config/config.yaml"), "demo")
    assert (loaded.algorithms["small"].label == "Relabelled") == (new == "Relabelled")


@pytest.mark.parametrize("in_fields", [False, True])
def test_format_1_is_recognised_whichever_python_hashed_it(in_fields):
    written = """f"{d['a']}\"""" if in_fields else """f'{d['a']}'"""  # by 3.11, and by 3.13
    assert first_release._requoting(in_fields=in_fields)(ast.parse("""f'{d["a"]}'""")) == written


def test_stored_runs_of_a_wrong_cec_function_get_a_warning_until_they_are_repeated(folder):
    problems = ["cec2022-f3-n10", "cec2022-f4-n10"]
    folder.edit_experiment(algorithms=["de"], problems=problems, seeds=2, budget=60)
    table, warning = folder.path / "out/tables/table-means.tex", "runs on cec2022-f3-n10 used"
    assert warning not in folder.snakemake("tables") + table.read_text()

    header = json.loads((folder.results / "experiment.json").read_text())
    del header["corrections"]  # as in the results of detdfo 1.1, of which a clone has no batches
    (folder.results / "experiment.json").write_text(json.dumps(header))
    shutil.rmtree(folder.path / "out/results/runs")
    assert warning in folder.snakemake("tables")
    assert warning in table.read_text()
    assert warning not in folder.snakemake("results", "tables") + table.read_text()
