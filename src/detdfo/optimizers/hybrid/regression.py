"""A quadratic fitted to noisy values, by iteratively reweighted least squares.

The scatter of the values about the quadratic may grow with f, because the noise does or because
the quadratic fits worse far from the minimum. So the fit also estimates a straight line for the
scatter against f, and weights each point by it. The weights are those of Student's t
distribution, which makes outliers harmless.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from detdfo.native.arrays import Matrix, Vector

REWEIGHTINGS = 2
RIDGE = 1e-9  # keeps the normal equations solvable
DEGREES = 4.0  # of freedom, of the t distribution
MEDIAN_RESIDUAL = 0.74  # the median size of a draw from that distribution
MOST_LEVERAGE = 0.99
LOW_VALUE, LOW_PREDICTION = 0.05, 0.02  # quantiles that stand in for the least of each
MOST_RESIDUALS = 400  # that are needed to estimate the scatter

# The scatter is proportional to (height + offset). A height is 0 for a low value and 1 for the
# median, so a small offset means noise in proportion to f, and a large one means constant noise.
FIRST_OFFSET, OFFSETS = 0.7, np.geomspace(0.03, 30.0, 7)


class Scatter(NamedTuple):
    """The typical size of a residual, as a straight line in the predicted value."""

    low: float  # a low prediction
    at_low: float
    slope: float

    def extrapolated(self, prediction: float) -> float:
        """The line's value, which may be negative far below the data."""
        return self.at_low + self.slope * (prediction - self.low)

    def __call__(self, predictions: Vector) -> Vector:
        return self.at_low + self.slope * np.maximum(predictions - self.low, 0.0)


@dataclass(frozen=True)
class Regression:
    """f(z) ≈ constant + unit · (value + gᵀz + ½ zᵀHz), and how well the data determine that."""

    unit: float  # of all other fields, which so do not depend on the unit of f
    value: float
    gradient: Vector
    hessian: Matrix
    gradient_variance: float  # the expected squared length of the gradient's error
    curvature_error: float  # about the largest eigenvalue of the Hessian's error
    scatter: Scatter

    def __call__(self, z: Matrix) -> Vector:
        return self.value + np.einsum("ij,ij->i", z, self.gradient + 0.5 * z @ self.hessian)


def count_coefficients(n: int) -> int:
    return (n + 1) * (n + 2) // 2


def regress(z: Matrix, f: Vector) -> Regression | None:
    """The quadratic through the rows of z and their values. None if they determine none."""
    count, n = z.shape
    upper = np.triu_indices(n)
    terms = np.column_stack([np.ones(count), z, z[:, upper[0]] * z[:, upper[1]]])
    low = _quantile(f, LOW_VALUE)
    if not 0.0 < (unit := _quantile(f, 0.5) - low) < math.inf:
        return None
    heights = (f - low) / unit
    fit = _least_squares(terms, heights, 1.0 / (np.abs(heights) + FIRST_OFFSET))
    for _ in range(REWEIGHTINGS):
        if fit is not None:
            fit = _least_squares(terms, heights, fit.next_weights())
    if fit is None:
        return None
    triangle = np.zeros((n, n))
    triangle[upper] = fit.coefficients[n + 1 :]
    return Regression(
        unit=unit,
        value=fit.coefficients.item(0),
        gradient=fit.coefficients[1 : n + 1],
        hessian=triangle + triangle.T,
        gradient_variance=fit.variances[1 : n + 1].sum(),
        curvature_error=math.sqrt(2.0 * n * fit.variances[n + 1 :].mean()),
        scatter=fit.scatter,
    )


class _Fit(NamedTuple):
    coefficients: Vector
    variances: Vector  # of the coefficients
    predictions: Vector
    residuals: Vector  # enlarged by as much as each point has drawn the fit towards itself
    scatter: Scatter

    def next_weights(self) -> Vector:
        return 1.0 / np.sqrt(self.scatter(self.predictions) ** 2 + self.residuals**2 / DEGREES)


def _least_squares(terms: Matrix, values: Vector, weights: Vector) -> _Fit | None:
    """Minimise the sum of (weight · residual)². None if that has no clear solution."""
    count, size = terms.shape
    weighted = terms * weights[:, None]
    normal = weighted.T @ weighted
    normal.flat[:: size + 1] *= 1.0 + RIDGE
    factor, failed = dpotrf(normal, lower=True)
    if failed:
        return None
    inverse = dtrtri(factor, lower=True)[0]
    orthonormal = weighted @ inverse.T
    coefficients = (weights * values) @ orthonormal @ inverse
    predictions = terms @ coefficients
    leverages = np.minimum(np.einsum("ij,ij->i", orthonormal, orthonormal), MOST_LEVERAGE)
    residuals = values - predictions
    variance = np.sum((weights * residuals) ** 2) / (count - size)
    variances = variance * np.einsum("ij,ij->j", inverse, inverse)
    residuals /= np.sqrt(1.0 - leverages)
    if not (variances.min() > 0.0 and math.isfinite(coefficients.sum() + variances.sum())):
        return None
    scatter = _scatter(predictions, residuals)
    return _Fit(coefficients, variances, predictions, residuals, scatter) if scatter else None


def _scatter(predictions: Vector, residuals: Vector) -> Scatter | None:
    """The line, among those for the `OFFSETS`, under which the residuals are most likely."""
    stride = 1 + len(residuals) // MOST_RESIDUALS
    predictions, residuals = predictions[::stride], residuals[::stride]
    low = _quantile(predictions, LOW_PREDICTION)
    if not (unit := _quantile(predictions, 0.5) - low) > 0.0:
        return None
    shapes = np.maximum(predictions - low, 0.0) / unit + OFFSETS[:, None]
    ratios, middle = np.abs(residuals) / shapes, len(residuals) // 2
    factors = np.partition(ratios, middle)[:, middle, None] / MEDIAN_RESIDUAL
    tails = 0.5 * (DEGREES + 1.0) * np.log1p((ratios / factors) ** 2 / DEGREES)
    best = (np.log(factors * shapes) + tails).sum(axis=1).argmin()
    factor = factors.item(best)
    return Scatter(low, factor * OFFSETS.item(best), factor / unit) if factor > 0.0 else None


def _quantile(values: Vector, share: float) -> float:
    """Like `np.quantile` without its interpolation, and many times quicker."""
    k = int(share * len(values))
    return np.partition(values, k).item(k)
