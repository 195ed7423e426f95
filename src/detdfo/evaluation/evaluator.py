"""The one evaluation path: it owns the box, the budget, the target, the best point and its history.

A method just calls `evaluate`, or `evaluate_all` for points that do not depend on each other's
values, in an endless loop. The run ends when either raises `Finished`.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from detdfo.errors import InputError
from detdfo.evaluation.penalty import Penalty, choose_units, excess, merit
from detdfo.evaluation.steps import nearest_step
from detdfo.evaluation.stopping import Stop
from detdfo.evaluation.values import UserFunction, as_float
from detdfo.native.arrays import FlagMatrix, Flags, Integers, Matrix, Vector, clamp, copy
from detdfo.native.calls import (
    call_constraints,
    call_objective,
    call_python,
    call_python_objective,
)
from detdfo.native.jit import inlined, jitable, kernel
from detdfo.native.struct import OPAQUE, Struct

LONGEST_REVIEW_PERIOD = 512  # evaluations; only at a review do Ctrl-C and other threads get a turn


class Finished(BaseException):
    """The run is over. Not an `Exception`, so that no solver swallows it by accident."""


def _finish(*_: object) -> None:
    raise Finished  # Numba itself can raise only an `Exception`


class Observers(list[Callable[[], None]]):
    """Python functions that follow a run. Even with none, calling this lets Python see Ctrl-C."""

    def __call__(self) -> None:
        for observer in self:
            observer()


class Functions(Struct):
    """A problem's functions: compiled at an address or, where that is 0, in Python."""

    objective_address: int
    constraints_address: int
    objective: Annotated[UserFunction, OPAQUE]
    fresh_point: Annotated[Callable[[], Vector], OPAQUE]  # a copy, which the objective may keep
    fill_constraints: Annotated[Callable[[], None], OPAQUE]
    to_float: object = as_float


class PointBatch(Struct):
    """Points on their way to a `BatchEvaluator`, which stands in for the `Functions`.

    It writes f and g for the first `size` rows, and tells the run of them by `Evaluator.record`.
    """

    x: Matrix
    f: Vector
    g: Matrix
    size: int = 0
    evaluate: object = None  # the `BatchEvaluator`
    is_used: bool = False


class Best(Struct):
    """The best feasible point so far or, until there is one, the least violating."""

    x: Vector
    g: Vector
    f: float = math.inf
    violation: float = math.inf
    found_at: int = -1  # the count of evaluations then
    improved_at: int = -1  # the same, unless it is only a new estimate that is not clearly better
    standard_error: float = math.nan  # of f, if that is a mean of several evaluations


class History(Struct):
    """Progress in constant memory, both by evaluations spent and by value reached."""

    grid: Integers  # ascending evaluation counts; the last is the budget
    curve: Vector  # the best feasible value at each
    levels: Vector  # descending objective values
    hits: Integers  # the evaluation that first reached each, or 0
    worst: Vector  # the largest finite violation of each constraint
    next_on_grid: int = 0
    next_level: int = 0


