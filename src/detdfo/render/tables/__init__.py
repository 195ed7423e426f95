"""The study's tables, as LaTeX, CSV, Markdown and HTML. docs/gallery.md shows each kind."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from detdfo.analysis.runtimes import Unsupported
from detdfo.errors import InputError
from detdfo.render import cautions
from detdfo.render.names import is_number
from detdfo.render.tables import (
    comparisons,
    errors,
    literature,
    problems,
    runtimes,
    shared,
    statistics,
    success,
)
from detdfo.render.tables.layout import LINE_WIDTH, paginate
from detdfo.render.tables.markdown import to_markdown
from detdfo.render.tables.model import Cell, Column, RowGroup, Table, column_groups
from detdfo.render.templating import html_environment, latex_environment
from detdfo.study.config import Study
from detdfo.study.config.exhibits import require
from detdfo.study.config.output_style import FULL_WIDTH
from detdfo.study.files import write_atomically
from detdfo.study.store.results import load_results

_TEMPLATES = Path(__file__).parent / "templates"
_LATEX, _HTML = latex_environment(_TEMPLATES), html_environment(_TEMPLATES)
_LATEX.globals["column_groups"] = _HTML.globals["column_groups"] = column_groups

PREAMBLE = r"\usepackage{array,booktabs,caption,colortbl,graphicx}"
CSS = (_TEMPLATES / "table.css").read_text(encoding="utf-8")

_BUILDERS: dict[str, Callable[[Any, shared.ResultsByName], Table]] = {
    "problems": problems.facts,
    "designs": problems.designs,
    "summary": statistics.summary,
    "ranking": statistics.ranking,
    "steps": statistics.steps,
    "friedman": comparisons.friedman,
    "pairwise": comparisons.pairwise,
    "versus": comparisons.versus,
    "contrast": comparisons.contrast,
    "success": success.success,
    "targets": success.targets,
    "errors": errors.errors,
    "ert": runtimes.ert,
    "budgets": runtimes.budgets,
    "literature": literature.literature,
}


def write(study: Study, name: str) -> None:
    """Write tables/table-NAME.tex and .csv below the study's output, and .md if it is wanted."""
    table, caption = _with_caption(study, name)
    contents = {
        "tex": to_latex(table, name, caption, study.style.width),
        "csv": table.data.to_csv(index=False, lineterminator="\n"),
    }
    if "md" in study.style.table_formats:
        contents["md"] = to_markdown(table, caption)
    for suffix, content in contents.items():
        write_atomically(study.output / "tables" / f"table-{name}.{suffix}", content)


def html(study: Study, name: str, number: str = "") -> str:
    """The table as a <figure>, to be styled by `CSS`. A `number` is shown in place of its name."""
    table, caption = _with_caption(study, name)
    return to_html(table, name, caption, number)


def build(study: Study, name: str) -> Table:
    """The table's cells, notes and data, from the stored results."""
    require("table", [name], study.tables)
    spec = study.tables[name]
    experiments = {experiment: load_results(study, experiment) for experiment in spec.experiments()}
    try:
        table = _BUILDERS[spec.kind](spec, experiments)
    except Unsupported as reason:
        empty = [RowGroup([[Cell("Nothing to show")]])]
        table = Table([Column("", "l")], empty, [str(reason)], pd.DataFrame({"reason": [reason]}))
    except InputError as error:
        raise InputError(f"table {name}: {error}") from None
    parts = cautions.shown(spec, experiments)
    about_runs = [] if spec.kind == "problems" else cautions.about_runs(parts)
    notes = [*table.notes, *about_runs, *cautions.about_releases(parts), *spec.notes]
    imported = dict.fromkeys(
        a for part in parts for a, info in part.algorithms.items() if info.imported
    )
    notices = [shared.TOY] if study.toy else []
    for note in about_runs:  # a CSV file has no marks, so its notice names them
        notices.append(f"Imported: {', '.join(imported)}." if note == cautions.IMPORTED else note)
    notice = " ".join(notices)
    data = table.data.assign(notice=notice) if notice else table.data
    return replace(table, notes=[note for note in notes if note], data=data)


def to_latex(table: Table, name: str, caption: str, width: float = FULL_WIDTH) -> str:
    """One float, or several if the table needs more than a page. It needs `PREAMBLE`.

    Its number is \\tablenumber if the document defines that, else the name if that is a number,
    and else the document's next. `width` is that of the line, in inches.
    """
    parts = paginate(table, caption, LINE_WIDTH * width / FULL_WIDTH)
    return _LATEX.get_template("table.tex.j2").render(
        table=table, name=name, is_number=is_number(name), caption=caption, parts=parts
    )


def to_html(table: Table, name: str, caption: str, number: str = "") -> str:
    turned = paginate(table, caption)[0].turned
    return _HTML.get_template("table.html.j2").render(
        table=table, name=name, number=number or name, caption=caption, turned=turned
    )


def _with_caption(study: Study, name: str) -> tuple[Table, str]:
    """The table and its caption, with the notes where the study's style puts them."""
    table, spec = build(study, name), study.tables[name]
    sentences = [spec.caption or spec.default_caption()]
    if study.toy:
        sentences.append(shared.TOY)
    if study.style.notes == "caption":
        sentences += table.notes
        table = replace(table, notes=[])
    elif study.style.notes == "none":  # the user's own notes stay
        table = replace(table, notes=list(spec.notes))
    return table, " ".join(sentences)
