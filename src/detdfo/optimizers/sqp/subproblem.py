"""The quadratic program that gives a step, solved as a least-distance problem by SciPy's NNLS.

With S the factor of the metric and y = S⁻¹d, the model is ½|y|² + pᵀy, so its constrained minimum
is the allowed point nearest −p.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from detdfo.native.arrays import Matrix, Vector

SLACK = 1e-7  # lets redundant constraints disagree by the error of their differences
LOOSE_SLACK = 1e-2  # for constraints that cannot all be met
SHARE_OF_REPAIR = 0.9
FARTHEST = 1e5  # times the distance to the farthest single constraint


class Limits(NamedTuple):
    """g + J d ≤ 0 for the first `inequalities` rows, = 0 for the rest, and down ≤ d ≤ up."""

    g: Vector
    jacobian: Matrix
    inequalities: int
    down: Vector
    up: Vector


class Step(NamedTuple):
    d: Vector
    y: Vector  # S⁻¹d
    multipliers: Vector
    is_whole: bool = True  # it goes to the model's minimum, and meets the linearised constraints


def newton_step(factor: Matrix, gradient: Vector, limits: Limits, reach: Vector) -> Step | None:
    """Where the constraints cannot be met, it makes most of the progress that they allow."""
    p = gradient @ factor
    if step := _nearest(factor, p, limits, SLACK):
        return step
    if not (repair := _nearest(np.diag(reach), 0.0 * p, limits, LOOSE_SLACK)):
        return None
    left = limits.g + limits.jacobian @ (SHARE_OF_REPAIR * repair.d)
    left[: limits.inequalities].clip(min=0.0, out=left[: limits.inequalities])
    step = _nearest(factor, p, limits._replace(g=limits.g - left), SLACK)
    return None if step is None else step._replace(is_whole=False)


def short_step(
    factor: Matrix, gradient: Vector, limits: Limits, reach: Vector, radius: float
) -> Step | None:
    """Newton's step under bounds alone, cut to `radius` reaches before far bounds can bend it."""
    p = gradient @ factor
    step: Step | None = Step(-(factor @ p), -p, limits.g)
    if not (limits.down.all() and limits.up.all()):
        step = _nearest(factor, p, _only_touched(limits), SLACK)
    if step is None:
        return None
    share = min(1.0, radius / np.abs(step.d / reach).max())
    d = share * step.d
    if ((limits.down <= d) & (d <= limits.up)).all():
        return Step(d, share * step.y, step.multipliers, is_whole=share == 1.0)
    return _nearest(factor, share * p, limits, SLACK)


def _only_touched(limits: Limits) -> Limits:
    down, up = np.where(limits.down < 0.0, -np.inf, 0.0), np.where(limits.up > 0.0, np.inf, 0.0)
    return Limits(limits.g, limits.jacobian, 0, down, up)


def shortest_step(factor: Matrix, limits: Limits) -> Vector | None:
    step = _nearest(factor, np.zeros(len(factor)), limits, SLACK)
    return None if step is None else step.d


def _nearest(factor: Matrix, p: Vector, limits: Limits, slack: float) -> Step | None:
    g, m, first = limits.g, len(limits.g), limits.inequalities
    general = limits.jacobian @ factor
    rows = np.concatenate([general, -general[first:], factor, -factor])
    room = np.concatenate([-g, g[first:], limits.up, -limits.down])
    soft = 2 * m - first
    found = _least_distance(rows, room + rows @ p, soft, slack)
    if found is None:
        return None
    y, multipliers = found[0] - p, found[1]
    multipliers[first:m] -= multipliers[m:soft]
    d = np.minimum(np.maximum(factor @ y, limits.down), limits.up)
    return Step(d, y, multipliers[:m])


def _least_distance(
    rows: Matrix, room: Vector, soft: int, slack: float
) -> tuple[Vector, Vector] | None:
    """The shortest z with rows·z ≤ room, and its multipliers (Lawson and Hanson's LDP).

    The first `soft` rows may give way by `slack` times a further entry of z. A row takes part only
    once it has been broken, since most bounds never are.
    """
    n = rows.shape[1]
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    lengths[lengths == 0.0] = np.inf  # no step can change such a constraint
    rows, room = rows / lengths[:, None], room / lengths
    z, multipliers, unit = np.zeros(n), np.zeros(len(rows)), -room.min()
    if not np.isfinite(unit + rows.sum()):
        return None
    working = broken = room < 0.0
    while broken.any():
        chosen = working.nonzero()[0]
        giving = np.count_nonzero(working[:soft])
        system = np.zeros((n + giving + 1, len(chosen)))
        system[:n], system[-1] = rows[chosen].T, room[chosen] / -unit
        np.fill_diagonal(system[n:-1], slack)
        goal = np.zeros(len(system))
        goal[-1] = 1.0
        try:
            weights, residual = nnls(system, goal, maxiter=10 * len(system))
        except RuntimeError:
            return None
        if residual * FARTHEST < 1.0:
            return None
        weights *= unit / residual**2
        z, multipliers[chosen] = -(system[:n] @ weights), weights
        broken = (rows @ z > room) & ~working
        working = working | broken
    return z, multipliers / lengths
