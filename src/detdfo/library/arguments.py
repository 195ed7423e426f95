"""The arguments of `minimize`, checked and converted."""

import math
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import NonlinearConstraint

from detdfo.errors import InputError
from detdfo.native.arrays import Vector
from detdfo.optimizers.solve import FAR
from detdfo.problems.custom import custom_problem
from detdfo.problems.problem import Problem
from detdfo.problems.scipy_constraints import as_list

MAX_BUDGET = 10**18


def read_start(x0: ArrayLike | None) -> Vector | None:
    if x0 is None:
        return None
    try:
        start = np.array(x0, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"x0 must be a vector of numbers, not {x0!r:.80}.") from None
    if start.ndim != 1 or start.size == 0:
        raise InputError(f"x0 has shape {start.shape}, but must be a vector, of shape (n,).")
    if not np.isfinite(start).all():
        raise InputError(f"x0 must hold finite numbers, not {x0!r:.80}.")
    return start


def read_problem(
    fun: Callable[..., Any],
    bounds: Any,
    x0: Vector | None,
    args: Any,
    constraints: Any,
    integrality: ArrayLike | None,
) -> Problem:
    args = args if isinstance(args, tuple) else (args,)
    if not isinstance(fun, Problem):
        return custom_problem(
            fun, bounds, args=args, constraints=constraints, integrality=integrality, x0=x0
        )
    if args:
        raise InputError(f"args must be empty: the problem {fun.name} takes only x.")
    return _restricted(fun, bounds, as_list(constraints), integrality, x0)


def _restricted(
    problem: Problem,
    bounds: Any,
    extra: list[Any],
    integrality: ArrayLike | None,
    x0: Vector | None,
) -> Problem:
    """A built-in problem with the caller's bounds for its own, and any further constraints."""
    if bounds is None:
        bounds = np.column_stack([problem.lower, problem.upper])
    constraints = [*extra, NonlinearConstraint(problem.constraints, -np.inf, 0)] if extra else []
    asked = custom_problem(
        problem, bounds, constraints=constraints, integrality=integrality, x0=x0, n=problem.n
    )
    steps = np.maximum(problem.steps, asked.steps)
    for j in np.flatnonzero(steps):
        if math.ceil(max(asked.lower[j], -FAR) / steps[j]) * steps[j] > asked.upper[j]:
            raise InputError(f"bounds[{j}] must hold a multiple of its step, {steps[j]}.")
    return replace(asked if extra else problem, lower=asked.lower, upper=asked.upper, steps=steps)


def check_box(problem: Problem, x0: Vector | None, method: str, needs_box: bool) -> None:
    lower, upper = problem.lower, problem.upper
    if max(np.abs(lower).max(), np.abs(upper).max()) >= FAR:
        if needs_box:
            raise InputError(
                f"bounds must be finite for {method!r}, which draws points from the whole box. "
                "Give finite bounds, or give x0 and use 'hybrid' or a simplex method such as 'nm'."
            )
        if x0 is None:
            raise InputError(f"with infinite bounds, {method!r} needs x0 to know where to start.")
    if x0 is not None:
        for j in np.flatnonzero((x0 < lower) | (x0 > upper)):
            raise InputError(f"x0[{j}] is {x0[j]}, but must be in bounds [{lower[j]}, {upper[j]}].")


def read_budget(max_evals: Any, default: int) -> int:
    if max_evals is None:
        return default
    if _is_number(max_evals) and 1 <= max_evals <= MAX_BUDGET and max_evals == int(max_evals):
        return int(max_evals)
    raise InputError(f"max_evals must be a whole number from 1 to 1e18, not {max_evals!r}.")


def read_target(target: Any) -> float | None:
    if target is None:
        return None
    if _is_number(target) and not math.isnan(target):
        return float(target)
    raise InputError(f"target must be an objective value or None, not {target!r}.")


def read_rng(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be an integer ≥ 0, a numpy.random.Generator or None, not {rng!r}."
        ) from None


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
