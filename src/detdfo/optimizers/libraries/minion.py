"""jSO (Brest, Maučec and Bošković), the successor of L-SHADE, from minionpy."""

from contextlib import suppress
from typing import ClassVar

import numpy as np
from pydantic import Field

from detdfo.optimizers.libraries.adapter import CEILING, Interrupted, Objective
from detdfo.optimizers.libraries.nlopt_methods import MOST_EVALUATIONS, NloptSolver
from detdfo.optimizers.solver import MAX_POPULATION


class Jso(NloptSolver):  # like NLopt, minionpy has one generator a thread
    """Differential evolution that learns its rates, and shrinks its population over the budget."""

    population: int | None = Field(
        None, ge=4, le=MAX_POPULATION, description="the first size; 25 √n ln n by default"
    )

    takes_batches: ClassVar[bool] = True

    def minimise(self, objective: Objective, rng: np.random.Generator) -> None:
        import minionpy

        def values(points: list[list[float]]) -> list[float]:
            if objective.error is None:
                with suppress(Interrupted):  # it must not pass through C++; the callback stops that
                    return np.minimum(objective.many(points), CEILING).tolist()
            return [CEILING] * len(points)

        while objective.error is None:
            minionpy.jSO(
                values,
                objective.bounds,
                x0=None if objective.x0 is None else [objective.x0.tolist()],
                maxevals=min(int(objective.run.horizon), MOST_EVALUATIONS),
                callback=lambda _: objective.error is not None,
                seed=int(rng.integers(2**31)),
                options={"population_size": self.population or 0, "x_tol": -1.0, "f_tol": -1.0},
            ).optimize()
