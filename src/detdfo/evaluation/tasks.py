"""What runs inside a worker. It needs only NumPy, so that workers start fast."""

import os
import pickle
import signal
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

import cloudpickle

from detdfo.errors import WorkerError
from detdfo.evaluation.values import Array

ORPHAN_CHECK = 0.2  # seconds


class Failure:
    """An exception as a result, so that it does not take the rest of a batch with it."""

    def __init__(self, error: BaseException) -> None:
        self.error = error

    def __getstate__(self) -> tuple[bytes, str]:
        text = "".join(traceback.format_exception(self.error))
        try:
            return cloudpickle.dumps(self.error), text
        except Exception:
            return b"", text

    def __setstate__(self, state: tuple[bytes, str]) -> None:
        try:
            self.error = pickle.loads(state[0])
        except Exception:
            self.error = WorkerError(f"a worker raised {state[1].strip().splitlines()[-1]}")
        with suppress(AttributeError):  # it may be frozen
            self.error.add_note(f"In the worker:\n{state[1]}")


@dataclass(frozen=True)
class Task:
    """x ↦ (x, the function's result or a `Failure`), with None for a result that came too late."""

    function: Callable[[Array], Any]
    deadline: float  # by `time.time`

    def __call__(self, x: Array) -> tuple[Array, Any]:
        try:
            return x, self.function(x) if time.time() < self.deadline else None
        except Exception as error:
            return x, Failure(error)


def serve(connection: Connection, parent: int) -> None:
    """Take a pickled function, then points to apply it to, until None comes."""
    if hasattr(os, "setsid"):
        os.setsid()  # so that the programs which it starts can be ended with it
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    pickled, function = b"", None
    with suppress(EOFError, ConnectionError):
        while (message := connection.recv()) is not None:
            if isinstance(message, bytes):
                pickled, function = message, None
                continue
            try:
                function = function or pickle.loads(pickled)
                result = function(message)
            except BaseException as error:
                result = Failure(error)
            connection.send(result)
    if os.getppid() != parent:
        kill_group(os.getpid())


def kill_group(pid: int) -> None:
    """End a worker at once, with all that it started."""
    with suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(pid, signal.SIGKILL)
        else:
            os.kill(pid, signal.SIGTERM)


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(ORPHAN_CHECK)
    kill_group(os.getpid())
