"""Pickling that keeps what values share, and digests by which two processes compare a value.

Pickle keeps the objects that are shared within one stream. Cloudpickle still gives each array its
own memory, and each function its own closure and a copy of its module's globals. This one does not.
"""

import copyreg
import dis
import hashlib
import io
import pickle
import random
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum
from functools import cache
from importlib import import_module
from numbers import Number
from pathlib import PurePath
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from detdfo.evaluation.module_state.variables import is_data, is_record, is_users

GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
IMMUTABLE = (str, bytes, Number, tuple, frozenset, range, PurePath, np.dtype, np.generic, CodeType)
SENT_BY_NAME = (type, ModuleType, Enum, FunctionType, BuiltinFunctionType, MethodType, np.ufunc)
PICKLING_METHODS = ("__getstate__", "__setstate__", "__reduce__", "__reduce_ex__")
COMPILED_TYPE = 1 << 8  # Py_TPFLAGS_IMMUTABLETYPE, which no class written in Python has


class Style(NamedTuple):
    """How to pickle. The caller and the worker must agree on it to compare their digests."""

    largest: float  # bytes; a view of a larger array is sent as a copy
    modules: frozenset[str]  # whose functions use the worker's module, and not a copy of it
    keeps_views: bool = False  # if so, a view brings along the whole array that it looks at


class Packer(cloudpickle.Pickler):
    """Pickles values into one stream."""

    def __init__(self, file: Any, style: Style) -> None:
        self.style = style
        self.generators: list[Any] = []
        super().__init__(file, protocol=5)

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, GENERATORS):
            self.generators.append(value)
        if isinstance(value, CellType):
            return _reduce_cell(value)
        if isinstance(value, memoryview) and not value.readonly:  # cloudpickle would send bytes
            return memoryview, (np.asarray(value),)
        if self.style.keeps_views and type(value) is np.ndarray:
            base = base_of(value)
            if base is not value and can_share_memory(value, self.style):
                return _reduce_view(value, base)
        kind: type = type(value)
        if _is_ordinary(kind) and vars(value):
            return _reduce_instance(value)
        if name := _name_of_sentinel(value):
            return _find_sentinel, (kind.__module__, name)
        reduced = super().reducer_override(value)
        if isinstance(value, FunctionType) and reduced is not NotImplemented:
            return _reduce_function(value, reduced, self.style)
        return reduced


class Survey:
    """What pickling one value shows about it. The pickle itself is not kept."""

    def __init__(self, value: object, style: Style) -> None:
        self.value, self.style = value, style
        self.size, self._hash = 0, hashlib.sha256()
        self.digest: bytes | None = None  # None if it cannot be pickled, or is not data
        self.error: Exception | None = None
        self.modules: set[str] = set()  # those that it refers to by name
        self.names: set[str] = set()  # the last parts of the names that its code imports
        self.functions: list[FunctionType] = []  # those that go by value
        self.objects: list[Any] = []  # the mutable ones; equal digests have them in the same order
        self.generators: list[Any] = []
        if not is_data(value):
            self.modules.add(getattr(value, "__module__", ""))
            return
        surveyor = _Surveyor(self)
        try:
            surveyor.dump(value)
        except Exception as error:
            self.error = error
            return
        self.digest, self.generators = self._hash.digest(), surveyor.generators
        memo = surveyor.memo.copy().values()
        kinds = set(filter(_is_mutable, {type(each) for _, each in memo}))
        numbered = sorted(pair for pair in memo if type(pair[1]) in kinds)
        self.objects = [each for _, each in numbered] + self.functions

    def write(self, chunk: bytes | pickle.PickleBuffer) -> None:
        raw = pickle.PickleBuffer(chunk).raw()
        self._hash.update(raw)
        self.size += len(raw)

    def copied_modules(self) -> set[str]:
        """The user's modules from which its functions take copies of globals along."""
        homes = {each.__globals__.get("__name__", "") for each in self.functions}
        return {name for name in homes - self.style.modules if is_users(name)}


class _Surveyor(Packer):
    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self._equals: dict[object, object] = {}
        super().__init__(survey, survey.style)

    def persistent_id(self, value: object) -> object:
        """Equal strings, or dtypes, may be one object in one process and two in another."""
        if type(value) is str:
            return self._equals.setdefault(value, value)
        if isinstance(value, np.dtype):
            return self._equals.setdefault(text := repr(value), text)
        return None

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, np.memmap) and value.nbytes > self.style.largest:
            raise pickle.PicklingError("a mapped file")
        if isinstance(value, CodeType):
            self.survey.names.update(name.rpartition(".")[2] for name in _imported_names(value))
            return str, (_describe(value),)
        reduced = super().reducer_override(value)
        if reduced is not NotImplemented:
            if isinstance(value, FunctionType):
                self.survey.functions.append(value)
        elif isinstance(value, ModuleType):
            self.survey.modules.add(value.__name__)
        elif callable(value) and isinstance(home := getattr(value, "__module__", None), str):
            self.survey.modules.add(home)
        return reduced


def substitute(value: Any, stand_ins: dict[int, Any], style: Style) -> tuple[Any, list[Any]]:
    """A copy of the value with `stand_ins[id(part)]` for those parts, and its generators."""

    class Marker(Packer):
        def persistent_id(self, part: object) -> int | None:
            return id(part) if id(part) in stand_ins else None

    class Loader(pickle.Unpickler):
        def persistent_load(self, key: int) -> object:
            return stand_ins[key]

    marker = Marker(stream := io.BytesIO(), style)
    marker.dump(value)
    marker.dump(list(marker.generators))
    stream.seek(0)
    loader = Loader(stream)
    return loader.load(), loader.load()


