"""CMA-ES, compiled. `pycma` runs the same method from Hansen's library."""

import math
from typing import ClassVar

import numpy as np
from pydantic import Field

from detdfo.evaluation.evaluator import Evaluator, evaluate
from detdfo.native.arrays import Vector, copy
from detdfo.native.jit import jitable, kernel
from detdfo.native.random import Random, fill_uniform
from detdfo.optimizers.cma.strategy import (
    Strategy,
    degenerates,
    generation,
    has_converged,
    start,
    steps_vanished,
)
from detdfo.optimizers.solver import MAX_POPULATION, PenaltySolver
from detdfo.optimizers.stalling import check_last_generation

SMALL_SPREAD = 1e-9


class CmaEs(PenaltySolver):
    """CMA-ES, which fits a normal distribution to the function's shape and samples from it.

    This is a compiled version of the defaults of Hansen's library `cma`, with which [we compared
    it](../rivals.md#cma-es). It starts at a uniformly random point or at `x0`, and returns once it
    has converged. It does not restart then.

    Use it for a cheap function whose variables interact or differ in scale, and that has few local
    minima. A larger `population` helps if there are many.

    Source: Hansen, Müller and Koumoutsakos, in today's form and not the thesis's "(μ + λ),
    rank-one".
    """

    population: int | None = Field(None, ge=3, le=MAX_POPULATION)
    """The number λ of samples in a generation. If you do not set it, it is 4 + ⌊3 ln n⌋."""

    sigma: float = Field(0.3, gt=0, le=1)
    """The first step size, as a share of the box's width."""

    takes_batches: ClassVar[bool] = True
    stalls_at_jumps: ClassVar[bool] = True

    def search(self, run: Evaluator, rng: np.random.Generator) -> None:
        strategy = Strategy.create(run, self.population)
        run_cma_es(run, strategy, np.zeros(run.n), self.sigma, self.is_scaled, Random.seeded(rng))
        check_last_generation(run, strategy.members.x, strategy.members.value)


@kernel
def run_cma_es(
    run: Evaluator, es: Strategy, x: Vector, sigma: float, is_scaled: bool, rng: Random
) -> None:
    """Run from x0 or a uniform point until a stopping test holds."""
    while True:
        fill_uniform(rng, x, run.sample_lower, run.sample_upper)
        if run.asked == 0 and len(run.x0) > 0:
            copy(x, run.x0)
            evaluate(run, x)
        start(run, es, x, sigma)
        widest = 0.0  # of the generations' spreads of values
        while not has_converged(es) or (is_scaled and is_too_early(run, es, widest)):
            generation(run, es, rng)
            if widest < es.progress.spread < math.inf:
                widest = es.progress.spread
        # A start that met no finite value does not count, nor one that never left a plateau.
        if es.progress.best < math.inf and (widest > 0.0 or not is_scaled):
            return


@jitable
def is_too_early(run: Evaluator, es: Strategy, widest: float) -> bool:
    """Whether to go on although a stopping test holds.

    The usual tests are absolute, so they can hold while a small f still falls, or while a large
    constraint is still violated.
    """
    if steps_vanished(es) or degenerates(es):
        return False
    is_unmet = run.best.violation > run.tolerance and es.progress.spread > 0.0
    return is_unmet or SMALL_SPREAD * widest < es.progress.spread < SMALL_SPREAD
