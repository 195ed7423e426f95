"""Packing a function with the values that the caller's modules have now.

Pickle sends an imported function or module by its name. A worker would import it afresh, and miss
all that the caller has changed since, as in `model.TARGET = [3, -1]`. So the variables of the
modules that a function can reach are sent too, and restoring.py replaces those that differ.

Variables that share an object, as after `SIM = Simulator(PARAMS)`, go into one pickle, which keeps
the object shared. The function counts as a variable, since its arguments may be globals too.
"""

import io
import sys
import threading
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import islice
from types import SimpleNamespace
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
from numpy.lib.array_utils import byte_bounds

from detdfo.evaluation.module_state import variables
from detdfo.evaluation.module_state.holders import Holders, held_by, ids_of_data
from detdfo.evaluation.module_state.inventory import Inventory
from detdfo.evaluation.module_state.pickling import (
    Packer,
    Style,
    Survey,
    base_of,
    can_be_written,
    can_share_memory,
    has_own_pickling,
)
from detdfo.evaluation.module_state.variables import Location, Namespace

LARGEST_VARIABLE = 100_000_000  # bytes; a larger one is only compared
MOST_OVERLAP_TESTS = 1000  # for the views of one array; with more pairs, they count as overlapping

_registry_lock = threading.Lock()  # cloudpickle's list of modules to send by value is global


class Variable(NamedTuple):
    """What a worker needs to know of a variable before it unpickles the value."""

    path: Location
    kind: str  # all that is compared if there is no digest
    digest: bytes | None  # None if it cannot be pickled
    style: Style
    is_sent: bool  # False also if it is too large
    is_unset: bool  # None, or an empty list or dict
    shared: dict[int, int]  # for each object that others have too: its place in the survey, its id
    is_held: bool  # whether something that is not sent holds an object of it
    loses_links: bool  # whether its copy lacks something that it shares with another variable
    shares_copied_globals: bool  # as two functions of the caller's script do


class Group(NamedTuple):
    """Variables that share objects."""

    members: list[Variable]
    style: Style
    data: bytes  # for each that is sent: (value, shared objects by id, held objects), generators


class State(NamedTuple):
    """The function and the variables that it can reach."""

    groups: list[Group]
    namespaces: dict[Location, Namespace]
    holders: Holders


def pack_with_state(function: object) -> State:
    """The function, and the variables of all the modules that it can reach.

    What comes from a module that no worker could import, such as one that was loaded from a path,
    is sent by value if it can be.
    """
    loaded = {k: m for k, m in sys.modules.copy().items() if variables.may_hold_state(k, m)}
    own = {name for name, module in loaded.items() if not variables.is_installed(module)}
    packages = {name.partition(".")[0] for name in own}
    hidden = {name for name in packages & loaded.keys() if not _can_be_imported(name)}
    with _registry_lock, suppress(Exception), ExitStack() as registered:
        for name in hidden - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(loaded[name])
            registered.callback(cloudpickle.unregister_pickle_by_value, loaded[name])
        others = {name: m for name, m in loaded.items() if name.partition(".")[0] not in hidden}
        return _pack(Inventory(function, others, own & others.keys(), LARGEST_VARIABLE))
    return _pack(Inventory(function, loaded, own, LARGEST_VARIABLE))


def _pack(inventory: Inventory) -> State:
    surveys = inventory.surveys
    data = ids_of_data([survey for path, survey in surveys.items() if inventory.is_sent(path)])
    held = inventory.holders.held_among(data)
    broken = _keep_views(inventory, held) | _namespaces_with_shared_dicts(surveys)
    broken |= _arrays_on_shared_buffers(surveys)
    for path, survey in surveys.items():
        if dropped := _dropped_by_pickle(survey, data):
            broken.add(path)
            inventory.holders.paths[path] = False
            held |= dropped
    links = {path: _links(survey) for path, survey in surveys.items()}
    counts = Counter(link for each in links.values() for link in each)
    shared = {link for link, count in counts.items() if count > 1}
    groups = []
    for paths in _connected({path: each & shared for path, each in links.items()}):
        members = [_describe(p, inventory, shared, held, p in broken) for p in paths]
        groups.append(_pack_group(members, inventory, held))
    return State(groups, inventory.namespaces, inventory.holders)


def _links(survey: Survey) -> set[int | str]:
    """All that the value could share with another."""
    return {*map(id, survey.objects), *survey.copied_modules()}


def _connected(links: dict[Location, set[int | str]]) -> list[list[Location]]:
    """The variables in groups, so that no two groups have a link in common. The order is kept."""
    sharers = defaultdict(list)
    for path, each in links.items():
        for link in each:
            sharers[link].append(path)
    leaders: dict[Location, Location] = {}
    groups = defaultdict(list)
    for path in links:
        waiting = [path]
        while waiting:
            if (member := waiting.pop()) not in leaders:
                leaders[member] = path
                waiting += [other for link in links[member] for other in sharers.pop(link, [])]
        groups[leaders[path]].append(path)
    return list(groups.values())


