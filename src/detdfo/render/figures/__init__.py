"""Draws the figures that a study declares.

Each kind has a module with two functions: `plot(study, spec)` returns its `Page`, and
`explain(study, spec)` the sentences that tell a reader how to read it.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from detdfo.analysis.runtimes import Unsupported
from detdfo.errors import unknown
from detdfo.render import cautions
from detdfo.render.figures import export
from detdfo.render.figures.axes import say_empty
from detdfo.render.figures.page import TOY, Page, theme
from detdfo.study.files import write_atomically
from detdfo.study.store.results import load_results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from detdfo.study.config.figure_specs import FigureSpec
    from detdfo.study.config.model import Study

__all__ = ["caption", "draw", "svg"]

_MODULES = {
    "convergence": "convergence",
    "data-profile": "profiles",
    "distribution": "distribution",
    "ecdf": "ecdf",
    "mean-ranks": "mean_ranks",
    "methods": "methods",
    "overview": "overview",
    "performance-profile": "profiles",
    "scaling": "scaling",
    "sweep": "sweep",
    "winners": "winners",
}


def draw(study: Study, name: str) -> None:
    """Write the figure as PDF and PNG, in the study's `figures` folder."""
    with drawn(study, name) as figure:
        contents = {"pdf": export.pdf(figure), "png": export.png(figure)}
    for suffix, content in contents.items():
        write_atomically(study.output / "figures" / f"figure-{name}.{suffix}", content)


def svg(study: Study, name: str) -> str:
    """The figure as an SVG document."""
    with drawn(study, name) as figure:
        return export.svg(figure)


def caption(study: Study, name: str) -> str:
    """The declared caption, followed by how to read the figure, as plain text."""
    spec = _spec(study, name)
    subject = spec.caption.strip()
    if subject and subject[-1] not in ".?!":
        subject += "."
    try:
        reading = _module(spec).explain(study, spec)
    except Unsupported as reason:
        reading = [str(reason)]
    sentences = [subject, *reading, *_cautions(study, spec), TOY if study.toy else ""]
    return " ".join(filter(None, sentences))


@contextmanager
def drawn(study: Study, name: str) -> Iterator[Figure]:
    """The finished figure. Save it inside the block: Matplotlib reads its settings until then."""
    spec = _spec(study, name)
    with theme():
        try:
            page = _module(spec).plot(study, spec)
        except Unsupported as reason:
            page = Page(0.6)
            say_empty(page.figure.subplots(), str(reason))
        page.notes += _cautions(study, spec)
        yield page.finish(toy=study.toy)


def _cautions(study: Study, spec: FigureSpec) -> list[str]:
    parts = cautions.shown(spec, {name: load_results(study, name) for name in spec.experiments()})
    return cautions.about_runs(parts) + cautions.about_releases(parts)


def _spec(study: Study, name: str) -> FigureSpec:
    if name not in study.figures:
        raise unknown("figure", name, list(study.figures))
    return study.figures[name]


def _module(spec: FigureSpec) -> ModuleType:
    # Imported on demand: SciPy's statistics take longer to load than most figures to draw.
    return import_module(f"{__name__}.{_MODULES[spec.kind]}")
