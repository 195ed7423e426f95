"""A table in pandoc's Markdown, from which pandoc makes a Word file."""

from detdfo.render.tables.model import Cell, Table
from detdfo.text.escape import markdown

_RULES = {"l": ":{}-", "c": ":{}:", "r": "-{}:"}
ITALICS = "Italics take the place of shading here."


def to_markdown(table: Table, caption: str) -> str:
    """A pipe table has one line of headings, so a group's heading joins each of its columns'."""
    # Markdown has no shading. Where the notes give that a meaning, italics carry it.
    shading_matters = "Shaded" in " ".join([caption, *table.notes])
    notes = [*table.notes, ITALICS] if shading_matters else table.notes
    titles = [f"{c.group}: {c.title}" if c.group else c.title for c in table.columns]
    rows = [[*map(markdown, titles)]]
    for block in table.blocks:
        if block.title:
            rows.append([f"*{markdown(block.title)}*", *[""] * (len(titles) - 1)])
        rows += [[_cell(cell, shading_matters) for cell in row] for row in block.rows]
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    rules = [
        _RULES[column.align].format("-" * (width - 2))
        for column, width in zip(table.columns, widths, strict=True)
    ]
    lines = [
        f"| {' | '.join(map(str.ljust, row, widths))} |" for row in (rows[0], rules, *rows[1:])
    ]
    paragraphs = [f"Table: {markdown(caption)}", "\n".join(lines), *map(markdown, notes)]
    return "\n\n".join(paragraphs) + "\n"


def _cell(cell: Cell, shading_matters: bool) -> str:
    text = markdown(cell.text)
    if cell.shaded and shading_matters and text:
        text = f"*{text}*"
    if cell.bold and text:
        text = f"**{text}**"
    return f"{text}^{markdown(cell.mark)}^" if cell.mark else text
