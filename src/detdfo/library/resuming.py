"""What a checkpoint says about its run, and whether a call is the same run."""

import hashlib
import json
import math
from collections.abc import Sequence
from contextlib import suppress
from numbers import Integral, Number
from typing import Any

import numpy as np
from scipy.sparse import issparse

import detdfo
from detdfo.evaluation.checkpoint import Checkpoint, RunSettings
from detdfo.evaluation.constraints import Constraint
from detdfo.evaluation.values import Array
from detdfo.library.request import Request

# Settings that older files lack, with the value that their runs had.
LATER_SETTINGS = {"maximize": False, "evaluations": None}


def settings_of(request: Request, checkpoint: Checkpoint | None) -> RunSettings:
    """The settings to run with: those of the call for a new file, and else the file's.

    A file is refused unless the two agree in all that decides which points are evaluated. Whether
    the functions are still the same is for recheck.py to find out.
    """
    rng = request.given.rng
    free = {"rng": None, "batch_size": request.batch_size, "horizon": request.budget}
    if checkpoint is None:
        return free
    fixed = json.loads(json.dumps(_fixed(request)))
    seed = np.random.SeedSequence().entropy if rng is None else _seed(rng)
    if (stored := checkpoint.contents.settings) is None:
        return {"detdfo": detdfo.__version__, **fixed, **free, "rng": seed}

    if not isinstance(stored.get("horizon"), int) or not isinstance(stored.get("batch_size"), int):
        raise checkpoint.refusal("has a damaged first line. Name another file")
    if rng is not None or not isinstance(stored.get("rng"), int):
        fixed["rng"] = None if rng is None else seed
    if request.given.batch_size is not None:
        fixed["batch_size"] = request.batch_size
    for key, value in fixed.items():
        if (old := stored.get(key, LATER_SETTINGS.get(key))) != value:
            raise checkpoint.refusal(
                f"is from a run with other settings: it has {key}={old!r:.80}, and "
                f"this call has {key}={value!r:.80}. Repeat that run's call, or name another file"
            )
    # A run may go on with fewer workers. With more, they would be idle.
    if request.batch_size > (size := stored["batch_size"]):
        raise checkpoint.refusal(
            f"is from a run with other settings: it has batch_size={size}, so it evaluates no more "
            f"points at once, and this call would evaluate {request.batch_size}. Pass "
            f"batch_size={size} to go on with it, or name another file"
        )
    return stored


def _fixed(request: Request) -> RunSettings:
    problem, earlier = request.problem, request.evaluations
    sides = zip(problem.lower.tolist(), problem.upper.tolist(), strict=True)
    return {
        "problem": problem.name,
        "bounds": [[side if math.isfinite(side) else None for side in pair] for pair in sides],
        "integrality": problem.steps.tolist(),
        "log_scale": request.scale.logged,
        "x0": None if request.x0 is None else request.x0.tolist(),
        "args": _digest(request.args),
        "constraints": _describe(request.constraints),
        "constraint_tol": request.tolerance,
        "maximize": request.maximize,
        "evaluations": earlier and _digest([earlier.x, _finite(earlier.f), _finite(earlier.g)]),
        "method": request.method.name,
        "options": request.options,
    }


def _finite(values: Array) -> Array:
    """The values, with one form for all that mark a failure."""
    return np.where(np.isfinite(values), values, np.inf)


def _describe(constraints: Sequence[Constraint]) -> list[str | None]:
    return [_digest((c.lower, c.upper, c.keep_feasible, c.matrix)) for c in constraints]


def _seed(rng: Any) -> int | str:
    if isinstance(rng, Integral):
        return int(rng)
    state = json.dumps(np.random.default_rng(rng).bit_generator.state, default=np.ndarray.tolist)
    return f"generator {hashlib.sha256(state.encode()).hexdigest()[:16]}"


def _digest(values: Sequence[Any]) -> str | None:
    """A hash of the numbers and arrays among `values`. Other objects have no lasting identity."""
    arrays = [value.toarray() if issparse(value) else value for value in values]
    numbers = [np.asarray(value) for value in arrays if _is_numeric(value)]
    digest = hashlib.sha256()
    for array in numbers:
        digest.update(array.astype("<c16" if array.dtype.kind == "c" else "<f8").tobytes())
    return digest.hexdigest()[:16] if numbers else None


def _is_numeric(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and all(isinstance(item, Number) for item in value)
    with suppress(RuntimeError, TypeError):  # as from an array on a graphics card
        has_numbers = isinstance(value, Number) or hasattr(value, "__array__")
        return has_numbers and np.asarray(value).dtype.kind in "biufc"
    return False
