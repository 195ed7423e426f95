"""Where a run's values come from when it does not simply call its functions.

Each point of a batch is answered from memory, else from the checkpoint, else by the workers. The
run takes in the answers in the batch's order, so it cannot tell how they were obtained.
"""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from detdfo.evaluation.checkpoint import Checkpoint
from detdfo.evaluation.evaluator import Evaluator, Stop
from detdfo.evaluation.model import Answer, Model
from detdfo.evaluation.recall import Memory, Replay, key_of
from detdfo.evaluation.scaling import LogScale
from detdfo.evaluation.values import Array
from detdfo.evaluation.workers import Serial

# A method is stuck when it has asked for this many points that needed no call.
IDLE_PER_VARIABLE, IDLE_PER_BUDGET, IDLE_PER_CALL = 10_000, 100, 20


def stop_for(run: Evaluator, reason: Stop) -> None:
    """End the run, unless it is ending for another reason."""
    if run.stop in (Stop.NOT_YET, Stop.AT_EDGE):
        run.stop = reason


@dataclass
class Supply:
    run: Evaluator
    model: Model
    workers: Serial
    scale: LogScale
    checkpoint: Checkpoint | None
    deadline: float
    remembers: bool  # whether a repeated point is answered from memory
    grid_size: float
    memory: Memory = field(default_factory=Memory)

    def __post_init__(self) -> None:
        run = self.run
        self.replay = Replay(self.checkpoint, run.n) if self.checkpoint else None
        self.most_idle = min(IDLE_PER_VARIABLE * run.n, IDLE_PER_BUDGET * run.budget)

    def __call__(self) -> None:
        """Answer the run's batch."""
        run, batch = self.run, self.run.batch
        points = list(self.scale.outward(batch.x[: batch.size]) + 0.0)  # −0.0 is 0.0
        keys = [key_of(x) for x in points] if self.remembers or self.replay else []
        new: dict[int, Answer] = {}
        missing = self._recall(keys, new) if keys else list(range(len(points)))
        try:
            if missing and self.replay and self.replay.first:
                self.count_the_rest(reserved=len(new))
                del missing[run.budget - run.count - len(new) :]
            if missing and run.stop == Stop.NOT_YET:
                self._evaluate(points, missing, new)
        finally:
            self._record(batch.x[sorted(new)], [new[i] for i in sorted(new)])
        for i in range(len(points)):
            if i in new and self.remembers:
                self.memory.keep(keys[i], new[i])
            if (answer := new.get(i) or (self.memory.get(keys[i]) if keys else None)) is None:
                return stop_for(run, Stop.TIME)
            batch.f[i], batch.g[i] = answer.f, answer.g
        if self.remembers and len(self.memory) >= self.grid_size:
            stop_for(run, Stop.EXHAUSTED)
        if run.asked - run.count > self.most_idle + IDLE_PER_CALL * run.count:
            stop_for(run, Stop.STUCK)

    def count_the_rest(self, reserved: int = 0) -> None:
        """Count the stored evaluations that the run did not ask for: it took another path."""
        for x, answer in self.replay.take_rest() if self.replay else ():
            if self.run.count + reserved < self.run.budget:
                self._record(self.scale.inward(x)[None], [answer])
                self.memory.keep(key_of(x), answer)

    def _recall(self, keys: list[bytes], new: dict[int, Answer]) -> list[int]:
        """Put the checkpoint's answers in `new`, and return the rows that must be evaluated."""
        missing, seen = [], set()
        for i, key in enumerate(keys):
            if key in self.memory or (self.remembers and key in seen):
                continue
            seen.add(key)
            if self.replay and (answer := self.replay.take(key)):
                new[i] = answer
            else:
                missing.append(i)
        return missing

    def _evaluate(self, points: list[Array], rows: list[int], new: dict[int, Answer]) -> None:
        wanted, checkpoint = [points[i] for i in rows], self.checkpoint
        deadline = self.deadline if self.run.asked or new else math.inf  # so that there is a result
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
