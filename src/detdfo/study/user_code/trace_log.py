"""From the events that a `Tracer` logged to what the runs depend on.

A *scratch file* is one that the runs themselves make or change. It is no dependency.
Python's own writes are in the log. Those of another program or of compiled code are not, and look
like an edit by the user. A file that may be an input is therefore either kept as a dependency until
it changes again, or reported as a guess.
"""

import ast
import contextlib
import itertools
import os
import tempfile
import time
from collections import defaultdict
from collections.abc import Collection
from enum import Enum, auto
from importlib.util import source_from_cache
from pathlib import Path
from typing import NamedTuple

from detdfo.study.user_code.dependencies import (
    SETTLED_NS,
    Dependencies,
    dependency_on,
    file_state,
    is_match,
    is_output,
    matches,
    pattern_state,
)
from detdfo.study.user_code.imports import (
    Import,
    all_imports,
    by_module,
    library_versions,
    spelt_out_files,
)
from detdfo.study.user_code.libraries import ABSENT
from detdfo.study.user_code.locations import Scope

MOST_LISTED = 10_000  # files that a job notes as it starts, since a study's folder may be huge
CHANGED = "changed during the runs"  # a state that no file matches


class _Sighting(NamedTuple):
    """A file as the runs found it."""

    is_read: bool  # by Python, and not only named to other code
    ctime: int  # which chmod or a new hard link also moves
    mtime: int
    state: str  # empty if a child process saw it, since that computes no hash


class _Role(Enum):
    INPUT = auto()
    SCRATCH = auto()
    GUESSED_SCRATCH = auto()  # it may be an input that the user edited


