"""A table as plain text and emphasis, knowing nothing of LaTeX or HTML."""

from dataclasses import dataclass, field
from itertools import groupby
from typing import Literal

import pandas as pd


@dataclass(frozen=True)
class Cell:
    text: str = ""
    bold: bool = False
    shaded: bool = False
    mark: str = ""  # raised after the text, and explained in the notes


@dataclass(frozen=True)
class Column:
    title: str
    align: Literal["l", "c", "r"] = "r"
    group: str = ""  # a heading shared with the neighbours that have the same
    turnable: bool = False  # may be set on end when the page is too narrow


Row = list[Cell]


@dataclass(frozen=True)
class RowGroup:
    """Rows that belong together, and stay on one page if they can."""

    rows: list[Row]
    title: str = ""


@dataclass(frozen=True)
class Table:
    columns: list[Column]  # the first names the rows
    blocks: list[RowGroup]
    notes: list[str]
    data: pd.DataFrame = field(repr=False)  # at full precision, for the CSV file
    header_in_blocks: bool = False  # each block has the column titles, beside its own


def column_groups(columns: list[Column]) -> list[tuple[str, int, int]]:
    """(heading, first, last) for each run of columns, counted from 1; empty if none has one."""
    runs = [
        (heading, [position for position, _ in members])
        for heading, members in groupby(enumerate(columns, 1), key=lambda item: item[1].group)
    ]
    if not any(heading for heading, _ in runs):
        return []
    return [(heading, positions[0], positions[-1]) for heading, positions in runs]
