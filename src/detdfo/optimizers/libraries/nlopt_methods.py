"""Controlled random search, DIRECT and multi-level single linkage, from NLopt."""

from contextlib import suppress
from typing import Any

import numpy as np

from detdfo.native.arrays import Vector
from detdfo.optimizers.libraries.adapter import CEILING, Interrupted, LibrarySolver, Objective

MOST_EVALUATIONS = 2**31 - 1  # NLopt counts in a C int


class Crs2(LibrarySolver):
    """Controlled random search with local mutation, on a population of 10(n + 1)."""

    def minimise(self, objective: Objective, rng: np.random.Generator) -> None:
        import nlopt

        _optimise(nlopt.opt(nlopt.GN_CRS2_LM, len(objective.free)), objective, rng)


class Direct(LibrarySolver):
    """Locally biased dividing rectangles. It uses no random numbers, and begins at the centre."""

    def minimise(self, objective: Objective, rng: np.random.Generator) -> None:
        import nlopt

        if (x0 := objective.x0) is not None:
            objective(x0)  # the method has no use for a start, but the result should be no worse
        _optimise(nlopt.opt(nlopt.GN_DIRECT_L, len(objective.free)), objective, rng)


class Mlsl(LibrarySolver):
    """Runs BOBYQA from each random point that has no better one nearby."""

    def minimise(self, objective: Objective, rng: np.random.Generator) -> None:
        import nlopt

        local = nlopt.opt(nlopt.LN_BOBYQA, len(objective.free))
        local.set_xtol_rel(1e-8)
        local.set_ftol_abs(1e-10)
        optimizer = nlopt.opt(nlopt.G_MLSL, len(objective.free))
        optimizer.set_local_optimizer(local)
        while objective.error is None:  # rounding in one local search ends NLopt's whole run
            _optimise(optimizer, objective, rng)


def _optimise(optimizer: Any, objective: Objective, rng: np.random.Generator) -> None:
    """NLopt has one generator a thread, which cannot be saved.

    Seeding it anew after each evaluation shields this run from any that the objective makes.
    """
    import nlopt

    seeds = rng.bit_generator.random_raw

    def function(x: Vector, _gradient: Vector) -> float:
        if objective.error is not None:
            return CEILING  # some methods go on for a while after being told to stop
        try:
            value = objective.capped(x)
        except Interrupted:
            optimizer.force_stop()
            return CEILING
        nlopt.srand(seeds() & 0xFFFFFFFF)
        return value

    optimizer.set_lower_bounds(objective.lower)
    optimizer.set_upper_bounds(objective.upper)
    optimizer.set_maxeval(min(objective.run.budget, MOST_EVALUATIONS))
    optimizer.set_min_objective(function)
    nlopt.srand(seeds() & 0xFFFFFFFF)
    with suppress(nlopt.ForcedStop, nlopt.RoundoffLimited):
        optimizer.optimize(objective.start(rng))
