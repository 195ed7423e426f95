"""The hybrid's three searchers, and when and where each starts again.

Nothing here depends on where the origin or the centre of the box is.
"""

import math
from dataclasses import dataclass

import numpy as np

from detdfo.evaluation.evaluator import Evaluator
from detdfo.evaluation.penalty import FEASIBLE, Penalty
from detdfo.native.arrays import Vector
from detdfo.native.jit import kernel
from detdfo.native.random import Random
from detdfo.optimizers.cma import strategy as cma
from detdfo.optimizers.cma.rates import default_population
from detdfo.optimizers.colony.cycle import forage
from detdfo.optimizers.colony.variants import Abc
from detdfo.optimizers.members import Members
from detdfo.optimizers.simplex.nelder_mead import descend
from detdfo.optimizers.simplex.state import Simplex

NEARBY_RADII = (1e-3, 0.5)  # as shares of the box, drawn log-uniformly
POLISH_SIZES = (1e-3, 0.1)
NEGLIGIBLE = 1e-9  # a relative change of f
COLLAPSED = 1e-3  # a spread of values, and
SLOW = 0.03  # a gain between reviews, as shares of the distance to the best value

COLONY_PATIENCE = 30  # cycles between reviews
BLOCK_COLONY = 4  # how many times larger a colony is if it moves in blocks
SIMPLEX_FTOL, SIMPLEX_XTOL = 1e-15, 1e-11
CMA_SIGMA, CMA_GROWTH, CMA_LARGEST = 0.2, 1.5, 500


@dataclass(frozen=True)
class Setting:
    """What the searchers share."""

    run: Evaluator
    rng: np.random.Generator
    stream: Random
    population: int
    blocks: bool
    polish: bool
    nearby: float

    def log_uniform(self, limits: tuple[float, float]) -> float:
        return limits[0] * math.pow(limits[1] / limits[0], self.rng.random())

    def region(self) -> tuple[Vector, Vector, float]:
        """Where to start: the box, or a box of random radius around the best point."""
        run = self.run
        if run.count == 0 or self.rng.random() >= self.nearby:
            return run.sample_lower, run.sample_upper, 1.0
        radius = self.log_uniform(NEARBY_RADII)
        reach, x = radius * (run.sample_upper - run.sample_lower), run.best.x
        return np.maximum(x - reach, run.lower), np.minimum(x + reach, run.upper), radius


