"""Where a run's values come from when it does not simply call its functions.

Each point of a batch is answered from memory, else from the checkpoint, else by the workers. The
run takes in the answers in the batch's order, so it cannot tell how they were obtained.
"""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from detdfo.evaluation.checkpoint import Checkpoint
from detdfo.evaluation.evaluator import Evaluator, Stop
from detdfo.evaluation.model import Answer, Model
from detdfo.evaluation.recall import Memory, Replay, key_of, stop_for, stop_if_stuck
from detdfo.evaluation.scaling import LogScale
from detdfo.evaluation.values import Array
from detdfo.evaluation.workers import Serial


@dataclass
class Supply:
    run: Evaluator
    model: Model
    workers: Serial
    scale: LogScale
    checkpoint: Checkpoint | None
    deadline: float
    memory: Memory | None

    def __post_init__(self) -> None:
        self.replay = Replay(self.checkpoint, self.run.n) if self.checkpoint else None
        self.known = self.memory.known if self.memory else {}  # these cost no budget

    def __call__(self) -> None:
        """Answer the run's batch."""
        run, batch = self.run, self.run.batch
        x = batch.x[: batch.size]
        points = list(self.scale.outward(x))
        keys = [key_of(point) for point in points]
        new: dict[int, Answer] = {}
        missing = self._recall(keys, new)
        try:
            if missing and self.replay and self.replay.first:
                self.count_the_rest(reserved=len(new))
                del missing[run.budget - run.count - len(new) :]
            if missing and run.stop == Stop.NOT_YET:
                self._evaluate(points, missing, new)
        finally:
            rows = sorted(new)
            for i in rows if self.memory else ():
                self._keep(keys[i], new[i])
            self._record(x if len(rows) == len(x) else x[rows], [new[i] for i in rows])
        answers: list[Any] = [new.get(i) or self.known.get(key) for i, key in enumerate(keys)]
        if None in answers:
            return stop_for(run, Stop.TIME)
        f, g, called = zip(*answers, strict=True)
        batch.f[: len(x)], batch.g[: len(x)] = f, g
        if len(new) < len(x) or not all(called):
            stop_if_stuck(run)

    def count_the_rest(self, reserved: int = 0) -> None:
        """Count the stored evaluations that the run did not ask for: it took another path."""
        for x, answer in self.replay.take_rest() if self.replay else ():
            if self.run.count + reserved < self.run.budget:
                self._record(self.scale.inward(x)[None], [answer])
                self._keep(key_of(x), answer)

    def _keep(self, key: bytes, answer: Answer) -> None:
        (self.memory.keep if self.memory else self.known.__setitem__)(key, answer)

    def _recall(self, keys: list[bytes], new: dict[int, Answer]) -> list[int]:
        """Put the checkpoint's answers in `new`, and return the rows that must be evaluated."""
        missing, seen = [], set()
        for i, key in enumerate(keys):
            if key in self.known or (self.memory and key in seen):
                continue
            seen.add(key)
            if self.replay and (answer := self.replay.take(key)):
                new[i] = answer
            else:
                missing.append(i)
        return missing

    def _evaluate(self, points: list[Array], rows: list[int], new: dict[int, Answer]) -> None:
        wanted, checkpoint = [points[i] for i in rows], self.checkpoint
        deadline = self.deadline
        if time.time() >= deadline and self.run.asked == len(new) == 0:
            wanted, deadline = wanted[:1], math.inf  # so that there is a result
        answers: Iterable[tuple[int, Answer]]
        if self.model.vectorized and type(self.workers) is Serial:
            answers = enumerate(self.model.many(np.array(wanted)) if time.time() < deadline else ())
        else:
            answers = self.workers.each(self.model, wanted, deadline)
        for i, answer in answers:
            new[rows[i]] = answer
            if checkpoint:
                checkpoint.append(wanted[i], answer)
        if checkpoint:
            checkpoint.sync()

    def _record(self, x: Array, answers: Sequence[Answer]) -> None:
        """A point barred by `keep_feasible` can be the result only while there is no other."""
        run, called = self.run, [answer.called for answer in answers]
        if any(called) and run.count == 0:
            run.best.found_at = -1
        if not all(called) and (any(called) or run.count > 0):
            x, answers = x[called], [answer for answer in answers if answer.called]
        if answers:
            f, g, flags = map(np.array, zip(*answers, strict=True))
            run.record(x, f, g, flags)
