"""When to give up a descent that has not converged."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from detdfo.native.arrays import Matrix, Vector
from detdfo.optimizers.hybrid.searcher import Setting
from detdfo.optimizers.sqp.descent import Descent

HOPELESS = (1e-4, 1e-2)  # recent gains, as a share of the gap to the best, at which to give up
SAME_PLACE = 1e-3  # reaches


class Outlook:
    """Tells, after each iteration, whether a descent can still give a new best point."""

    def __init__(
        self, setting: Setting, descent: Descent, place: Callable[[Matrix], Matrix]
    ) -> None:
        self.setting, self.descent, self.place = setting, descent, place
        self.gains: deque[float] = deque(maxlen=3 + len(descent.point.x) // 3)
        self.violations: deque[Vector] = deque(maxlen=4)
        self.hopeless = setting.regions.log_uniform(*HOPELESS)  # some starts need patience
        self.best = setting.run.best.x.copy()
        self.best_f = setting.run.best.f if setting.is_feasible else math.inf
        self.is_elsewhere = not self.is_at_best()

    def is_hopeless(self) -> bool:
        self.gains.append(self.descent.gain)
        return self.is_too_slow() or self.is_trapped() or (self.is_elsewhere and self.is_at_best())

    def is_too_slow(self) -> bool:
        gains, enough = self.gains, self.hopeless * self.setting.gap(self.descent.point.f)
        if len(gains) == gains.maxlen and sum(gains) < enough:
            return True
        return len(gains) > 1 and self.descent.promise < gains[-1] + gains[-2] < 0.01 * enough

    def is_trapped(self) -> bool:
        """At a local minimum of the violation."""
        descent, violations = self.descent, self.violations
        if descent.domain.is_feasible(descent.point):
            return False
        violations.append(descent.domain.excess(descent.point.g))
        worst = violations[-1].argmax()
        has_stalled = violations[-1][worst] >= 0.97 * violations[0][worst]
        return len(violations) == violations.maxlen and descent.is_repairing and has_stalled

    def is_at_best(self) -> bool:
        """At the point that was the best when the descent began, and no lower."""
        point = self.descent.point
        if not point.f >= self.best_f:
            return False
        offset = SAME_PLACE * self.descent.domain.reach
        here, beside = self.place(np.array([point.x, point.x + offset]))
        leeway = np.maximum(np.abs(beside - here), 0.5 * self.setting.run.steps)
        return (np.abs(here - self.best) <= leeway).all()
