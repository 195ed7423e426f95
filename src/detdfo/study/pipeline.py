"""What the rules in workflow/ ask of a study: their inputs, and their work done by warm workers."""

import contextlib
import fcntl
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from detdfo.errors import DetdfoError
from detdfo.study.config.model import Study
from detdfo.study.jobs.workers import Pool
from detdfo.study.planning.cells import Cell
from detdfo.study.planning.plan import Plan, run_cost
from detdfo.study.planning.stamps import Stamps
from detdfo.study.store.batches import parse_block

RESULT_FILES = ("runs.csv", "curves.csv", "designs.csv", "experiment.json")
REPLICATION_FILES = (
    "cells.csv",
    "claims.csv",
    "sensitivity.csv",
    "agreement.csv",
    "departures.csv",
)


class Progress:
    """Snakemake counts jobs, which differ a thousandfold in length. This counts their work."""

    def __init__(self, costs: Iterable[float], say: Callable[[str], None]) -> None:
        self._total, self._done, self._say = sum(costs), 0.0, say
        self._lock = threading.Lock()

    def advance(self, cost: float) -> None:
        with self._lock:
            before = self._percent()
            self._done += cost
            if self._percent() > before:
                self._say(f"Optimizer runs: about {self._percent()}% of the work is done.")

    def _percent(self) -> int:
        return round(100 * self._done / self._total) if self._total else 0


class Pipeline:
    def __init__(self, study: Study, say: Callable[[str], None], *, main: bool = True) -> None:
        """`main` is False in the copy of the workflow that a cluster job reads."""
        self.study, self.say = study, say
        self.plan = Plan(study)
        self.stamps = Stamps(self.plan, writable=main)
        self._pool = Pool()
        self._progress = Progress([], say)

    def results(self, experiments: Iterable[str]) -> list[Path]:
        folder = self.study.output / "results"
        return [folder / name / file for name in experiments for file in RESULT_FILES]

    def verdicts(self) -> list[Path]:
        folder = self.study.output / "results" / "replication"
        return [folder / file for file in REPLICATION_FILES] if self.study.replication else []

    def inputs(self, spec: Any) -> list[Path]:
        """The files that a figure, a table or the replication reads."""
        verdicts = self.verdicts() if getattr(spec, "needs_replication", False) else []
        return self.results(spec.experiments()) + spec.files() + verdicts

    def batches(self, experiment: str) -> list[Path]:
        return [batch.path for cell in self.plan.batches(experiment).values() for batch in cell]

    def missing_batches(self) -> list[Path]:
        missing = [batch.path for batch in self.plan.all_batches() if not batch.stored]
        while self.plan.damaged:
            self.say(f"The batch {self.plan.damaged.pop()} was cut short and will be rebuilt.")
        return missing

    def cost(self, key: str, block: str) -> float:
        return run_cost(self.plan.cell(key)) * len(parse_block(block))

    def start(self, batches: list[tuple[str, str]], cores: int) -> None:
        """Prepare for the jobs that will compute these (key, block) batches."""
        self._lock_output()
        self._progress = Progress((self.cost(*batch) for batch in batches), self.say)
        if batches:
            self._compile([self.plan.cell(key) for key, _ in batches], cores)

    def run_batch(self, key: str, block: str, path: str, log: str, timing: str) -> None:
        cell = self.plan.cell(key)
        with _failure(str(cell), log):
            function = "detdfo.study.jobs.batch_job:compute_batch"
            self._pool.call(
                function, cell, parse_block(block), Path(path), Path(timing), log=Path(log)
            )
        self._progress.advance(self.cost(key, block))

    def collect(self, experiment: str, log: str) -> None:
        cells = self.plan.experiments[experiment]
        batches = {
            names: [b.path for b in bs] for names, bs in self.plan.batches(experiment).items()
        }
        extra = {
            "options": {name: c.sides[0].settings["options"] for (name, _), c in cells.items()},
            "settings": self.plan.settings_digest(experiment),
        }
        self.call("detdfo.study.jobs.collect:collect", experiment, batches, extra, log=log)
        self.stamps.write_receipt(experiment)

    def call(self, function: str, *args: object, log: str) -> None:
        """Call `module:function(study, *args)` in a worker."""
        with _failure(Path(log).stem, log):
            self._pool.call(function, self.study, *args, log=Path(log))

    def _compile(self, cells: list[Cell], cores: int) -> None:
        """Fill the compiled cache once, so that parallel jobs do not each compile the same code."""
        tasks = {("warm_solver", cell.sides[0].folder): cell for cell in cells}
        tasks |= {("warm_problem", cell.sides[1].folder): cell for cell in cells}
        self.say("Compiling the optimizers and problems, or loading them from the cache.")

        def warm(task: tuple[str, str]) -> None:
            log = self.study.output / "logs" / "compile" / f"{task[1]}.log"
            with contextlib.suppress(DetdfoError):  # the job that needs it will fail and say why
                self._pool.call(f"detdfo.study.jobs.batch_job:{task[0]}", tasks[task], log=log)

        with ThreadPoolExecutor(cores) as threads:
            list(threads.map(warm, tasks))

    def _lock_output(self) -> None:
        """Unlike Snakemake's lock, this one goes with its process, however that ends."""
        self.stamps.folder.mkdir(parents=True, exist_ok=True)
        self._lock = (self.stamps.folder / "lock").open("w")
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            folder = self.study.output.resolve()
            raise DetdfoError(f"another snakemake is writing to {folder}; wait for it") from None
        except OSError:
            pass  # some network file systems have no locks


@contextlib.contextmanager
def _failure(job: str, log: str) -> Iterator[None]:
    try:
        yield
    except DetdfoError as error:
        raise DetdfoError(f"{job} failed: {error}\nSee {log}") from None
