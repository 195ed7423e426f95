import os
import subprocess
import sys

import matplotlib
import pytest
import yaml

from detdfo.study.config import load_study
from detdfo.study.jobs.batch_job import compute_batch
from detdfo.study.jobs.collect import collect
from detdfo.study.planning.plan import Plan
from detdfo.study.store.results import load_results

# cocopp would otherwise try to download its list of archives as it is imported.
OFFLINE = """
import json, sys, urllib.request
def refuse(*args, **kwargs):
    raise OSError("offline")
urllib.request.urlretrieve = urllib.request.urlopen = refuse
"""


@pytest.fixture(scope="session")
def run_study():
    """Run a study with one experiment, `e`, in this process. Returns it and its results."""

    def run(folder, algorithms=None, own_problems=None, **experiment):
        experiment = {"algorithms": [*(algorithms or ())], "seeds": 1, "budget": 100} | experiment
        experiment["algorithms"] = experiment.pop("lineup", experiment["algorithms"])
        settings = {"output": str(folder), "algorithms": algorithms, "problems": own_problems}
        (folder / "study.yaml").write_text(
            yaml.safe_dump(settings | {"experiments": {"e": experiment}})
        )
        study = load_study(folder / "study.yaml")
        plan = Plan(study)
        for batch in plan.all_batches():
            compute_batch(batch.case, batch.seeds, batch.path, folder / "timing.json")
        collect(study, "e", plan.paths("e"), {})
        return study, load_results(study, "e")

    return run


@pytest.fixture
def offline(tmp_path):
    """Run a program that may not download, in a process of its own. Returns its last line."""
    fonts = {"MPLCONFIGDIR": matplotlib.get_cachedir()}  # or their list would be built again

    def run(program, *arguments):
        done = subprocess.run(
            [sys.executable, "-c", OFFLINE + program, *map(str, arguments)],
            cwd=tmp_path,
            env=os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache")} | fonts,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr[-3000:]
        return done.stdout.splitlines()[-1]

    return run
