import numpy as np
import pandas as pd
import pytest

from detdfo.optimizers.registry import METHODS
from detdfo.study.config import Study
from detdfo.study.config.defaults import default_figures
from detdfo.study.store.results import AlgorithmInfo, ProblemInfo, Results, write_results

GRID = np.array([1, 3, 10, 30, 100])
ACCURACY, COLUMN = 0.1, "evals_to_1e-01"


def _info(name):
    method = METHODS.get(name)
    return AlgorithmInfo(method.label, name, method.stand_in) if method else AlgorithmInfo(name)


def _rows(algorithm, problem, bests, reference, known):
    """Runs that close in on their `bests` (+inf: infeasible), and their mean curve."""
    cell = {"algorithm": algorithm, "problem": problem}
    feasible = np.isfinite(bests)
    solved = known & (bests - reference <= ACCURACY) if feasible.any() else feasible
    runs = {
        "seed": range(len(bests)),
        "best": np.where(feasible, bests, 0),
        "violation": np.where(feasible, 0.0, 1.0),
        "evaluations": GRID[-1],
        COLUMN: np.where(solved, 30, np.nan),
    }
    gap = (bests[feasible].mean() - reference if feasible.any() else np.nan) + (GRID[-1] / GRID - 1)
    curve = {"evaluations": GRID, "mean": gap, "median": gap, "feasible": feasible.mean()}
    return pd.DataFrame(cell | runs), pd.DataFrame(cell | curve)


@pytest.fixture
def made_up(tmp_path):
    """Builds a study with stored results, from {problem: {algorithm: each run's best value}}."""

    def build(bests, figures=None, *, optimum=0.0, target=None, toy=False):
        algorithms = list(next(iter(bests.values())))
        rows = []
        for problem, cells in bests.items():
            found = np.min(list(cells.values()))
            reference = found if optimum is None else optimum
            rows += [
                _rows(name, problem, np.array(values, float), reference, optimum is not None)
                for name, values in cells.items()
            ]
        runs, curves = (pd.concat(tables, ignore_index=True) for tables in zip(*rows, strict=True))
        size = {"seeds": len(rows[0][0]), "budget": int(GRID[-1]), "target": target}
        results = Results(
            name="e",
            description="",
            algorithms={name: _info(name) for name in algorithms},
            problems={name: ProblemInfo(name, 2, optimum) for name in bests},
            runs=runs,
            accuracies={ACCURACY: COLUMN},
            curves=curves,
            **size,
        )
        write_results(tmp_path / "results" / "e", results)
        experiment = {"algorithms": algorithms, "problems": list(bests), "accuracies": [ACCURACY]}
        study = Study(
            output=tmp_path, toy=toy, experiments={"e": experiment | size}, figures=figures or {}
        )
        defaults = {} if figures else {"figures": default_figures(study.experiments)}
        return study.model_copy(update=defaults)

    return build
