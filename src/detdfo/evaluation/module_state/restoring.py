"""In a worker: giving its modules the values that packing.py has packed.

A variable that equals the caller's is left as it is, and the values that replace the others are
made to refer to its objects. So what the caller's variables share, the worker's share too.
"""

import io
import pickle
from contextlib import suppress
from importlib import import_module
from typing import Any, NamedTuple

from detdfo.evaluation.module_state import holders, variables
from detdfo.evaluation.module_state.inventory import FUNCTION
from detdfo.evaluation.module_state.packing import Group, State, Variable
from detdfo.evaluation.module_state.pickling import Survey, base_of, substitute
from detdfo.evaluation.module_state.variables import PER_THREAD, Location, Namespace, name_of

_agreed: set[Location] = set()  # the variables that once had the caller's value in this worker


class Restored(NamedTuple):
    """The function, and what the user may have to be warned of."""

    function: Any
    generators: list[Any]  # of random numbers
    differing: list[str]  # the variables that do not have the caller's value
    split: list[str]  # those that no longer share something with another object


class _Loaded(NamedTuple):
    """A variable's value as it came from the caller."""

    value: Any
    shared: dict[int, Any]  # by their ids in the caller
    held: list[Any]
    generators: list[Any]


def restore(state: State, is_fresh: bool, is_same_machine: bool) -> Restored:
    """Replace the variables that differ here, and unpickle the function.

    Some may rightly differ, and are left alone: all on another machine, which has its own paths,
    and those that the caller has not set, if a pool's initializer may have.
    """
    return _Restorer(state, is_fresh, is_same_machine).run()


