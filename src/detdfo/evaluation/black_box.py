"""A user's objective and constraints as one function, which a worker can run.

Workers import this, so it needs only NumPy.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from detdfo.errors import InputError
from detdfo.evaluation.constraints import ConstraintSet
from detdfo.evaluation.scoring import violations
from detdfo.evaluation.values import Array, UserFunction, as_float, as_floats


class Evaluation(NamedTuple):
    """The values at one point. What is not finite is +inf, but a constraint may be −inf."""

    f: float
    g: tuple[float, ...] = ()
    called: bool = True  # false where a hard constraint fails; then f is +inf


class EvaluationTable(NamedTuple):
    """Points and their evaluations, one a row."""

    x: Array
    f: Array
    g: Array
    called: NDArray[np.bool_]

    @classmethod
    def of(cls, x: Array, f: Array, g: Array, called: ArrayLike) -> Self:
        """From a user's numbers, in which NaN marks a failure."""
        f, g = np.where(np.isfinite(f), f, np.inf), np.where(np.isnan(g), np.inf, g)
        return cls(x, f, g, np.asarray(called))

    def select(self, rows: slice | NDArray[Any]) -> Self:
        return type(self)(self.x[rows], self.f[rows], self.g[rows], self.called[rows])

    def violations(self, inequalities: int) -> Array:
        """Each row's largest violation. The columns of g after the `inequalities` must be 0."""
        return violations(self.g, inequalities).max(axis=1, initial=0.0)

    def ranking(self, inequalities: int, tolerance: float) -> NDArray[np.int64]:
        """The rows with a finite f, best first: the feasible by f, then the others by violation."""
        order = np.lexsort((self.f, np.maximum(self.violations(inequalities), tolerance)))
        return order[np.isfinite(self.f[order])]

    def evaluation(self, row: int) -> Evaluation:
        return Evaluation(self.f.item(row), tuple(self.g[row].tolist()), self.called.item(row))


@dataclass(frozen=True)
class BlackBox:
    objective: UserFunction
    constraints: ConstraintSet
    vectorized: bool = False

    def __call__(self, x: Array) -> Evaluation:
        if self.vectorized or self.constraints.hard:
            return self.at_rows(x[None])[0]
        f = as_float(self.objective(x.copy()))
        if not self.constraints.members:
            return Evaluation(_finite(f))
        g = np.empty(self.constraints.count)
        self.constraints.fill(x, g)
        return Evaluation(_finite(f), tuple(np.where(np.isnan(g), np.inf, g).tolist()))

    def at_rows(self, points: Array) -> list[Evaluation]:
        """Hard constraints go first. Where one fails nothing else is called, and g stays 0."""
        constraints = self.constraints
        f, g = np.full(len(points), np.inf), np.zeros((len(points), constraints.count))
        allowed = constraints.fill_hard(points, g)
        if allowed.any():
            points, rows = points[allowed], g[allowed]
            f[allowed] = self._objective_at(points)
            for k in range(len(constraints.members)):
                if k not in constraints.hard:
                    constraints.fill_columns(k, points, rows)
            g[allowed] = rows
        g[np.isnan(g)] = np.inf
        columns = map(_finite, f.tolist()), map(tuple, g.tolist()), allowed.tolist()
        return list(map(Evaluation, *columns))

    def _objective_at(self, points: Array) -> Array | list[float]:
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


def no_objective(x: Array) -> Array:
    """Stands in for the objective, vectorized or not, where only the constraints are wanted."""
    return np.zeros(x.shape[1:])


def _finite(f: float) -> float:
    return float(f) if math.isfinite(f) else math.inf
