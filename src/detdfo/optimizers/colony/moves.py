"""A bee's visit to a food source: form a trial point, and keep it if it is no worse."""

from detdfo.evaluation.evaluator import Evaluator, evaluate
from detdfo.native.arrays import clamp, copy
from detdfo.native.jit import inlined, jitable
from detdfo.native.random import Random, below, distinct, normal, other_than, symmetric, uniform
from detdfo.optimizers.colony.selection import choose_variable
from detdfo.optimizers.colony.state import Colony, FoodSource, Move, MoveEquation, StepSize
from detdfo.optimizers.members import Members, accept

STEP_SHRINK = 0.85
WEIGHT_MUTATION = 0.8
LEAST_BLOCK_PHI = 0.4
LONGEST_BLOCK = 4  # block lengths are drawn up to 4n, so most take every variable


@jitable
def visit(run: Evaluator, colony: Colony, move: Move, i: int, rng: Random) -> None:
    """One bee's move at source i, with the count of its failures and MABC's step size."""
    members = colony.members
    j = choose_variable(run, members, colony.selector, i, rng)
    form_trial(run, colony, move, i, j, rng)
    if move.replicates:
        accepted = try_with_replica(run, colony, i, j, rng)
    else:
        accepted = keep_if_no_worse(run, colony, i, evaluate(run, colony.trial))
    colony.failures[i] = 0 if accepted else colony.failures[i] + 1
    if colony.step.window > 0:
        adapt_step(colony.step, accepted)


@inlined
def form_trial(run: Evaluator, colony: Colony, move: Move, i: int, j: int, rng: Random) -> None:
    """Set the trial to source i, with variable j and any others changed by the move."""
    members, trial = colony.members, colony.trial
    copy(trial, members.x[i])
    if move.chance < 1.0 and uniform(rng) >= move.chance:
        return
    a = other_than(rng, members.size, i)
    if move.in_blocks and colony.selector.deterministic[i]:
        move_block(run, colony, i, a, j, rng)
        return
    if move.modification_rate > 0.0:
        modify_others(run, colony, move.modification_rate, i, a, rng)
    for more in range(move.more_variables, -1, -1):
        value = new_coordinate(members, move, colony.step.factor, i, a, j, rng)
        trial[j] = clamp(value, run.lower[j], run.upper[j])
        if more > 0:
            j, a = below(rng, len(trial)), other_than(rng, members.size, i)


@inlined
def new_coordinate(
    members: Members, move: Move, factor: float, i: int, a: int, j: int, rng: Random
) -> float:
    """The new value of variable j of source i, with the partner a."""
    x, g, phi = members.x, members.best, factor * symmetric(rng)
    if move.equation == MoveEquation.NEIGHBOUR:
        return x[i, j] + phi * (x[i, j] - x[a, j])  # (2.3)
    if move.equation == MoveEquation.FRAMEWORK:
        base = other_than(rng, members.size, i) if move.base == FoodSource.RANDOM else 0
        first = distinct(rng, members.size, i, a, a, a) if move.first == FoodSource.RANDOM else 0
        difference = x[row_of(move.first, i, g, first), j] - x[row_of(move.second, i, g, a), j]
        return x[row_of(move.base, i, g, base), j] + phi * difference
    b = distinct(rng, members.size, i, a, a, a)
    value = x[g, j] + phi * (x[a, j] - x[b, j])
    if move.equation == MoveEquation.BEST_2:
        c = distinct(rng, members.size, i, a, b, b)
        d = distinct(rng, members.size, i, a, b, c)
        value += factor * symmetric(rng) * (x[c, j] - x[d, j])
    return value


@inlined
def row_of(source: FoodSource, own: int, best: int, random: int) -> int:
    return own if source == FoodSource.OWN else best if source == FoodSource.BEST else random


@jitable
def modify_others(run: Evaluator, colony: Colony, rate: float, i: int, a: int, rng: Random) -> None:
    """MABC: (2.3) on each variable with the probability `rate`."""
    x, factor = colony.members.x, colony.step.factor
    for j in range(len(colony.trial)):
        phi = (uniform(rng) < rate) * factor * symmetric(rng)
        colony.trial[j] = clamp(x[i, j] + phi * (x[i, j] - x[a, j]), run.lower[j], run.upper[j])


@jitable
def move_block(run: Evaluator, colony: Colony, i: int, a: int, j: int, rng: Random) -> None:
    """Ours, after the proposal in 3.3.2: x + φ(g − x) + φ(a − b) on a block of variables from j.

    One φ serves the whole block, so the move can follow a valley or a constraint.
    """
    members, n = colony.members, len(colony.trial)
    x, g, b = members.x, members.best, distinct(rng, members.size, i, a, a, a)
    phi = LEAST_BLOCK_PHI + (1.0 - LEAST_BLOCK_PHI) * uniform(rng)
    for _ in range(min(n, 2 + below(rng, LONGEST_BLOCK * n))):
        value = x[i, j] + phi * (x[g, j] - x[i, j] + x[a, j] - x[b, j])
        inside = clamp(value, run.lower[j], run.upper[j])
        # Going only halfway to a bound keeps the colony from flattening against it.
        colony.trial[j] = value if value == inside else 0.5 * (x[i, j] + inside)
        j = j + 1 if j + 1 < n else 0


@inlined
def keep_if_no_worse(run: Evaluator, colony: Colony, i: int, value: float) -> bool:
    """Greedy selection (2.4) between source i and the trial point just evaluated."""
    accepted = value <= colony.members.value[i]
    if accepted:
        accept(run, colony.members, i, colony.trial, value)
    return accepted


@jitable
def try_with_replica(run: Evaluator, colony: Colony, i: int, j: int, rng: Random) -> bool:
    """ABC+ES (a stand-in): the better of the trial and its replica faces source i."""
    members, trial = colony.members, colony.trial
    weight = clamp(colony.weights[i] + WEIGHT_MUTATION * normal(rng), 0.0, 1.0)
    replica = trial[j] + weight * normal(rng) * (members.x[members.best, j] - trial[j])
    value = evaluate(run, trial)
    accepted = keep_if_no_worse(run, colony, i, value)
    trial[j] = clamp(replica, run.lower[j], run.upper[j])
    replica_value = evaluate(run, trial)
    if replica_value < value:
        colony.weights[i] = weight
        accepted |= keep_if_no_worse(run, colony, i, replica_value)
    return accepted


@jitable
def adapt_step(step: StepSize, accepted: bool) -> None:
    """MABC's one-fifth rule: lengthen the steps if more than a fifth succeed, or else shorten."""
    step.moves += 1
    step.successes += accepted
    if step.moves == step.window:
        if 5 * step.successes < step.moves:
            step.factor *= STEP_SHRINK
        elif 5 * step.successes > step.moves:
            step.factor /= STEP_SHRINK
        step.moves = step.successes = 0
