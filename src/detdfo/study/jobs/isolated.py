"""Making runs in a process of their own, which tells its supervisor how far each has come."""

import ctypes
import faulthandler
import inspect
import mmap
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable
from enum import Enum, auto
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Self

import numba
import numpy as np

from detdfo.errors import InputError
from detdfo.evaluation.evaluator import Evaluator, Finished
from detdfo.evaluation.values import UserFunction
from detdfo.optimizers.solve import Outcome
from detdfo.optimizers.solver import Solver
from detdfo.optimizers.user_solver import FunctionSolver
from detdfo.problems.problem import Problem
from detdfo.study.jobs import runner
from detdfo.study.planning.cases import Case
from detdfo.study.store.batches import RunRow
from detdfo.study.user_code.modules import Modules
from detdfo.study.user_code.sources import SOLVER_ARGUMENTS
from detdfo.study.user_code.tracer import Tracer

OTHER_PROCESS = (
    "used fun in another process, where its evaluations cannot be counted. "
    "Call it in the solver's own process; `snakemake --cores` makes runs in parallel"
)


class Message(Enum):
    """What the process tells its supervisor. Each is sent with the content in its comment."""

    LOADED = auto()  # the solver's default options
    STARTED = auto()  # the row of a run that has evaluated nothing
    IMPROVED = auto()  # the row so far
    OVER = auto()  # the final row, of a run whose solver may not return
    DONE = auto()  # the final row
    FAILED = auto()  # what happened


class SharedCounters(ctypes.Structure):
    """Memory that the supervisor can read at any time, even after a crash."""

    _fields_ = (("evaluations", ctypes.c_int64), ("used_in_fork", ctypes.c_bool))

    @classmethod
    def create(cls) -> Self:
        return cls.from_buffer(mmap.mmap(-1, ctypes.sizeof(cls)))


class IsolatedRunner:
    """Lives in the supervisor's child process."""

    def __init__(self, case: Case, connection: Connection, counters: SharedCounters) -> None:
        self._case, self._connection, self._counters = case, connection, counters
        self._sending = threading.Lock()  # a solver may call fun from several threads
        self._run: Evaluator | None = None

    def make(self, seeds: Iterable[int], tracer: Tracer, numba_cache: Path) -> None:
        """Run the seeds in turn, until one fails."""
        self._prepare_process(numba_cache)
        try:
            modules = Modules(self._case.functions, tracer.imported)
            if self._case.has_user_code:
                options = [spec.settings.get("options", {}) for spec in self._case.specs]
                tracer.start(value for one in options for value in one.values())
            solver = runner.build_solver(self._case, modules.load)
            problem = runner.build_problem(self._case, modules.load)
            true_function = runner.build_true_function(self._case, modules.load)
            self._send(Message.LOADED, _defaults(solver))
            for seed in seeds:
                print(f"{self._case}, seed {seed}", flush=True)
                row = self._make(solver, problem, true_function, seed)
                _flush()  # the supervisor may end this process as soon as it has the message
                self._send(Message.DONE, row)
        except BaseException as error:
            tracer.stop()
            traceback.print_exception(error)
            _flush()
            self._send(Message.FAILED, raised(error))

    def _prepare_process(self, numba_cache: Path) -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        faulthandler.register(signal.SIGUSR1, file=2)  # the supervisor asks where a run hangs
        os.register_at_fork(after_in_child=self._after_fork)
        sys.dont_write_bytecode = True
        os.environ["PYTHONDONTWRITEBYTECODE"] = "1"  # nor may its children, who could miss an edit
        os.environ["NUMBA_CACHE_DIR"] = str(numba_cache)
        numba.core.config.reload_config()

    def _make(
        self, solver: Solver, problem: Problem, true_function: UserFunction | None, seed: int
    ) -> RunRow:
        final_row = partial(runner.final_row, problem, seed)

        def observe(run: Evaluator, so_far: Callable[[], Outcome]) -> None:
            def row() -> RunRow:
                return runner.row(seed, so_far(), best_g)

            self._run, best_g = run, np.full(len(run.g), np.nan)
            self._send(Message.STARTED, row() | {"x": np.full(run.n, np.nan)})
            if self._case.algorithm.function:
                run.finish = self._finisher(lambda: final_row(so_far()))
            if self._case.on_failure == "record":
                self._follow(run, best_g, row)

        self._counters.evaluations = 0
        outcome = runner.run(self._case, solver, problem, seed, true_function, observe)
        self._check_no_fork()
        return final_row(outcome)

    def _follow(self, run: Evaluator, best_g: np.ndarray, row: Callable[[], RunRow]) -> None:
        """Report each improvement, so that a run that then fails keeps its best value."""
        reported, counters = -1, self._counters

        def observer() -> None:
            nonlocal reported
            self._check_no_fork()
            if run.best.found_at != reported:
                reported, best_g[:] = run.best.found_at, run.g
                self._send(Message.IMPROVED, row())
            counters.evaluations = run.count

        period = 1 if self._case.has_user_code else run.review_period
        run.observe(observer, period, at_improvements=True)

    def _finisher(self, row: Callable[[], RunRow]) -> Callable[[], None]:
        """The function that ends a run by raising. If that goes astray, the supervisor is told."""
        times, reported = 0, False

        def finish() -> None:
            nonlocal times, reported
            times += 1
            went_astray = times > 1 or threading.current_thread() != threading.main_thread()
            if went_astray and not reported:
                reported = True
                self._send(Message.OVER, row())
            raise Finished

        return finish

    def _check_no_fork(self) -> None:
        if self._counters.used_in_fork:
            raise InputError(OTHER_PROCESS)

    def _after_fork(self) -> None:
        def refuse() -> None:
            self._counters.used_in_fork = True
            raise InputError(OTHER_PROCESS)

        self._connection.close()
        if run := self._run:
            run.observers.insert(0, refuse)
            run.finish, run.next_review = refuse, 0

    def _send(self, message: Message, content: object) -> None:
        with self._sending:
            self._connection.send((message, content, time.process_time()))


def raised(error: BaseException) -> str:
    """An exception, in words that can follow "seed 3"."""
    text = f"raised {type(error).__name__}: {error}".removesuffix(": ")
    was_sent = "pickl" in text and ("FunctionSolver" in text or "send it to the workers" in text)
    return OTHER_PROCESS if was_sent or OTHER_PROCESS in text else text


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.flush()


def _defaults(solver: Solver) -> dict[str, object]:
    """The options that a user's solver has if the config sets none."""
    if not isinstance(solver, FunctionSolver):
        return {}
    try:
        parameters = list(inspect.signature(solver.function).parameters.values())
    except (TypeError, ValueError):
        return {}
    positional = [p for p in parameters if p.kind < p.VAR_POSITIONAL][: len(SOLVER_ARGUMENTS)]
    options = (p for p in parameters[len(positional) :] if p.default is not p.empty)
    return {option.name: _plain(option.default) for option in options}


def _plain(value: object) -> object:
    """A value as JSON can hold it, with no address in memory."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, float) and not np.isfinite(value):
        return str(value)
    if isinstance(value, str | int | float | None):
        return value
    return f"<{getattr(value, '__name__', type(value).__name__)}>"