class Evaluator(Struct):
    """One run of one method on one problem."""

    functions: Functions
    batch: PointBatch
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
    typical_x: Vector  # the caller's x0, whose size hints at the variables' scale; or empty
    starts: Matrix  # x0 and other good points from earlier evaluations, if there are any

    budget: int
    horizon: int  # the budget that schedules are laid out for; a resumed run keeps its first
    batch_size: int  # the most points that are evaluated at once
    target: float
    tolerance: float  # the largest violation that counts as feasible
    grid_size: float = math.inf  # the number of allowed points, if the run caches them

    observers: Annotated[Observers, OPAQUE]  # called at each review
    review_period: int = LONGEST_REVIEW_PERIOD
    reviews_improvements: bool = False
    finish: object = _finish

    point: Vector  # the latest evaluation, with g and f
    g: Vector
    f: float = math.inf
    count: int = 0  # calls of the objective
    failures: int = 0  # those of them that gave no finite value
    asked: int = 0  # points answered: also cached ones, and those that break a hard constraint
    next_review: int = 1
    noise: float = 0.0  # by how much f has been seen to differ at one point
    is_noisy: bool = False  # the caller has said so, and then only a mean can reach a target
    recommends: bool = False  # the method, and not the lowest value, decides the best point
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

    def many(self, points: ArrayLike) -> tuple[Vector, Matrix]:
        """`evaluate_all`, for solvers written in Python: f and g for each row, with no penalty."""
        rows = np.ascontiguousarray(points, dtype=float)
        if rows.shape[1:] != self.lower.shape:
            raise InputError(f"the solver passed shape {rows.shape}, not (k, {self.n}).")
        f, g = np.empty(len(rows)), np.empty((len(rows), len(self.g)))
        _evaluate_all_from_python(self, rows, f, g)
        return f, g

    def penalised(self, f: Vector, g: Matrix) -> Vector:
        """What `evaluate` would return for each row of the result of `many`."""
        values = np.empty(len(f))
        penalise_from_python(self, f, g, values)
        return values

    def record(self, x: Matrix, f: Vector, g: Matrix, called: Flags) -> None:
        """Take in points that were evaluated elsewhere. Only the `called` ones count."""
        _record_from_python(self, x, f, g, called)

    def recommend(
        self, x: Vector, f: float, g: Vector, error: float = math.nan, is_progress: bool = True
    ) -> None:
        """Make x the best point, with estimates of its values. Lucky draws then no longer count."""
        best, improved_at = self.best, self.best.improved_at
        self.recommends, best.standard_error = True, error
        project(self, x, self.point)
        self.f, self.g[:] = f, g
        keep_best(self, largest_violation(self))
        if not is_progress:
            best.improved_at = improved_at
        self.observers()

    def observe(
        self,
        observer: Callable[[], None],
        period: int = LONGEST_REVIEW_PERIOD,
        at_improvements: bool = False,
    ) -> None:
        """Have `observer` called at least every `period` evaluations, after those added before."""
        self.observers.append(observer)
        self.review_period = min(self.review_period, period)
        self.reviews_improvements |= at_improvements

    def release(self) -> None:
        """Break the reference cycles, which would keep a finished run's cache in memory."""
        self.observers.clear()
        self.batch.evaluate, self.functions.objective = None, _finish

    @contextmanager
    def until_finished(self) -> Iterator[None]:
        try:
            yield
        except Finished:
            if self.stop == Stop.NOT_YET:
                raise  # it ends an outer run, whose objective this one was minimising


@jitable
def evaluate(run: Evaluator, x: Vector) -> float:
    """The penalised value at the allowed point nearest x. Leaves `run.f` and `run.g` behind."""
    end_if_stopped(run)
    if run.batch.is_used:
        project(run, x, run.batch.x[0])
        evaluate_batch(run, 1)
    else:
        project(run, x, run.point)
        run.f = objective_value(run)
        run.count += 1
        run.asked += 1
        update_records(run, measure_constraints(run) if len(run.g) > 0 else 0.0)
    end_if_stopped(run)
    return penalised(run, run.f, run.g)


@jitable
def evaluate_all(run: Evaluator, x: Matrix, f: Vector, g: Matrix) -> None:
    """Write f and g, with no penalty, for each row of x. Up to `batch_size` go at once."""
    batch, done = run.batch, 0
    if not batch.is_used:
        for i in range(len(x)):
            evaluate(run, x[i])
            f[i] = run.f
            copy(g[i], run.g)
        return
    end_if_stopped(run)
    while done < len(x):
        size = min(len(x) - done, run.batch_size, run.budget - run.count)
        for i in range(size):
            project(run, x[done + i], batch.x[i])
        evaluate_batch(run, size)
        end_if_stopped(run)
        for i in range(size):
            f[done + i] = batch.f[i]
            copy(g[done + i], batch.g[i])
        done += size


@inlined
def penalised(run: Evaluator, f: float, g: Vector) -> float:
    """The one value that a method compares."""
    return merit(run.penalty, f, g) if len(g) > 0 else f


@jitable
def penalise_all(run: Evaluator, f: Vector, g: Matrix, values: Vector) -> None:
    """The first points that come here give a scaled penalty its units."""
    if run.penalty.awaits_units:
        choose_units(run.penalty, f, g)
    for i in range(len(f)):
        values[i] = penalised(run, f[i], g[i])


@inlined
def end_if_stopped(run: Evaluator) -> None:
    if run.stop != Stop.NOT_YET:
        call_python(run.finish)


@inlined
def project(run: Evaluator, x: Vector, point: Vector) -> None:
    """Set `point` to x, inside the box and on the grid of the stepped variables."""
    lower, upper = run.lower, run.upper
    for j in range(len(point)):
        point[j] = clamp(x[j], lower[j], upper[j])
    for k in range(len(run.stepped)):
        j = run.stepped[k]
        step = run.steps[j]
        value = nearest_step(point[j], step)
        point[j] = value + step * (int(value < lower[j]) - int(value > upper[j]))


