"""Where files and modules are, and whether they are the user's, a library's or the system's."""

import json
import os
import site
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from detdfo.fingerprint import PACKAGE

# In a replication package, this folder beside a function holds the modules from elsewhere.
PACKED = "packed-modules"
# Devices, and where libraries find their time zones, fonts and settings.
SYSTEM_FOLDERS = (
    *("/dev", "/proc", "/sys", "/etc", "/lib", "/usr/lib", "/usr/share", "/var/db"),
    *("/Library", "/System", f"{sys.base_prefix}/share"),
)
CACHES = ("~/.cache", "~/.config", "~/.local/share", "~/Library")  # a user may keep data here too


class Scope:
    """Which files can be a run's dependencies. The study is the working folder and `folders`."""

    def __init__(self, folders: Iterable[Path], ignored: Iterable[Path]) -> None:
        self._working_folder = Path.cwd()
        self.roots = [self._working_folder, *folders]
        self._study = _prefixes(self.roots)
        self._ignored, self._system = _prefixes(ignored), _prefixes(SYSTEM_FOLDERS)
        self._caches = _prefixes(map(os.path.expanduser, CACHES))

    def is_in_study(self, path: Path) -> bool:
        return f"{path}{os.sep}".startswith(self._study)

    def is_ignored(self, path: Path) -> bool:
        """Whether it belongs to the system, to an installed library or to a cache of code."""
        text = f"{path}{os.sep}"
        if is_installed(text) or "__pycache__" in path.parts or text.startswith(self._ignored):
            return True
        return text.startswith(self._system) and not self.is_in_study(path)

    def is_users_cache(self, path: Path) -> bool:
        return f"{path}{os.sep}".startswith(self._caches) and not self.is_in_study(path)

    def is_hidden(self, path: Path) -> bool:
        """Whether it is in a folder such as the study's .git or .snakemake."""
        if not path.is_relative_to(self._working_folder):
            return False
        return any(part.startswith(".") for part in path.relative_to(self._working_folder).parts)

    def files_called(self, name: str, beside: Path) -> set[Path]:
        """The study's files that a name may mean: in the working folder, or in another."""
        paths = (absolute(folder / name) for folder in (self._working_folder, beside))
        return {p for p in filter(os.path.isfile, paths) if self.is_in_study(p)}


def absolute(path: str | Path) -> Path:
    """Unlike `Path.resolve`, this keeps links, which may point elsewhere after a move."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def is_installed(path: str | Path) -> bool:
    """Whether a file belongs to Python, to detdfo or to a library that pip copied into place."""
    return str(path).startswith(_installed_folders())


def own_path(folder: Path) -> list[str]:
    """Where a function in `folder` looks for modules first."""
    return [str(folder), str(folder / PACKED)]


def locate(module: str, folder: str) -> list[Path]:
    """Where a function in `folder` would find a top-level module: its file, or its folders."""
    PathFinder.invalidate_caches()
    search = own_path(Path(folder).resolve())
    search += _search_path(os.environ.get("PYTHONPATH"), Path.cwd())
    for finder in sys.meta_path:  # an editable install may have added one
        spec = finder.find_spec(module, search if finder is PathFinder else None)
        if spec:
            return locations(spec)
    return []


def locations(spec: ModuleSpec | None) -> list[Path]:
    """A package's folders, or a module's file."""
    if folders := getattr(spec, "submodule_search_locations", None):
        return [absolute(folder) for folder in folders]
    return [absolute(spec.origin)] if spec and spec.origin and spec.has_location else []


def _prefixes(folders: Iterable[str | Path]) -> tuple[str, ...]:
    return tuple(f"{absolute(folder)}{os.sep}" for folder in folders)


@cache
def _search_path(*_cache_key: object) -> list[str]:
    """A worker's `sys.path`. Snakemake's own has more in it."""
    code = "import json, sys; print(json.dumps(sys.path))"
    return json.loads(subprocess.check_output([sys.executable, "-P", "-c", code]).splitlines()[-1])


@cache
def _installed_folders() -> tuple[str, ...]:
    folders = [*site.getsitepackages(), site.getusersitepackages(), str(PACKAGE)]
    folders += [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    return tuple({form(f) + os.sep for f in folders for form in (str, os.path.realpath)})
