import os
import shutil
import subprocess
import sys
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
import yaml

from detdfo.cli import main
from detdfo.study.config import load_study
from detdfo.study.jobs.workers import Pool
from detdfo.study.planning.plan import Plan
from detdfo.study.store.batches import timing_file
from detdfo.workflow.internals import Invocation, Job
from detdfo.workflow.pipeline import Pipeline

# It notes each run that it makes, so a test can count them without trusting the pipeline.
SOLVER = """
import os, pathlib, time
import numpy as np
from helper import SHRINK

def solve(fun, lower, upper, budget, rng, sigma=0.3):
    seed = rng.bit_generator.seed_seq.entropy
    with open("calls.txt", "a") as calls:
        print(seed, os.getppid(), os.getpid(), file=calls)
    if pathlib.Path(f"raise-{seed}").exists():
        raise ZeroDivisionError("as asked")
    while pathlib.Path(f"hang-{seed}").exists():
        time.sleep(0.05)
    x = rng.uniform(lower, upper)
    while True:
        fun(x + sigma * np.random.standard_normal(x.size))
        sigma *= SHRINK
"""
MODEL = """
def cost(x):
    return (x[0] - 0.3) ** 2 + (x[1] - 2.6) ** 2

def limit(x):
    return 0.5 - x[0]
"""


def small_study():
    return {
        "output": "out",
        "algorithms": {"mine": {"function": "solver.py:solve"}},
        "problems": {
            "pump": {
                "function": "model.py:cost",
                "bounds": [[0, 1], [1, 5]],
                "constraints": "model.py:limit",
                "integrality": [False, True],
            }
        },
        "experiments": {
            "demo": {
                "algorithms": ["mine", "abc"],
                "problems": ["pump", "rastrigin-2"],
                "seeds": 4,
                "budget": 300,
                "target": 1e-8,
            }
        },
        "figures": {"curves": {"kind": "convergence", "experiment": "demo"}},
        "tables": {"means": {"kind": "summary", "experiment": "demo", "caption": "Means."}},
    }


@dataclass
class Folder:
    """A study's folder, as `detdfo init` makes it."""

    path: Path
    command: Callable

    @property
    def config(self):
        return self.path / "config/config.yaml"

    @property
    def results(self):
        return self.path / "out/results/demo"

    def edit(self, change):
        settings = yaml.safe_load(self.config.read_text())
        change(settings)
        self.config.write_text(yaml.safe_dump(settings, sort_keys=False))

    def edit_experiment(self, **keys):
        self.edit(lambda settings: settings["experiments"]["demo"].update(keys))

    def plan(self):
        """As from within the folder, where the test then stays."""
        os.chdir(self.path)
        return Plan(load_study(self.config, {"output": str(self.path / "out")}))

    def snakemake(self, *arguments, cores=2, succeeds=True, **options):
        words = ("snakemake", *arguments, "--cores", str(cores))
        status, output = self.command(self.path, *words, **options)
        assert (status == 0) == succeeds, output
        return output

    def start(self, *arguments, **options):
        """Snakemake as a user starts it, with workers that are new processes too."""
        words = [sys.executable, "-m", "snakemake", *arguments]
        return subprocess.Popen(words, cwd=self.path, **options)

    def take_calls(self):
        """The seeds that the user's solver has run since this was last asked."""
        path = self.path / "calls.txt"
        lines = path.read_text().splitlines() if path.exists() else []
        path.unlink(missing_ok=True)
        return sorted(int(line.split()[0]) for line in lines)

    def runs(self):
        return pd.read_csv(self.results / "runs.csv")

    def result_bytes(self):
        return {path.name: path.read_bytes() for path in self.results.iterdir()}

    def batches(self):
        return sorted(self.path.glob("out/results/runs/**/*.npz"))


def make_folder(path, command):
    assert main(["init", str(path)]) == 0
    folder = Folder(path, command)
    folder.config.write_text(yaml.safe_dump(small_study(), sort_keys=False))
    for name, text in {"solver": SOLVER, "model": MODEL, "helper": "SHRINK = 0.99\n"}.items():
        (path / f"config/{name}.py").write_text(text)
    return folder


@pytest.fixture(autouse=True)
def restored_working_folder(monkeypatch):
    monkeypatch.chdir(Path.cwd())


@pytest.fixture
def folder(tmp_path, command):
    """The small study, not yet run."""
    return make_folder(tmp_path / "My Thesis (é)", command)


