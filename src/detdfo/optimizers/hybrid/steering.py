"""Steering a noisy start of CMA-ES by a quadratic regression on its earlier points.

CMA-ES learns from the ranks of one generation at a time, which noise scrambles. A regression
pools hundreds of values. Where it explains all of their variation but the noise, it gives the
distribution a better centre, shape and width. Elsewhere CMA-ES is left to itself.
"""

import math
from typing import NamedTuple

import numpy as np

from detdfo.native.arrays import Matrix, Vector
from detdfo.optimizers.ask_tell import AskTell, T, Values, mapped
from detdfo.optimizers.cma.distribution import SearchDistribution
from detdfo.optimizers.hybrid.regression import Regression, count_coefficients, regress
from detdfo.optimizers.trust_region.step import trust_region_step

MOST_VARIABLES, MOST_POINTS = 20, 6000  # beyond which a fit takes too long
LEAST_POINTS, USUAL_POINTS = 2, 3  # for each coefficient: before the first fit; that a fit seeks
SPARE_POINTS = 10  # that it seeks beside those
NEAR = 2.5  # times √n deviations: all points within this distance are fitted
LEAST_PAUSE, PAUSE_PER_COEFFICIENT, PAUSE_SHARE = 12, 0.5, 0.08  # evaluations between two fits

LEAST_TWINS = 2
MEDIAN_DIFFERENCE = 0.95  # between twins, in standard deviations of the noise
MOST_MISFIT = 2.0  # the scatter about a quadratic that is trusted, as a multiple of the noise
NEARLY_EXACT = 0.1  # or else, as a share of the rise from the centre to a usual point
LASTING_NOISE = 0.5  # the scatter at the minimum, as a share of that at a usual point

TRUST = 0.8  # how far the centre and the shape go towards those of the quadratic
MOST_STRETCH = 3.0  # of one axis, at one fit
SIGNAL = 2.0  # the least spread of a generation's true values, as a multiple of the noise
WIDENING, MOST_WIDENING = 0.15, 1.5  # the power of the shortfall by which σ grows; its limit


class Samples:
    """Points of the unit cube, each with a number. Only the latest are kept."""

    def __init__(self, n: int) -> None:
        self._units, self._values = [np.zeros((0, n))], [np.zeros(0)]

    def add(self, units: Matrix, values: Vector) -> None:
        self._units.append(units.copy())
        self._values.append(values.copy())

    def whitened(self, distribution: SearchDistribution) -> tuple[Matrix, Vector]:
        """The points in the coordinates that make the distribution standard, and their numbers."""
        units = np.concatenate(self._units)[-MOST_POINTS:]
        values = np.concatenate(self._values)[-MOST_POINTS:]
        self._units, self._values = [units], [values]
        return (units - distribution.centre) @ distribution.whitener(), values


class Bowl(NamedTuple):
    """What a regression says of the surroundings of the centre, in whitened coordinates."""

    curvatures: Vector  # made positive, and no smaller than their error
    axes: Matrix  # a column for each of them
    step: Vector  # to the minimum
    rise: float  # of f, from the centre to a usual sample
    least_scatter: float  # at the minimum
    usual_scatter: float  # at a usual sample


