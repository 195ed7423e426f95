"""Maximum-search-limit EPSO. The thesis only names it, so this follows the code of Serra Neto."""

import math

import numpy as np
from pydantic import Field

from detdfo.evaluation.evaluator import Evaluator
from detdfo.native.arrays import Flags, Integers, Vector, clamp, copy
from detdfo.native.jit import jitable, kernel
from detdfo.native.random import Random, normal
from detdfo.native.struct import Struct
from detdfo.optimizers.baselines.epso import (
    Epso,
    EpsoState,
    initialize_particles,
    move,
    replicate,
    select,
)
from detdfo.optimizers.members import update_penalty


class MsEpso(Epso):
    """EPSO whose particles are drawn afresh at first, and again whenever they stall.

    Until it has failed `limit` times, a particle is drawn from a normal distribution with the mean
    and spread of the coordinates of the swarm's best point. After that it moves as in `epso`, and
    is drawn likewise around its own best point after every `limit` failures. These draws favour an
    optimum whose coordinates are all equal.

    Use it to repeat the thesis's comparison.

    Source: the maximum-search-limit EPSO of Serra Neto and others. The thesis gives no settings, so
    the defaults are those of the example in their code.
    """

    communication: float = Field(0.9, ge=0, le=1)

    limit: int = Field(25, ge=1, le=10**9)
    """The number of failures after which a particle is drawn afresh, known as MLL."""

    def search(self, run: Evaluator, rng: np.random.Generator) -> None:
        limits = SearchLimits(
            failures=np.zeros(self.population, np.int64),
            exploring=np.ones(self.population, bool),
            limit=self.limit,
        )
        run_ms_epso(run, self.create_state(run), limits, Random.seeded(rng))


class SearchLimits(Struct):
    failures: Integers  # a success does not reset them
    exploring: Flags  # until the particle first reaches the limit
    limit: int


@kernel
def run_ms_epso(run: Evaluator, epso: EpsoState, limits: SearchLimits, rng: Random) -> None:
    initialize_particles(run, epso, rng)
    while True:
        for i in range(epso.swarm.bests.size):
            propose(run, epso, limits, i, rng)
            if not select(run, epso, i):
                limits.failures[i] += 1
        update_penalty(run, epso.swarm.bests)


@jitable
def propose(run: Evaluator, epso: EpsoState, limits: SearchLimits, i: int, rng: Random) -> None:
    """Place particle i's two candidates: by a fresh draw while it explores or once it stalls."""
    bests = epso.swarm.bests
    replicate(epso, i, rng)
    if limits.failures[i] >= limits.limit:
        draw_like(run, epso, bests.x[i], rng)
        limits.failures[i], limits.exploring[i] = 0, False
    elif limits.exploring[i]:
        draw_like(run, epso, bests.x[bests.best], rng)
    else:
        move(run, epso, i, epso.original, rng)
    move(run, epso, i, epso.replica, rng)


@jitable
def draw_like(run: Evaluator, epso: EpsoState, model: Vector, rng: Random) -> None:
    """Put both candidates at a normal draw with the mean and spread of the model's coordinates."""
    x, n = epso.swarm.x[epso.original], len(model)
    total = squares = 0.0
    for j in range(n):
        total += model[j]
    mean = total / n
    for j in range(n):
        squares += (model[j] - mean) ** 2
    spread = math.sqrt(squares / n)
    for j in range(n):
        x[j] = clamp(mean + spread * normal(rng), run.lower[j], run.upper[j])
    copy(epso.swarm.x[epso.replica], x)
