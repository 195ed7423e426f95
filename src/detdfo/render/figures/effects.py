"""The answer to each of a replication's questions in one line, with a dot for each reading."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from detdfo.analysis import replication
from detdfo.render.figures.page import Page
from detdfo.render.figures.styles import BLUE, Style
from detdfo.render.figures.theme import FAINT, INK, MUTED, SMALL, room
from detdfo.study.config import Study
from detdfo.study.config.figure_specs import Effects
from detdfo.text.numbers import number

ROW_HEIGHT, AXIS_HEIGHT = 0.5, 0.75  # inches
LABEL_SHARE = 0.4  # of the figure's width
SPREAD = 0.2  # of a row's height: how far dots are set above and below its line, to part them
LEVELS = 3
DOT = Style(BLUE, "o")
READING = (
    "The original text leaves some details open, and each dot is one way to fill them in. We "
    "compare runs of the two sides on the same problem, and the better run wins. The dots of a "
    "row are at different heights only to keep them apart."
)


def plot(study: Study, spec: Effects) -> Page:
    table = replication.read_table(study, "robustness")
    readings = table[~table["control"]]
    page = Page(AXIS_HEIGHT + ROW_HEIGHT * len(spec.questions))
    axes = page.figure.subplots()
    for row, question in enumerate(spec.questions):
        _draw_row(axes, row, readings.loc[readings["question"] == question, "effect"])
    labels = [page.fitted(label, LABEL_SHARE * room()) for label in spec.questions.values()]
    axes.set_yticks(range(len(labels)), labels)
    axes.set(xlim=(-100, 100), xticks=range(-100, 101, 50), ylim=(len(labels) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(lambda value, _: f"+{value:g}" if value > 0 else number(value))
    axes.set_xlabel("Comparisons won minus comparisons lost, in percent")
    axes.axvline(0, color=INK, linewidth=0.6)
    axes.tick_params(axis="y", length=0, pad=6)
    axes.spines["left"].set_visible(False)
    for words, side, place in (("← worse", "right", 0.48), ("better →", "left", 0.52)):
        axes.text(place, 1.01, words, ha=side, transform=axes.transAxes, size=SMALL, color=MUTED)
    page.notes = [READING]
    return page


def explain(study: Study, spec: Effects) -> list[str]:
    return ["Our own changes to the methods, and stand-ins, are left out."]


def _draw_row(axes: Axes, row: int, effects: pd.Series) -> None:
    if row % 2 == 0:
        axes.axhspan(row - 0.5, row + 0.5, color=FAINT, alpha=0.55, linewidth=0)
    offsets = np.resize(np.linspace(-SPREAD, SPREAD, LEVELS), len(effects))
    axes.plot(100 * effects.sort_values(), row + offsets, **DOT.point(0.9), clip_on=False)
