"""Moving a noisy run's candidate onto the constraints, as an average lies on either side of them.

All points here are in the unit cube of the candidate's start.
"""

import numpy as np

from detdfo.evaluation.scoring import violations
from detdfo.native.arrays import Matrix, Vector
from detdfo.optimizers.ask_tell import AskTell, Values, mapped
from detdfo.optimizers.hybrid.averaging import AveragingStart
from detdfo.optimizers.sqp.domain import Domain, Point
from detdfo.optimizers.sqp.feasibility import seek_feasibility
from detdfo.optimizers.sqp.subproblem import Linearisation, shortest_step

MARGIN = 3.0  # standard errors by which a result aims to be inside a noisy inequality
MOST_NEWTON_STEPS = 12
OVERSHOOT = 0.2  # of a violation, by which such a step aims inside an inequality


class Correction:
    """A noisy constraint gets one step, from a mean. An exact one is followed until it holds."""

    def __init__(self, start: AveragingStart, g_error: Vector, repeats: int) -> None:
        """`g_error` has the standard errors of the constraints in a mean of so many `repeats`."""
        self.start, self.run, self.jacobian = start, start.run, start.jacobian()
        self.inequalities = self.run.penalty.inequalities
        self.is_noisy = g_error > 0.0
        self.repeats = repeats if self.is_noisy.any() else 1
        is_inequality = np.arange(len(g_error)) < self.inequalities
        self.margins = np.where(is_inequality & self.is_noisy, MARGIN * g_error, 0.0)
        self.is_continuous = start.steps == 0.0

    def corrected(self, candidate: Vector) -> AskTell[Vector]:
        """A feasible point nearby, or else the nearest miss."""
        _, draws = yield np.tile(self.start.points(candidate[None]), (self.repeats, 1))
        g = draws.mean(axis=0)
        self.start.adjust_penalty(g)
        point = Point(candidate, 0.0, g + self.margins)
        if self.is_feasible(point.g):
            return candidate
        if self.is_noisy.any():
            moved = self.after_newton_step(point)
            if self.is_noisy.all():
                return moved
            point = yield from self.evaluated(moved)
        return (yield from self.onto_exact_constraints(point))

    def onto_exact_constraints(self, first: Point) -> AskTell[Vector]:
        """Try three ways, of which the first costs the fewest evaluations."""
        point = yield from self.by_regression(first)
        if not self.is_feasible(point.g) and point.is_finite and self.is_continuous.any():
            point = yield from self.by_differences(point)
        if self.is_feasible(point.g):
            return point.x
        sample = self.nearest_feasible_sample(first.x)
        return point.x if sample is None else sample

    def by_regression(self, point: Point) -> AskTell[Point]:
        """Newton steps with the slopes of the latest generations, for as long as they help."""
        for _ in range(MOST_NEWTON_STEPS):
            if self.is_feasible(point.g):
                break
            moved = self.after_newton_step(point)
            if np.array_equal(moved, point.x):
                break
            trial = yield from self.evaluated(moved)
            if not self.violation(trial.g) < self.violation(point.g):
                break
            point = trial
        return point

    def by_differences(self, point: Point) -> AskTell[Point]:
        """SQP, for constraints that curve too much for those slopes."""
        run, free = self.run, self.is_continuous
        scale = self.start.distribution.deviations()[free]
        cube = np.zeros_like(scale), np.ones_like(scale)
        domain = Domain(*cube, scale, self.inequalities, run.tolerance, run.batch_size)

        def with_integers(rows: Matrix) -> Matrix:
            units = np.tile(point.x, (len(rows), 1))
            units[:, free] = rows
            return units

        def without_noise(answer: Values) -> Values:
            return answer[0], self.exact_part(answer[1])

        descent = seek_feasibility(domain, point._replace(x=point.x[free]), self.is_feasible)
        end = yield from mapped(mapped(descent, with_integers, without_noise), self.start.points)
        return end._replace(x=with_integers(end.x[None])[0])

    def nearest_feasible_sample(self, units: Vector) -> Vector | None:
        """A point of the latest generations. Only this way can change the integers."""
        samples, g = map(np.concatenate, zip(*self.start.constraint_samples, strict=True))
        samples = samples[self.violation(self.exact_part(g)) <= self.run.tolerance]
        if len(samples) == 0:
            return None
        distances = np.linalg.norm((samples - units) @ self.start.distribution.whitener(), axis=1)
        return samples[distances.argmin()]

    def after_newton_step(self, point: Point) -> Vector:
        """Where the regression's slopes lead. That is the point itself if they show no way."""
        if self.jacobian is None or not point.is_finite:
            return point.x
        g, inequalities = point.g.copy(), self.inequalities
        g[:inequalities] += OVERSHOOT * np.maximum(g[:inequalities], 0.0)
        factor = np.diag(np.where(self.is_continuous, self.start.distribution.deviations(), 0.0))
        constraints = Linearisation(g, self.jacobian, inequalities, -point.x, 1.0 - point.x)
        step = shortest_step(factor, constraints)
        return point.x if step is None else point.x + step

    def evaluated(self, units: Vector) -> AskTell[Point]:
        _, g = yield self.start.points(units[None])
        return Point(units, 0.0, self.exact_part(g[0]))

    def exact_part(self, g: Matrix) -> Matrix:
        """These values with the noisy constraints set to 0, since one draw says little of them."""
        return np.where(self.is_noisy, 0.0, g)

    def violation(self, g: Matrix) -> Vector:
        return violations(g, self.inequalities).max(axis=-1)

    def is_feasible(self, g: Vector) -> bool:
        return bool(self.violation(g) <= self.run.tolerance)
