"""Warm worker processes for Snakemake's jobs.

Most jobs take less time than starting Python and loading compiled code, so a rule hands its work
to a process that has done both already. Snakemake decides how many run at once.
"""

import atexit
import contextlib
import faulthandler
import gc
import os
import pkgutil
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from functools import cache
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from queue import Empty, LifoQueue

from detdfo.errors import DetdfoError

# A job has one core, and sums must not depend on how a library splits them between threads.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class Worker:
    def __init__(self) -> None:
        self._connection, theirs = Pipe()
        # Standard input is never written to: the worker watches it to learn of our death.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as w; w.serve({theirs.fileno()})"],
            stdin=subprocess.PIPE,
            pass_fds=[theirs.fileno()],
            env=os.environ | ONE_THREAD | {"PYTHONHASHSEED": "0", "PYTHONIOENCODING": "utf-8"},
        )
        theirs.close()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def close(self) -> None:
        self._connection.close()
        self._process.communicate()  # waiting for it lets `time` count its work

    def call(self, function: str, args: tuple[object, ...], log: Path) -> str | None:
        """Returns what went wrong, if anything did."""
        try:
            self._connection.send((function, args, log))
            failure: str | None = self._connection.recv()
        except (EOFError, OSError):
            return _death(self._process.wait())
        return failure


class Pool:
    """As many workers as there have been calls at one time. Safe to share between threads."""

    def __init__(self) -> None:
        self._idle: LifoQueue[Worker] = LifoQueue()
        atexit.register(self.close)

    def close(self) -> None:
        while not self._idle.empty():
            self._idle.get().close()

    def call(self, function: str, *args: object, log: Path) -> None:
        """Call `module:function` in a worker, with all that it prints going to the log."""
        try:
            worker = self._idle.get_nowait()
        except Empty:
            worker = Worker()
        failure = worker.call(function, args, log)
        if worker.alive:
            self._idle.put(worker)
        if failure:
            raise DetdfoError(failure)


def serve(descriptor: int) -> None:
    """A worker's life."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    faulthandler.enable()  # a crash in compiled code then leaves a traceback in the log
    _exit_with_parent()
    connection = Connection(descriptor)
    os.register_at_fork(after_in_child=connection.close)
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            connection.send(_answer(*connection.recv()))


def in_fresh_process(work: Callable[[], None]) -> None:
    """Do the work in a fork of this worker, so that nothing it changes reaches another job."""
    receiver, sender = Pipe(duplex=False)
    child = os.fork()
    if child == 0:
        try:
            gc.freeze()  # or a collection would copy every page that it shares with the worker
            _exit_with_parent()
            sender.send(_attempt(work))
        finally:
            os._exit(0)
    sender.close()
    with receiver:
        try:
            failure = receiver.recv()
        except EOFError:
            raise DetdfoError(_death(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))) from None
    os.waitpid(child, 0)
    if failure:
        raise DetdfoError(failure)


def _answer(function: str, args: tuple[object, ...], log: Path) -> str | None:
    def work() -> None:
        log.parent.mkdir(parents=True, exist_ok=True)
        with log.open("wb") as file:
            for stream in (sys.stdout, sys.stderr):
                os.dup2(file.fileno(), stream.fileno())
        pkgutil.resolve_name(function)(*args)

    return _attempt(work)


def _attempt(work: Callable[[], None]) -> str | None:
    """Do the work. A failure's traceback goes to the log, and its summary is returned."""
    try:
        work()
        sys.stdout.flush()
    except (Exception, SystemExit) as error:
        with contextlib.suppress(OSError):  # the disk may be full
            sys.stdout.flush()
            if not isinstance(error, DetdfoError) or error.__cause__:
                traceback.print_exception(error.__cause__ or error)
        return str(error) if isinstance(error, DetdfoError) else f"{type(error).__name__}: {error}"
    return None


def _death(code: int) -> str:
    cause = signal.strsignal(-code) if code < 0 else f"exit status {code}"
    return f"its process died ({cause})"


@cache
def _lifeline() -> int:
    """The pipe from the parent, moved off standard input so that input() fails and cannot hang."""
    descriptor = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return descriptor


def _exit_with_parent() -> None:
    def watch(descriptor: int) -> None:
        os.read(descriptor, 1)
        os._exit(1)

    threading.Thread(target=watch, args=(_lifeline(),), daemon=True).start()
