"""An experiment's results, as stored in results/<experiment>/. See docs/formats.md."""

import io
import json
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

import detdfo
from detdfo.errors import InputError
from detdfo.study.budgets import budget_at
from detdfo.study.files import write_atomically
from detdfo.study.store.batches import FIRST_RELEASE
from detdfo.study.store.corrections import corrections_for, miscomputed_problems

if TYPE_CHECKING:
    from detdfo.study.config.model import Study

FORMAT = 2
_NAMES = ["algorithm", "problem"]
_VECTORS = ["x", "g"]
QUARTILES = ["q1", "q3"]
_STATISTICS = ["mean", "median", "feasible", *QUARTILES]


@dataclass(frozen=True)
class AlgorithmInfo:
    label: str
    method: str | None = None  # None for a user's solver
    stand_in: bool = False
    twin_of: str | None = None
    imported: str | None = None  # the file or folder that held its runs
    progress: bool = True  # False if that held only final values
    remark: str = ""  # how those runs differ from the experiment's


@dataclass(frozen=True)
class ProblemInfo:
    """In memory every problem is minimised. Files and exhibits have the user's sign."""

    title: str
    n: int
    optimum: float | None = None
    family: str = ""
    properties: frozenset[str] = frozenset()
    n_constraints: int = 0
    lower: tuple[float, ...] = ()
    upper: tuple[float, ...] = ()
    residuals: int | None = None
    note: str = ""
    maximize: bool = False  # if so, the optimum and all values are the user's, negated

    def signed(self, value: float) -> float:
        """A value with the user's sign. Applied to such a value, it gives ours."""
        return 0.0 - value if self.maximize else value

    @property
    def signed_optimum(self) -> float | None:
        return None if self.optimum is None else self.signed(self.optimum)


@dataclass(frozen=True, eq=False)
class Results:
    """The runs of one experiment, with algorithms and problems in the config's order."""

    name: str
    description: str
    budget: int | str  # a number, or a formula in n
    target: float | None
    seeds: int
    algorithms: dict[str, AlgorithmInfo]
    problems: dict[str, ProblemInfo]
    runs: pd.DataFrame
    accuracies: dict[float, str] = field(default_factory=dict)
    curves: pd.DataFrame = field(default_factory=pd.DataFrame)
    designs: pd.DataFrame = field(default_factory=pd.DataFrame)
    release: str = detdfo.__version__  # that made them
    miscomputed: tuple[str, ...] = ()  # problems that that release got wrong

    @property
    def maximised(self) -> list[str]:
        return [name for name, problem in self.problems.items() if problem.maximize]

    def budget_of(self, problem: str) -> int:
        return budget_at(self.budget, self.problems[problem].n)


def accuracy_column(accuracy: float) -> str:
    return f"evals_to_{accuracy:.0e}"


def negated(
    table: pd.DataFrame, problems: Collection[str], columns: Iterable[str] = ("best",)
) -> pd.DataFrame:
    """The table with the sign of these columns changed in the rows of these problems."""
    if not problems or table.empty:
        return table
    rows = table["problem"].isin(problems)
    return table.assign(**{name: table[name].mask(rows, 0.0 - table[name]) for name in columns})


def load_results(study: "Study", experiment: str) -> Results:
    """With the config's labels, which may have been edited since, at the cost of no run."""
    results = read_results(study.output / "results" / experiment)
    algorithms, problems = dict(results.algorithms), dict(results.problems)
    for name in algorithms.keys() & study.algorithms.keys():
        algorithms[name] = replace(algorithms[name], label=study.label(name))
    for name in problems.keys() & study.problems.keys():
        problems[name] = replace(problems[name], title=study.problems[name].label or name)
    if (declared := study.experiments.get(experiment)) and declared.description:
        results = replace(results, description=declared.description)
    return replace(results, algorithms=algorithms, problems=problems)


def read_results(folder: Path) -> Results:
    """Read an experiment's folder, refusing one that has lost rows."""
    header = _read_header(folder / "experiment.json")
    runs, curves, designs = (
        _read_table(folder / name, header["rows"][name])
        for name in ("runs.csv", "curves.csv", "designs.csv")
    )
    if "status" not in runs:
        runs["status"] = "ok"
    accuracies = {float(accuracy): accuracy_column(accuracy) for accuracy in header["accuracies"]}
    for column in designs.columns.intersection(_VECTORS):
        designs[column] = [[float(v) for v in text.split()] for text in designs[column].fillna("")]
    problems = {name: _problem_info(info) for name, info in header["problems"].items()}
    maximised = [name for name, problem in problems.items() if problem.maximize]
    runs, designs = negated(runs, maximised), negated(designs, maximised)
    return Results(
        name=folder.name,
        description=header["description"],
        budget=header["budget"],
        target=header["target"],
        seeds=header["seeds"],
        algorithms={name: AlgorithmInfo(**info) for name, info in header["algorithms"].items()},
        problems=problems,
        runs=runs.astype(dict.fromkeys(accuracies.values(), float)),
        accuracies=accuracies,
        curves=_lengthen(curves),
        designs=designs,
        release=header.get("release", FIRST_RELEASE),
        miscomputed=miscomputed_problems(header),
    )


