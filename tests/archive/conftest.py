import shutil
from pathlib import Path

import pytest

from detdfo.cli import main

# The solver notes each run that it makes, so a test can count them without trusting the workflow.
FILES = {
    "solvers/search.py": """
from steps import SHRINK

def solve(fun, lower, upper, budget, rng):
    with open("calls.txt", "a") as calls:
        print("run", file=calls)
    width = upper - lower
    while True:
        fun(0.5 * (lower + upper) + width * rng.uniform(-0.5, 0.5, lower.size))
        width = width * SHRINK
""",
    "solvers/steps.py": "SHRINK = 0.999\n",
    "data/weights é.txt": "1 2\n",
    "notes.txt": "Nothing in the study names this file.\n",
    "shared.yaml": """
algorithms:
  mine: {function: "solvers/search.py:solve", files: ["data/weights é.txt"]}
  abc-10: {method: abc, options: {population: 10}}
""",
    "config/config.yaml": """
include: ../shared.yaml
output: out
experiments:
  demo:
    algorithms: [mine, abc, abc-10]
    problems: [rastrigin-2, griewank-2, tbt]
    seeds: 30
    budget: 100
figures: {}
tables:
  means: {kind: summary, experiment: demo, caption: Means.}
""",
}


@pytest.fixture(scope="session")
def call(command):
    """Run a command that must succeed, and give what it printed."""

    def succeed(folder, *words):
        status, output = command(folder, *words)
        assert status == 0, output
        return output

    return succeed


@pytest.fixture(scope="session")
def packed(tmp_path_factory, call):
    """A user's study, run and packed. Tests must not change it."""
    folder = tmp_path_factory.mktemp("study") / "My Thesis (é)"
    assert main(["init", str(folder)]) == 0
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    call(folder, "snakemake", "archive", "--cores", "2")
    assert (folder / "calls.txt").read_text().count("run") == 90
    return folder


@pytest.fixture
def clone(packed, tmp_path, monkeypatch):
    """The working folder: what git would keep of that study, so no raw runs and no logs."""
    ignored = shutil.ignore_patterns("runs", "logs", "archive", ".*", "calls.txt")
    monkeypatch.chdir(shutil.copytree(packed, tmp_path / "clone", ignore=ignored))
    return Path.cwd()
