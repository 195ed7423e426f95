"""The algorithms, problems and experiments that a config declares."""

import itertools
import math
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from detdfo.optimizers.registry import get_method
from detdfo.study.config.fields import (
    Accuracy,
    Budget,
    Count,
    FunctionName,
    InputFile,
    Name,
    Names,
    Number,
    Options,
    Patterns,
    RunsPath,
    Settings,
    as_list,
)
from detdfo.study.imported_files import is_folder
from detdfo.study.user_code.sources import FunctionRef

MAX_VARIANTS = 1000
MAX_VARIABLES = 1_000_000
DEFAULT_ACCURACIES = (1e-1, 1e-3, 1e-6)


class Columns(Settings):
    """The headings of a CSV file of runs, where they are not ones that detdfo knows.

    Each key names the heading of one column. [Imported runs](../exchange.md#a-csv-file) lists the
    headings that need no entry.
    """

    problem: str | None = None
    """The column that names the problem."""

    n: str | None = None
    """The column with the number of variables."""

    instance: str | None = None
    """The column with the instance of a suite's function."""

    algorithm: str | None = None
    """The column that names the algorithm."""

    run: str | None = None
    """The column with the number of the run."""

    evaluations: str | None = None
    """The column with the evaluations made so far."""

    best: str | None = None
    """The column with the best value so far."""

    error: str | None = None
    """The column with that value's distance from the optimum, in place of `best`."""

    violation: str | None = None
    """The column with the largest constraint violation."""

    status: str | None = None
    """The column that says how the run ended."""

    ignore: Annotated[tuple[str, ...], BeforeValidator(as_list)] = ()
    """Columns that do not matter, although they could tell rows apart."""


class Algorithm(Settings):
    """A built-in method with options of its own, your own solver, or runs that were made elsewhere.

    Give exactly one of `method`, `function` and `runs`.
    """

    method: str | None = None
    """The id of a [built-in method](methods.md)."""

    function: FunctionName | None = None
    """Your solver, which is called as `solve(fun, lower, upper, budget, rng, **options)`."""

    runs: RunsPath | None = None
    """[Runs made elsewhere](../exchange.md): a CSV file, or a folder or archive from COCO,
    IOHprofiler or a CEC competition.
    """

    select: str | None = None
    """Which algorithm to read, if `runs` holds several. If you do not set it, it is this entry's
    name.
    """

    columns: Columns | None = None
    """For a CSV file of `runs`, the headings of its columns."""

    where: Options = {}
    """For a CSV file of `runs`, the value or the list of values that a row must have in some
    columns, as in `{popsize: 50}`. Other rows are left out.
    """

    options: Options = {}
    """The method's options, or keyword arguments for your solver."""

    sweep: Options = {}
    """Values to try for some options. In an entry named `mine`, `{F: [0.3, 0.9]}` makes the
    algorithms `mine F=0.3` and `mine F=0.9`, and the name `mine` then stands for both. Several
    options give every combination.
    """

    label: Name | None = None
    """What figures and tables call the algorithm, in place of its name. No two algorithms of an
    experiment may share a label.
    """

    files: tuple[InputFile, ...] = ()
    """Files that the algorithm uses [where detdfo cannot see it](../own-study.md#what-runs-again).
    A change in one of them repeats its runs.
    """

    @field_validator("method")
    @classmethod
    def _known(cls, method: str | None) -> str | None:
        return method and get_method(method).name

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if [self.method, self.function, self.runs].count(None) != 2:
            raise ValueError("give either `method` or `function` or `runs`")
        if self.runs and (self.options or self.sweep or self.files):
            raise ValueError(
                "imported runs are never repeated, so remove `options`, `sweep` or `files`"
            )
        if self.select is not None and not self.runs:
            raise ValueError("`select` chooses among imported `runs`; remove it")
        if (self.columns or self.where) and (not self.runs or is_folder(self.runs)):
            raise ValueError("`columns` and `where` are for `runs` in a CSV file; remove them")
        return self

    @property
    def reading(self) -> list[object]:
        """How its imported runs are read. Keys that detdfo 1.1 lacked count only if set."""
        if not (self.columns or self.where):
            return [self.select]
        columns = self.columns.model_dump(exclude_defaults=True) if self.columns else {}
        return [self.select, columns, self.where]

    @field_validator("sweep")
    @classmethod
    def _lists(cls, sweep: Options) -> object:
        for option, values in sweep.items():
            if not isinstance(values, list) or not values:
                raise ValueError(f"give {option!r} a list of values, such as [0.3, 0.5]")
            if len(set(map(str, values))) < len(values):
                raise ValueError(f"{option!r} has a value twice; keep one")
        if math.prod(map(len, sweep.values())) > MAX_VARIANTS:
            raise ValueError(f"it gives more than {MAX_VARIANTS:,} algorithms; use fewer values")
        return sweep

    def variants(self, name: str) -> dict[str, Self]:
        """The algorithm for each combination of the swept values, by names like `mine F=0.3`."""
        if not self.sweep:
            return {}
        variants = {}
        for values in itertools.product(*self.sweep.values()):
            swept = dict(zip(self.sweep, values, strict=True))
            words = [f"{option}={value}" for option, value in swept.items()]
            label = f"{self.label or name} ({', '.join(words)})"
            changes = {"options": self.options | swept, "sweep": {}, "label": label}
            variants[" ".join([name, *words])] = self.model_copy(update=changes)
        return variants

    @property
    def functions(self) -> tuple[FunctionRef, ...]:
        """The user's functions that it calls."""
        return (self.function,) if self.function else ()


