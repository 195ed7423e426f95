"""How far to go along a step. A gradient costs n evaluations, so a few more here pay."""

import math
from collections.abc import Callable

import numpy as np

from detdfo.native.arrays import Matrix, Vector
from detdfo.optimizers.asking import Asking
from detdfo.optimizers.sqp.domain import Point

SUFFICIENT = 1e-4  # of the decrease that the slope promises
MOST_TRIALS = 8
SHRINK, GROW = 0.05, 5.0  # the limits of one change of the length
CLOSE = 0.2  # a length within this share of the estimated best is kept
LADDER = (1.0, 0.5, 2.0, 0.2, 0.7, 4.0, 1.4, 0.05, 0.01, 10.0, 0.35, 0.1)  # tried at once


class Line:
    """The merit along a path, relative to its start, with all that has been tried on it."""

    def __init__(
        self,
        path: Callable[[Matrix], Matrix],
        merit: Callable[[Vector, Matrix], Vector],
        slope: float,
        walls: Vector,
        rounding: float,
    ) -> None:
        """`path` turns a column of lengths into points, and meets bounds at the lengths `walls`.

        A gain below `rounding` is not sought.
        """
        self.path, self.merit = path, merit
        self.slope, self.rounding = slope, rounding
        self.first_wall, self.longest = walls.min(), walls.max()
        self.values = {0.0: 0.0}
        self.length = 0.0  # the best so far, with its point
        self.point: Point | None = None

    def attempt(self, lengths: list[float]) -> Asking[None]:
        points = self.path(np.array(lengths)[:, None])
        f, g = yield points
        for k, value in enumerate(self.merit(f, g).tolist()):
            self.note(lengths[k], value, Point(points[k], f.item(k), g[k]))

    def note(self, length: float, value: float, point: Point) -> None:
        self.values[length] = value if math.isfinite(value) else math.inf
        if value < min(self.values[self.length], SUFFICIENT * self.slope * length):
            self.length, self.point = length, point

    def search(self, width: int, first: float = 1.0) -> Asking[None]:
        """Try `width` lengths at a time, until the best is near the minimum or none will do."""
        length = first if len(self.values) == 1 else self.estimate()
        for _ in range(MOST_TRIALS):
            if abs(length - self.length) <= CLOSE * self.length or length in self.values:
                return
            if -self.slope * length < self.rounding:
                return
            yield from self.attempt(self._around(length, width))
            length = self.estimate()
            if width > 2 and 0.0 < self.length < max(self.values):
                return  # another round would cost more than it gains

    def estimate(self) -> float:
        """Where a parabola through the nearest values puts the minimum, within safe limits."""
        lengths, best = sorted(self.values), self.length
        k = lengths.index(best)
        if k == 0:
            nearest = lengths[1]
            if self.values[nearest] == math.inf:
                # Functions often fail right on a bound, as a logarithm does at 0.
                is_at_wall = 0.3 * nearest < self.first_wall <= 1.001 * nearest
                return 0.9 * self.first_wall if is_at_wall else 0.3 * nearest
            shortest = SHRINK ** (len(lengths) - 1) * nearest
            return min(max(self._from_slope(nearest), shortest), 0.5 * nearest)
        if k + 1 == len(lengths):
            guess = self._from_slope(best) if k == 1 else self._vertex(*lengths[-3:])
            return min(max(guess, 0.5 * best), GROW * best, max(best, self.longest))
        before, after = lengths[k - 1], lengths[k + 1]
        guess = self._from_slope(best) if k == 1 else self._vertex(before, best, after)
        return min(max(guess, 0.5 * (before + best)), 0.5 * (best + after))

    def _from_slope(self, length: float) -> float:
        rise = self.values[length] - self.slope * length
        return -0.5 * self.slope * length * length / rise if rise > 0.0 else math.inf

    def _vertex(self, a: float, b: float, c: float) -> float:
        values = self.values
        left, right = (values[b] - values[a]) / (b - a), (values[c] - values[b]) / (c - b)
        bend = (right - left) / (c - a)
        if not math.isfinite(bend):
            return b
        return 0.5 * (a + b - left / bend) if bend > 0.0 else math.inf

    def _around(self, length: float, width: int) -> list[float]:
        lengths = [length * rung for rung in LADDER[:width]]
        return [each for each in lengths if each <= max(length, self.longest)]
