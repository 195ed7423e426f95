"""Hashes of source code, which decide when compiled code and stored runs are out of date."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent

# These only word errors or name the cache, so editing them changes no result.
INERT = frozenset({"detdfo", "detdfo.errors", "detdfo.fingerprint"})


def fingerprint(*modules: str) -> str:
    """A hash of these detdfo modules and all that they import, blind to comments and layout."""
    codes: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name not in codes and name not in INERT:
            codes[name], imports = _read(name)
            waiting.extend(imports)
    digest = hashlib.sha256()
    for name, code in sorted(codes.items()):
        if code:
            digest.update(f"{name}\0{code}\0".encode())
    return digest.hexdigest()[:16]


@cache
def _read(module: str) -> tuple[str, tuple[str, ...]]:
    """A module's code in normal form, and the names that it imports. Empty outside detdfo."""
    root, *inner = module.split(".")
    if root == PACKAGE.name:
        stem = PACKAGE.joinpath(*inner)
        for path in (stem / "__init__.py", stem.with_suffix(".py")):
            if path.is_file():
                tree = ast.parse(path.read_bytes())
                _drop_docstrings(tree)
                return ast.unparse(tree), tuple(_imports(tree))
    return "", ()


def _drop_docstrings(tree: ast.Module) -> None:
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [line for line in node.body if not _is_bare_constant(line)]


def _is_bare_constant(line: ast.stmt) -> bool:
    return isinstance(line, ast.Expr) and isinstance(line.value, ast.Constant)


def _imports(tree: ast.Module) -> Iterator[str]:
    """Absolute imports only; ruff bans relative ones."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
