"""The iteration: a step to the model's minimum, or else a point that improves the model."""

import math

import numpy as np

from detdfo.native.arrays import Matrix, Vector
from detdfo.optimizers.ask_tell import AskTell
from detdfo.optimizers.sqp.domain import Domain, Point
from detdfo.optimizers.trust_region.edge import Edge, EdgeSamples
from detdfo.optimizers.trust_region.model import InterpolationModel
from detdfo.optimizers.trust_region.step import trust_region_step

# The ratio of the actual decrease to the predicted one
POOR, GOOD, ACCURATE = 0.1, 0.7, 0.05  # the last is a distance from 1
TRUSTED_AFTER = 2  # accurate steps in a row, after which far points need not be replaced

# Lengths
SHRINK, GROW, AFTER_SHORT_STEP = 0.5, 1.5, 0.1  # factors on the radius
REFINE = 0.25  # the factor on the resolution; a smaller one gets caught in ripples
SNAP = 1.5  # resolutions, below which the radius is the resolution
LARGEST_RADIUS = 1e50  # so that its powers stay finite where f has no minimum
SHORT = 0.5  # resolutions, below which a step is not worth an evaluation
FULL = 0.9  # radii, beyond which a step has been cut short by the trust region
FAR = 2.5  # radii, beyond which a point may be spoiling the model
APART = 0.3  # of the first point on an axis: how far the second must be from it and the start
RETRIES, RETREAT, BETWEEN = 4, 0.3, 0.45  # first points that fail; of themselves; of their partner
VALLEY = 0.07  # a full step's predicted decrease, beside the steepest wall's rise, in a valley

# On the edge of a region where f fails
TOUCHING = 0.99  # of the room before the edge
SHARP = 0.05  # resolutions: a margin so narrow that the edge counts as found
PROBES, MOST_MISSES = 1, 3  # per variable: along the edge; all that gain nothing at one radius


