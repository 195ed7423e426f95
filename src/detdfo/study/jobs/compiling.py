"""Filling the cache of compiled code before the runs, each piece once and several at a time."""

import contextlib
import threading
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from detdfo.errors import DetdfoError
from detdfo.study.jobs.workers import Pool
from detdfo.study.planning.cells import Cell


class Task(NamedTuple):
    function: str  # of batch_job
    name: str
    cell: Cell


def compile_all(
    cells: Collection[Cell], pool: Pool, cores: int, logs: Path, show: Callable[[str], None]
) -> None:
    todo, lock = tasks(cells), threading.Lock()
    active: list[str] = []
    done = 0

    def note(name: str, *, ended: bool) -> None:
        nonlocal done
        with lock:
            (active.remove if ended else active.append)(name)
            done += ended
            show(f"Compiling ({done} of {len(todo)} done) {', '.join(active)}")

    def carry_out(task: Task) -> None:
        note(task.name, ended=False)
        function = f"detdfo.study.jobs.batch_job:{task.function}"
        with contextlib.suppress(DetdfoError):  # the job that needs it will fail and say why
            pool.call(function, task.cell, log=logs / f"{task.name}.log")
        note(task.name, ended=True)

    with ThreadPoolExecutor(cores) as threads:
        list(threads.map(carry_out, todo))


def tasks(cells: Collection[Cell]) -> list[Task]:
    """Methods that share code with an earlier one go last, or their workers would only wait."""
    solvers = {cell.sides[0].folder: cell for cell in cells}
    problems = {cell.sides[1].folder: cell for cell in cells}
    firsts = {cell.sides[0].code: name for name, cell in reversed(solvers.items())}.values()
    return [
        *(Task("warm_solver", name, cell) for name, cell in solvers.items() if name in firsts),
        *(Task("warm_problem", name, cell) for name, cell in problems.items()),
        *(Task("warm_solver", name, cell) for name, cell in solvers.items() if name not in firsts),
    ]
