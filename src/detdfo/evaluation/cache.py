"""The cache of evaluated points, which lets a run ask for a point again without paying for it."""

import hashlib
import math
from collections import OrderedDict
from typing import TypeVar

from detdfo.evaluation.evaluator import Evaluator
from detdfo.evaluation.stopping import stop_if_exhausted, stop_if_stuck
from detdfo.evaluation.values import Array, as_float

LONGEST_KEY = 128  # bytes
CAPACITY = 2_000_000  # points; about 700 MB

Values = TypeVar("Values")


def key_of(x: Array) -> bytes:
    data = x.tobytes()
    return data if len(data) <= LONGEST_KEY else hashlib.blake2b(data, digest_size=16).digest()


class EvaluationCache(OrderedDict[bytes, Values]):
    """The values of each point, by its `key_of`. When it is full, the oldest one goes."""

    def add(self, key: bytes, values: Values, capacity: int = CAPACITY) -> None:
        self[key] = values
        if len(self) > capacity:
            self.popitem(last=False)


def memoize(run: Evaluator) -> None:
    """Put a cache before the run's Python functions. A `BatchEvaluator` takes ten times as long."""
    # f and g are kept as plain tuples, which the garbage collector need not visit again and again.
    cache = EvaluationCache[tuple[float, tuple[float, ...]]]()
    g = run.g
    objective, fill_constraints = run.functions.objective, run.functions.fill_constraints
    has_constraints = len(g) > 0

    def look_up_or_call(x: Array) -> float:
        key = key_of(x)
        if (known := cache.get(key)) is not None:
            f, known_g = known
            stop_if_stuck(run)
            run.count -= 1  # the run is about to count this as a call
            if not math.isfinite(f):
                run.failures -= 1
            if has_constraints:
                g[:] = known_g
            return f
        f = as_float(objective(x))
        if has_constraints:
            fill_constraints()
        cache.add(key, (f, tuple(g.tolist()) if has_constraints else ()))
        stop_if_exhausted(run, len(cache))
        return f

    run.functions.objective, run.functions.fill_constraints = look_up_or_call, lambda: None
