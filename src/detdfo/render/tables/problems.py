"""Tables about the problems: their definitions, and the best points found."""

import math
from collections.abc import Callable
from itertools import groupby, zip_longest
from string import ascii_lowercase

import pandas as pd

from detdfo.analysis.pooling import PooledFunction, narrowed, pooled
from detdfo.analysis.runtimes import Unsupported
from detdfo.analysis.scores import is_constrained, is_feasible
from detdfo.errors import unknown
from detdfo.evaluation.scoring import FEASIBLE
from detdfo.render.frames import FrameRow, records
from detdfo.render.tables import shared
from detdfo.render.tables.model import Cell, Column, Row, RowGroup, Table
from detdfo.study.config.table_specs import DesignsTable, ProblemsTable
from detdfo.study.instances import functions
from detdfo.study.store.results import ProblemInfo, Results, negated
from detdfo.text.numbers import MISSING, lowered, number, raised

PROPERTIES = ("continuous", "differentiable", "separable", "scalable", "multimodal")
INTERVALS_PER_LINE = 3
LONGEST_VECTOR = 12  # the CSV file has the rest

Lines = Callable[[ProblemInfo], list[str]]


def facts(spec: ProblemsTable, experiments: shared.ResultsByName) -> Table:
    results = pooled(experiments[spec.experiment], None, spec.problems)
    problems = {n: p for n, p in results.problems.items() if spec.family in (None, p.family)}
    if not problems:
        families = sorted({problem.family for problem in results.problems.values()})
        raise unknown("family", str(spec.family), families)
    fields = [field for fact in spec.columns for field in _FIELDS[fact]]
    # A table of properties alone does not repeat the remarks on the definitions.
    remarks = [p.note for p in problems.values() if p.note and set(spec.columns) != {"properties"}]
    marks = {remark: _letter(i) for i, remark in enumerate(dict.fromkeys(remarks))}

    rows: list[Row] = []
    for name, problem in problems.items():
        stacks = [[Cell(problem.title, mark=marks.get(problem.note, ""))], [Cell(name)]]
        stacks += [[Cell(line) for line in lines(problem)] for _, lines in fields]
        rows += _side_by_side(stacks)
    columns = [Column("Problem", "l"), Column("Id", "l"), *(column for column, _ in fields)]
    notes = [f"({mark}) {remark}" for remark, mark in marks.items()]
    data = pd.DataFrame(_record(name, problem) for name, problem in problems.items())
    return Table(columns, [RowGroup(rows)], notes, data)


def designs(spec: DesignsTable, experiments: shared.ResultsByName) -> Table:
    results = narrowed(experiments[spec.experiment], None, spec.problems)
    if results.designs.empty:
        raise Unsupported("Imported runs hold no points.")
    data = results.designs.set_index("problem").loc[[*results.problems]].reset_index()
    data["feasible"] = is_feasible(data)
    data["optimum"] = pd.Series([p.optimum for p in results.problems.values()], dtype=float)
    data["gap"] = (data["best"] - data["optimum"]).where(data["feasible"])
    data = negated(data, results.maximised, ["best", "optimum"])
    instances = functions(results.problems).values()
    gaps = data.set_index("problem")["gap"].fillna(math.inf)
    closest = data[data["problem"].isin([gaps[group].idxmin() for group in instances])]
    finders = [results.algorithms[name] for name in data["algorithm"]]
    data["stand_in"] = [algorithm.stand_in for algorithm in finders]

    constrained = is_constrained(results)
    columns = [Column("Found by", "l"), *map(Column, ("Seed", "Value", "Optimum", "Error"))]
    columns.append(Column("Point", "l"))
    blocks = [
        RowGroup(
            _design_rows(results, design, constrained), shared.heading(results, design.problem)
        )
        for design in records(closest)
    ]
    notes = [shared.setup_note(results) + " The CSV file has every digit of each point."]
    if results.maximised:
        notes.append("Where a problem is maximised, the error is the optimum minus the value.")
    if len(closest) < len(data):
        notes.append("Of a function’s instances, the one with the least error is shown.")
    if any(algorithm.imported for algorithm in results.algorithms.values()):
        notes.append("Imported runs hold no points, and are left out.")
    if constrained:
        columns.append(Column("Constraints", "l"))
        notes.append(
            f"A constraint holds if g ≤ {number(FEASIBLE)}, so the error (value − optimum) can be"
            " slightly negative."
        )
    if not data["feasible"].all():
        notes.append("Where no run was feasible, the least violating point is shown.")
    notes.append(shared.stand_in_note(finders))
    vectors = {name: data[name].map(_joined) for name in ("x", "g")}
    return Table(columns, blocks, notes, data.assign(**vectors))


