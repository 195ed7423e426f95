"""Evaluating through a caller's `map`: that of a pool, an executor, joblib or a Dask cluster."""

import inspect
import time
import uuid
from collections import defaultdict, deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import closing, suppress
from functools import partial
from multiprocessing.pool import Pool
from queue import SimpleQueue
from typing import Any

from detdfo.errors import InputError, WorkerError
from detdfo.evaluation.failure import Failure, add_note
from detdfo.evaluation.parcel import Parcel, PointFunction, Reply
from detdfo.evaluation.values import Array
from detdfo.evaluation.workers import Arrivals, RemoteWorkers

Map = Callable[[Callable[[Array], Reply], list[Array]], Iterable[Any]]

NOT_A_MAP = "workers(function, points) must return function(x) for each x, as map does."


class MappedCall:
    """The function that the map applies. No two are alike, so Dask reuses no earlier result."""

    def __init__(self, parcel: Parcel, deadline: float) -> None:
        self.parcel, self.deadline, self.token = parcel, deadline, uuid.uuid4().hex

    def __call__(self, x: Array) -> Reply:
        return self.parcel.evaluate(x) if time.time() < self.deadline else Reply(x, None)


class CallersMap(RemoteWorkers):
    """Workers behind a map, which may return futures, or results in any order. It cannot halt."""

    def __init__(self, mapper: Map) -> None:
        super().__init__(halts=False)
        self.mapper = mapper

    def each(self, function: PointFunction, points: Sequence[Array], deadline: float) -> Arrivals:
        if self.parcel is None or self.parcel.function is not function:
            self.parcel = Parcel(function)
        places: dict[bytes, deque[int]] = defaultdict(deque)
        for i, x in enumerate(points):
            places[x.tobytes()].append(i)
        items = self.mapper(MappedCall(self.parcel, deadline), [x.copy() for x in points])
        if not isinstance(items, Iterable):
            raise InputError(NOT_A_MAP)
        with closing(_as_completed(items, points)) as replies:
            for reply in replies:
                if not isinstance(reply, Reply) or not places[reply.x.tobytes()]:
                    raise InputError(NOT_A_MAP)
                i = places[reply.x.tobytes()].popleft()
                if reply.result is not None:
                    yield i, reply.result
                self.pass_on_warnings(reply)
        if any(places.values()):
            raise InputError(NOT_A_MAP)


def as_map(workers: Any) -> Map | None:
    """The form of `workers` that hands back each result soonest, or None if it is no map."""
    if type(workers).__module__.startswith("joblib."):
        return lambda function, points: workers((function, (x,), {}) for x in points)
    mapper = workers if callable(workers) else getattr(workers, "map", None)
    if not callable(mapper):
        return None
    owner, is_its_map = getattr(mapper, "__self__", None), getattr(mapper, "__name__", "") == "map"
    if is_its_map and isinstance(owner, Executor):
        return lambda function, points: [owner.submit(function, x) for x in points]
    if is_its_map and isinstance(owner, Pool):
        return owner.imap_unordered
    try:
        signature = inspect.signature(mapper)
        signature.bind("function", "points")
    except TypeError:
        return None
    except ValueError:  # the built-in `map` has no signature
        return mapper
    # Dask would evaluate a point only once even if a batch has it twice, as with noise.
    return partial(mapper, pure=False) if "pure" in signature.parameters else mapper


def _as_completed(items: Iterable[Any], points: Sequence[Array]) -> Generator[object, None, None]:
    """What a map returned, with futures replaced by their results as each of them ends."""
    ended: SimpleQueue[int] = SimpleQueue()
    unfinished: dict[int, Any] = {}

    def take_next() -> object:
        index = ended.get()
        return _result(unfinished.pop(index), points[index : index + 1])

    try:
        for index, item in enumerate(items):
            if not hasattr(item, "add_done_callback"):
                is_future = callable(getattr(item, "result", None))
                yield item.result() if is_future else item
                continue
            unfinished[index] = item
            if item.done():
                ended.put(index)
            else:
                item.add_done_callback(lambda _, index=index: ended.put(index))
            while not ended.empty():
                yield take_next()
        while unfinished:
            yield take_next()
    finally:
        for future in unfinished.values():
            with suppress(Exception):  # its cluster may be gone
                future.cancel()


def _result(future: Any, point: Sequence[Array]) -> object:
    """A future's result. Dask replaces a worker that dies, so that is only one point's failure."""
    try:
        return future.result()
    except BrokenExecutor as error:
        add_note(error, "detdfo can replace a worker that dies only if `workers` is a number.")
        raise
    except Exception as error:
        if type(error).__name__ != "KilledWorker" or not point:
            raise
        death = WorkerError(f"Dask's workers died while evaluating x = {point[0].tolist()}.")
        return Reply(point[0], Failure(death))
