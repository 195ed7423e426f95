"""The arguments of `minimize` and `Optimizer`, with their types and defaults."""

from __future__ import annotations  # so that help() shows ArrayLike by its name

import inspect
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import wraps
from os import PathLike
from typing import Any, Concatenate, Literal, ParamSpec, TypeVar, get_type_hints

import numpy as np
from numpy.typing import ArrayLike

from detdfo.errors import unknown
from detdfo.evaluation.scoring import FEASIBLE

P = ParamSpec("P")
A = TypeVar("A")
R = TypeVar("R")
S = TypeVar("S")


@dataclass(kw_only=True)
class SharedArguments:
    """The arguments that `minimize` and `Optimizer` share. `minimize` documents them."""

    method: str = "hybrid"
    x0: ArrayLike | None = None
    constraints: Any = ()
    integrality: ArrayLike | None = None
    max_evals: float | None = None
    target: float | None = None
    rng: int | np.random.Generator | None = None
    callback: Callable[..., Any] | None = None
    options: Mapping[str, Any] | None = None
    constraint_tol: float = FEASIBLE
    log_scale: ArrayLike | None = None
    batch_size: int | None = None
    checkpoint: str | PathLike[str] | None = None
    max_time: float | None = None
    patience: int | None = None
    progress: bool = False
    maximize: bool = False
    noisy: bool = False
    evaluations: Any = None
    recheck: bool = True


@dataclass
class MinimizeArguments(SharedArguments):
    fun: Callable[..., Any]
    bounds: Any = None
    _: KW_ONLY
    args: Any = ()
    workers: int | Callable[..., Any] | None = 1
    vectorized: bool = False
    on_failure: Literal["stop", "record"] = "stop"
    timeout: float | None = None


@dataclass
class OptimizerArguments(SharedArguments):
    bounds: Any = None
    _: KW_ONLY
    batch_size: int | None = 1
    n_constraints: int = 0


def spread(fields: Callable[P, A]) -> Callable[[Callable[[A], R]], Callable[P, R]]:
    """Make a function of one dataclass take that class's fields as its arguments."""

    def decorate(function: Callable[[A], R]) -> Callable[P, R]:
        @wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            return function(_gather(function.__name__, fields, *args, **kwargs))

        result = get_type_hints(function)["return"]
        vars(call)["__signature__"] = inspect.signature(fields).replace(return_annotation=result)
        return call

    return decorate


def spread_init(
    fields: Callable[P, A],
) -> Callable[[Callable[[S, A], None]], Callable[Concatenate[S, P], None]]:
    """As `spread`, for an `__init__`. An unknown argument is refused with the nearest name."""
    signature = inspect.signature(fields)

    def decorate(init: Callable[[S, A], None]) -> Callable[Concatenate[S, P], None]:
        @wraps(init)
        def call(self: S, /, *args: P.args, **kwargs: P.kwargs) -> None:
            if strangers := sorted(kwargs.keys() - signature.parameters):
                kind = f"argument of {type(self).__name__}"
                raise unknown(kind, strangers[0], signature.parameters)
            init(self, _gather(type(self).__name__, fields, *args, **kwargs))

        this = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
        parameters = [this, *signature.parameters.values()]
        vars(call)["__signature__"] = signature.replace(parameters=parameters)
        return call

    return decorate


def _gather(caller: str, fields: Callable[P, A], /, *args: P.args, **kwargs: P.kwargs) -> A:
    """The arguments as one object. A mistake is reported under the name that the user called."""
    try:
        return fields(*args, **kwargs)
    except TypeError as error:  # which names the dataclass's __init__
        raise TypeError(f"{caller}() {str(error).partition(' ')[2]}") from None
