"""A `Problem` from a Python function, with bounds and constraints in SciPy's forms."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from detdfo.errors import InputError
from detdfo.native.arrays import Vector
from detdfo.problems.problem import Problem
from detdfo.problems.scipy_constraints import ConstraintSet, as_list

BOUNDS_FORMS = "bounds must be (lower, upper) pairs, one a variable, or a scipy.optimize.Bounds"


def custom_problem(
    fun: Callable[..., Any],
    bounds: Any,
    *,
    name: str = "custom",
    args: tuple[Any, ...] = (),
    constraints: Any = (),
    integrality: ArrayLike | None = None,
    optimum: float | None = None,
    x0: Vector | None = None,
    n: int | None = None,
) -> Problem:
    """Check the arguments and combine them. `n` or `x0` fixes the number of variables."""
    if not callable(fun):
        raise InputError(f"fun must be a function or a problem from get_problem, not {fun!r:.60}.")
    lower, upper = read_bounds(bounds, n or (None if x0 is None else len(x0)))
    if n not in (None, len(lower)):
        raise InputError(f"bounds has {len(lower)} pairs, but the problem has {n} variables.")
    if x0 is not None and len(x0) != len(lower):
        raise InputError(f"x0 has shape {x0.shape}, but the bounds call for {lower.shape}.")
    steps = _read_integrality(integrality, lower, upper)
    listed = as_list(constraints)
    limits = ConstraintSet(listed, _some_point(lower, upper, steps, x0)) if listed else None
    return Problem(
        name=name,
        objective=(lambda x: fun(x, *args)) if args else fun,
        lower=lower,
        upper=upper,
        f_opt=optimum,
        steps=steps,
        fill_constraints=limits.fill if limits else None,
        n_constraints=limits.count if limits else 0,
        n_equalities=limits.equalities if limits else 0,
        compiled=False,
    )


def read_bounds(bounds: Any, n: int | None) -> tuple[Vector, Vector]:
    """The lower and the upper bounds. None stands for an infinite one."""
    if bounds is None:
        if n is None:
            raise InputError(f"give bounds, x0 or both: {BOUNDS_FORMS}.")
        return np.full(n, -np.inf), np.full(n, np.inf)
    try:
        if hasattr(bounds, "lb"):
            sides = np.broadcast_arrays(bounds.lb, bounds.ub)
            bounds = list(zip(*sides, strict=True)) * ((n or 1) if sides[0].size == 1 else 1)
        pairs = [(_side(low, -math.inf), _side(high, math.inf)) for low, high in bounds]
        lower, upper = np.array(pairs).T
    except (TypeError, ValueError):
        raise InputError(f"{BOUNDS_FORMS}, not {bounds!r:.80}. Give a start as x0=.") from None
    for j, (low, high) in enumerate(pairs):
        if not low <= high or low == math.inf or high == -math.inf:
            raise InputError(f"bounds[{j}] is ({low}, {high}), but needs numbers lower ≤ upper.")
    return lower, upper


def _side(value: Any, missing: float) -> float:
    return missing if value is None else float(value)


def _read_integrality(integrality: ArrayLike | None, lower: Vector, upper: Vector) -> Vector:
    if integrality is None:
        return np.zeros(len(lower))
    try:
        flags = np.array(integrality, dtype=float)
        steps = np.broadcast_to(flags != 0, len(lower)).astype(float)
    except (TypeError, ValueError):
        raise InputError(
            f"integrality must be one boolean or {len(lower)} of them, not {integrality!r:.80}."
        ) from None
    for j in np.flatnonzero((steps > 0) & (np.ceil(lower) > upper)):
        raise InputError(
            f"integrality[{j}] is true, but bounds[{j}] = ({lower[j]}, {upper[j]}) holds no "
            "integer. Widen the bounds."
        )
    return steps


def _some_point(lower: Vector, upper: Vector, steps: Vector, x0: Vector | None) -> Vector:
    """An allowed point: x0, or else one near the centre."""
    if x0 is None:
        finite = np.isfinite(lower) & np.isfinite(upper)
        x0 = np.where(finite, lower, 0.0) / 2 + np.where(finite, upper, 0.0) / 2
    whole = np.clip(np.floor(x0 + 0.5), np.ceil(lower), np.floor(upper))
    return np.where(steps > 0, whole, np.clip(x0, lower, upper))
