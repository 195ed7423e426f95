"""Running a case. Every stored run depends on this file's code, so keep it to that."""

import inspect
import random
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint

from detdfo.evaluation.evaluator import Evaluator
from detdfo.evaluation.values import UserFunction, as_float
from detdfo.native.arrays import Vector
from detdfo.optimizers.registry import get_method
from detdfo.optimizers.solve import Outcome, outcome_of, solve
from detdfo.optimizers.solver import Solver
from detdfo.optimizers.user_solver import FunctionSolver
from detdfo.problems import get_problem
from detdfo.problems.custom import custom_problem
from detdfo.problems.problem import Problem
from detdfo.study.config.entries import OwnProblem
from detdfo.study.config.fields import TARGETS
from detdfo.study.jobs.true_values import TrueValues
from detdfo.study.planning.cases import Case
from detdfo.study.store.batches import RunRow
from detdfo.study.user_code.sources import FunctionRef

Load = Callable[[FunctionRef], Callable[..., Any]]  # needed for a user's function


def build_solver(case: Case, load: Load | None = None) -> Solver:
    algorithm = case.algorithm
    if algorithm.function:
        assert load
        return FunctionSolver(function=load(algorithm.function), options=algorithm.options)
    return get_method(str(algorithm.method)).configure(algorithm.options)


def build_problem(case: Case, load: Load | None = None) -> Problem:
    problem = case.problem
    if isinstance(problem, str):
        return get_problem(problem)
    assert load
    objective = partial(load(problem.function), **problem.options)
    limits = [_with_options(load(g), problem.options) for g in problem.constraints]
    return custom_problem(
        _minimised(objective, problem),
        problem.bounds,
        name=case.problem_spec.name,
        constraints=[NonlinearConstraint(g, -np.inf, 0) for g in limits],
        integrality=problem.integrality,
        optimum=None if problem.optimum is None else problem.to_minimise(problem.optimum),
        x0=_start(case),
    )


def build_true_function(case: Case, load: Load | None = None) -> UserFunction | None:
    problem = case.problem
    if isinstance(problem, str) or not problem.true_function:
        return None
    assert load
    return _minimised(_with_options(load(problem.true_function), problem.options), problem)


def _minimised(function: UserFunction, problem: OwnProblem) -> UserFunction:
    if not problem.maximize:
        return function
    return lambda x: problem.to_minimise(as_float(function(x)))


def _start(case: Case) -> Vector | None:
    if isinstance(case.problem, str) or case.problem.x0 is None:
        return None
    return np.array(case.problem.x0)


def _with_options(function: UserFunction, options: dict[str, Any]) -> UserFunction:
    """A constraint or a true function gets those of the problem's options that it accepts."""
    if not options:
        return function
    parameters = inspect.signature(function).parameters
    takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    return partial(function, **{k: v for k, v in options.items() if takes_all or k in parameters})


def run(
    case: Case,
    solver: Solver,
    problem: Problem,
    seed: int,
    true_function: UserFunction | None = None,
    on_start: Callable[[Evaluator, Callable[[], Outcome]], None] | None = None,
) -> Outcome:
    """One run. `on_start` gets its evaluator, and a function that gives its result so far."""
    if case.has_user_code:  # which may draw from the global generators
        random.seed(seed)
        np.random.seed(seed)
    optimum = problem.f_opt
    target = None if optimum is None or case.target is None else optimum + case.target
    levels = np.zeros(0) if optimum is None else optimum + np.array(TARGETS)
    truth: TrueValues | None = None

    def start(evaluator: Evaluator) -> None:
        nonlocal truth
        if true_function:
            truth = TrueValues(evaluator, true_function, target, levels)
        if on_start:
            on_start(evaluator, truth.outcome if truth else partial(outcome_of, evaluator))

    outcome = solve(
        problem,
        solver,
        budget=case.budget,
        rng=seed,
        target=None if true_function else target,
        levels=levels,
        x0=_start(case),
        may_cache=case.caches_points,
        on_start=start,
    )
    return replace(truth.outcome(), counts=outcome.counts) if truth else outcome


def final_row(problem: Problem, seed: int, outcome: Outcome) -> RunRow:
    return row(seed, outcome, problem.constraints(outcome.x))


def row(seed: int, outcome: Outcome, g: Vector) -> RunRow:
    return {
        "seed": seed,
        "best": outcome.best,
        "violation": outcome.violation,
        "evaluations": outcome.evaluations,
        "status": "ok",
        "x": outcome.x,
        "g": g,
        "hits": outcome.hits,
        "curve": outcome.curve,
        **{f"count_{step}": count for step, count in outcome.counts.items()},
    }
