"""What becomes of an evaluation that raised, timed out or killed its worker."""

import logging
import math
import time
from collections import defaultdict, deque
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass

from detdfo.errors import WorkerError
from detdfo.evaluation.batches import Deliver
from detdfo.evaluation.black_box import BlackBox, Evaluation
from detdfo.evaluation.cache import key_of
from detdfo.evaluation.checkpoint import Checkpoint
from detdfo.evaluation.failure import Failure, add_note
from detdfo.evaluation.values import Array
from detdfo.evaluation.workers import Workers

MOST_FIRST_FAILURES = 30  # if so many fail before any works, the function is taken to be broken
FAILED = "failed: "  # starts a comment in the checkpoint
LONGEST_SUMMARY = 200  # characters

log = logging.getLogger("detdfo")


class FirstFailureNotice:
    """Logs one failure for a whole call, whether it comes before the search or during it."""

    is_given = False

    def give(self, failure: Failure) -> None:
        if not self.is_given:
            self.is_given = True
            message = "an evaluation failed, and the search goes on. Only the first is shown:"
            log.warning("detdfo: %s\n%s", message, failure.traceback.rstrip())


class FailurePolicy:
    """`on_failure`, and what it has seen so far."""

    def __init__(self, records: bool, notice: FirstFailureNotice) -> None:
        self.records, self.notice = records, notice
        self.first_report: str | None = None  # a line of summary, then the traceback
        self.has_worked = False  # whether any call of the function has returned
        self._first: Failure | None = None
        self._count = 0

    def recall(self, checkpoint: Checkpoint) -> None:
        reports = (text for _, text in checkpoint.contents.comments if text.startswith(FAILED))
        self.first_report = next(reports, "").removeprefix(FAILED) or None

    def ends_run(self, failure: Failure) -> bool:
        return failure.ends_run or not self.records

    def error_for(self, failure: Failure) -> BaseException:
        """The exception that ends the run."""
        error = failure.error
        if not failure.ends_run and isinstance(error, WorkerError):
            cure = 'With on_failure="record", this counts as one failed evaluation, and the search'
            error.args = (f"{error} {cure} goes on.",)
        return error

    def record(self, failure: Failure) -> str:
        """Take note of a failure, and return what to store of it."""
        self._first, self._count = self._first or failure, self._count + 1
        report = " ".join(failure.summary.split())[:LONGEST_SUMMARY]
        self.notice.give(failure)
        if self.first_report is None:
            report = self.first_report = f"{report}\n{failure.traceback}"
        return report

    def raise_if_all_fail(self) -> None:
        if self._first and not self.has_worked and self._count >= MOST_FIRST_FAILURES:
            add_note(
                self._first.error,
                f"detdfo: this is the first of {self._count} failures, and no evaluation has "
                "worked, so the run was ended. Mend fun, or give an x0 at which it works.",
            )
            raise self._first.error


@dataclass
class WorkerSource:
    """A run's source of values. It applies the policy, and stores each value when it arrives."""

    workers: Workers
    black_box: BlackBox
    policy: FailurePolicy
    checkpoint: Checkpoint | None = None

    def __call__(self, points: Sequence[Array], deadline: float, deliver: Deliver) -> None:
        policy, checkpoint, began, fatal = self.policy, self.checkpoint, time.monotonic(), None
        # A noisy run may have one point several times in a batch. Its values go to those rows in
        # the order of their arrival, which is the order in which a resumed run reads them back.
        keys, rows = [key_of(point) for point in points], defaultdict[bytes, deque[int]](deque)
        for i, key in enumerate(keys):
            rows[key].append(i)
        with closing(self.workers.each(self.black_box, points, deadline)) as results:
            for i, result in results:
                if not isinstance(result, Failure):
                    policy.has_worked |= result.called
                elif policy.ends_run(result):
                    fatal = fatal or result
                    if checkpoint and not result.ends_run:
                        continue  # the evaluations under way are worth waiting for
                    break
                else:
                    result = self._failed_evaluation(result)
                # Delivered first, so that the run has the value even if the disk is full.
                deliver(rows[keys[i]].popleft(), result)
                if checkpoint:
                    checkpoint.append(points[i], result)
        if checkpoint:
            checkpoint.sync(began)
        if fatal:
            raise policy.error_for(fatal)
        policy.raise_if_all_fail()

    def _failed_evaluation(self, failure: Failure) -> Evaluation:
        report = self.policy.record(failure)
        if self.checkpoint:
            self.checkpoint.comment(FAILED + report)
        return Evaluation(math.inf, (math.inf,) * self.black_box.constraints.count)