class OwnProblem(Settings):
    """A problem of your own: a Python function with bounds, and perhaps with constraints."""

    function: FunctionName
    """The objective, which is called as `f(x, **options)` and returns one number."""

    n: Count | None = Field(None, le=MAX_VARIABLES)
    """The number of variables. If you do not set it, it is the number of pairs in `bounds`."""

    bounds: tuple[tuple[Number, Number], ...]
    """A finite `[lower, upper]` for each variable. With `n`, one pair may serve all."""

    constraints: Annotated[tuple[FunctionName, ...], BeforeValidator(as_list)] = ()
    """One or more functions `g(x)`, each of which returns a number or a list. A point is feasible
    where all these numbers are at most 0.
    """

    integrality: tuple[bool, ...] | None = None
    """Whether each variable must be an integer. One `true` or `false` may serve all. Without it,
    all are continuous.
    """

    optimum: Number | None = None
    """The best possible value, if you know it. Targets, success rates and profiles need it."""

    maximize: bool = False
    """If true, the algorithms look for the highest value. Results, tables and figures keep your
    sign.
    """

    x0: tuple[Number, ...] | None = None
    """The point at which the algorithms start. One number may serve all variables."""

    true_function: FunctionName | None = None
    """The objective without its noise. [Runs are
    scored](../own-study.md#maximising-starting-points-and-noise) by it, and the algorithms never
    see it.
    """

    options: Options = {}
    """Keyword arguments for the function, and for each constraint that takes them."""

    label: Name | None = None
    """What figures and tables call the problem, in place of its name."""

    files: tuple[InputFile, ...] = ()
    """Files that the problem uses [where detdfo cannot see it](../own-study.md#what-runs-again). A
    change in one of them repeats its runs.
    """

    @field_validator("bounds", mode="before")
    @classmethod
    def _for_each_variable(cls, bounds: object, info: ValidationInfo) -> object:
        n = info.data.get("n")
        if not n or not isinstance(bounds, list):
            return bounds
        pairs = bounds if any(isinstance(pair, list) for pair in bounds) else [bounds]
        if len(pairs) not in (1, n):
            raise ValueError(f"there are {len(pairs)} pairs, but n is {n}; give 1 or {n}")
        return pairs * (n // len(pairs))

    @field_validator("integrality", "x0", mode="before")
    @classmethod
    def _one_for_all(cls, value: object, info: ValidationInfo) -> object:
        is_one = isinstance(value, bool if info.field_name == "integrality" else int | float)
        return [value] * len(info.data.get("bounds", ())) if is_one else value

    @field_validator("x0")
    @classmethod
    def _in_the_box(cls, x0: tuple[float, ...] | None, info: ValidationInfo) -> object:
        if x0 is None or "bounds" not in info.data:
            return x0
        if len(x0) != len(bounds := info.data["bounds"]):
            raise ValueError(f"it needs {len(bounds)} entries, as `bounds` has, and not {len(x0)}")
        for number, (value, (lower, upper)) in enumerate(zip(x0, bounds, strict=True), 1):
            if not lower <= value <= upper:
                raise ValueError(
                    f"variable {number} starts at {value:g}, outside [{lower:g}, {upper:g}]; "
                    "move it, or widen the bounds"
                )
        return x0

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

    @property
    def functions(self) -> tuple[FunctionRef, ...]:
        """The user's functions that it calls."""
        truth = [self.true_function] if self.true_function else []
        return (self.function, *self.constraints, *truth)

    @property
    def later_settings(self) -> dict[str, object]:
        """Those keys added since detdfo 1.0 that are set. Only they may enter a stored hash."""
        settings = {
            "options": self.options,
            "maximize": self.maximize,
            "x0": self.x0 and list(self.x0),
            "true_function": bool(self.true_function),
        }
        return {key: value for key, value in settings.items() if value}

    def to_minimise(self, value: float) -> float:
        """A value as the optimizers see it. Applied again, it gives the user's sign back."""
        return 0.0 - value if self.maximize else value


class Experiment(Settings):
    """An experiment runs each of its algorithms on each of its problems, once for each seed."""

    description: str = ""
    """A line about the experiment, for the reports."""

    algorithms: Patterns
    """Names from the study's `algorithms`, ids of [built-in methods](methods.md), or
    [patterns](../../config/README.md#patterns) for them.
    """

    problems: Patterns
    """Names from the study's `problems`, ids of [built-in problems](../problems.md), or
    [patterns](../../config/README.md#patterns) for them.
    """

    seeds: Count
    """The number of runs of each algorithm on each problem. Their seeds are 0, 1, 2 and so on."""

    budget: Budget
    """The most evaluations that a run may make. A formula may use the number of variables, as in
    `1000*n` or `100*(n+1)`.
    """

    target: Number | None = Field(None, ge=0)
    """A run stops once its error, the distance in value from the known optimum, is this small. On a
    problem with no known optimum, it uses the whole budget.
    """

    population: Count | None = None
    """One population size for the colonies (but not ABC-X), the swarms, `de`, `ga`, `cma-es` and
    `pycma`. Other methods and your own solvers keep theirs.
    """

    options: dict[str, Options] = {}
    """Options for some algorithms, by name or pattern, as in `{"*-advm": {growth: 0}}`. An option
    is taken from the last of these that sets it: the method's default, `population`, the
    algorithm's own `options`, and then these in the order written.
    """

    accuracies: tuple[Accuracy, ...] = DEFAULT_ACCURACIES
    """The errors for which `runs.csv` gives the evaluations needed, and at which profiles are
    drawn. If you do not set them, the defaults go down to `target`. Changing them needs no new
    runs.
    """

    counts: bool = False
    """If true, `runs.csv` also gives how many steps of each kind the simplex methods took."""

    compact: bool = False
    """If true, no [runtimes](../statistics.md#runtimes) and no quartiles are stored. The results
    are then much smaller, but figures and tables cannot show these.
    """

    timeout: Number | None = Field(None, gt=0)
    """The seconds after which a run is ended, and counts as failed."""

    on_failure: Literal["stop", "record"] = "stop"
    """What happens [when a run fails](../own-study.md#when-a-run-fails). With `stop`, the study
    stops. With `record`, the failure is noted in the results, and the study goes on.
    """

    stand_ins: Names = ()
    """Algorithms that only stand in for the ones that a paper ran. They are marked †, and no
    verdict rests on them.
    """

    def is_stand_in(self, name: str, algorithm: Algorithm) -> bool:
        """Whether it takes the place of an original here, or does so wherever it runs."""
        return name in self.stand_ins or bool(
            algorithm.method and get_method(algorithm.method).stand_in
        )

    def patterns_for(self, algorithm: str) -> list[str]:
        """The keys of `options` that apply to an algorithm."""
        name = algorithm.lower()
        return [
            pattern
            for pattern, key in ((pattern, pattern.lower()) for pattern in self.options)
            if name == key or fnmatchcase(name, key) or fnmatchcase(name, f"{key} *=*")  # swept
        ]


Experiments = Mapping[str, Experiment]
