"""Answers that need no call: those given earlier in the run, and those in a checkpoint."""

import hashlib
import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from detdfo.evaluation.checkpoint import Checkpoint
from detdfo.evaluation.evaluator import Evaluator, Stop
from detdfo.evaluation.model import Answer
from detdfo.evaluation.values import Array, as_float

LONGEST_KEY = 128  # bytes
MOST_REMEMBERED = 2_000_000  # points; about 600 MB

# A method is stuck when it has asked for this many points that needed no call.
IDLE_PER_VARIABLE, IDLE_PER_BUDGET, IDLE_PER_CALL = 10_000, 100, 20


def stop_for(run: Evaluator, reason: Stop) -> None:
    """End the run, unless it is ending for another reason."""
    if run.stop in (Stop.NOT_YET, Stop.AT_EDGE):
        run.stop = reason


def key_of(x: Array) -> bytes:
    data = x.tobytes()
    return data if len(data) <= LONGEST_KEY else hashlib.blake2b(data, digest_size=16).digest()


def grid_size(lower: Array, upper: Array, steps: Array) -> float:
    """The number of allowed points. It is infinite if any variable is continuous and free."""
    size = 1.0
    for low, high, step in zip(lower.tolist(), upper.tolist(), steps.tolist(), strict=True):
        if low < high and not (step and math.isfinite(high - low)):
            return math.inf
        if low < high:
            size *= math.floor(high / step) - math.ceil(low / step) + 1
    return size


def stop_if_stuck(run: Evaluator) -> None:
    """A point that needs no call costs no budget, so a method could ask for such for ever."""
    allowed = min(IDLE_PER_VARIABLE * run.n, IDLE_PER_BUDGET * run.budget)
    if run.asked - run.count > allowed + IDLE_PER_CALL * run.count:
        stop_for(run, Stop.STUCK)


class Memory:
    """The points that the run has been given, so that it does not pay for one twice."""

    def __init__(self, run: Evaluator, grid_size: float) -> None:
        self.run, self.grid_size = run, grid_size
        self.known: dict[bytes, Any] = {}  # f and g come first in each

    def keep(self, key: bytes, answer: tuple[Any, ...]) -> None:
        self.known[key] = answer
        if len(self.known) >= self.grid_size:
            stop_for(self.run, Stop.EXHAUSTED)
        if len(self.known) > MOST_REMEMBERED:
            self.forget_older_half()

    def forget_older_half(self) -> None:
        for key in list(islice(self.known, len(self.known) // 2)):
            del self.known[key]

    def stand_before_functions(self) -> None:
        """Serve a run that calls its functions itself, ten times faster than a `Supply` would."""
        run, known, keep, g = self.run, self.known, self.keep, self.run.g
        objective: Any = run.functions.objective
        fill: Any = run.functions.fill_constraints

        def recall_or_call(x: Array) -> Any:
            key = key_of(x)
            if (answer := known.get(key)) is not None:
                stop_if_stuck(run)
                run.count -= 1  # the run is about to count this as a call
                g[:] = answer[1]
                return answer[0]
            f = as_float(objective(x))
            if fill:
                fill()
            keep(key, (f, g.tolist() if fill else ()))
            return f

        run.functions.objective, run.functions.fill_constraints = recall_or_call, lambda: None


class Replay:
    """The rows of a checkpoint that the run has not yet asked for, by their point.

    A point can have several rows, as a noisy function does not repeat itself.
    """

    def __init__(self, checkpoint: Checkpoint, n: int) -> None:
        self.checkpoint = checkpoint
        self.first: dict[bytes, int] = {}
        self.later = np.full(len(checkpoint.rows), -1)  # the next row with the same point
        for row in reversed(range(len(checkpoint.rows))):
            key = key_of(checkpoint.rows[row, :n])
            self.later[row] = self.first.get(key, -1)
            self.first[key] = row

    def take(self, key: bytes) -> Answer | None:
        if (row := self.first.pop(key, None)) is None:
            return None
        if self.later[row] >= 0:
            self.first[key] = int(self.later[row])
        return self.checkpoint.stored(row)[1]

    def take_rest(self) -> Iterator[tuple[Array, Answer]]:
        rows = list(self.first.values())
        for row in rows:  # which grows meanwhile
            if self.later[row] >= 0:
                rows.append(int(self.later[row]))
        self.first.clear()
        return map(self.checkpoint.stored, sorted(rows))