def base_of(value: Any) -> Any:
    """The array whose memory a view looks at. Any other value is its own base."""
    if not isinstance(value, np.ndarray):
        return value
    below: Any = value.base
    while below is not None:
        if isinstance(below, np.ndarray):
            value = below
        below = below.obj if isinstance(below, memoryview) else getattr(below, "base", None)
    return value


def can_be_written(array: np.ndarray) -> bool:
    """As `flags.writeable`, which would warn of a broadcast array and call it writeable."""
    _, is_read_only = array.__array_interface__["data"]
    return not is_read_only


def can_share_memory(array: np.ndarray, style: Style) -> bool:
    """Whether the array can be rebuilt in a worker on the memory of its base."""
    base = base_of(array)
    is_plain = type(array) is type(base) is np.ndarray and not base.dtype.hasobject
    return is_plain and base.flags.forc and base.nbytes <= style.largest


def has_own_pickling(kind: type) -> bool:
    return any(name in vars(each) for each in kind.__mro__[:-1] for name in PICKLING_METHODS)


def _is_mutable(kind: Any) -> bool:
    return not issubclass(kind, (*IMMUTABLE, *SENT_BY_NAME, pickle.PickleBuffer))


@cache
def _is_ordinary(kind: Any) -> bool:
    return has_only_attributes(kind) and is_record(kind)


def has_only_attributes(kind: type) -> bool:
    """Whether all the state of such an object is in its `__dict__`, which pickle would copy."""
    if not kind.__dictoffset__ or has_own_pickling(kind) or kind in copyreg.dispatch_table:
        return False
    bases = kind.__mro__[:-1]
    return not any(k.__flags__ & COMPILED_TYPE or vars(k).get("__slots__") for k in bases)


def _imported_names(code: CodeType) -> Iterator[str]:
    if dis.opmap["IMPORT_NAME"] in code.co_code[::2]:  # reading the instructions is slow
        for instruction in dis.get_instructions(code):
            if instruction.opname in ("IMPORT_NAME", "IMPORT_FROM"):
                yield instruction.argval
    if {"import_module", "__import__", "modules"}.intersection(code.co_names):
        yield from (constant for constant in code.co_consts if isinstance(constant, str))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _imported_names(constant)


def _describe(value: object) -> str:
    """What code does, without the name of its file, which differs between machines."""
    if isinstance(value, frozenset):  # its order differs between processes
        return repr(sorted(map(_describe, value)))
    if not isinstance(value, CodeType):
        return hex(value) if type(value) is int else repr(value)  # repr refuses a long integer
    names = value.co_names, value.co_varnames, value.co_freevars, value.co_cellvars
    signature = value.co_argcount, value.co_posonlyargcount, value.co_kwonlyargcount, value.co_flags
    constants = ",".join(map(_describe, value.co_consts))
    return f"{value.co_code, value.co_exceptiontable, names, signature}[{constants}]"


def _reduce_view(view: np.ndarray, base: np.ndarray) -> tuple[Any, ...]:
    offset = view.ctypes.data - base.ctypes.data if view.size else 0
    return _make_view, (base, view.shape, view.dtype, offset, view.strides, can_be_written(view))


def _make_view(
    base: np.ndarray, shape: Any, dtype: np.dtype, offset: int, strides: Any, is_writeable: bool
) -> np.ndarray:
    view = np.ndarray(shape, dtype, base, offset, strides)
    if not is_writeable:
        view.flags.writeable = False
    if view.__array_interface__ == base.__array_interface__:
        return base
    return view


def _reduce_instance(value: object) -> tuple[Any, ...]:
    """Pickle would copy the dict of attributes, which `OPTIONS = vars(ARGUMENTS)` shares."""
    reduced: Any = value.__reduce_ex__(5)
    return *reduced, _set_attributes


def _set_attributes(value: object, attributes: dict[str, Any]) -> None:
    object.__setattr__(value, "__dict__", attributes)


def _name_of_sentinel(value: object) -> str | None:
    """The name of a library's marker like `dataclasses.MISSING`, which a copy would not equal."""
    kind: type = type(value)
    if not _may_be_sentinel(kind) or vars(value):
        return None
    home = getattr(sys.modules.get(kind.__module__), "__dict__", {})
    return next((name for name, each in home.copy().items() if each is value), None)


@cache
def _may_be_sentinel(kind: type) -> bool:
    return has_only_attributes(kind) and not is_record(kind)


def _find_sentinel(module: str, name: str) -> object:
    return getattr(import_module(module), name)


def _reduce_cell(cell: CellType) -> tuple[Any, ...]:
    """The cell is made empty and filled later, since it may hold the function that holds it."""
    with suppress(ValueError):  # the cell is empty
        return _make_cell, (), (cell.cell_contents,), None, None, _fill_cell
    return _make_cell, ()


def _make_cell() -> CellType:
    return CellType()


def _fill_cell(cell: CellType, contents: tuple[object]) -> None:
    cell.cell_contents = contents[0]


def _reduce_function(function: FunctionType, reduced: Any, style: Style) -> tuple[Any, ...]:
    """Cloudpickle's recipe, but with the function's true cells and, if it is sent, its module."""
    _, (code, namespace, *_), (attributes, slots), *rest = reduced
    slots["__closure__"] = None
    home = function.__globals__.get("__name__")
    if home in style.modules and function.__globals__ is vars(sys.modules[home]):
        namespace, slots["__globals__"] = home, {}
    return _make_function, (code, namespace, function.__closure__), (attributes, slots), *rest


def _make_function(code: CodeType, namespace: Any, closure: Any) -> Callable[..., Any]:
    if isinstance(namespace, str):
        namespace = vars(import_module(namespace))
    return FunctionType(code, namespace, closure=closure)
