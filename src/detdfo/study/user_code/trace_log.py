"""From the events that a `Tracer` logged to what the runs depend on.

A *scratch file* is one that the runs themselves make or change. It is no dependency.
"""

import ast
import contextlib
import os
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import NamedTuple

from detdfo.errors import InputError
from detdfo.study.user_code import libraries
from detdfo.study.user_code.dependencies import (
    SETTLED_NS,
    Dependencies,
    Dependency,
    dependency_on,
    file_state,
    is_match,
    matches,
    pattern_state,
)
from detdfo.study.user_code.libraries import ABSENT
from detdfo.study.user_code.locations import Scope, is_installed, locate
from detdfo.study.user_code.sources import imported_names, parse


class _Read(NamedTuple):
    changed_at: int  # the file's ctime when it was read
    state: str


class _Import(NamedTuple):
    module: str
    folder: Path  # of the function that was running
    by_user: bool  # and not by a library


class TraceLog:
    def __init__(self, functions: Collection[Path], scope: Scope, folder: Path) -> None:
        descriptor, name = tempfile.mkstemp(dir=folder)
        os.close(descriptor)
        self.path, self._scope = Path(name), scope
        self._start = _next_tick(self.path) if functions else 0  # only a user's code is traced
        self._functions = {file.resolve() for file in functions}
        self._events: dict[str, list[tuple]] = {}  # by kind
        # Files that changed after they were read, by no write of Python's: now, and in an earlier
        # attempt at these runs. Once may be an edit by the user. Twice is a simulator's doing.
        self.modified_during_run: set[str] = set()
        self.modified_before: set[str] = set()

    def close(self) -> None:
        self.path.unlink(missing_ok=True)

    def dependencies(self) -> Dependencies:
        self._events = defaultdict(list)
        for line in dict.fromkeys(self.path.read_text().split("\n")[:-1]):
            kind, *details = ast.literal_eval(line)
            self._events[kind].append(tuple(details))
        written = {Path(name) for (name,) in self._events["write"]}
        reads = self._reads()
        files = {p: r[0].state for p, r in reads.items() if not self._is_scratch(p, r, written)}
        imports = self._imports(files)
        for path in self._named_files(files, imports) - reads.keys() - written:
            if self._is_older(path):
                files[path] = file_state(path)
        # The functions' own files are in the key, by the names of any links that lead to them.
        files = {path: state for path, state in files.items() if path not in self._functions}
        return _by_module(files, imports) | _libraries(imports) | self._listings(written)

    def _reads(self) -> dict[Path, list[_Read]]:
        """Each file that was read or looked for, with each state in which it was found."""
        reads = defaultdict(list)
        for name, changed_at, state in self._events["file"]:
            reads[Path(name)].append(_Read(changed_at, state))
        for name, changed_at in self._events["child read"]:
            path = Path(name)
            if path.parent.name == "__pycache__" and path.suffix == ".pyc":
                path = Path(source_from_cache(name))
                changed_at = path.stat().st_ctime_ns if path.exists() else 0
            is_foreign = self._scope.is_ignored(path) or self._scope.is_users_cache(path)
            if path not in reads and path.is_file() and not is_foreign:
                is_same = path.stat().st_ctime_ns == changed_at
                reads[path].append(_Read(changed_at, file_state(path) if is_same else "changed"))
        return reads

    def _is_scratch(self, path: Path, reads: list[_Read], written: set[Path]) -> bool:
        changed_at, state = reads[0]
        is_same, had_process = state == file_state(path), bool(self._events["process"])
        if state == ABSENT:
            return not is_same or len(reads) > 1 or bool(written & {path, *path.parents})
        if changed_at >= self._start:  # it was written after the job began
            return path in written or had_process or not self._is_older(path, changed_at + 1)
        if is_same or path in written:
            return not is_same
        self.modified_during_run.add(os.path.relpath(path))
        return had_process and os.path.relpath(path) in self.modified_before

    def _listings(self, written: set[Path]) -> Dependencies:
        """The patterns that were listed, but for those that match scratch files."""
        made = [path for path in written if not self._is_older(path)]
        listings: Dependencies = {}
        for name, _, state in self._events["pattern"]:
            pattern = Path(name)
            is_scratch = any(is_match(path, pattern) or path in pattern.parents for path in made)
            if self._events["process"] and not is_scratch:  # another program may have made some
                found = matches(pattern) if pattern.parent.is_dir() else []
                is_scratch = state != pattern_state(pattern) or not all(map(self._is_older, found))
            if not is_scratch:
                listings.setdefault(dependency_on("pattern", pattern), state)
        return listings

    def _imports(self, files: Iterable[Path]) -> set[_Import]:
        """A library that was loaded before the run is not looked for, so the source is read too."""
        imports = {_Import(m, Path(f), by_user) for m, f, by_user in self._events["import"]}
        folders = {file.parent for file in self._functions}
        for path, tree in _sources(files):
            with contextlib.suppress(IndexError):  # a relative import from above the root
                for base, name in imported_names(tree, path, Path()):
                    if base == Path():
                        importers = [path.parent] if path.parent in folders else folders
                        imports |= {_Import(name.partition(".")[0], f, True) for f in importers}
        return {one for one in imports if one.module}

    def _named_files(self, files: Iterable[Path], imports: set[_Import]) -> set[Path]:
        """The files that compiled code or another program may have read.

        A library that we do not know may open a file with no sign at all. If the user's code
        imports one, any of the study's files whose name is spelt out in that code counts too.
        """
        named = {Path(name) for (name,) in self._events["named"]}
        modules = {one.module for one in imports if one.by_user}
        providers = {p for m in modules - sys.stdlib_module_names for p in libraries.providers(m)}
        if "ctypes" in modules or providers - _our_libraries():
            for file, tree in _sources(files):
                for node in ast.walk(tree):
                    if isinstance(node, ast.Constant) and isinstance(node.value, str | bytes):
                        named |= self._scope.files_called(os.fsdecode(node.value), file.parent)
        return named

    def _is_older(self, path: Path, moment: int | None = None) -> bool:
        """Whether a file was last changed before a moment, which by default is the job's start."""
        try:
            return path.stat().st_ctime_ns < (moment or self._start)
        except OSError:
            return False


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


