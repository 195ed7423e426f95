"""Ways to apply a function to a batch of points: in this process, or in processes of our own.

maps.py has a third way, through a `map` of the caller's.
"""

import multiprocessing
import os
import threading
import time
import warnings
from collections.abc import Generator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from detdfo.errors import DetdfoWarning, WorkerError
from detdfo.evaluation.black_box import BlackBox
from detdfo.evaluation.failure import Failure, attempt
from detdfo.evaluation.parcel import Parcel, PointFunction, Reply
from detdfo.evaluation.values import Array
from detdfo.evaluation.worker_processes import Order, supervise

Arrivals = Generator[tuple[int, Any], None, None]

THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)

_starting = threading.Lock()


class Workers:
    """This process alone. With `halts`, no evaluation starts after one has failed."""

    def __init__(self, halts: bool) -> None:
        self.halts = halts

    def each(self, function: PointFunction, points: Sequence[Array], deadline: float) -> Arrivals:
        """Yield (index, result or `Failure`) as they come. Start nothing after the deadline."""
        if isinstance(function, BlackBox) and function.vectorized and time.time() < deadline:
            results = attempt(function.at_rows, np.array(points))
            if not isinstance(results, Failure):
                yield from enumerate(results)
                return
            if self.halts or len(points) == 1:
                yield 0, results
                return
            # Otherwise the points are tried one by one, to find those that fail.
        for i, x in enumerate(points):
            if time.time() >= deadline:
                return
            yield i, (result := attempt(function, x))
            if self.halts and isinstance(result, Failure):
                return

    def close(self) -> None:
        pass


class RemoteWorkers(Workers):
    """Workers that may be other processes, and so get the function in a `Parcel`."""

    def __init__(self, halts: bool) -> None:
        super().__init__(halts)
        self.parcel: Parcel | None = None
        self._warned: set[str] = set()

    def pass_on_warnings(self, reply: Reply) -> None:
        for warning in sorted(set(reply.warnings) - self._warned):
            self._warned.add(warning)
            warnings.warn(warning, DetdfoWarning, stacklevel=1)


class Processes(RemoteWorkers):
    """Workers under a supervisor, which loky starts. Each has one point at a time.

    An executor would not do: when one of its workers dies it kills the rest, with their work.
    """

    def __init__(self, halts: bool, count: int, timeout: float) -> None:
        super().__init__(halts)
        self.count, self.timeout = count, timeout
        self.supervisor: Any = None

    def each(self, function: PointFunction, points: Sequence[Array], deadline: float) -> Arrivals:
        new_parcel = None
        if self.parcel is None or self.parcel.function is not function:
            new_parcel = Parcel(function, self.count)
            new_parcel.packed  # noqa: B018  # it may be refused, before any process starts
            self.parcel = new_parcel
        if self.supervisor is None:
            self._start()
        try:
            self.pipe.send(Order(new_parcel, points, deadline, self.halts))
            while message := self.pipe.recv():
                i, reply = message
                if reply.result is not None:
                    yield i, reply.result
                self.pass_on_warnings(reply)
        except (EOFError, ConnectionError):
            raise WorkerError("the process that supervises the workers was killed.") from None
        except GeneratorExit:
            self.close()  # the rest of this batch must not be taken for the next one's results
            raise

    def close(self) -> None:
        if self.supervisor:
            with self.pipe, suppress(ConnectionError):
                self.pipe.send(None)
            self.supervisor.join()
        self.supervisor = self.parcel = None

    def _start(self) -> None:
        from loky import cpu_count
        from loky.backend import get_context

        threads = str(max(1, cpu_count() // self.count))  # so that the workers share the cores
        limits = {name: os.environ.get(name, threads) for name in THREAD_LIMITS}
        if "OMP_NUM_THREADS" in os.environ:  # the caller's choice, which our other limits override
            limits = {}
        context, this = get_context("loky"), multiprocessing.current_process()
        self.pipe, theirs = context.Pipe()
        arguments = theirs, os.getpid(), self.count, self.timeout
        supervisor = context.Process(target=supervise, args=arguments, daemon=False, env=limits)
        # A pool's worker may have no children, lest they outlive it. The supervisor never does.
        with _starting, theirs:
            is_daemon, this.daemon = this.daemon, False
            try:
                supervisor.start()
            finally:
                this.daemon = is_daemon
        self.supervisor = supervisor
