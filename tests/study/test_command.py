import json
import shutil

import pytest

import detdfo
from detdfo.cli import main
from detdfo.study.config import load_study


def test_run_agrees_with_the_library(capsys):
    arguments = ["ABC", "rosenbrock", "--seed", "3", "--budget", "2e3", "--option", "population=12"]
    assert main(["run", *arguments]) == 0
    row = json.loads(capsys.readouterr().out)
    problem = detdfo.get_problem("rosenbrock")
    result = detdfo.minimize(
        problem, method="abc", max_evals=2000, rng=3, options={"population": 12}
    )
    assert (row["best"], row["x"], row["evaluations"]) == (result.fun, result.x.tolist(), 2000)


def test_run_takes_the_studys_constants(tmp_path, capsys):
    (tmp_path / "study.yaml").write_text("constants: scaled")
    run = ["run", "abc", "dpv1", "--budget", "2e3"]
    scaled = (["--configfile", str(tmp_path / "study.yaml")], ["--option", "constants=scaled"])
    assert [main([*run, *more]) for more in ([], *scaled)] == [0, 0, 0]
    thesis, from_study, from_option = capsys.readouterr().out.splitlines()
    assert thesis != from_study == from_option


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run abd tbt", "Did you mean 'abc'"),
        ("run abc tbt --seed -1", "--seed must be 0 or more"),
        ("run abc tbt --budget 0", "budget must be from 1"),
        ("run abc tbt --option population", "KEY=VALUE"),
        ("run abc tbt --option populaton=9", "Did you mean 'population'"),
        ("run abc tbt --experiment avdm", "Did you mean 'advm'"),
        ("run abc tbt --experiment advm", "experiment advm has no tbt"),
        ("run abc tbt --experiment constrained --budget 9", "give those or it"),
        ("run abc tbt --configfile gone.yaml", "cannot read the config file gone.yaml"),
    ],
)
def test_bad_arguments_get_a_message(capsys, arguments, message):
    assert main(arguments.split()) == 2
    assert message in capsys.readouterr().err


def test_list_names_every_method_and_problem(capsys):
    assert main(["list"]) == 0
    listed = {line.split()[0] for line in capsys.readouterr().out.splitlines() if line}
    assert listed == {"METHOD", "PROBLEM", *detdfo.list_methods(), *detdfo.list_problems()}


def test_init_gives_the_example_or_the_thesis(tmp_path):
    assert main(["init", str(tmp_path / "own")]) == 0
    assert main(["init", str(tmp_path / "thesis"), "--thesis"]) == 0
    own, thesis = (load_study(tmp_path / name / "config/config.yaml") for name in ("own", "thesis"))
    assert (list(own.experiments), own.replication) == (["demo"], None)
    assert "3.2" in thesis.figures
    assert all(file.is_relative_to(tmp_path) for file in thesis.replication.files())


def test_a_deleted_article_is_told_from_an_output(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["init", ".", "--thesis"]) == 0
    shutil.rmtree("manuscript")
    assert main(["verify"]) == 2
    assert "`git restore manuscript/article.md.j2`" in capsys.readouterr().err


def test_init_overwrites_nothing(tmp_path, capsys):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/solver.py").write_text("mine")
    assert main(["init", str(tmp_path)]) == 2
    assert "solver.py exists" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.rglob("*") if path.is_file()] == ["mine"]
