"""Data profiles (Moré and Wild) and performance profiles (Dolan and Moré).

Both count cases. A case is one problem, seed and accuracy, and its cost to an algorithm is the
number of evaluations it took to come that close to the optimum.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from detdfo.analysis.scores import has_failed


def costs(runs: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """A row for each case and a column for each algorithm; +inf where it was never solved.

    `columns` are those of `runs` that hold the evaluations to each accuracy. A failed run solves
    nothing, and a case that some algorithm never ran is left out.
    """
    hits = runs[list(columns)].astype(float).fillna(np.inf).mask(has_failed(runs), np.inf, axis=0)
    names = ["algorithm", "problem", "seed"]
    long = runs[names].join(hits).melt(names, list(columns), "accuracy", "cost")
    table = long.pivot(index=["problem", "seed", "accuracy"], columns="algorithm", values="cost")
    return table.dropna()


def simplex_gradients(costs: pd.DataFrame, dimensions: Mapping[str, int]) -> pd.DataFrame:
    """Costs in units of n + 1 evaluations: the measure of a data profile."""
    n = np.array([dimensions[problem] for problem in costs.index.get_level_values("problem")])
    return costs.div(n + 1, axis="index")


def ratios(costs: pd.DataFrame) -> pd.DataFrame:
    """Costs over the lowest cost of the same case: the measure of a performance profile."""
    return costs.div(costs.min(axis="columns"), axis="index").fillna(np.inf)  # inf/inf: unsolved


def profile(measure: pd.DataFrame, limits: ArrayLike) -> pd.DataFrame:
    """For each limit (rows) and algorithm, the share of all cases with a measure up to it."""
    limits = np.asarray(limits, dtype=float)
    solved = {name: np.sort(measure[name]).searchsorted(limits, "right") for name in measure}
    return pd.DataFrame(solved, index=limits) / len(measure)
