"""CMA-ES, compiled. `pycma` runs the same method from Hansen's library."""

import math

import numpy as np
from pydantic import Field

from detdfo.evaluation.evaluator import Evaluator, evaluate
from detdfo.evaluation.penalty import HandlingName
from detdfo.native.arrays import Vector, copy
from detdfo.native.jit import kernel
from detdfo.native.random import Random, fill_uniform
from detdfo.optimizers.cma.strategy import Strategy, generation, has_converged, start
from detdfo.optimizers.solver import MAX_POPULATION, Solver


class CmaEs(Solver):
    """Adapts a normal distribution to the function, and stops when it has converged."""

    population: int | None = Field(
        None, ge=3, le=MAX_POPULATION, description="λ; by default 4 + ⌊3 ln n⌋"
    )
    sigma: float = Field(0.3, gt=0, le=1, description="the first step size, as a share of the box")
    constraint_handling: HandlingName = "static"

    def search(self, run: Evaluator, rng: np.random.Generator) -> None:
        strategy = Strategy.create(run, self.population)
        converge(run, strategy, np.zeros(run.n), self.sigma, Random.seeded(rng))


@kernel
def converge(run: Evaluator, es: Strategy, x: Vector, sigma: float, rng: Random) -> None:
    while es.progress.best == math.inf:  # a start that met no finite value does not count
        fill_uniform(rng, x, run.sample_lower, run.sample_upper)
        if run.asked == 0 and len(run.x0) > 0:
            copy(x, run.x0)
            evaluate(run, x)
        start(run, es, x, sigma)
        while not has_converged(es):
            generation(run, es, rng)
