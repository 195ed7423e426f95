"""The typed config of a study. config/README.md is its reference."""

import math
from collections import Counter
from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
    field_validator,
    model_validator,
)

from detdfo.errors import InputError, unknown
from detdfo.optimizers.registry import METHODS, get_method
from detdfo.problems import get_problem, list_problems
from detdfo.study.config.fields import (
    Accuracy,
    Count,
    File,
    FileName,
    Function,
    Name,
    Names,
    Number,
    Options,
)
from detdfo.study.config.figure_specs import FigureSpec, default_figures
from detdfo.study.config.messages import Source
from detdfo.study.config.replication_specs import ReplicationSpec
from detdfo.study.config.table_specs import TableSpec, default_tables
from detdfo.study.config.yaml_files import merge, read_config
from detdfo.study.user_code import Sources, check_defined, read_sources

# The thesis is 85,000 runs in under 2,000 jobs, with budgets up to 1e5.
MAX_RUNS = 50_000_000
MAX_JOBS = 1_000_000
MAX_BUDGET = 10**12
RESERVED_FOLDERS = ("runs", "replication")
DEFAULT_ACCURACIES = (1e-1, 1e-3, 1e-6)


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)


class Algorithm(Settings):
    """A built-in method with options of its own, or a user's solver."""

    method: str | None = None
    function: Function | None = None
    options: Options = {}
    label: Name | None = None
    files: tuple[File, ...] = ()

    @field_validator("method")
    @classmethod
    def _known(cls, method: str | None) -> str | None:
        return method and get_method(method).name

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.method is None) == (self.function is None):
            raise ValueError("give either `method` or `function`")
        return self

    def sources(self) -> Sources:
        return read_sources([self.function] if self.function else [], self.files)


class OwnProblem(Settings):
    """A user's problem."""

    function: Function
    bounds: tuple[tuple[Number, Number], ...]
    constraints: tuple[Function, ...] = ()
    integrality: tuple[bool, ...] | None = None
    optimum: Number | None = None
    files: tuple[File, ...] = ()

    @field_validator("constraints", mode="before")
    @classmethod
    def _as_list(cls, value: object) -> object:
        return [value] if isinstance(value, str) else value

    @field_validator("bounds")
    @classmethod
    def _ordered(cls, bounds: tuple[tuple[float, float], ...]) -> object:
        if not bounds:
            raise ValueError("give [lower, upper] for each variable")
        for number, (lower, upper) in enumerate(bounds, 1):
            if lower > upper:
                raise ValueError(f"variable {number} has [{lower:g}, {upper:g}]; put lower first")
        return bounds

    @model_validator(mode="after")
    def _integers_fit(self) -> Self:
        if self.integrality is None:
            return self
        if len(self.integrality) != len(self.bounds):
            raise ValueError(f"`integrality` needs {len(self.bounds)} entries, as `bounds` has")
        for whole, (lower, upper) in zip(self.integrality, self.bounds, strict=True):
            if whole and math.ceil(lower) > upper:
                raise ValueError(f"no integer lies within the bounds [{lower:g}, {upper:g}]")
        return self

    def sources(self) -> Sources:
        return read_sources([self.function, *self.constraints], self.files)


class Experiment(Settings):
    """Every algorithm on every problem, once for each seed."""

    description: str = ""
    algorithms: Names
    problems: Names
    seeds: Count
    budget: Count = Field(le=MAX_BUDGET)
    target: Number | None = Field(None, ge=0)
    population: Count | None = None
    options: dict[str, Options] = {}
    accuracies: tuple[Accuracy, ...] = DEFAULT_ACCURACIES
    counts: bool = False

    def patterns_for(self, algorithm: str) -> list[str]:
        """The keys of `options` that apply to an algorithm."""
        name = algorithm.lower()
        return [p for p in self.options if name == p.lower() or fnmatchcase(name, p.lower())]


class Caps(Settings):
    """Upper limits on every experiment, for a rehearsal."""

    seeds: Count = MAX_RUNS
    budget: Count = MAX_BUDGET


class Study(Settings):
    """Experiments, and the figures, tables and verdicts to be made from them."""

    title: str = "A comparison of derivative-free optimizers"
    output: Path = Path()
    toy: bool = False
    caps: Caps | None = None
    seeds_per_job: Count = 100
    algorithms: dict[Name, Algorithm] = {}
    problems: dict[Name, OwnProblem] = {}
    experiments: dict[FileName, Experiment] = Field(min_length=1)
    figures: dict[FileName, FigureSpec] = {}
    tables: dict[FileName, TableSpec] = {}
    replication: ReplicationSpec | None = None
    article: File | None = None

    _source: Source = PrivateAttr(Source(Path("config"), {}))

    @model_validator(mode="before")
    @classmethod
    def _without_empty_sections(cls, settings: dict[str, Any]) -> dict[str, Any]:
        """A heading whose entries are all commented out counts as absent."""
        sections = ("algorithms", "problems", "figures", "tables")
        return {k: v for k, v in settings.items() if v is not None or k not in sections}

    @field_validator("output")
    @classmethod
    def _usable(cls, output: Path) -> Path:
        if set("{}") & set(str(output)):
            raise ValueError("Snakemake reads braces as wildcards; choose a folder without them")
        if output.expanduser().is_file():
            raise ValueError(f"{output} is a file; choose a folder")
        return output.expanduser()

    @property
    def source(self) -> Source:
        return self._source

    def algorithm(self, experiment: str, name: str) -> Algorithm:
        """An algorithm with the options that it has in an experiment."""
        settings = self.experiments[experiment]
        algorithm = self.algorithms.get(name) or Algorithm(method=name)
        options: dict[str, Any] = {}
        shares = algorithm.method and get_method(algorithm.method).shared_population
        if settings.population and shares:
            options["population"] = settings.population
        options |= algorithm.options
        for pattern in settings.patterns_for(name):
            options |= settings.options[pattern]
        return algorithm.model_copy(update={"options": options})

    def algorithm_name(self, name: str) -> str:
        """The declared or built-in spelling of an algorithm's name."""
        return _spelling("algorithm", name, self.algorithms, list(METHODS))

    def problem_name(self, name: str) -> str:
        """The declared or built-in spelling of a problem's name."""
        if name not in self.problems and name.lower().startswith("bbob"):  # too many to list
            return get_problem(name).name
        return _spelling("problem", name, self.problems, list_problems())


