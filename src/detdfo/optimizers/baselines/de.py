"""Differential evolution, best/1/bin (Storn and Price, as the thesis cites them)."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from detdfo.evaluation.evaluator import Evaluator
from detdfo.native.arrays import Vector, clamp
from detdfo.native.jit import inlined, kernel
from detdfo.native.random import Fractions, Random, below, distinct, fraction, other_than, redraw
from detdfo.native.struct import Struct
from detdfo.optimizers.members import Members, end_generation, initialize, offer
from detdfo.optimizers.solver import MAX_POPULATION, PenaltySolver


class DifferentialEvolution(PenaltySolver):
    """Differential evolution, in the form best/1/bin.

    For each member of a population, it adds a multiple of the difference between two others to the
    best member, and takes a random part of the variables from that mutant. The trial replaces its
    parent if it is no worse. It does so at once and not after the generation, which fits the
    thesis's tables.

    Use it for a very cheap function, or as a familiar baseline. This form is greedy, so raise
    `population` if it ends in a local minimum.

    Source: Storn and Price, with the defaults of section 3.3.1 of the thesis.
    """

    population: int = Field(30, ge=3, le=MAX_POPULATION)
    """The number of members."""

    mutation: float = Field(0.5, gt=0, le=2)
    """The factor F by which the difference is multiplied."""

    crossover: float = Field(0.9, ge=0, le=1)
    """The probability CR that a variable is taken from the mutant."""

    base: Literal["best", "parent"] = "best"
    """The member to which the difference is added: the best one, or the trial's own parent."""

    always_crosses: bool = True
    """If true, one random variable is always taken from the mutant."""

    takes_batches: ClassVar[bool] = True

    def search(self, run: Evaluator, rng: np.random.Generator) -> None:
        state = DeState(
            members=Members.create(run, self.population, spare=self.population),
            trial=np.zeros(run.n),
            draws=Fractions.create(run.n),
            mutation=self.mutation,
            crossover=self.crossover,
            mutates_best=self.base == "best",
            always_crosses=self.always_crosses,
        )
        run_de(run, state, Random.seeded(rng))


class DeState(Struct):
    members: Members
    trial: Vector
    draws: Fractions
    mutation: float
    crossover: float
    mutates_best: bool
    always_crosses: bool


@kernel
def run_de(run: Evaluator, de: DeState, rng: Random) -> None:
    """Without batches, a trial replaces its parent at once, and not after the generation."""
    members = de.members
    initialize(run, members, rng)
    while True:
        for i in range(members.size):
            form_trial(run, de, i, rng)
            offer(run, members, i, de.trial, wins_ties=True)
        end_generation(run, members)


@inlined
def form_trial(run: Evaluator, de: DeState, i: int, rng: Random) -> None:
    """Mutation and binomial crossover for member i."""
    members, mutation, crossover = de.members, de.mutation, de.crossover
    a = other_than(rng, members.size, i)
    b = distinct(rng, members.size, i, a, a, a)
    parent, x_a, x_b = members.x[i], members.x[a], members.x[b]
    base = members.x[members.best if de.mutates_best else i]
    always = below(rng, len(parent)) if de.always_crosses else -1
    redraw(rng, de.draws)
    for j in range(len(parent)):
        mutant = clamp(base[j] + mutation * (x_a[j] - x_b[j]), run.lower[j], run.upper[j])
        crosses = (fraction(de.draws, j) < crossover) | (j == always)
        de.trial[j] = mutant if crosses else parent[j]