@pytest.fixture(scope="session")
def original(tmp_path_factory, command):
    """The small study, run to the end. Tests must not change it."""
    folder = make_folder(tmp_path_factory.mktemp("study") / "My Thesis (é)", command)
    assert folder.start("--cores", "2").wait() == 0
    assert folder.take_calls() == [0, 0, 1, 1, 2, 2, 3, 3]
    return folder


@pytest.fixture
def finished(original, tmp_path):
    """A copy of it."""
    return Folder(shutil.copytree(original.path, tmp_path / "copy"), original.command)


class Bench:
    """A study that takes the rules' steps without Snakemake, and so builds in a moment."""

    def __init__(self, path, pool, site):
        self.path, self.pool, self.site = path, pool, site
        self.said, self.made = "", []

    def write(self, files):
        for name, text in files.items():
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).write_text(textwrap.dedent(text))

    def declare(self, algorithms, problems, **experiment):
        """Each is a built-in's name or a function's place. A problem has one variable."""

        def name(entry):
            return Path(entry).parent.name or entry.partition(".")[0] if ":" in entry else entry

        study = {
            "output": "out",
            "algorithms": {name(a): {"function": a} for a in algorithms if ":" in a},
            "problems": {
                name(p): {"function": p, "bounds": [[0, 1]]} for p in problems if ":" in p
            },
            "experiments": {
                "e": {
                    "algorithms": [*map(name, algorithms)],
                    "problems": [*map(name, problems)],
                    **{"seeds": 2, "budget": 5, **experiment},
                }
            },
            "figures": {},
            "tables": {},
        }
        self.write({"study.yaml": yaml.safe_dump(study, sort_keys=False)})

    def pipeline(self, **overrides):
        os.chdir(self.path)
        self.said, self.made = "", []
        pipeline = Pipeline(load_study("study.yaml", overrides), self._say)
        pipeline.jobs.pool = self.pool
        self.pool.call("os:chdir", self.path, log=self.site.parent / "log")
        pipeline.before_planning(Invocation())
        return pipeline

    def build(self, *, everything=True, **overrides):
        """As the target `results` does or, without `everything`, as `tables` does."""
        pipeline = self.pipeline(**overrides)
        if everything:
            pipeline.inputs.missing_batches({})
        collect = Job("collect_runs", {"experiment": "e"}, ())
        if pipeline.is_stale(collect):
            paths = pipeline.inputs.of_results(collect.wildcards)
            pipeline.after_planning([Job("run_batch", {}, (str(path),)) for path in paths], [])
            for path in paths:
                self.made.append(str(pipeline.plan.case(path.parent.name)))
                pipeline.jobs.run_batch(path, timing_file(path).with_suffix(".log"))
            pipeline.jobs.collect("e", pipeline.study.output / "logs/e.log")
            pipeline.on_job_finished(collect)
        return pd.read_csv(pipeline.study.output / "results/e/runs.csv")

    def snakemake(self, *, everything, seeds_per_job):
        if not (self.path / "Snakefile").exists():
            assert main(["init", str(self.path)]) == 0
        table = "tables={t: {kind: summary, experiment: e, caption: T.}}"
        config = ["--config", "study=study.yaml", f"seeds_per_job={seeds_per_job}", table]
        target = "results" if everything else "tables"
        assert Folder(self.path, None).start(target, *config, "--cores", "1").wait() == 0

    def bests(self):
        """The best value on each problem."""
        return self.build().groupby("problem", sort=False).best.min().to_dict()

    def _say(self, message):
        self.said += f"{message}\n"


@pytest.fixture(scope="session")
def warm_pool(tmp_path_factory):
    """A worker for all tests, and a folder on its PYTHONPATH."""
    site, pool = tmp_path_factory.mktemp("worker") / "site", Pool()
    site.mkdir()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(site))
        pool.call("os:getpid", log=site.parent / "log")
    yield pool, site
    pool.close()


@pytest.fixture
def bench(warm_pool, tmp_path, monkeypatch):
    pool, site = warm_pool
    monkeypatch.setenv("PYTHONPATH", str(site))
    monkeypatch.syspath_prepend(site)
    bench = Bench(tmp_path / "study", pool, site)
    bench.write({"once.py": "def solve(fun, lower, upper, budget, rng):\n    fun(lower)\n"})
    yield bench
    shutil.rmtree(site)
    site.mkdir()
