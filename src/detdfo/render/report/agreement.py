"""The section of a report that counts the published numbers that agree, and lists them all."""

from collections.abc import Iterator

import pandas as pd

from detdfo.analysis.replication.cells import AGREES, DIFFERS, IDENTICAL, NOT_COMPARABLE
from detdfo.analysis.replication.chance import RELABELLINGS
from detdfo.analysis.replication.readings import ALL
from detdfo.render.frames import FrameRow, groups, records
from detdfo.render.names import STAND_IN
from detdfo.render.report.comparisons import statistic_title
from detdfo.render.report.model import (
    Block,
    Filterable,
    Graded,
    Heading,
    Listing,
    Paragraph,
    Text,
    plain,
)
from detdfo.render.report.verdicts import share
from detdfo.text.numbers import MISSING, count, number, p_value, percent
from detdfo.text.phrases import listed

_FAVOURABLE = {AGREES: True, DIFFERS: False}
_NUMERIC = ("Published", "Reproduced", "p", "Reproduced as written")
_MENUS = ("Table", "Algorithm", "Verdict", "Verdict as written")


def blocks(cells: pd.DataFrame, agreement: pd.DataFrame) -> Iterator[Block]:
    """`cells` are `comparisons.labelled`."""
    if cells.empty:
        return
    two_readings = agreement["reading"].nunique() > 1
    yield Paragraph(
        "The file results/replication/cells.csv has every published number beside that of the "
        "runs. So has this section of the web report, where they can be filtered."
    )
    yield _every_cell(cells, two_readings)
    yield Heading("By table")
    yield Paragraph(
        "An agreement is trivial if both sides are at the optimum, have no spread, or succeed "
        "never or always; or if the runs behind a mark all tie, or most algorithms share the "
        "place. The chance level is how many agree when every algorithm is given the runs of "
        f"another: the mean and the range over {count(RELABELLINGS)} random relabellings. Numbers "
        "of stand-ins and of imported runs, and those that the work quotes from others, are "
        "counted apart."
    )
    for reading, rows in groups(agreement, "reading"):
        yield _by_table(rows, f"Table, {reading}" if two_readings else "Table")
    yield from _marks(cells)
    yield from _by_algorithm(cells)
    yield from _not_comparable(cells[cells["verdict"] == NOT_COMPARABLE])


def _every_cell(cells: pd.DataFrame, two_readings: bool) -> Filterable:
    def outcome(verdict: str) -> Graded:
        return Graded(verdict, _FAVOURABLE.get(verdict))

    def row(cell: FrameRow) -> dict[str, Text]:
        as_written: dict[str, Text] = {
            "Reproduced as written": number(cell.reproduced_as_written, 7),
            "Verdict as written": outcome(cell.verdict_as_written),
        }
        return {
            "Table": cell.table,
            "Problem": cell.problem,
            "Algorithm": cell.algorithm,
            "Statistic": statistic_title(cell.statistic),
            "Published": number(cell.published, 7),
            "Reproduced": number(cell.reproduced, 7),
            "p": p_value(cell.p),
            "Verdict": outcome(cell.verdict),
            **(as_written if two_readings else {}),
            "Note": "trivial" if cell.trivial else cell.reason,
        }

    def choices(title: str) -> list[str]:
        found = list(dict.fromkeys(filter(None, (plain(row[title]) for row in rows))))
        return found if title == "Table" else sorted(found, key=str.casefold)

    rows = [row(cell) for cell in records(cells)]
    numeric = [i for i, title in enumerate(rows[0]) if title in _NUMERIC]
    menus = {i: choices(title) for i, title in enumerate(rows[0]) if title in _MENUS}
    return Filterable(
        Listing.of(dict.fromkeys(rows[0], 1), [[*row.values()] for row in rows], numeric), menus
    )


def _by_table(agreement: pd.DataFrame, title: str) -> Listing:
    widths = {title: 1, "Non-trivial": 0.8, "Agree": 1.2, "Chance level": 1.9, "With trivial": 1.6}
    apart = {"stand_ins": "Stand-ins", "quoted": "Quoted", "imported": "Imported"}
    apart = {column: heading for column, heading in apart.items() if agreement[column].any()}
    widths |= dict.fromkeys(apart.values(), 1.2) | {"Not comparable": 1.3}
    rows = (
        (
            "All" if row.table == ALL else row.table,
            count(row.nontrivial),
            share(row.nontrivial_agree, row.nontrivial),
            _chance_level(row) if row.nontrivial else MISSING,
            _ratio(row.agree, row.compared),
            *(_ratio(getattr(row, f"{name}_agree"), getattr(row, name)) for name in apart),
            count(row.not_comparable),
        )
        for row in records(agreement)
    )
    return Listing.of(widths, rows, numeric=range(1, len(widths)))


def _chance_level(row: FrameRow) -> str:
    """The non-trivial chance level of a row of agreement.csv, with its range."""
    if pd.isna(row.nontrivial_floor):
        return MISSING
    amounts = row.nontrivial_floor, row.nontrivial_floor_low, row.nontrivial_floor_high
    return "{} ({} to {})".format(*(count(int(amount)) for amount in amounts))


def _ratio(agree: int, compared: int) -> str:
    return f"{count(agree)} of {count(compared)}" if compared else MISSING


def _marks(cells: pd.DataFrame) -> Iterator[Block]:
    """Ranks and marks are hard to contradict, so also say how many are simply the same."""
    marks = cells[
        ~cells["stand_in"] & ~cells["imported"] & cells["verdict"].isin([AGREES, DIFFERS])
    ]
    same = marks["reason"].eq(IDENTICAL).groupby(marks["table"], sort=False).agg(["sum", "size"])
    each = [f"{a} of {b} in Table {table}" for table, a, b in same.itertuples() if a]
    if each:
        yield Paragraph(
            "A rank or a mark of significance agrees if a repeat could well print it, which is a "
            f"low bar. Stand-ins aside, ours is the same as printed for {listed(each)}."
        )


def _by_algorithm(cells: pd.DataFrame) -> Iterator[Block]:
    compared = cells[(cells["verdict"] != NOT_COMPARABLE) & (cells["algorithm"] != "")]
    if compared.empty:
        return
    rows = []
    for algorithm, own in compared.groupby("algorithm"):
        differing = own["table"][own["verdict"] == DIFFERS].value_counts(sort=False)
        where = ", ".join(f"{table} ({times})" for table, times in differing.items())
        agree = len(own) - differing.sum()
        rows.append(
            [str(algorithm), _ratio(agree, len(own)), percent(agree / len(own)), where or MISSING]
        )
    yield Heading("By algorithm")
    widths = {"Algorithm": 3.6, "Agree": 2, "Share": 1.2}
    yield Listing.of(widths | {"Tables with numbers that differ (how many)": 9}, rows, (1, 2))
    if compared["stand_in"].any():
        yield Paragraph(STAND_IN)


def _not_comparable(cells: pd.DataFrame) -> Iterator[Block]:
    if cells.empty:
        return
    yield Heading("Numbers that cannot be compared")
    rows = (
        [why, ", ".join(own["table"].unique()), count(len(own))]
        for why, own in groups(cells, "reason")
    )
    yield Listing.of({"Reason": 11, "Tables": 3.8, "Numbers": 1.6}, rows, numeric=[2])
