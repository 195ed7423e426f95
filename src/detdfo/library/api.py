"""`minimize`, the library's one entry."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from detdfo.errors import InputError
from detdfo.evaluation.evaluator import Evaluator, Stop
from detdfo.evaluation.penalty import FEASIBLE
from detdfo.library import arguments
from detdfo.optimizers.registry import METHODS, get_method
from detdfo.optimizers.solve import Outcome, curve_grid, solve
from detdfo.optimizers.solver import Solver

EVALUATIONS_PER_VARIABLE = 10_000

ENDINGS = {
    Stop.NOT_YET: "The method's own stopping test was met.",
    Stop.BUDGET: "The budget of evaluations was spent.",
    Stop.TARGET: "The target was reached.",
    Stop.STALLED: "The method stalled without converging.",
    Stop.CALLBACK: "The callback stopped the run.",
}


def list_methods() -> list[str]:
    """The ids that `minimize` accepts as its method."""
    return list(METHODS)


def minimize(
    fun: Callable[..., Any],
    bounds: Any = None,
    *,
    method: str = "hybrid",
    x0: ArrayLike | None = None,
    args: Any = (),
    constraints: Any = (),
    integrality: ArrayLike | None = None,
    max_evals: float | None = None,
    target: float | None = None,
    rng: int | np.random.Generator | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Minimise a function without derivatives.

    Args:
        fun: `fun(x, *args)` returns a number; NaN and ±inf count as +inf. It gets its own copy
            of x, always inside the bounds. A problem from `get_problem` brings its own bounds
            and constraints.
        bounds: (lower, upper) pairs or a `scipy.optimize.Bounds`. Given `x0`, `hybrid` and the
            simplex methods take infinite or missing ones.
        method: An id from `list_methods()`.
        x0: A start, which is evaluated first.
        args: Further arguments of `fun`.
        constraints: SciPy's `NonlinearConstraint`, `LinearConstraint` or dicts; one or a list.
        integrality: True for each variable that must be an integer.
        max_evals: The budget, which is never exceeded. By default 10,000 for each variable.
        target: Stop at the first feasible point whose value is no greater.
        rng: A seed or a NumPy generator. The same seed gives the same result.
        callback: Called at each improvement, and at least every 100 evaluations. As in SciPy,
            it gets the best x or, if its parameter is named `intermediate_result`, a result
            with `x`, `fun`, `nfev` and `maxcv`. Return True or raise StopIteration to stop.
        options: The method's options, such as `{"population": 50}`.

    Returns:
        An `OptimizeResult`. `x` is the best feasible point (violation ≤ 1e-6), or else the least
        violating one; `fun` and `maxcv` are its value and violation. `history` has rows
        (evaluations, best feasible value), ten a decade. `nfev`, `success` and `message` say how
        the run ended.

    Raises:
        InputError: A `ValueError` that names the argument at fault.
    """
    chosen = get_method(method)
    solver = chosen.configure(options)
    start = arguments.read_start(x0)
    problem = arguments.read_problem(fun, bounds, start, args, constraints, integrality)
    arguments.check_box(problem, start, chosen.name, solver.needs_box)
    budget = arguments.read_budget(max_evals, default=EVALUATIONS_PER_VARIABLE * problem.n)
    goal = arguments.read_target(target)
    outcome = solve(
        problem,
        solver,
        budget=budget,
        rng=arguments.read_rng(rng),
        target=goal,
        x0=start,
        callback=None if callback is None else _observer(callback),
    )
    success, message = _verdict(outcome, solver, goal)
    return OptimizeResult(
        x=outcome.x,
        fun=outcome.best,
        nfev=outcome.evaluations,
        success=success,
        message=message,
        maxcv=outcome.violation,
        history=_history(outcome, budget),
    )


def _observer(callback: Callable[..., Any]) -> Callable[[Evaluator], bool]:
    if not callable(callback):
        raise InputError(f"callback must be a function or None, not {callback!r:.60}.")
    try:
        wants_result = list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:  # some built-ins have no signature
        wants_result = False

    def should_stop(run: Evaluator) -> bool:
        best = run.best
        x = best.x.copy()
        try:
            if wants_result:
                progress = OptimizeResult(x=x, fun=best.f, nfev=run.count, maxcv=best.violation)
                answer = callback(intermediate_result=progress)
            else:
                answer = callback(x)
        except StopIteration:
            return True
        return answer is True or answer is np.True_

    return should_stop


def _verdict(outcome: Outcome, solver: Solver, target: float | None) -> tuple[bool, str]:
    ending = ENDINGS[outcome.stop]
    if outcome.violation > FEASIBLE:
        return False, f"{ending} No feasible point was found."
    if outcome.best == math.inf:
        return False, f"{ending} No finite value was found."
    if outcome.stop == Stop.TARGET:
        return True, ending
    if target is not None:
        return False, f"{ending} The target was not reached."
    if outcome.stop == Stop.BUDGET and solver.is_local:
        return False, f"{ending} The method had not converged."
    return outcome.stop not in (Stop.CALLBACK, Stop.STALLED), ending


def _history(outcome: Outcome, budget: int) -> np.ndarray:
    grid = curve_grid(budget)
    rows = np.searchsorted(grid, outcome.evaluations) + 1
    return np.column_stack([np.minimum(grid, outcome.evaluations), outcome.curve])[:rows]
