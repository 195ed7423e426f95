"""Ours: restarts that tell a minimum from a simplex that has merely collapsed.

A simplex can shrink to a point on a slope: against a bound or a constraint, in a kinked valley, on
a step of an integer, or while the multipliers of a Lagrangian are still wrong.
"""

from collections.abc import Callable

import numpy as np

from detdfo.evaluation.evaluator import Evaluator, Stop
from detdfo.evaluation.penalty import reset_lagrangian
from detdfo.evaluation.stopping import NO_PAUSE
from detdfo.native.arrays import Matrix, Vector
from detdfo.optimizers.simplex.state import Simplex

EDGE = 1e-3  # of a fresh simplex, relative to each variable
GROWTH = 8.0  # of the edges, after a descent that came back
SAME_PLACE = 0.1  # of the first edge
ROUGH_RETURNS = 3  # descents that must come back, given constraints, integers or plateaus
FINEST = 1e-15  # xtol, when f or the constraints need more digits than it gave
STEEP = 1e-6  # a spread of values; relative, but absolute below 1
NOISE = 1e-6  # a change of f at one point, relative to the values that the run has had


def confirm_minimum(
    run: Evaluator, simplex: Simplex, descend: Callable[[bool, int], object], may_refine: bool
) -> None:
    """Descend from fresh simplices at the best point, until they come back to it.

    `descend(is_new, until)` evaluates a new simplex, and steps until it converges or that count.
    `may_refine` is false if the caller has chosen the tolerances.
    """
    needed = ROUGH_RETURNS if len(run.g) or len(run.stepped) else 1
    returns, stretch = 0, 1.0
    while returns < needed:
        is_coarse = may_refine and simplex.xtol > FINEST and is_steep(simplex)
        if is_coarse or run.best.violation > run.tolerance:
            simplex.xtol, simplex.xatol = max(FINEST, simplex.xtol / 100), simplex.xatol / 100
        x, f = run.best.x.copy(), run.best.f
        least = edge_lengths(run, simplex, x)
        edges = np.minimum(np.maximum(stretch * least, run.steps), simplex.width)
        simplex.members.x[: run.n + 1] = axial_simplex(run, x, edges * (-1) ** returns)
        reset_lagrangian(run.penalty)
        descend(True, 0)
        values = simplex.members.value[: run.n + 1]
        is_flat, noise = (values == values[0]).all(), abs(simplex.members.f.item(0) - f)
        descend(False, NO_PAUSE)
        if is_coarse or (abs(run.best.x - x) > SAME_PLACE * least).any():
            returns, stretch = 0, 1.0
        elif is_flat and (edges < simplex.width).any():
            needed, stretch = ROUGH_RETURNS, stretch * GROWTH
        else:
            returns, stretch = returns + 1, stretch * GROWTH
    curve = run.history.curve
    size = np.max(abs(curve), where=np.isfinite(curve), initial=0.0)
    if noise > (NOISE * size if simplex.fatol == np.inf else simplex.fatol):
        run.stop = Stop.STALLED  # the best value was luck


def is_steep(simplex: Simplex) -> bool:
    """Whether a simplex that passed for small still spans values that differ."""
    best, worst = simplex.members.value[simplex.order[[0, -1]]].tolist()
    return STEEP * max(1.0, abs(best)) < worst - best < np.inf


def edge_lengths(run: Evaluator, simplex: Simplex, x: Vector) -> Vector:
    """Well above what the stopping tests allow."""
    relative = max(EDGE, simplex.xtol / SAME_PLACE) * np.maximum(abs(x), simplex.unit)
    return np.maximum(relative, simplex.xatol / SAME_PLACE)


def axial_simplex(run: Evaluator, x: Vector, edges: Vector) -> Matrix:
    """x, and a step from it along each axis: backwards where a bound leaves more room there."""
    ahead, behind = (np.clip(x + step, run.lower, run.upper) - x for step in (edges, -edges))
    steps = np.where(abs(behind) > 2 * abs(ahead), behind, ahead)
    return np.vstack([x, x + np.diag(steps)])
