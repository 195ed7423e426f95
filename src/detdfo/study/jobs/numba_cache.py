"""Where Numba keeps what it compiles of users' code, for as long as a worker lives.

Numba would keep it beside the source, and would then miss edits to any file but the function's.
"""

import shutil
from pathlib import Path

from detdfo.study.files import digest
from detdfo.study.jobs.scratch import scratch
from detdfo.study.planning.cases import Case
from detdfo.study.user_code.dependencies import Dependencies, changes

_compiled_from: dict[Path, Dependencies] = {}


def folder_for(case: Case) -> Path:
    """The case's folder, emptied if anything has changed from which its code was compiled."""
    folder = scratch() / digest([spec.settings for spec in case.specs if spec.sources])
    if folder not in _compiled_from or changes(_compiled_from[folder]):
        shutil.rmtree(folder, ignore_errors=True)
        _compiled_from[folder] = {}
    return folder


def note_sources(folder: Path, dependencies: Dependencies) -> None:
    _compiled_from[folder] |= dependencies
