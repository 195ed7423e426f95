"""What runs depend on through their imports: libraries, modules, and files that those may read."""

import ast
import contextlib
import os
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from detdfo.errors import InputError
from detdfo.study.user_code import libraries
from detdfo.study.user_code.dependencies import Dependencies, Dependency, dependency_on, file_state
from detdfo.study.user_code.libraries import ABSENT
from detdfo.study.user_code.locations import Scope, is_installed, locate
from detdfo.study.user_code.sources import imported_names, parse


class Import(NamedTuple):
    module: str
    folder: Path  # of the function that was running
    by_user: bool  # and not by a library


def all_imports(
    seen: Iterable[Import], files: Iterable[Path], functions: Iterable[Path]
) -> set[Import]:
    """A library that was loaded before the run is not looked for, so the source is read too."""
    imports = set(seen)
    folders = {file.parent for file in functions}
    for path, tree in _sources(files):
        with contextlib.suppress(IndexError):  # a relative import from above the root
            for base, name in imported_names(tree, path, Path()):
                if base == Path():
                    importers = [path.parent] if path.parent in folders else folders
                    imports |= {Import(name.partition(".")[0], f, True) for f in importers}
    return {one for one in imports if one.module}


def spelt_out_files(files: Iterable[Path], imports: set[Import], scope: Scope) -> set[Path]:
    """The files that compiled code may have read.

    A library that we do not know may open a file with no sign at all. If the user's code
    imports one, any of the study's files whose name is spelt out in that code counts too.
    """
    named: set[Path] = set()
    modules = {one.module for one in imports if one.by_user}
    providers = {p for m in modules - sys.stdlib_module_names for p in libraries.providers(m)}
    if "ctypes" in modules or providers - _our_libraries():
        for file, tree in _sources(files):
            for node in ast.walk(tree):
                if isinstance(node, ast.Constant) and isinstance(node.value, str | bytes):
                    named |= scope.files_called(os.fsdecode(node.value), file.parent)
    return named


def _sources(files: Iterable[Path]) -> Iterator[tuple[Path, ast.Module]]:
    for path in files:
        if path.suffix == ".py":
            with contextlib.suppress(InputError, OSError):
                yield path, parse(path)


def _from_search_path(imports: set[Import]) -> Iterator[tuple[Import, list[Path]]]:
    """The modules that are neither Python's nor beside a function, and where each is, if it is."""
    for one in sorted(imports):
        if one.module not in sys.stdlib_module_names:
            found = locate(one.module, str(one.folder))
            if not found or found[0].parent != one.folder:
                yield one, found


def by_module(files: dict[Path, str], imports: set[Import]) -> Dependencies:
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


def library_versions(imports: set[Import]) -> Dependencies:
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
