"""The checkpoint: a CSV file that only grows, with a row for each finished evaluation.

Its first line is a comment that holds the format's version and the run's settings as JSON. Further
comments say which points were asked for, why an evaluation failed, and where the search restarted.
"""

import io
import json
import os
import re
import time
import weakref
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from detdfo.errors import CheckpointError, InputError
from detdfo.evaluation.black_box import Evaluation, EvaluationTable
from detdfo.evaluation.values import Array, with_sign

try:
    import fcntl
except ImportError:  # Windows
    fcntl = None  # type: ignore[assignment]

# Version 2 adds `maximize`. Only such a run is given it, so older releases can read the others.
VERSIONS = (1, 2)
MAGIC = b"# detdfo checkpoint "
BOM = b"\xef\xbb\xbf"
NAMES = re.compile(rb"(x\d+,)+f(,g\d+)*(,called)?\r?\n")
RESTART = "restart"  # a comment: the search began anew from the rows above
UNESCAPED = " :/\\()[]{}<>=+*'!?^"  # in a comment, which must stay one cell of one line
RESAVED = "If a spreadsheet saved it, restore the original, or name another file"
SYNC_PERIOD = 0.05  # seconds between writes to the disk itself, if evaluations are faster

RunSettings = dict[str, Any]

_open_files: weakref.WeakSet[io.FileIO] = weakref.WeakSet()


def _leave_locks_to_parent() -> None:
    """A forked child would keep a file locked after its parent was killed."""
    for file in list(_open_files):
        file.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_locks_to_parent)


def refusal(path: Path, reason: str) -> InputError:
    return InputError(f"the checkpoint {path} {reason}.")


def column_names(n: int, m: int, has_called: bool = False) -> list[str]:
    names = [*(f"x{j}" for j in range(n)), "f", *(f"g{c}" for c in range(m))]
    return [*names, "called"] if has_called else names


@dataclass
class Contents:
    """What a checkpoint holds, but for a torn last line."""

    path: Path
    settings: RunSettings | None = None  # None if the run was cut off before it wrote them
    names: list[str] = field(default_factory=list)
    rows: Array = field(default_factory=lambda: np.zeros((0, 0)))
    comments: list[tuple[int, str]] = field(default_factory=list)  # after so many rows
    size: int = 0  # in bytes

    @property
    def maximize(self) -> bool:
        return bool(self.settings and self.settings.get("maximize"))

    def table(self) -> EvaluationTable:
        """The rows, with f as it is minimised."""
        n, m = self.names.index("f"), sum(name.startswith("g") for name in self.names)
        if self.names != (names := column_names(n, m, "called" in self.names)):
            raise refusal(self.path, f"must have the columns {','.join(names):.80}. {RESAVED}")
        x, f, g, called = np.split(self.rows.reshape(-1, len(names)), [n, n + 1, n + 1 + m], axis=1)
        if not (is_finite := np.isfinite(x).all(axis=1)).all():
            row = is_finite.argmin() + 1
            reason = f"has an x that is not finite in its row {row}. Delete that row"
            raise refusal(self.path, reason)
        return EvaluationTable.of(x, with_sign(f[:, 0], self.maximize), g, called.all(axis=1))


def is_checkpoint(start: bytes) -> bool:
    """Whether a file that starts so is a checkpoint, perhaps cut off within its first line."""
    return MAGIC.startswith(start.removeprefix(BOM)[: len(MAGIC)])


def read_checkpoint(path: Path) -> Contents:
    """Read a checkpoint without locking it, so also while its run goes on."""
    try:
        with io.FileIO(path) as file:
            return _read(path, file)
    except OSError as error:
        raise refusal(path, f"cannot be opened: {error.strerror}") from None


