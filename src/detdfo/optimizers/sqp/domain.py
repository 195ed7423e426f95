"""The problem as a descent sees it, and an evaluated point."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from detdfo.evaluation.scoring import violations
from detdfo.native.arrays import Matrix, Vector
from detdfo.optimizers.ask_tell import AskTell

EPSILON = 2.0**-52


class Point(NamedTuple):
    x: Vector
    f: float
    g: Vector

    @property
    def is_finite(self) -> bool:
        return math.isfinite(self.f + self.g.sum())


@dataclass(frozen=True)
class Domain:
    lower: Vector
    upper: Vector
    scale: Vector  # a typical distance in each variable, the unit of every length
    inequalities: int  # the constraints after these are equalities
    tolerance: float
    batch_size: int

    def clip(self, x: Vector | Matrix) -> Vector | Matrix:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def length(self, step: Vector) -> float:
        return np.abs(step / self.scale).max()

    def violations(self, g: Vector | Matrix) -> Vector | Matrix:
        return violations(g, self.inequalities)

    def is_feasible(self, point: Point) -> bool:
        return len(point.g) == 0 or self.violations(point.g).max() <= self.tolerance


def evaluated(x: Vector) -> AskTell[Point]:
    f, g = yield x[None]
    return Point(x, f.item(), g[0])
