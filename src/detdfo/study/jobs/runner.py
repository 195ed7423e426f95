"""Running a cell. Every stored run depends on this file's code, so keep it to that."""

import inspect
import random
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint

from detdfo.optimizers.registry import get_method
from detdfo.optimizers.solve import Outcome, solve
from detdfo.optimizers.solver import Solver
from detdfo.optimizers.user_solver import FunctionSolver
from detdfo.problems import get_problem
from detdfo.problems.custom import custom_problem
from detdfo.problems.problem import Problem
from detdfo.study import user_code
from detdfo.study.config.fields import TARGETS
from detdfo.study.planning.cells import Cell


def build_solver(cell: Cell) -> Solver:
    algorithm = cell.algorithm
    if algorithm.function:
        return FunctionSolver(
            function=user_code.load(algorithm.function), options=algorithm.options
        )
    return get_method(str(algorithm.method)).configure(algorithm.options)


def build_problem(cell: Cell) -> Problem:
    problem = cell.problem
    if isinstance(problem, str):
        return get_problem(problem)
    objective = user_code.load(problem.function)
    limits = [_with_options(user_code.load(g), problem.options) for g in problem.constraints]
    return custom_problem(
        partial(objective, **problem.options) if problem.options else objective,
        problem.bounds,
        name=cell.sides[1].name,
        constraints=[NonlinearConstraint(g, -np.inf, 0) for g in limits],
        integrality=problem.integrality,
        optimum=problem.optimum,
    )


def _with_options(constraint: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    """A constraint gets those of the problem's options that it accepts."""
    if not options:
        return constraint
    parameters = inspect.signature(constraint).parameters
    takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    return partial(constraint, **{k: v for k, v in options.items() if takes_all or k in parameters})


def run(cell: Cell, solver: Solver, problem: Problem, seed: int) -> Outcome:
    if cell.has_user_code:  # which may draw from the global generators
        random.seed(seed)
        np.random.seed(seed)
    optimum = problem.f_opt
    return solve(
        problem,
        solver,
        budget=cell.budget,
        rng=seed,
        target=None if optimum is None or cell.target is None else optimum + cell.target,
        levels=() if optimum is None else optimum + np.array(TARGETS),
    )


def records(problem: Problem, seeds: range, outcomes: Sequence[Outcome]) -> np.ndarray:
    """The runs as a structured array."""
    columns = {
        "seed": np.array(seeds, dtype="<i8"),
        "best": np.array([o.best for o in outcomes], dtype="<f8"),
        "violation": np.array([o.violation for o in outcomes], dtype="<f8"),
        "evaluations": np.array([o.evaluations for o in outcomes], dtype="<i8"),
        "x": np.array([o.x for o in outcomes], dtype="<f8"),
        "g": np.array([problem.constraints(o.x) for o in outcomes], dtype="<f8"),
        "hits": np.array([o.hits for o in outcomes], dtype="<i8"),
        "curve": np.array([o.curve for o in outcomes], dtype="<f8"),
    }
    for step in outcomes[0].counts:
        columns[f"count_{step}"] = np.array([o.counts[step] for o in outcomes], dtype="<i8")
    layout = [(name, column.dtype, column.shape[1:]) for name, column in columns.items()]
    runs = np.zeros(len(seeds), dtype=layout)
    for name, column in columns.items():
        runs[name] = column
    return runs
