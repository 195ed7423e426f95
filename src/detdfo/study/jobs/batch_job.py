"""The job that computes one batch: warming up, running each seed, storing the runs and the cost."""

import contextlib
import importlib
import itertools
import json
import os
import time
import traceback
from collections.abc import Generator, Iterable, Iterator
from pathlib import Path

from detdfo.errors import DetdfoError, InputError
from detdfo.optimizers.solve import warm
from detdfo.optimizers.user_solver import FunctionSolver
from detdfo.study.files import write_atomically
from detdfo.study.jobs import runner
from detdfo.study.jobs.isolated import raised
from detdfo.study.jobs.machine import processor
from detdfo.study.jobs.supervisor import RunRecord, Supervisor
from detdfo.study.planning.cases import Case
from detdfo.study.planning.run_cache import RunCache
from detdfo.study.store.batches import as_array, as_rows, block_name, read_batch, write_batch
from detdfo.study.user_code.dependencies import combined, to_json
from detdfo.study.user_code.modules import Modules
from detdfo.study.user_code.sources import read_sources

# Imported once, before forking, if a user's file wants them. Other libraries may start threads.
SAFE_TO_PRELOAD = ("numpy", "scipy", "cma", "nlopt", "lmfit")
SAVE_EVERY = 30.0  # seconds of finished runs that a kill may cost
FAILURES_TO_STOP = 2  # one may be bad luck; after a second, the other seeds would fail too


def compute_batch(
    case: Case, seeds: range, path: Path, timing: Path, cache: Path | None = None
) -> list[str]:
    """Make and store the runs, but for valid ones in the `cache` folder. Returns warnings."""
    warm_solver(case)
    warm_problem(case)
    _check_unedited(case)
    _preload_imports(case)
    warned: list[RunRecord] = []
    failures: list[RunRecord] = []
    with contextlib.closing(Supervisor(case)) as supervisor:
        batch = _BatchWriter(case, path, timing, supervisor)
        if cache and case.is_isolated:
            batch.reuse_valid_runs(RunCache(cache), seeds)
        waiting = [seed for seed in seeds if seed not in batch.runs]
        runs = supervisor.runs(waiting) if case.is_isolated else _in_this_process(case, waiting)
        with contextlib.closing(runs):
            for run in runs:
                if run.failed and case.on_failure == "stop":
                    failures.append(run)
                    if len(failures) == FAILURES_TO_STOP:
                        break
                    continue
                batch.runs[run.seed] = run
                if run.error:
                    warned.append(run)
                if time.monotonic() - batch.saved_at > SAVE_EVERY:
                    batch.save()
        batch.save()
    if failures:
        raise DetdfoError(_stop_message(failures, len(batch.runs)))
    return [*_warnings(warned, supervisor.trace.edited_inputs)]


def warm_solver(case: Case) -> None:
    """Compile or load what the solver needs, without running a user's code."""
    if case.algorithm.function:
        warm(FunctionSolver(function=lambda fun, lower, *_: fun(lower)))
    else:
        warm(runner.build_solver(case))


def warm_problem(case: Case) -> None:
    if isinstance(case.problem, str):
        runner.build_problem(case).warm()


def single_run(case: Case, seed: int) -> RunRecord:
    """One run as a batch would make it, stored nowhere."""
    if not case.is_isolated:
        return next(_in_this_process(case, [seed]))
    if not hasattr(os, "fork"):  # on Windows
        return next(_in_this_process(case, [seed], Modules(case.functions).load))
    warm_solver(case)
    warm_problem(case)
    with contextlib.closing(Supervisor(case)) as supervisor:
        (run,) = supervisor.runs([seed])
    return run


