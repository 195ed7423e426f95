"""The typed config of a study. Its docstrings are the source of docs/reference/config.md."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import (
    Field,
    PrivateAttr,
    ValidationError,
    field_validator,
    model_validator,
)

from detdfo.errors import InputError, unknown
from detdfo.optimizers.registry import METHODS, get_method
from detdfo.optimizers.solver import Constants
from detdfo.problems import get_problem, is_generated, list_problems
from detdfo.problems.suites import every_function
from detdfo.study.budgets import MAX_BUDGET, budget_at, capped
from detdfo.study.config.crossings import plan_crossing
from detdfo.study.config.defaults import default_figures, default_tables, robustness_figures
from detdfo.study.config.entries import Algorithm, Experiment, OwnProblem
from detdfo.study.config.exhibits import Exhibit, ReadsResults, require
from detdfo.study.config.fields import ArticlePath, Count, FileName, Name, Settings
from detdfo.study.config.figure_specs import Effects, FigureSpec, Robustness, Sweep
from detdfo.study.config.messages import ConfigSource
from detdfo.study.config.output_style import OutputStyle
from detdfo.study.config.patterns import select
from detdfo.study.config.replication_specs import ReplicationSpec
from detdfo.study.config.table_specs import TableSpec
from detdfo.study.config.yaml_files import merge, read_config
from detdfo.study.user_code.sources import check_defined

# Far more than a study needs, so that a slip of the keyboard is refused before it is planned.
MAX_RUNS = 50_000_000
MAX_JOBS = 1_000_000
RESERVED_FOLDERS = ("runs", "replication")

AnyExhibit = TypeVar("AnyExhibit", bound=Exhibit)


class Caps(Settings):
    """Upper limits on every experiment, for a quick rehearsal of a large study."""

    seeds: Count = MAX_RUNS
    """The most seeds that any experiment runs."""

    budget: Count = MAX_BUDGET
    """The most evaluations in any run."""


class Study(Settings):
    """A study: some experiments, and the figures, tables and verdicts to be made from them.

    Beside these keys, any config file may have `include`, which names a file or a list of files to
    start from. The file's own keys are laid over theirs: mappings merge, and other values replace.
    Two included files may not set the same key.
    """

    title: str = "A comparison of derivative-free optimizers"
    """The title of the reports."""

    output: Path = Path()
    """The folder for everything that the study writes, relative to the working folder."""

    toy: bool = False
    """If true, every output is marked as coming from a toy run, which is too small to show
    anything.
    """

    caps: Caps | None = None
    """Limits on the seeds and the budget of every experiment, such as `{seeds: 3, budget: 400}`.
    Setting them implies `toy`.
    """

    seeds_per_job: Count = 100
    """The most runs that one job makes. Use 1 for a costly objective, so that its runs are spread
    over the cores. It changes no result, unless your own code keeps state from one run to the next.
    """

    constants: Constants = "thesis"  # so that a study which does not say keeps its numbers
    """The option `constants` of every built-in method. `thesis` keeps the thesis's fixed penalties
    and stopping tests. `scaled` [fits them to each
    problem](../algorithms.md#scaled-or-as-in-the-thesis), which makes the methods stronger rivals.
    A run is then the one that `minimize` makes: on your own problem with integers, a repeated point
    costs no evaluation.
    """

    algorithms: dict[Name, Algorithm] = {}
    """Algorithms of your own, by name. A built-in method with its default options needs no entry
    here.
    """

    problems: dict[Name, OwnProblem] = {}
    """Problems of your own, by name. A built-in problem needs no entry here."""

    experiments: dict[FileName, Experiment] = Field(min_length=1)
    """The experiments, by name. The name is also that of the experiment's folder of results."""

    style: OutputStyle = OutputStyle()
    """How all figures and tables look, and the formats in which they are written."""

    figures: dict[FileName, FigureSpec] = {}
    """The figures, by name. The name `demo` gives `figures/figure-demo.pdf` and `.png`. Without
    this key, each experiment gets [the figures that suit it](../figures.md#the-default-figures).
    `{}` gives none.
    """

    tables: dict[FileName, TableSpec] = {}
    """The tables, by name. The name `demo` gives `tables/table-demo.tex` and `.csv`. Without this
    key, each experiment gets [the tables that suit it](../tables.md#the-default-tables). `{}` gives
    none.
    """

    replication: ReplicationSpec | None = None
    """A paper's numbers and claims, which are then [judged against the
    results](../own-replication.md).
    """

    article: ArticlePath | None = None
    """The template of [an article](../article.md) that opens the reports. Without one, they open
    with a summary of the results.
    """

    _source: ConfigSource = PrivateAttr(ConfigSource(Path("config"), {}))

    @model_validator(mode="before")
    @classmethod
    def _without_empty_sections(cls, settings: dict[str, Any]) -> dict[str, Any]:
        """A heading whose entries are all commented out counts as absent."""
        sections = ("algorithms", "problems", "figures", "tables", "style")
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
    def source(self) -> ConfigSource:
        return self._source

    def algorithm(self, experiment: str, name: str) -> Algorithm:
        """An algorithm with the options that it has in an experiment."""
        return self._configured(self.experiments[experiment], name)

    def _configured(self, settings: Experiment, name: str) -> Algorithm:
        algorithm = self.algorithms.get(name) or Algorithm(method=name)
        options: dict[str, Any] = {"constants": self.constants} if algorithm.method else {}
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

    def imported(self, experiment: str) -> list[str]:
        """The experiment's algorithms whose runs were made elsewhere."""
        names = self.experiments[experiment].algorithms
        return [name for name in names if name in self.algorithms and self.algorithms[name].runs]

    def swept(self, name: str) -> list[str]:
        """The algorithms that a name stands for: itself, unless it has a `sweep`."""
        declared = self.algorithms.get(name)
        return [*declared.variants(name)] if declared and declared.sweep else [name]

    def label(self, name: str) -> str:
        """What figures and tables call an algorithm."""
        algorithm = self.algorithms.get(name) or Algorithm(method=name)
        return algorithm.label or (get_method(name).label if name == algorithm.method else name)

    def problem_name(self, name: str) -> str:
        """The declared or built-in spelling of a problem's name."""
        declared = any(name.lower() == own.lower() for own in self.problems)
        if not declared and is_generated(name):
            return get_problem(name).name
        return _spelling("problem", name, self.problems, list_problems())

    def budget(self, experiment: str, problem: str) -> int:
        """The most evaluations in a run."""
        budget = self.experiments[experiment].budget
        if isinstance(budget, int):
            return budget
        own = self.problems.get(problem)
        return budget_at(budget, len(own.bounds) if own else get_problem(problem).n)


def load_study(path: str | Path, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read a study's config file, and check it.

    Parameters
    ----------
    path : str or path
        The config file.
    overrides : dict
        Settings that replace those of the file, as Snakemake's `--config` does.

    Returns
    -------
    Study
        The study. Its attributes are [the config's keys](config.md), with patterns expanded and
        defaults filled in.

    Raises
    ------
    InputError
        If the config has a mistake. The message names its file, line and key.

    Examples
    --------
    In the folder of a study that has an experiment `demo` with three seeds:

    >>> from detdfo.study.config import load_study
    >>> load_study("config/config.yaml").experiments["demo"].seeds
    3
    """
    settings = merge(read_config(Path(path)), dict(overrides or {}), override=True)
    return build_study(ConfigSource(Path(path), settings))


def build_study(source: ConfigSource) -> Study:
    """Check the settings, expand their patterns and sweeps, and add the defaults."""
    try:
        study = Study.model_validate(source.settings)
    except ValidationError as error:
        raise source.explain(Study, error) from None
    study._source = source

    variants = {k: v for name, a in study.algorithms.items() for k, v in a.variants(name).items()}
    study = study.model_copy(update={"algorithms": variants | study.algorithms})
    experiments = {name: _resolve_experiment(study, name) for name in study.experiments}
    resolved: dict[str, Any] = {"experiments": experiments, "toy": study.toy or bool(study.caps)}
    if "figures" not in study.model_fields_set:
        resolved["figures"] = default_figures(experiments, study.algorithms)
        if study.replication:
            resolved["figures"] |= robustness_figures(study.replication.robustness)
    if "tables" not in study.model_fields_set:
        resolved["tables"] = default_tables(experiments)
    study = _with_crossings(study.model_copy(update=resolved))
    _check_size(study)
    _check_functions(study)
    for name in study.style.colors:
        with source.blame("style", "colors", name):
            require("algorithm", [name], [*study.algorithms, *METHODS])
    if study.replication:
        with source.blame("replication"):
            _check_inputs(study, study.replication)
            study.replication.check(study.experiments)
    figures = {k: _resolve_exhibit(study, v, "figures", k) for k, v in study.figures.items()}
    tables = {k: _resolve_exhibit(study, v, "tables", k) for k, v in study.tables.items()}
    return study.model_copy(update={"figures": figures, "tables": tables})


def _with_crossings(study: Study) -> Study:
    """The study with the experiments that its replication's open choices need."""
    if not (study.replication and study.replication.robustness):
        return study
    experiments, algorithms, crossings = dict(study.experiments), dict(study.algorithms), {}
    for name, crossing in study.replication.robustness.items():
        keys = ("replication", "robustness", name)
        with study.source.blame(*keys):
            require("experiment", [crossing.experiment], study.experiments)
            main, caps = study.experiments[crossing.experiment], study.caps or Caps()
            planned = plan_crossing(name, crossing, main, study._configured, caps.budget)
            for added in planned.experiments:
                if added in experiments or added.lower() in RESERVED_FOLDERS:
                    raise InputError(f"results/{added} holds other files; choose another name")
                study.source.generated[added] = keys
        crossings[name] = planned.crossing
        experiments |= planned.experiments
        algorithms |= planned.algorithms
    replication = study.replication.model_copy(update={"robustness": crossings})
    return study.model_copy(
        update={"experiments": experiments, "algorithms": algorithms, "replication": replication}
    )


def _spelling(kind: str, name: str, own: Mapping[str, object], built_in: list[str]) -> str:
    if name in own or name in built_in:
        return name
    for known in (*own, *built_in):
        if known.lower() == name.lower():
            return known
    raise unknown(kind, name, [*own, *built_in])


def _resolve_experiment(study: Study, name: str) -> Experiment:
    """An experiment with its names checked, and the caps and defaults applied."""
    experiment, caps, blame = study.experiments[name], study.caps or Caps(), study.source.blame
    with blame("experiments", name):
        if name.lower() in RESERVED_FOLDERS:
            raise InputError(f"results/{name} holds other files; choose another name")
    with blame("experiments", name, "algorithms"):
        algorithms = _algorithms(study, experiment.algorithms)
    with blame("experiments", name, "stand_ins"):
        require("algorithm", experiment.stand_ins, algorithms)
    with blame("experiments", name, "problems"):
        patterns = [p if p in study.problems else every_function(p) for p in experiment.problems]
        choices = dict.fromkeys([*study.problems, *list_problems()])
        problems = select("problem", patterns, choices, lambda p: [study.problem_name(p)])
    with blame("experiments", name, "budget"):
        for problem in problems:
            study.budget(name, problem)
    for pattern in experiment.options:
        with blame("experiments", name, "options", pattern):
            if not any(pattern in experiment.patterns_for(a) for a in algorithms):
                raise unknown("algorithm", pattern, algorithms)
            _check_unswept(study, experiment, pattern, algorithms)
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
            "budget": capped(experiment.budget, caps.budget),
        }
    )


def _resolve_exhibit(study: Study, spec: AnyExhibit, *keys: str) -> AnyExhibit:
    """The figure or table at `keys`, checked and with its patterns expanded."""
    with study.source.blame(*keys):
        _check_inputs(study, spec)
        if spec.needs_replication and not study.replication:
            raise InputError("this kind needs the study to have a `replication:` section")
        experiments = [study.experiments[name] for name in spec.experiments()]
        names = {}
        if patterns := spec.selected("algorithms"):
            choices = dict.fromkeys(name for e in experiments for name in e.algorithms)
            names["algorithms"] = select("algorithm", patterns, choices, study.swept)
        if patterns := spec.selected("problems"):
            choices = dict.fromkeys(name for e in experiments for name in e.problems)
            names["problems"] = select("problem", patterns, choices, lambda name: [name])
        spec = spec.model_copy(update=names)
        spec.check(study.experiments)
        if isinstance(spec, Sweep):
            _check_sweep(study, spec)
        if isinstance(spec, Robustness | Effects):
            _check_questions(study, spec)
    return spec


def _check_inputs(study: Study, spec: ReadsResults) -> None:
    require("experiment", spec.experiments(), study.experiments)
    for file in spec.files():
        if not file.exists():
            raise InputError(f"there is no file {file}")


def _check_questions(study: Study, spec: Robustness | Effects) -> None:
    if not study.replication:
        return  # the figure is refused for that
    questions = study.replication.questions()
    require("question", spec.questions, questions)
    for name in spec.questions:
        if isinstance(spec, Effects) and not questions[name][1].compares:
            raise InputError(
                f"the question {name!r} does not compare two sides, so it has no wins and losses; "
                "show it in a figure of the kind `robustness`"
            )


def _check_sweep(study: Study, spec: Sweep) -> None:
    shown = set(spec.algorithms or study.experiments[spec.experiment].algorithms)
    swept = [k for k, a in study.algorithms.items() if a.sweep and shown & set(study.swept(k))]
    require("swept algorithm", [spec.algorithm], swept)
    require("swept option", [spec.option], study.algorithms[spec.algorithm].sweep)


def _algorithms(study: Study, patterns: tuple[str, ...]) -> tuple[str, ...]:
    choices = [*(name for name, a in study.algorithms.items() if not a.sweep), *METHODS]
    names = select("algorithm", patterns, choices, lambda a: study.swept(study.algorithm_name(a)))
    labelled: dict[str, str] = {}
    for name in names:
        label = study.label(name)
        if (other := labelled.setdefault(label, name)) != name:
            raise InputError(
                f"{other!r} and {name!r} are both labelled {label!r}; change a `label`"
            )
    return names


def _check_unswept(
    study: Study, experiment: Experiment, pattern: str, algorithms: tuple[str, ...]
) -> None:
    for name, algorithm in study.algorithms.items():
        for option in algorithm.sweep.keys() & experiment.options[pattern].keys():
            variants = set(study.swept(name)) & set(algorithms)
            if any(pattern in experiment.patterns_for(variant) for variant in variants):
                raise InputError(f"this would undo the sweep of {option!r} in {name!r}; remove one")


def _reachable_accuracies(experiment: Experiment) -> tuple[float, ...]:
    reachable = {a for a in experiment.accuracies if a >= (experiment.target or 0)}
    if "accuracies" in experiment.model_fields_set and reachable != set(experiment.accuracies):
        raise InputError(f"runs stop at the target, {experiment.target:g}; list nothing finer")
    return tuple(sorted(reachable, reverse=True))


def _check_size(study: Study) -> None:
    sizes = [(len(e.algorithms) * len(e.problems), e.seeds) for e in study.experiments.values()]
    runs = sum(pairs * seeds for pairs, seeds in sizes)
    jobs = sum(pairs * math.ceil(seeds / study.seeds_per_job) for pairs, seeds in sizes)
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
            for function in problem.functions:
                check_defined(function)
