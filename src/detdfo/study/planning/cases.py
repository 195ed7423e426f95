"""A case is one algorithm on one problem. Its key covers all that its runs depend on."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from inspect import isfunction
from pathlib import Path
from typing import Any

from detdfo.errors import InputError, unknown
from detdfo.fingerprint import fingerprint
from detdfo.optimizers.registry import get_method
from detdfo.problems import get_problem
from detdfo.study.config.model import Algorithm, OwnProblem, Study
from detdfo.study.files import digest
from detdfo.study.planning.definitions import definition_fingerprint
from detdfo.study.user_code.dependencies import file_state
from detdfo.study.user_code.libraries import version
from detdfo.study.user_code.sources import FunctionRef, Sources, check_solver, read_sources

CORE_PACKAGES = ("numpy", "numba")
KEY_LENGTH = 22
_RUNNER = Path(__file__).parents[1] / "jobs" / "runner.py"


@dataclass(frozen=True)
class ComponentSpec:
    """All that identifies the algorithm, or the problem, of a case."""

    name: str  # for messages only: a new name needs no new runs
    folder: str  # its part of a batch's path
    settings: dict[str, Any]
    code: str  # hash of the detdfo code behind it
    packages: tuple[str, ...] = ()  # the libraries behind that code
    sources: Sources | None = None  # of a user's function

    @property
    def key(self) -> str:
        return digest([self.settings, self.code, _versions(self.packages)])


@dataclass(frozen=True)
class Case:
    algorithm: Algorithm
    problem: str | OwnProblem
    budget: int
    target: float | None
    timeout: float | None
    on_failure: str
    caches_points: bool  # whether a point that a user's integer problem has had costs nothing
    algorithm_spec: ComponentSpec
    problem_spec: ComponentSpec
    runs_key: str  # a hash of all but `timeout` and `on_failure`, which change no successful run
    key: str  # `runs_key`, and six more digits for those two settings

    @property
    def specs(self) -> tuple[ComponentSpec, ComponentSpec]:
        return self.algorithm_spec, self.problem_spec

    @property
    def names(self) -> tuple[str, str]:
        return self.algorithm_spec.name, self.problem_spec.name

    @property
    def is_maximised(self) -> bool:
        return isinstance(self.problem, OwnProblem) and self.problem.maximize

    @property
    def folder(self) -> str:
        return f"{self.algorithm_spec.folder}/{self.problem_spec.folder}"

    @property
    def functions(self) -> list[FunctionRef]:
        return [f for spec in self.specs if spec.sources for f in spec.sources.functions]

    @property
    def folders(self) -> set[Path]:
        """The folders that hold the user's functions."""
        return {function.file.resolve().parent for function in self.functions}

    @property
    def has_user_code(self) -> bool:
        return any(spec.sources for spec in self.specs)

    @property
    def is_isolated(self) -> bool:
        """Whether its runs need a process of their own, which another one watches."""
        return self.has_user_code or bool(self.timeout) or self.on_failure == "record"

    @property
    def description(self) -> dict[str, Any]:
        """What the key stands for, to be kept with the runs."""
        algorithm, problem = self.specs
        return {
            "algorithm": algorithm.settings,
            "problem": problem.settings,
            "budget": self.budget,
            "target": self.target,
            "timeout": self.timeout,
            "code": {
                "runner": _runner_code(),
                "algorithm": algorithm.code,
                "problem": problem.code,
            },
            "libraries": _versions(algorithm.packages + problem.packages),
        }

    def __str__(self) -> str:
        return f"{self.algorithm_spec.name} on {self.problem_spec.name}"


def experiment_cases(study: Study, name: str) -> dict[tuple[str, str], Case]:
    """An experiment's cases by (algorithm, problem). Checks the options and users' files."""
    experiment = study.experiments[name]
    problems = {p: _problem_spec(study, p) for p in experiment.problems}
    budgets = {p: study.budget(name, p) for p in problems}
    problem_keys = {p: digest([spec.key, budgets[p]]) for p, spec in problems.items()}
    failure_key = digest([experiment.timeout, experiment.on_failure])
    cases = {}
    for algorithm_name in experiment.algorithms:
        algorithm = study.algorithm(name, algorithm_name)
        if algorithm.runs:
            continue
        with study.source.blame(*_options_place(study, name, algorithm_name)):
            algorithm_spec = _algorithm_spec(algorithm_name, algorithm)
        algorithm_key = digest([algorithm_spec.key, experiment.target, _runner_code()])
        constants = algorithm.options["constants"] if algorithm.method else study.constants
        is_scaled = constants == "scaled"
        for problem, problem_spec in problems.items():
            own = study.problems.get(problem)
            caches_points = is_scaled and bool(own and any(own.integrality or ()))
            suffix = "cached" if caches_points else ""
            runs_key = digest((algorithm_key + problem_keys[problem] + suffix).encode())
            cases[algorithm_name, problem] = Case(
                algorithm,
                study.problems.get(problem, problem),
                budgets[problem],
                experiment.target,
                experiment.timeout,
                experiment.on_failure,
                caches_points=caches_points,
                algorithm_spec=algorithm_spec,
                problem_spec=problem_spec,
                runs_key=runs_key,
                key=(runs_key + failure_key)[:KEY_LENGTH],
            )
    return cases