class Checkpoint:
    """An open, locked checkpoint. An old file is left as it is until a line is added to it."""

    def __init__(self, path: object) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"checkpoint must be the path of a file, not {path!r:.60}.")
        self.path = Path(path).expanduser()
        try:
            self._file = io.FileIO(self.path, "a+")
        except OSError as error:
            raise self.refusal(f"cannot be opened: {error.strerror}") from None
        _open_files.add(self._file)
        try:
            self._lock()
            self.contents = _read(self.path, self._file)
        except BaseException:
            self._file.close()
            raise
        comments, rows = self.contents.comments, len(self.contents.rows)
        self.last_comment = comments[-1][1] if comments and comments[-1][0] == rows else ""
        self.restarted_at = max((row for row, text in comments if text == RESTART), default=0)
        self._has_written = False
        self._unwritten = ""  # it goes before the next line
        self._synced_at = 0.0

    def refusal(self, reason: str) -> InputError:
        return refusal(self.path, reason)

    def begin(self, settings: RunSettings, names: list[str]) -> EvaluationTable:
        """Write the head of a new file, or check the columns of an old one. Return its rows."""
        contents = self.contents
        if contents.settings is None:
            contents.settings, contents.names = settings, names
            head = json.dumps({"version": 2 if contents.maximize else 1, **settings})
            self._write(f"{MAGIC.decode()}{head}\n{','.join(names)}\n")
            self.sync()
        elif contents.names != names:
            raise self.refusal(f"must have the columns {','.join(names):.80}. {RESAVED}")
        self._maximize, self._has_called = contents.maximize, "called" in names
        return contents.table()

    def append(self, x: Array, evaluation: Evaluation) -> None:
        values = [*x.tolist(), with_sign(evaluation.f, self._maximize), *evaluation.g]
        if self._has_called:
            values.append(int(evaluation.called))
        self._write(",".join(map(repr, values)) + "\n")
        self.last_comment = ""
        self.sync()

    def comment(self, text: str) -> None:
        self._write(f"# {quote(text, UNESCAPED, errors='replace')}\n")
        self.last_comment = text

    def restart(self) -> None:
        """Note that the search begins anew from all the rows so far."""
        self.restarted_at, self._unwritten = len(self.contents.rows), f"# {RESTART}\n"

    def sync(self, work_began: float = np.inf) -> None:
        """Rows survive the process once appended. This makes them survive the machine.

        It is skipped if both the last one and `work_began`, by `time.monotonic`, were just now.
        """
        if time.monotonic() - min(self._synced_at, work_began) > SYNC_PERIOD:
            try:
                os.fsync(self._file.fileno())
            except OSError as error:
                raise self._not_written(error) from error
            self._synced_at = time.monotonic()

    def close(self) -> None:
        with self._file, suppress(OSError, ValueError):
            os.fsync(self._file.fileno())

    def _lock(self) -> None:
        try:
            if fcntl:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise self.refusal("is in use by another run. End that, or name another file") from None
        except OSError:
            pass  # some network file systems have no locks

    def _write(self, text: str) -> None:
        data, self._unwritten = (self._unwritten + text).encode(), ""
        try:
            if not self._has_written and self.contents.size < os.fstat(self._file.fileno()).st_size:
                self._file.truncate(self.contents.size)  # a torn last line
            self._has_written = True
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise self._not_written(error) from error

    def _not_written(self, error: OSError) -> CheckpointError:
        message = (
            f"the checkpoint {self.path} cannot be written: {error.strerror}. Make room and "
            "repeat the call, which resumes from the rows written so far"
        )
        return CheckpointError(error.errno, message)


def _read(path: Path, file: io.FileIO) -> Contents:
    size = os.fstat(file.fileno()).st_size
    file.seek(0)
    if not is_checkpoint(start := file.read(min(size, len(BOM + MAGIC))) or b""):
        raise refusal(path, "is not a checkpoint of detdfo. Name another file")
    text = start + file.readall() if size else b""
    lines = io.BytesIO(text)
    head, names = lines.readline(), lines.readline()
    whole = text.rfind(b"\n") + 1
    if b"\r" in text[whole:-1]:  # or all of those lines would pass for one torn line
        raise refusal(path, f"has lines that end in CR alone. {RESAVED}")
    if not names.endswith(b"\n"):
        return Contents(path)
    contents = Contents(path, _read_head(path, head), size=whole)
    if not NAMES.fullmatch(names):
        raise refusal(path, f"does not have its columns x0,…,f in line 2. {RESAVED}")
    contents.names = names.decode().strip().split(",")
    body, rows = text[lines.tell() : whole].splitlines(), list[bytes]()
    for line in body:
        if line.startswith(b"#"):
            contents.comments.append((len(rows), unquote(line[1:].strip())))
        elif line.strip():
            rows.append(line)
    if rows:
        with suppress(ValueError):
            contents.rows = np.loadtxt(rows, delimiter=",", ndmin=2)
        if contents.rows.shape[1] != len(contents.names):
            raise refusal(path, _damage(body, len(contents.names)))
    return contents


def _read_head(path: Path, line: bytes) -> RunSettings:
    try:
        settings = json.loads(line.removeprefix(BOM).removeprefix(MAGIC))
        version = settings.pop("version")
    except (AttributeError, KeyError, TypeError, ValueError):
        raise refusal(path, "has a damaged first line. Name another file") from None
    if version not in VERSIONS:
        newest = VERSIONS[-1]
        raise refusal(path, f"has format {version}, and this detdfo reads {newest}. Upgrade it")
    return settings


def _damage(body: list[bytes], columns: int) -> str:
    for number, line in enumerate(body, start=3):
        try:
            if line.strip() and not line.startswith(b"#"):
                np.array(line.split(b","), dtype=float).reshape(columns)
        except ValueError:
            return f"does not have {columns} numbers in line {number}. Mend or delete that line"
    return "is damaged. Name another file"