def _keep_views(inventory: Inventory, held: set[int]) -> set[Location]:
    """Have arrays that share memory sent as views. Return the variables where that cannot be."""
    by_base = defaultdict(list)
    for path, survey in inventory.surveys.items():
        for each in survey.objects:
            if isinstance(each, np.ndarray):
                by_base[id(base_of(each))].append((path, each))
    with_views, broken, overlapping = set(), set(), set()
    for base, found in by_base.items():
        arrays = list({id(array): array for _, array in found}.values())
        paths, overlap = {path for path, _ in found}, _overlap(arrays)
        if not overlap and base not in held:
            continue
        needs_views = overlap and any(can_be_written(array) for array in arrays)
        if needs_views:
            overlapping |= paths
        if all(can_share_memory(array, inventory.style) for array in arrays):
            with_views |= paths
        elif needs_views:
            broken |= paths
    for path in with_views:
        as_copies = inventory.surveys[path]
        inventory.resurvey(path, keeps_views=True)
        if not inventory.is_sent(path) and as_copies.size <= inventory.style.largest:
            inventory.surveys[path] = as_copies  # the whole arrays are too large together
            broken |= {path} & overlapping
    return broken


def _overlap(arrays: list[np.ndarray]) -> bool:
    pairs = list(islice(_pairs_with_common_span(arrays), MOST_OVERLAP_TESTS))
    if len(pairs) == MOST_OVERLAP_TESTS:
        return True
    with suppress(np.exceptions.TooHardError):
        effort: Any = MOST_OVERLAP_TESTS  # NumPy's type hints allow no limit but 0
        return any(np.shares_memory(a, b, max_work=effort) for a, b in pairs)
    return True


def _pairs_with_common_span(arrays: list[np.ndarray]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The only pairs that can overlap: one begins in memory before the other ends."""
    unfinished: list[np.ndarray] = []
    for array in sorted(arrays, key=byte_bounds):
        begin, _ = byte_bounds(array)
        unfinished = [other for other in unfinished if byte_bounds(other)[1] > begin]
        yield from ((other, array) for other in unfinished)
        unfinished.append(array)


def _arrays_on_shared_buffers(surveys: dict[Location, Survey]) -> set[Location]:
    """The variables with an array on the memory of another sent object, like a bytearray."""
    # For the id of each buffer, and then of each array on it: the array's variable
    on_buffers: dict[int, dict[int, Location]] = defaultdict(dict)
    for path, survey in surveys.items():
        for each in survey.objects:
            if isinstance(each, np.ndarray) and can_be_written(each):
                base = base_of(each)
                if (buffer := getattr(base.base, "obj", base.base)) is not None:
                    on_buffers[id(buffer)][id(base)] = path
    if not on_buffers:
        return set()
    objects = {id(each) for survey in surveys.values() for each in survey.objects}
    shared = [paths for key, paths in on_buffers.items() if key in objects or len(paths) > 1]
    return {path for paths in shared for path in paths.values()}


def _dropped_by_pickle(survey: Survey, data: set[int]) -> set[int]:
    """The objects of other variables that a `__getstate__` or the like leaves out or copies."""
    kinds = set(map(type, survey.objects))
    kinds = {
        kind for kind in kinds if variables.is_users(kind.__module__) and has_own_pickling(kind)
    }
    custom = [each for each in survey.objects if type(each) in kinds]
    if not custom:
        return set()
    return held_by(custom, data, skip=(id(base_of(each)) for each in survey.objects))


def _namespaces_with_shared_dicts(surveys: dict[Location, Survey]) -> set[Location]:
    """The variables with a SimpleNamespace whose `vars` is a global: pickle copies that dict."""
    values = {id(survey.value) for survey in surveys.values()}
    return {
        path
        for path, survey in surveys.items()
        if any(
            type(each) is SimpleNamespace and id(vars(each)) in values for each in survey.objects
        )
    }


def _describe(
    path: Location, inventory: Inventory, shared: set[int | str], held: set[int], loses_links: bool
) -> Variable:
    survey = inventory.surveys[path]
    value = survey.value
    return Variable(
        path,
        variables.kind_of(value),
        survey.digest,
        survey.style,
        is_sent=inventory.is_sent(path),
        is_unset=value is None or (isinstance(value, list | dict) and not value),
        shared={k: id(each) for k, each in enumerate(survey.objects) if id(each) in shared},
        is_held=bool(_held_in(survey, held)),
        loses_links=loses_links,
        shares_copied_globals=bool(survey.copied_modules() & shared),
    )


def _held_in(survey: Survey, held: set[int]) -> list[Any]:
    return [each for each in survey.objects if id(base_of(each)) in held] if held else []


def _pack_group(members: list[Variable], inventory: Inventory, held: set[int]) -> Group:
    style = inventory.style._replace(keeps_views=any(each.style.keeps_views for each in members))
    packer = Packer(stream := io.BytesIO(), style)
    for member in members:
        if member.is_sent:
            survey = inventory.surveys[member.path]
            shared = {key: survey.objects[k] for k, key in member.shared.items()}
            packer.dump((survey.value, shared, _held_in(survey, held)))
            packer.dump(list(packer.generators))
    return Group(members, style, stream.getvalue())


def _can_be_imported(package: str) -> bool:
    with suppress(Exception):
        return any(finder.find_spec(package, None) for finder in sys.meta_path)
    return True
