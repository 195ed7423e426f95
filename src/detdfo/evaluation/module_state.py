"""Giving a worker the values that the caller's modules have now.

Pickle sends an imported function or module by its name. A worker would import it afresh, and miss
all that the caller has changed since, as in `model.TARGET = [3, -1]`. So the variables of the
modules that a function can reach are sent too, and the worker replaces those that differ.

In the user's own modules these are the globals, the attributes of classes, and the code, defaults,
closures and attributes of functions. In an installed package they are public globals of plain data.
"""

import dis
import hashlib
import io
import pickle
import random
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import cache
from importlib import import_module
from numbers import Number
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

LARGEST_VARIABLE = 100_000_000  # bytes; a larger one is only compared
SMALL_PACKAGE = 50  # loaded modules; of a larger installed one, only those that are named count
DEEPEST_PATH = 5  # how far to look into an object that cannot be pickled whole
FUNCTION_ATTRIBUTES = ("__code__", "__defaults__", "__kwdefaults__", "__dict__")
NOT_THE_USERS = {"__main__", "__mp_main__", "detdfo", *sys.stdlib_module_names}

# A module's name, and then at each step the name of an attribute or a (key,)
Location = tuple[Any, ...]

_registry_lock = threading.Lock()  # cloudpickle's list of modules to send by value is global
_agreed: set[Location] = set()  # in a worker, the variables that once had the caller's value


class Packed(NamedTuple):
    """A pickled value."""

    kind: str  # the name of its type
    digest: bytes | None = None  # None if it cannot be pickled
    data: bytes | None = None  # None also if it is too large
    has_generators: bool = False
    is_unset: bool = False  # None, or an empty list or dict

    def unpack(self) -> tuple[Any, list[Any]]:
        """The value, and the generators of random numbers that it holds."""
        unpickler = pickle.Unpickler(io.BytesIO(self.data or b""))
        return unpickler.load(), unpickler.load()


class _Packer(cloudpickle.Pickler):
    """Pickles one value, and notes the modules that it refers to by name."""

    def __init__(self, largest: float) -> None:
        self.modules: set[str] = set()
        self.names: set[str] = set()  # the last parts of the names that its code imports
        self._generators: list[object] = []
        self._largest, self._data, self._hash = largest, io.BytesIO(), hashlib.sha256()
        super().__init__(self, protocol=5)

    def pack(self, value: object) -> Packed:
        self.dump(value)
        self.dump(list(self._generators))
        data = None if self._data.closed else self._data.getvalue()
        is_unset = value is None or (isinstance(value, list | dict) and not value)
        kind, digest = type(value).__name__, self._hash.digest()
        return Packed(kind, digest, data, bool(self._generators), is_unset)

    def write(self, chunk: bytes | pickle.PickleBuffer) -> None:
        raw = pickle.PickleBuffer(chunk).raw()
        self._hash.update(raw)
        if not self._data.closed and self._data.tell() + len(raw) > self._largest:
            self._data.close()
        if not self._data.closed:
            self._data.write(raw)

    def reducer_override(self, value: object) -> object:
        if isinstance(value, np.memmap) and value.nbytes > self._largest:
            raise pickle.PicklingError("a mapped file")
        if isinstance(value, np.random.Generator | np.random.RandomState | random.Random):
            self._generators.append(value)
        if isinstance(value, CodeType):
            self.names.update(name.rpartition(".")[2] for name in _imported_names(value))
        if (reduced := super().reducer_override(value)) is NotImplemented:  # so it goes by name
            if isinstance(value, ModuleType):
                self.modules.add(value.__name__)
            elif callable(value) and isinstance(home := getattr(value, "__module__", None), str):
                self.modules.add(home)
        return reduced