class _Restorer:
    def __init__(self, state: State, is_fresh: bool, is_same_machine: bool) -> None:
        self.state, self.is_fresh, self.is_same_machine = state, is_fresh, is_same_machine
        self.members = [each for group in state.groups for each in group.members]
        self.function: Any = None
        self.generators: list[Any] = []
        self.differing: list[Location] = []
        self.split: list[Location] = []
        self.ours: dict[Location, Survey] = {}  # the variables as they were before
        self.kept: dict[int, Any] = {}  # our object for a shared one, by its id in the caller
        self.taken: set[int] = set()  # the ids of our objects that stand for one of the caller's
        self.held: set[int] | None = None  # the ids of our objects that unsent ones hold

    def run(self) -> Restored:
        modules = _import([*self.state.namespaces, *(each.path for each in self.members)])
        members = [each for each in self.members if each.path[0] in modules]
        for member in members:
            with suppress(Exception):  # the variable may be missing here
                self.ours[member.path] = Survey(variables.read(member.path), member.style)
        changed = [each for each in members if not self._keep(each)]
        wanted = {FUNCTION} | {each.path for each in changed if self._may_replace(each)}
        for group in self.state.groups:
            self._replace(group, [each for each in group.members if each.path in wanted])
        for member in changed:
            if member.path not in wanted and not self._has_become_equal(member):
                self.differing.append(member.path)
        for path, names in self.state.namespaces.items():
            if path[0] in modules:
                self._delete_others(path, names)
        _agreed.update({each.path for each in members} - set(self.differing))
        return Restored(self.function, self.generators, _names(self.differing), _names(self.split))

    def _keep(self, member: Variable) -> bool:
        """Keep our value if it equals the caller's, and shares just what the caller's shares."""
        if (ours := self.ours.get(member.path)) is None:
            return False
        if member.digest is None:
            return variables.kind_of(ours.value) == member.kind
        if ours.digest != member.digest or member.shares_copied_globals:
            return False
        for k, each in enumerate(ours.objects):
            if member.shared.get(k) in self.kept:
                if self.kept[member.shared[k]] is not each:
                    return False
            elif id(each) in self.taken:
                return False
        self.kept.update({key: ours.objects[k] for k, key in member.shared.items()})
        self.taken.update(map(id, ours.objects))
        self.generators += ours.generators
        return True

    def _may_replace(self, member: Variable) -> bool:
        if not member.is_sent:
            return False
        if member.path in self.ours and self.ours[member.path].digest == member.digest:
            return True
        if PER_THREAD in member.path:  # in a caller's pool, another thread may run the function
            return self.is_fresh
        return self._may_change(member.path, member.is_unset)

    def _may_change(self, path: Location, is_unset: bool) -> bool:
        return self.is_same_machine and (self.is_fresh or not is_unset or path in _agreed)

    def _has_become_equal(self, member: Variable) -> bool:
        """A value that is too large to send may have differed only in a part that was updated."""
        if member.is_sent or member.digest is None or member.path not in self.ours:
            return False
        ours = self.ours[member.path]
        if ours.digest == member.digest:  # so it differs in what it shares
            return False
        return bool(member.shared) and Survey(ours.value, member.style).digest == member.digest

    def _replace(self, group: Group, members: list[Variable]) -> None:
        if not members:
            return
        values: dict[Location, Any] = {}
        try:
            values = self._join(group, members, _load(group, members))
        except Exception:
            if members[0].path == FUNCTION:
                raise
        for member in members:
            if member.loses_links:
                self.split.append(member.path)
            if member.path == FUNCTION:
                self.function = values[FUNCTION]
                continue
            try:
                self._write(member, values[member.path])
            except Exception:
                self.differing.append(member.path)

    def _join(
        self, group: Group, members: list[Variable], loaded: dict[Location, _Loaded]
    ) -> dict[Location, Any]:
        """The new values, with our own objects in place of those that are kept or held here."""
        stand_ins: dict[int, Any] = {}
        for each in loaded.values():
            for key in each.shared.keys() & self.kept.keys():
                stand_ins[id(each.shared[key])] = self.kept[key]
                if self.kept[key] is base_of(self.kept[key]):  # unpickled arrays are views
                    stand_ins[id(base_of(each.shared[key]))] = self.kept[key]
        updates: list[tuple[Any, Any]] = []
        for member in members:
            if member.is_held and member.path in loaded and member.path in self.ours:
                updates += self._match_held(member.path, loaded[member.path], stand_ins)
        values = {path: each.value for path, each in loaded.items()}
        if not stand_ins:
            self.generators += [g for each in loaded.values() for g in each.generators]
            return values
        contents = [holders.contents_of(new) for new, _ in updates]
        style = group.style._replace(keeps_views=group.style.keeps_views or bool(updates))
        (values, contents), generators = substitute((values, contents), stand_ins, style)
        for (_, old), new_contents in zip(updates, contents, strict=True):
            holders.fill(old, new_contents)
        self.generators += generators
        return values

    def _match_held(
        self, path: Location, loaded: _Loaded, stand_ins: dict[int, Any]
    ) -> list[tuple[Any, Any]]:
        """The pairs (new, old) of objects that are held in both processes, to update in place."""
        if self.held is None:
            sent = {each.path for each in self.members if each.is_sent}
            data = holders.ids_of_data(
                [survey for each, survey in self.ours.items() if each in sent]
            )
            self.held = self.state.holders.held_among(data)
        theirs = {id(base_of(each)) for each in loaded.held} - stand_ins.keys()
        ours = {id(base_of(each)) for each in self.ours[path].objects} & self.held - self.taken
        pairs = []
        for new, old in holders.counterparts(loaded.value, self.ours[path].value):
            if id(new) in theirs and id(old) in ours:
                pairs.append((new, old))
                stand_ins[id(new)] = old
                self.taken.add(id(old))
                theirs.remove(id(new))
                ours.remove(id(old))
        # What a library's object shares with that library, as a figure does, is its own affair.
        if theirs and ours and holders.holds_data(type(loaded.value)):
            self.split.append(path)
        return pairs

    def _write(self, member: Variable, value: Any) -> None:
        ours = self.ours.get(member.path)
        if ours is None or ours.value is not value:  # a member of an Enum, say, cannot be set
            variables.write(member.path, value)

    def _delete_others(self, path: Location, names: Namespace) -> None:
        try:
            owner = variables.read(path)
            others = sorted(Namespace.of(owner) - names)
            for name in others:
                if self._may_change(path, is_unset=True):
                    delattr(owner, name)
                else:
                    self.differing.append((*path, name))
        except Exception:
            self.differing.append(path)
            return
        if not others:
            _agreed.add(path)


def _import(paths: list[Location]) -> set[str]:
    """Import the modules of these variables, and return the names of those that could be."""
    imported = set()
    for name in dict.fromkeys(path[0] for path in paths if path != FUNCTION):
        with suppress(Exception):  # if the function needs that module, unpickling it will fail
            import_module(name)
            imported.add(name)
    return imported


def _load(group: Group, wanted: list[Variable]) -> dict[Location, _Loaded]:
    """The wanted values, as far as the pickle can be read. The function comes first in it."""
    unpickler, loaded = pickle.Unpickler(io.BytesIO(group.data)), dict[Location, _Loaded]()
    paths = {each.path for each in wanted}
    for member in group.members:
        if not member.is_sent or len(loaded) == len(paths):
            continue
        try:
            value, shared, held = unpickler.load()
            generators = unpickler.load()
        except Exception:
            if member.path == FUNCTION:
                raise
            break
        if member.path in paths:
            loaded[member.path] = _Loaded(value, shared, held, generators)
    return loaded


def _names(paths: list[Location]) -> list[str]:
    return list(dict.fromkeys(map(name_of, paths)))
