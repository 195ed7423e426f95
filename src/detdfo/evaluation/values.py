"""What a user's functions return, as numbers. Workers import this, so it needs only NumPy."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detdfo.errors import InputError

Array = NDArray[np.float64]


class WithArguments(NamedTuple):
    """x ↦ function(x, *args). Unlike a lambda, any map can pickle it."""

    function: Callable[..., Any]
    args: tuple[Any, ...]

    def __call__(self, x: Array) -> Any:
        return self.function(x, *self.args)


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
