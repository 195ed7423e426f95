"""Where a searcher starts, how far it first looks, and the coordinates in which it works."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from detdfo.native.arrays import Flags, Matrix, Vector


@dataclass(frozen=True)
class Region:
    """A coordinate is its variable or, for the `logged` ones, the logarithm of its size."""

    centre: Vector
    reach: Vector  # a typical distance from the centre: at most a quarter of the box
    lower: Vector
    upper: Vector
    logged: Flags
    signs: Vector  # of the logged variables

    @classmethod
    def linear(cls, centre: Vector, reach: Vector, lower: Vector, upper: Vector) -> Self:
        return cls(centre, reach, lower, upper, np.zeros(len(centre), bool), centre[:0])

    def with_logs(self, logged: Flags, is_open: Flags) -> Self:
        """A logarithm reaches a quarter of its range or, for an `is_open` variable, a factor e."""
        logged = logged & (self.centre != 0.0)
        if not logged.any():
            return self
        signs = np.sign(self.centre)
        ends = np.sort(np.log(np.maximum(signs * [self.lower, self.upper], 1e-300)), axis=0)
        quarter = 0.25 * (ends[1] - ends[0])
        centre = np.log(np.abs(self.centre)).clip(*ends)
        return type(self)(
            np.where(logged, centre, self.centre),
            np.where(logged, np.where(is_open, np.minimum(quarter, 1.0), quarter), self.reach),
            np.where(logged, ends[0], self.lower),
            np.where(logged, ends[1], self.upper),
            logged,
            signs[logged],
        )

    def points(self, coordinates: Matrix) -> Matrix:
        if len(self.signs) == 0:
            return coordinates
        points = coordinates.copy()
        points[..., self.logged] = self.signs * np.exp(points[..., self.logged])
        return points

    def placer(self, free: Flags) -> Callable[[Matrix], Matrix]:
        """Turns rows of the free coordinates into points, with the others as at the centre."""

        def place(rows: Matrix) -> Matrix:
            coordinates = np.tile(self.centre, (len(rows), 1))
            coordinates[:, free] = rows
            return self.points(coordinates)

        return self.points if free.all() else place

    def moved(self, centre: Vector) -> Self:
        return replace(self, centre=centre.clip(self.lower, self.upper))

    def scaled(self, factor: float) -> Self:
        return replace(self, reach=factor * self.reach)

    def window(self, reaches: float | Vector) -> tuple[Vector, Vector]:
        """The part of the box that is within so many reaches of the centre."""
        return (
            np.maximum(self.centre - reaches * self.reach, self.lower),
            np.minimum(self.centre + reaches * self.reach, self.upper),
        )
