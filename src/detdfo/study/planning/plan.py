"""Which batches a study needs, given those that are stored already."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from detdfo.errors import InputError
from detdfo.optimizers.registry import get_method
from detdfo.problems import get_problem
from detdfo.study.config.model import Study
from detdfo.study.files import digest
from detdfo.study.planning.cells import Cell, experiment_cells
from detdfo.study.store.batches import block_name, cover, stored_blocks

# Rough seconds for an evaluation. They order the jobs and size the progress report, nothing more.
COMPILED_COST = 1e-7
COST_PER_VARIABLE = 2e-8
PYTHON_COST = 3e-5


@dataclass(frozen=True)
class Batch:
    cell: Cell
    seeds: range
    path: Path
    stored: bool


class Plan:
    """A study's cells and batches. Experiments that have a cell in common share its runs."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.folder = study.output / "results" / "runs"
        self.experiments = {name: experiment_cells(study, name) for name in study.experiments}
        self.cells = {c.key: c for cells in self.experiments.values() for c in cells.values()}
        self.damaged: list[Path] = []
        self._batches: dict[str, list[Batch]] = {}

    def cell(self, key: str) -> Cell:
        if key not in self.cells:  # a cluster job reads the study afresh
            raise InputError("the config or the code changed during the study; start it again")
        return self.cells[key]

    def batches(self, experiment: str) -> dict[tuple[str, str], list[Batch]]:
        """The batches that hold an experiment's runs, by (algorithm, problem)."""
        seeds = self.study.experiments[experiment].seeds
        return {
            names: [batch for batch in self._cover(cell) if batch.seeds.start < seeds]
            for names, cell in self.experiments[experiment].items()
        }

    def all_batches(self) -> list[Batch]:
        return [batch for cell in self.cells.values() for batch in self._cover(cell)]

    def settings_digest(self, name: str) -> str:
        """A hash of what the config and the user's files say about an experiment's results."""
        experiment = self.study.experiments[name]
        algorithms = [self.study.algorithm(name, a) for a in experiment.algorithms]
        cells = self.experiments[name].values()
        own = map(self.study.problems.get, experiment.problems)
        return digest(
            [
                experiment.model_dump(exclude={"options", "population", "compact"}),
                *["compact"] * experiment.compact,  # a later key counts only where it is set
                [(a.method, a.label, a.options) for a in algorithms],
                [side.settings for cell in cells for side in cell.sides if side.sources],
                *(problem.label for problem in own if problem and problem.label),
            ]
        )

    @cached_property
    def _seed_counts(self) -> dict[str, list[int]]:
        counts = defaultdict(list)
        for name, cells in self.experiments.items():
            for cell in cells.values():
                counts[cell.key].append(self.study.experiments[name].seeds)
        return counts

    def _cover(self, cell: Cell) -> list[Batch]:
        if cell.key not in self._batches:
            folder = self.folder / cell.folder
            blocks, damaged = stored_blocks(folder)
            self.damaged += damaged
            stored = set(blocks)
            self._batches[cell.key] = [
                Batch(cell, seeds, folder / f"{block_name(seeds)}.npz", seeds in stored)
                for seeds in cover(self._seed_counts[cell.key], blocks, self.study.seeds_per_job)
            ]
        return self._batches[cell.key]


def run_cost(cell: Cell) -> float:
    """An estimate of the seconds that a run takes if it uses its whole budget."""
    if cell.has_user_code or get_method(str(cell.algorithm.method)).packages:
        return cell.budget * PYTHON_COST
    return cell.budget * (COMPILED_COST + COST_PER_VARIABLE * _size(str(cell.problem)))


@cache
def _size(problem: str) -> int:
    return get_problem(problem).n
