"""A function on its way to a worker, with all that it needs to compute what it would at home."""

import contextvars
import os
import pickle
import platform
import threading
import uuid
import weakref
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from detdfo.errors import InputError, WorkerError
from detdfo.evaluation.failure import Failure, attempt
from detdfo.evaluation.module_state.packing import State, pack_with_state
from detdfo.evaluation.module_state.restoring import restore
from detdfo.evaluation.values import Array

PointFunction = Callable[[Array], Any]

SHARED_GENERATOR = (
    "fun or a constraint draws from a generator of random numbers that was copied to each worker, "
    "so the workers repeat some of each other's draws. Make the generator inside the function, "
    "with numpy.random.default_rng()."
)
OTHER_STATE = (
    "the workers keep their own value of {}, which is not the one in this process. If fun should "
    "use this one, pass it in args, or set it inside fun."
)
SPLIT_STATE = (
    "in this process, {} shares data with another object, but the workers have two separate "
    "copies. If fun changes one and reads the other, its values are wrong. Build both inside fun, "
    "or use threads: workers=ThreadPoolExecutor(4).map."
)
NOT_LOADED = (
    "a worker could not load fun, args and constraints: {}. It must be able to import every "
    "module that they come from. Otherwise use threads: workers=ThreadPoolExecutor(4).map."
)


class Reply(NamedTuple):
    """What comes back from a worker."""

    x: Array
    result: Any  # the function's, or a `Failure`, or None if the deadline had passed
    warnings: tuple[str, ...] = ()


class _Opened:
    """The function in a worker."""

    def __init__(
        self, function: PointFunction, generators: list[Any], warnings: tuple[str, ...]
    ) -> None:
        self.function, self.warnings = function, warnings
        self.generators = [(generator, pickle.dumps(generator)) for generator in generators]

    def check_generators(self) -> None:
        """A generator that has been drawn from gets a stream of its own, and the user a warning."""
        drawn = [each for each, state in self.generators if pickle.dumps(each) != state]
        for generator in drawn:
            if isinstance(generator, np.random.Generator):
                generator.bit_generator.state = type(generator.bit_generator)().state
            else:
                generator.seed()
        if drawn:
            self.generators = [pair for pair in self.generators if pair[0] not in drawn]
            self.warnings += (SHARED_GENERATOR,)


_at_home: weakref.WeakValueDictionary[str, "Parcel"] = weakref.WeakValueDictionary()
_opened: dict[str, _Opened] = {}  # in a worker, the latest parcel's function, by its token
_opening = threading.Lock()


class Parcel:
    """A function for workers. It is packed only when pickled, so threads get the original."""

    def __init__(self, function: PointFunction, own_workers: int = 0) -> None:
        self.function = function
        self.own_workers = own_workers  # how many we start for it; 0 with a caller's map
        self.token = uuid.uuid4().hex
        self._host, self._pid, self._numpy_errors = platform.node(), os.getpid(), np.geterr()
        self._context = contextvars.copy_context()  # a pool may pickle it in another thread
        _at_home[self.token] = self

    @cached_property
    def packed(self) -> State:
        try:
            return self._context.copy().run(pack_with_state, self.function)
        except Exception as error:
            raise InputError(
                f"fun, args and constraints must be picklable to reach the workers, but: {error}. "
                "Create that object inside fun, or use threads: workers=ThreadPoolExecutor(4).map."
            ) from error

    def __getstate__(self) -> dict[str, object]:
        state = vars(self) | {"packed": self.packed}
        state.pop("function", None)
        state.pop("_context", None)
        return state

    def open(self) -> _Opened | Failure:
        """The function. A worker unpacks it only once, so that it can keep a cache of its own."""
        if self._pid == os.getpid() and (original := _at_home.get(self.token)):
            return _Opened(original.function, [], ())
        with _opening:
            if self.token not in _opened:
                _opened.clear()
                if isinstance(opened := attempt(Parcel._unpack, self), Failure):
                    error = WorkerError(NOT_LOADED.format(opened.summary))
                    error.__cause__ = opened.error
                    return Failure(error, ends_run=True)
                _opened[self.token] = opened
            return _opened[self.token]

    def evaluate(self, x: Array) -> Reply:
        if isinstance(opened := self.open(), Failure):
            return Reply(x, opened)
        with np.errstate(**self._numpy_errors):
            result = attempt(opened.function, x)
        opened.check_generators()
        return Reply(x, result, opened.warnings)

    def _unpack(self) -> _Opened:
        is_fresh, is_same_machine = self.own_workers > 0, self._host == platform.node()
        restored = restore(self.packed, is_fresh, is_same_machine)
        warnings = []
        if restored.differing:
            warnings.append(OTHER_STATE.format(", ".join(restored.differing)))
        if restored.split:
            warnings.append(SPLIT_STATE.format(", ".join(restored.split)))
        generators = [] if self.own_workers == 1 else restored.generators
        return _Opened(restored.function, generators, tuple(warnings))
