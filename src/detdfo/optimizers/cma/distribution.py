"""CMA-ES for a caller in Python, who evaluates and ranks each generation itself."""

import math

import numpy as np

from detdfo.evaluation.evaluator import Evaluator
from detdfo.native.arrays import Integers, Matrix, Vector
from detdfo.native.jit import kernel
from detdfo.optimizers.cma.bounds import from_unit, into_unit
from detdfo.optimizers.cma.strategy import Strategy, adapt, refresh_axes, transform


class SearchDistribution:
    """A normal distribution on the unit cube of the free variables."""

    def __init__(self, run: Evaluator, population: int, centre: Vector, deviations: Vector) -> None:
        self.es = es = Strategy.create(run, population)
        self.n = n = len(es.mean)
        self.parents = es.rates.mu_eff
        es.sigma = es.first_sigma = deviations.max()
        es.shape.scale[:] = deviations / es.sigma
        # A decomposition takes as long as sampling several n points, so it waits for that many.
        if n > 20:
            es.rates.eigen_gap = max(es.rates.eigen_gap, min(n / 20, 10.0) * n / population)
        self.move(centre)
        self.units = np.zeros((population, n))

    def ask(
        self, rng: np.random.Generator, model_minimiser: Vector | None = None, twins: int = 0
    ) -> Matrix:
        """A generation. Its first member is injected towards the minimiser, at a usual distance.

        Its last `twins` members repeat those before them, so that noise can be measured.
        """
        es, n = self.es, self.n
        rng.standard_normal(out=es.z)
        if twins:
            es.z[-twins:] = es.z[-2 * twins : -twins]
        if model_minimiser is not None:
            z = ([from_unit(u) for u in model_minimiser.tolist()] - es.mean) @ self.whitener()
            if 0.0 < (length := math.sqrt(z @ z)) < math.inf:
                es.z[0] = z * min(1.0, (math.sqrt(n) + 2 * n / (n + 2)) / length)
        transform_all(es, self.units)
        return self.units

    def tell(self, order: Integers) -> None:
        """Adapt to the generation, given the indices of its members from best to worst."""
        self.es.order[:] = order
        adapt_to_ranks(self.es, self.centre)

    def resized(self, run: Evaluator, population: int) -> "SearchDistribution":
        """The same distribution with another population. It takes over this one's shape."""
        other = SearchDistribution(run, population, self.centre, self.deviations())
        other.es.shape, other.es.sigma, other.es.mean = self.es.shape, self.es.sigma, self.es.mean
        return other

    def whitener(self) -> Matrix:
        """A step, as a row, times this is the standard normal vector that would give it."""
        shape = self.es.shape
        whitener = shape.axes.T / (self.es.sigma * shape.lengths) / shape.scale[:, None]
        return np.linalg.pinv(shape.frame) @ whitener if shape.has_frame else whitener

    def root(self) -> Matrix:
        """The inverse of the whitener: a standard normal row times this is a step."""
        shape = self.es.shape
        root = self.es.sigma * shape.lengths[:, None] * shape.axes * shape.scale
        return root @ shape.frame if shape.has_frame else root

    def deviations(self) -> Vector:
        """The standard deviation of each variable."""
        shape = self.es.shape
        deviations = self.es.sigma * shape.scale * np.sqrt(np.abs(shape.covariance.diagonal()))
        return np.sqrt(deviations**2 @ shape.frame**2) if shape.has_frame else deviations

    def has_vanished(self) -> bool:
        return not 1e-15 < self.deviations().max() < math.inf

    def move(self, centre: Vector) -> None:
        self.centre = centre.copy()
        self.es.mean[:] = [from_unit(u) for u in centre.tolist()]

    def stretch(self, axes: Matrix, factors: Vector) -> None:
        """Lengthen the steps along each column of `axes`, which are orthonormal once whitened."""
        shape = self.es.shape
        root = (axes * factors) @ axes.T @ (shape.lengths[:, None] * shape.axes)
        shape.covariance[:] = root.T @ root
        _, shape.lengths[:], shape.axes[:] = np.linalg.svd(root)

    def widen(self, least: Vector) -> None:
        """Keep each variable's deviation from falling below `least`."""
        if not self.es.shape.has_frame:
            self.es.shape.scale[:] *= np.maximum(1.0, least / self.deviations())


@kernel
def transform_all(es: Strategy, units: Matrix) -> None:
    for i in range(len(units)):
        transform(es, i, units[i])


@kernel
def adapt_to_ranks(es: Strategy, centre: Vector) -> None:
    adapt(es)
    es.progress.generations += 1
    refresh_axes(es)
    for k in range(len(centre)):
        centre[k] = into_unit(es.mean[k])
