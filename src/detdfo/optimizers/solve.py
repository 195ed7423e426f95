"""One run of a solver on a problem. Studies and `minimize` both set it up through `solve`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from detdfo.errors import InputError
from detdfo.evaluation.batches import BatchEvaluator, Source, in_this_process
from detdfo.evaluation.black_box import EvaluationTable
from detdfo.evaluation.cache import memoize
from detdfo.evaluation.evaluator import Best, Evaluator, Functions, History, Observers, PointBatch
from detdfo.evaluation.penalty import Penalty
from detdfo.evaluation.replay import StoredRows
from detdfo.evaluation.scaling import LogScale
from detdfo.evaluation.scoring import FEASIBLE, curve_grid
from detdfo.evaluation.stopping import (
    Stop,
    patience_in_batches,
    stop_at_deadline,
    stop_without_improvement,
)
from detdfo.native.ahead import compile_ahead
from detdfo.native.arrays import FlagMatrix, Integers, Vector
from detdfo.native.threads import one_blas_thread
from detdfo.optimizers.box import INFINITE, sampling_box
from detdfo.optimizers.earlier import start_from
from detdfo.optimizers.solver import Solver
from detdfo.optimizers.widening import search_widening
from detdfo.problems.problem import Problem

Seed = int | np.random.Generator | np.random.SeedSequence | None


@dataclass(frozen=True)
class Outcome:
    """The result of a run."""

    x: Vector  # in the method's coordinates, which differ only with a `LogScale`
    best: float
    violation: float
    evaluations: int
    stop: Stop  # NOT_YET if the method ended by a test of its own
    curve: Vector  # the best feasible value at each of `curve_grid(budget)`; inf before any
    hits: Integers  # evaluations to reach each level; 0 for never
    counts: dict[str, int]


def solve(
    problem: Problem,
    solver: Solver,
    *,
    budget: int,
    rng: Seed,
    target: float | None = None,
    levels: Sequence[float] | Vector = (),
    x0: Vector | None = None,
    tolerance: float = FEASIBLE,
    scale: LogScale | None = None,
    horizon: int | None = None,
    patience: int | None = None,
    deadline: float = math.inf,
    may_cache: bool = True,
    batch_size: int = 1,
    source: Source | None = None,
    earlier: EvaluationTable | None = None,
    paid: EvaluationTable | None = None,
    replay: StoredRows | None = None,
    on_start: Callable[[Evaluator], None] | None = None,
) -> Outcome:
    """Run `solver` until it returns, or one of the rules in evaluation/stopping.py ends it.

    Points are evaluated by `source`, or else in this process, unless `replay` has their values.
    The search starts from the `earlier` and `paid` evaluations, of which the latter cost budget.
    `on_start` gets the evaluator before the first evaluation, and may observe it.
    """
    solver = solver.suited_to(problem.n_constraints, problem.n_equalities)
    scale = scale or LogScale([], problem.lower, problem.upper, problem.steps)
    run = start_run(
        _in_coordinates(problem, scale),
        solver.handling,
        budget,
        target,
        levels,
        None if x0 is None else scale.to_coordinates(x0),
        tolerance,
        batch_size,
        solver.is_scaled,
    )
    solver.configure_penalty(run.penalty)
    run.horizon, run.is_noisy = horizon or budget, solver.is_noisy
    # Methods often repeat a point with integer variables. Only a user's function is worth a cache.
    caches = may_cache and problem.is_custom and bool(problem.steps.any()) and not solver.is_noisy
    if caches:
        run.grid_size = problem.grid_size
    batches = None
    has_earlier = earlier is not None or paid is not None
    is_plain = batch_size == 1 and not scale.logged and not problem.has_hard_constraints
    if source or replay or has_earlier or not is_plain:
        source = source or in_this_process(problem.black_box())
        batches = BatchEvaluator(run, source, scale, replay, deadline, caches)
        run.batch.evaluate, run.batch.is_used = batches, True
    elif caches:
        memoize(run)
    try:
        if on_start:
            on_start(run)
        if patience and batches and batch_size > 1:
            most = problem.n + 1 if solver.fills_batches else math.inf  # the points of a gradient
            batches.after_batch.append(patience_in_batches(run, patience, most))
        elif patience:
            stop_without_improvement(run, patience)
        if deadline < math.inf and not batches:  # these keep it themselves, and let a replay end
            stop_at_deadline(run, deadline)
        generator = np.random.default_rng(rng)
        if batches and has_earlier:
            known = start_from(batches, earlier, paid)
            # Other random numbers, or the seed of an earlier run would draw its points again.
            generator = np.random.default_rng([int(generator.integers(2**63)), known])
        counts = search_widening(solver, run, generator)
        if batches and replay and run.count < budget:  # it ended sooner than the stored run
            batches.take_in(replay.rest(), is_paid=True)
    finally:
        run.release()
        one_blas_thread.release()
    if run.asked == 0 and run.stop == Stop.NOT_YET:
        raise InputError("the solver returned without calling fun. It must evaluate a point.")
    return outcome_of(run, counts)


def outcome_of(run: Evaluator, counts: dict[str, int] | None = None) -> Outcome:
    """The result so far, which the rest of the run leaves alone."""
    best, history, curve = run.best, run.history, run.history.curve.copy()
    curve[history.next_on_grid :] = best.f if best.violation <= run.tolerance else math.inf
    return Outcome(
        x=best.x.copy(),
        best=best.f,
        violation=best.violation,
        evaluations=run.count,
        stop=Stop(run.stop),
        curve=curve,
        hits=history.hits.copy(),
        counts=counts or {},
    )


def warm(solver: Solver) -> None:
    """Compile `solver` now, so that no run's time includes that."""
    problem = Problem(name="", objective=sum, lower=np.zeros(2), upper=np.ones(2), compiled=False)
    solve(problem, solver, budget=1, rng=0)
    for kernel in solver.late_kernels:
        compile_ahead(kernel)


