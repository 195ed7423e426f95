"""Basin hopping (Wales and Doye), as SciPy's `basinhopping` does it."""

import math

import numpy as np
from pydantic import Field

from detdfo.evaluation.evaluator import Evaluator
from detdfo.native.arrays import Vector, copy
from detdfo.native.jit import kernel
from detdfo.native.random import Random, symmetric, uniform
from detdfo.optimizers.lbfgsb.descent import EPSILON, LbfgsbState, descend
from detdfo.optimizers.solver import Solver

FTOL, GTOL = 1e7 * EPSILON, 1e-5  # SciPy's defaults
ADAPTATION_PERIOD = 50  # hops
ADAPTATION, WANTED_RATE = 0.9, 0.5
LONGEST_HOP = 1e100


class CompiledBasinHopping(Solver):
    """Basin hopping as `bh` does it, but compiled, with our own L-BFGS-B.

    It calls no BLAS, so its runs do not depend on the processor. [We compared
    it](../rivals.md#basin-hopping-and-ampgo-compiled) with SciPy's.

    Use it in place of `bh` for many runs on cheap functions.

    Source: Wales and Doye, as SciPy's `basinhopping` implements it.
    """

    step: float = Field(0.5, gt=0)
    """The first length of a hop. It is in the units of x, whatever the box."""

    temperature: float = Field(1.0, ge=0)
    """A hop that raises f by this much is accepted with the probability 1/e."""

    def search(self, run: Evaluator, rng: np.random.Generator) -> None:
        state = LbfgsbState.create(run.n, FTOL, GTOL)
        state.x[:] = run.x0 if len(run.x0) else rng.uniform(run.sample_lower, run.sample_upper)
        hop(run, state, np.zeros(run.n), self.step, self.temperature, Random.seeded(rng))


@kernel
def hop(
    run: Evaluator, state: LbfgsbState, basin: Vector, step: float, temperature: float, rng: Random
) -> None:
    """Hop from the current minimum, descend, and accept the new one by Metropolis's test."""
    has_converged = descend(run, state)
    copy(basin, state.x)
    value, hops, accepted = state.value, 0, 0
    while True:
        hops += 1
        if hops % ADAPTATION_PERIOD == 0:
            step *= 1.0 / ADAPTATION if accepted > WANTED_RATE * hops else ADAPTATION
            step = min(step, LONGEST_HOP)
        for j in range(len(basin)):
            state.x[j] = basin[j] + step * symmetric(rng)
        converged = descend(run, state)
        passes = state.value <= value or uniform(rng) < math.exp(
            (value - state.value) / temperature
        )
        if passes and (converged or not has_converged):
            copy(basin, state.x)
            value, has_converged, accepted = state.value, converged, accepted + 1
