"""Every run of an experiment in full, whether it was made here or imported."""

from pathlib import Path

import numpy as np

from detdfo.errors import InputError
from detdfo.evaluation.scoring import FEASIBLE, curve_grid
from detdfo.study.config.model import Study
from detdfo.study.store.batches import read_batches
from detdfo.study.store.imported.matching import Imported, import_runs

BatchesByCase = dict[tuple[str, str], list[Path]]  # by (algorithm, problem)
RunsByCase = dict[tuple[str, str], np.ndarray]  # the same, with each case's runs in seed order


def imports(study: Study, name: str) -> dict[str, Imported]:
    found = {}
    for algorithm in study.imported(name):
        with study.source.blame("algorithms", algorithm, "runs"):
            found[algorithm] = import_runs(study, name, algorithm)
    return found


def check_imports(study: Study, name: str) -> None:
    imports(study, name)


def gather(
    study: Study, name: str, batches: BatchesByCase, imported: dict[str, Imported]
) -> RunsByCase:
    experiment = study.experiments[name]
    return {
        (algorithm, problem): imported[algorithm].cases[problem]
        if algorithm in imported
        else _read_case(batches[algorithm, problem], experiment.seeds)
        for algorithm in experiment.algorithms
        for problem in experiment.problems
    }


def progress(run: np.void, budget: int) -> tuple[np.ndarray, np.ndarray]:
    """The evaluation counts at which a run's best feasible value is known, and those values."""
    grid = curve_grid(budget)
    known = (grid < run["evaluations"]) & ~np.isnan(run["curve"])
    final = run["best"] if run["violation"] <= FEASIBLE else np.inf
    return np.append(grid[known], run["evaluations"]), np.append(run["curve"][known], final)


def _read_case(paths: list[Path], seeds: int) -> np.ndarray:
    runs = read_batches(paths)
    found, first = np.unique(runs["seed"], return_index=True)  # stored blocks may overlap
    if found[:seeds].tolist() != list(range(seeds)):
        raise InputError(f"{paths[0].parent} lacks some of the seeds 0 to {seeds - 1}")
    return runs[first[:seeds]]
