"""SciPy's three forms of constraint, as one vector of g ≤ 0 followed by h = 0.

Workers import this, so it needs only NumPy.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from operator import matmul
from typing import Any, NamedTuple

import numpy as np

from detdfo.errors import InputError
from detdfo.evaluation.values import Array, as_floats, with_arguments

FORMS = "a NonlinearConstraint, a LinearConstraint or a dict with 'type' ('eq' or 'ineq') and 'fun'"


class Limits(NamedTuple):
    """lower ≤ function(x) ≤ upper."""

    function: Callable[[Array], Any]
    lower: Any
    upper: Any
    keep_feasible: Any = False
    size: int | None = None  # of the function's result, if that is known without a call
    matrix: Any = None  # of a linear one
    vectorized: bool = False  # takes shape (n, S) and returns (size, S)


class ConstraintSet:
    """Constraints whose functions return `sizes` values, and where each value goes in g."""

    def __init__(self, limits: Sequence[Limits], sizes: Sequence[int]) -> None:
        self.limits, self.sizes = limits, sizes
        lower, upper, keep = np.hstack([np.zeros((3, 0)), *map(self._sides, range(len(limits)))])
        equal = lower == upper
        kinds = (~equal & (upper < math.inf), ~equal & (lower > -math.inf), equal)
        above, below, exact = map(np.flatnonzero, kinds)
        self.rows = np.concatenate([above, below, exact])
        self.sides = np.concatenate([upper[above], lower[below], upper[exact]])
        self.signs = np.repeat([1.0, -1.0, 1.0], [len(above), len(below), len(exact)])
        self.count, self.equalities = len(self.rows), len(exact)
        self.owners = np.repeat(np.arange(len(limits)), sizes)[self.rows]
        self.is_guard = ((keep != 0) & ~equal)[self.rows]  # as in SciPy, never an equality
        self.guards: list[int] = sorted(set(self.owners[self.is_guard].tolist()))

    def fill(self, x: Array, g: Array) -> None:
        values = [self._at(k, x) for k in range(len(self.limits))]
        joined = np.concatenate(values) if len(values) > 1 else values[0]
        np.multiply(self.signs, joined[self.rows] - self.sides, g)

    def fill_columns(self, k: int, points: Array, g: Array) -> None:
        """Write the entries of constraint k into a row of g for each point."""
        own = self.owners == k
        if self.limits[k].vectorized:
            values = self._at(k, points.T).reshape(self.sizes[k], len(points)).T
        else:
            values = np.array([self._at(k, x) for x in points])
        rows = self.rows[own] - sum(self.sizes[:k])
        g[:, own] = self.signs[own] * (values[:, rows] - self.sides[own])

    def name(self, c: int) -> str:
        """What the caller knows entry c of g as."""
        k = self.owners[c]
        place = self.rows[c] - sum(self.sizes[:k])
        return f"value {place} of constraints[{k}]" if self.sizes[k] > 1 else f"constraints[{k}]"

    def _at(self, k: int, x: Array) -> Array:
        values, size = _values(k, self.limits[k], x), self.sizes[k]
        if x.ndim == 2 and np.atleast_2d(values).shape != (size, x.shape[1]):
            raise InputError(
                f"constraints[{k}] returned shape {values.shape} for {x.shape[1]} points. With "
                f"vectorized=True it must return shape ({size}, S) for x of shape (n, S)."
            )
        if x.ndim == 1 and values.size != size:
            raise InputError(
                f"constraints[{k}] returned {values.size} values at one point and {size} at "
                "another. It must always return the same number."
            )
        return values.ravel()

    def _sides(self, k: int) -> Array:
        limit, size = self.limits[k], self.sizes[k]
        try:
            given = (limit.lower, limit.upper, limit.keep_feasible)
            sides = np.array([np.broadcast_to(side, size) for side in given], dtype=float)
        except (TypeError, ValueError):
            raise InputError(
                f"constraints[{k}] returns {size} values, so lb, ub and keep_feasible must each "
                f"be one value or {size}."
            ) from None
        if not np.all(sides[0] <= sides[1]):
            raise InputError(f"constraints[{k}] needs numbers lb ≤ ub, not {given[:2]}.")
        return sides


def read_limits(constraints: Any, n: int, vectorized: bool = False) -> list[Limits]:
    """None, one constraint or several, on n variables."""
    if isinstance(constraints, Mapping) or not isinstance(constraints, Iterable):
        constraints = [] if constraints is None else [constraints]
    return [_read(k, constraint, n, vectorized) for k, constraint in enumerate(constraints)]


def count_values(limits: Sequence[Limits], x: Array) -> list[int]:
    """How many values each function returns. Those that do not say are called at x."""
    return [
        limit.size or _values(k, limit, x[:, None] if limit.vectorized else x).size
        for k, limit in enumerate(limits)
    ]


def _read(k: int, constraint: Any, n: int, vectorized: bool) -> Limits:
    if isinstance(constraint, Mapping):
        kind, function = str(constraint.get("type")).lower(), constraint.get("fun")
        if kind in ("eq", "ineq") and callable(function):
            function = with_arguments(function, tuple(constraint.get("args", ())))
            return Limits(function, 0.0, 0.0 if kind == "eq" else math.inf, vectorized=vectorized)
    elif hasattr(constraint, "A") or hasattr(constraint, "fun"):
        sides = constraint.lb, constraint.ub, getattr(constraint, "keep_feasible", False)
        if not hasattr(constraint, "A"):
            return Limits(constraint.fun, *sides, vectorized=vectorized)
        matrix = constraint.A
        if matrix.shape[1] != n:
            raise InputError(
                f"constraints[{k}] has A of shape {matrix.shape}; it needs {n} columns."
            )
        # Point by point even if vectorized, as a product of matrices would round differently.
        return Limits(partial(matmul, matrix), *sides, size=matrix.shape[0], matrix=matrix)
    raise InputError(f"constraints[{k}] must be {FORMS}, not {constraint!r:.80}.")


def _values(k: int, limit: Limits, x: Array) -> Array:
    result = limit.function(x.copy())
    if (values := as_floats(result)) is None:
        raise InputError(
            f"constraints[{k}] must return numbers that say by how much it holds or fails, but it "
            f"returned {result!r:.60}."
        )
    return values
