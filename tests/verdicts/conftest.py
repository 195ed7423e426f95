import numpy as np
import pandas as pd
import pytest

from detdfo.analysis.replication.runs import Runs
from detdfo.study.store.results import AlgorithmInfo, ProblemInfo, Results


def _results(values, *, name="e", target=None, stand_ins=(), families=None, **columns):
    """Made-up results from {problem: {algorithm: best values}}. Optima are 0; inf is a failure."""
    algorithms = list(next(iter(values.values())))
    frames = [
        pd.DataFrame(
            {"algorithm": algorithm, "problem": problem, "seed": range(len(best))}
            | {"best": np.asarray(best, dtype=float), "violation": 0.0, "evaluations": 100}
            | columns
        )
        for problem, samples in values.items()
        for algorithm, best in samples.items()
    ]
    return Results(
        name=name,
        description="",
        budget=100,
        target=target,
        seeds=len(frames[0]),
        algorithms={
            a: AlgorithmInfo(a, a, a in stand_ins, a[:-5] if a.endswith("-advm") else None)
            for a in algorithms
        },
        problems={
            p: ProblemInfo(p, 2, 0.0, (families or {}).get(p, ""), lower=(0, 0), upper=(1, 1))
            for p in values
        },
        runs=pd.concat(frames, ignore_index=True),
    )


@pytest.fixture(scope="session")
def made_up_results():
    return _results


@pytest.fixture(scope="session")
def made_up_runs():
    return lambda values, **settings: Runs.of(_results(values, **settings))
