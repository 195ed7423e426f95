"""From all that a `Watcher` heard to what the runs depend on. Their scratch files are left out."""

import contextlib
import json
import os
import sys
import tempfile
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path

from detdfo.errors import InputError
from detdfo.study.user_code import libraries
from detdfo.study.user_code.libraries import ABSENT
from detdfo.study.user_code.places import is_installed, locate, place
from detdfo.study.user_code.sources import imported_names, parse
from detdfo.study.user_code.uses import (
    Use,
    Uses,
    file_state,
    is_match,
    matches,
    pattern_state,
    state,
    use_of,
)


class Journal:
    """`restless` files changed under an earlier attempt at these runs, by no write of Python's."""

    def __init__(self, functions: Collection[Path], restless: Collection[str] = ()) -> None:
        self._file = tempfile.TemporaryFile("a+b")  # noqa: SIM115 (closed by `close`)
        self.descriptor = self._file.fileno()
        self._start = os.fstat(self.descriptor).st_ctime_ns  # by the clock that dates files
        self._functions, self._restless_before = {file.resolve() for file in functions}, restless
        self._folders = {file.parent for file in self._functions}
        self.restless: set[str] = set()

    def close(self) -> None:
        self._file.close()

    def uses(self) -> Uses:
        content = os.pread(self.descriptor, os.fstat(self.descriptor).st_size, 0)
        entries = [json.loads(line) for line in content.split(b"\n")[:-1]]
        inputs = dict(self._inputs(entries))
        imports = {
            (name, Path(folder), by_user)
            for _, name, folder, by_user in (entry for entry in entries if entry[0] == "import")
        }
        imports |= {
            (name, folder, True)
            for _, path in inputs
            for name in _import_statements(path)
            for folder in ([path.parent] if path.parent in self._folders else self._folders)
        }
        # The functions' files are in the key, by the names of any links that lead to them.
        return _named({k: v for k, v in inputs.items() if k[1] not in self._functions}, imports)

    def _inputs(self, entries: list[list]) -> Iterator[tuple[tuple[str, Path], str]]:
        """The files and folders that were there to be read, each with the state in which it was."""
        written = {Path(entry[1]) for entry in entries if entry[0] == "write"}
        had_process = ["process"] in entries
        reads: dict[tuple[str, Path], list[tuple[int, str]]] = {}
        for kind, name, changed, then in (e for e in entries if e[0] in ("file", "pattern")):
            reads.setdefault((kind, Path(name)), []).append((changed, then))
        made = [path for path in written if not _is_older(path, self._start)]

        for (kind, path), seen in reads.items():
            changed, then = seen[0]
            same = then == (pattern_state if kind == "pattern" else file_state)(path)
            if kind == "pattern":
                is_scratch = self._lists_scratch(path, made, had_process, same)
            elif then == ABSENT:
                is_scratch = not same or len(seen) > 1 or bool(written & {path, *path.parents})
            elif changed >= self._start:  # written since the job began
                is_scratch = path in written or had_process or not _is_older(path, changed + 1)
            elif same or path in written:
                is_scratch = not same
            else:  # Either the user edited it meanwhile, or a simulator does so every time.
                self.restless.add(place(path))
                is_scratch = had_process and place(path) in self._restless_before
            if not is_scratch:
                yield (kind, path), then

    def _lists_scratch(
        self, pattern: Path, made: list[Path], had_process: bool, same: bool
    ) -> bool:
        if any(is_match(path, pattern) or path in pattern.parents for path in made):
            return True
        if not had_process:
            return False
        found = matches(pattern) if pattern.parent.is_dir() else []
        return not same or not all(_is_older(path, self._start) for path in found)


def _is_older(path: Path, moment: int) -> bool:
    try:
        return path.stat().st_ctime_ns < moment
    except OSError:
        return False


def _import_statements(path: Path) -> set[str]:
    """A library that was loaded before the run is not looked for, so only the source tells."""
    if path.suffix == ".py":
        with contextlib.suppress(InputError, OSError, IndexError):
            names = imported_names(parse(path), path, Path())
            return {name.partition(".")[0] for folder, name in names if folder == Path()}
    return set()


def _named(inputs: dict[tuple[str, Path], str], imports: set[tuple[str, Path, bool]]) -> Uses:
    """Files of a module from the search path go by its name, so that another copy is noticed."""
    uses: Uses = {}
    homes: dict[Path, Use] = {}
    wanted: set[str] = set()
    for name, folder, by_user in sorted(imports):
        if not name or name in sys.stdlib_module_names:
            continue
        module, found = Use("module", name, place(folder)), locate(name, str(folder))
        if not found and by_user:
            uses[module] = ABSENT  # it may be optional, and be installed later
        if not found or found[0].parent == folder:
            continue
        providers = set(libraries.providers(name))
        wanted |= providers if by_user else providers - _our_libraries()
        if not is_installed(found[0]):
            homes |= dict.fromkeys(found, module)
        elif not providers:  # copied in among the libraries by hand, so it has no version
            for file in (f for home in found for f in (home, *home.rglob("*.py")) if f.is_file()):
                homes |= dict.fromkeys(found, module)
                inputs["file", file] = file_state(file)

    for (kind, path), then in inputs.items():
        home = next((p for p in (path, *path.parents) if p in homes), None)
        if home and kind == "file":
            inner = Path(homes[home].name, path.relative_to(home)).as_posix()
            uses[homes[home]._replace(name=inner)] = then
        else:
            uses[use_of("pattern" if kind == "pattern" else "file", path)] = then
    versioned = {name for name in wanted - {"detdfo"} if not libraries.is_editable(name)}
    for name in libraries.with_requirements(versioned) | (wanted & {"detdfo"}):
        uses[Use("library", name)] = state(Use("library", name))
    return uses


@cache
def _our_libraries() -> set[str]:
    """A worker may have loaded any of these already, so whether a run does so means nothing."""
    return libraries.with_requirements(["detdfo"])
