"""Ways to apply a function to points: here, in processes of our own, or through a caller's map.

Each yields (index, result) as results come in, and starts nothing after the deadline.
"""

import os
import signal
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

import cloudpickle

from detdfo.errors import InputError, WorkerError
from detdfo.evaluation.tasks import Failure, Task, kill_group, serve
from detdfo.evaluation.values import Array

Function = Callable[[Array], Any]
Results = Iterator[tuple[int, Any]]

DEATH_CHECK = 0.5  # seconds; a dead worker's pipe stays open if a program that it started holds it
GRACE = 2.0  # seconds for idle workers to flush their files and exit


class Serial:
    """This process."""

    def each(self, function: Function, points: Sequence[Array], deadline: float) -> Results:
        for i, x in enumerate(points):
            if time.time() < deadline:
                yield i, function(x)

    def close(self) -> None:
        pass


class Mapped(Serial):
    """A caller's `map(function, points)`. It may return results in any order, or futures."""

    def __init__(self, mapper: Callable[..., Iterable[Any]], finishes: bool) -> None:
        self.mapper = mapper
        self.finishes = finishes  # whether the rest of a batch is awaited after an exception

    def each(self, function: Function, points: Sequence[Array], deadline: float) -> Results:
        places: dict[bytes, deque[int]] = defaultdict(deque)
        for i, x in enumerate(points):
            places[x.tobytes()].append(i)
        error = None
        for item in self.mapper(Task(function, deadline), [x.copy() for x in points]):
            try:
                x, result = item.result() if hasattr(item, "result") else item
                i = places[x.tobytes()].popleft()
            except (AttributeError, IndexError, TypeError, ValueError) as cause:
                raise _not_a_map() from cause
            if isinstance(result, Failure):
                error = error or result.error
                if not self.finishes:
                    break
            elif result is not None:
                yield i, result
        if error is not None:
            raise error
        if any(places.values()):
            raise _not_a_map()


def _not_a_map() -> InputError:
    return InputError("workers(function, points) must return function(x) for each x, as map does.")


class Processes(Serial):
    """Fresh interpreters from loky, each with one point at a time.

    An executor would not do: when one of its workers dies it kills the rest, with their work.
    """

    def __init__(self, count: int, finishes: bool) -> None:
        self.count, self.finishes = count, finishes
        self.workers: list[_Worker] = []
        self.function: Function | None = None

    def each(self, function: Function, points: Sequence[Array], deadline: float) -> Results:
        if function is not self.function:
            self._install(function)
        waiting, error = deque(enumerate(points)), None
        while True:
            for worker in self.workers:
                if waiting and worker.job is None and error is None and time.time() < deadline:
                    worker.start(*waiting.popleft())
            busy = [worker for worker in self.workers if worker.job]
            if not busy or (error is not None and not self.finishes):
                break
            ready = wait([worker.pipe for worker in busy], DEATH_CHECK)
            for worker in busy:
                if worker.pipe in ready or not (ready or worker.process.is_alive()):
                    i, result = worker.collect()
                    if isinstance(result, Failure):
                        error = error or result.error
                    else:
                        yield i, result
        if error is not None:
            raise error

    def close(self) -> None:
        try:
            idle = [worker for worker in self.workers if worker.job is None]
            for worker in idle:
                worker.send(None)
            end = time.monotonic() + GRACE
            for worker in idle:
                wait([worker.process.sentinel], end - time.monotonic())
        finally:
            while self.workers:
                self.workers.pop().kill()

    def _install(self, function: Function) -> None:
        try:
            pickled = cloudpickle.dumps(function)
        except Exception as error:
            raise InputError(
                f"fun, args and constraints must be picklable to reach the workers, but: {error}. "
                "Create that object inside fun, or use threads: workers=ThreadPoolExecutor(4).map."
            ) from error
        while len(self.workers) < self.count:
            self.workers.append(_Worker())
        for worker in self.workers:
            worker.send(pickled)
        self.function = function


class _Worker:
    def __init__(self) -> None:
        from loky.backend import get_context

        context = get_context("loky")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=serve, args=(far_end, os.getpid()))
        self.process.start()
        far_end.close()
        self.job: tuple[int, Array] | None = None

    def send(self, message: Any) -> None:
        with suppress(ConnectionError):  # `collect` reports its death
            self.pipe.send(message)

    def start(self, i: int, x: Array) -> None:
        self.job = i, x
        self.send(x)

    def collect(self) -> tuple[int, Any]:
        assert self.job
        (i, x), self.job = self.job, None
        with suppress(EOFError, ConnectionError):
            if self.pipe.poll():
                return i, self.pipe.recv()
        self.process.join(GRACE)
        code = self.process.exitcode or 0
        cause = f"by signal {-code}: {signal.strsignal(-code)}" if code < 0 else f"with code {code}"
        return i, Failure(
            WorkerError(
                f"a worker process died ({cause}) while evaluating x = {x.tolist()}. If fun can "
                "crash or run out of memory, run that part as a subprocess and return NaN for it."
            )
        )

    def kill(self) -> None:
        kill_group(self.process.pid)
        self.process.terminate()  # in case it had not yet made its group
        self.process.join()
        self.pipe.close()
