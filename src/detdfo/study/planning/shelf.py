"""The stored batches of a cell, and which of their runs still stand.

Nothing is overwritten, so that undoing a change costs no run. When a file that a batch used has
changed, the new batch goes into another folder, whose name is the cell's key and a number.
"""

import itertools
import json
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from detdfo.errors import InputError
from detdfo.study.planning.cells import Cell
from detdfo.study.store.batches import Header, read_header, stored_blocks, timing_file
from detdfo.study.user_code.uses import Use, Uses, changes, from_json, state


@dataclass(frozen=True)
class Stored:
    path: Path
    seeds: range

    @cached_property
    def header(self) -> Header:
        return read_header(self.path)

    @cached_property
    def uses(self) -> Uses:
        return from_json(self.header["used"])

    @cached_property
    def seconds(self) -> dict[int, float]:
        """How long each run took, unless logs/ has been deleted."""
        try:
            seconds = json.loads(timing_file(self.path).read_bytes())["seconds"]
            return dict(zip(self.seeds, seconds, strict=True))
        except (OSError, ValueError, KeyError):
            return {}


class Shelf:
    """It looks at each of the user's files once, so make a new one to see later edits."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.damaged: list[Path] = []
        self._state = cache(state)

    def changes(self, uses: Uses) -> list[Use]:
        return changes(uses, self._state)

    def folders(self, cell: Cell) -> list[Path]:
        """Those of this method and problem, whatever the settings."""
        try:
            return sorted((self.folder / cell.folder).iterdir())
        except OSError:
            return []

    def batches(self, folder: Path) -> list[Stored]:
        blocks, damaged = stored_blocks(folder)
        self.damaged += damaged
        return [Stored(path, seeds) for seeds, path in blocks.items()]

    def stored(self, cell: Cell) -> list[Stored]:
        """The batches made with the cell's settings and code, under any `timeout`."""
        folders = (f for f in self.folders(cell) if f.name.startswith(cell.runs_key))
        return [batch for folder in folders for batch in self.batches(folder)]

    def survey(self, cell: Cell) -> tuple[dict[range, Path], Path]:
        """The batches whose runs all stand, and the folder for new ones."""
        current, taken = {}, set()
        for batch in self.stored(cell):
            if len(self.standing(cell, batch)) == len(batch.seeds):
                current[batch.seeds] = batch.path
            else:
                taken.add(batch.path.parent.name)
        names = (f"{cell.key}{number or ''}" for number in itertools.count())
        return current, self.folder / cell.folder / next(n for n in names if n not in taken)

    def standing(self, cell: Cell, batch: Stored) -> list[int] | range:
        """The seeds whose stored runs are what making them now would give."""
        if not cell.is_guarded and batch.path.parent.name.startswith(cell.key):
            return batch.seeds
        try:
            if self.changes(batch.uses):
                return []
        except InputError:
            self.damaged.append(batch.path)
            return []
        return [seed for seed in batch.seeds if _is_allowed(cell, batch, seed)]


def _is_allowed(cell: Cell, batch: Stored, seed: int) -> bool:
    """Whether a run would end the same way under the cell's `timeout` and `on_failure`."""
    failure = batch.header["failed"].get(str(seed))
    then, now = (timeout or float("inf") for timeout in (batch.header["timeout"], cell.timeout))
    if failure and cell.on_failure == "stop":
        return False
    if failure == "timeout":
        return now == then
    return now >= then or batch.seconds.get(seed, then) <= now
