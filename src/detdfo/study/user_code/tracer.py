"""Tracing the files that a user's code reads, writes and looks for while it runs.

Python's audit hook reports what Python itself opens. It cannot see a compiled library or another
program open a file, so a file also counts when it is *named* to one of those. Each event goes into
the trace log at once, so it outlives a crash, and the run's child processes add to the log too.
"""

import contextlib
import os
import re
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import wraps
from glob import has_magic
from itertools import pairwise
from pathlib import Path, PurePath
from types import FrameType
from typing import Any

from detdfo.study.user_code.dependencies import file_state, is_output, pattern_state
from detdfo.study.user_code.libraries import ABSENT
from detdfo.study.user_code.locations import Scope, absolute, is_installed

PathArgument = str | bytes | os.PathLike | int | None  # as the functions of `os` take it

_EXISTENCE_TESTS = {os.path: ("exists", "isfile", "isdir"), Path: ("exists", "is_file", "is_dir")}
# A library calls one of these on a path before it hands the path to compiled code.
_CONVERSIONS = {os: ("fspath", "fsencode"), os.path: ("expanduser",), PurePath: ("__fspath__",)}
_FOLDER_READERS = ("pyarrow", "polars", "duckdb")  # they take a folder of files for one table
_WORD = re.compile(r"""["']([^"']+)["']|([^\s"'=<>|;,]+)""")  # of a shell command
_OPERATOR = re.compile(r"[&()]")  # a file's name may hold one too
_CHANGES_OF_FOLDER = ("cd", "pushd")
_MOST_VERSIONS = 3  # of a file that are hashed, which is enough to see it change twice


