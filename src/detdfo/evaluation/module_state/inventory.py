"""Finding the modules that a function can reach, and surveying each of their variables."""

from types import ModuleType

import numpy as np

from detdfo.evaluation.module_state import variables
from detdfo.evaluation.module_state.holders import Holders
from detdfo.evaluation.module_state.pickling import Style, Survey
from detdfo.evaluation.module_state.variables import Location, Namespace

SMALL_PACKAGE = 50  # loaded modules; of a larger installed one, only those that are named count
FUNCTION: Location = ("fun, args or constraints",)  # stands for the function among the variables


class Inventory:
    """A survey of the function and of each variable that it can reach."""

    def __init__(
        self, function: object, loaded: dict[str, ModuleType], own: set[str], largest: int
    ) -> None:
        self.surveys: dict[Location, Survey] = {}
        self.namespaces: dict[Location, Namespace] = {}
        self.holders = Holders({}, [])
        self.style = Style(largest, frozenset())
        self._loaded, self._own = loaded, own
        self._add_function(function)
        done = set[str]()
        while waiting := sorted(self._reached_modules() - done):
            done.update(waiting)
            self.style = self.style._replace(modules=frozenset(done & own))
            for name in waiting:
                self._add_module(name)
        for path, survey in self.surveys.items():
            if survey.copied_modules() & self.style.modules:  # reached only after its survey
                self.resurvey(path, keeps_views=False)

    def is_sent(self, path: Location) -> bool:
        survey = self.surveys[path]
        return path == FUNCTION or (survey.digest is not None and survey.size <= self.style.largest)

    def resurvey(self, path: Location, keeps_views: bool) -> None:
        old = self.surveys[path]
        style = old.style._replace(modules=self.style.modules, keeps_views=keeps_views)
        self.surveys[path] = Survey(old.value, style)

    def _add_function(self, function: object) -> None:
        survey = Survey(function, self.style)
        if survey.error:  # perhaps only for a large mapped file, which the function may bring
            survey = Survey(function, self.style._replace(largest=np.inf))
        if survey.error:
            raise survey.error
        self.surveys[FUNCTION] = survey

    def _add_module(self, name: str) -> None:
        if name in self._own:
            for path, value in variables.variables_of((name,), self._loaded[name]):
                if isinstance(value, Namespace):
                    self.namespaces[path] = value
                else:
                    self._add_variable(path, value)
            return
        self.holders.packages.append(name)
        for key, value in vars(self._loaded[name]).copy().items():
            if variables.is_setting(key, value):
                self._add_variable((name, key), value)

    def _add_variable(self, path: Location, value: object) -> None:
        """The variable or, if it holds something like a lock, those of its parts that can go."""
        self.surveys[path] = survey = Survey(value, self.style)
        if not self.is_sent(path):
            self.holders.paths[path] = False
        if survey.error and len(path) < variables.DEEPEST_PATH:
            self.holders.paths[path] = True
            for step, part in variables.parts_of(value):
                self._add_variable((*path, step), part)

    def _reached_modules(self) -> set[str]:
        found = {name for each in self.surveys.values() for name in each.modules}
        found &= self._loaded.keys()
        for package in {name.partition(".")[0] for name in found - self._own}:
            members = {name for name in self._loaded if name.partition(".")[0] == package}
            if len(members) <= SMALL_PACKAGE:
                found |= members
        names = {name for each in self.surveys.values() for name in each.names}
        return found | {name for name in self._own if name.rpartition(".")[2] in names}
