"""Cleaning up after runs: their processes, also those that left their parent, and their files."""

import atexit
import contextlib
import ctypes
import os
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path

import psutil

_SET_SIGNAL_AT_PARENTS_DEATH, _SET_CHILD_SUBREAPER = 1, 36  # of Linux's prctl(2)
PATIENCE = 10.0  # seconds for killed processes to go; one that waits for a disk may never


@contextlib.contextmanager
def ending_new_processes() -> Iterator[None]:
    """Kill whatever descends from this process at the end, and did not at the start."""
    spared = {child.pid for child in psutil.Process().children()}
    _prctl(_SET_CHILD_SUBREAPER, 1)  # orphans become our children, and not init's
    try:
        yield
    finally:
        end_descendants(spared)
        _prctl(_SET_CHILD_SUBREAPER, 0)


def end_descendants(spared: Collection[int] = ()) -> None:
    give_up = time.monotonic() + PATIENCE
    while time.monotonic() < give_up:
        children = [child for child in psutil.Process().children() if child.pid not in spared]
        if not children:
            return
        for child in children:
            with contextlib.suppress(psutil.Error):
                for process in (child, *child.children(recursive=True)):
                    with contextlib.suppress(psutil.Error):
                        process.kill()
            with contextlib.suppress(ChildProcessError):
                os.waitpid(child.pid, os.WNOHANG)
        time.sleep(0.002)


@cache
def scratch() -> Path:
    """A folder that goes with this process."""
    atexit.register(remove_scratch)
    return Path(tempfile.mkdtemp(prefix="detdfo-"))


def remove_scratch() -> None:
    if scratch.cache_info().currsize:
        shutil.rmtree(scratch(), ignore_errors=True)


def die_with_parent(parent: int) -> None:
    _prctl(_SET_SIGNAL_AT_PARENTS_DEATH, signal.SIGKILL)
    if os.getppid() != parent:  # it died before that was set
        os._exit(1)


def cause_of_death(code: int) -> str:
    return str(signal.strsignal(-code)) if code < 0 else f"exit status {code}"


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, ctypes.c_ulong(value), 0, 0, 0)
