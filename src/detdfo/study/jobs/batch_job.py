"""The job that computes one batch: warming up, running each seed, storing the runs and the cost."""

import contextlib
import importlib
import json
import time
from pathlib import Path

from detdfo.errors import DetdfoError, InputError
from detdfo.optimizers.solve import warm
from detdfo.optimizers.user_solver import FunctionSolver
from detdfo.study.files import write_atomically
from detdfo.study.jobs import runner
from detdfo.study.jobs.machine import processor
from detdfo.study.jobs.workers import in_fresh_process
from detdfo.study.planning.cells import Cell
from detdfo.study.store.batches import write_batch

# Imported once, before forking, if a user's file wants them. Other libraries may start threads.
SAFE_TO_PRELOAD = ("numpy", "scipy", "cma", "nlopt", "lmfit")


def compute_batch(cell: Cell, seeds: range, path: Path, timing: Path) -> None:
    warm_solver(cell)
    warm_problem(cell)
    if cell.has_user_code:
        _check_unedited(cell)
        _preload_imports(cell)
        in_fresh_process(lambda: _compute(cell, seeds, path, timing))
    else:
        _compute(cell, seeds, path, timing)


def warm_solver(cell: Cell) -> None:
    """Compile or load what the solver needs, without running a user's code."""
    if cell.algorithm.function:
        warm(FunctionSolver(function=lambda fun, lower, *_: fun(lower)))
    else:
        warm(runner.build_solver(cell))


def warm_problem(cell: Cell) -> None:
    if isinstance(cell.problem, str):
        runner.build_problem(cell).warm()


def _compute(cell: Cell, seeds: range, path: Path, timing: Path) -> None:
    solver, problem = runner.build_solver(cell), runner.build_problem(cell)
    outcomes = []
    wall, cpu = time.perf_counter(), time.process_time()
    for seed in seeds:
        print(f"{cell}, seed {seed}", flush=True)
        try:
            outcomes.append(runner.run(cell, solver, problem, seed))
        except (Exception, SystemExit) as error:
            raise DetdfoError(f"seed {seed} raised {type(error).__name__}: {error}") from error
    cost = {
        "runs": len(seeds),
        "evaluations": sum(int(outcome.evaluations) for outcome in outcomes),
        "cpu_seconds": time.process_time() - cpu,
        "wall_seconds": time.perf_counter() - wall,
        "processor": processor(),
    }
    algorithm, problem_settings = (side.settings for side in cell.sides)
    settings = {
        "algorithm": algorithm,
        "problem": problem_settings,
        "budget": cell.budget,
        "target": cell.target,
    }
    write_atomically(timing, json.dumps(cost) + "\n")
    write_batch(path, cell.key, settings, runner.records(problem, seeds, outcomes))


def _check_unedited(cell: Cell) -> None:
    """Runs of a newer file must not be stored under the key of the older one."""
    for spec, side in zip((cell.algorithm, cell.problem), cell.sides, strict=True):
        if side.sources and not isinstance(spec, str) and spec.sources() != side.sources:
            raise InputError(f"the code of {side.name} changed during the study; start it again")


def _preload_imports(cell: Cell) -> None:
    imports = {module for side in cell.sides if side.sources for module in side.sources.imports}
    for module in imports:
        if module.partition(".")[0] in SAFE_TO_PRELOAD:
            with contextlib.suppress(ImportError):  # a function's name; its module is now loaded
                importlib.import_module(module)
