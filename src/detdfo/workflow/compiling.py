"""Filling the cache of compiled code before the runs, each piece once and several at a time."""

import contextlib
import threading
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from detdfo.errors import DetdfoError
from detdfo.study.jobs.workers import Pool
from detdfo.study.planning.cases import Case


class Compilation(NamedTuple):
    function: str  # of batch_job
    name: str
    case: Case


def compile_all(
    cases: Collection[Case], pool: Pool, cores: int, logs: Path, show: Callable[[str], None]
) -> None:
    todo, lock = compilations(cases), threading.Lock()
    active: list[str] = []
    done = 0

    def note(name: str, *, ended: bool) -> None:
        nonlocal done
        with lock:
            if ended:
                active.remove(name)
                done += 1
            else:
                active.append(name)
            show(f"Compiling ({done} of {len(todo)} done) {', '.join(active)}")

    def carry_out(task: Compilation) -> None:
        note(task.name, ended=False)
        function = f"detdfo.study.jobs.batch_job:{task.function}"
        with contextlib.suppress(DetdfoError):  # the job that needs it will fail and say why
            pool.call(function, task.case, log=logs / f"{task.name}.log")
        note(task.name, ended=True)

    with ThreadPoolExecutor(cores) as threads:
        list(threads.map(carry_out, todo))


def compilations(cases: Collection[Case]) -> list[Compilation]:
    """What to compile, in order. A method that shares code with another would wait, so is last."""
    solvers = {case.algorithm_spec.folder: case for case in cases}
    problems = {case.problem_spec.folder: case for case in cases}
    firsts = {case.algorithm_spec.code: name for name, case in reversed(solvers.items())}.values()
    return [
        *(
            Compilation("warm_solver", name, case)
            for name, case in solvers.items()
            if name in firsts
        ),
        *(Compilation("warm_problem", name, case) for name, case in problems.items()),
        *(
            Compilation("warm_solver", name, case)
            for name, case in solvers.items()
            if name not in firsts
        ),
    ]
