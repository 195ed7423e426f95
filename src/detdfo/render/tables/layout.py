"""Fitting a table to the printed page: type size, turned headings and page breaks.

Lengths are in points, estimated for Latin Modern. The template scales down anything that still
comes out wider than the line, so a poor estimate or another font cannot overrun the margin.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from detdfo.render.tables.model import Column, RowGroup, Table, column_groups
from detdfo.text.escape import SUPERSCRIPTS

LINE_WIDTH = 480  # of A4 with 2 cm margins, less a little
PAGE_HEIGHT = 715
MAX_PADDING = 9.0
RULE = 5.5  # a booktabs rule and the space around it


class Font(NamedTuple):
    size: float
    leading: float
    stretch: float  # small sizes are cut wider
    padding: float  # the least space on each side of a column


NORMAL, SMALL, SMALLEST = Font(9, 11, 1.03, 4), Font(8, 9.6, 1.06, 3), Font(7, 8.2, 1.14, 2)


@dataclass(frozen=True)
class TablePage:
    """The part of a table that goes into one float."""

    columns: list[Column]
    blocks: list[RowGroup]
    font: Font
    turned: bool
    line: float  # the width that it may take
    padding: float = 0


def paginate(table: Table, caption: str, line: float = LINE_WIDTH) -> list[TablePage]:
    """The table in the largest type that fits, cut into as few floats as it needs."""
    room = PAGE_HEIGHT - _prose_height(caption, NORMAL.size + 1, line) - 15
    room = max(room - sum(_prose_height(note, SMALL.size, line) for note in table.notes), 200)
    choices = [
        TablePage(table.columns, table.blocks, font, turned, line)
        for turned in (False, True)
        for font in (NORMAL, SMALL, SMALLEST)
        if not (font is SMALLEST and not turned and any(c.turnable for c in table.columns))
    ]
    narrow = [part for part in choices if _width(part, table) <= line]
    if not narrow:
        slices = _column_slices(choices[-1], table)
        return [page for part in slices for page in _pages(part, table, room)]
    for part in narrow:  # smaller type is worth it, to keep a table on one page
        if len(pages := _pages(part, table, room)) == 1:
            return pages
    pages = _pages(next((p for p in narrow if p.font is SMALL), narrow[0]), table, room)
    fewest = min((_pages(part, table, room) for part in narrow), key=len)
    return fewest if 2 * len(fewest) <= len(pages) else pages  # or to halve the pages


def _column_slices(part: TablePage, table: Table) -> list[TablePage]:
    """Runs of columns that fit the line, each led by the column that names the rows."""

    def sliced(start: int, stop: int) -> TablePage:
        blocks = [
            replace(block, rows=[[row[0], *row[start:stop]] for row in block.rows])
            for block in part.blocks
        ]
        return replace(part, columns=[part.columns[0], *part.columns[start:stop]], blocks=blocks)

    slices, start = [], 1
    for stop in range(2, len(part.columns)):
        if _width(sliced(start, stop + 1), table) > part.line:
            slices.append(sliced(start, stop))
            start = stop
    return [*slices, sliced(start, len(part.columns))]


def _pages(part: TablePage, table: Table, room: float) -> list[TablePage]:
    """As few pages as hold the blocks, filled about equally."""
    leading = part.font.leading
    capacity = (room - _header_height(part, table)) / leading  # in rows
    blocks = [piece for block in part.blocks for piece in _cut(block, max(int(capacity) - 2, 1))]
    heights = [len(block.rows) + bool(block.title) + 1.5 * RULE / leading for block in blocks]
    count = len(_starts(heights, capacity))
    while capacity > max(heights) and len(_starts(heights, capacity - 1)) == count:
        capacity -= 1
    starts = _starts(heights, capacity)
    slack = (part.line - _width(part, table)) / (2 * len(part.columns))
    padding = round(min(part.font.padding + max(slack, 0), MAX_PADDING), 1)
    return [
        replace(part, blocks=blocks[start:stop], padding=padding)
        for start, stop in zip(starts, [*starts[1:], len(blocks)], strict=True)
    ]


def _starts(heights: list[float], capacity: float) -> list[int]:
    """The index of the first block on each page."""
    starts, used = [0], 0.0
    for index, height in enumerate(heights):
        if used and used + height > capacity:
            starts.append(index)
            used = 0.0
        used += height
    return starts


def _cut(block: RowGroup, limit: int) -> list[RowGroup]:
    size = math.ceil(len(block.rows) / math.ceil(len(block.rows) / limit))
    return [replace(block, rows=block.rows[i : i + size]) for i in range(0, len(block.rows), size)]


def _width(part: TablePage, table: Table) -> float:
    """The width with the least padding."""
    ems = [1.0 if part.turned and c.turnable else _ems(c.title) for c in part.columns]
    for block in part.blocks:
        if table.header_in_blocks:
            ems[0] = max(ems[0], _ems(block.title))
        for row in block.rows:
            ems = [
                max(widest, _ems(cell.text) + 0.7 * _ems(cell.mark))
                for widest, cell in zip(ems, row, strict=True)
            ]
    for heading, first, last in column_groups(part.columns):
        ems[last - 1] += max(_ems(heading) - sum(ems[first - 1 : last]), 0)
    return sum(ems) * part.font.size * part.font.stretch + 2 * part.font.padding * len(ems)


def _header_height(part: TablePage, table: Table) -> float:
    if table.header_in_blocks:
        return RULE
    turned = [_ems(column.title) for column in part.columns if part.turned and column.turnable]
    titles = max(turned, default=1.2) * part.font.size * part.font.stretch
    return titles + 2 * RULE + (part.font.leading + RULE if column_groups(part.columns) else 0)


def _prose_height(text: str, size: float, line: float) -> float:
    return math.ceil(_ems(text) * size * 1.05 / line) * 1.2 * size


def _ems(text: str) -> float:
    return sum(map(_em, text))


def _em(char: str) -> float:
    if char in " .,:;()[]-fijlrtI'":
        return 0.32
    if char in SUPERSCRIPTS:
        return 0.6 if char == "⁻" else 0.42
    if char in "mwMW%+−×=<>&∞":
        return 0.82
    return 0.72 if char.isupper() else 0.5
