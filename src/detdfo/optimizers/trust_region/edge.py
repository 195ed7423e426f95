"""The edge of a region in which f fails, learnt from the points on its two sides.

Such a hidden constraint has no value: f either exists or fails. So the edge is estimated as a
support vector machine would, by the plane or sphere that separates the points most widely.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from detdfo.native.arrays import Matrix, Vector
from detdfo.optimizers.sqp.subproblem import least_distance

MEMORY_PER_VARIABLE = 8  # points of each kind
NEAR = (8.0, 2.5)  # radii within which points count; the next is tried if no edge fits
OFFSET_WEIGHT = 10.0  # makes the edge's offset cheap beside its slope
CURVATURE_WEIGHT = 0.5  # makes its curvature dear, so that a plane is preferred
CAUTION = 0.3  # the edge is put this share of the margin nearer to the finite values


class Edge(NamedTuple):
    """f is thought to exist at centre + d if normal·d + curvature·|d|² ≤ room."""

    normal: Vector
    curvature: float
    room: float
    margin: float  # the distance from the middle of the gap to the nearest points

    def pulled_inside(self, steps: Matrix, depth: float = 0.0) -> Matrix:
        """The steps, moved back along the normal until they are `depth` inside."""
        beyond = steps @ self.normal + self.curvature * (steps**2).sum(axis=1) - self.room
        return steps - np.outer(np.maximum(beyond + depth, 0.0), self.normal)


class EdgeSamples:
    """The latest points at which f was finite, and the latest at which it failed."""

    def __init__(self, n: int) -> None:
        self.finite: deque[Vector] = deque(maxlen=MEMORY_PER_VARIABLE * n)
        self.failed: deque[Vector] = deque(maxlen=MEMORY_PER_VARIABLE * n)

    def record(self, x: Matrix, f: Vector) -> None:
        for point, is_finite in zip(x, np.isfinite(f), strict=True):
            (self.finite if is_finite else self.failed).append(point)

    def edge(self, centre: Vector, radius: float) -> Edge | None:
        """None if no failure is near, or if failures lie scattered among the finite values."""
        if not self.failed:
            return None
        steps = (np.array([centre, *self.finite, *self.failed]) - centre) / radius
        squares = np.einsum("ij,ij->i", steps, steps)
        fails = np.arange(len(steps)) > len(self.finite)
        offsets = np.full(len(steps), -OFFSET_WEIGHT)
        rows = np.column_stack([steps, CURVATURE_WEIGHT * squares, offsets])
        rows[fails] *= -1.0
        is_convex = -np.eye(rows.shape[1])[-2]  # a row that keeps the curvature from being negative
        for limit in NEAR:
            is_near = squares <= limit**2
            if not fails[is_near].any():
                break
            room = np.append(np.full(is_near.sum(), -1.0), 0.0)
            if found := least_distance(np.vstack([rows[is_near], is_convex]), room):
                *slope, curvature, offset = found[0]
                margin = radius / np.linalg.norm(slope)
                normal = np.array(slope) * margin / radius
                curvature *= CURVATURE_WEIGHT * margin / radius**2
                return Edge(normal, curvature, (OFFSET_WEIGHT * offset - CAUTION) * margin, margin)
        return None
