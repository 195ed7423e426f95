"""Shuffled complex evolution, SCE-UA (Duan, Sorooshian and Gupta, as the thesis cites them)."""

import math

import numpy as np
from pydantic import Field

from detdfo.evaluation.evaluator import Evaluator
from detdfo.native.arrays import Flags, Integers, Vector, sort_by
from detdfo.native.jit import jitable, kernel
from detdfo.native.random import Random, fill_uniform, uniform
from detdfo.native.struct import Struct
from detdfo.optimizers.baselines.ranking import rank
from detdfo.optimizers.members import (
    Members,
    copy_member,
    evaluate_member,
    find_best,
    initialize,
    update_penalty,
)
from detdfo.optimizers.solver import PenaltySolver

MAX_COMPLEXES = 10_000


class Sce(PenaltySolver):
    """Shuffled complex evolution (SCE-UA), which improves groups of points and then mixes them.

    Each group, or *complex*, has 2n + 1 points. A step picks n + 1 of them and reflects the worst
    through the others. Failing that it contracts that point, and failing that it draws it afresh.
    We chose that every pick holds the complex's best point, and that fresh draws cover the whole
    box.

    Use it for a cheap function with several local minima and a few variables.

    Source: Duan, Sorooshian and Gupta.
    """

    complexes: int = Field(4, ge=1, le=MAX_COMPLEXES)
    """The number of complexes."""

    def search(self, run: Evaluator, rng: np.random.Generator) -> None:
        points = 2 * run.n + 1
        state = SceState(
            members=Members.create(run, self.complexes * points, spare=1),
            order=np.zeros(self.complexes * points, np.int64),
            current=np.zeros(points, np.int64),
            chosen=np.zeros(points, bool),
            centroid=np.zeros(run.n),
            count=self.complexes,
        )
        run_sce(run, state, Random.seeded(rng))


class SceState(Struct):
    members: Members  # the spare row is the trial
    order: Integers
    current: Integers  # the members of the complex being evolved, best first
    chosen: Flags  # the places in it that form the simplex
    centroid: Vector
    count: int


@kernel
def run_sce(run: Evaluator, sce: SceState, rng: Random) -> None:
    """Complex k takes the ranks k, k + count, k + 2·count, ..., and makes 2n + 1 steps."""
    members, current = sce.members, sce.current
    initialize(run, members, rng)
    while True:
        rank(sce.order, members.value)
        for k in range(sce.count):
            for place in range(len(current)):
                current[place] = sce.order[k + place * sce.count]
            for _ in range(len(current)):
                choose_simplex(sce, rng)
                replace_worst(run, sce, split_simplex(sce), rng)
                sort_by(current, members.value)
        find_best(members)
        update_penalty(run, members)


@jitable
def choose_simplex(sce: SceState, rng: Random) -> None:
    """The best point and n others, with chances that fall linearly from first place to last."""
    chosen, m = sce.chosen, len(sce.chosen)
    for place in range(m):
        chosen[place] = place == 0
    missing = len(sce.centroid)
    while missing > 0:
        place = min(int(m + 0.5 - math.sqrt((m + 0.5) ** 2 - m * (m + 1) * uniform(rng))), m - 1)
        if not chosen[place]:
            chosen[place] = True
            missing -= 1


@jitable
def split_simplex(sce: SceState) -> int:
    """Return the simplex's worst member, and leave the centroid of the others."""
    centroid, n = sce.centroid, len(sce.centroid)
    last = len(sce.current) - 1
    while not sce.chosen[last]:
        last -= 1
    for j in range(n):
        centroid[j] = 0.0
    for place in range(last):
        if sce.chosen[place]:
            x = sce.members.x[sce.current[place]]
            for j in range(n):
                centroid[j] += x[j] / n
    return sce.current[last]


@jitable
def replace_worst(run: Evaluator, sce: SceState, worst: int, rng: Random) -> None:
    """Reflect the worst point; if that fails, contract it; if that fails too, draw a new one."""
    members, trial = sce.members, sce.members.size
    if not step(run, sce, worst, 1.0):
        fill_uniform(rng, members.x[trial], run.lower, run.upper)
    if evaluate_member(run, members, trial) > members.value[worst]:
        step(run, sce, worst, -0.5)
        if evaluate_member(run, members, trial) > members.value[worst]:
            fill_uniform(rng, members.x[trial], run.lower, run.upper)
            evaluate_member(run, members, trial)
    copy_member(members, worst, trial)


@jitable
def step(run: Evaluator, sce: SceState, worst: int, length: float) -> bool:
    """Put the trial on the line from the worst point through the centroid. True if in the box."""
    trial, x, centroid = sce.members.x[sce.members.size], sce.members.x[worst], sce.centroid
    inside = True
    for j in range(len(trial)):
        trial[j] = centroid[j] + length * (centroid[j] - x[j])
        is_fixed = run.lower[j] == run.upper[j]  # there, only rounding can leave the box
        inside &= is_fixed or run.lower[j] <= trial[j] <= run.upper[j]
    return inside