class TraceLog:
    def __init__(self, functions: Collection[Path], scope: Scope, folder: Path) -> None:
        descriptor, name = tempfile.mkstemp(dir=folder)
        os.close(descriptor)
        self.path, self._scope = Path(name), scope
        self._start = _next_tick(self.path) if functions else 0  # only a user's code is traced
        self._functions = {file.resolve() for file in functions}
        self._at_start = _list_study(scope) if functions else {}
        self._events: dict[str, list[tuple]] = {}  # by kind
        self._paths: dict[str, set[Path]] = {}  # by kind, of the events that may change a file
        # Files that changed during the job, by no write of Python's: now, and in an earlier
        # attempt at these runs. Once may be an edit by the user. Twice is a simulator's doing.
        self.modified_during_run: set[str] = set()
        self.modified_before: set[str] = set()
        self.edited_inputs: set[str] = set()  # whose runs must be repeated
        self.guessed_scratch: set[str] = set()

    def close(self) -> None:
        self.path.unlink(missing_ok=True)

    def dependencies(self) -> Dependencies:
        self._events = defaultdict(list)
        for line in dict.fromkeys(self.path.read_text().split("\n")[:-1]):
            kind, *details = ast.literal_eval(line)
            self._events[kind].append(tuple(details))
        self._paths = {
            kind: {Path(name) for (name,) in self._events[kind]}
            for kind in ("write", "update", "made")
        }
        self.edited_inputs, self.guessed_scratch = set(), set()
        sightings = self._sightings()
        files = self._inputs(sightings)
        seen = (
            Import(name, Path(folder), by_user) for name, folder, by_user in self._events["import"]
        )
        imports = all_imports(seen, files, self._functions)
        for path in spelt_out_files(files, imports, self._scope) - sightings.keys():
            if self._is_written(path):
                continue
            if not self._was_modified(path, *_dates(path)):
                files[path] = file_state(path)
            elif not self._is_new(path):
                self.guessed_scratch.add(os.path.relpath(path))
        # The functions' own files are in the key, by the names of any links that lead to them.
        files = {path: state for path, state in files.items() if path not in self._functions}
        return by_module(files, imports) | library_versions(imports) | self._listings()

    def _sightings(self) -> dict[Path, list[_Sighting]]:
        """Each file that was read, named or looked for, with its sightings in their order."""
        sightings = defaultdict(list)
        for name, *details in self._events["file"]:
            path, sighting = Path(name), _Sighting(*details)
            if not sighting.state:
                if path.parent.name == "__pycache__" and path.suffix == ".pyc":
                    path = Path(source_from_cache(name))
                    sighting = _Sighting(True, *_dates(path), "")
                is_foreign = self._scope.is_ignored(path) or self._scope.is_users_cache(path)
                if is_foreign or not path.is_file():
                    continue
            sightings[path].append(sighting)
        return sightings

    def _inputs(self, sightings: dict[Path, list[_Sighting]]) -> dict[Path, str]:
        """The state of each file that is no scratch file."""
        inputs = {}
        for path, seen in sightings.items():
            name, states = os.path.relpath(path), _successive_states(path, seen)
            # A library may convert a path, and so name the file, just before Python opens it.
            is_read = any(one.is_read and one.mtime == seen[0].mtime for one in seen)
            first = seen[0]._replace(is_read=is_read)
            role = self._role(path, first, states)
            if role is _Role.INPUT and self._is_programs_answer(first, seen):
                role = _Role.GUESSED_SCRATCH
            if role is _Role.GUESSED_SCRATCH:
                self.guessed_scratch.add(name)
            elif role is _Role.INPUT and len(states) == 1:
                inputs[path] = states[0]
            elif role is _Role.INPUT:  # the runs may be a mix, which no undoing makes valid
                inputs[path] = CHANGED
                self.edited_inputs.add(name)
            if role is not _Role.SCRATCH and self._count_changes(path, first, states):
                self.modified_during_run.add(name)
        return inputs

    def _role(self, path: Path, first: _Sighting, states: list[str]) -> _Role:
        if first.state == ABSENT:
            return self._role_of_missing(path, states)
        has_changed = self._count_changes(path, first, states) > 0
        if not has_changed and first.ctime < self._start:
            return _Role.INPUT
        if self._is_written(path):
            return _Role.SCRATCH
        if first.ctime >= self._start and not self._existed(path):
            return self._role_of_newcomer(path, first, states)
        if not has_changed:
            return _Role.INPUT
        return self._role_of_changed(path, first, states)

    def _is_programs_answer(self, first: _Sighting, seen: list[_Sighting]) -> bool:
        """Whether a file was named to a program, was rewritten, and only then read by Python."""
        is_read_later = not first.is_read and any(one.is_read for one in seen)
        return is_read_later and bool(self._events["process"])

    def _role_of_missing(self, path: Path, states: list[str]) -> _Role:
        """The role of a file that was not there when the runs first looked for it."""
        if self._is_written(path) or path in self._paths["update"]:
            return _Role.SCRATCH
        if states == [ABSENT]:
            return _Role.INPUT
        return _Role.GUESSED_SCRATCH if self._existed(path) else _Role.SCRATCH

    def _role_of_newcomer(self, path: Path, first: _Sighting, states: list[str]) -> _Role:
        """The role of a file that is not known to have been there when the job began."""
        if states[-1] == ABSENT:
            return _Role.SCRATCH
        if len(states) == 1 and not self._may_be_written_unseen(path, first):
            return _Role.INPUT
        if self._is_new(path):
            return _Role.SCRATCH
        return _Role.GUESSED_SCRATCH if self._count_changes(path, first, states) else _Role.INPUT

    def _role_of_changed(self, path: Path, first: _Sighting, states: list[str]) -> _Role:
        """The role of a file that was there before the job, and that Python did not write."""
        is_written_again = os.path.relpath(path) in self.modified_before
        if is_written_again and self._may_be_written_unseen(path, first):
            return _Role.GUESSED_SCRATCH
        if path in self._paths["update"] and len(states) > 1:
            return _Role.GUESSED_SCRATCH
        if first.is_read and not self._was_modified(path, first.ctime, first.mtime):
            return _Role.INPUT  # the runs used what it held before the job
        if self._count_changes(path, first, states) > 1:
            return _Role.GUESSED_SCRATCH
        return _Role.INPUT

    def _count_changes(self, path: Path, first: _Sighting, states: list[str]) -> int:
        """How often a file is known to have been modified since the job began."""
        if self._was_modified(path, first.ctime, first.mtime):
            return len(states)
        return len(states) - 1

    def _was_modified(self, path: Path, ctime: int, mtime: int) -> bool:
        """Whether a file with these dates has been written to since the job began."""
        if ctime < self._start:  # an mtime alone may lie in the future
            return False
        if self._existed(path):  # `mv` and `cp -p` give a file another mtime, but an old one
            return mtime != self._at_start[path.parent][path.name]
        return mtime >= self._start or self._is_new(path)

    def _may_be_written_unseen(self, path: Path, first: _Sighting) -> bool:
        return bool(self._events["process"]) or not first.is_read or path in self._paths["update"]

    def _is_written(self, path: Path) -> bool:
        """Whether Python wrote the file, or made a folder that holds it."""
        is_made = not self._paths["made"].isdisjoint((path, *path.parents))
        return is_made or path in self._paths["write"]

    def _existed(self, path: Path) -> bool:
        """Whether the file is known to have been there when the job began."""
        return path.name in self._at_start.get(path.parent, ())

    def _is_new(self, path: Path) -> bool:
        """Whether the file is known not to have been there. Outside the study, neither is known."""
        for part in (path, *path.parents):
            if part.parent in self._at_start:
                return not self._existed(part)
        return False

    def _listings(self) -> Dependencies:
        """The patterns that were listed, but for those that match scratch files."""
        touched = itertools.chain(*self._paths.values())
        made = [path for path in touched if not path.exists() or _dates(path)[0] >= self._start]
        listings: Dependencies = {}
        for name, _, state in self._events["pattern"]:
            pattern = Path(name)
            is_scratch = any(is_match(path, pattern) or path in pattern.parents for path in made)
            if self._events["process"] and not is_scratch:  # another program may have made some
                found = matches(pattern) if pattern.parent.is_dir() else []
                unknown = (path for path in found if not self._existed(path))
                has_new = any(self._was_modified(path, *_dates(path)) for path in unknown)
                is_scratch = has_new or state != pattern_state(pattern)
            if not is_scratch:
                listings.setdefault(dependency_on("pattern", pattern), state)
        return listings


