"""c-NM (Algorithm 6): Nelder-Mead on the augmented Lagrangian, with merges and restarts."""

import numpy as np
from pydantic import Field

from detdfo.evaluation.evaluator import Evaluator
from detdfo.evaluation.penalty import HandlingName, excess
from detdfo.native.arrays import Matrix, Vector, copy
from detdfo.native.jit import jitable, kernel
from detdfo.native.random import Random, fill_uniform
from detdfo.native.struct import Struct
from detdfo.optimizers.simplex.restart import restart_around
from detdfo.optimizers.simplex.solver import SimplexSolver
from detdfo.optimizers.simplex.starts import (
    oriented_length,
    scaled_simplex,
    translated_simplex,
    uniform_simplex,
)
from detdfo.optimizers.simplex.state import Simplex, end_iteration, evaluate_simplex, replace_worst
from detdfo.optimizers.simplex.step import StepResult, has_converged, merge, step, try_along
from detdfo.optimizers.solver import PenaltySolver

WINDOW = 50  # t′ of (5.16)
MERGE_SIZE = 0.5  # of the oriented length; ours, as the thesis gives none


class RestartCriteria(Struct):
    """What the restart tests need."""

    changes: Vector  # a ring: how far the best value moved in each of the latest iterations
    stagnation: float
    patience: float  # evaluations between restarts, at least
    iterations: int = 0


class ConstrainedNelderMead(SimplexSolver, PenaltySolver):
    """The thesis's c-NM: Nelder-Mead on an augmented Lagrangian, for problems with constraints.

    It starts from the uniform simplex (5.11), scaled to the box. After a failed contraction it
    tries a point further inside (5.13), and then merges (5.14). When it has converged or stagnates,
    it restarts near the best feasible point.

    Use it for a cheap problem with constraints and a few variables.

    Source: Algorithm 6 of the thesis, with the defaults of its section 5.5.
    """

    adaptive: bool = False

    stagnation: float = Field(1e-4, ge=0)
    """The threshold of the test for stagnation, which is ε₁ of (5.16)."""

    patience: float = Field(0.05, ge=0, le=1)
    """The least share of the budget between two restarts. It is not the `patience` of `minimize`.
    """

    constraint_handling: HandlingName = "lagrangian"

    def default_simplex(self, run: Evaluator, rng: np.random.Generator) -> Matrix:
        return scaled_simplex(run.sample_lower, run.sample_upper)

    def descend(self, run: Evaluator, simplex: Simplex, rng: Random) -> None:
        patience = self.patience * run.horizon
        criteria = RestartCriteria(
            changes=np.zeros(WINDOW), stagnation=self.stagnation, patience=patience
        )
        descend_constrained(run, simplex, criteria, uniform_simplex(run.n), rng)


@kernel
def descend_constrained(
    run: Evaluator, simplex: Simplex, criteria: RestartCriteria, uniform: Matrix, rng: Random
) -> None:
    """Iterate, and restart on stagnation: at the best point if feasible, or else anywhere."""
    started = 0
    evaluate_simplex(run, simplex)
    while True:
        iterate(run, simplex, criteria, uniform)
        if run.asked - started > criteria.patience and (
            is_stagnant(criteria) or has_converged(simplex)
        ):
            if is_feasible(run, simplex, simplex.order[0]):
                copy(simplex.point, run.best.x)  # lines 3-7
            else:
                fill_uniform(rng, simplex.point, run.sample_lower, run.sample_upper)  # line 9
            started, criteria.iterations = run.asked, 0
            restart_around(run, simplex, uniform, rng)


@jitable
def iterate(run: Evaluator, simplex: Simplex, criteria: RestartCriteria, uniform: Matrix) -> None:
    """A Nelder-Mead step. If it fails, the safeguard is tried, and then a merge."""
    value, order = simplex.members.value, simplex.order
    before = value[order[0]]
    outcome = step(run, simplex)
    if outcome == StepResult.INSIDE_FAILED and safeguard(run, simplex):
        outcome = StepResult.ACCEPTED
    if outcome != StepResult.ACCEPTED:
        build_inner_simplex(simplex, uniform)
        merge(run, simplex)  # line 21
    end_iteration(run, simplex)
    criteria.changes[criteria.iterations % WINDOW] = abs(value[order[0]] - before)
    criteria.iterations += 1


@jitable
def safeguard(run: Evaluator, simplex: Simplex) -> bool:
    """After a failed inside contraction, try y_in (5.13), further inside.

    As printed, δic < 0 would step back towards the worst vertex; the text asks for the opposite.
    """
    inner, contraction = simplex.reflected, simplex.coefficients.contraction
    value = try_along(run, simplex, inner, -contraction + contraction * (1.0 - contraction))
    accepted = value < simplex.members.value[simplex.order[-1]] or (
        is_feasible(run, simplex, inner) and not is_feasible(run, simplex, simplex.trial)
    )
    if accepted:
        replace_worst(simplex, inner)
        simplex.counts.safeguards += 1
    return accepted


@jitable
def build_inner_simplex(simplex: Simplex, uniform: Matrix) -> None:
    """Y_s: a smaller uniform simplex around the mean of the vertices."""
    for i in range(len(uniform)):
        copy(simplex.other[i], uniform[i])
    for j in range(len(simplex.point)):
        simplex.point[j] = simplex.total[j] / len(uniform)
    length = oriented_length(simplex.members.x, simplex.order[0], simplex.width)
    translated_simplex(simplex.other, simplex.point, MERGE_SIZE * length, simplex.width)


@jitable
def is_feasible(run: Evaluator, simplex: Simplex, row: int) -> bool:
    g = simplex.members.g[row]
    violation = simplex.members.outside[row]
    for c in range(len(g)):
        violation = max(violation, excess(run.penalty, g, c))
    return violation <= run.tolerance


@jitable
def is_stagnant(criteria: RestartCriteria) -> bool:
    """Test 1 of (5.16), read as the mean change of the best value."""
    total = 0.0
    for k in range(WINDOW):
        total += criteria.changes[k]
    return criteria.iterations >= WINDOW and total <= criteria.stagnation * WINDOW