class _BatchWriter:
    """Holds a batch's runs so far. Until it has all, each stretch of seeds is a file of its own."""

    def __init__(self, case: Case, path: Path, timing: Path, supervisor: Supervisor) -> None:
        self._case, self._path, self._timing, self._supervisor = case, path, timing, supervisor
        self._dependencies = [spec.sources.dependencies for spec in case.specs if spec.sources]
        self._guessed_scratch: set[str] = set()  # by the reused runs
        self._saved: set[str] = set()
        self.runs: dict[int, RunRecord] = {}
        self.saved_at = time.monotonic()

    def reuse_valid_runs(self, cache: RunCache, seeds: range) -> None:
        """Take the valid runs from stored batches in which others failed or are now too slow."""
        for stored in cache.stored(self._case):
            valid = cache.valid_seeds(self._case, stored)
            if stored.path in cache.damaged or not set(seeds).intersection(stored.seeds):
                continue
            self._supervisor.trace.modified_before.update(stored.header["restless"])
            if not 0 < len(valid) < len(stored.seeds):
                continue
            with contextlib.suppress(InputError):  # its runs may prove to be damaged
                for row in as_rows(read_batch(stored.path)):
                    if (seed := int(row["seed"])) in valid and seed in seeds:
                        seconds = stored.seconds.get(seed, 0.0)
                        self.runs[seed] = RunRecord(row, seconds, cpu_seconds=seconds)
                self._dependencies.append(stored.dependencies)
                self._guessed_scratch.update(stored.header.get("guessed_scratch", ()))
                self._supervisor.defaults = stored.header["defaults"]

    def save(self) -> None:
        supervisor = self._supervisor
        about = self._case.description | {
            "used": to_json(combined([*self._dependencies, supervisor.dependencies()])),
            "defaults": supervisor.defaults,
            "restless": sorted(supervisor.trace.modified_during_run),
            "guessed_scratch": sorted(self._guessed_scratch | supervisor.trace.guessed_scratch),
        }
        saved = set()
        for block in _stretches(self.runs):
            runs, name = [self.runs[seed] for seed in block], block_name(block)
            failed = {run.seed: str(run.row["status"]) for run in runs if run.failed}
            write_atomically(self._timing.with_stem(name), json.dumps(_cost(runs)) + "\n")
            rows = as_array([run.row for run in runs])
            write_batch(self._path.with_stem(name), about | {"failed": failed}, rows)
            saved.add(name)
        for name in self._saved - saved:
            for file in (self._path, self._timing):
                file.with_stem(name).unlink(missing_ok=True)
        self._saved, self.saved_at = saved, time.monotonic()


def _in_this_process(
    case: Case, seeds: Iterable[int], load: runner.Load | None = None
) -> Generator[RunRecord]:
    """Make runs with no supervisor, which saves a fork where only detdfo's own code runs."""
    solver, problem = runner.build_solver(case, load), runner.build_problem(case, load)
    true_function = runner.build_true_function(case, load)
    for seed in seeds:
        print(f"{case}, seed {seed}", flush=True)
        wall, cpu = time.perf_counter(), time.process_time()
        try:
            outcome = runner.run(case, solver, problem, seed, true_function)
            row = runner.final_row(problem, seed, outcome)
        except Exception as error:
            traceback.print_exception(error)
            yield RunRecord({"seed": seed, "status": "error"}, 0, 0, raised(error))
        else:
            yield RunRecord(row, time.perf_counter() - wall, time.process_time() - cpu)


def _stretches(seeds: Iterable[int]) -> Iterator[range]:
    """The blocks of consecutive seeds."""
    for _, pairs in itertools.groupby(enumerate(sorted(seeds)), lambda pair: pair[1] - pair[0]):
        stretch = [seed for _, seed in pairs]
        yield range(stretch[0], stretch[-1] + 1)


def _cost(runs: list[RunRecord]) -> dict[str, object]:
    return {
        "runs": len(runs),
        "evaluations": sum(int(run.row["evaluations"]) for run in runs),
        "cpu_seconds": sum(run.cpu_seconds for run in runs),
        "wall_seconds": sum(run.wall_seconds for run in runs),
        "processor": processor(),
        "seconds": [round(run.wall_seconds, 3) for run in runs],
    }


def _stop_message(failures: list[RunRecord], finished: int) -> str:
    message = "; ".join(f"seed {run.seed} {run.error}" for run in failures) + "\n"
    if finished:
        message += f"The runs that finished ({finished}) are kept. "
    return message + "With `on_failure: record` the study would carry on."


def _warnings(runs: list[RunRecord], edited_files: set[str]) -> Iterator[str]:
    """A line for the failed runs, one for those whose solver was ended, and one for each file."""
    for failed, outcome in ((True, "; it is recorded as failed"), (False, "")):
        if alike := [run for run in runs if run.failed == failed]:
            more = f" (the first of {len(alike)} such seeds)" if len(alike) > 1 else ""
            yield f"seed {alike[0].seed}{more} {alike[0].error}{outcome}"
    for name in sorted(edited_files):
        yield f"{name} changed while the runs were using it; if you edited it, run snakemake again"


def _check_unedited(case: Case) -> None:
    """Runs of a newer file must not be stored under the key of the older one."""
    for entry, spec in zip((case.algorithm, case.problem), case.specs, strict=True):
        if isinstance(entry, str) or not spec.sources:
            continue
        if read_sources(entry.functions, entry.files) != spec.sources:
            raise InputError(f"the code of {spec.name} changed during the study; start it again")


def _preload_imports(case: Case) -> None:
    imports = {module for spec in case.specs if spec.sources for module in spec.sources.imports}
    for module in imports:
        if module.partition(".")[0] in SAFE_TO_PRELOAD:
            with contextlib.suppress(ImportError):  # a function's name; its module is now loaded
                importlib.import_module(module)
