"""Computing runs again exactly as the workflow does, and storing nothing."""

import tempfile
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import numpy as np

from detdfo.errors import DetdfoError
from detdfo.study.jobs.workers import Pool
from detdfo.study.planning.cases import Case
from detdfo.study.planning.plan import run_cost
from detdfo.study.store.batches import block_name, read_batch

Replay = tuple[str, range]  # a case's key and a block of its seeds


class Replayer:
    """Remembers its runs, since experiments share cases."""

    def __init__(self, cases: Mapping[str, Case], cores: int, say: Callable[[str], None]) -> None:
        self._cases, self._cores, self._say = cases, cores, say
        self._pool = Pool()
        self._runs: dict[Replay, np.ndarray] = {}

    def replay(self, jobs: list[Replay]) -> list[np.ndarray]:
        """The records of each job's runs."""
        costs = {job: self._cost(job) for job in jobs if job not in self._runs}
        total, finished = sum(costs.values()), 0.0
        with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(self._cores) as threads:
            longest_first = sorted(costs, key=costs.__getitem__, reverse=True)
            work = {threads.submit(self._compute, j, Path(scratch)): j for j in longest_first}
            try:
                for done in as_completed(work):
                    self._runs[work[done]] = done.result()
                    finished += costs[work[done]]
                    self._say(f"Replaying: about {finished / total:.0%} of the work is done.")
            finally:
                threads.shutdown(cancel_futures=True)
        return [self._runs[job] for job in jobs]

    def close(self) -> None:
        self._pool.close()

    def _cost(self, job: Replay) -> float:
        return run_cost(self._cases[job[0]]) * len(job[1])

    def _compute(self, job: Replay, scratch: Path) -> np.ndarray:
        key, seeds = job
        case, path = self._cases[key], scratch / key / f"{block_name(seeds)}.npz"
        timing, log = path.with_suffix(".json"), path.with_suffix(".log")
        try:
            function = "detdfo.study.jobs.batch_job:compute_batch"
            self._pool.call(function, case, seeds, path, timing, log=log)
        except DetdfoError as error:
            raise DetdfoError(f"{case} could not be replayed: {error}") from None
        return read_batch(path)
