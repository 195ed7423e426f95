"""The one evaluation path: it owns the box, the budget, the target, the best point and its history.

A method just calls `evaluate` in an endless loop. The run ends when `evaluate` raises `Finished`.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from detdfo.errors import InputError
from detdfo.evaluation.penalty import FEASIBLE, Penalty, excess, merit
from detdfo.native.arrays import FlagMatrix, Integers, Vector, clamp, copy
from detdfo.native.calls import (
    call_constraints,
    call_objective,
    call_python,
    call_python_objective,
)
from detdfo.native.jit import inlined, kernel, part
from detdfo.native.struct import Struct
from detdfo.problems.problem import nearest_step


class Finished(BaseException):
    """The run is over. Not an `Exception`, so that no solver swallows it by accident."""


def _finish() -> None:
    raise Finished  # Numba itself can raise only an `Exception`


class Stop(IntEnum):
    NOT_YET = 0
    BUDGET = 1
    TARGET = 2
    CALLBACK = 3


class Functions(Struct):
    """A problem's functions: compiled at an address or, where that is 0, in Python."""

    objective_address: int
    constraints_address: int
    objective: object
    fresh_point: object  # () -> a copy of the point, which the objective may change or keep
    to_float: object
    fill_constraints: object  # () -> None


class Best(Struct):
    """The best feasible point so far or, until there is one, the least violating."""

    x: Vector
    f: float = math.inf
    violation: float = math.inf


class History(Struct):
    """Progress in constant memory, both by evaluations spent and by value reached."""

    grid: Integers  # ascending evaluation counts; the last is the budget
    curve: Vector  # the best feasible value at each
    levels: Vector  # descending objective values
    hits: Integers  # the evaluation that first reached each, or 0
    next_on_grid: int = 0
    next_level: int = 0


class Evaluator(Struct):
    """One run of one method on one problem."""

    functions: Functions
    penalty: Penalty
    best: Best
    history: History

    lower: Vector
    upper: Vector
    sample_lower: Vector  # where to draw points: the box, with finite stand-ins for infinite sides
    sample_upper: Vector
    steps: Vector
    stepped: Integers  # the variables that have a step
    depends: FlagMatrix  # constraints × variables
    x0: Vector  # empty without a start

    budget: int
    target: float
    observer: object  # () -> None. Back in Python, Ctrl-C is seen and other threads get a turn
    observer_period: int
    observes_gains: bool
    finish: object = _finish

    point: Vector  # the latest evaluation, with g and f
    g: Vector
    f: float = math.inf
    count: int = 0
    next_checkpoint: int = 1
    stop: Stop = Stop.NOT_YET

    @property
    def n(self) -> int:
        """The number of variables (Python only)."""
        return len(self.lower)

    def __call__(self, x: ArrayLike) -> float:
        """`evaluate`, for solvers written in Python."""
        point = np.array(x, dtype=float, ndmin=1)
        if point.shape != self.lower.shape:
            raise InputError(f"the solver passed shape {point.shape}, but fun takes ({self.n},).")
        return _evaluate_from_python(self, point)

    @contextmanager
    def until_finished(self) -> Iterator[None]:
        try:
            yield
        except Finished:
            if self.stop == Stop.NOT_YET:
                raise  # it ends an outer run, whose objective this one was minimising


@part
def evaluate(run: Evaluator, x: Vector) -> float:
    """The penalised value at the allowed point nearest x. Leaves `run.f` and `run.g` behind."""
    if run.stop != Stop.NOT_YET:
        call_python(run.finish)
    project(run, x)
    run.f = value = objective_value(run)
    violation = 0.0
    if len(run.g) > 0:
        violation = measure_constraints(run)
        value = merit(run.penalty, run.f, run.g)
    run.count += 1
    if is_better(run.f, violation, run.best) or run.count == 1:
        keep_best(run, violation)
    if run.count >= run.next_checkpoint:
        checkpoint(run)
    return value


@inlined
def project(run: Evaluator, x: Vector) -> None:
    """Set `run.point` to x, inside the box and on the grid of the stepped variables."""
    point, lower, upper = run.point, run.lower, run.upper
    for j in range(len(point)):
        point[j] = clamp(x[j], lower[j], upper[j])
    for k in range(len(run.stepped)):
        j = run.stepped[k]
        step = run.steps[j]
        value = nearest_step(point[j], step)
        point[j] = value + step * ((value < lower[j]) - (value > upper[j]))


@inlined
def objective_value(run: Evaluator) -> float:
    functions = run.functions
    if functions.objective_address:
        f = call_objective(functions.objective_address, run.point)
    else:
        f = call_python_objective(functions.objective, functions.fresh_point, functions.to_float)
    return f if abs(f) < math.inf else math.inf


@part
def measure_constraints(run: Evaluator) -> float:
    """Fill `run.g`, and return the largest violation."""
    g = run.g
    if run.functions.constraints_address:
        call_constraints(run.functions.constraints_address, run.point, g)
    else:
        call_python(run.functions.fill_constraints)
    violation = 0.0
    for c in range(len(g)):
        if math.isnan(g[c]):
            g[c] = math.inf
        violation = max(violation, excess(run.penalty, g, c))
    return violation


@inlined
def is_better(f: float, violation: float, best: Best) -> bool:
    if max(violation, best.violation) <= FEASIBLE or violation == best.violation:
        return f < best.f
    return violation < best.violation


@part
def keep_best(run: Evaluator, violation: float) -> None:
    best, history = run.best, run.history
    copy(best.x, run.point)
    best.f, best.violation = run.f, violation
    if violation <= FEASIBLE:
        while history.next_level < len(history.levels):
            if best.f > history.levels[history.next_level]:
                break
            history.hits[history.next_level] = run.count
            history.next_level += 1
        if best.f <= run.target and best.f < math.inf:
            run.stop = Stop.TARGET
    if run.observes_gains or run.stop != Stop.NOT_YET:
        run.next_checkpoint = run.count


@part
def checkpoint(run: Evaluator) -> None:
    """All that need not be done at every evaluation."""
    history = run.history
    if run.count == history.grid[history.next_on_grid]:
        if run.best.violation <= FEASIBLE:
            history.curve[history.next_on_grid] = run.best.f
        history.next_on_grid += 1
    if run.count == run.budget and run.stop == Stop.NOT_YET:
        run.stop = Stop.BUDGET
    call_python(run.observer)
    if run.stop != Stop.NOT_YET:
        call_python(run.finish)
    run.next_checkpoint = min(history.grid[history.next_on_grid], run.count + run.observer_period)


@kernel
def _evaluate_from_python(run: Evaluator, x: Vector) -> float:
    return evaluate(run, x)
