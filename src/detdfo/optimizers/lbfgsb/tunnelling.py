"""Adaptive memory programming for global optimization (AMPGO), with Gavana's defaults."""

import math

import numpy as np

from detdfo.evaluation.evaluator import Evaluator
from detdfo.native.arrays import copy, dot
from detdfo.native.jit import jitable, kernel
from detdfo.native.random import Random, symmetric
from detdfo.optimizers.lbfgsb.descent import LbfgsbState, descend, distance, tabu_distances
from detdfo.optimizers.solver import Solver

TOLERANCE = 1e-8  # of a descent, on both the values and the gradient
TABUS = 5
TUNNELS = 5  # tried between two descents of f
ASPIRATION = 0.02  # how far below the best value a tunnel aims, relative to 1 + |best|
PERTURBATION = 0.1  # how far from the last minimum it starts, relative to that point's norm
AS_GOOD = 1e-5  # a tunnel that ends this near the best value has succeeded


class CompiledAmpgo(Solver):
    """AMPGO as `ampgo` does it, but compiled, with our own L-BFGS-B.

    It calls no BLAS, so its runs do not depend on the processor. [We compared
    it](../rivals.md#basin-hopping-and-ampgo-compiled) with lmfit's.

    Use it in place of `ampgo` for many runs on cheap functions.

    Source: Gavana's AMPGO, with his defaults.
    """

    def search(self, run: Evaluator, rng: np.random.Generator) -> None:
        state = LbfgsbState.create(run.n, TOLERANCE, TOLERANCE, TABUS)
        state.x[:] = run.x0 if len(run.x0) else rng.uniform(run.sample_lower, run.sample_upper)
        descend_and_tunnel(run, state, Random.seeded(rng))


@kernel
def descend_and_tunnel(run: Evaluator, state: LbfgsbState, rng: Random) -> None:
    best, tabus = math.inf, 0
    while True:
        state.tabus = 0
        descend(run, state)
        best = min(best, state.value)
        tabus = add_tabu(state, tabus)
        for _ in range(TUNNELS):
            perturb(state, rng)
            state.tabus, state.aspiration = tabus, best - ASPIRATION * (1.0 + abs(best))
            descend(run, state)
            f = state.aspiration + math.sqrt(state.value * tabu_distances(state))
            tabus = add_tabu(state, tabus)
            if f <= best + AS_GOOD:
                best = f
                break


@jitable
def add_tabu(state: LbfgsbState, count: int) -> int:
    """Put x on the tabu list, in place of the farthest point if it is full. Return its length."""
    row = count
    if count == TABUS:
        row = 0
        for k in range(1, TABUS):
            if distance(state.x, state.tabu[k]) > distance(state.x, state.tabu[row]):
                row = k
    copy(state.tabu[row], state.x)
    return min(count + 1, TABUS)


@jitable
def perturb(state: LbfgsbState, rng: Random) -> None:
    x, direction = state.x, state.direction
    for j in range(len(x)):
        direction[j] = symmetric(rng)
    length = PERTURBATION * math.sqrt(dot(x, x) / dot(direction, direction))
    for j in range(len(x)):
        x[j] += (length if length >= TOLERANCE else PERTURBATION) * direction[j]