class Tracer:
    """Python cannot remove an audit hook, so this is for a process that is thrown away."""

    def __init__(self, log: Path, scope: Scope) -> None:
        self._log, self._scope = log, scope
        self._descriptor = os.open(log, os.O_WRONLY | os.O_APPEND)
        self._seen: set[tuple[object, ...]] = set()
        # The mtimes at which each file was hashed, apart for reading it and for naming it.
        self._versions: dict[tuple[Path, bool], set[int]] = defaultdict(set)
        self._made: set[Path] = set()  # the folders and links that the runs have made
        self._pattern: Path | None = None  # of the glob that is about to list a folder
        self._thread = threading.local()
        self._handlers: dict[str, Callable[..., None]] = {
            "open": self._opened,
            "import": lambda _, file, *__: self._read(file),  # only compiled modules name a file
            "ctypes.dlopen": self._read,
            "sqlite3.connect": self._connected,
            "glob.glob": self._globbed,
            "pathlib.Path.glob": lambda folder, pattern: self._globbed(folder / pattern),
            "os.listdir": self._listed,
            "os.scandir": self._listed,
            "os.mkdir": lambda name, _, folder: self._created(name, folder),
            "os.link": lambda source, link, _, folder: self._linked(source, link, folder),
            "os.symlink": self._symlinked,
            "os.remove": self._removed,
            "os.rename": self._moved,
            "subprocess.Popen": lambda _, words, folder, __: self._started(words, folder),
            "os.system": lambda command: self._started([command]),
            "os.posix_spawn": lambda _, words, __: self._started(words),
            "os.exec": lambda _, words, __: self._started(words),
        }

    def start(self, options: Iterable[object]) -> None:
        """`options` are the values of the functions' options, which may be names of files."""
        for value in options:
            if isinstance(value, str):
                self._handle(self._named_in_study, value)
        startup = str(Path(__file__).with_name("child_startup"))
        search = os.environ.get("PYTHONPATH")
        os.environ["PYTHONPATH"] = os.pathsep.join([startup, search]) if search else startup
        os.environ["DETDFO_TRACE_LOG"] = str(self._log)
        sys.addaudithook(self._on_audit_event)
        # These functions raise no audit event, so they are replaced.
        for functions, wrap in ((_EXISTENCE_TESTS, self._test), (_CONVERSIONS, self._conversion)):
            for owner, names in functions.items():
                for name in names:
                    setattr(owner, name, wrap(getattr(owner, name)))
        os.path.getsize = self._measure(os.path.getsize)

    def imported(self, module: str, folder: Path) -> None:
        self._note("import", module, str(folder), _caller_is_users())

    def stop(self) -> None:
        """Call this before printing a traceback, which reads source files."""
        self._handlers = {}

    def _on_audit_event(self, event: str, arguments: tuple[object, ...]) -> None:
        if event in self._handlers:
            self._handle(self._handlers[event], *arguments)

    def _handle(self, handler: Callable[..., None], *arguments: object) -> None:
        """Call a handler, without tracing what the handler itself does."""
        if self._handlers and not getattr(self._thread, "is_handling", False):
            self._thread.is_handling = True
            try:
                with contextlib.suppress(OSError, ValueError, TypeError):  # the path is unusable
                    handler(*arguments)
            finally:
                self._thread.is_handling = False

    def _test(self, test: Callable[..., bool]) -> Callable[..., bool]:
        @wraps(test)
        def traced(path: PathArgument, **options: bool) -> bool:
            found = test(path, **options)
            if not found:
                self._handle(self._missed, path)
            elif _is_library(sys._getframe(1)):
                self._handle(self._named_in_study, path)
            return found

        return traced

    def _measure(self, measure: Callable[..., int]) -> Callable[..., int]:
        @wraps(measure)
        def traced(filename: PathArgument) -> int:
            self._handle(self._read, filename)
            return measure(filename)

        return traced

    def _conversion(self, convert: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(convert)
        def traced(path: PathArgument) -> Any:
            if _package(sys._getframe(1)) not in sys.stdlib_module_names:
                self._handle(self._named, path)
            return convert(path)

        return traced

    def _opened(self, name: PathArgument, mode: str | None, flags: int) -> None:
        if flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
            if (path := self._relevant(name)) and not path.is_dir():  # `tempfile` passes its folder
                self._note("write", str(path))
            return
        if mode or os.access(name, os.F_OK):  # type: ignore[arg-type]
            self._read(name)  # without a mode it is os.open, whose path may be from a dir_fd
        if flags & os.O_RDWR:
            self._may_write(name)

    def _connected(self, database: str | bytes) -> None:
        name = os.fsdecode(database).removeprefix("file:").partition("?")[0]
        if name not in ("", ":memory:"):
            self._read(name)
            self._may_write(name)

    def _created(self, name: str | bytes, dir_fd: int) -> None:
        """A folder or a link is about to be made."""
        if _is_from_descriptor(name, dir_fd) or os.path.lexists(name):
            return
        if path := self._relevant(name):
            self._made.add(path)
            self._note("made", str(path))
            self._note("made", str(path.resolve()))

    def _linked(self, source: PathArgument, link: str | bytes, dir_fd: int) -> None:
        """A file that is linked into a scratch folder is used under another name."""
        self._named(source)
        self._created(link, dir_fd)

    def _symlinked(self, source: str | bytes, link: str | bytes, dir_fd: int) -> None:
        self._linked(Path(os.fsdecode(link)).parent / os.fsdecode(source), link, dir_fd)

    def _removed(self, name: str | bytes, dir_fd: int) -> None:
        if not _is_from_descriptor(name, dir_fd):
            self._wrote(name)

    def _moved(self, source: PathArgument, target: PathArgument, *_: object) -> None:
        self._wrote(source)
        self._wrote(target)

    def _wrote(self, name: PathArgument) -> None:
        if path := self._relevant(name):
            self._note("write", str(path))

    def _may_write(self, name: PathArgument) -> None:
        if path := self._relevant(name):
            self._note("update", str(path))

    def _read(self, name: PathArgument) -> None:
        if not (path := self._relevant(name)):
            return
        if path.is_file():
            self._sighted(path, is_read=True)
        else:
            self._missed(path)

    def _sighted(self, path: Path, *, is_read: bool) -> None:
        """Note a file's content, at first and whenever it has been modified."""
        if not self._made.isdisjoint((path, *path.parents)):
            # A link that the runs made will not last, but the file that it leads to may.
            if not (target := self._relevant(path.resolve())):
                return
            path = target
        status, versions = path.stat(), self._versions[path, is_read]
        if status.st_mtime_ns not in versions and len(versions) < _MOST_VERSIONS:
            versions.add(status.st_mtime_ns)
            dates = status.st_ctime_ns, status.st_mtime_ns
            self._note("file", str(path), is_read, *dates, file_state(path))

    def _missed(self, name: PathArgument) -> None:
        """A file that is looked for in vain may change the run once it appears."""
        if (path := self._relevant(name)) and not path.exists() and not path.name.startswith("<"):
            in_study = self._scope.is_in_study(path) and not _library_is_loading()
            if in_study or _caller_is_users():
                self._note("file", str(path), True, 0, 0, ABSENT)

    def _started(self, words: Iterable[str | bytes], folder: str | bytes | None = None) -> None:
        """Another program may read any file on its command line, and is such a file itself."""
        self._note("process")
        for word in map(os.fsdecode, words):
            parts = _shell_words(_OPERATOR.sub(" ", word))
            names = dict.fromkeys([word, *_shell_words(word), *parts])
            for start in _folders_entered(Path(os.fsdecode(folder or "")), parts):
                for name in names:
                    self._named_in_study(start / name)

    def _named_in_study(self, name: PathArgument) -> None:
        if (path := self._relevant(name)) and self._scope.is_in_study(path):
            self._named(path)

    def _named(self, name: PathArgument) -> None:
        if not (path := self._relevant(name)):
            return
        if os.path.isfile(path):  # noqa: PTH113 (it does not raise for a name that is too long)
            if self._scope.is_in_study(path) or not os.access(path, os.X_OK):
                self._sighted(path, is_read=False)
        elif any(_package(frame) in _FOLDER_READERS for frame in _frames()) and path.is_dir():
            for folder, _, files in os.walk(path):
                self._listed(folder)
                for file in files:
                    self._named(Path(folder, file))

    def _globbed(self, pattern: str | bytes | Path, *_: object) -> None:
        """With wildcards in its last part only, the pattern stands for the listing that follows."""
        path = absolute(os.fsdecode(pattern))
        if has_magic(path.name) and not has_magic(str(path.parent)) and "**" not in path.name:
            self._pattern = path

    def _listed(self, name: PathArgument) -> None:
        folder = self._relevant("." if name is None else name)
        if not folder or _package(next(_frames())) == "importlib":
            return
        pattern, self._pattern = self._pattern, None
        if not pattern or pattern.parent != folder:
            pattern = folder / "*"
        is_left_by_tools = any(map(is_output, (folder, *folder.parents)))
        if ("listed", pattern) in self._seen or is_left_by_tools or self._scope.is_hidden(folder):
            return
        self._seen.add(("listed", pattern))
        self._note("pattern", str(pattern), 0, pattern_state(pattern))

    def _relevant(self, name: PathArgument) -> Path | None:
        """The path, unless it belongs to the system, to a library or to a cache of code."""
        if name is None or isinstance(name, int):
            return None
        path = absolute(os.fsdecode(name))
        if self._scope.is_ignored(path):
            return None
        if self._scope.is_in_study(path):
            return path
        if self._scope.is_users_cache(path) and not _caller_is_users():
            return None
        return None if _library_is_loading() else path

    def _note(self, *event: object) -> None:
        if event not in self._seen:
            self._seen.add(event)
            os.write(self._descriptor, f"{event!a}\n".encode())


def _shell_words(command: str) -> list[str]:
    return ["".join(groups) for groups in _WORD.findall(command)]


def _folders_entered(start: Path, words: list[str]) -> set[Path]:
    """The folders in which a shell command may work. Any `cd` may be undone by a subshell's end."""
    folders = {start}
    for command, target in pairwise(words):
        if command in _CHANGES_OF_FOLDER:
            folders |= {absolute(f / target) for f in folders if os.access(f / target, os.F_OK)}
    return folders


def _is_from_descriptor(name: str | bytes, dir_fd: int) -> bool:
    """Whether a path starts from an open folder, as in `shutil.rmtree`, and so tells nothing."""
    return dir_fd >= 0 and not Path(os.fsdecode(name)).is_absolute()


def _package(frame: FrameType) -> str:
    return frame.f_globals.get("__name__", "").partition(".")[0]


def _is_library(frame: FrameType) -> bool:
    return _package(frame) not in sys.stdlib_module_names and is_installed(frame.f_code.co_filename)


def _frames() -> Iterator[FrameType]:
    """The calls that led here, the latest first, without those of the tracing itself."""
    frame: FrameType | None = sys._getframe()
    while frame:
        if not frame.f_globals.get("__name__", "").startswith(__package__):
            yield frame
        frame = frame.f_back


def _caller_is_users() -> bool:
    """Whether the latest call from outside the standard library came from the user's code."""
    for frame in _frames():
        if _package(frame) not in sys.stdlib_module_names:
            return not is_installed(frame.f_code.co_filename)
    return False


def _library_is_loading() -> bool:
    """Libraries read their settings and caches, such as lists of fonts, as they are imported."""
    for frame in _frames():
        if frame.f_code.co_name == "<module>":
            return is_installed(frame.f_code.co_filename)
        if frame.f_globals.get("__name__", "").startswith("importlib._bootstrap"):
            return False  # a user's module is being read
    return False
