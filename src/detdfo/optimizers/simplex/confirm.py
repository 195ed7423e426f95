"""Ours: restarts that tell a minimum from a simplex that has merely collapsed.

A simplex can shrink to a point on a slope: against a bound or a constraint, in a kinked valley, on
a step of an integer, or while the multipliers of a Lagrangian are still wrong.
"""

from collections.abc import Callable

import numpy as np

from detdfo.evaluation.evaluator import Evaluator
from detdfo.evaluation.penalty import reset_lagrangian
from detdfo.native.arrays import Matrix, Vector
from detdfo.optimizers.simplex.state import Simplex

EDGE = 1e-3  # of a fresh simplex, relative to each variable
GROWTH = 8.0  # of the edges, after a descent that came back
SAME_PLACE = 0.1  # of the first edge
ROUGH_RETURNS = 3  # descents that must come back, given constraints or integers
FINEST = 1e-15  # xtol, when the constraints need more digits than it gave


def confirm(run: Evaluator, simplex: Simplex, descend: Callable[[], object]) -> None:
    """Descend from fresh simplices at the best point, until they come back to it."""
    needed = ROUGH_RETURNS if len(run.g) or len(run.stepped) else 1
    returns, stretch = 0, 1.0
    while returns < needed:
        if run.best.violation > run.tolerance:
            simplex.xtol, simplex.xatol = max(FINEST, simplex.xtol / 100), simplex.xatol / 100
        x = run.best.x.copy()
        least = edge_lengths(run, simplex, x)
        edges = np.minimum(np.maximum(stretch * least, run.steps), simplex.width)
        simplex.members.x[: run.n + 1] = axial_simplex(run, x, edges * (-1) ** returns)
        reset_lagrangian(run.penalty)
        asked = run.asked
        descend()
        if (abs(run.best.x - x) > SAME_PLACE * least).any():
            returns, stretch = 0, 1.0
        else:
            was_flat = run.asked - asked == run.n + 1 and (edges < simplex.width).any()
            returns, stretch = returns + (not was_flat), stretch * GROWTH


def edge_lengths(run: Evaluator, simplex: Simplex, x: Vector) -> Vector:
    """Well above what the stopping tests allow."""
    relative = max(EDGE, simplex.xtol / SAME_PLACE) * np.maximum(abs(x), simplex.unit)
    return np.maximum(relative, simplex.xatol / SAME_PLACE)


def axial_simplex(run: Evaluator, x: Vector, edges: Vector) -> Matrix:
    """x, and a step from it along each axis: backwards where a bound leaves more room there."""
    ahead, behind = (np.clip(x + step, run.lower, run.upper) - x for step in (edges, -edges))
    steps = np.where(abs(behind) > 2 * abs(ahead), behind, ahead)
    return np.vstack([x, x + np.diag(steps)])