def _design_rows(results: Results, design: FrameRow, constrained: bool) -> list[Row]:
    stacks = [
        [shared.label(results.algorithms[design.algorithm])],
        [str(design.seed)],
        [number(design.best, 9) if design.feasible else "infeasible"],
        [number(design.optimum, 9)],
        [number(design.gap, 2)],
        _vector("x", design.x, 7),
    ]
    if constrained:
        stacks.append(_vector("g", design.g, 3))
    return _side_by_side([[Cell(text) for text in stack] for stack in stacks])


def _vector(symbol: str, values: list[float], digits: int) -> list[str]:
    lines = [f"{symbol}{lowered(i)} = {number(v, digits)}" for i, v in enumerate(values, 1)]
    return _shortened(lines)


def _shortened(lines: list[str]) -> list[str]:
    return lines if len(lines) <= LONGEST_VECTOR else [*lines[: LONGEST_VECTOR - 2], "…", lines[-1]]


def _side_by_side(stacks: list[list[Cell]]) -> list[Row]:
    return [list(row) for row in zip_longest(*stacks, fillvalue=Cell())]


def _box(problem: ProblemInfo) -> list[str]:
    """The box as a product of intervals, with repeats as powers."""
    factors = []
    for (lower, upper), repeats in groupby(zip(problem.lower, problem.upper, strict=True)):
        power = len(list(repeats))
        interval = f"[{number(lower, 6)}, {number(upper, 6)}]"
        factors.append(interval + raised(power) if power > 1 else interval)
    lines = [
        ("× " if start else "") + " × ".join(factors[start : start + INTERVALS_PER_LINE])
        for start in range(0, len(factors), INTERVALS_PER_LINE)
    ]
    return _shortened(lines)


def _optimum(problem: ProblemInfo) -> list[str]:
    if isinstance(problem, PooledFunction):
        return [f"differs among {len(problem.instances)} instances"]
    text = "unknown" if problem.optimum is None else number(problem.signed_optimum, 7)
    return [f"{text} (a maximum)" if problem.maximize else text]


def _has(name: str) -> Lines:
    return lambda p: [("yes" if name in p.properties else "no") if p.properties else MISSING]


_FIELDS: dict[str, list[tuple[Column, Lines]]] = {
    "n": [(Column("n"), lambda problem: [str(problem.n)])],
    "residuals": [(Column("m"), lambda problem: [str(problem.residuals or MISSING)])],
    "constraints": [(Column("Constraints"), lambda problem: [str(problem.n_constraints)])],
    "box": [(Column("Box", "l"), _box)],
    "optimum": [(Column("Optimum"), _optimum)],
    "properties": [(Column(p.capitalize(), "c", turnable=True), _has(p)) for p in PROPERTIES],
}


def _letter(index: int) -> str:
    """a, b, ..., z, aa, bb, ..."""
    return ascii_lowercase[index % 26] * (index // 26 + 1)


def _joined(values: tuple[float, ...]) -> str:
    return " ".join(repr(float(value)) for value in values)


def _record(name: str, problem: ProblemInfo) -> dict[str, object]:
    return {
        "problem": name,
        "title": problem.title,
        "family": problem.family,
        "n": problem.n,
        "residuals": str(problem.residuals or ""),
        "constraints": problem.n_constraints,
        "lower": _joined(problem.lower),
        "upper": _joined(problem.upper),
        "optimum": None if isinstance(problem, PooledFunction) else problem.signed_optimum,
        "properties": " ".join(sorted(problem.properties)),
        "note": problem.note,
    }
