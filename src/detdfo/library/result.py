"""A run as a `Result`, and whether it may claim success."""

import math
from collections.abc import Sequence

import numpy as np

from detdfo.evaluation.constraints import ConstraintSet
from detdfo.evaluation.evaluator import Evaluator, is_single_draw
from detdfo.evaluation.scoring import curve_grid, violations
from detdfo.evaluation.stopping import Stop
from detdfo.evaluation.values import with_sign
from detdfo.library.request import Request
from detdfo.library.result_types import IntermediateResult, Result
from detdfo.native.arrays import Matrix
from detdfo.optimizers.box import INFINITE
from detdfo.optimizers.solve import Outcome, outcome_of

ENDINGS = {
    Stop.NOT_YET: "The method's own stopping test was met.",
    Stop.BUDGET: "The budget of evaluations was spent.",
    Stop.TARGET: "The target was reached.",
    Stop.CALLBACK: "The callback stopped the run.",
    Stop.TIME: "The time was up.",
    Stop.PATIENCE: "The best point had not improved for `patience` evaluations.",
    Stop.EXHAUSTED: "Every point of the grid was tried.",
    Stop.STUCK: "The method asked only for points that were known, or broke keep_feasible.",
    Stop.STALLED: "The method stalled without converging. Is fun noisy, or the box too wide?",
    Stop.INTERRUPTED: "The run has not finished.",
}
NEVER_A_SUCCESS = (Stop.CALLBACK, Stop.STALLED, Stop.INTERRUPTED)
CONVERGED = (Stop.NOT_YET, Stop.EXHAUSTED)

# SciPy's `status`: 0 for a success, and else the first of these that holds.
UNFINISHED, INFEASIBLE, NO_VALUE, TARGET_MISSED, NOT_CONVERGED = 99, 2, 3, 4, 1

NOTABLE = 1e-3  # a tolerated violation, as a share of the largest that the run met
LEAST_ITERATIONS = 20  # before that largest violation says anything


def result_of(
    run: Evaluator, stop: Stop, request: Request, first_failure: str | None, notes: Sequence[str]
) -> Result:
    """The run's `Result`. `first_failure` is a line of summary, and then a traceback."""
    status, remark = _verdict(run, stop, request.solver.is_local)
    sentences = [ENDINGS[stop] + remark]
    summary, _, traceback = (first_failure or "").partition("\n")
    if run.failures:
        sentences.append(f"{run.failures} of {run.count} evaluations failed or were not finite.")
    if run.failures and summary:
        sentences.append(f"The first failure was {summary.removesuffix('.')}.")
    if run.noise:
        sentences.append(
            f"fun is noisy: two values at one point differed by {run.noise:.2g}, so the best value "
            "is partly luck. Pass noisy=True for a point that is good on average."
        )
    history = _history(outcome_of(run), run.budget)
    history[:, 1] = with_sign(history[:, 1], request.maximize)
    return Result(
        **best_so_far(run, request),
        nfail=run.failures,
        first_failure=traceback or None,
        nit=iterations(run),
        success=status == 0,
        status=status,
        message=" ".join([*sentences, *notes]),
        history=history,
    )


def best_so_far(run: Evaluator, request: Request) -> IntermediateResult:
    best = run.best
    return IntermediateResult(
        x=request.scale.to_variables(best.x) if best.found_at >= 0 else np.full(run.n, np.nan),
        fun=with_sign(best.f, request.maximize),
        fun_se=best.standard_error if request.solver.is_noisy else None,
        nfev=run.count,
        maxcv=best.violation,
    )


def iterations(run: Evaluator) -> int:
    """Evaluations in units of one gradient's cost, as the methods share no other iteration."""
    return -(-run.count // (run.n + 1))


def too_small_constraint(run: Evaluator, constraints: ConstraintSet | None) -> str | None:
    """A warning if the tolerance forgave the best point much of what a constraint can fail by."""
    is_feasible = run.best.violation <= run.tolerance
    if not (constraints and is_feasible and iterations(run) >= LEAST_ITERATIONS):
        return None
    excess, worst = violations(run.best.g, run.penalty.inequalities), run.history.worst
    if (is_notable := excess > NOTABLE * worst).any():
        c = int(is_notable.argmax())
        return (
            f"{constraints.name(c)} is violated by {excess[c]:.3g}, which counts as feasible, and "
            f"was never violated by more than {worst[c]:.3g}. constraint_tol={run.tolerance:g} is "
            "too coarse for it: pass a smaller one, or multiply the constraint by a large number."
        )
    return None


def _verdict(run: Evaluator, stop: Stop, is_local: bool) -> tuple[int, str]:
    if run.best.found_at < 0:
        return UNFINISHED, " No point has been evaluated."
    if run.best.violation > run.tolerance:
        return INFEASIBLE, " No feasible point was found."
    if run.best.f == math.inf:
        return NO_VALUE, " No finite value was found."
    if is_single_draw(run) and stop not in NEVER_A_SUCCESS:
        return (
            NOT_CONVERGED,
            " fun is one draw, and may be luck. A mean needs more evaluations.",
        )
    if stop != Stop.TARGET and run.target > -math.inf:
        return TARGET_MISSED, " The target was not reached."
    if stop != Stop.TARGET and abs(run.best.x).max() >= INFINITE:
        return NOT_CONVERGED, " x ran off to infinity: fun seems to have no minimum."
    if stop in NEVER_A_SUCCESS:
        return NOT_CONVERGED if stop == Stop.STALLED else UNFINISHED, ""
    if is_local and stop not in (Stop.TARGET, *CONVERGED):
        return NOT_CONVERGED, " The method had not converged."
    return 0, ""


def _history(outcome: Outcome, budget: int) -> Matrix:
    grid = curve_grid(budget)
    rows = np.searchsorted(grid, outcome.evaluations) + 1
    return np.column_stack([np.minimum(grid, outcome.evaluations), outcome.curve])[:rows]
