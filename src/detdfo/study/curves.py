"""The progress of every run, for analyses of one's own."""

from pathlib import Path

import pandas as pd

from detdfo.errors import unknown
from detdfo.study.config.model import load_study
from detdfo.study.planning.plan import Plan
from detdfo.study.store.results import negated
from detdfo.study.store.runs import gather, imports, progress


def load_curves(config: str | Path, experiment: str) -> pd.DataFrame:
    """Read the progress of every run of an experiment, for an analysis of your own.

    It needs the run files under `results/runs/`, which a fresh clone does not have.

    Parameters
    ----------
    config : str or path
        The study's config file.
    experiment : str
        The experiment's name.

    Returns
    -------
    pandas.DataFrame
        The columns `algorithm`, `problem`, `seed`, `status`, `evaluations` and `best`. A run has
        ten rows for each tenfold increase in its evaluations, and one for its end. `best` is the
        best feasible value so far. Until there is one it is inf, or −inf for a maximised problem.

    Examples
    --------
    In the folder of a study whose experiment `demo` has run:

    >>> from detdfo.study.curves import load_curves
    >>> curves = load_curves("config/config.yaml", "demo")
    >>> list(curves.columns)
    ['algorithm', 'problem', 'seed', 'status', 'evaluations', 'best']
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
