"""The mean of f at one point, from evaluations that had no part in choosing the point."""

import math
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from detdfo.evaluation.evaluator import Evaluator
from detdfo.evaluation.scoring import violations
from detdfo.native.arrays import Matrix, Vector
from detdfo.optimizers.ask_tell import AskTell

LEAST_REPEATS = 4  # evaluations in an estimate
CLEARLY_WORSE = 3.0  # standard errors; a later estimate that is so much worse is passed over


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
    """Evaluate x so many times."""
    f, g = yield np.tile(x, (repeats, 1))
    return _from_draws(run, x, f, g)


def latest_estimate(run: Evaluator, x: Matrix, f: Vector, g: Matrix) -> Estimate | None:
    """What a noisy run that made these evaluations had as its result, judging by its repeats."""
    changes = np.flatnonzero((x[1:] != x[:-1]).any(axis=1)) + 1
    result = None
    for first, end in pairwise([0, *changes.tolist(), len(x)]):
        if end - first >= LEAST_REPEATS:
            with np.errstate(all="ignore"):
                new = _from_draws(run, x[first], f[first:end], g[first:end])
            if result is None or not result.is_better(new, CLEARLY_WORSE):
                result = new
    return result


def _from_draws(run: Evaluator, x: Vector, f: Vector, g: Matrix) -> Estimate:
    """Failures are left out, unless they are the most."""
    values, repeats = np.column_stack([f, g]), len(f)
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
