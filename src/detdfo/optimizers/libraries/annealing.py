"""Basin hopping and generalised simulated annealing, from SciPy."""

import numpy as np
from pydantic import Field

from detdfo.optimizers.libraries.adapter import LibrarySolver, Objective

MOST_HOPS = 100_000  # before a fresh start: SciPy's adaptive step can grow until it overflows


class BasinHopping(LibrarySolver):
    """Basin hopping from SciPy, which makes random hops between local minima.

    After each hop it descends with L-BFGS-B, whose gradients cost n evaluations each.

    Use it for a smooth function whose local minima lie about `step` apart.

    Source: Wales and Doye, through `scipy.optimize.basinhopping`.
    """

    step: float = Field(0.5, gt=0)
    """The first length of a hop. It is in the units of x, whatever the box."""

    temperature: float = Field(1.0, ge=0)
    """A hop that raises f by this much is accepted with the probability 1/e."""

    def minimise(self, objective: Objective, rng: np.random.Generator) -> None:
        from scipy.optimize import basinhopping

        while True:
            basinhopping(
                objective.capped,
                objective.start(rng),
                niter=MOST_HOPS,
                T=self.temperature,
                stepsize=self.step,
                minimizer_kwargs={"method": "L-BFGS-B", "bounds": objective.bounds},
                rng=rng,
            )


class DualAnnealing(LibrarySolver):
    """Generalised simulated annealing from SciPy, without its local search.

    It only stands in for the thesis's SA. The method that fits Table 3.15 is `anneal`.

    Use it as a modern form of simulated annealing in a comparison.

    Source: `scipy.optimize.dual_annealing`.
    """

    def minimise(self, objective: Objective, rng: np.random.Generator) -> None:
        from scipy.optimize import dual_annealing

        dual_annealing(
            objective.capped,
            objective.bounds,
            x0=objective.start(rng),
            no_local_search=True,
            maxiter=objective.most_calls,
            maxfun=objective.most_calls,
            rng=rng,
        )
