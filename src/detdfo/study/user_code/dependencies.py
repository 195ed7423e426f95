"""A run's dependencies: what it used besides its settings, and whether that has changed since."""

import ast
import contextlib
import hashlib
import os
import shutil
import sqlite3
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple

from detdfo.fingerprint import normal_form
from detdfo.study.files import digest
from detdfo.study.paths import STATE_FOLDER
from detdfo.study.user_code.libraries import ABSENT, version
from detdfo.study.user_code.locations import absolute, locate

OUTPUT_FOLDERS = ("results", "logs", "figures", "tables", "manuscript", "archive", "export")
SETTLED_NS = 2 * 10**9  # a file as young as this may change again with no change in its dates


class Dependency(NamedTuple):
    """A file, the names that match a pattern, a file of an importable module, or a library."""

    kind: Literal["file", "pattern", "module", "library"]
    name: str  # a path from the working folder; for a module, from its top-level name
    base: str = ""  # the folder that imports the module; for a path with "..", the working folder

    def __str__(self) -> str:
        return f"the list of {self.name}" if self.kind == "pattern" else self.name

    def paths(self) -> list[Path]:
        """Where it is now. One outside the working folder may have moved with that, or stayed."""
        if self.kind == "library":
            return []
        if self.kind == "module":
            top, _, inner = self.name.partition("/")
            return [p for found in locate(top, self.base) if (p := found / inner).exists()][:1]
        candidates = dict.fromkeys(absolute(Path(base, self.name)) for base in ("", self.base))
        is_pattern = self.kind == "pattern"
        return [path for path in candidates if (path.parent if is_pattern else path).exists()]


Dependencies = dict[Dependency, str]  # each with its state: a hash, a version or "absent"


def dependency_on(kind: Literal["file", "pattern"], path: str | Path) -> Dependency:
    name = os.path.relpath(path)
    return Dependency(kind, name, str(Path.cwd()) if Path(name).parts[:1] == ("..",) else "")


def state(dependency: Dependency) -> str:
    """What stands for its content now."""
    if dependency.kind == "library":
        return version(dependency.name)
    read = pattern_state if dependency.kind == "pattern" else file_state
    return " ".join(sorted({read(path) for path in dependency.paths()})) or ABSENT


def changes(
    dependencies: Dependencies, now: Callable[[Dependency], str] = state
) -> list[Dependency]:
    return [dependency for dependency, old in dependencies.items() if now(dependency) != old]


def combined(parts: Iterable[Dependencies]) -> Dependencies:
    """All the dependencies. One that was seen in two states gets a state that nothing matches."""
    dependencies: Dependencies = {}
    for part in parts:
        for dependency, old in part.items():
            if dependencies.setdefault(dependency, old) != old:
                dependencies[dependency] = "changed between runs"
    return dependencies


def portable(dependencies: Dependencies) -> Dependencies:
    """Those that are the user's own files, and so the same on any machine."""
    return {
        dependency: old
        for dependency, old in dependencies.items()
        if dependency.kind != "library" and (dependency.kind, old) != ("module", ABSENT)
    }


def to_json(dependencies: Dependencies) -> list[dict[str, str]]:
    rows = (
        dependency._asdict() | {"state": old} for dependency, old in sorted(dependencies.items())
    )
    return [{key: value for key, value in row.items() if value} for row in rows]


def from_json(rows: Iterable[Mapping]) -> Dependencies:
    return {Dependency(row["kind"], row["name"], row.get("base", "")): row["state"] for row in rows}


def file_state(path: Path) -> str:
    """A hash of a file. For Python code, it is blind to comments and layout."""
    try:
        if not path.is_file():
            return "not a file" if path.exists() else ABSENT
        if merged := _hash_with_log(path):
            return merged
        status = path.stat()
        if time.time_ns() - status.st_ctime_ns < SETTLED_NS:
            return _hash(path)
        return _cached_hash(path, status.st_ino, status.st_size, status.st_ctime_ns)
    except OSError:
        return "unreadable"


def pattern_state(pattern: Path) -> str:
    try:
        return digest(sorted(entry.name for entry in matches(pattern)))
    except OSError:
        return "unreadable" if pattern.parent.exists() else ABSENT


def matches(pattern: Path) -> list[Path]:
    """The entries like `data/*.csv`, but for those that tools and studies leave behind."""
    return [
        entry
        for entry in pattern.parent.iterdir()
        if is_match(entry, pattern) and not (is_output(entry) or (entry / STATE_FOLDER).is_dir())
    ]


def is_match(path: Path, pattern: Path) -> bool:
    is_hidden = path.name.startswith(".") or path.name == "__pycache__"
    return path.parent == pattern.parent and fnmatchcase(path.name, pattern.name) and not is_hidden


def is_output(path: Path) -> bool:
    """Whether it is one of the folders that a study writes."""
    return path.name in OUTPUT_FOLDERS and path.with_name(STATE_FOLDER).is_dir()


def pending_log(database: Path) -> Path | None:
    """The write-ahead log of an SQLite database, if changes wait there that the file lacks."""
    log = Path(f"{database.resolve() if database.is_symlink() else database}-wal")
    with contextlib.suppress(OSError):
        if log.stat().st_size:
            return log
    return None


def parse_quietly(content: bytes) -> ast.Module:
    with warnings.catch_warnings(action="ignore"):  # the run's log will have them
        return ast.parse(content)


def _hash(path: Path) -> str:
    if path.suffix == ".py":
        try:
            return digest(normal_form(parse_quietly(path.read_bytes())))
        except (SyntaxError, ValueError):
            pass  # a template, perhaps
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _hash_with_log(database: Path) -> str | None:
    """The hash that an SQLite database will have once its write-ahead log is merged into it.

    None if no change waits in such a log. A copy is merged, since looking must change nothing.
    """
    with contextlib.suppress(OSError, sqlite3.Error):
        if log := pending_log(database):
            with tempfile.TemporaryDirectory() as folder:
                copy = Path(folder, "database")
                shutil.copyfile(log, f"{copy}-wal")
                shutil.copyfile(database, copy)
                with contextlib.closing(sqlite3.connect(copy)) as connection:
                    connection.execute("pragma wal_checkpoint(truncate)")
                return _hash(copy)
    return None


@lru_cache(maxsize=100_000)
def _cached_hash(path: Path, *_identity: int) -> str:
    return _hash(path)