def _dates(path: Path) -> tuple[int, int]:
    """A file's ctime and mtime, or zeros if it is gone."""
    try:
        status = path.stat()
    except OSError:
        return 0, 0
    return status.st_ctime_ns, status.st_mtime_ns


def _successive_states(path: Path, sightings: list[_Sighting]) -> list[str]:
    """The states that a file went through, from its first sighting until now."""
    sightings = [*sightings, _Sighting(False, *_dates(path), file_state(path))]
    by_date = {one.mtime: one.state for one in sightings if one.state}
    states = (one.state or by_date.get(one.mtime, f"as of {one.mtime}") for one in sightings)
    return [state for state, _ in itertools.groupby(states)]


def _list_study(scope: Scope) -> dict[Path, dict[str, int]]:
    """The mtime of each name in the study's folders, from the top down.

    A file's own dates cannot tell whether a simulator has made it or an editor has saved it anew.
    """
    listed: dict[Path, dict[str, int]] = {}
    folders, count = [*scope.roots], 0
    for folder in folders:  # grows
        is_foreign = scope.is_ignored(folder) or scope.is_hidden(folder) or is_output(folder)
        if is_foreign or folder in listed:
            continue
        with contextlib.suppress(OSError), os.scandir(folder) as listing:
            entries = list(itertools.islice(listing, MOST_LISTED - count))
            count += len(entries)
            if count == MOST_LISTED:
                break
            listed[folder] = {entry.name: _dates(Path(entry))[1] for entry in entries}
            folders += [Path(entry) for entry in entries if entry.is_dir(follow_symlinks=False)]
    return listed


def _next_tick(own_file: Path) -> int:
    """Wait until the clock that dates files has moved on, and return its time.

    That clock is coarse. Without the wait, a file that the user saved just before the job would
    have the date of the job's start, and could be taken for a scratch file.
    """
    first, deadline = own_file.stat().st_ctime_ns, time.monotonic_ns() + SETTLED_NS
    while (now := own_file.stat().st_ctime_ns) == first and time.monotonic_ns() < deadline:
        time.sleep(0.001)
        own_file.touch()
    return now
