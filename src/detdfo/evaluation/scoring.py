"""How every run is scored, ours or imported. This needs only NumPy, so any layer can use it."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

FEASIBLE = 1e-6  # by default, the largest violation that a reported result may have
GRID_POINTS_PER_DECADE = 10


def violations(g: NDArray[np.float64], inequalities: int) -> NDArray[np.float64]:
    """By how much each constraint is violated. A row holds the inequalities, then equalities."""
    amounts = np.abs(g)
    amounts[..., :inequalities] = np.maximum(g[..., :inequalities], 0.0)
    return amounts


@lru_cache(maxsize=64)
def curve_grid(budget: int) -> NDArray[np.int64]:
    """The evaluation counts at which progress is kept: evenly spaced in log, then the budget."""
    exponents = range(math.ceil(GRID_POINTS_PER_DECADE * math.log10(budget)))
    counts = {round(10 ** (k / GRID_POINTS_PER_DECADE)) for k in exponents}
    grid = np.array([*sorted(count for count in counts if count < budget), budget])
    grid.flags.writeable = False
    return grid
