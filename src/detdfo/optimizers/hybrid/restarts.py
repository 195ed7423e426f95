"""Where searchers start, and at what scale. Restarts try out guesses at what the bounds hide."""

import math
from dataclasses import replace
from statistics import median

import numpy as np

from detdfo.evaluation.evaluator import Evaluator
from detdfo.native.arrays import Flags, Vector
from detdfo.optimizers.box import CENTRAL_SHARE, SUSPICIOUSLY_WIDE, TOO_WIDE_FOR_SCALE, UNBOUNDED
from detdfo.optimizers.hybrid.region import Region

LOG_RATIO = 1e3  # the ratio of positive bounds from which a logarithm is likely to suit
LOW_SHARE = 0.03  # it is more likely to, below this share of the upper bound
NEARBY_RADII = (0.02, 2.0)  # scales
NEAR_ZERO = 0.05  # a best point within this share of the box from zero suggests bounds far too wide
AT_ZERO = 1e-6  # one within this share is at zero, which tells no scale
LEAST_SIZE, LEAST_RELATIVE_SIZE = 0.1, 1e-3  # of a guessed scale: beside x0; beside the others
LEAST_RESOLVED = 1e-9  # a scale, as a share of the variable's size

# The chances of the kinds of start, and the ranges from which they are drawn
LIKE_X0 = 0.6
UNIT_SCALE = 0.2  # at the best point, with a scale of 1 at least
BOX_SCALE, BOX_SCALE_NEAR_ZERO = 0.6, 0.15  # there, with the box's scale and not each one's size
FEW_VARIABLES, MOST_MOVED = 0.5, 0.6  # near it, moving only a share of the variables
STEPS_MOVED = 1.5  # an integer can move at least so far, which rounds to a neighbour
USUAL_SPREAD, USUAL_SPREADS, RARE_SPREADS = 0.8, (0.3, 4.0), (0.01, 25.0)  # of factors' logarithms
SHIFTED_X0 = 0.2  # moved, and not multiplied
FLIP_PER_SPREAD, MOST_FLIPS = 0.025, 0.1  # of a variable's sign
ZERO_IF_BEST_IS, ZERO_IF_WIDE, ZERO_LATE, LATE = 0.7, 0.4, 0.1, 300  # LATE: evaluations a variable
ORDINARY_SIZE, ORDINARY_SIZES = 0.4, (0.1, 1e3)  # near zero, in the variables' own units
LIKE_BEST, BEST_FACTORS = 0.7, (0.1, 10.0)  # near zero, at about the size of the best point
LEAST_SHRINK, MOST_SHRINK = 0.3, 1e3  # near zero, in a box shrunk to 0.3, or by 1e3 or its width
POSITIVE = 0.5
SEPARATE_LOGS = 0.2  # that each variable decides for itself whether to take a logarithm
LOG_IF_LOOSE, LOG_IF_DECADES, LOG_IF_LOW = 0.5, 0.3, 0.85


