"""How Python functions become machine code.

Compiled code runs without Numba's runtime. It cannot allocate, so it never counts references,
and an exception can leave it at any depth without a leak. `fastmath` stays off, since it would
make results depend on the processor.
"""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

import numba
from numba.core.compiler import Compiler
from numba.extending import intrinsic, register_jitable

from detdfo.native.cache import building

P = ParamSpec("P")
R = TypeVar("R")

OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
KERNEL_OPTIONS: dict[str, Any] = {"cache": True, "no_cfunc_wrapper": True}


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
            with building(function):
                dispatcher = numba.njit(**OPTIONS, **KERNEL_OPTIONS)(function)
                compiled = dispatcher.compile(tuple(map(numba.typeof, args)))
        return compiled(*args)

    return call  # type: ignore[return-value]


def compiled_address(function: Callable[..., Any], signature: str) -> int:
    """`function` compiled to an address, so that one kernel serves every problem."""
    return _c_function(function, signature).address


@cache
def _c_function(function: Callable[..., Any], signature: str) -> Any:
    with building(function):
        return numba.cfunc(signature, cache=True, **OPTIONS)(function)