def pack_with_state(function: object) -> tuple[Packed, dict[Location, Packed]]:
    """The function, and the variables of all the modules that it can reach.

    What comes from a module that no worker could import, such as one that was loaded from a path,
    is sent by value if it can be.
    """
    loaded = {name: m for name, m in sys.modules.copy().items() if _may_hold_state(name, m)}
    packages = {name.partition(".")[0] for name in loaded if not _is_installed(loaded[name])}
    hidden = {name for name in packages & loaded.keys() if not _can_be_imported(name)}
    with _registry_lock, suppress(Exception), ExitStack() as registered:
        for name in hidden - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(loaded[name])
            registered.callback(cloudpickle.unregister_pickle_by_value, loaded[name])
        others = {name: m for name, m in loaded.items() if name.partition(".")[0] not in hidden}
        return _pack(function, others)
    return _pack(function, loaded)


def _pack(function: object, loaded: dict[str, ModuleType]) -> tuple[Packed, dict[Location, Packed]]:
    packer = _Packer(largest=np.inf)
    packed, state = packer.pack(function), dict[Location, Packed]()
    own = {name for name, module in loaded.items() if not _is_installed(module)}
    reached, done = _Reached(packer.modules, packer.names), set[str]()
    while waiting := sorted(reached.among(loaded, own) - done):
        for name in waiting:
            done.add(name)
            if name in own:
                for path, value in _variables((name,), loaded[name]):
                    state.update(_pack_variable(path, value, reached))
            else:
                for key, value in vars(loaded[name]).copy().items():
                    if not key.startswith("_") and _is_plain(value):
                        state.update(_pack_variable((name, key), value, reached))
    return packed, state


def restore_state(
    state: dict[Location, Packed], is_fresh: bool, is_same_machine: bool
) -> tuple[list[str], list[Any]]:
    """Replace the variables that differ here. Return those that still do, and any generators.

    Some may rightly differ, and are left alone: all on another machine, which has its own paths,
    and those that the caller has not set, if a pool's initializer may have.
    """
    modules = {}
    for name in dict.fromkeys(path[0] for path in state):
        with suppress(Exception):  # if the function needs that module, unpickling it will fail
            modules[name] = import_module(name)
    differing, generators = [], []
    for path, packed in state.items():
        may_replace = is_same_machine and (is_fresh or not packed.is_unset or path in _agreed)
        try:
            if path[0] in modules:
                generators += _restore(modules[path[0]], path[1:], packed, may_replace)
                _agreed.add(path)
        except Exception:
            differing.append(".".join(path[:2]))
    return list(dict.fromkeys(differing)), generators


class _Reached(NamedTuple):
    """What the values packed so far refer to."""

    modules: set[str]
    names: set[str]

    def among(self, loaded: dict[str, ModuleType], own: set[str]) -> set[str]:
        found = self.modules & loaded.keys()
        for package in {name.partition(".")[0] for name in found - own}:
            members = {name for name in loaded if name.partition(".")[0] == package}
            if len(members) <= SMALL_PACKAGE:
                found |= members
        return found | {name for name in own if name.rpartition(".")[2] in self.names}


def _imported_names(code: CodeType) -> Iterator[str]:
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("IMPORT_NAME", "IMPORT_FROM"):
            yield instruction.argval
    if {"import_module", "__import__", "modules"}.intersection(code.co_names):
        yield from (constant for constant in code.co_consts if isinstance(constant, str))


def _may_hold_state(name: str, module: object) -> bool:
    if type(module) is not ModuleType or name.partition(".")[0] in NOT_THE_USERS:
        return False
    return isinstance(vars(module).get("__file__"), str) or "__path__" in vars(module)


def _can_be_imported(package: str) -> bool:
    with suppress(Exception):
        return any(finder.find_spec(package, None) for finder in sys.meta_path)
    return True


def _is_installed(module: ModuleType) -> bool:
    place = vars(module).get("__file__") or str(vars(module)["__path__"])
    if "site-packages" in place or "dist-packages" in place:
        return True
    return _has_metadata(module.__name__.partition(".")[0])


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


