"""A cell is one algorithm on one problem. Its key covers all that its runs depend on."""

import re
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from detdfo.fingerprint import fingerprint
from detdfo.optimizers.registry import METHODS, get_method
from detdfo.problems import get_problem
from detdfo.study import user_code
from detdfo.study.config.model import Algorithm, OwnProblem, Study
from detdfo.study.files import digest

CORE_PACKAGES = ("numpy", "numba")
_RUNNER = Path(__file__).parents[1] / "jobs" / "runner.py"


@dataclass(frozen=True)
class Side:
    """The algorithm or the problem of a cell."""

    name: str  # for messages only: a new name needs no new runs
    folder: str
    settings: dict[str, Any]
    code: str  # hash of the detdfo code and library versions behind it
    sources: user_code.Sources | None = None  # of a user's function


@dataclass(frozen=True)
class Cell:
    algorithm: Algorithm
    problem: str | OwnProblem
    budget: int
    target: float | None
    sides: tuple[Side, Side]
    key: str

    @property
    def folder(self) -> str:
        return f"{self.sides[0].folder}/{self.sides[1].folder}/{self.key}"

    @property
    def has_user_code(self) -> bool:
        return any(side.sources for side in self.sides)

    def __str__(self) -> str:
        return f"{self.sides[0].name} on {self.sides[1].name}"


def experiment_cells(study: Study, name: str) -> dict[tuple[str, str], Cell]:
    """An experiment's cells by (algorithm, problem). Checks the options and users' files."""
    experiment = study.experiments[name]
    problems = {p: _problem_side(study, p) for p in experiment.problems}
    budgets = {p: study.budget(name, p) for p in problems}
    problem_keys = {
        p: digest([side.settings, side.code, budgets[p]]) for p, side in problems.items()
    }
    run = [experiment.target, _runner_code()]
    cells = {}
    for algorithm_name in experiment.algorithms:
        algorithm = study.algorithm(name, algorithm_name)
        with study.source.blame(*_options_place(study, name, algorithm_name)):
            side = _algorithm_side(algorithm_name, algorithm)
        algorithm_key = digest([side.settings, side.code, run])
        for problem, problem_side in problems.items():
            cells[algorithm_name, problem] = Cell(
                algorithm,
                study.problems.get(problem, problem),
                budgets[problem],
                experiment.target,
                sides=(side, problem_side),
                key=digest((algorithm_key + problem_keys[problem]).encode()),
            )
    return cells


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


def _algorithm_side(name: str, algorithm: Algorithm) -> Side:
    if algorithm.function is None:
        method = get_method(algorithm.method or name)
        solver = method.configure(algorithm.options)
        settings = {"method": method.name, "options": solver.model_dump(mode="json")}
        return Side(name, method.name, settings, _code((type(solver).__module__,), method.packages))
    user_code.check_solver(algorithm.function, algorithm.options)
    sources = algorithm.sources()
    settings = {"source": sources.digest, "options": algorithm.options}
    code = _code_behind(sources, "detdfo.optimizers.user_solver")
    return Side(name, _folder(algorithm.function.name), settings, code, sources)


def _problem_side(study: Study, name: str) -> Side:
    if name not in study.problems:
        return _built_in_side(name)
    problem = study.problems[name]
    with study.source.blame("problems", name):
        sources = problem.sources()
    settings = problem.model_dump(include={"bounds", "integrality", "optimum"})
    code = _code_behind(sources, "detdfo.problems.custom")
    settings["source"] = sources.digest
    if problem.options:
        settings["options"] = problem.options
    return Side(name, _folder(problem.function.name), settings, code, sources)


@cache
def _built_in_side(name: str) -> Side:
    problem = get_problem(name)
    data = [problem.lower.tolist(), problem.upper.tolist(), problem.steps.tolist(), problem.f_opt]
    inner = getattr(problem.objective, "function", None)  # of a shifted or rotated form
    functions = [f for f in (problem.objective, problem.fill_constraints, inner) if f]
    names = [getattr(function, "__name__", "") for function in functions]
    code = _code(tuple(function.__module__ for function in functions), problem.packages)
    return Side(name, name, {"problem": name}, digest([code, names, data, problem.depends]))


def _folder(function: str) -> str:
    return "own-" + re.sub(r"[^a-z0-9_]", "_", function.lower())[:40]


@cache
def _runner_code() -> str:
    return digest([user_code.code_digest(_RUNNER), _code(("detdfo.optimizers.solve",), ())])


def _code_behind(sources: user_code.Sources, adapter: str) -> str:
    packages = {module.partition(".")[0] for module in sources.imports}
    modules = {adapter}
    if "detdfo" in packages:  # it may call any method, by a name that is known only as it runs
        modules |= {method.solver_class.__module__ for method in METHODS.values()}
        modules |= {"detdfo.library.api", "detdfo.problems"}
    return _code(tuple(sorted(modules)), tuple(sorted(packages - {"detdfo"})))


@cache
def _code(modules: tuple[str, ...], packages: tuple[str, ...]) -> str:
    versions = {package: _version(package) for package in (*CORE_PACKAGES, *packages)}
    return digest([fingerprint(*modules), versions])


@cache
def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None  # the standard library, or a distribution with another name