class Searcher:
    """A method that can be paused, and that gives up a start which cannot catch up."""

    handling = "feasibility"  # without equalities, which only the Lagrangian can follow
    members: Members
    patience: float  # evaluations between reviews of its progress

    def __init__(self, setting: Setting) -> None:
        self.setting, self.run = setting, setting.run
        self.starts, self.is_done = 0, True

    def start(self) -> None:
        raise NotImplementedError

    def advance(self, until: int) -> bool:
        """Go on until the run has made `until` evaluations. True if it converged before."""
        raise NotImplementedError

    def take_turn(self, until: int) -> None:
        run = self.run
        if self.is_done:
            equalities = len(run.g) - run.penalty.inequalities
            handling = "lagrangian" if equalities else self.handling
            self.penalty = Penalty.create(handling, len(run.g), equalities)
            self.start()
            self.starts, self.age = self.starts + 1, 0
            self.reviewed_at, self.reviewed_value = 0, math.inf
        run.penalty, spent = self.penalty, run.count
        converged = self.advance(until)
        self.age += run.count - spent
        self.is_done = converged or self.has_collapsed() or self.has_stalled()

    def gap(self, f: float) -> float:
        """How far f lies above the best feasible value."""
        return max(0.0, f - self.run.best.f) if self.run.best.violation <= FEASIBLE else 0.0

    def has_collapsed(self) -> bool:
        values = sorted(self.members.f[: self.members.size].tolist())
        return values[len(values) // 2] - values[0] < COLLAPSED * self.gap(values[0])

    def has_stalled(self) -> bool:
        if self.age - self.reviewed_at < self.patience:
            return False
        best = self.members.value[: self.members.size].argmin()
        value, f = self.members.value.item(best), self.members.f.item(best)
        gain = self.reviewed_value - value
        self.reviewed_at, self.reviewed_value = self.age, value
        return not gain > max(SLOW * self.gap(f), NEGLIGIBLE * abs(value))


class ColonySearcher(Searcher):
    """ABC with A-DVM. Colonies that move single variables and that move blocks alternate."""

    def start(self) -> None:
        setting, run = self.setting, self.run
        # Single variables suit separable functions; constraints call for blocks first.
        in_blocks = setting.blocks and self.starts % 2 == (len(run.g) == 0)
        size = setting.population * (BLOCK_COLONY if in_blocks else 1)
        no_scouts = Abc.model_construct(population=size, selection="advm", limit_factor=1e6)
        self.colony = no_scouts.colony(run, setting.rng)
        self.colony.employed.in_blocks = self.colony.onlooker.in_blocks = in_blocks
        self.colony.start_lower, self.colony.start_upper, _ = setting.region()
        self.members, self.patience = self.colony.members, COLONY_PATIENCE * 2 * size

    def advance(self, until: int) -> bool:
        forage(self.run, self.colony, self.setting.stream, until)
        return False


class SimplexSearcher(Searcher):
    """Nelder-Mead with Gao and Han's coefficients, from the best point if that is new."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.simplex = Simplex.create(self.run, True, SIMPLEX_FTOL, SIMPLEX_XTOL)
        self.members, self.patience = self.simplex.members, 3 * self.run.n * (self.run.n + 10)
        self.polished = math.inf

    def start(self) -> None:
        setting, run, best = self.setting, self.run, self.run.best
        is_new = best.violation <= FEASIBLE and self.polished - best.f > NEGLIGIBLE * abs(best.f)
        if setting.polish and is_new:
            x, size, self.polished = best.x, setting.log_uniform(POLISH_SIZES), best.f
        else:
            lower, upper, size = setting.region()
            x = setting.rng.uniform(lower, upper)
        steps = size * self.simplex.width * np.where(setting.rng.random(run.n) < 0.5, -1.0, 1.0)
        steps[(x + steps < run.lower) & (x - run.lower < run.upper - x)] *= -1
        steps[(x + steps > run.upper) & (x - run.lower > run.upper - x)] *= -1
        self.members.x[: run.n + 1] = np.vstack([x, x + np.diag(steps)])

    def advance(self, until: int) -> bool:
        return descend(self.run, self.simplex, self.age == 0, until)


class CmaSearcher(Searcher):
    """CMA-ES, larger at each start."""

    handling = "lagrangian"
    patience = math.inf  # it has its own tests

    def start(self) -> None:
        growth = math.pow(CMA_GROWTH, min(self.starts, 20))
        size = min(int(2 * default_population(self.run.n) * growth), CMA_LARGEST)
        self.strategy = cma.Strategy.create(self.run, size)
        self.members = self.strategy.members
        lower, upper, radius = self.setting.region()
        self.mean, self.sigma = self.setting.rng.uniform(lower, upper), min(radius, CMA_SIGMA)

    def advance(self, until: int) -> bool:
        stream, is_new = self.setting.stream, self.age == 0
        return adapt(self.run, self.strategy, self.mean, self.sigma, is_new, stream, until)


@kernel
def adapt(
    run: Evaluator,
    es: cma.Strategy,
    mean: Vector,
    sigma: float,
    is_new: bool,
    rng: Random,
    until: int,
) -> bool:
    if is_new:
        cma.start(run, es, mean, sigma)
    while run.count < until:
        cma.generation(run, es, rng)
        if cma.has_converged(es):
            return True
    return False


SEARCHERS = {"colony": ColonySearcher, "simplex": SimplexSearcher, "cma-es": CmaSearcher}