def _sources(files: Iterable[Path]) -> Iterator[tuple[Path, ast.Module]]:
    for path in files:
        if path.suffix == ".py":
            with contextlib.suppress(InputError, OSError):
                yield path, parse(path)


def _from_search_path(imports: set[_Import]) -> Iterator[tuple[_Import, list[Path]]]:
    """The modules that are neither Python's nor beside a function, and where each is, if it is."""
    for one in sorted(imports):
        if one.module not in sys.stdlib_module_names:
            found = locate(one.module, str(one.folder))
            if not found or found[0].parent != one.folder:
                yield one, found


def _by_module(files: dict[Path, str], imports: set[_Import]) -> Dependencies:
    """Files of a module from the search path go by its name, so that another copy is noticed."""
    dependencies: Dependencies = {}
    homes: dict[Path, Dependency] = {}
    for one, found in _from_search_path(imports):
        module = Dependency("module", one.module, os.path.relpath(one.folder))
        if not found:
            if one.by_user:
                dependencies[module] = ABSENT  # it may be optional, and be installed later
        elif not is_installed(found[0]):
            homes |= dict.fromkeys(found, module)
        elif not libraries.providers(one.module):  # copied in by hand, so it has no version
            homes |= dict.fromkeys(found, module)
            code = (file for home in found for file in (home, *home.rglob("*.py")))
            files = files | {file: file_state(file) for file in code if file.is_file()}
    for path, state in files.items():
        if home := next((p for p in (path, *path.parents) if p in homes), None):
            inner = Path(homes[home].name, path.relative_to(home)).as_posix()
            dependencies[homes[home]._replace(name=inner)] = state
        else:
            dependencies[dependency_on("file", path)] = state
    return dependencies


def _libraries(imports: set[_Import]) -> Dependencies:
    """The installed libraries that were imported, and those that they require, by version."""
    names: set[str] = set()
    for one, found in _from_search_path(imports):
        providers = set(libraries.providers(one.module)) if found else set()
        names |= providers if one.by_user else providers - _our_libraries()
    versioned = {name for name in names - {"detdfo"} if not libraries.is_editable(name)}
    names = libraries.with_requirements(versioned) | (names & {"detdfo"})
    return {Dependency("library", name): libraries.version(name) for name in names}


@cache
def _our_libraries() -> set[str]:
    """A worker may have loaded any of these already, so whether a run does so means nothing."""
    return libraries.with_requirements(["detdfo"])
