"""Quantum-behaved particle swarm optimization (Sun, Xu and Feng, as the thesis cites them)."""

import math
from typing import ClassVar

import numpy as np
from pydantic import Field

from detdfo.evaluation.evaluator import Evaluator
from detdfo.native.arrays import Matrix, Vector, clamp, copy
from detdfo.native.jit import jitable, kernel
from detdfo.native.random import Fractions, Random, fraction, redraw
from detdfo.native.struct import Struct
from detdfo.optimizers.members import Members, end_generation, initialize, offer
from detdfo.optimizers.solver import MAX_POPULATION, PenaltySolver


class Qpso(PenaltySolver):
    """Quantum-behaved particle swarm optimization, whose particles have no velocity.

    A particle at x moves to a ± β|m − x| ln(1/r). Here a is a random point between the particle's
    best and the swarm's best, m is the mean of all particles' best points, and r is uniform on (0,
    1).

    Use it to repeat the thesis's comparison.

    Source: Sun, Xu and Feng. The thesis gives it an inertia of 0.6, which QPSO lacks, so we read
    that as a constant β.
    """

    population: int = Field(30, ge=2, le=MAX_POPULATION)
    """The number of particles."""

    contraction: float = Field(0.6, gt=0)
    """The factor β, which sets how widely a particle is drawn."""

    takes_batches: ClassVar[bool] = True

    def search(self, run: Evaluator, rng: np.random.Generator) -> None:
        state = QpsoState(
            bests=Members.create(run, self.population, spare=self.population),
            x=np.zeros((self.population, run.n)),
            mean_best=np.zeros(run.n),
            draws=Fractions.create(4 * run.n),
            contraction=self.contraction,
        )
        run_qpso(run, state, Random.seeded(rng))


class QpsoState(Struct):
    bests: Members
    x: Matrix
    mean_best: Vector  # the mean of the particles' best points
    draws: Fractions  # four for each variable
    contraction: float


@kernel
def run_qpso(run: Evaluator, qpso: QpsoState, rng: Random) -> None:
    bests = qpso.bests
    initialize(run, bests, rng)
    for i in range(bests.size):
        copy(qpso.x[i], bests.x[i])
    while True:
        find_mean_best(qpso)
        for i in range(bests.size):
            sample_position(run, qpso, i, rng)
            offer(run, bests, i, qpso.x[i], wins_ties=False)
        end_generation(run, bests)


@jitable
def find_mean_best(qpso: QpsoState) -> None:
    mean_best, share = qpso.mean_best, 1.0 / qpso.bests.size
    for j in range(len(mean_best)):
        mean_best[j] = 0.0
    for i in range(qpso.bests.size):
        for j in range(len(mean_best)):
            mean_best[j] += share * qpso.bests.x[i, j]


@jitable
def sample_position(run: Evaluator, qpso: QpsoState, i: int, rng: Random) -> None:
    """Draw particle i around its attractor, from a Laplace distribution in each variable."""
    x, p, g, draws = qpso.x[i], qpso.bests.x[i], qpso.bests.x[qpso.bests.best], qpso.draws
    redraw(rng, draws)
    for j in range(len(x)):
        r1, r2 = fraction(draws, 4 * j), fraction(draws, 4 * j + 1)
        r, side = fraction(draws, 4 * j + 2), fraction(draws, 4 * j + 3) - 0.5
        attractor = g[j] + r1 / (r1 + r2) * (p[j] - g[j])
        length = qpso.contraction * abs(qpso.mean_best[j] - x[j]) * -math.log(r)
        x[j] = clamp(attractor + math.copysign(length, side), run.lower[j], run.upper[j])