class Steering:
    """Keeps the evaluations of one start, and now and then corrects its distribution by them."""

    def __init__(self, n: int) -> None:
        self.n, self.coefficients = n, count_coefficients(n)
        self.values = Samples(n)
        self.twins = Samples(n)  # with the difference between the two values at each
        self.evaluations, self.fitted_at = 0, 0
        self.minimiser: Vector | None = None  # in the unit cube, if the latest fit was trusted
        self.noise_vanishes = False  # towards the minimum, as it does if it is proportional to f

    def recording(self, ranking: AskTell[T]) -> AskTell[T]:
        """The same ranking, with each of its evaluations kept."""
        asked: list[Matrix] = []

        def keep_points(units: Matrix) -> Matrix:
            asked.append(units)
            return units

        def keep_values(answer: Values) -> Values:
            self.values.add(asked.pop(), answer[0])
            self.evaluations += len(answer[0])
            return answer

        return mapped(ranking, keep_points, keep_values)

    def is_due(self) -> bool:
        pause = max(PAUSE_PER_COEFFICIENT * self.coefficients, PAUSE_SHARE * self.fitted_at)
        return self.evaluations >= self.fitted_at + max(pause, LEAST_PAUSE)

    def steer(self, distribution: SearchDistribution) -> None:
        """Fit a quadratic to the points near the distribution, and follow it if it is trusted."""
        if self.evaluations <= max(self.fitted_at, LEAST_POINTS * self.coefficients):
            return
        self.fitted_at, self.minimiser = self.evaluations, None
        z, f = self.values.whitened(distribution)
        reach = self.reach(z)
        is_near = _lengths(z) <= reach
        # A quadratic knows nothing of failures, and would lead into a region of them.
        if not (reach < math.inf and f[is_near].max() < math.inf):
            return
        if (model := regress(z[is_near], f[is_near])) is None:
            return
        bowl = _bowl(model, distribution)
        self.noise_vanishes = bowl.least_scatter < LASTING_NOISE * bowl.usual_scatter
        is_nearly_exact = bowl.usual_scatter < NEARLY_EXACT * bowl.rise
        if is_nearly_exact or self.explains(model, distribution, reach):
            self.follow(model, bowl, distribution)

    def follow(self, model: Regression, bowl: Bowl, distribution: SearchDistribution) -> None:
        """Move and reshape the distribution, and widen it if noise drowns its values."""
        centre, step = distribution.centre, _certainty(model) * bowl.step
        self.minimiser = (centre + step @ distribution.root()).clip(0.0, 1.0)
        distribution.move(centre + TRUST * (self.minimiser - centre))
        distribution.stretch(bowl.axes, _stretches(bowl.curvatures))
        if not self.noise_vanishes:
            # The true values of a generation have a standard deviation of rise · √(2/n).
            spread = max(bowl.rise, 0.5 * model.curvature_error) * math.sqrt(2.0 / self.n)
            shortfall = max(SIGNAL * bowl.least_scatter / spread, 1.0)
            distribution.es.sigma *= min(shortfall**WIDENING, MOST_WIDENING)

    def reach(self, z: Matrix) -> float:
        """The distance within which points are fitted. It is longer if too few are near."""
        k = min(USUAL_POINTS * self.coefficients + SPARE_POINTS, len(z) - 1)
        return max(NEAR * math.sqrt(self.n), np.partition(_lengths(z), k).item(k))

    def explains(self, model: Regression, distribution: SearchDistribution, reach: float) -> bool:
        """Whether the values scatter about the quadratic not much more than twins differ."""
        z, differences = self.twins.whitened(distribution)
        is_near = _lengths(z) <= reach
        if is_near.sum() < LEAST_TWINS:
            return False
        noise = np.median(differences[is_near] / model.scatter(model(z[is_near]))) / model.unit
        return bool(MOST_MISFIT * noise >= MEDIAN_DIFFERENCE)


def _lengths(z: Matrix) -> Vector:
    return np.sqrt(np.einsum("ij,ij->i", z, z))


def _bowl(model: Regression, distribution: SearchDistribution) -> Bowl:
    curvatures, axes = np.linalg.eigh(model.hessian)
    curvatures = np.hypot(np.maximum(curvatures, 0.0), model.curvature_error)
    step = _newton_step(distribution, model.gradient, (axes * curvatures) @ axes.T)
    rise = 0.5 * np.trace(model.hessian)
    least_scatter = model.scatter.extrapolated(model(step[None]).item())
    usual_scatter = model.scatter(np.array([model.value + rise])).item()
    return Bowl(curvatures, axes, step, rise, least_scatter, usual_scatter)


def _newton_step(distribution: SearchDistribution, gradient: Vector, hessian: Matrix) -> Vector:
    """The step to the least value within the unit cube, and no longer than a usual sample's."""
    centre, rows = distribution.centre, distribution.root().T
    room = np.append(1.0 - centre, centre)
    radius = math.sqrt(len(centre))
    return trust_region_step(gradient, hessian, radius, np.vstack([rows, -rows]), room)


def _certainty(model: Regression) -> float:
    """The share of a step that is taken: near 0 if the gradient is mostly error, and else 1."""
    squared = float(model.gradient @ model.gradient)
    return squared / (squared + model.gradient_variance)


def _stretches(curvatures: Vector) -> Vector:
    """Factors on the axes that make the quadratic rounder, and keep the distribution's volume."""
    logarithms = -0.5 * TRUST * np.log(curvatures)
    return np.exp(logarithms - logarithms.mean()).clip(1.0 / MOST_STRETCH, MOST_STRETCH)
