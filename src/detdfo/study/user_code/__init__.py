"""Users' Python files: checked and fingerprinted without being run, and loaded for a job."""

import ast
import importlib.util
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from detdfo.errors import InputError, unknown
from detdfo.study.config.fields import FunctionRef
from detdfo.study.files import digest

SOLVER_ARGUMENTS = ("fun", "lower", "upper", "budget", "rng")


@dataclass(frozen=True)
class Sources:
    """What some functions are made of."""

    digest: str  # of their files and the local modules that those import
    imports: frozenset[str]  # the other modules that they import
    files: tuple[Path, ...] = field(compare=False)  # all that the digest covers


def read_sources(functions: Iterable[FunctionRef], data: Iterable[Path] = ()) -> Sources:
    read = list(data)
    parts: list[object] = [digest(path.read_bytes()) for path in read]
    imports: set[str] = set()
    for function in functions:
        root = function.file.parent
        files = [function.file]
        for file in files:  # grows as local imports are found
            tree = _parse(file)
            parts.append((function.name, digest(ast.unparse(tree))))
            for folder, module in _imports(tree, file, root):
                local = _local_files(folder, module)
                files += [path for path in local if path not in files]
                if not local:
                    imports.add(module)
        read += files
    return Sources(digest(parts), frozenset(imports), tuple(read))


def code_digest(file: Path) -> str:
    """A hash of one file's code, blind to comments and layout."""
    return digest(ast.unparse(_parse(file)))


def check_defined(function: FunctionRef) -> None:
    names = _bound_names(_parse(function.file))
    if function.name not in names and "*" not in names:
        raise InputError(f"in {function.file}: {unknown('function', function.name, sorted(names))}")


def check_solver(function: FunctionRef, options: Iterable[str]) -> None:
    """Check the call against the solver's signature, where that can be read from its source."""
    for node in _parse(function.file).body:
        if not isinstance(node, ast.FunctionDef) or node.name != function.name:
            continue
        if node.decorator_list or node.args.vararg:
            return
        positional = [argument.arg for argument in (*node.args.posonlyargs, *node.args.args)]
        if len(positional) < len(SOLVER_ARGUMENTS):
            raise InputError(f"{function} must take ({', '.join(SOLVER_ARGUMENTS)}, **options)")
        accepted = positional[len(SOLVER_ARGUMENTS) :] + [a.arg for a in node.args.kwonlyargs]
        for option in options:
            if option not in accepted and not node.args.kwarg:
                raise unknown("option", option, accepted)


def load(function: FunctionRef) -> Callable[..., Any]:
    found = getattr(_module(function.file.resolve()), function.name, None)
    if not callable(found):
        raise InputError(f"{function.file} has no function {function.name!r}")
    return found


@cache
def _module(file: Path) -> ModuleType:
    # Python judges cached bytecode by whole seconds and size, so it can miss a quick edit.
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(file.parent))
    name = f"detdfo_user_{digest(str(file))}"  # the file may be called random.py
    spec = importlib.util.spec_from_file_location(name, file)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    exec(compile(file.read_bytes(), str(file), "exec"), vars(module))
    return module


def _parse(file: Path) -> ast.Module:
    try:
        return ast.parse(file.read_bytes())
    except SyntaxError as error:
        raise InputError(f"{file}, line {error.lineno or 1}: {error.msg}") from None
    except ValueError:
        raise InputError(f"{file} is not Python source; save it as UTF-8") from None


def _imports(tree: ast.Module, file: Path, root: Path) -> Iterator[tuple[Path, str]]:
    """Each name that may be an imported module, with the folder in which it would be local."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((root, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            folder = file.absolute().parents[node.level - 1] if node.level else root
            prefix = f"{node.module}." if node.module else ""
            yield from ((folder, prefix + alias.name) for alias in node.names)


def _local_files(folder: Path, module: str) -> list[Path]:
    files = []
    for part in module.split("."):
        files += [folder / f"{part}.py", folder / part / "__init__.py"]
        folder /= part
    return [file.resolve() for file in files if file.is_file()]


def _bound_names(tree: ast.Module) -> set[str]:
    names = set()
    nodes: list[ast.AST] = [tree]
    for node in nodes:  # grows, but not into the bodies of functions and classes
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.alias):
            names.add(node.asname or node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        else:
            nodes += ast.iter_child_nodes(node)
    return names
