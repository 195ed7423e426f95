"""Particle swarm optimization with an inertia weight and a global best."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from detdfo.evaluation.evaluator import Evaluator
from detdfo.native.arrays import clamp
from detdfo.native.jit import inlined, kernel
from detdfo.native.random import Fractions, Random, fraction, redraw
from detdfo.native.struct import Struct
from detdfo.optimizers.baselines.swarm import Swarm, initialize_swarm
from detdfo.optimizers.members import end_generation, offer
from detdfo.optimizers.solver import MAX_POPULATION, PenaltySolver


class Pso(PenaltySolver):
    """Particle swarm optimization, which pulls each point towards its own best and the swarm's.

    A particle at x with the velocity v moves by v ← 0.6v + 1.8r₁(p − x) + 1.8r₂(g − x), and then x
    ← x + v. Here p is the particle's best point, g is the best of all, and r₁ and r₂ are uniform on
    (0, 1). We draw them for each variable, although the thesis's row for Rosenbrock's function is
    nearer to one draw for all. Velocities start uniform within plus or minus the box's width, and
    are clipped to that. A particle keeps its velocity at a bound, so a swarm can get stuck on one.

    Use it as a familiar baseline in a comparison.

    Source: Kennedy and Eberhart, with the defaults of section 3.3.1 of the thesis.
    """

    population: int = Field(30, ge=2, le=MAX_POPULATION)
    """The number of particles."""

    inertia: float = Field(0.6, ge=0, le=2)
    """The share of its velocity that a particle keeps from one step to the next."""

    cognitive: float = Field(1.8, ge=0)
    """The strength of the pull towards the particle's own best point."""

    social: float = Field(1.8, ge=0)
    """The strength of the pull towards the swarm's best point."""

    takes_batches: ClassVar[bool] = True

    def search(self, run: Evaluator, rng: np.random.Generator) -> None:
        state = PsoState(
            swarm=Swarm.create(run, self.population, spare=self.population),
            draws=Fractions.create(2 * run.n),
            inertia=self.inertia,
            cognitive=self.cognitive,
            social=self.social,
        )
        run_pso(run, state, Random.seeded(rng))


class PsoState(Struct):
    swarm: Swarm
    draws: Fractions  # r₁ for each variable, then r₂
    inertia: float
    cognitive: float
    social: float


@kernel
def run_pso(run: Evaluator, pso: PsoState, rng: Random) -> None:
    swarm, bests = pso.swarm, pso.swarm.bests
    initialize_swarm(run, swarm, rng)
    while True:
        for i in range(bests.size):
            move(run, pso, i, rng)
            offer(run, bests, i, swarm.x[i], wins_ties=False)
        end_generation(run, bests)


@inlined
def move(run: Evaluator, pso: PsoState, i: int, rng: Random) -> None:
    """Update particle i's velocity, at most the box's width, and then its position."""
    bests, lower, upper, n = pso.swarm.bests, run.lower, run.upper, len(run.lower)
    x, v, p, g = pso.swarm.x[i], pso.swarm.v[i], bests.x[i], bests.x[bests.best]
    inertia, cognitive, social = pso.inertia, pso.cognitive, pso.social
    redraw(rng, pso.draws)
    for j in range(n):
        r1, r2 = fraction(pso.draws, j), fraction(pso.draws, n + j)
        speed = inertia * v[j] + cognitive * r1 * (p[j] - x[j]) + social * r2 * (g[j] - x[j])
        v[j] = clamp(speed, lower[j] - upper[j], upper[j] - lower[j])
        x[j] = clamp(x[j] + v[j], lower[j], upper[j])
