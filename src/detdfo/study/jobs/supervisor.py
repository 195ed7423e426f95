"""Supervising runs that may raise, crash or hang, so that one bad run costs one run."""

import contextlib
import gc
import os
import signal
import sys
import time
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

from detdfo.errors import DetdfoError
from detdfo.native import processes
from detdfo.native.cache import cache_root
from detdfo.study.jobs import numba_cache
from detdfo.study.jobs.isolated import OTHER_PROCESS, IsolatedRunner, Message, SharedCounters
from detdfo.study.jobs.scratch import scratch
from detdfo.study.planning.cases import Case
from detdfo.study.store.batches import RunRow
from detdfo.study.user_code.dependencies import Dependencies
from detdfo.study.user_code.locations import Scope
from detdfo.study.user_code.trace_log import TraceLog
from detdfo.study.user_code.tracer import Tracer

TICK = 0.1  # seconds between looks at a silent process
GRACE = 1.0  # seconds for a solver to return once its run is over
LEAST_TIME_TO_LOAD = 60.0  # a library may take longer to import than a run takes
NOT_RETURNING = (
    "did not return when its run was over, so it was ended; the result stands. "
    "fun ends a run by raising: let that pass, with `except Exception:` for a bare `except:`, "
    "and call fun from the solver's own thread"
)


@dataclass(frozen=True)
class RunRecord:
    """A run, and what it cost."""

    row: RunRow
    wall_seconds: float
    cpu_seconds: float
    error: str = ""  # how it failed, or a warning, in words that can follow "seed 3"

    @property
    def seed(self) -> int:
        return int(self.row["seed"])

    @property
    def failed(self) -> bool:
        return bool(self.row["status"] != "ok")


class Supervisor:
    """Has a case's runs made in a child process, and ends or replaces that when it must."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._numba_cache = numba_cache.folder_for(case)
        self._scope = Scope(case.folders, ignored=[cache_root(), scratch()])
        files = [function.file for function in case.functions]
        self.trace = TraceLog(files, self._scope, scratch())
        self.defaults: dict[str, object] = {}  # the default options of a user's solver

    def close(self) -> None:
        self.trace.close()

    def dependencies(self) -> Dependencies:
        """What the runs so far depend on."""
        dependencies = self.trace.dependencies() if self._case.has_user_code else {}
        numba_cache.note_sources(self._numba_cache, dependencies)
        return dependencies

    def runs(self, seeds: Iterable[int]) -> Generator[RunRecord]:
        """Each seed's run. After an error or a warning, a new process carries on."""
        waiting = list(seeds)
        while waiting:
            with processes.ending_new_processes(), self._child(waiting) as child:
                self.defaults = child.await_loading()
                while (run := child.await_run()).seed != waiting[-1] and not run.error:
                    yield run
            waiting = waiting[waiting.index(run.seed) + 1 :]
            yield run  # only now that its processes have been ended

    @contextlib.contextmanager
    def _child(self, seeds: list[int]) -> Iterator["_Child"]:
        """Fork a child, which starts warm, and cannot change anything for another job."""
        receiver, sender = Pipe(duplex=False)
        counters, parent = SharedCounters.create(), os.getpid()
        for stream in (sys.stdout, sys.stderr):
            stream.flush()
        if (pid := os.fork()) == 0:
            try:
                gc.freeze()  # or a collection would copy every page that it shares with us
                processes.die_with_parent(parent, signal.SIGKILL)
                tracer = Tracer(self.trace.path, self._scope)
                IsolatedRunner(self._case, sender, counters).make(seeds, tracer, self._numba_cache)
                signal.pause()  # if it exited, the processes that it started could be overlooked
            finally:
                os._exit(1)
        sender.close()
        with receiver:
            yield _Child(pid, receiver, counters, self._case.timeout)


class _Child:
    """The supervisor's end of the pipe from an `IsolatedRunner`."""

    def __init__(
        self, pid: int, messages: Connection, counters: SharedCounters, timeout: float | None
    ) -> None:
        self._pid, self._messages, self._counters = pid, messages, counters
        self._timeout = timeout or float("inf")
        self._cpu = 0.0  # its CPU seconds, as of its last message

    def await_loading(self) -> dict[str, object]:
        return self._await_preparation(Message.LOADED)

    def await_run(self) -> RunRecord:
        row: RunRow = self._await_preparation(Message.STARTED)
        start, cpu = time.monotonic(), self._cpu
        deadline = start + self._timeout
        is_over = False

        def record(error: str = "", **changes: object) -> RunRecord:
            return RunRecord(row | changes, time.monotonic() - start, self._cpu - cpu, error)

        def failed(status: str, error: str) -> RunRecord:
            count = max(self._counters.evaluations, row["evaluations"])
            return record(error, status=status, evaluations=count)

        while True:
            message, content = self._next(deadline)
            if message is Message.FAILED:
                return failed("error", content)
            if message is None and is_over:
                return record(NOT_RETURNING)
            if message is None:
                return failed("timeout", f"took more than the timeout of {self._timeout:g} s")
            row = content
            if message is Message.DONE:
                return record()
            if message is Message.OVER:
                deadline, is_over = time.monotonic() + GRACE, True

    def _await_preparation(self, expected: Message) -> Any:
        limit = max(self._timeout, LEAST_TIME_TO_LOAD)
        message, content = self._next(time.monotonic() + limit)
        if message is not expected:
            reason = content if message else f"took more than {limit:g} s"
            raise DetdfoError(f"loading its code {reason}")
        return content

    def _next(self, deadline: float) -> tuple[Message | None, Any]:
        """The next message and its content. A death counts as FAILED, and None is a timeout."""
        while self._messages.poll() or not self._counters.used_in_fork:
            left = deadline - time.monotonic()
            if left < 0:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(self._pid, signal.SIGUSR1)
                time.sleep(TICK / 2)  # for it to log where it is
                return None, None
            if self._messages.poll(min(left, TICK)):
                with contextlib.suppress(EOFError, OSError):
                    message, content, self._cpu = self._messages.recv()
                    return message, content
                time.sleep(TICK / 10)  # it is dying
            ended, status = os.waitpid(self._pid, os.WNOHANG)
            if ended:
                code = os.waitstatus_to_exitcode(status)
                if -code in (signal.SIGINT, signal.SIGTERM):
                    time.sleep(GRACE)  # if the whole job is being ended, the run is not to blame
                return Message.FAILED, f"crashed ({processes.cause_of_death(code)})"
        return Message.FAILED, OTHER_PROCESS
