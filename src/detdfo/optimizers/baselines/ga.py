"""A generational genetic algorithm on real genes.

The thesis gives the crossover, the two rates and the elite. Selection and mutation are ours.
"""

from typing import ClassVar

import numpy as np
from pydantic import Field

from detdfo.evaluation.evaluator import Evaluator
from detdfo.native.arrays import Integers, Vector, clamp, copy
from detdfo.native.jit import inlined, jitable, kernel
from detdfo.native.random import Random, below, normal, other_than, uniform
from detdfo.native.struct import Struct
from detdfo.optimizers.baselines.ranking import rank
from detdfo.optimizers.members import (
    Members,
    copy_member,
    evaluate_members,
    find_best,
    initialize,
    update_penalty,
)
from detdfo.optimizers.solver import MAX_POPULATION, PenaltySolver

FIRST_SPREAD = 0.1  # of a mutation, as a share of the box; it falls to 0 with the budget


class GeneticAlgorithm(PenaltySolver):
    """A generational genetic algorithm whose genes are real numbers.

    Parents are chosen by tournaments of two, and swap the genes between two random cuts. A mutation
    adds normal noise with a deviation of 0.1(1 − spent/budget)² times the box's width. The best
    members survive, and are not evaluated again. The thesis gives the crossover, the two rates and
    the elite; the selection and the mutation are our choices.

    Use it as a familiar baseline in a comparison.

    Source: Holland, with the defaults of section 4.3 of the thesis.
    """

    population: int = Field(30, ge=2, le=MAX_POPULATION)
    """The number of members."""

    crossover: float = Field(0.8, ge=0, le=1)
    """The probability that a pair of parents swaps genes."""

    mutation: float = Field(0.2, ge=0, le=1)
    """The probability that a gene mutates."""

    elite: float = Field(0.1, ge=0, lt=1)
    """The share of the population that survives unchanged."""

    takes_batches: ClassVar[bool] = True

    def search(self, run: Evaluator, rng: np.random.Generator) -> None:
        state = GaState(
            members=Members.create(run, self.population, spare=self.population + 1),
            order=np.zeros(self.population, np.int64),
            survivors=min(round(self.elite * self.population), self.population - 1),
            crossover=self.crossover,
            mutation=self.mutation,
        )
        run_ga(run, state, Random.seeded(rng))


class GaState(Struct):
    members: Members  # the spare rows take the next generation, and an odd child left over
    order: Integers
    survivors: int
    crossover: float
    mutation: float


@kernel
def run_ga(run: Evaluator, ga: GaState, rng: Random) -> None:
    """Each generation is the elite, and the mutated children of the winners of tournaments."""
    members, size = ga.members, ga.members.size
    initialize(run, members, rng)
    while True:
        rank(ga.order, members.value)
        for k in range(ga.survivors):
            copy_member(members, size + k, ga.order[k])
        for child in range(size + ga.survivors, 2 * size, 2):
            mate(ga, members.x[child], members.x[child + 1], rng)
        for child in range(size + ga.survivors, 2 * size):
            mutate(run, ga, members.x[child], run.count + child - size - ga.survivors, rng)
        evaluate_members(run, members, size + ga.survivors, 2 * size)
        for i in range(size):
            copy_member(members, i, size + i)
        find_best(members)
        update_penalty(run, members)


@inlined
def tournament(members: Members, rng: Random) -> int:
    a = below(rng, members.size)
    b = other_than(rng, members.size, a)
    return a if members.value[a] <= members.value[b] else b


@jitable
def mate(ga: GaState, first: Vector, second: Vector, rng: Random) -> None:
    """Make two children: copies of two parents, which may swap the genes between two cuts."""
    copy(first, ga.members.x[tournament(ga.members, rng)])
    copy(second, ga.members.x[tournament(ga.members, rng)])
    if uniform(rng) < ga.crossover:
        a = below(rng, len(first) + 1)
        b = other_than(rng, len(first) + 1, a)
        for j in range(min(a, b), max(a, b)):
            first[j], second[j] = second[j], first[j]


@jitable
def mutate(run: Evaluator, ga: GaState, x: Vector, spent: int, rng: Random) -> None:
    """Add normal noise to some genes. `spent` is the count of evaluations before that of x."""
    spread = FIRST_SPREAD * (1.0 - spent % run.horizon / run.horizon) ** 2
    for j in range(len(x)):
        if uniform(rng) < ga.mutation:
            step = spread * (run.upper[j] - run.lower[j]) * normal(rng)
            x[j] = clamp(x[j] + step, run.lower[j], run.upper[j])
