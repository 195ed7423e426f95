"""Particle swarm optimization with an inertia weight and a global best."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from detdfo.evaluation.evaluator import Evaluator, evaluate
from detdfo.native.arrays import clamp, copy
from detdfo.native.jit import inlined, kernel
from detdfo.native.random import Fractions, Random, fraction, redraw
from detdfo.native.struct import Struct
from detdfo.optimizers.baselines.swarm import Swarm, launch
from detdfo.optimizers.members import accept, challenge_all, update_penalty, uses_lagrangian
from detdfo.optimizers.solver import MAX_POPULATION, PenaltySolver


class Pso(PenaltySolver):
    """Pulls each particle towards its own best point and the swarm's. Defaults: section 3.3.1."""

    population: int = Field(30, ge=2, le=MAX_POPULATION)
    inertia: float = Field(0.6, ge=0, le=2, description="the share of its velocity that stays")
    cognitive: float = Field(1.8, ge=0, description="the pull of the particle's best point")
    social: float = Field(1.8, ge=0, description="the pull of the swarm's best point")

    takes_batches: ClassVar[bool] = True

    def search(self, run: Evaluator, rng: np.random.Generator) -> None:
        state = Flight(
            swarm=Swarm.create(run, self.population, spare=self.population),
            pulls=Fractions.create(2 * run.n),
            inertia=self.inertia,
            cognitive=self.cognitive,
            social=self.social,
        )
        fly(run, state, Random.seeded(rng))


class Flight(Struct):
    swarm: Swarm
    pulls: Fractions  # r₁ for each variable, then r₂
    inertia: float
    cognitive: float
    social: float


@kernel
def fly(run: Evaluator, pso: Flight, rng: Random) -> None:
    swarm, bests = pso.swarm, pso.swarm.bests
    launch(run, swarm, rng)
    while True:
        for i in range(bests.size):
            move(run, pso, i, rng)
            if run.batch_size > 1:
                copy(bests.x[bests.size + i], swarm.x[i])
                continue
            value = evaluate(run, swarm.x[i])
            if value < bests.value[i]:
                accept(run, bests, i, swarm.x[i], value)
        if run.batch_size > 1:
            challenge_all(run, bests)
        if uses_lagrangian(run):
            update_penalty(run, bests)


@inlined
def move(run: Evaluator, pso: Flight, i: int, rng: Random) -> None:
    bests, lower, upper, n = pso.swarm.bests, run.lower, run.upper, len(run.lower)
    x, v, p, g = pso.swarm.x[i], pso.swarm.v[i], bests.x[i], bests.x[bests.best]
    inertia, cognitive, social = pso.inertia, pso.cognitive, pso.social
    redraw(rng, pso.pulls)
    for j in range(n):
        r1, r2 = fraction(pso.pulls, j), fraction(pso.pulls, n + j)
        speed = inertia * v[j] + cognitive * r1 * (p[j] - x[j]) + social * r2 * (g[j] - x[j])
        v[j] = clamp(speed, lower[j] - upper[j], upper[j] - lower[j])
        x[j] = clamp(x[j] + v[j], lower[j], upper[j])
