"""Each published table with our values beside its own, and the differences shaded."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import pandas as pd

from detdfo.analysis.replication.cells import DIFFERS, IDENTICAL, NOT_COMPARABLE, QUOTED
from detdfo.render.frames import FrameRow, groups, records
from detdfo.render.names import STAND_IN, daggered
from detdfo.render.report.model import ComparisonTable
from detdfo.render.tables.model import Cell, Column, Row, RowGroup, Table
from detdfo.render.tables.shared import TOY
from detdfo.study.config.replication_specs import ReplicationSpec
from detdfo.study.store.results import Results
from detdfo.text.numbers import MISSING, number
from detdfo.text.phrases import brief

_TITLES = {
    "std": "Std. dev.",
    "p_value": "p-value",
    "success_percent": "Success, %",
    "rank": "Place",
    "unranked": "No ranking",
}
_UNCOMPARED = "‡"
_DIGITS = 6

Layout = tuple[list[Column], list[RowGroup], str]  # with a sentence on how to read it


def labelled(cells: pd.DataFrame, experiments: Mapping[str, Results]) -> pd.DataFrame:
    """The cells, with algorithms and problems named as in the other tables."""
    labels = {name: i.label for e in experiments.values() for name, i in e.algorithms.items()}
    titles = {name: i.title for e in experiments.values() for name, i in e.problems.items()}
    return cells.assign(
        algorithm=[
            daggered(labels.get(c.algorithm, c.algorithm), c.stand_in)
            + (" (imported)" if c.imported and c.algorithm else "")
            for c in records(cells)
        ],
        problem=[titles.get(name, name) for name in cells["problem"]],
    )


def statistic_title(name: str) -> str:
    return _TITLES.get(name, name.capitalize())


def comparisons(
    spec: ReplicationSpec, cells: pd.DataFrame, *, toy: bool
) -> dict[str, ComparisonTable]:
    """By published table, from `labelled` cells. Rows that quote other authors are left out."""
    made = {}
    for table, rows in groups(cells[cells["reason"] != QUOTED], "table"):
        name = re.sub(r"[^\w.-]", "-", table, flags=re.ASCII) + "b"  # LaTeX's labels take no more
        whose = "the runs’" if rows["imported"].any() else "our"
        caption = f"Table {table} of {spec.name} beside {whose} values." + (
            f" {TOY}" if toy else ""
        )
        made[table] = ComparisonTable(name, f"{table}b", caption, _table(rows, spec.cell_level))
    return made


def _table(cells: pd.DataFrame, level: float) -> Table:
    statistics = set(cells["statistic"])
    if statistics <= {"rank", "unranked"}:
        columns, blocks, guide = _rankings(cells)
    elif statistics == {"significant"}:
        columns, blocks, guide = _marks(cells)
    elif statistics == {"success_percent"}:
        columns, blocks, guide = _rates(cells)
    else:
        columns, blocks, guide = _statistics(cells)
    if cells["imported"].any():
        guide = guide.replace("/ours", "/that of the runs").replace("In ours", "In the runs")
    if cells["is_error"].any():
        guide = f"{guide.rstrip()} The numbers are errors, f − f*.".lstrip()
    notes = [guide, f"Shaded: the two differ by more than sampling error, with p < {level:g}."]
    if reasons := "; ".join(cells["reason"][cells["verdict"] == NOT_COMPARABLE].unique()):
        notes.append(f"{_UNCOMPARED} Not comparable: {reasons}.")
    elif len(remarks := set(cells["reason"])) == 1 and remarks - {"", IDENTICAL}:
        notes.append(f"Compared: {remarks.pop()}.")
    if cells["stand_in"].any():
        notes.append(STAND_IN)
    return Table(columns, blocks, [*filter(None, notes), *_other_experiments(cells)], cells)


def _other_experiments(cells: pd.DataFrame) -> Iterator[str]:
    main = cells["experiment"].mode()[0]
    for name, own in groups(cells[cells["experiment"] != main], "experiment"):
        who = brief([*own["algorithm"].unique()], "rival")
        where = brief([*own["problem"].unique()], "problem")
        yield f"For {who} on {where}, the runs are from the experiment {name}, not {main}."


def _statistics(cells: pd.DataFrame) -> Layout:
    """A column for each statistic, and a block for each problem."""
    cells = cells.assign(column=cells["statistic"].map(statistic_title))
    titles = [*cells["column"].unique()]
    if cells["algorithm"].eq("").all():
        subject, blocks = "Problem", [RowGroup(_stacked(cells, "problem", titles))]
    else:
        by_problem = groups(cells, "problem")
        subject = "Algorithm"
        blocks = [RowGroup(_stacked(own, "algorithm", titles), name) for name, own in by_problem]
    return [Column(subject, "l"), Column("", "l"), *map(Column, titles)], blocks, ""


def _rates(cells: pd.DataFrame) -> Layout:
    titles = [*cells["algorithm"].unique()]
    columns = [Column("Problem", "l"), Column("", "l"), *(Column(t, turnable=True) for t in titles)]
    rows = _stacked(cells.assign(column=cells["algorithm"]), "problem", titles)
    return columns, [RowGroup(rows)], "Percentages of the runs that reach the target."


def _stacked(cells: pd.DataFrame, subject: str, titles: list[str]) -> list[Row]:
    """For each subject, the published row with ours below it, so that their digits line up."""
    rows = []
    for name, own in groups(cells, subject):
        above = {c.column: _marked(number(c.published, _DIGITS), c) for c in records(own)}
        below = {c.column: _shaded(number(c.reproduced, _DIGITS), c) for c in records(own)}
        rows.append([Cell(name), Cell("published"), *(above.get(t, Cell()) for t in titles)])
        origin = "imported" if own["imported"].any() else "ours"
        rows.append([Cell(), Cell(origin), *(below.get(t, Cell()) for t in titles)])
    return rows


def _marks(cells: pd.DataFrame) -> Layout:
    guide = "Each entry is published/ours, with + for a significant difference either way."
    return *_grid(cells, lambda cell, value: "+" if value else "−"), guide


def _rankings(cells: pd.DataFrame) -> Layout:
    def shown(cell: FrameRow, value: float) -> str:
        return number(value) if cell.statistic == "rank" else "yes" if value else "no"

    guide = (
        "Each entry is the algorithm’s published place/ours. In ours, algorithms that tie have the "
        "best place that they share. A problem has no ranking if most algorithms tie."
    )
    titled = cells.assign(algorithm=cells["algorithm"].replace("", _TITLES["unranked"]))
    return *_grid(titled, shown), guide


def _grid(
    cells: pd.DataFrame, shown: Callable[[FrameRow, float], str]
) -> tuple[list[Column], list[RowGroup]]:
    """A row for each problem and a column for each algorithm, with both values in one entry."""

    def entry(cell: FrameRow) -> Cell:
        values = cell.published, cell.reproduced
        return _marked("/".join(MISSING if math.isnan(v) else shown(cell, v) for v in values), cell)

    titles, rows = cells["algorithm"].unique(), []
    for problem, own in groups(cells, "problem"):
        entries = {cell.algorithm: entry(cell) for cell in records(own)}
        rows.append([Cell(problem), *(entries.get(title, Cell()) for title in titles)])
    return [Column("Problem", "l"), *(Column(t, "c", turnable=True) for t in titles)], [
        RowGroup(rows)
    ]


def _shaded(text: str, cell: FrameRow) -> Cell:
    return Cell(text, shaded=cell.verdict == DIFFERS)


def _marked(text: str, cell: FrameRow) -> Cell:
    return replace(_shaded(text, cell), mark=_UNCOMPARED if cell.verdict == NOT_COMPARABLE else "")