@jitable
def evaluate_batch(run: Evaluator, size: int) -> None:
    """Have the first rows of the batch evaluated. The last becomes the latest evaluation."""
    batch = run.batch
    batch.size = size
    call_python(batch.evaluate)
    run.asked += size
    set_latest(run, batch.x[size - 1], batch.f[size - 1], batch.g[size - 1])


@jitable
def set_latest(run: Evaluator, x: Vector, f: float, g: Vector) -> None:
    copy(run.point, x)
    copy(run.g, g)
    run.f = f


@inlined
def objective_value(run: Evaluator) -> float:
    functions = run.functions
    if functions.objective_address:
        f = call_objective(functions.objective_address, run.point)
    else:
        f = call_python_objective(functions.objective, functions.fresh_point, functions.to_float)
    if abs(f) < math.inf:
        return f
    run.failures += 1
    return math.inf


@jitable
def measure_constraints(run: Evaluator) -> float:
    """Fill `run.g`, and return the largest violation."""
    if run.functions.constraints_address:
        call_constraints(run.functions.constraints_address, run.point, run.g)
    else:
        call_python(run.functions.fill_constraints)
    return largest_violation(run)


@inlined
def largest_violation(run: Evaluator) -> float:
    g, violation = run.g, 0.0
    for c in range(len(g)):
        if math.isnan(g[c]):
            g[c] = math.inf
        amount = excess(run.penalty, g, c)
        violation = max(violation, amount)
        if run.history.worst[c] < amount < math.inf:
            run.history.worst[c] = amount
    return violation


@inlined
def update_records(run: Evaluator, violation: float) -> None:
    """Bring the best point and the history up to date with the latest evaluation."""
    if (is_better(run, violation) and not run.recommends) or run.best.found_at < 0:
        keep_best(run, violation)
    if run.count >= run.next_review:
        review(run)


@inlined
def is_better(run: Evaluator, violation: float) -> bool:
    best = run.best
    if max(violation, best.violation) <= run.tolerance or violation == best.violation:
        return run.f < best.f
    return violation < best.violation


@jitable
def keep_best(run: Evaluator, violation: float) -> None:
    best, history = run.best, run.history
    copy(best.x, run.point)
    copy(best.g, run.g)
    best.f, best.violation, best.found_at = run.f, violation, run.count
    best.improved_at = run.count
    if violation <= run.tolerance and not is_single_draw(run):
        while history.next_level < len(history.levels):
            if best.f > history.levels[history.next_level]:
                break
            history.hits[history.next_level] = run.count
            history.next_level += 1
        if best.f <= run.target and best.f < math.inf:
            run.stop = Stop.TARGET
    if run.reviews_improvements or run.stop != Stop.NOT_YET:
        run.next_review = run.count


@inlined
def is_single_draw(run: Evaluator) -> bool:
    """Whether the best value is one draw of a noisy function, and so may be luck."""
    return run.is_noisy and math.isnan(run.best.standard_error)


@jitable
def review(run: Evaluator) -> None:
    """The bookkeeping that not every evaluation needs: the curve, the budget and the observers."""
    history = run.history
    if history.next_on_grid < len(history.grid) and run.count == history.grid[history.next_on_grid]:
        if run.best.violation <= run.tolerance:
            history.curve[history.next_on_grid] = run.best.f
        history.next_on_grid += 1
    if run.count == run.budget and run.stop == Stop.NOT_YET:
        run.stop = Stop.BUDGET
    run.next_review = run.count + run.review_period
    if history.next_on_grid < len(history.grid):
        run.next_review = min(run.next_review, history.grid[history.next_on_grid])
    call_python(run.observers)


@kernel
def _evaluate_from_python(run: Evaluator, x: Vector) -> float:
    return evaluate(run, x)


@kernel
def _evaluate_all_from_python(run: Evaluator, x: Matrix, f: Vector, g: Matrix) -> None:
    evaluate_all(run, x, f, g)


@kernel
def penalise_from_python(run: Evaluator, f: Vector, g: Matrix, values: Vector) -> None:
    penalise_all(run, f, g, values)


@kernel
def _record_from_python(run: Evaluator, x: Matrix, f: Vector, g: Matrix, called: Flags) -> None:
    for i in range(len(f)):
        set_latest(run, x[i], f[i], g[i])
        run.count += called[i]
        run.failures += called[i] and f[i] == math.inf
        update_records(run, largest_violation(run))


FOR_PYTHON_SOLVERS: list[Callable[..., object]] = [
    _evaluate_from_python,
    _evaluate_all_from_python,
    penalise_from_python,
]
