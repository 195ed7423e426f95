"""Answers that need no call: those given earlier in the run, and those in a checkpoint."""

import hashlib
import math
from collections.abc import Iterator

import numpy as np

from detdfo.evaluation.checkpoint import Checkpoint
from detdfo.evaluation.model import Answer
from detdfo.evaluation.values import Array

LONGEST_KEY = 32  # bytes
MOST_REMEMBERED = 2_000_000  # points; about 400 MB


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


class Memory(dict[bytes, Answer]):
    """The points that the run has been given, so that it does not pay for one twice."""

    def keep(self, key: bytes, answer: Answer) -> None:
        if len(self) >= MOST_REMEMBERED:
            self.clear()
        self[key] = answer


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
