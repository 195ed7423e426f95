"""How Python functions become machine code.

Compiled code runs without Numba's runtime. It cannot allocate, so it never counts references,
and an exception can leave it at any depth without a leak. `fastmath` stays off, since it would
make results depend on the processor.
"""

import atexit
import logging
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numba
import platformdirs
from numba.core import event
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic, register_jitable

from detdfo.fingerprint import fingerprint

P = ParamSpec("P")
R = TypeVar("R")

OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
KERNEL_OPTIONS: dict[str, Any] = {"cache": True, "no_cfunc_wrapper": True}

log = logging.getLogger("detdfo")


class _PartCompiler(Compiler):
    """Stops short of machine code, which only the kernel that links a part needs.

    Numba would otherwise optimise and assemble a part again at each level of nesting, which
    nearly doubles the wait. This leans on Numba's internals, hence its narrow pin.
    """

    def compile_extra(self, func: Callable[..., Any]) -> Any:
        state: Any = self.state
        library = state.library = state.targetctx.codegen().create_library(func.__qualname__)
        library._optimize_functions = lambda module: None
        library._optimize_final_module = lambda: None
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)
        state.targetctx.get_executable = lambda *_: [].copy  # any new built-in: it is only a key
        return super().compile_extra(func)


def part(function: Callable[P, R]) -> Callable[P, R]:
    """A function that compiled code may call. Called from Python, it is plain Python."""
    return register_jitable(forceinline=False, pipeline_class=_PartCompiler, **OPTIONS)(function)


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """A part that is always copied into its caller. For hot loops: it slows compilation."""
    return register_jitable(forceinline=True, pipeline_class=_PartCompiler, **OPTIONS)(function)


def emitted(definition: Callable[..., Any]) -> Callable[..., Any]:
    """A function written as LLVM instructions. Only compiled code can call it."""
    return intrinsic(prefer_literal=True)(definition)


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """An entry from Python into compiled code, built on its first call and cached on disk."""
    compiled: Any = None

    @wraps(function)
    def call(*args: Any) -> R:
        nonlocal compiled
        if compiled is None:
            with _building(function):
                dispatcher = numba.njit(**OPTIONS, **KERNEL_OPTIONS)(function)
                compiled = dispatcher.compile(tuple(map(numba.typeof, args)))
        return compiled(*args)

    return call  # type: ignore[return-value]


def compiled_address(function: Callable[..., Any], signature: str) -> int:
    """`function` compiled to an address, so that one kernel serves every problem."""
    return _c_function(function, signature).address


@cache
def _c_function(function: Callable[..., Any], signature: str) -> Any:
    with _building(function):
        return numba.cfunc(signature, cache=True, **OPTIONS)(function)


@cache
def cache_root() -> Path:
    """Where compiled code is kept: the first of these folders that can be written."""
    for folder in (os.environ.get("DETDFO_CACHE"), platformdirs.user_cache_dir("detdfo")):
        if folder:
            with suppress(OSError):
                Path(folder).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return Path(folder)
    folder = tempfile.mkdtemp(prefix="detdfo-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@contextmanager
def _building(function: Callable[..., Any]) -> Iterator[None]:
    """Cache under a hash of the sources, as Numba alone misses edits in imported files."""
    folder = cache_root() / fingerprint(function.__module__, __name__)
    notice = _Notice(f"{function.__module__}.{function.__name__}".removeprefix("detdfo."))
    config: Any = numba.config
    with global_compiler_lock, event.install_listener("numba:run_pass", notice):
        config.reload_config()  # or the first compilation would do it, and undo the next line
        callers_folder, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            yield
        finally:
            config.CACHE_DIR = callers_folder


class _Notice(event.Listener):
    """Tells the user, once, that the wait is a compilation."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.given = False

    def on_start(self, event: event.Event) -> None:
        if not self.given:
            log.warning("detdfo: compiling %s; later calls will reuse it", self.name)
            self.given = True

    def on_end(self, event: event.Event) -> None:
        pass
