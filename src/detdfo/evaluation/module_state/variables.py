"""The variables of a module: finding them, and reading and writing one by its location.

In the user's own modules these are the globals, the attributes of classes, and the code, defaults,
closures and attributes of functions. In an installed package they are public globals of plain data.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from contextvars import ContextVar
from functools import cache, cached_property, partial
from numbers import Number
from pathlib import Path, PurePath
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

DEEPEST_PATH = 5  # how far to look into an object that cannot be pickled whole
FUNCTION_ATTRIBUTES = ("__code__", "__defaults__", "__kwdefaults__")
NOT_THE_USERS = {"__main__", "__mp_main__", "detdfo", *sys.stdlib_module_names}
SENT_DESCRIPTORS = (
    FunctionType,
    MethodType,
    partial,
    property,
    cached_property,
    staticmethod,
    classmethod,
)
PER_THREAD = "<in this thread>"  # the step from a ContextVar or a threading.local to its value

# A module's name, and then at each step the name of an attribute or a (key,)
Location = tuple[Any, ...]
Found = Iterator[tuple[Location, object]]


class Namespace(frozenset[str]):
    """The names in a module, class or function. One that only a worker has was deleted."""

    @classmethod
    def of(cls, owner: object) -> "Namespace":
        items = dict(vars(owner)).items()
        return cls(k for k, v in items if _is_variable(k, v) and not isinstance(v, ModuleType))


def may_hold_state(name: str, module: object) -> bool:
    if type(module) is not ModuleType or name.partition(".")[0] in NOT_THE_USERS:
        return False
    return isinstance(vars(module).get("__file__"), str) or "__path__" in vars(module)


def is_installed(module: ModuleType) -> bool:
    place = vars(module).get("__file__") or str(vars(module)["__path__"])
    if "site-packages" in place or "dist-packages" in place:
        return True
    return _has_metadata(module.__name__.partition(".")[0])


def is_users(module_name: str) -> bool:
    """Whether the module is the user's script, or another that is not installed."""
    if module_name == "__main__":
        return True
    module: Any = sys.modules.get(module_name)
    return may_hold_state(module_name, module) and not is_installed(module)


def is_record(kind: type) -> bool:
    """Whether the attributes of such objects are the user's data, and not a library's handles."""
    if any(base.__module__ == "_ctypes" for base in kind.__mro__):  # these claim the user's module
        return False
    return kind.__module__ in ("types", "argparse") or is_users(kind.__module__)


def is_data(value: object) -> bool:
    """False for a cached function or the like, and for one of Numba's, which would recompile."""
    return isinstance(value, SENT_DESCRIPTORS) or not hasattr(type(value), "__get__")


def kind_of(value: object) -> str:
    """The name of the value's type and, for a cached function or the like, of the function."""
    wrapped = None if is_data(value) else getattr(value, "__wrapped__", None)
    return f"{type(value).__name__} {getattr(wrapped, '__qualname__', '')}"


def is_setting(name: str, value: object) -> bool:
    """Whether this global of an installed package is sent."""
    return not name.startswith("_") and _is_plain(value)


def variables_of(path: Location, owner: ModuleType | type) -> Found:
    """The variables of a module or a class, and of the classes and functions that it defines."""
    yield path, Namespace.of(owner)
    for name, value in dict(vars(owner)).items():
        if not _is_variable(name, value):
            continue
        here = (*path, name)
        definitions = _definitions(here, value)
        if not definitions or not all(_is_defined_at(here, each) for _, each in definitions):
            yield here, value
            yield from _cached_function_variables(here, value)
            continue
        for place, definition in definitions:
            if isinstance(definition, type):
                yield from variables_of(place, definition)
            else:
                yield from _function_variables(place, definition, set())


def parts_of(value: object) -> list[tuple[Any, object]]:
    """The steps into a value, each with the part that it leads to."""
    if isinstance(value, dict):
        return [((key,), item) for key, item in value.items() if isinstance(key, str | int)]
    if isinstance(value, list):
        return [((index,), item) for index, item in enumerate(value)]
    if isinstance(value, ContextVar) or (isinstance(value, threading.local) and vars(value)):
        with suppress(LookupError):  # the ContextVar has no value
            return [(PER_THREAD, part(value, PER_THREAD))]
    if is_record(type(value)):
        return list(getattr(value, "__dict__", {}).items())
    return []


