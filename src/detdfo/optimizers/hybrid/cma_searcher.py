"""The searcher for rugged and kinked functions: CMA-ES, larger at each start."""

import math
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from detdfo.evaluation.evaluator import penalise_from_python
from detdfo.evaluation.penalty import is_update_due, update_lagrangian
from detdfo.native.arrays import Matrix, Vector
from detdfo.optimizers.ask_tell import AskTell, mapped
from detdfo.optimizers.cma.distribution import SearchDistribution, adapt_to_ranks, transform_all
from detdfo.optimizers.cma.preselection import Preselection
from detdfo.optimizers.cma.rates import default_population
from detdfo.optimizers.hybrid.cma_stopping import CmaStoppingTests
from detdfo.optimizers.hybrid.context import SearchContext
from detdfo.optimizers.hybrid.region import Region
from detdfo.optimizers.hybrid.searcher import BatchSearcher

SIGMA = 0.6  # scales
WINDOW = 1e3  # scales, beyond which one start does not go
SCATTER = 0.6  # of the starts, as a share of the box
FIRST_POPULATION, GROWTH = 1.5, 1.7  # times the usual population; times the one before
LARGEST, LARGEST_PER_VARIABLE = 1000, 100  # after which the populations begin again
MANY_VARIABLES = 20  # beyond which the first start is as small as usual, and at the best point
SURROGATE_VARIABLES, SURROGATE_POPULATION = 40, 150  # beyond which a quadratic costs too much time
FITS_PER_VARIABLE, FIT_PERIOD = 30, 50  # 30·n·ln(1 + evaluations / 50n) fits are allowed
LEAST_DEVIATION, LEAST_WIDTH = 1e-16, 1e-300  # of a window that rounding has closed
INTEGER_DEVIATION = 0.2  # steps; less than this would freeze an integer
SAMPLED_GENERATIONS = 6  # whose constraint values are kept, for a noisy run's regression


class CmaSearcher(BatchSearcher):
    """Restarts CMA-ES with a growing population, as IPOP-CMA-ES does."""

    kernels = (transform_all, adapt_to_ranks, penalise_from_python)

    def __init__(self, context: SearchContext) -> None:
        super().__init__(context)
        self.n = int((self.run.lower < self.run.upper).sum())
        self.fits = 0

    def share(self) -> float:
        return 1.0

    def search(self) -> AskTell[None]:
        for region, population in self.restarts():
            start = CmaStart(self.context, region, population, self.may_fit)
            while not start.is_over():
                yield from start.generation()
            self.starts += 1

    def restarts(self) -> Iterator[tuple[Region, int]]:
        """The region and the population of each start."""
        regions, best = self.context.regions, self.run.best
        smallest: float = default_population(self.n)
        if self.n > MANY_VARIABLES and best.f < math.inf:
            region = regions.around(best.x, regions.is_low(best.x))
        else:
            region, smallest = self.context.first.region, FIRST_POPULATION * smallest
        size = smallest
        while True:
            yield region, int(size)
            size *= GROWTH
            size = size if size <= min(LARGEST, LARGEST_PER_VARIABLE * self.n) else smallest
            region = regions.another(SCATTER)

    def may_fit(self) -> bool:
        """Ration the fits, which take far longer than a generation and pay most early in a run."""
        periods = self.run.asked / (FIT_PERIOD * self.n)
        if self.fits > FITS_PER_VARIABLE * self.n * math.log1p(periods):
            return False
        self.fits += 1
        return True


class CmaStart:
    """One start, on the unit cube of its window, where an integer has half a step to spare."""

    def __init__(
        self, context: SearchContext, region: Region, population: int, may_fit: Callable[[], bool]
    ) -> None:
        self.context, self.run, self.may_fit = context, context.run, may_fit
        free = self.run.lower < self.run.upper
        self.n, self.steps = int(free.sum()), self.run.steps[free]
        self.has_steps = bool(self.steps.any())
        self.embedding = region.embedding(free)
        lower, upper = (side[free] for side in region.window(WINDOW))
        self.lower = lower - 0.5 * self.steps
        self.width = np.maximum(upper - self.lower + 0.5 * self.steps, LEAST_WIDTH)
        centre = ((region.centre[free] - self.lower) / self.width).clip(0.0, 1.0)
        deviations = np.maximum(SIGMA * region.scale[free] / self.width, LEAST_DEVIATION)
        self.penalty = context.penalty("lagrangian")
        self.constraint_samples: deque[tuple[Matrix, Matrix]] = deque(maxlen=SAMPLED_GENERATIONS)
        self.use(SearchDistribution(self.run, self.whole_batches(population), centre, deviations))

    def whole_batches(self, population: float) -> int:
        return math.ceil(population / self.run.batch_size) * self.run.batch_size

    def use(self, distribution: SearchDistribution) -> None:
        """Go on with this distribution, and with a surrogate where that applies and is quick."""
        self.distribution, population = distribution, len(distribution.units)
        self.tests = CmaStoppingTests(self.context, self.n, population)
        is_small = self.n <= SURROGATE_VARIABLES and population <= SURROGATE_POPULATION
        self.preselection = None
        if self.context.surrogate and is_small and len(self.run.g) == 0:
            self.preselection = Preselection(distribution, self.run.batch_size, self.may_fit)

    def is_over(self) -> bool:
        return self.tests.is_over(self.distribution)

    def points(self, units: Matrix) -> Matrix:
        return self.embedding(self.lower + units * self.width)

    def on_grid(self, units: Matrix) -> Matrix:
        if not self.has_steps:
            return units
        rounded = np.round((self.lower + units * self.width) / self.steps) * self.steps
        return np.where(self.steps > 0.0, (rounded - self.lower) / self.width, units)

    def generation(self, twins: int = 0) -> AskTell[tuple[Vector, Vector]]:
        """Sample, evaluate and adapt once. Returns the values that ranked it, and those of f."""
        distribution, preselection = self.distribution, self.preselection
        if self.has_steps:
            least = min(INTEGER_DEVIATION, distribution.parents / self.n)
            distribution.widen(least * self.steps / self.width)
        injected = preselection.model_minimiser() if preselection else None
        units = self.on_grid(distribution.ask(self.context.rng, injected, twins))
        values, f = yield from mapped(self.rank(units), self.points)
        distribution.tell(values.argsort(kind="stable"))
        self.tests.add(f)
        return values, f

    def rank(self, units: Matrix) -> AskTell[tuple[Vector, Vector]]:
        """Values that order the generation, and those of f that were evaluated."""
        if self.preselection:
            return (yield from self.preselection.rank(units))
        f, g = yield units
        if g.size == 0:
            return f, f
        self.constraint_samples.append((units.copy(), g))
        self.run.penalty = self.penalty
        values = self.run.penalised(f, g)
        best = values.argmin()
        if is_update_due(self.penalty, g[best], values, values[best], self.n):
            update_lagrangian(self.penalty, g[best], 0.0)
        return values, f
