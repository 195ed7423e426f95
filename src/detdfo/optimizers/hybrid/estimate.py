"""The mean of f at one point, from evaluations that had no part in choosing the point."""

import math
from typing import NamedTuple, Self

import numpy as np

from detdfo.evaluation.evaluator import Evaluator
from detdfo.evaluation.scoring import violations
from detdfo.native.arrays import Vector
from detdfo.optimizers.ask_tell import AskTell


class Estimate(NamedTuple):
    x: Vector
    repeats: int  # of the evaluations
    f: float
    error: float  # the standard error of f
    g: Vector
    g_error: Vector
    violation: float  # 0 if it is feasible

    def is_better(self, other: Self, errors: float) -> bool:
        """Whether it is more nearly feasible, or else lower by more than so many errors."""
        if self.violation != other.violation:
            return self.violation < other.violation
        if other.f == math.inf:
            return self.f < math.inf
        return other.f - self.f > errors * math.hypot(self.error, other.error)


def estimated(run: Evaluator, x: Vector, repeats: int) -> AskTell[Estimate]:
    """Evaluate x so many times. Failures are left out, unless they are the most."""
    f, g = yield np.tile(x, (repeats, 1))
    values = np.column_stack([f, g])
    is_finite = np.isfinite(values).all(axis=1)
    if is_finite.sum() >= max(2, repeats / 2):
        values = values[is_finite]
    # Taken from the first row, so that the mean of equal values is exactly that value.
    offsets = values - values[0]
    means = np.where(np.isfinite(values).all(axis=0), values[0] + offsets.mean(axis=0), math.inf)
    errors = offsets.std(axis=0, ddof=1) / math.sqrt(len(values))
    g = means[1:]
    violation = violations(g, run.penalty.inequalities).max(initial=0.0)
    violation = 0.0 if violation <= run.tolerance else violation
    return Estimate(x, repeats, means.item(0), errors.item(0), g, errors[1:], violation)
