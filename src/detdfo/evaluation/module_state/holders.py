"""Objects that are also held by something that is not sent, such as a solver with a C handle.

A worker cannot give such a holder a new object, so it updates the one that the holder has. Holders
are found from the references that the garbage collector sees, and so independently of pickle.
"""

import gc
import sys
from collections import deque
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from types import CodeType, FrameType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from detdfo.evaluation.module_state import variables
from detdfo.evaluation.module_state.pickling import (
    GENERATORS,
    Survey,
    base_of,
    can_be_written,
    has_only_attributes,
)
from detdfo.evaluation.module_state.variables import Location, is_record

DEEPEST_REFERENCE = 8  # how many references to follow from a holder
CONTAINERS = (dict, list, set, deque, bytearray)
# A copied generator of random numbers has a warning of its own, so the search stops there too.
DEAD_ENDS = (str, int, float, type, ModuleType, CodeType, FrameType, *GENERATORS)


class Holders(NamedTuple):
    """Where to find what may hold an object of a variable, and is not sent."""

    paths: dict[Location, bool]  # and whether the parts of each are variables of their own
    packages: list[str]  # installed modules, of which only the settings are sent

    def held_among(self, sent: Container[int]) -> set[int]:
        found, private = set(), []
        for path, is_sent_in_parts in self.paths.items():
            with suppress(Exception):  # a worker may lack it
                holder = variables.read(path)
                parts = variables.parts_of(holder) if is_sent_in_parts else []
                found |= held_by([holder], sent, skip=(id(part) for _, part in parts))
        for name in self.packages:
            for key, value in dict(getattr(sys.modules.get(name), "__dict__", {})).items():
                if not key.startswith("__") and not variables.is_setting(key, value):
                    private.append(value)
        return found | held_by([private], sent)


def ids_of_data(surveys: list[Survey]) -> set[int]:
    """The objects in these values for which it matters who else holds them."""
    objects = [each for survey in surveys for each in survey.objects]
    kinds = set(filter(holds_data, set(map(type, objects))))
    return {id(base_of(each)) for each in objects if type(each) in kinds}


def held_by(holders: list[Any], sent: Container[int], skip: Iterable[int] = ()) -> set[int]:
    """The ids of those of the `sent` objects that the holders refer to, directly or not."""
    seen, found, level = set(skip), set(), gc.get_referents(*holders)
    level += [base_of(each) for each in holders if isinstance(each, np.ndarray)]
    for _ in range(DEEPEST_REFERENCE):
        further = []
        for each in level:
            if id(each) in seen or issubclass(type(each), DEAD_ENDS):
                continue
            seen.add(id(each))
            if issubclass(type(each), np.ndarray):
                each = base_of(each)
            if id(each) in sent:
                found.add(id(each))
            elif not _is_a_modules_globals(each):
                further.append(each)
        level = gc.get_referents(*further)
    return found


def holds_data(kind: type) -> bool:
    """Whether it matters who holds such an object. A library's logger, say, is the same anyway."""
    return kind is object or issubclass(kind, (*CONTAINERS, np.ndarray)) or is_record(kind)


def counterparts(new_value: Any, old_value: Any) -> Iterator[tuple[Any, Any]]:
    """The (new, old) at the same place in two values, where old could take the contents of new."""
    waiting, seen = deque([(new_value, old_value)]), set()
    while waiting:
        new, old = waiting.popleft()
        if type(new) is not type(old) or isinstance(new, DEAD_ENDS) or id(new) in seen:
            continue
        seen.add(id(new))
        if _can_be_filled(base_of(old), base_of(new)):
            yield base_of(new), base_of(old)
        old_parts = dict(_parts(old))
        waiting += [(part, old_parts[step]) for step, part in _parts(new) if step in old_parts]


def contents_of(value: Any) -> Any:
    """A shallow copy of what `fill` puts into another such object."""
    if isinstance(value, np.ndarray):
        return value.tobytes(order="A")
    if isinstance(value, dict):
        return dict(value)
    if isinstance(value, CONTAINERS):
        return list(value)
    return dict(getattr(value, "__dict__", {}))


def fill(target: Any, contents: Any) -> None:
    if isinstance(target, np.ndarray):
        target.ravel(order="A")[:] = np.frombuffer(contents, target.dtype)
        return
    if not isinstance(target, CONTAINERS):
        target = getattr(target, "__dict__", {})
    target.clear()
    if isinstance(target, dict | set):
        target.update(contents)
    else:
        target.extend(contents)


def _parts(value: object) -> list[tuple[Any, object]]:
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, list | tuple | deque):
        return list(enumerate(value))
    return list(getattr(value, "__dict__", {}).items())


def _can_be_filled(old: Any, new: Any) -> bool:
    if type(old) is type(new) is np.ndarray:
        is_alike = (old.dtype, old.size) == (new.dtype, new.size) and not old.dtype.hasobject
        return is_alike and old.flags.forc and can_be_written(old)
    if type(old) is object:
        return True
    if isinstance(old, CONTAINERS):
        return not getattr(old, "__dict__", None)
    return type(old) is SimpleNamespace or has_only_attributes(type(old))


def _is_a_modules_globals(value: object) -> bool:
    if type(value) is not dict or not isinstance(name := value.get("__name__"), str):
        return False
    return "__builtins__" in value or name in sys.modules