def load_study(path: str | Path, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read and check a config file. `overrides` replace its settings, as `--config` does."""
    settings = merge(read_config(Path(path)), dict(overrides or {}), override=True)
    return build_study(Source(Path(path), settings))


def build_study(source: Source) -> Study:
    try:
        study = Study.model_validate(source.settings)
    except ValidationError as error:
        raise source.explain(Study, error) from None
    study._source = source

    experiments = {name: _settle(study, name) for name in study.experiments}
    settled: dict[str, Any] = {"experiments": experiments, "toy": study.toy or bool(study.caps)}
    if "figures" not in study.model_fields_set:
        settled["figures"] = default_figures(experiments)
    if "tables" not in study.model_fields_set:
        settled["tables"] = default_tables(experiments)
    study = study.model_copy(update=settled)
    _check_size(study)
    _check_functions(study)
    _check_outputs(study)
    return study


def _spelling(kind: str, name: str, own: Mapping[str, Any], built_in: list[str]) -> str:
    if name in own or name in built_in:
        return name
    for known in (*own, *built_in):
        if known.lower() == name.lower():
            return known
    raise unknown(kind, name, [*own, *built_in])


def _settle(study: Study, name: str) -> Experiment:
    """An experiment with its names checked, and the caps and defaults applied."""
    experiment, caps, blame = study.experiments[name], study.caps or Caps(), study.source.blame
    with blame("experiments", name):
        if name.lower() in RESERVED_FOLDERS:
            raise InputError(f"results/{name} holds other files; choose another name")
    with blame("experiments", name, "algorithms"):
        algorithms = _distinct([study.algorithm_name(a) for a in experiment.algorithms])
    with blame("experiments", name, "problems"):
        problems = _distinct([study.problem_name(p) for p in experiment.problems])
    for pattern in experiment.options:
        with blame("experiments", name, "options", pattern):
            if not any(pattern in experiment.patterns_for(a) for a in algorithms):
                raise unknown("algorithm", pattern, algorithms)
    with blame("experiments", name, "accuracies"):
        accuracies = _reachable_accuracies(experiment)
    if all(p in study.problems and study.problems[p].optimum is None for p in problems):
        accuracies = ()  # there is no optimum to measure them from
    return experiment.model_copy(
        update={
            "algorithms": algorithms,
            "problems": problems,
            "accuracies": accuracies,
            "seeds": min(experiment.seeds, caps.seeds) if study.caps else experiment.seeds,
            "budget": min(experiment.budget, caps.budget),
        }
    )


def _distinct(names: list[str]) -> tuple[str, ...]:
    name, times = Counter(names).most_common(1)[0]
    if times > 1:
        raise InputError(f"{name!r} is listed {times} times; keep one")
    return tuple(names)


def _reachable_accuracies(experiment: Experiment) -> tuple[float, ...]:
    reachable = {a for a in experiment.accuracies if a >= (experiment.target or 0)}
    if "accuracies" in experiment.model_fields_set and reachable != set(experiment.accuracies):
        raise InputError(f"runs stop at the target, {experiment.target:g}; list nothing finer")
    return tuple(sorted(reachable, reverse=True))


def _check_size(study: Study) -> None:
    cells = [(len(e.algorithms) * len(e.problems), e.seeds) for e in study.experiments.values()]
    runs = sum(count * seeds for count, seeds in cells)
    jobs = sum(count * -(-seeds // study.seeds_per_job) for count, seeds in cells)
    with study.source.blame("experiments"):
        if runs > MAX_RUNS:
            raise InputError(f"{runs:,} runs is past the limit of {MAX_RUNS:,}; use fewer seeds")
        if jobs > MAX_JOBS:
            raise InputError(
                f"{jobs:,} jobs is past the limit of {MAX_JOBS:,}; raise seeds_per_job"
            )


def _check_functions(study: Study) -> None:
    for name, algorithm in study.algorithms.items():
        with study.source.blame("algorithms", name, "function"):
            if algorithm.function:
                check_defined(algorithm.function)
    for name, problem in study.problems.items():
        with study.source.blame("problems", name):
            for function in (problem.function, *problem.constraints):
                check_defined(function)


def _check_outputs(study: Study) -> None:
    specs: dict[tuple[str, ...], Any] = {("figures", k): spec for k, spec in study.figures.items()}
    specs |= {("tables", key): spec for key, spec in study.tables.items()}
    if study.replication:
        specs["replication",] = study.replication
    for keys, spec in specs.items():
        with study.source.blame(*keys):
            for experiment in spec.experiments():
                if experiment not in study.experiments:
                    raise unknown("experiment", experiment, study.experiments)
            for file in spec.files():
                if not file.exists():
                    raise InputError(f"there is no file {file}")
            if getattr(spec, "needs_replication", False) and not study.replication:
                raise InputError("this kind needs the study to have a `replication:` section")
            spec.check(study.experiments)
