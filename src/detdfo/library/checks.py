"""Checking and converting the arguments of `minimize`, one at a time."""

import math
from collections.abc import Callable
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from detdfo.errors import InputError, unknown
from detdfo.evaluation.maps import Map, as_map
from detdfo.evaluation.scaling import LogScale
from detdfo.native.arrays import Vector
from detdfo.optimizers.box import INFINITE
from detdfo.optimizers.solve import Seed
from detdfo.problems.custom import custom_problem
from detdfo.problems.problem import Problem

MAX_COUNT = 10**18
MAX_WORKERS = 1024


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
    args: tuple[object, ...],
    integrality: ArrayLike | None,
    vectorized: bool,
) -> Problem:
    """The caller's function, or a built-in problem with the caller's bounds for its own."""
    if not isinstance(fun, Problem):
        return custom_problem(fun, bounds, args=args, integrality=integrality, x0=x0)
    if args or vectorized:
        raise InputError(f"args and vectorized are not for {fun.name}, which takes just one x.")
    if bounds is None:
        bounds = np.column_stack([fun.lower, fun.upper])
    asked = custom_problem(fun, bounds, integrality=integrality, x0=x0, n=fun.n)
    steps = np.maximum(fun.steps, asked.steps)
    for j in np.flatnonzero(steps):
        if math.ceil(max(asked.lower[j], -INFINITE) / steps[j]) * steps[j] > asked.upper[j]:
            raise InputError(f"bounds[{j}] must hold a multiple of its step, {steps[j]}.")
    return replace(fun, lower=asked.lower, upper=asked.upper, steps=steps)


def check_box(
    problem: Problem, x0: Vector | None, method: str, needs_box: bool, has_earlier: bool
) -> None:
    lower, upper = problem.lower, problem.upper
    if max(np.abs(lower).max(), np.abs(upper).max()) >= INFINITE:
        if needs_box:
            raise InputError(
                f"bounds must be finite for {method!r}, which draws points from the whole box. "
                "Give finite bounds, or give x0 and use 'hybrid' or a simplex method such as 'nm'."
            )
        if x0 is None and not has_earlier:
            raise InputError(f"with infinite bounds, {method!r} needs x0 to know where to start.")
    if x0 is not None and (is_outside := (x0 < lower) | (x0 > upper)).any():
        j = is_outside.argmax()
        raise InputError(f"x0[{j}] is {x0[j]}, but must be in bounds [{lower[j]}, {upper[j]}].")


def read_log_scale(log_scale: object, problem: Problem, x0: Vector | None) -> LogScale:
    flags = np.asarray(False if log_scale is None else log_scale, dtype=object)
    if flags.shape not in ((), (problem.n,)) or not all(flag in (0, 1) for flag in flags.flat):
        raise InputError(
            f"log_scale must be one boolean or {problem.n} of them, not {log_scale!r:.80}."
        )
    logged = np.flatnonzero(np.broadcast_to(flags, problem.n)).tolist()
    for j in logged:
        if problem.lower[j] <= 0:
            raise InputError(
                f"log_scale[{j}] is true, so bounds[{j}] must be positive, but its lower bound is "
                f"{problem.lower[j]}."
            )
    return LogScale(logged, problem.lower, problem.upper, problem.steps, x0)


def read_count(name: str, value: object, most: int = MAX_COUNT) -> int | None:
    if value is None:
        return None
    if _is_number(value) and 1 <= value <= most and value == int(value):
        return int(value)
    raise InputError(f"{name} must be a whole number from 1 to {most:.0e}, not {value!r}.")


def read_workers(workers: object) -> int | Map:
    if workers is None:
        return 1
    if mapper := as_map(workers):
        return mapper
    if _is_number(workers) and workers == -1:
        from loky import cpu_count  # which knows the limits of a container or a cluster's job

        return cpu_count()
    if _is_number(workers) and 1 <= workers <= MAX_WORKERS and workers == int(workers):
        return int(workers)
    raise InputError(
        f"workers must be a number of processes up to {MAX_WORKERS}, -1 for one on each core, or a "
        f"function like map, such as executor.map, not {workers!r:.60}."
    )


def read_tolerance(constraint_tol: object) -> float:
    if _is_number(constraint_tol) and 0 <= constraint_tol < math.inf:
        return float(constraint_tol)
    raise InputError(f"constraint_tol must be a number ≥ 0, not {constraint_tol!r:.60}.")


def read_seconds(max_time: object) -> float:
    if max_time is None:
        return math.inf
    if _is_number(max_time) and max_time >= 0:
        return float(max_time)
    raise InputError(f"max_time must be a number of seconds or None, not {max_time!r:.60}.")


def read_timeout(timeout: object, workers: int | Map) -> float:
    if timeout is None:
        return math.inf
    if not (_is_number(timeout) and timeout > 0):
        raise InputError(f"timeout must be a number of seconds above 0, not {timeout!r:.60}.")
    if callable(workers) and timeout < math.inf:
        raise InputError(
            "timeout cannot be enforced in workers that detdfo did not start. Give workers as a "
            "number, or limit the time inside fun, as subprocess.run(..., timeout=) does."
        )
    return float(timeout)


def read_on_failure(on_failure: object) -> bool:
    """Whether failures are recorded."""
    if not isinstance(on_failure, str) or on_failure not in ("stop", "record"):
        raise unknown("value of on_failure", on_failure, ["stop", "record"])
    return on_failure == "record"


def read_flag(name: str, value: object) -> bool:
    if isinstance(value, Integral | np.bool_) and value in (0, 1):
        return bool(value)
    raise InputError(f"{name} must be True or False, not {value!r:.60}.")


def read_target(target: object) -> float | None:
    if target is None:
        return None
    if _is_number(target) and not math.isnan(target):
        return float(target)
    raise InputError(f"target must be an objective value or None, not {target!r}.")


def check_rng(rng: Seed) -> None:
    try:
        np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be an integer ≥ 0, a numpy.random.Generator or None, not {rng!r}."
        ) from None


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, Real) and not isinstance(value, bool)


def refuse_plain_functions(constraints: object) -> None:
    """A study takes g ≤ 0 and SciPy's dicts take g ≥ 0, so a plain function could mean either."""
    listed = constraints if isinstance(constraints, list | tuple) else [constraints]
    for k, constraint in enumerate(listed):
        if callable(constraint):
            raise InputError(
                f"constraints[{k}] must be a NonlinearConstraint, which says where the function "
                "holds. For g(x) ≤ 0, write scipy.optimize.NonlinearConstraint(g, -np.inf, 0). "
                'The dict {"type": "ineq", "fun": g} means the opposite, g(x) ≥ 0.'
            )
