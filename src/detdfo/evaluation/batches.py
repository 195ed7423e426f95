"""Evaluating a run's points in Python, a batch at a time, when it cannot simply call its functions.

Each point is answered from the cache, else from the stored evaluations, else by the source. The run
takes in the values in the batch's order, so it cannot tell how they were obtained.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from detdfo.evaluation.black_box import BlackBox, Evaluation, EvaluationTable
from detdfo.evaluation.cache import EvaluationCache, key_of
from detdfo.evaluation.evaluator import Evaluator, Observers
from detdfo.evaluation.replay import OtherPathError, StoredRows
from detdfo.evaluation.scaling import LogScale
from detdfo.evaluation.stopping import Stop, stop_for, stop_if_exhausted, stop_if_stuck
from detdfo.evaluation.values import Array

Deliver = Callable[[int, Evaluation], None]
Source = Callable[[Sequence[Array], float, Deliver], None]
"""Given points and a deadline, it delivers (index, evaluation) for each that it starts in time."""


def in_this_process(black_box: BlackBox) -> Source:
    def source(points: Sequence[Array], deadline: float, deliver: Deliver) -> None:
        for i, x in enumerate(points):
            if time.time() < deadline:
                deliver(i, black_box(x))

    return source


@dataclass
class BatchEvaluator:
    run: Evaluator
    source: Source
    scale: LogScale
    replay: StoredRows | None
    deadline: float  # by `time.time`
    caches_all: bool  # or only the evaluations from before the search
    after_batch: Observers = field(default_factory=Observers)

    def __post_init__(self) -> None:
        self._cache = EvaluationCache[Evaluation]()
        self._new: dict[int, Evaluation] = {}  # by row of the current batch; these cost budget
        self._has_called = False  # whether any point has passed the hard constraints

    def __call__(self) -> None:
        """Write f and g into the run's batch."""
        run, batch = self.run, self.run.batch
        x = batch.x[: batch.size]
        points = list(self.scale.to_variables(x))
        keys = [key_of(point) for point in points]
        new = self._new
        try:
            if missing := self._look_up(keys):
                self._evaluate(points, missing)
        finally:
            self._new, rows = {}, sorted(new)
            if self.caches_all:
                for i in rows:
                    self._add_to_cache(keys[i], new[i])
            self._record(x if len(rows) == len(x) else x[rows], [new[i] for i in rows])
        evaluations = [new.get(i) or self._cache.get(key) for i, key in enumerate(keys)]
        if not all(evaluations):
            return stop_for(run, Stop.TIME)
        f, g, called = zip(*filter(None, evaluations), strict=True)
        batch.f[: len(x)], batch.g[: len(x)] = f, g
        if len(new) < len(x) or not all(called):
            stop_if_stuck(run)
        self.after_batch()

    def take_in(self, table: EvaluationTable, is_paid: bool) -> None:
        """Tell the run of evaluations that it did not ask for, and cache them.

        Those that are paid for from this run's budget are taken only as far as it goes.
        """
        rows = np.flatnonzero(table.called)
        table = table.select(rows[: self.run.budget - self.run.count] if is_paid else rows)
        if len(table.x):
            self._prefer_called_points()
            counts = np.full(len(table.x), is_paid)
            x, g = (np.ascontiguousarray(a) for a in (self.scale.to_coordinates(table.x), table.g))
            self.run.record(x, table.f, g, counts)
            for row, point in enumerate(table.x):
                self._add_to_cache(key_of(point), table.evaluation(row))

    def run_so_far(self) -> Evaluator:
        """A copy of the run that has also taken in what has come of an unfinished batch."""
        run = self.run.copy()
        run.observers = Observers()
        if rows := [i for i in sorted(self._new) if self._new[i].called]:
            if not self._has_called:
                run.best.found_at = -1
            f, g, flags = map(np.array, zip(*(self._new[i] for i in rows), strict=True))
            run.record(run.batch.x[rows], f, g, flags)
        return run

    def _add_to_cache(self, key: bytes, evaluation: Evaluation) -> None:
        self._cache.add(key, evaluation)
        stop_if_exhausted(self.run, len(self._cache))

    def _look_up(self, keys: list[bytes]) -> list[int]:
        """Take the stored evaluations of the batch, and return the rows that are still missing."""
        missing, seen = [], set()
        for i, key in enumerate(keys):
            is_known = key in self._cache or (self.caches_all and key in seen)
            if is_known and not self.run.recommends:  # a mean needs fresh values
                continue
            seen.add(key)
            if self.replay is not None and (evaluation := self.replay.take(key)):
                self._new[i] = evaluation
            else:
                missing.append(i)
        return missing

    def _evaluate(self, points: list[Array], rows: list[int]) -> None:
        if self.replay:
            raise OtherPathError
        wanted, deadline, new = [points[i] for i in rows], self.deadline, self._new
        if time.time() >= deadline and self.run.best.found_at < 0 and not new:
            wanted, deadline = wanted[:1], math.inf  # so that there is a result
        self.source(wanted, deadline, lambda i, evaluation: new.__setitem__(rows[i], evaluation))

    def _record(self, x: Array, evaluations: Sequence[Evaluation]) -> None:
        called = [evaluation.called for evaluation in evaluations]
        if any(called):
            self._prefer_called_points()
        if self._has_called and not all(called):
            x, evaluations = x[called], [each for each in evaluations if each.called]
        if evaluations:
            f, g, flags = map(np.array, zip(*evaluations, strict=True))
            self.run.record(x, f, g, flags)

    def _prefer_called_points(self) -> None:
        """A point that breaks a hard constraint is the run's best only as long as all points do."""
        if not self._has_called:
            self._has_called, self.run.best.found_at = True, -1
