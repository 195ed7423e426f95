"""Hansen's lq-CMA-ES, from his `cma` package."""

from contextlib import ExitStack
from typing import Any

import numpy as np
from pydantic import Field

from detdfo.native.arrays import Vector
from detdfo.optimizers.libraries.adapter import LibrarySolver, Objective
from detdfo.optimizers.libraries.pycma import new_strategy, silenced
from detdfo.optimizers.solver import MAX_POPULATION


class LqCma(LibrarySolver):
    """CMA-ES that saves evaluations by ranking its samples with a fitted quadratic.

    The quadratic's minimum joins the samples, and the population doubles at each restart. Its own
    work takes up to tens of milliseconds for each evaluation.

    Use it for a costly function whose variables interact.

    Source: Hansen's lq-CMA-ES, through `SurrogatePopulation` of his package `cma`. It is not in the
    thesis.
    """

    population: int | None = Field(None, ge=3, le=MAX_POPULATION)
    """The number λ of samples in a generation of the first start. If you do not set it, it is 4 +
    ⌊3 ln n⌋.
    """

    sigma: float = Field(0.2, gt=0, le=1)
    """The first step size, as a share of the box's width."""

    def minimise(self, objective: Objective, rng: np.random.Generator) -> None:
        lower, width = objective.lower, objective.upper - objective.lower
        population = self.population
        with ExitStack() as silence:

            def value(unit: Vector) -> float:
                silence.close()  # the objective keeps its warnings, although the library calls it
                found = objective.capped(lower + unit * width)
                silence.enter_context(silenced())
                return found

            while True:
                start = objective.central_start(rng)
                if objective.x0 is not None:
                    silence.close()
                    objective(start)
                silence.enter_context(silenced())
                strategy = new_strategy((start - lower) / width, self.sigma, population, rng)
                _converge(strategy, value)
                population = min(2 * strategy.popsize, MAX_POPULATION)


def _converge(strategy: Any, function: Any) -> None:
    from cma.fitness_models import SurrogatePopulation

    surrogate = SurrogatePopulation(function)
    while not strategy.stop():
        points = strategy.ask()
        strategy.tell(points, surrogate(points))
        strategy.inject([surrogate.model.xopt])