class TrustRegion:
    """Call `begin`, and then `iterate` for as long as it pays. It works in units of the scales.

    The radius never falls below the resolution, which is lowered only when nothing more can be
    gained at it. So the points stay far apart for as long as they can, and the model sees past
    ripples and rounding errors.
    """

    def __init__(self, domain: Domain, start: Point, rng: np.random.Generator) -> None:
        self.domain, self.point, self.rng = domain, start, rng
        self.origin, self.n = start.x, len(start.x)
        self.lower, self.upper = (np.array([domain.lower, domain.upper]) - start.x) / domain.scale
        self.bound_rows = np.vstack([np.eye(self.n), -np.eye(self.n)])
        self.radius = self.resolution = 1.0
        self.edge_samples = EdgeSamples(self.n)
        self.evaluations = self.accurate_steps = self.valley_steps = 0
        self.misses = 0  # points that went into finding the edge, since the last good step
        self.remaining = math.inf  # the decrease to the model's minimum, if that is within reach
        self.is_on_edge = False

    def evaluate(self, u: Matrix) -> AskTell[Vector]:
        x = self.domain.clip(self.origin + u * self.domain.scale)
        f, g = yield x
        self.evaluations += len(f)
        self.edge_samples.record(u, f)
        best = f.argmin()
        if f[best] < self.point.f:
            self.point = Point(x[best], f.item(best), g[best])
        return f

    def begin(self) -> AskTell[bool]:
        """Fit the first model to two points on each axis. False if f is flat or fails there."""
        n, first = self.n, self.point.f
        ahead = np.where(self.upper >= -self.lower, self.upper, self.lower).clip(-1.0, 1.0)
        second = 0.5 * ahead
        for choice in (2.0 * ahead, -ahead):  # the last one that has room is taken
            inside = choice.clip(self.lower, self.upper)
            distance = np.minimum(np.abs(inside), np.abs(inside - ahead))
            second = np.where(distance >= APART * np.abs(ahead), inside, second)
        u = np.vstack([np.diag(ahead), np.diag(second)])
        f = yield from self.evaluate(u.copy())
        for _ in range(RETRIES):
            failed = np.isinf(f)
            if not failed.any():
                break
            partners, both_failed = np.roll(u, n, axis=0), np.roll(failed, n)
            u[failed] = np.where(both_failed[:, None], RETREAT * u, BETWEEN * partners)[failed]
            f[failed] = yield from self.evaluate(u[failed])
        if np.isinf(f).any() or (f == first).all():
            return False
        self.model = InterpolationModel(np.vstack([np.zeros(n), u]), np.append(first, f))
        return self.model.is_finite

    def iterate(self) -> AskTell[bool]:
        """One step, or an improvement of the model or the edge. False if the model has broken."""
        edge = self.edge_samples.edge(self.model.centre, self.radius)
        d, touches = self.solve_subproblem(edge)
        length, predicted = math.sqrt(d @ d), -self.model.change(d)
        is_full = length > FULL * self.radius
        self.is_on_edge = touches or (self.is_on_edge and edge is not None)
        self.remaining = math.inf if is_full else predicted
        steepest = np.abs(self.model.hessian.diagonal()).max()
        self.valley_steps += is_full and not touches and predicted < VALLEY * steepest * length**2

        is_blurred = edge is not None and touches and edge.margin > SHARP * self.resolution
        if predicted > 0.0 and (length >= SHORT * self.resolution or is_blurred):
            yield from self.try_step(d, predicted, touches)
        elif edge is not None and touches and self.misses < PROBES * self.n:
            yield from self.probe_edge(d, edge)
        else:
            self.set_radius(AFTER_SHORT_STEP * self.radius)
            if self.accurate_steps >= TRUSTED_AFTER or not (yield from self.improve_model()):
                self.refine()
        return self.model.is_finite

    def solve_subproblem(self, edge: Edge | None) -> tuple[Vector, bool]:
        """The step to the model's least value within the radius, and whether it meets the edge."""
        model, rows = self.model, self.bound_rows
        down, up = self.lower - model.centre, self.upper - model.centre
        room = np.append(up, -down)
        if edge is None:
            return trust_region_step(model.gradient, model.hessian, self.radius, rows, room), False
        rows, room = np.vstack([rows, edge.normal]), np.append(room, edge.room)
        d = trust_region_step(model.gradient, model.hessian, self.radius, rows, room)
        if edge.normal @ d + edge.curvature * (d @ d) < TOUCHING * edge.room:
            return d, False
        # As in SQP, the edge's curvature enters the Hessian with its multiplier.
        multiplier = max(0.0, -(model.gradient + model.hessian @ d) @ edge.normal)
        hessian = model.hessian + 2.0 * multiplier * edge.curvature * np.eye(self.n)
        d = trust_region_step(model.gradient, hessian, self.radius, rows, room)
        return edge.pulled_inside(d[None])[0].clip(down, up), True

    def try_step(self, d: Vector, predicted: float, touches: bool) -> AskTell[None]:
        """Evaluate the step, and adapt the radius to how well the model predicted it."""
        model, length = self.model, math.sqrt(d @ d)
        spare = min(self.domain.batch_size - 1, self.n)
        u = np.array([model.centre + d, *map(self.replacement, self.far_points()[:spare])])
        f = yield from self.evaluate(u)
        ratio, was_finest = (model.value - f.item(0)) / predicted, self.radius <= self.resolution
        if f[0] == math.inf:
            self.after_failure(length)
        elif ratio <= POOR:
            self.set_radius(min(SHRINK * self.radius, length))
        elif not touches or length > SHRINK * self.radius:
            self.set_radius(max(SHRINK * self.radius, GROW * length if ratio > GOOD else length))
            self.misses = 0
        self.accurate_steps = self.accurate_steps + 1 if abs(ratio - 1.0) < ACCURATE else 0
        for k in np.flatnonzero(f < math.inf):
            model.add(u[k], f.item(k), self.radius)
        if -math.inf < ratio <= POOR:
            was_spoilt = yield from self.improve_model()
            if was_finest and ratio <= 0.0 and not was_spoilt:
                self.refine()

    def after_failure(self, length: float) -> None:
        """f has failed at a step. While that still sharpens the edge, the radius stays."""
        self.misses += 1
        if self.misses <= MOST_MISSES * self.n and self.edge_samples.edge(
            self.model.centre, self.radius
        ):
            return
        if self.radius <= self.resolution:
            self.refine()
        else:
            self.set_radius(SHRINK * length)

    def probe_edge(self, d: Vector, edge: Edge) -> AskTell[None]:
        """Try a random point on the edge, whose direction may be wrong where no step gains."""
        self.misses += 1
        along = self.rng.standard_normal(self.n)
        along -= (along @ edge.normal) * edge.normal
        if self.n > 1:
            step = edge.pulled_inside((d + self.resolution * along / np.linalg.norm(along))[None])
            u = (self.model.centre + step).clip(self.lower, self.upper)
            (f,) = yield from self.evaluate(u)
            if f < math.inf:
                self.model.add(u[0], f, self.radius)

    def set_radius(self, radius: float) -> None:
        self.radius = (
            min(radius, LARGEST_RADIUS) if radius > SNAP * self.resolution else self.resolution
        )

    def refine(self) -> None:
        self.radius, self.resolution = SHRINK * self.resolution, REFINE * self.resolution
        self.misses = 0

    def far_points(self) -> list[int]:
        """The model's points that lie well outside the trust region, the farthest first."""
        distances = self.model.distances
        return (-distances).argsort()[: np.count_nonzero(distances > FAR * self.radius)].tolist()

    def replacement(self, k: int) -> Vector:
        """A point at the radius, and on this side of any edge, to take the place of point k."""
        model = self.model
        steps = self.radius * model.directions(k)
        if edge := self.edge_samples.edge(model.centre, self.radius):
            steps = edge.pulled_inside(steps, edge.margin)
        return model.best_replacement(k, (model.centre + steps).clip(self.lower, self.upper))

    def improve_model(self) -> AskTell[bool]:
        """Replace the farthest point by a near one. False if none is far, or if f keeps failing."""
        far = self.far_points()
        if not far or not self.model.is_finite:
            return False
        u = self.replacement(far[0])
        (f,) = yield from self.evaluate(u[None])
        if f < math.inf:
            self.model.add(u, f, self.radius, far[0])
            return True
        self.misses += 1
        return self.misses <= MOST_MISSES * self.n
