"""The progress of every run, for analyses of one's own."""

from pathlib import Path

import pandas as pd

from detdfo.errors import unknown
from detdfo.study.config.model import load_study
from detdfo.study.planning.plan import Plan
from detdfo.study.store.results import negated
from detdfo.study.store.runs import gather, imports, progress


def load_curves(config: str | Path, experiment: str) -> pd.DataFrame:
    """Every run's progress: `algorithm`, `problem`, `seed`, `status`, `evaluations` and `best`.

    `best` is the best feasible value so far, or inf if there is none (−inf if it is maximised).
    It is read from the raw batches of the study in this config file, ten times a decade and at the
    end of the run.
    """
    study = load_study(config)
    if experiment not in study.experiments:
        raise unknown("experiment", experiment, study.experiments)
    cases = gather(study, experiment, Plan(study).paths(experiment), imports(study, experiment))
    budgets = {p: study.budget(experiment, p) for p in study.experiments[experiment].problems}
    rows = [
        (algorithm, problem, run["seed"], str(run["status"]), *progress(run, budgets[problem]))
        for (algorithm, problem), runs in cases.items()
        for run in runs[runs["evaluations"] > 0]
    ]
    steps = {"evaluations": int, "best": float}
    table = pd.DataFrame(rows, columns=["algorithm", "problem", "seed", "status", *steps])
    table = table.explode([*steps], ignore_index=True).astype(steps)
    return negated(table, [name for name, problem in study.problems.items() if problem.maximize])