def check_names(study: Study, experiment: str, algorithm: str, problem: str) -> None:
    """Refuse names that are not those of a case of the study, and suggest the nearest."""
    if experiment not in study.experiments:
        raise unknown("experiment", experiment, study.experiments)
    settings = study.experiments[experiment]
    for kind, name, present in (
        ("algorithm", algorithm, settings.algorithms),
        ("problem", problem, settings.problems),
    ):
        if name not in present:
            raise InputError(
                f"experiment {experiment} has no {name}: {unknown(kind, name, present)}"
            )
    if algorithm in study.imported(experiment):
        raise InputError(f"the runs of {algorithm} are imported, so it cannot be run")


def _options_place(study: Study, experiment: str, algorithm: str) -> tuple[str, ...]:
    """The place in the config that has the last word on an algorithm's options."""
    if patterns := study.experiments[experiment].patterns_for(algorithm):
        return ("experiments", experiment, "options", patterns[-1])
    for name, declared in study.algorithms.items():
        if declared.sweep and algorithm in study.swept(name):
            return ("algorithms", name)
    if algorithm in study.algorithms:
        return ("algorithms", algorithm, "options")
    return ("experiments", experiment, "population")


def _algorithm_spec(name: str, algorithm: Algorithm) -> ComponentSpec:
    if algorithm.function is None:
        method = get_method(algorithm.method or name)
        solver = method.configure(algorithm.options)
        settings = {"method": method.name, "options": solver.model_dump(mode="json")}
        return ComponentSpec(
            name, method.name, settings, _code(type(solver).__module__), method.packages
        )
    check_solver(algorithm.function, algorithm.options)
    sources = read_sources(algorithm.functions, algorithm.files)
    settings = {"source": sources.digest, "options": algorithm.options}
    code = _code("detdfo.optimizers.user_solver")
    return ComponentSpec(name, _folder(algorithm.function.name), settings, code, sources=sources)


def _problem_spec(study: Study, name: str) -> ComponentSpec:
    if name not in study.problems:
        return _built_in_spec(name)
    problem = study.problems[name]
    with study.source.blame("problems", name):
        sources = read_sources(problem.functions, problem.files)
    settings = problem.model_dump(include={"bounds", "integrality", "optimum"})
    code = _code("detdfo.problems.custom")
    settings["source"] = sources.digest
    settings |= problem.later_settings
    return ComponentSpec(name, _folder(problem.function.name), settings, code, sources=sources)


@cache
def _built_in_spec(name: str) -> ComponentSpec:
    problem = get_problem(name)
    data = [problem.lower.tolist(), problem.upper.tolist(), problem.steps.tolist(), problem.f_opt]
    codes = [_formula(f) for f in (problem.objective, problem.fill_constraints) if f]
    code = digest([codes, data, problem.depends])
    return ComponentSpec(name, name, {"problem": name}, code, problem.packages)


def _formula(function: Callable[..., Any]) -> object:
    """What a built-in objective is made of: a plain function, or an object and its arguments."""
    if isfunction(function):
        return _definition(function.__module__, function.__qualname__.partition(".")[0])
    owner = getattr(function, "__self__", function)
    arguments = [_formula(a) if isfunction(a) else a for a in owner.__reduce__()[1]]
    return [_code(type(owner).__module__), arguments]


def _folder(function: str) -> str:
    return "own-" + re.sub(r"[^a-z0-9_]", "_", function.lower())[:40]


_code, _definition = cache(fingerprint), cache(definition_fingerprint)


@cache
def _runner_code() -> str:
    return digest([file_state(_RUNNER), _code("detdfo.study.jobs.true_values")])  # and `solve`


def _versions(packages: tuple[str, ...]) -> dict[str, str]:
    return {package: version(package) for package in (*CORE_PACKAGES, *packages)}