def part(owner: Any, step: str | tuple[object]) -> object:
    if isinstance(step, tuple):
        return owner[step[0]]
    if step == PER_THREAD:
        return owner.get() if isinstance(owner, ContextVar) else vars(owner)
    return vars(owner)[step] if isinstance(owner, type) else getattr(owner, step)


def read(path: Location) -> Any:
    value: object = sys.modules[path[0]]
    for step in path[1:]:
        value = part(value, step)
    return value


def write(path: Location, value: Any) -> None:
    owner, step = read(path[:-1]), path[-1]
    if isinstance(step, tuple):
        owner[step[0]] = value
    elif step != PER_THREAD:
        setattr(owner, step, value)
    elif isinstance(owner, ContextVar):
        owner.set(value)
    elif value is not vars(owner):
        vars(owner).clear()
        vars(owner).update(value)


def name_of(path: Location) -> str:
    """The global that a location belongs to, as the user would write it."""
    return ".".join(path[:2])


@cache
def _has_metadata(package: str) -> bool:
    """Whether pip has put the package into a folder of another name, as with --target."""
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return file.endswith("__init__.py") and any(
        Path(file).parents[1].glob(f"{package}-*.dist-info")
    )


def _is_plain(value: object, depth: int = DEEPEST_PATH) -> bool:
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return depth > 0 and all(_is_plain(item, depth - 1) for item in value)
    return isinstance(value, Number | str | PurePath | np.ndarray)


def _is_variable(name: str, value: object) -> bool:
    """Names like `__this__` are Python's own bookkeeping, except for the special methods."""
    if not (name.startswith("__") and name.endswith("__")) or name == "__call__":
        return True
    is_method = isinstance(value, FunctionType | staticmethod | classmethod)
    return is_method and not name.startswith("__annotate")


def _definitions(path: Location, value: object) -> list[tuple[Location, Any]]:
    """The value if it is a class or a function, or else the functions that it is made of."""
    if isinstance(value, type | FunctionType):
        return [(path, value)]
    steps: tuple[str, ...] = ()
    if isinstance(value, staticmethod | classmethod):
        steps = ("__func__",)
    elif isinstance(value, property):
        steps = ("fget", "fset", "fdel")
    elif isinstance(value, cached_property):
        steps = ("func",)
    found = [((*path, step), getattr(value, step)) for step in steps]
    return [(place, function) for place, function in found if function is not None]


def _is_defined_at(path: Location, value: object) -> bool:
    if not isinstance(value, type | FunctionType):
        return False
    return (value.__module__, value.__qualname__) == (path[0], ".".join(path[1:]))


def _function_variables(path: Location, function: FunctionType, seen: set[object]) -> Found:
    """The worker keeps its own function, since others refer to it, and is sent what is in it."""
    if function in seen:
        return
    seen.add(function)
    yield path, Namespace.of(function)
    for name in FUNCTION_ATTRIBUTES:
        yield (*path, name), getattr(function, name)
    contents = [((*path, name), value) for name, value in vars(function).items()]
    for k, cell in enumerate(function.__closure__ or ()):
        with suppress(ValueError):  # the cell is empty
            contents.append(((*path, "__closure__", (k,), "cell_contents"), cell.cell_contents))
    for place, value in contents:
        if isinstance(value, FunctionType) and _belongs_to(value, function):
            yield from _function_variables(place, value, seen)
        else:
            yield place, value


def _cached_function_variables(path: Location, value: object) -> Found:
    """The variables of the function inside `functools.cache`, or inside a decorator like it."""
    inner = None if is_data(value) else getattr(value, "__wrapped__", None)
    if isinstance(inner, FunctionType) and _is_defined_at(path, inner):
        yield from _function_variables((*path, "__wrapped__"), inner, set())


def _belongs_to(inner: FunctionType, outer: FunctionType) -> bool:
    """Whether a decorator has wrapped `inner` in `outer`, or has defined the two side by side."""
    if inner is vars(outer).get("__wrapped__"):
        return True
    scope, other = (each.__code__.co_qualname.rpartition(".")[0] for each in (inner, outer))
    return scope == other and scope.endswith("<locals>") and inner.__globals__ is outer.__globals__
