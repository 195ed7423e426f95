"""Which batches a study needs, given those that are stored already."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from detdfo.errors import InputError
from detdfo.optimizers.registry import get_method
from detdfo.problems import get_problem
from detdfo.study.config.model import Study
from detdfo.study.planning.cells import KEY_LENGTH, Cell, experiment_cells
from detdfo.study.planning.shelf import Shelf
from detdfo.study.store.batches import block_name, cover, read_header
from detdfo.study.user_code.uses import Uses, combined, from_json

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
        self.shelf = Shelf(study.output / "results" / "runs")
        self.experiments = {name: experiment_cells(study, name) for name in study.experiments}
        self.cells = {c.key: c for cells in self.experiments.values() for c in cells.values()}
        self._batches: dict[str, list[Batch]] = {}

    def cell(self, key: str) -> Cell:
        """The cell with this key, or with a folder of this name."""
        if (key := key[:KEY_LENGTH]) not in self.cells:  # a cluster job reads the study afresh
            raise InputError("the config or the code changed during the study; start it again")
        return self.cells[key]

    def batches(self, experiment: str) -> dict[tuple[str, str], list[Batch]]:
        """The batches that hold an experiment's runs, by (algorithm, problem)."""
        seeds = self.study.experiments[experiment].seeds
        return {
            names: [batch for batch in self._cover(cell) if batch.seeds.start < seeds]
            for names, cell in self.experiments[experiment].items()
        }

    def paths(self, experiment: str) -> dict[tuple[str, str], list[Path]]:
        return {names: [b.path for b in found] for names, found in self.batches(experiment).items()}

    def batches_of(self, experiment: str) -> list[Batch]:
        return [batch for batches in self.batches(experiment).values() for batch in batches]

    def all_batches(self) -> list[Batch]:
        return [batch for cell in self.cells.values() for batch in self._cover(cell)]

    def uses(self) -> Uses:
        """All that the user's code used in the study's batches, which must be stored."""
        batches = (batch for batch in self.all_batches() if batch.cell.has_user_code)
        return combined(from_json(read_header(batch.path)["used"]) for batch in batches)

    @cached_property
    def _seed_counts(self) -> dict[str, list[int]]:
        counts = defaultdict(list)
        for name, cells in self.experiments.items():
            for cell in cells.values():
                counts[cell.key].append(self.study.experiments[name].seeds)
        return counts

    def _cover(self, cell: Cell) -> list[Batch]:
        if cell.key not in self._batches:
            stored, folder = self.shelf.survey(cell)
            blocks = cover(self._seed_counts[cell.key], [*stored], self.study.seeds_per_job)
            self._batches[cell.key] = [
                Batch(cell, b, stored.get(b) or folder / f"{block_name(b)}.npz", b in stored)
                for b in blocks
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
