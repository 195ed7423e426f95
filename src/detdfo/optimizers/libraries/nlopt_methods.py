"""Controlled random search, DIRECT and multi-level single linkage, from NLopt."""

from contextlib import suppress
from typing import Any, Literal

import numpy as np

from detdfo.native.arrays import Vector
from detdfo.optimizers.libraries.adapter import CEILING, Objective
from detdfo.optimizers.libraries.c_libraries import CLibrarySolver, answer_c_library, call_c_library


class Crs2(CLibrarySolver):
    """Controlled random search with local mutation, from NLopt.

    It keeps 10(n + 1) points, and tries to replace the worst by reflections through random others.

    Use it to repeat the thesis's comparison.

    Source: NLopt's `GN_CRS2_LM`.
    """

    def minimise(self, objective: Objective, rng: np.random.Generator) -> None:
        import nlopt

        optimise(nlopt.opt(nlopt.GN_CRS2_LM, len(objective.free)), objective, rng)


class Direct(CLibrarySolver):
    """DIRECT in its locally biased form, which divides the box into ever smaller rectangles.

    It uses no random numbers, so every seed gives the same run. It begins at the box's centre,
    which is the optimum of several benchmark problems.

    Use it to cover a box of a few variables systematically.

    Source: NLopt's `GN_DIRECT_L`.
    """

    def minimise(self, objective: Objective, rng: np.random.Generator) -> None:
        import nlopt

        if (x0 := objective.x0) is not None:
            objective(x0)  # the method has no use for a start, but the result should be no worse
        optimise(nlopt.opt(nlopt.GN_DIRECT_L, len(objective.free)), objective, None)


class Mlsl(CLibrarySolver):
    """Multi-level single linkage, which runs local searches from well-chosen random points.

    A search starts from each random point that has no better one nearby. If NLopt ends the run
    because of rounding errors, it starts again.

    Use it for a smooth function with several local minima and a few variables.

    Source: NLopt's `G_MLSL`.
    """

    local: Literal["bobyqa", "subplex"] = "bobyqa"
    """Which of NLopt's methods makes the local searches."""

    def minimise(self, objective: Objective, rng: np.random.Generator) -> None:
        import nlopt

        local = nlopt.opt(
            nlopt.LN_BOBYQA if self.local == "bobyqa" else nlopt.LN_SBPLX, len(objective.free)
        )
        local.set_xtol_rel(1e-8)
        local.set_ftol_abs(1e-10)
        optimizer = nlopt.opt(nlopt.G_MLSL, len(objective.free))
        optimizer.set_local_optimizer(local)
        while objective.error is None:  # rounding in one local search ends NLopt's whole run
            optimise(optimizer, objective, rng)


def optimise(
    optimizer: Any,
    objective: Objective,
    rng: np.random.Generator | None,
    start: Vector | None = None,
) -> None:
    """Run one of NLopt's methods. `rng` is None for one that draws no random numbers."""
    import nlopt

    def function(x: Vector, _gradient: Vector) -> float:
        if (value := answer_c_library(objective, objective.capped, x)) is not None:
            return value
        optimizer.force_stop()
        return CEILING

    optimizer.set_lower_bounds(objective.lower)
    optimizer.set_upper_bounds(objective.upper)
    optimizer.set_maxeval(objective.most_calls)
    optimizer.set_min_objective(function)
    if rng is not None:
        nlopt.srand(rng.bit_generator.random_raw() & 0xFFFFFFFF)
    if start is None:
        start = objective.lower if rng is None else objective.start(rng)
    with suppress(nlopt.ForcedStop, nlopt.RoundoffLimited):
        call_c_library(objective, lambda: optimizer.optimize(start))