def write_results(folder: Path, results: Results, **extra: object) -> None:
    """Store results. `extra` goes into experiment.json, which is written last."""
    runs = negated(results.runs, results.maximised)
    runs = runs.astype(dict.fromkeys(results.accuracies.values(), "Int64"))
    designs = negated(results.designs, results.maximised).copy()
    for column in designs.columns.intersection(_VECTORS):
        designs[column] = [" ".join(repr(float(v)) for v in vector) for vector in designs[column]]
    tables = {"runs.csv": runs, "curves.csv": _widen(results.curves), "designs.csv": designs}
    for name, table in tables.items():
        digits = "%.6g" if name == "curves.csv" else None
        text = table.to_csv(index=False, float_format=digits, lineterminator="\n")
        write_atomically(folder / name, text)
    header = {
        "format": FORMAT,
        "release": results.release,
        "description": results.description,
        "budget": results.budget,
        "target": results.target,
        "seeds": results.seeds,
        "accuracies": list(results.accuracies),
        "rows": {name: len(table) for name, table in tables.items()},
        "algorithms": {name: asdict(info) for name, info in results.algorithms.items()},
        "problems": {name: _stored_problem(info) for name, info in results.problems.items()},
        **corrections_for(results.problems),
        **extra,
    }
    text = json.dumps(header, indent=1, ensure_ascii=False, default=sorted)
    write_atomically(folder / "experiment.json", text + "\n")


def _widen(curves: pd.DataFrame) -> pd.DataFrame:
    """A row for each curve and a column for each point, which takes a third of the space."""
    if curves.empty:
        return curves
    statistics = [statistic for statistic in _STATISTICS if statistic in curves]
    wide = curves.set_index([*_NAMES, "evaluations"])[statistics].rename_axis(columns="statistic")
    cases = curves[_NAMES].drop_duplicates().itertuples(index=False)
    order = [(*case, statistic) for case in cases for statistic in statistics]
    rows = wide.unstack("evaluations").stack("statistic").reindex(order).reset_index()
    return rows[~rows["statistic"].isin(QUARTILES) | rows.iloc[:, 3:].notna().any(axis="columns")]


def _lengthen(wide: pd.DataFrame) -> pd.DataFrame:
    if wide.empty:
        return wide
    values = wide.set_index([*_NAMES, "statistic"]).astype(float)
    values.columns = values.columns.astype(int).rename("evaluations")
    stored = wide["statistic"].unique()
    long = pd.DataFrame({s: values.xs(s, level="statistic").stack() for s in stored})
    return long.dropna(subset="feasible").reset_index()


def _problem_info(stored: dict[str, Any]) -> ProblemInfo:
    kinds = {"lower": tuple, "upper": tuple, "properties": frozenset}
    fields: dict[str, Any] = stored | {key: kind(stored[key]) for key, kind in kinds.items()}
    info = ProblemInfo(**fields)
    return replace(info, optimum=info.signed_optimum)


def _stored_problem(info: ProblemInfo) -> dict[str, Any]:
    stored = asdict(info) | {"optimum": info.signed_optimum}
    if not info.maximize:
        del stored["maximize"]
    return stored


def _unusable(path: Path, reason: str) -> InputError:
    return InputError(f"{path} {reason}. Delete it and run snakemake again to rebuild it.")


def _read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} is missing. Run snakemake to build it.") from None


def _read_header(path: Path) -> dict[str, Any]:
    content = _read_bytes(path)
    try:
        header: dict[str, Any] = json.loads(content)
        version = header["format"]
    except (ValueError, KeyError, TypeError):
        raise _unusable(path, "is damaged") from None
    if version not in range(1, FORMAT + 1):
        raise _unusable(path, f"has format {version}, and this version reads up to {FORMAT}")
    return header


def _read_table(path: Path, rows: int) -> pd.DataFrame:
    content = _read_bytes(path)
    if not content.endswith(b"\n"):
        raise _unusable(path, "is cut short")
    if not rows:
        return pd.DataFrame()
    try:
        table = pd.read_csv(
            io.BytesIO(content),
            dtype=dict.fromkeys([*_NAMES, *_VECTORS, "runtimes"], str),  # a name may be "007"
            keep_default_na=False,  # or "NA"
            na_values=[""],
        )
    except ValueError:
        raise _unusable(path, "is damaged") from None
    if len(table) != rows:
        raise _unusable(path, f"has {len(table):,} rows where {rows:,} were stored")
    reals = table.columns.intersection(["best", "violation"])
    return table.astype(dict.fromkeys(reals, float))
