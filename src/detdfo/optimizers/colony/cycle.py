"""The cycle of employed, onlooker and scout bees (Algorithm 1 of the thesis)."""

from detdfo.evaluation.evaluator import Evaluator
from detdfo.native.arrays import Vector
from detdfo.native.jit import inlined, jitable, kernel
from detdfo.native.random import Random, below, fill_uniform, uniform
from detdfo.optimizers.colony.moves import visit
from detdfo.optimizers.colony.selection import plan_phase
from detdfo.optimizers.colony.state import Colony
from detdfo.optimizers.members import evaluate_member, find_best, initialize_in, update_penalty


@kernel
def initialize_colony(
    run: Evaluator, colony: Colony, lower: Vector, upper: Vector, rng: Random
) -> None:
    """Draw the first food sources in a region."""
    initialize_in(run, colony.members, lower, upper, rng)


@kernel
def run_cycles(run: Evaluator, colony: Colony, rng: Random, until: int) -> None:
    """Go on to the end of the cycle in which the run has been asked for `until` points."""
    while colony.cycle == 0 or run.asked < until:
        cycle(run, colony, rng)


@jitable
def cycle(run: Evaluator, colony: Colony, rng: Random) -> None:
    """The employed bees visit every source, the onlookers prefer good ones, and a scout follows."""
    members = colony.members
    colony.cycle += 1

    plan_phase(members, colony.selector, colony.cycle, rng)
    for i in range(members.size):
        visit(run, colony, colony.employed, i, rng)

    plan_phase(members, colony.selector, colony.cycle, rng)
    build_wheel(colony)
    for _ in range(members.size):
        visit(run, colony, colony.onlooker, roulette(colony.wheel, members.size, rng), rng)

    scout(run, colony, rng)
    if members.size < len(members.value) and colony.cycle % colony.growth_period == 0:
        add_source(run, colony, rng)
    update_penalty(run, members)


@inlined
def fitness(value: float) -> float:
    """The fitness of a value (2.6), with 1 + |f| for the misprinted |1 + f|."""
    return 1.0 / (1.0 + value) if value >= 0.0 else 1.0 - value


@inlined
def build_wheel(colony: Colony) -> None:
    """Accumulate the sources' fitness, for `roulette`."""
    total = 0.0
    for i in range(colony.members.size):
        total += fitness(colony.members.value[i])
        colony.wheel[i] = total


@inlined
def roulette(wheel: Vector, size: int, rng: Random) -> int:
    """A source, with probability proportional to its fitness (2.5)."""
    if wheel[size - 1] == 0.0:  # every value is +inf
        return below(rng, size)
    ball, i = uniform(rng) * wheel[size - 1], 0
    while size > 1:  # bisection without branches, which a processor could not predict
        half = size >> 1
        i += half * (wheel[i + half - 1] <= ball)
        size -= half
    return i


@jitable
def scout(run: Evaluator, colony: Colony, rng: Random) -> None:
    """Abandon at most one of the sources that have reached the limit."""
    members, failures = colony.members, colony.failures
    chosen, chosen_badness = -1, 0.0
    for i in range(members.size):
        if failures[i] >= colony.limit:
            badness = failures[i] if colony.abandons_stalest else members.value[i]
            if chosen < 0 or badness > chosen_badness:
                chosen, chosen_badness = i, badness
    if chosen >= 0:
        fill_uniform(rng, members.x[chosen], run.sample_lower, run.sample_upper)
        failures[chosen] = 0
        evaluate_member(run, members, chosen)
        find_best(members)


@jitable
def add_source(run: Evaluator, colony: Colony, rng: Random) -> None:
    """ABC-X: a new source between a uniform point and the best."""
    members = colony.members
    new, best = members.x[members.size], members.x[members.best]
    fill_uniform(rng, new, run.sample_lower, run.sample_upper)
    pull = uniform(rng)
    for j in range(len(new)):
        new[j] += pull * (best[j] - new[j])
    members.size += 1
    evaluate_member(run, members, members.size - 1)
    find_best(members)
