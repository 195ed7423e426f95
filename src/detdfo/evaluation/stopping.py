"""Every reason for which a run ends, and the rules that decide it.

A rule only sets `run.stop`. The evaluator then raises `Finished` in the method, before any further
evaluation. The budget and the target are tested in its compiled code, since every run has them.
"""

import time
from collections.abc import Callable
from enum import IntEnum
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from detdfo.evaluation.evaluator import Evaluator

CALLBACK_PERIOD = 100  # evaluations
NO_PAUSE = 2**62  # as the `until` of a method that goes on until the run ends

# How many points that needed no call a method may ask for, before it counts as stuck.
IDLE_PER_VARIABLE, IDLE_PER_BUDGET, IDLE_PER_CALL = 10_000, 100, 20


class Stop(IntEnum):
    NOT_YET = 0  # also after a method has returned because it converged
    BUDGET = 1
    TARGET = 2
    CALLBACK = 3
    TIME = 4
    PATIENCE = 5
    EXHAUSTED = 6  # every point of a finite grid has been tried
    STUCK = 7  # the method asks only for points that need no call
    STALLED = 8  # set by a method that gives up without having converged
    INTERRUPTED = 9  # by an exception
    AT_EDGE = 10  # only a pause: optimizers/widening.py goes on in a wider box


def stop_for(run: "Evaluator", reason: Stop) -> None:
    """End the run, unless it is ending for another reason."""
    if run.stop in (Stop.NOT_YET, Stop.AT_EDGE):
        run.stop = reason


def stop_if_stuck(run: "Evaluator") -> None:
    """End a run that keeps asking for points that cost no budget, as it could go on for ever."""
    allowed = min(IDLE_PER_VARIABLE * run.n, IDLE_PER_BUDGET * run.budget)
    if run.asked - run.count > allowed + IDLE_PER_CALL * run.count:
        stop_for(run, Stop.STUCK)


def stop_if_exhausted(run: "Evaluator", known_points: int) -> None:
    if known_points >= run.grid_size:
        stop_for(run, Stop.EXHAUSTED)


def stop_on_request(run: "Evaluator", should_stop: Callable[[], bool]) -> None:
    """Ask the caller at each improvement, and at least every CALLBACK_PERIOD evaluations."""

    def check() -> None:
        since_improvement = run.count - run.best.found_at
        # Another observer may have asked for a review after every evaluation.
        is_due = run.review_period > 1 or since_improvement % CALLBACK_PERIOD == 0 or run.stop
        if is_due and should_stop():
            stop_for(run, Stop.CALLBACK)

    run.observe(check, CALLBACK_PERIOD, at_improvements=True)


def stop_without_improvement(run: "Evaluator", patience: int) -> None:
    def check() -> None:
        last_chance = run.best.improved_at + patience
        if run.count >= last_chance:
            stop_for(run, Stop.PATIENCE)
        run.next_review = min(run.next_review, last_chance)

    run.observe(check)


def patience_in_batches(run: "Evaluator", patience: int, most: float) -> Callable[[], None]:
    """The same rule, to be checked after each batch. A batch counts as `most` evaluations at most.

    That limit is for a method that fills a large batch with points that it would not have asked for
    serially. These give it few further chances to improve, and so should not use up its patience.
    """
    seen, waited = run.count, 0.0

    def check() -> None:
        nonlocal seen, waited
        if run.best.improved_at > seen:
            seen, waited = run.best.improved_at, 0.0
        seen, waited = run.count, waited + min(run.count - seen, most)
        if waited >= patience:
            stop_for(run, Stop.PATIENCE)

    return check


def stop_at_deadline(run: "Evaluator", deadline: float) -> None:
    def check() -> None:
        if time.time() >= deadline:
            stop_for(run, Stop.TIME)

    run.observe(check, period=1)
