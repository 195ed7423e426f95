"""Compiling a kernel on a spare core, while this process compiles those that it needs sooner."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from detdfo.native.cache import cache_root, folder_of
from detdfo.native.jit import build
from detdfo.native.struct import numba_type

_tried: set[Callable[..., Any]] = set()


@contextmanager
def compiling_aside(kernel: Callable[..., Any]) -> Iterator[None]:
    """The code arrives through the cache. If it does not, the kernel's first call compiles it."""
    with ExitStack() as stack:
        if kernel not in _tried:
            _tried.add(kernel)
            with suppress(OSError):
                folder_of(kernel).mkdir(parents=True)  # fails unless we are the first to need it
                if _can_start_python():
                    stack.callback(stack.enter_context(_start(kernel)).kill)
        yield


def _can_start_python() -> bool:
    """In a frozen or embedding program, `sys.executable` would start that program again."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return cores > 1 and Path(sys.executable or "").name.lower().startswith("python")


def _start(kernel: Callable[..., Any]) -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-P", "-m", __name__, kernel.__module__, kernel.__name__]
    places = {"DETDFO_CACHE": str(cache_root()), "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    quiet = subprocess.DEVNULL
    return subprocess.Popen(command, env=os.environ | places, stdin=quiet, stderr=quiet)


def _compile(module: str, name: str) -> None:
    function = getattr(import_module(module), name).__wrapped__
    arguments = [kind for key, kind in function.__annotations__.items() if key != "return"]
    build(function, tuple(map(numba_type, arguments)))


if __name__ == "__main__":
    _compile(*sys.argv[1:])
