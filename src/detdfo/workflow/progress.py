"""How much of a study's work is done. Snakemake counts jobs, which differ a thousandfold."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from detdfo.study.planning.plan import Batch, run_cost

JOB_OVERHEAD = 0.05  # seconds


class Work(NamedTuple):
    """What one job has to do."""

    kind: str  # jobs of a kind take the same multiple of their cost
    cost: float  # a guess at its seconds


def batch_work(batch: Batch) -> Work:
    """A user's problem sets the pace of its runs. On a built-in one, the algorithm does."""
    algorithm, problem = batch.case.specs
    kind = problem.folder if problem.sources else algorithm.folder
    return Work(kind, run_cost(batch.case) * len(batch.seeds) + JOB_OVERHEAD)


class ProgressEstimate:
    """Guesses, corrected by the time that the finished jobs of each kind took."""

    def __init__(self, jobs: Iterable[Work], now: float) -> None:
        self._start, self._share = now, 0.0
        self._waiting: dict[str, float] = defaultdict(float)
        self._running: dict[int, tuple[Work, float]] = {}
        self._guessed: dict[str, float] = defaultdict(float)
        self._taken: dict[str, float] = defaultdict(float)
        for job in jobs:
            self._waiting[job.kind] += job.cost

    def begin(self, job_id: int, job: Work, now: float) -> None:
        if job_id not in self._running:  # as when it is tried again
            self._waiting[job.kind] -= job.cost
        self._running[job_id] = job, now

    def end(self, job_id: int, now: float) -> None:
        if job_id in self._running:
            job, began = self._running.pop(job_id)
            self._guessed[job.kind] += job.cost
            self._taken[job.kind] += now - began

    def estimate(self, now: float) -> tuple[float, float | None]:
        """The share that is done, which never falls, and the seconds left once a job has ended."""
        done = sum(self._taken.values())
        left = sum(max(cost, 0) * self._rate(kind) for kind, cost in self._waiting.items())
        for job, began in self._running.values():
            done += now - began
            left += max(job.cost * self._rate(job.kind) - (now - began), 0.1 * (now - began))
        if not (self._taken and done):
            return self._share, None
        self._share = max(self._share, done / (done + left))
        return self._share, left * (now - self._start) / done

    def _rate(self, kind: str) -> float:
        return self._taken[kind] / self._guessed[kind] if kind in self._guessed else 1.0
