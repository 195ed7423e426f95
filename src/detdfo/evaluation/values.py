"""What a user's functions return, as numbers. Workers import this, so it needs only NumPy."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from detdfo.errors import InputError

Array = NDArray[np.float64]


def with_arguments(function: Callable[..., Any], args: tuple[Any, ...]) -> Callable[[Array], Any]:
    """x ↦ function(x, *args). Unlike a lambda, any map can pickle it."""
    return partial(_call, function, args) if args else function


def _call(function: Callable[..., Any], args: tuple[Any, ...], x: Array) -> Any:
    return function(x, *args)


def as_float(value: Any) -> float:
    """An objective's result as a float. NumPy scalars and one-element arrays will do."""
    if isinstance(value, float):
        return value
    try:
        item = np.asarray(value).item()
        if not isinstance(item, str | bytes):
            return math.nan if _is_masked(value) else float(item)
    except OverflowError:
        return math.inf
    except (TypeError, ValueError):
        pass
    got = f"shape {value.shape}" if getattr(value, "ndim", 0) else f"{value!r:.60}"
    raise InputError(f"fun must return one real number, but it returned {got}.")


def as_floats(values: Any) -> Array | None:
    """Real numbers as a new array, with NaN for masked ones. None for anything else."""
    try:
        if isinstance(values, np.ma.MaskedArray):
            return None if values.dtype.kind == "b" else np.ma.filled(values.astype(float), np.nan)
        if values is not None and np.asarray(values).dtype.kind in "fiuO":
            return np.array(values, dtype=float)
    except (TypeError, ValueError):
        pass
    return None


def _is_masked(value: Any) -> bool:
    return np.ma.is_masked(value[0] if isinstance(value, list | tuple) else value)
