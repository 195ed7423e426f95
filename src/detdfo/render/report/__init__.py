"""A study's two reports: a LaTeX manuscript and a self-contained web page."""

from __future__ import annotations

import base64
import re
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

from detdfo.errors import InputError
from detdfo.render.report.pdf import compile_pdf, find_engine
from detdfo.study.files import write_atomically

if TYPE_CHECKING:
    from jinja2 import Environment

    from detdfo.study.config.model import Study

__all__ = ["compile_pdf", "find_engine", "write_html", "write_manuscript"]

_TEMPLATES = Path(__file__).parent / "templates"

# The Snakefile calls find_engine while planning, so pandas and SciPy are imported only on demand.


def write_manuscript(study: Study) -> None:
    """Write manuscript/manuscript.tex, which includes the files in figures/ and tables/."""
    from detdfo.render import tables

    _write(study, _latex(), "manuscript.tex", table_packages=tables.PREAMBLE)


def write_html(study: Study) -> None:
    """Write manuscript/report.html, with the figures and tables inside it."""
    from detdfo.render import tables

    table, image = partial(tables.html, study), partial(_image, study)
    _write(study, _html(), "report.html", table_css=tables.CSS, table=table, image=image)


def _write(study: Study, environment: Environment, name: str, **context: object) -> None:
    from detdfo.render.report.compose import compose

    text = environment.get_template(f"{name}.j2").render(report=compose(study), **context)
    write_atomically(study.output / "manuscript" / name, text)


@cache
def _latex() -> Environment:
    from detdfo.render import tables, templating
    from detdfo.render.report.model import plain

    environment = templating.latex_environment(_TEMPLATES)
    environment.filters |= {"kind": _kind, "plain": plain}
    environment.filters |= {"label": _latex_label, "url": _latex_url, "tied": _tied}
    environment.globals["to_latex"] = tables.to_latex
    return environment


@cache
def _html() -> Environment:
    from detdfo.render import tables, templating

    environment = templating.html_environment(_TEMPLATES)
    environment.filters["kind"] = _kind
    environment.globals["to_html"] = tables.to_html
    return environment


def _kind(block: object) -> str:
    return type(block).__name__


def _image(study: Study, name: str) -> str:
    path = study.output / "figures" / f"figure-{name}.png"
    if not path.exists():
        raise InputError(f"{path} is missing. Run snakemake to build it.")
    return "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()


def _latex_label(target: str) -> str:
    """figure-NAME as figure:NAME, with the codes of characters that a label cannot have."""
    safe = re.sub(r"[^\w.-]", lambda char: f"+{ord(char[0])}+", target, flags=re.ASCII)
    return safe.replace("-", ":", 1)


def _tied(text: str) -> str:
    """No line may break within "Table 3.4"."""
    return re.sub(r"\b((?:Figure|Table|Chapter|Section)s?) (?=\d|A\.)", "\\1\N{NBSP}", text)


def _latex_url(url: str) -> str:
    """Markdown has percent-encoded braces and backslashes already."""
    return re.sub("[%#&]", r"\\\g<0>", url)
