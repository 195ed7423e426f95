"""Running NLopt and minionpy, whose C code lets no exception pass and has global generators."""

import signal
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from types import FrameType
from typing import TypeVar

import numpy as np

from detdfo.evaluation.evaluator import Evaluator
from detdfo.evaluation.stopping import Stop, stop_for
from detdfo.optimizers.libraries.adapter import LibrarySolver, Objective

X = TypeVar("X")
T = TypeVar("T")

_thread = threading.local()


class CLibrarySolver(LibrarySolver):
    """A method from a library that has one generator for each thread, which cannot be saved.

    So a run that is nested in another's objective gets a thread of its own.
    """

    def search(self, run: Evaluator, rng: np.random.Generator) -> None:
        if getattr(_thread, "busy", False):
            with ThreadPoolExecutor(1) as pool:
                try:
                    return pool.submit(copy_context().run, self.search, run, rng).result()
                except KeyboardInterrupt:
                    stop_for(run, Stop.INTERRUPTED)  # or the pool would wait for the whole budget
                    raise
        try:
            _thread.busy = True
            return super().search(run, rng)
        finally:
            _thread.busy = False


def call_c_library(objective: Objective, optimize: Callable[[], object]) -> None:
    """Call `optimize`. Ctrl-C raises only within an evaluation, and is otherwise kept for later.

    Raised anywhere else, it could enter the library, or skip putting the caller's handler back.
    """
    callers_handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(callers_handler):
        optimize()
        return

    def handler(number: int, frame: FrameType | None) -> None:
        try:
            callers_handler(number, frame)
        except BaseException as error:
            stack = {caller.f_code for caller, _ in traceback.walk_stack(frame)}
            if _interruptible.__code__ in stack or call_c_library.__code__ not in stack:
                raise
            objective.fail(error)

    try:
        signal.signal(signal.SIGINT, handler)
        optimize()
    finally:
        signal.signal(signal.SIGINT, callers_handler)


def answer_c_library(objective: Objective, evaluate: Callable[[X], T], x: X) -> T | None:
    """`evaluate(x)`, or None once the run has ended. Any exception is kept for later."""
    try:
        if objective.error is None:
            return _interruptible(evaluate, x)
    except BaseException as error:
        objective.fail(error)
    return None


def _interruptible(evaluate: Callable[[X], T], x: X) -> T:
    return evaluate(x)
