"""Listening to users' code as it runs, for the files that it reads and writes.

What is heard goes into a journal file at once, so it outlives a crash, and forks add to it too.
"""

import json
import os
import sys
import threading
from collections.abc import Callable, Iterable
from functools import wraps
from glob import has_magic
from pathlib import Path
from types import FrameType
from typing import Any

from detdfo.native.cache import cache_root
from detdfo.study.user_code.libraries import ABSENT
from detdfo.study.user_code.places import absolute, is_installed
from detdfo.study.user_code.uses import file_state, is_output, pattern_state

# Devices, and where libraries find their time zones, fonts and settings.
SYSTEM_FOLDERS = (
    "/dev",
    "/proc",
    "/sys",
    "/etc",
    "/lib",
    "/usr/lib",
    "/usr/share",
    "/var/db",
    "/Library",
    "/System",
    f"{sys.base_prefix}/share",
)
CACHES = ("~/.cache", "~/.config", "~/.local/share", "~/Library")  # a user may keep data here too
PROCESS_EVENTS = ("subprocess.Popen", "os.system", "os.posix_spawn", "os.spawn", "os.exec")


class Watcher:
    """Python cannot remove an audit hook, so this is for a process that is thrown away."""

    def __init__(self, journal: int, folders: Iterable[Path], ignored: Iterable[Path]) -> None:
        self._journal = journal
        self._own = _prefixes([Path.cwd(), *folders])
        self._ignored = _prefixes([cache_root(), *ignored])
        self._system = _prefixes(SYSTEM_FOLDERS)
        self._caches = _prefixes(map(os.path.expanduser, CACHES))
        self._study = Path.cwd()
        self._heard: set[tuple[object, ...]] = set()
        self._pattern: Path | None = None
        self._busy = threading.local()
        self._listeners: dict[str, Callable[..., None]] = {
            "open": self._opened,
            "import": lambda _, file, *__: self._read(file),  # only compiled modules name a file
            "ctypes.dlopen": self._read,
            "sqlite3.connect": self._connected,
            "glob.glob": self._globbed,
            "pathlib.Path.glob": lambda folder, pattern: self._globbed(folder / pattern),
            "os.listdir": self._listed,
            "os.scandir": self._listed,
            "os.mkdir": self._made_folder,
            "os.remove": self._wrote,
            "os.rename": lambda source, target, *_: self._moved(source, target),
            **dict.fromkeys(PROCESS_EVENTS, lambda *_: self._note("process")),
        }

    def start(self) -> None:
        sys.addaudithook(self._hear)
        for owner, names in ((os.path, "exists isfile isdir"), (Path, "exists is_file is_dir")):
            for name in names.split():  # these raise no event
                setattr(owner, name, self._noting_absence(getattr(owner, name)))

    def imported(self, module: str, folder: Path) -> None:
        self._note("import", module, str(folder), _caller_is_users())

    def stop(self) -> None:
        """Before a traceback is printed, which reads source files."""
        self._listeners = {}

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event in self._listeners:
            self._unheard(self._listeners[event], *arguments)

    def _unheard(self, listener: Callable[..., None], *arguments: Any) -> None:
        if not getattr(self._busy, "now", False):
            self._busy.now = True
            try:
                listener(*arguments)
            except (OSError, ValueError, TypeError):
                pass  # a path that the user's own call is about to refuse
            finally:
                self._busy.now = False

    def _noting_absence(self, test: Callable[..., bool]) -> Callable[..., bool]:
        @wraps(test)
        def tested(path: Any, **options: Any) -> bool:
            if not (found := test(path, **options)) and self._listeners:
                self._unheard(self._missed, path)
            return found

        return tested

    def _opened(self, name: Any, mode: str | None, flags: int) -> None:
        replaces = flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL)
        if not replaces and (mode or os.access(name, os.F_OK)):  # os.open may be given a dir_fd
            self._read(name)
        if replaces or flags & os.O_RDWR:
            self._wrote(name)

    def _connected(self, database: Any) -> None:
        name = os.fsdecode(database).removeprefix("file:").partition("?")[0]
        if name not in ("", ":memory:"):
            self._read(name)
            self._wrote(name)

    def _made_folder(self, name: Any, *_: Any) -> None:
        if not os.access(name, os.F_OK):
            self._wrote(name)

    def _moved(self, source: Any, target: Any) -> None:
        self._wrote(source)
        self._wrote(target)

    def _wrote(self, name: Any, *_: Any) -> None:
        if path := self._relevant(name):
            self._note("write", str(path))

    def _read(self, name: Any) -> None:
        if not (path := self._relevant(name)) or ("read", path) in self._heard:
            return
        if path.is_file():
            self._heard.add(("read", path))
            self._note("file", str(path), path.stat().st_ctime_ns, file_state(path))
        else:
            self._missed(path)

    def _missed(self, name: Any) -> None:
        """A file that is looked for in vain may change the run once it appears."""
        if (path := self._relevant(name)) and not path.exists() and not path.name.startswith("<"):
            in_study = str(path).startswith(self._own) and not _library_is_loading()
            if in_study or _caller_is_users():
                self._note("file", str(path), 0, ABSENT)

    def _globbed(self, pattern: Any, *_: Any) -> None:
        """With wildcards in its last part only, the pattern stands for the listing that follows."""
        path = absolute(os.fsdecode(pattern))
        if has_magic(path.name) and not has_magic(str(path.parent)) and "**" not in path.name:
            self._pattern = path

    def _listed(self, name: Any) -> None:
        folder = self._relevant("." if name is None else name)
        if not folder or _is_import_system():
            return
        pattern, self._pattern = self._pattern, None
        if not pattern or pattern.parent != folder:
            pattern = folder / "*"
        if ("list", pattern) not in self._heard and not self._is_left_by_tools(folder):
            self._heard.add(("list", pattern))
            self._note("pattern", str(pattern), 0, pattern_state(pattern))

    def _is_left_by_tools(self, folder: Path) -> bool:
        inner = folder.relative_to(self._study).parts if folder.is_relative_to(self._study) else ()
        return any(map(is_output, (folder, *folder.parents))) or any(p[0] == "." for p in inner)

    def _relevant(self, name: Any) -> Path | None:
        """The path, unless it belongs to the system, to a library or to a cache of code."""
        if name is None or isinstance(name, int):
            return None
        path = absolute(os.fsdecode(name))
        text = f"{path}{os.sep}"
        if is_installed(text) or "__pycache__" in path.parts or text.startswith(self._ignored):
            return None
        if text.startswith(self._own):
            return path
        if text.startswith(self._system):
            return None
        if text.startswith(self._caches) and not _caller_is_users():
            return None
        return None if _library_is_loading() else path

    def _note(self, *entry: object) -> None:
        if entry not in self._heard:
            self._heard.add(entry)
            os.write(self._journal, f"{json.dumps(entry)}\n".encode())


def _prefixes(folders: Iterable[str | Path]) -> tuple[str, ...]:
    return tuple(f"{absolute(folder)}{os.sep}" for folder in folders)


def _frames() -> Iterable[FrameType]:
    """The calls that led here, the latest first, without the watching."""
    frame: FrameType | None = sys._getframe()
    while frame:
        if not frame.f_globals.get("__name__", "").startswith(__package__):
            yield frame
        frame = frame.f_back


def _caller_is_users() -> bool:
    """Whether the latest call from outside the standard library came from the user's code."""
    for frame in _frames():
        if frame.f_globals.get("__name__", "").partition(".")[0] not in sys.stdlib_module_names:
            return not is_installed(frame.f_code.co_filename)
    return False


def _is_import_system() -> bool:
    return next(iter(_frames())).f_globals.get("__name__", "").startswith("importlib")


def _library_is_loading() -> bool:
    """Libraries read their settings and caches, such as lists of fonts, as they are imported."""
    for frame in _frames():
        if frame.f_code.co_name == "<module>":
            return is_installed(frame.f_code.co_filename)
        if frame.f_globals.get("__name__", "").startswith("importlib._bootstrap"):
            return False  # a user's module is being read
    return False
