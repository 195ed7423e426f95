"""The firefly algorithm (Yang and He, as the thesis cites them)."""

import math
from typing import ClassVar

import numpy as np
from pydantic import Field

from detdfo.evaluation.evaluator import Evaluator
from detdfo.native.arrays import Integers, Matrix, clip, copy
from detdfo.native.jit import jitable, kernel
from detdfo.native.random import Random, uniform
from detdfo.native.struct import Struct
from detdfo.optimizers.baselines.ranking import rank
from detdfo.optimizers.members import (
    Members,
    evaluate_members,
    find_best,
    initialize,
    update_penalty,
)
from detdfo.optimizers.solver import PenaltySolver

MAX_FIREFLIES = 2000  # a generation moves every pair, and Ctrl-C has to wait for that
RANDOMNESS_DECAY = 1e-4 / 0.9  # of the randomness, over the whole budget


class Firefly(PenaltySolver):
    """The firefly algorithm, in which each point moves towards every better one.

    At the distance d, it moves by the share 0.2 + 0.8 exp(−d²) of the way. It also takes a random
    step, which fades over the budget.

    Use it to repeat the thesis's comparison.

    Source: Yang and He, with the constants of common implementations.
    """

    population: int = Field(20, ge=2, le=MAX_FIREFLIES)
    """The number of fireflies."""

    randomness: float = Field(0.25, ge=0)
    """The size α of the random step at the start, as a share of the box's width."""

    least_attraction: float = Field(0.2, ge=0, le=1)
    """The share β of the way that a firefly moves towards a very distant one."""

    absorption: float = Field(1.0, ge=0)
    """The factor γ on d², which sets how fast attraction falls with distance."""

    takes_batches: ClassVar[bool] = True

    def search(self, run: Evaluator, rng: np.random.Generator) -> None:
        state = FireflyState(
            members=Members.create(run, self.population),
            before=np.zeros((self.population, run.n)),
            order=np.zeros(self.population, np.int64),
            randomness=self.randomness,
            decay=RANDOMNESS_DECAY ** (self.population / run.horizon),
            least_attraction=self.least_attraction,
            absorption=self.absorption,
        )
        run_firefly(run, state, Random.seeded(rng))


class FireflyState(Struct):
    members: Members
    before: Matrix  # where they were when last evaluated
    order: Integers
    randomness: float
    decay: float  # in one generation
    least_attraction: float
    absorption: float


@kernel
def run_firefly(run: Evaluator, flies: FireflyState, rng: Random) -> None:
    members = flies.members
    initialize(run, members, rng)
    while True:
        flies.randomness *= flies.decay
        move_all(run, flies, rng)
        for i in range(members.size):
            clip(members.x[i], run.lower, run.upper)
        evaluate_members(run, members, 0, members.size)
        find_best(members)
        update_penalty(run, members)


@jitable
def move_all(run: Evaluator, flies: FireflyState, rng: Random) -> None:
    """Move each firefly towards every brighter one, from the brightest down."""
    members, order = flies.members, flies.order
    rank(order, members.value)
    for place in range(members.size):
        i = order[place]
        copy(flies.before[i], members.x[i])
        for ahead in range(place):
            if members.value[order[ahead]] < members.value[i]:
                attract(run, flies, i, order[ahead], rng)


@jitable
def attract(run: Evaluator, flies: FireflyState, i: int, brighter: int, rng: Random) -> None:
    """Move firefly i towards the place where a brighter one was evaluated, with a random step."""
    x, other, target = flies.members.x[i], flies.members.x[brighter], flies.before[brighter]
    squares = 0.0
    for j in range(len(x)):
        squares += (x[j] - other[j]) ** 2
    least = flies.least_attraction
    attraction = least + (1.0 - least) * math.exp(-flies.absorption * squares)
    for j in range(len(x)):
        jitter = flies.randomness * (uniform(rng) - 0.5) * (run.upper[j] - run.lower[j])
        x[j] += attraction * (target[j] - x[j]) + jitter