class RegionSampler:
    """Draws regions. A variable is loose if its bounds are so wide that x0 must give its scale."""

    def __init__(self, run: Evaluator, rng: np.random.Generator, nearby: float) -> None:
        self.run, self.rng, self.nearby = run, rng, nearby
        lower, upper = run.lower, run.upper
        self.quarter = 0.25 * upper - 0.25 * lower
        self.widest = 4.0 * self.quarter.max()
        self.is_continuous = run.steps == 0
        self.is_bounded = np.maximum(-lower, upper) < UNBOUNDED
        self.spans_decades = (lower > 0.0) & (upper / LOG_RATIO > lower) & self.is_bounded
        self.spans_decades &= self.is_continuous
        self.is_loose, self.size = np.zeros(run.n, bool), self.quarter
        if len(typical := run.typical_x):
            self.size = np.maximum(np.where(typical != 0.0, np.abs(typical), 1.0), run.steps)
            is_too_wide = 4.0 * self.quarter > TOO_WIDE_FOR_SCALE * self.size
            self.is_loose = is_too_wide & ~self.spans_decades

    def first(self) -> Region:
        """At x0, or else somewhere in the middle of the box."""
        if len(self.run.x0):
            return self.around(self.run.x0, self.is_low(self.run.x0))
        return self.in_box(CENTRAL_SHARE, self.spans_decades)

    def another(self, scatter: float = 1.0) -> Region:
        """A restart: near the best point, like x0, near zero, or in the box's middle `scatter`."""
        run, rng = self.run, self.rng
        if rng.random() < self.nearby and run.best.f < math.inf:
            return self.near_best()
        if self.is_loose.any() and (rng.random() < LIKE_X0 or not self.is_bounded.all()):
            return self.like_x0()
        if rng.random() < self.chance_near_zero():
            return self.near_zero()
        return self.in_box(scatter, self.some_logs() & self.spans_decades)

    def around(self, x: Vector, logged: Flags, least: Vector | None = None) -> Region:
        """The region at x. A loose variable's scale is its size, or `least` if that is larger."""
        size = np.maximum(np.abs(x), LEAST_SIZE * self.size if least is None else least)
        scale = np.where(self.is_loose, np.minimum(size, self.quarter), self.quarter)
        return self._region(x, scale, logged)

    def at_best(self) -> Region:
        """At the best point, in one of several guesses at the scales of the variables."""
        x, draw, logged = self.run.best.x, self.rng.random(), self.some_logs()
        if draw < UNIT_SCALE and self.is_loose.any():  # x0 may be far smaller than the scale
            return self.around(x, logged & self.spans_decades, np.maximum(self.size, 1.0))
        scale = self.around(x, np.zeros_like(logged)).scale
        if draw > (BOX_SCALE_NEAR_ZERO if self.best_size() < NEAR_ZERO**2 else BOX_SCALE):
            sizes = np.abs(x) / np.where(scale > 0.0, scale, np.inf)
            sizes = np.maximum(sizes, LEAST_RELATIVE_SIZE * sizes.max())
            scale = np.where((sizes > 0.0) & self.is_continuous, sizes.clip(max=1.0), 1.0) * scale
        return self._region(x, np.where(self.is_low(x), x, scale), logged)

    def near_best(self) -> Region:
        """Every variable moved a little, or a few moved anywhere within two scales."""
        region, rng, run = self.at_best(), self.rng, self.run
        radius = self.log_uniform(*NEARBY_RADII)
        moves = np.ones(run.n, bool)
        if rng.random() < FEW_VARIABLES:
            moves = rng.random(run.n) < self.log_uniform(0.5 / run.n, MOST_MOVED)
            moves[rng.integers(run.n)] = True
            radius = radius if run.steps[moves].all() else NEARBY_RADII[1]
        one_step = STEPS_MOVED * run.steps / np.where(region.scale > 0.0, region.scale, np.inf)
        centre = rng.uniform(*region.window(np.maximum(radius, one_step)))
        return region.moved(np.where(moves, centre, region.centre)).scaled(min(1.0, radius))

    def like_x0(self) -> Region:
        """x0, with each loose variable moved, or multiplied by a random factor and perhaps −1."""
        run, rng = self.run, self.rng
        spread = self.log_uniform(*(USUAL_SPREADS if rng.random() < USUAL_SPREAD else RARE_SPREADS))
        draws = spread * rng.uniform(-1.0, 1.0, run.n)
        if rng.random() < SHIFTED_X0:
            x = run.x0 + self.size * draws
        else:
            chance = min(FLIP_PER_SPREAD * spread, MOST_FLIPS)
            flips = rng.random(run.n) < np.where(run.x0 == 0.0, 0.5, chance)
            x = np.where(flips ^ (run.x0 < 0.0), -1.0, 1.0) * self.size * np.exp(draws)
        in_box = self.in_box(1.0, self.spans_decades)
        x = np.where(self.is_loose, x, in_box.points(in_box.centre))
        least = LEAST_RELATIVE_SIZE * self.size
        return self.around(x.clip(run.lower, run.upper), self.some_logs(), least)

    def chance_near_zero(self) -> float:
        """How likely it is that the solution lies far nearer to zero than to the bounds."""
        if self.spans_decades.all():
            return 0.0
        if self.best_size() < NEAR_ZERO:
            return ZERO_IF_BEST_IS
        if self.widest > SUSPICIOUSLY_WIDE:
            return ZERO_IF_WIDE
        return ZERO_LATE if self.run.asked > LATE * self.run.n else 0.0

    def near_zero(self) -> Region:
        """For bounds far wider than the solution: a point orders of magnitude nearer to zero."""
        run, rng, size = self.run, self.rng, self.best_size()
        if self.widest > SUSPICIOUSLY_WIDE and rng.random() < ORDINARY_SIZE:
            share = self.log_uniform(*ORDINARY_SIZES) / self.widest
        elif 0.0 < size < NEAR_ZERO and rng.random() < LIKE_BEST:
            share = min(1.0, size * self.log_uniform(*BEST_FACTORS))
        else:
            share = self.log_uniform(1.0 / max(self.widest, MOST_SHRINK), LEAST_SHRINK)
        zero = np.clip(0.0, run.lower, run.upper)
        offset = share * rng.uniform(run.lower - zero, run.upper - zero)
        if rng.random() < POSITIVE:  # quantities tend to be positive
            offset = np.where(run.upper > zero, np.abs(offset), offset)
        box = self.in_box(1.0, self.spans_decades)
        scale = np.where(box.logged, 1.0, min(2.0 * share, 1.0)) * box.scale
        # Beside a bound far from zero, so small a scale could be lost in rounding.
        least = np.where(box.logged, 0.0, np.minimum(LEAST_RESOLVED * np.abs(zero), box.scale))
        scale = np.maximum(scale, least)
        return replace(box, scale=scale).moved(np.where(box.logged, box.centre, zero + offset))

    def in_box(self, scatter: float, logged: Flags) -> Region:
        """At a uniform point of the middle `scatter` of the box."""
        box = self._region(self.run.lower, self.quarter, logged)
        share = 0.5 + scatter * (self.rng.random(self.run.n) - 0.5)
        return box.moved((1.0 - share) * box.lower + share * box.upper)

    def best_size(self) -> float:
        """The median distance of the best point's variables from zero, as a share of the box."""
        plain = (self.quarter > 0.0) & ~self.spans_decades
        quarters = np.abs(self.run.best.x[plain] / self.quarter[plain]).tolist()
        return median(quarters) / 4.0 if quarters else 1.0

    def seem_too_wide(self) -> bool:
        """Whether the best point is small beside the bounds. One at zero tells no scale."""
        return AT_ZERO < self.best_size() < NEAR_ZERO

    def is_low(self, x: Vector) -> Flags:
        """The variables of x that lie so low in a range of decades that a logarithm suits."""
        return self.spans_decades & (x < LOW_SHARE * self.run.upper)

    def some_logs(self) -> Flags:
        """Some of the variables that a logarithm may suit. Mostly they go together."""
        draws = self.rng.random(self.run.n if self.rng.random() < SEPARATE_LOGS else 1)
        chances = np.where(self.spans_decades, LOG_IF_DECADES, 0.0)
        chances[self.is_loose & self.is_continuous] = LOG_IF_LOOSE
        return draws < np.where(self.is_low(self.run.best.x), LOG_IF_LOW, chances)

    def log_uniform(self, least: float, most: float) -> float:
        return least * math.pow(most / least, self.rng.random())

    def _region(self, x: Vector, scale: Vector, logged: Flags) -> Region:
        region = Region.linear(x.copy(), scale, self.run.lower, self.run.upper)
        return region.with_logs(logged, self.is_loose)
