"""A request carried out: the run, with the workers, the checkpoint and the watch around it."""

import math
import warnings
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from detdfo.evaluation.checkpoint import Checkpoint
from detdfo.evaluation.constraints import ConstraintSet, Limits, count_values
from detdfo.evaluation.evaluator import Evaluator, Stop
from detdfo.evaluation.model import Model
from detdfo.evaluation.recall import Memory, grid_size
from detdfo.evaluation.supply import Supply
from detdfo.evaluation.workers import Mapped, Processes, Serial
from detdfo.library.request import Request
from detdfo.library.result import result_of, too_small_constraint
from detdfo.library.resuming import settings_of
from detdfo.library.watch import Watch
from detdfo.optimizers.simplex.solver import SimplexSolver
from detdfo.optimizers.solve import start_run
from detdfo.optimizers.solver import Solver
from detdfo.optimizers.widening import search_widening
from detdfo.problems.custom import constrained, some_point
from detdfo.problems.problem import Problem


class Session:
    """`execute` does all the work. Whatever it opens, it closes."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.run: Evaluator | None = None
        self.checkpoint: Checkpoint | None = None

    def execute(self) -> OptimizeResult:
        try:
            with ExitStack() as stack:
                return self._execute(stack)
        except BaseException as error:
            with suppress(AttributeError):  # it may be frozen
                error.partial_result = self.result_so_far()  # type: ignore[attr-defined]
            raise

    def result_so_far(self) -> OptimizeResult | None:
        """None if the run has not been set up."""
        return self.run and result_of(self.run, Stop.INTERRUPTED, self.request.scale, False)

    def _execute(self, stack: ExitStack) -> OptimizeResult:
        request = self.request
        settings: dict[str, Any] = {
            "rng": None,
            "batch_size": request.batch_size,
            "horizon": request.budget,
        }
        if request.checkpoint is not None:
            self.checkpoint = stack.enter_context(closing(Checkpoint(request.checkpoint)))
            settings = settings_of(request, self.checkpoint)
        workers = stack.enter_context(closing(self._workers(settings["batch_size"])))
        constraints = self._constraints(workers, settings)
        problem = request.problem
        if request.limits:
            problem = constrained(problem, constraints)
        if self.checkpoint:
            is_guarded = bool(constraints.guards)
            self.checkpoint.begin(settings, problem.n, problem.n_constraints, is_guarded)

        solver = self._solver(problem)
        run = self.run = self._start(problem, solver, settings)
        stack.callback(_release, run)
        supply = self._supply(run, problem, constraints, workers)
        deadline = math.inf if supply else request.deadline  # a supply lets a replay finish
        watch = Watch(
            run, request.scale, request.callback, request.patience, deadline, request.progress
        )
        stack.callback(watch.close)
        seed = settings["rng"] if request.rng is None else request.rng
        with run.until_finished():
            search_widening(solver, run, np.random.default_rng(seed))
        if supply:
            supply.count_the_rest()

        result = result_of(run, Stop(run.stop), request.scale, solver.is_local)
        if request.limits and (warning := too_small_constraint(run, constraints)):
            result.message += f" But {warning}"
            warnings.warn(warning, RuntimeWarning, stacklevel=4)
        return result

    def _workers(self, batch_size: int) -> Serial:
        workers, finishes = self.request.workers, self.checkpoint is not None
        if callable(workers):
            return Mapped(workers, finishes)
        return Processes(min(workers, batch_size), finishes) if workers > 1 else Serial()

    def _constraints(self, workers: Serial, settings: dict[str, Any]) -> ConstraintSet:
        """The caller's constraints, then a built-in problem's own. Notes their sizes."""
        problem, limits = self.request.problem, list(self.request.limits)
        if problem.n_constraints:
            m = problem.n_constraints
            lower = np.where(np.arange(m) < m - problem.n_equalities, -np.inf, 0.0)
            limits.append(Limits(problem.constraints, lower, 0.0, size=m))
        if None in settings.setdefault("sizes", [limit.size for limit in limits]):
            probe = [some_point(problem, self.request.x0)]
            ((_, settings["sizes"]),) = workers.each(partial(count_values, limits), probe, math.inf)
        return ConstraintSet(limits, settings["sizes"])

    def _solver(self, problem: Problem) -> Solver:
        solver, scale = self.request.solver, self.request.scale
        if scale.chosen and isinstance(solver, SimplexSolver) and solver.initial_simplex:
            vertices = np.clip(solver.given_simplex(problem.n), problem.lower, problem.upper)
            solver = solver.model_copy(update={"initial_simplex": scale.inward(vertices).tolist()})
        return solver.suited_to(problem.n_constraints, problem.n_equalities)

    def _start(self, problem: Problem, solver: Solver, settings: dict[str, Any]) -> Evaluator:
        request, scale, x0 = self.request, self.request.scale, self.request.x0
        if scale.chosen:
            steps = problem.steps.copy()
            steps[scale.chosen] = 0.0  # the scale rounds these
            lower, upper = scale.inward(problem.lower), scale.inward(problem.upper)
            problem = replace(problem, lower=lower, upper=upper, steps=steps)
        run = start_run(
            problem,
            solver.handling,
            request.budget,
            request.target,
            x0=None if x0 is None else scale.inward(x0),
            tolerance=request.tolerance,
            batch_size=settings["batch_size"],
            scaled=solver.is_scaled,
        )
        run.horizon = settings["horizon"]
        return run

    def _supply(
        self, run: Evaluator, problem: Problem, constraints: ConstraintSet, workers: Serial
    ) -> Supply | None:
        """None if the run can call the functions itself, which is faster."""
        request, scale, memory = self.request, self.request.scale, None
        if problem.steps.any() and not problem.compiled:  # which takes less time than a look-up
            memory = Memory(run, grid_size(problem.lower, problem.upper, problem.steps))
        is_batched = run.batch_size > 1 or request.vectorized or type(workers) is not Serial
        if not (is_batched or self.checkpoint or constraints.guards or scale.chosen):
            if memory:
                memory.stand_before_functions()
            return None
        objective = problem if problem.compiled else problem.objective
        model = Model(objective, constraints, request.vectorized)
        supply = Supply(run, model, workers, scale, self.checkpoint, request.deadline, memory)
        run.batch.supply, run.batch.is_used = supply, True
        return supply


def _release(run: Evaluator) -> None:
    """Break the reference cycles, which would keep a run's memory until a collection."""
    run.observer = run.batch.supply = run.functions.objective = None
