"""Where a user's files and modules are, in terms that survive moving the study's folder."""

import json
import os
import site
import subprocess
import sys
import sysconfig
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from detdfo.fingerprint import PACKAGE

PACKED = "packed-modules"  # beside a function: those from elsewhere, in a replication package


def absolute(path: str | Path) -> Path:
    """Unlike `Path.resolve`, this keeps links, which may point elsewhere after a move."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def place(path: str | Path) -> str:
    """A path as seen from the working folder."""
    return os.path.relpath(path)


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


def locations(spec: Any) -> list[Path]:
    if folders := getattr(spec, "submodule_search_locations", None):
        return [absolute(folder) for folder in folders]
    return [absolute(spec.origin)] if getattr(spec, "has_location", False) else []


@cache
def _search_path(*_settings: object) -> list[str]:
    """A worker's `sys.path`. Snakemake's own has more in it."""
    code = "import json, sys; print(json.dumps(sys.path))"
    return json.loads(subprocess.check_output([sys.executable, "-P", "-c", code]).splitlines()[-1])


@cache
def _installed_folders() -> tuple[str, ...]:
    folders = [*site.getsitepackages(), site.getusersitepackages(), str(PACKAGE)]
    folders += [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    return tuple({form(f) + os.sep for f in folders for form in (str, os.path.realpath)})
