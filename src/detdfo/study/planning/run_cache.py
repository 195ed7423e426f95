"""The cache of raw runs in results/runs/: which of a case's stored runs are still valid.

Nothing is overwritten, so that undoing a change costs no run. When a file that a batch read has
changed, the new batch goes into another folder, whose name is the case's key and a number.
"""

import itertools
import json
import math
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from detdfo.errors import InputError
from detdfo.study.planning.cases import Case
from detdfo.study.store.batches import Header, batch_files, read_header, set_aside, timing_file
from detdfo.study.user_code.dependencies import Dependencies, Dependency, changes, from_json, state


@dataclass(frozen=True)
class StoredBatch:
    path: Path
    seeds: range

    @cached_property
    def header(self) -> Header:
        return read_header(self.path)

    @cached_property
    def dependencies(self) -> Dependencies:
        return from_json(self.header["used"])

    @cached_property
    def seconds(self) -> dict[int, float]:
        """How long each seed's run took, unless logs/ has been deleted."""
        try:
            seconds = json.loads(timing_file(self.path).read_bytes())["seconds"]
            return dict(zip(self.seeds, seconds, strict=True))
        except (OSError, ValueError, KeyError):
            return {}

    def is_valid_by_key(self, case: Case) -> bool:
        """Whether the key alone settles it, as for built-in code that runs without a timeout."""
        return not case.is_isolated and self.path.parent.name.startswith(case.key)


class RunCache:
    """It looks at each of the user's files once, so make a new one to see later edits."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.damaged: set[Path] = set()
        self._state = cache(state)

    def changes(self, dependencies: Dependencies) -> list[Dependency]:
        return changes(dependencies, self._state)

    def folders(self, case: Case) -> list[Path]:
        """The folders of batches of this case's method and problem, whatever their settings."""
        try:
            return sorted((self.folder / case.folder).iterdir())
        except OSError:
            return []

    def batches(self, folder: Path) -> list[StoredBatch]:
        """The batches in a folder, without those that were cut short."""
        files = batch_files(folder)
        self.damaged.update(path for path in files.values() if not zipfile.is_zipfile(path))
        return [StoredBatch(p, seeds) for seeds, p in files.items() if p not in self.damaged]

    def stored(self, case: Case) -> list[StoredBatch]:
        """The batches made with the case's settings and code, under any `timeout`."""
        folders = (f for f in self.folders(case) if f.name.startswith(case.runs_key))
        return [batch for folder in folders for batch in self.batches(folder)]

    def scan(self, case: Case) -> tuple[dict[range, Path], Path]:
        """The case's batches whose runs are all valid, and the folder for its new batches."""
        valid, stale_folders = {}, set()
        for batch in self.stored(case):
            if len(self.valid_seeds(case, batch)) == len(batch.seeds):
                valid[batch.seeds] = batch.path
            elif batch.path not in self.damaged:
                stale_folders.add(batch.path.parent.name)
        names = (f"{case.key}{number or ''}" for number in itertools.count())
        return valid, self.folder / case.folder / next(n for n in names if n not in stale_folders)

    def valid_seeds(self, case: Case, batch: StoredBatch) -> Sequence[int]:
        """The seeds whose stored runs are what making them now would give."""
        if batch.is_valid_by_key(case):
            return batch.seeds
        try:
            if self.changes(batch.dependencies):
                return []
        except InputError:
            self.damaged.add(batch.path)
            return []
        return [seed for seed in batch.seeds if _would_end_alike(case, batch, seed)]

    def set_damaged_aside(self) -> None:
        """Planning only notes the damaged files, since a dry run must change nothing."""
        for path in self.damaged:
            set_aside(path)


def _would_end_alike(case: Case, batch: StoredBatch, seed: int) -> bool:
    """Whether a run would end the same way under the case's `timeout` and `on_failure`."""
    failure = batch.header["failed"].get(str(seed))
    old_timeout, new_timeout = batch.header["timeout"] or math.inf, case.timeout or math.inf
    if failure and case.on_failure == "stop":
        return False
    if failure == "timeout":
        return new_timeout == old_timeout
    return new_timeout >= old_timeout or batch.seconds.get(seed, old_timeout) <= new_timeout
