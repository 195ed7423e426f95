"""Controlled random search, DIRECT and multi-level single linkage, from NLopt."""

import signal
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import copy_context
from types import CodeType
from typing import Any

import numpy as np

from detdfo.evaluation.evaluator import Evaluator, Stop
from detdfo.native.arrays import Vector
from detdfo.optimizers.libraries.adapter import CEILING, LibrarySolver, Objective

MOST_EVALUATIONS = 2**31 - 1  # NLopt counts in a C int

_thread = threading.local()


class NloptSolver(LibrarySolver):
    """NLopt has one generator a thread, which cannot be saved. So a run that is nested in
    another's objective gets a thread of its own."""

    def search(self, run: Evaluator, rng: np.random.Generator) -> None:
        if getattr(_thread, "busy", False):
            with ThreadPoolExecutor(1) as pool:
                try:
                    return pool.submit(copy_context().run, self.search, run, rng).result()
                except KeyboardInterrupt:
                    run.stop = Stop.CALLBACK  # or the pool would wait for the whole budget
                    raise
        _thread.busy = True
        try:
            return super().search(run, rng)
        finally:
            _thread.busy = False


class Crs2(NloptSolver):
    """Controlled random search with local mutation, on a population of 10(n + 1)."""

    def minimise(self, objective: Objective, rng: np.random.Generator) -> None:
        import nlopt

        optimise(nlopt.opt(nlopt.GN_CRS2_LM, len(objective.free)), objective, rng)


class Direct(NloptSolver):
    """Locally biased dividing rectangles. It uses no random numbers, and begins at the centre."""

    def minimise(self, objective: Objective, rng: np.random.Generator) -> None:
        import nlopt

        if (x0 := objective.x0) is not None:
            objective(x0)  # the method has no use for a start, but the result should be no worse
        optimise(nlopt.opt(nlopt.GN_DIRECT_L, len(objective.free)), objective, None)


class Mlsl(NloptSolver):
    """Runs BOBYQA from each random point that has no better one nearby."""

    def minimise(self, objective: Objective, rng: np.random.Generator) -> None:
        import nlopt

        local = nlopt.opt(nlopt.LN_BOBYQA, len(objective.free))
        local.set_xtol_rel(1e-8)
        local.set_ftol_abs(1e-10)
        optimizer = nlopt.opt(nlopt.G_MLSL, len(objective.free))
        optimizer.set_local_optimizer(local)
        while objective.error is None:  # rounding in one local search ends NLopt's whole run
            optimise(optimizer, objective, rng)


def optimise(
    optimizer: Any,
    objective: Objective,
    rng: np.random.Generator | None,
    start: Vector | None = None,
) -> None:
    """Run one of NLopt's methods. `rng` is None for one that draws no random numbers."""
    import nlopt

    def function(x: Vector, _gradient: Vector) -> float:
        try:
            if objective.error is None:
                return objective.capped(x)
        except BaseException as error:
            objective.fail(error)
        optimizer.force_stop()
        return CEILING

    optimizer.set_lower_bounds(objective.lower)
    optimizer.set_upper_bounds(objective.upper)
    optimizer.set_maxeval(min(objective.run.budget, MOST_EVALUATIONS))
    optimizer.set_min_objective(function)
    if rng is not None:
        nlopt.srand(rng.bit_generator.random_raw() & 0xFFFFFFFF)
    if start is None:
        start = objective.lower if rng is None else objective.start(rng)
    with (
        _holding_ctrl_c(function.__code__, objective),
        suppress(nlopt.ForcedStop, nlopt.RoundoffLimited),
    ):
        optimizer.optimize(start)


@contextmanager
def _holding_ctrl_c(callback: CodeType, objective: Objective) -> Iterator[None]:
    """Keep Ctrl-C from being raised on entry to `callback`, where no `try` can catch it.

    CRS2 would go on calling with the exception pending, and turn it into a SystemError.
    """
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield
        return

    def handler(number: int, frame: Any) -> None:
        try:
            previous(number, frame)
        except BaseException as error:
            if frame is None or frame.f_code is not callback:
                raise
            objective.fail(error)

    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
