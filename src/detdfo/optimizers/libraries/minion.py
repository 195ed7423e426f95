"""jSO (Brest, Maučec and Bošković), the successor of L-SHADE, from minionpy."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from detdfo.errors import DetdfoError
from detdfo.optimizers.libraries.adapter import CEILING, MOST_EVALUATIONS, Objective
from detdfo.optimizers.libraries.c_libraries import CLibrarySolver, answer_c_library, call_c_library
from detdfo.optimizers.solver import MAX_POPULATION

# The authors' code puts a variable that leaves the box halfway between its parent and the bound.
# minionpy lacks that rule. Its nearest draws the variable within the overshoot of the bound, while
# its default draws it anywhere in the box, and so cannot converge on a bound.
_OPTIONS = {"bound_strategy": "reflect-random", "x_tol": -1.0, "f_tol": -1.0}


class Jso(CLibrarySolver):
    """The method jSO, a differential evolution that learns its rates and descends from L-SHADE.

    Its population shrinks to 4 over the budget, so the budget shapes the whole run. Its rule at the
    bounds [differs from its authors'](../rivals.md#the-libraries-defaults).

    Use it for a cheap function with many local minima and a large budget, as in the CEC
    competitions.

    Source: Brest, Maučec and Bošković, through the package minionpy. It is not in the thesis.
    """

    population: int | None = Field(None, ge=4, le=MAX_POPULATION)
    """The number of members at the start. If you do not set it, it is 25 √n ln n."""

    takes_batches: ClassVar[bool] = True

    def minimise(self, objective: Objective, rng: np.random.Generator) -> None:
        try:
            import minionpy
        except ImportError as error:
            raise DetdfoError(
                "the method 'jso' needs the package minionpy, which is not installed. It has no "
                "build for ARM Linux; elsewhere, run `pip install minionpy`. Or choose another "
                "method, such as 'de'."
            ) from error

        def values(points: list[list[float]]) -> list[float]:
            if (f := answer_c_library(objective, objective.many, points)) is not None:
                return np.minimum(f, CEILING).tolist()
            return [CEILING] * len(points)  # the callback then stops the library

        def optimize() -> None:
            minionpy.jSO(
                values,
                objective.bounds,
                x0=None if objective.x0 is None else [objective.x0.tolist()],
                maxevals=min(int(objective.run.horizon), MOST_EVALUATIONS),
                callback=lambda _: objective.error is not None,
                seed=int(rng.integers(2**31)),
                options=_OPTIONS | {"population_size": self.population or 0},
            ).optimize()

        while objective.error is None:
            call_c_library(objective, optimize)
