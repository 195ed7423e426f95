"""A user's objective and constraints as one function, which a worker can run.

Workers import this, so it needs only NumPy.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from detdfo.errors import InputError
from detdfo.evaluation.constraints import ConstraintSet
from detdfo.evaluation.values import Array, as_float, as_floats


class Answer(NamedTuple):
    """The values at one point. What is not finite is +inf, but a constraint may be −inf."""

    f: float
    g: tuple[float, ...] = ()
    called: bool = True  # false where a `keep_feasible` constraint fails; then f is +inf


@dataclass(frozen=True)
class Model:
    objective: Callable[[Array], Any]
    constraints: ConstraintSet
    vectorized: bool

    def __call__(self, x: Array) -> Answer:
        if self.vectorized or self.constraints.guards:
            return self.many(x[None])[0]
        f = as_float(self.objective(x.copy()))
        if not self.constraints.limits:
            return Answer(_finite(f))
        g = np.empty(self.constraints.count)
        self.constraints.fill(x, g)
        return Answer(_finite(f), tuple(np.where(np.isnan(g), np.inf, g).tolist()))

    def many(self, points: Array) -> list[Answer]:
        """The guards first. Where one fails nothing else is called, and the rest of g stays 0."""
        constraints = self.constraints
        f, g = np.full(len(points), np.inf), np.zeros((len(points), constraints.count))
        for k in constraints.guards:
            constraints.fill_columns(k, points, g)
        allowed: Any = (g[:, constraints.is_guard] <= 0).all(axis=1)
        if allowed.any():
            points, rows = points[allowed], g[allowed]
            f[allowed] = self._objective_at(points)
            for k in range(len(constraints.limits)):
                if k not in constraints.guards:
                    constraints.fill_columns(k, points, rows)
            g[allowed] = rows
        g[np.isnan(g)] = np.inf
        return list(map(Answer, map(_finite, f.tolist()), map(tuple, g.tolist()), allowed.tolist()))

    def _objective_at(self, points: Array) -> Any:
        if not self.vectorized:
            return [as_float(self.objective(x.copy())) for x in points]
        result = self.objective(points.T.copy())
        values = as_floats(result)
        if values is None or values.size != len(points):
            got = f"{result!r:.60}" if values is None else f"shape {values.shape}"
            raise InputError(
                f"with vectorized=True, fun gets x of shape (n, S) = {points.T.shape} and must "
                f"return S numbers, but it returned {got}."
            )
        return values.ravel()


def _finite(f: float) -> float:
    return float(f) if math.isfinite(f) else math.inf
