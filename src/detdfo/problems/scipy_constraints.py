"""SciPy's three forms of constraint, as one vector of g ≤ 0 followed by h = 0."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from detdfo.errors import InputError
from detdfo.native.arrays import Vector

FORMS = "a NonlinearConstraint, a LinearConstraint or a dict with 'type' ('eq' or 'ineq') and 'fun'"


class Limits(NamedTuple):
    """lower ≤ function(x) ≤ upper."""

    function: Callable[[Vector], Any]
    lower: Any
    upper: Any


class ConstraintSet:
    """Each function is called once at `probe`, to learn how many values it returns."""

    def __init__(self, constraints: list[Any], probe: Vector) -> None:
        self.limits = [_read(constraint, k) for k, constraint in enumerate(constraints)]
        self.sizes = [_values(k, limit, probe).size for k, limit in enumerate(self.limits)]
        lower, upper = self._sides()
        equal = lower == upper
        kinds = (~equal & (upper < math.inf), ~equal & (lower > -math.inf), equal)
        above, below, exact = map(np.flatnonzero, kinds)
        self.rows = np.concatenate([above, below, exact])
        self.sides = np.concatenate([upper[above], lower[below], upper[exact]])
        self.signs = np.repeat([1.0, -1.0, 1.0], [len(above), len(below), len(exact)])
        self.count, self.equalities = len(self.rows), len(exact)

    def fill(self, x: Vector, g: Vector) -> None:
        values = [_values(k, limit, x) for k, limit in enumerate(self.limits)]
        if (sizes := [value.size for value in values]) != self.sizes:
            raise InputError(
                f"constraints returned {sizes} values at one point and {self.sizes} at another. "
                "Each must always return the same number."
            )
        g[:] = self.signs * (np.concatenate(values)[self.rows] - self.sides)

    def _sides(self) -> tuple[Vector, Vector]:
        sides = [np.zeros((2, 0))]
        for k, (limit, size) in enumerate(zip(self.limits, self.sizes, strict=True)):
            try:
                pair = np.array([np.broadcast_to(side, size) for side in limit[1:]], dtype=float)
            except (TypeError, ValueError):
                raise InputError(
                    f"constraints[{k}] returns {size} values, so lb and ub must each be one "
                    f"number or {size}."
                ) from None
            if not np.all(pair[0] <= pair[1]):
                raise InputError(f"constraints[{k}] needs numbers lb ≤ ub, not {limit[1:]}.")
            sides.append(pair)
        lower, upper = np.hstack(sides)
        return lower, upper


def as_list(constraints: Any) -> list[Any]:
    """None, one constraint or several, as a list."""
    if isinstance(constraints, Iterable) and not isinstance(constraints, Mapping):
        return list(constraints)
    return [] if constraints is None else [constraints]


def _read(constraint: Any, k: int) -> Limits:
    if isinstance(constraint, Mapping):
        kind, function = str(constraint.get("type")).lower(), constraint.get("fun")
        if kind in ("eq", "ineq") and callable(function):
            args = constraint.get("args", ())
            return Limits(lambda x: function(x, *args), 0.0, 0.0 if kind == "eq" else math.inf)
    elif hasattr(constraint, "A"):
        return Limits(lambda x: _product(constraint.A, x, k), constraint.lb, constraint.ub)
    elif hasattr(constraint, "fun"):
        return Limits(constraint.fun, constraint.lb, constraint.ub)
    raise InputError(f"constraints[{k}] must be {FORMS}, not {constraint!r:.80}.")


def _product(matrix: Any, x: Vector, k: int) -> Vector:
    if matrix.shape[1] != len(x):
        raise InputError(
            f"constraints[{k}] has A of shape {matrix.shape}; it needs {len(x)} columns."
        )
    return matrix @ x


def _values(k: int, limit: Limits, x: Vector) -> Vector:
    result = limit.function(x.copy())
    try:
        if result is not None and np.asarray(result).dtype != bool:
            return np.asarray(result, dtype=float).ravel()
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"constraints[{k}] must return numbers that say by how much it holds or fails, but it "
        f"returned {result!r:.60}."
    )
