"""A start of CMA-ES that keeps learning under noise, where an ordinary one would drift.

As in Hansen's UH-CMA-ES, some members of each generation are twins, and the noise is judged by how
far apart their ranks fall. While it dominates, the step size is kept from shrinking and the
population grows. The mean then wanders around the optimum, and its average comes ever closer.
Where a quadratic describes f, a regression steers the distribution and gives a better point still.
"""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from detdfo.evaluation.penalty import update_lagrangian
from detdfo.native.arrays import Matrix, Vector
from detdfo.optimizers.ask_tell import AskTell
from detdfo.optimizers.hybrid.cma_searcher import CmaStart
from detdfo.optimizers.hybrid.context import SearchContext
from detdfo.optimizers.hybrid.region import Region
from detdfo.optimizers.hybrid.steering import MOST_VARIABLES, Steering

WIDER = 4 / 3  # the first steps, beside those of a start without noise
TWINS = 0.12  # pairs, as a share of the population
SMOOTHING = 0.3  # the weight of one generation in the disorder
NOISY, QUIET = 0.65, 0.3  # disorders; that of random ranks is 1
TREND, FALLING = 8, 0.8  # generations beyond n; the share of their pairs in which f fell
WIDENING = 0.5  # of ln σ in a generation, times the disorder beyond NOISY
PATIENCE, GROWTH = 5, 1.5  # noisy generations beyond n, after which the population grows so much
LARGEST_POPULATION = 2000
AVERAGED, MOST_AVERAGED = 0.5, 200  # the latest share of the evaluations; of generations at most
FAR = 3.0  # times √n deviations: an earlier mean so far away ends the average


class Generation(NamedTuple):
    mean: Vector  # in the unit cube
    size: int  # its evaluations
    ended_at: int  # the start's evaluations by then


class AveragingStart(CmaStart):
    def __init__(
        self, context: SearchContext, region: Region, population: int, may_fit: Callable[[], bool]
    ) -> None:
        super().__init__(context, region.scaled(WIDER), population, may_fit)
        self.disorder = 0.0
        self.evaluations = self.noisy_generations = 0
        self.is_limited_by_noise = False  # it has had to grow
        self.medians: deque[float] = deque(maxlen=TREND + self.n)
        self.history: deque[Generation] = deque(maxlen=MOST_AVERAGED)
        is_plain = len(self.run.g) == 0 and not self.has_steps
        self.steering = Steering(self.n) if is_plain and self.n <= MOST_VARIABLES else None

    def rank(self, units: Matrix) -> AskTell[tuple[Vector, Vector]]:
        ranking = super().rank(units)
        return self.steering.recording(ranking) if self.steering else ranking

    def step(self) -> AskTell[None]:
        """One generation, and the answer to the noise that it shows."""
        steering, size = self.steering, len(self.distribution.units)
        twins = max(1, round(TWINS * size))
        values, f = yield from self.generation(twins)
        self.evaluations += len(f)
        # A generation is evaluated only in part if the surrogate ranks well, despite any noise.
        disorder = _disorder(values, twins) if len(f) == size else 0.0
        self.disorder += SMOOTHING * (disorder - self.disorder)
        self.medians.append(np.partition(f, len(f) // 2).item(len(f) // 2))
        if steering and len(f) == size:
            differences = np.abs(f[-twins:] - f[-2 * twins : -twins])
            steering.twins.add(self.distribution.units[-twins:], differences)
        if self.disorder > NOISY and not self.is_falling():
            self.resist_noise()
        if steering and steering.is_due():
            steering.steer(self.distribution)
        self.history.append(Generation(self.distribution.centre.copy(), len(f), self.evaluations))

    def resist_noise(self) -> None:
        """Lengthen the steps, unless the noise would grow with them. In time, take more points."""
        distribution, size = self.distribution, len(self.distribution.units)
        if not (self.steering and self.steering.noise_vanishes):
            distribution.es.sigma *= math.exp(WIDENING * (min(self.disorder, 1.0) - NOISY))
        self.noisy_generations += 1
        if self.noisy_generations > PATIENCE + self.n:
            self.noisy_generations, self.is_limited_by_noise = 0, True
            if size < LARGEST_POPULATION:
                self.use(distribution.resized(self.run, self.whole_batches(GROWTH * size)))

    def adjust_penalty(self, g: Vector) -> None:
        """Update the Lagrangian by the constraints at the candidate, if noise disturbs the ranks.

        The usual update waits for a generation's values to agree, which noise does not let them do.
        """
        if self.disorder > QUIET and np.isfinite(g).all():
            update_lagrangian(self.penalty, g, 0.0)

    def is_falling(self) -> bool:
        """Whether the median still falls, as it can under noise that is proportional to f."""
        medians, half = list(self.medians), len(self.medians) // 2
        if len(medians) < TREND + self.n:
            return True
        return bool(np.greater.outer(medians[:half], medians[half:]).mean() > FALLING)

    def has_converged(self) -> bool:
        """Whether it has ended although noise was no obstacle."""
        return self.disorder < QUIET and self.is_over()

    def candidate(self) -> Vector:
        """Its best guess at the optimum, in the unit cube.

        That is the minimiser of a trusted regression, or else the mean, averaged if that helps.
        """
        distribution, steering = self.distribution, self.steering
        if steering and steering.minimiser is not None:
            steering.steer(distribution)  # with the latest points
        if steering and steering.minimiser is not None:
            return steering.minimiser
        if self.disorder < QUIET and not self.is_limited_by_noise:
            return self.on_grid(distribution.centre)
        recent = [g for g in self.history if g.ended_at >= (1.0 - AVERAGED) * self.evaluations]
        means, sizes = np.array([g.mean for g in recent]), [g.size for g in recent]
        distances = np.linalg.norm((means - means[-1]) @ distribution.whitener(), axis=1)
        first = np.flatnonzero(distances > FAR * math.sqrt(self.n)).max(initial=-1) + 1
        return self.on_grid(np.average(means[first:], axis=0, weights=sizes[first:]))

    def jacobian(self) -> Matrix | None:
        """The constraints' slopes in the unit cube, by regression on the latest generations."""
        units, g = map(np.concatenate, zip(*self.constraint_samples, strict=True))
        is_finite = np.isfinite(g).all(axis=1)
        if is_finite.sum() <= self.n:
            return None
        units, g = units[is_finite], g[is_finite]
        return np.linalg.lstsq(units - units.mean(axis=0), g - g.mean(axis=0))[0].T


def _disorder(values: Vector, twins: int) -> float:
    """How many others rank between twins: 0 without noise, and 1 on average for random ranks."""
    ranks = np.searchsorted(np.sort(values), values)
    between = np.abs(ranks[-twins:] - ranks[-2 * twins : -twins]) - 1
    return float(np.maximum(between, 0).mean()) / ((len(values) - 2) / 3)
