"""Evolutionary particle swarm optimization (Miranda and Fonseca, as the thesis cites them).

Details that the thesis omits follow the MS-EPSO code of Serra Neto.
"""

import numpy as np
from pydantic import Field

from detdfo.evaluation.evaluator import Evaluator
from detdfo.native.arrays import Matrix, Vector, clamp, copy
from detdfo.native.jit import jitable, kernel
from detdfo.native.random import Fractions, Random, fill_normal, fraction, normal, redraw, uniform
from detdfo.native.struct import Struct
from detdfo.optimizers.baselines.swarm import Swarm, initialize_swarm
from detdfo.optimizers.members import copy_member, evaluate_member, update_penalty
from detdfo.optimizers.solver import MAX_POPULATION, PenaltySolver

WEIGHTS = 4  # inertia, memory, cooperation, and the perturbation of the swarm's best point


class Epso(PenaltySolver):
    """Evolutionary particle swarm optimization, in which the weights of each particle evolve.

    A particle and one replica with mutated weights both move, and the better one stays. They are
    pulled towards a blurred copy of the swarm's best point, which is multiplied by 1 + wN for a
    weight w and a standard normal N. The blur favours an optimum at the origin. Details that the
    thesis omits follow Serra Neto's code, except that the winner always keeps its new velocity.

    Use it to repeat the thesis's comparison.

    Source: Miranda and Fonseca, with the defaults of section 3.3.1 of the thesis.
    """

    population: int = Field(30, ge=2, le=MAX_POPULATION)
    """The number of particles."""

    mutation: float = Field(0.8, ge=0)
    """The spread τ of the noise that mutates a replica's weights."""

    communication: float = Field(0.8, ge=0, le=1)
    """The probability that a variable is pulled towards the swarm's best point."""

    def search(self, run: Evaluator, rng: np.random.Generator) -> None:
        run_epso(run, self.create_state(run), Random.seeded(rng))

    def create_state(self, run: Evaluator) -> "EpsoState":
        return EpsoState(
            swarm=Swarm.create(run, self.population, spare=2),
            weights=np.zeros((self.population + 2, WEIGHTS)),
            perturbation=np.zeros(run.n),
            draws=Fractions.create(run.n),
            mutation=self.mutation,
            communication=self.communication,
            original=self.population,
            replica=self.population + 1,
        )


class EpsoState(Struct):
    swarm: Swarm
    weights: Matrix
    perturbation: Vector
    draws: Fractions
    mutation: float
    communication: float
    original: int  # the spare rows of the two candidates
    replica: int


@kernel
def run_epso(run: Evaluator, epso: EpsoState, rng: Random) -> None:
    initialize_particles(run, epso, rng)
    while True:
        for i in range(epso.swarm.bests.size):
            replicate(epso, i, rng)
            move(run, epso, i, epso.original, rng)
            move(run, epso, i, epso.replica, rng)
            select(run, epso, i)
        update_penalty(run, epso.swarm.bests)


@jitable
def initialize_particles(run: Evaluator, epso: EpsoState, rng: Random) -> None:
    initialize_swarm(run, epso.swarm, rng)
    for i in range(epso.swarm.bests.size):
        for k in range(WEIGHTS):
            epso.weights[i, k] = uniform(rng)


@jitable
def copy_particle(epso: EpsoState, target: int, source: int) -> None:
    copy(epso.swarm.x[target], epso.swarm.x[source])
    copy(epso.swarm.v[target], epso.swarm.v[source])
    copy(epso.weights[target], epso.weights[source])


@jitable
def replicate(epso: EpsoState, i: int, rng: Random) -> None:
    """Make both candidates copies of particle i, and mutate the replica's weights."""
    copy_particle(epso, epso.original, i)
    copy_particle(epso, epso.replica, i)
    weights = epso.weights[epso.replica]
    for k in range(WEIGHTS):
        weights[k] = clamp(weights[k] + epso.mutation * normal(rng), 0.0, 1.0)


@jitable
def move(run: Evaluator, epso: EpsoState, i: int, candidate: int, rng: Random) -> None:
    """Move one of particle i's two candidates, by the velocity that its own weights give."""
    bests, lower, upper = epso.swarm.bests, run.lower, run.upper
    x, v, p, g = epso.swarm.x[candidate], epso.swarm.v[candidate], bests.x[i], bests.x[bests.best]
    w, communication = epso.weights[candidate], epso.communication
    inertia, memory, cooperation, perturbation = w[0], w[1], w[2], w[3]
    fill_normal(rng, epso.perturbation)
    redraw(rng, epso.draws)
    for j in range(len(x)):
        pull = cooperation * (g[j] * (1.0 + perturbation * epso.perturbation[j]) - x[j])
        speed = inertia * v[j] + memory * (p[j] - x[j])
        speed += pull if fraction(epso.draws, j) < communication else 0.0
        v[j] = clamp(speed, lower[j] - upper[j], upper[j] - lower[j])
        x[j] = clamp(x[j] + v[j], lower[j], upper[j])


@jitable
def select(run: Evaluator, epso: EpsoState, i: int) -> bool:
    """The better candidate becomes particle i, however bad. True if it also improves p_i."""
    bests = epso.swarm.bests
    for candidate in (epso.original, epso.replica):
        copy(bests.x[candidate], epso.swarm.x[candidate])
        evaluate_member(run, bests, candidate)
    replica_wins = bests.value[epso.replica] < bests.value[epso.original]
    winner = epso.replica if replica_wins else epso.original
    copy_particle(epso, i, winner)
    improves = bests.value[winner] < bests.value[i]
    if improves:
        copy_member(bests, i, winner)
        if bests.value[i] < bests.value[bests.best]:
            bests.best = i
    return improves