def start_run(
    problem: Problem,
    handling: str = "static",
    budget: int = 10**9,
    target: float | None = None,
    levels: Sequence[float] | Vector = (),
    x0: Vector | None = None,
    tolerance: float = FEASIBLE,
    batch_size: int = 1,
    scaled: bool = False,
) -> Evaluator:
    """An evaluator for `problem` that has evaluated nothing yet."""
    n, m, fill = problem.n, problem.n_constraints, problem.fill_constraints
    point, g, grid = np.zeros(n), np.zeros(m), curve_grid(budget)
    sample_lower, sample_upper = sampling_box(problem.lower, problem.upper, x0, scaled)
    return Evaluator(
        functions=Functions(
            objective_address=problem.objective_address,
            constraints_address=problem.constraints_address,
            objective=problem.objective,
            fresh_point=point.copy,
            fill_constraints=partial(fill, point, g) if fill else lambda: None,
        ),
        batch=PointBatch(
            x=np.zeros((batch_size, n)), f=np.zeros(batch_size), g=np.zeros((batch_size, m))
        ),
        penalty=Penalty.create(handling, m, problem.n_equalities, tolerance, scaled),
        best=Best(x=np.zeros(n), g=g.copy()),
        history=History(
            grid=grid,
            curve=np.full(len(grid), np.inf),
            levels=np.array(levels, dtype=float),
            hits=np.zeros(len(levels), np.int64),
            worst=np.zeros(m),
        ),
        lower=np.maximum(problem.lower, -INFINITE),
        upper=np.minimum(problem.upper, INFINITE),
        sample_lower=sample_lower,
        sample_upper=sample_upper,
        steps=problem.steps,
        stepped=np.flatnonzero(problem.steps),
        depends=_dependence(problem),
        x0=np.zeros(0) if x0 is None else x0,
        typical_x=np.zeros(0) if x0 is None else x0,
        starts=np.zeros((0, n)),
        budget=budget,
        horizon=budget,
        batch_size=batch_size,
        target=-math.inf if target is None else target,
        tolerance=tolerance,
        observers=Observers(),
        point=point,
        g=g,
    )


def _in_coordinates(problem: Problem, scale: LogScale) -> Problem:
    """The problem with the box and the steps that the method sees."""
    if not scale.logged:
        return problem
    steps = problem.steps.copy()
    steps[scale.logged] = 0.0  # the scale rounds these
    lower, upper = scale.to_coordinates(problem.lower), scale.to_coordinates(problem.upper)
    return replace(problem, lower=lower, upper=upper, steps=steps)


def _dependence(problem: Problem) -> FlagMatrix:
    depends = np.full((problem.n_constraints, problem.n), problem.depends is None)
    for c, variables in enumerate(problem.depends or ()):
        depends[c, list(variables)] = True
    return depends