def _variables(path: Location, owner: ModuleType | type) -> Iterator[tuple[Location, object]]:
    """The variables of a module or a class, and of the classes and functions that it defines."""
    for name, value in dict(vars(owner)).items():
        here = (*path, name)
        if isinstance(owner, type) and isinstance(value, staticmethod | classmethod):
            here, value = (*here, "__func__"), value.__func__
        is_definition = isinstance(value, type | FunctionType) and (
            (value.__module__, value.__qualname__) == (path[0], ".".join((*path[1:], name)))
        )
        if is_definition and isinstance(value, type):
            yield from _variables(here, value)
        elif is_definition:
            yield from (((*here, each), getattr(value, each)) for each in FUNCTION_ATTRIBUTES)
            yield from _closure(here, value)
        elif not name.startswith("__") and _is_data(value):
            yield here, value


def _closure(path: Location, function: FunctionType) -> Iterator[tuple[Location, object]]:
    """The data that a decorator keeps. The function that it wraps stays the worker's own."""
    for k, cell in enumerate(function.__closure__ or ()):
        with suppress(ValueError):  # the cell is empty
            if not callable(cell.cell_contents):
                yield (*path, "__closure__", (k,), "cell_contents"), cell.cell_contents


def _is_data(value: object) -> bool:
    """False for a property or the like, and for a function of Numba's, which would recompile."""
    return isinstance(value, FunctionType) or not hasattr(type(value), "__get__")


def _pack_variable(
    path: Location, value: object, reached: _Reached
) -> Iterator[tuple[Location, Packed]]:
    """The variable or, if it holds something like a lock, those of its parts that can be sent."""
    packer = _Packer(LARGEST_VARIABLE)
    try:
        packed = packer.pack(value)
    except Exception:
        packed = Packed(type(value).__name__)
    reached.modules.update(packer.modules)
    reached.names.update(packer.names)
    yield path, packed
    if packed.digest is None and len(path) < DEEPEST_PATH:
        for step, part in _parts(value):
            yield from _pack_variable((*path, step), part, reached)


def _parts(value: object) -> list[tuple[object, object]]:
    if isinstance(value, dict):
        return [((key,), item) for key, item in value.items() if isinstance(key, str | int)]
    if isinstance(value, list):
        return [((index,), item) for index, item in enumerate(value)]
    home = sys.modules.get(name := type(value).__module__)
    is_users = home and _may_hold_state(name, home) and not _is_installed(home)
    if is_users or name in ("types", "argparse"):  # a library's handle is best left alone
        return list(getattr(value, "__dict__", {}).items())
    return []


def _restore(owner: Any, steps: Location, packed: Packed, may_replace: bool) -> list[Any]:
    """Make one variable what the caller has, or raise. Return the generators in it."""
    for step in steps[:-1]:
        owner = _part(owner, step)
    step = steps[-1]
    if packed.digest is None:
        if type(_part(owner, step)).__name__ != packed.kind:
            raise LookupError
        return []
    with suppress(Exception):  # the variable may be missing here
        is_same = _Packer(largest=LARGEST_VARIABLE).pack(_part(owner, step)).digest == packed.digest
        if is_same and not (packed.has_generators and packed.data):
            return []
        may_replace |= is_same
    value, generators = packed.unpack()
    if step == "__code__" and owner.__code__ == value:  # only its file's name differs
        return []
    if not may_replace:
        raise LookupError
    if step == "__defaults__" and len(owner.__defaults__ or ()) == len(value or ()) > 0:
        value = tuple(map(_keep_if_same, owner.__defaults__, value))
    if step == "__kwdefaults__" and owner.__kwdefaults__ and value:
        value = {k: _keep_if_same(owner.__kwdefaults__.get(k), v) for k, v in value.items()}
    if isinstance(step, tuple):
        owner[step[0]] = value
    else:
        setattr(owner, step, value)
    return generators


def _keep_if_same(ours: object, theirs: object) -> object:
    """Our own default where it will do, since a function may test for it with `is`."""
    with suppress(Exception):
        a, b = (_Packer(LARGEST_VARIABLE).pack(value) for value in (ours, theirs))
        if a.digest == b.digest and not a.has_generators:
            return ours
    return theirs


def _part(owner: Any, step: str | tuple[object]) -> object:
    if isinstance(step, tuple):
        return owner[step[0]]
    return vars(owner)[step] if isinstance(owner, type) else getattr(owner, step)
