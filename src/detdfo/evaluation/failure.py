"""An exception as a result, so that it does not take the rest of a batch with it."""

import pickle
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import TypeVar

import cloudpickle

from detdfo.errors import WorkerError

X = TypeVar("X")
T = TypeVar("T")


class Failure:
    """A caught exception. Its traceback reaches another process even if the exception cannot."""

    def __init__(self, error: BaseException, ends_run: bool = False) -> None:
        self.error = error
        self.ends_run = ends_run  # because no other point would fare better
        self.traceback = "".join(traceback.format_exception(error))
        self.summary = type(error).__name__
        with suppress(Exception):  # the exception's own __str__ may fail
            self.summary = f"{self.summary}: {error}".removesuffix(": ")
        self._pickled = b""

    def __getstate__(self) -> dict[str, object]:
        state = vars(self).copy()
        if "error" in state:
            with suppress(Exception):
                state["_pickled"] = cloudpickle.dumps(state.pop("error"))
        return state

    @cached_property
    def error(self) -> BaseException:
        """It is unpickled only on demand, so that a supervisor imports no module of the user's."""
        try:
            error = pickle.loads(self._pickled)
        except Exception:
            error = WorkerError(f"a worker raised {self.summary}")
        if "Traceback" in self.traceback:  # a death or a timeout has none
            add_note(error, f"In the worker:\n{self.traceback}")
        return error


def attempt(function: Callable[[X], T], x: X) -> T | Failure:
    try:
        return function(x)
    except (Exception, SystemExit) as error:
        return Failure(error)


def add_note(error: BaseException, note: str) -> None:
    with suppress(AttributeError):  # the exception may be a frozen dataclass
        error.add_note(note)
