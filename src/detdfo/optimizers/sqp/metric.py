"""The curvature that a descent has learnt, kept as a factor S of the inverse Hessian S Sᵀ.

The columns of S are conjugate directions, along each of which the model's curvature is 1.
"""

import math

import numpy as np

from detdfo.native.arrays import Matrix, Vector

LEAST_CURVATURE, DAMPED_CURVATURE = 1e-3, 0.2  # that one update may leave along its step
MOST_LOOSENING = 4.0


def initial(reach: Vector, gradient: Vector, boldness: float) -> Matrix:
    """A metric whose first step is `boldness` reaches long.

    BFGS soon corrects a metric that is too bold, but only slowly one that is too timid.
    """
    steepness = np.abs(gradient * reach).max()
    return np.diag(reach * math.sqrt(boldness / steepness) if steepness > 1e-300 else reach)


def updated(factor: Matrix, s: Vector, change: Vector, is_lagrangian: bool) -> Matrix:
    """BFGS in product form, for the step S·s, over which the gradient changed by `change`."""
    z = change @ factor
    expected, found = float(s @ s), float(s @ z)
    if not (expected > 0.0 and math.isfinite(expected + found)):
        return factor
    if not is_lagrangian and 0.0 < found < expected:  # too timid here, so probably everywhere
        growth = math.sqrt(min(expected / found, MOST_LOOSENING))
        factor, s, z, expected = factor * growth, s / growth, z * growth, expected / growth**2
    least = (DAMPED_CURVATURE if is_lagrangian or found <= 0.0 else LEAST_CURVATURE) * expected
    if found < least:  # Powell's damping
        share = (expected - least) / (expected - found)
        z, found = share * z + (1.0 - share) * s, least
    return factor + (factor @ s)[:, None] * (s / math.sqrt(expected) / math.sqrt(found) - z / found)


def remeasured(factor: Matrix, offsets: Matrix, bends: Vector, noise: float) -> Matrix:
    """The metric with the second difference along each offset, where that stands out of noise."""
    whitened = whiten(factor, offsets.T)
    expected = np.einsum("ij,ij->j", whitened, whitened)
    if not expected.min() > 0.0:
        return factor
    return offsets.T / np.sqrt(np.where(np.abs(bends) > 10.0 * noise, np.abs(bends), expected))


def whiten(factor: Matrix, steps: Vector | Matrix) -> Vector | Matrix:
    """S⁻¹·steps, or zeros if rounding has made S singular."""
    try:
        return np.linalg.solve(factor, steps).astype(float, copy=False)
    except np.linalg.LinAlgError:
        return np.zeros_like(steps)
