"""The replication at a glance: published against reproduced values, and how many agree."""

import math
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.gridspec import GridSpecBase
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from detdfo.analysis import replication
from detdfo.analysis.replication.cells import AGREES, DIFFERS, NOT_COMPARABLE
from detdfo.analysis.replication.readings import ALL, AS_RUN, AS_WRITTEN
from detdfo.render.figures.axes import say_empty
from detdfo.render.figures.fitting import CATEGORIES
from detdfo.render.figures.gaps import GapAxis
from detdfo.render.figures.page import Page
from detdfo.render.figures.styles import BLUE, GOLD, GREY, RED, SKY, Style
from detdfo.render.figures.theme import INK, MUTED, SMALL, is_narrow
from detdfo.render.names import DAGGER, STAND_IN
from detdfo.study.config import Study
from detdfo.study.config.figure_specs import Overview
from detdfo.study.store.results import load_results
from detdfo.text.numbers import count

VERDICTS = {
    AGREES: Style(BLUE, "o"),
    DIFFERS: Style(RED, "^"),
    NOT_COMPARABLE: Style(GREY, "s"),
}
READINGS = {AS_RUN: ("as run", SKY), AS_WRITTEN: ("as written", GOLD)}
CHANCE: dict[str, Any] = {
    "color": INK,
    "marker": "|",
    "markersize": 8,
    "markeredgewidth": 1.3,
    "linestyle": "",
}
SIDES = ["published", "reproduced"]
CUTOFF = 1e-6  # published tables rarely resolve smaller errors


def plot(study: Study, spec: Overview) -> Page:
    cells, agreement = (replication.read_table(study, name) for name in ("cells", "agreement"))
    agreement = agreement[agreement["nontrivial"] > 0]
    samples = _samples(study, cells)
    page, scatters, bars = _panels(len(samples), bars_height=0.14 * len(agreement) + 1.2)
    for axes, points in zip(scatters, samples, strict=True):
        _scatter(axes, points)
    page.figure.align_ylabels(scatters)
    _bars(bars, agreement)

    looks = {verdict: style.point(1.2) for verdict, style in VERDICTS.items()}
    if cells["stand_in"].any():
        looks[f"hollow: stand-in{DAGGER}"] = Style(MUTED, "o", hollow=True).point(1.2)
        page.notes.append(STAND_IN)
    if cells["imported"].any():
        looks["hollow: imported runs"] = Style(MUTED, "o", hollow=True).point(1.2)
    if agreement["reading"].nunique() > 1:
        looks |= {label: {"color": colour, "linewidth": 5} for label, colour in READINGS.values()}
    if agreement["nontrivial_floor"].notna().any():
        looks["chance level"] = CHANCE
    page.legend = [Line2D([], [], **look, label=label) for label, look in looks.items()]
    return page


def explain(study: Study, spec: Overview) -> list[str]:
    stand_ins = replication.read_table(study, "cells")["stand_in"].any()
    return [
        "A point is one algorithm on one problem: its mean error (f − f*), or "
        "its success rate. Points on the diagonal are reproduced exactly; those off it still "
        "agree if sampling error and rounding explain the difference. Where the lowest tick is "
        "marked ≤, all smaller errors are drawn at it. The bars give how many of a table's "
        "numbers agree, without trivial agreements such as 0 against 0. The stroke on a bar is the "
        "chance level: how many would agree, on average, with another algorithm's runs.",
        *(["The bars leave out stand-ins."] if stand_ins else []),
    ]


def _panels(count: int, bars_height: float) -> tuple[Page, list[Axes], Axes]:
    """So many scatter plots in two columns, with the bars beside them or, if narrow, below."""
    rows = max(math.ceil(count / 2), 1)
    grid: GridSpecBase
    if is_narrow() and count:
        heights = [1.75 * rows, bars_height - 0.6]
        page = Page(sum(heights))
        halves = page.figure.add_gridspec(2, 1, height_ratios=heights)
        grid, bars = halves[0].subgridspec(rows, min(count, 2)), halves[1].subgridspec(1, 1)[0]
    else:
        page = Page(max(2.25 * rows, bars_height))
        grid = page.figure.add_gridspec(rows, 3, width_ratios=[1, 1, 1.05])
        bars = grid[:, min(count, 2) :]
    scatters = [page.figure.add_subplot(grid[divmod(index, 2)]) for index in range(count)]
    return page, scatters, page.figure.add_subplot(bars)


def _samples(study: Study, cells: pd.DataFrame) -> list[pd.DataFrame]:
    """The points of each panel: an experiment's means, or the success rates of all."""
    paired = cells[np.isfinite(cells[SIDES].to_numpy(dtype=float)).all(axis=1)]
    samples = []
    for name, means in paired[paired["statistic"] == "mean"].groupby("experiment", sort=False):
        problems = load_results(study, str(name)).problems
        infos = [problems[problem] for problem in means["problem"]]
        signs, optima = [p.signed(1.0) for p in infos], [p.optimum or 0.0 for p in infos]
        errors = {s: means[s].where(means["is_error"], means[s] * signs - optima) for s in SIDES}
        samples.append(means.assign(**errors))
    if len(rates := paired[paired["statistic"] == "success_percent"]):
        samples.append(rates)
    return samples


def _scatter(axes: Axes, points: pd.DataFrame) -> None:
    values, statistic = points[SIDES].to_numpy(dtype=float), points["statistic"].iloc[0]
    if statistic == "mean":
        scale = GapAxis.fit(values, CUTOFF, optimum=0)
        values = scale.clip(values)
        scale.apply(axes, ticks=5)
        axes.set(xscale="log", xlim=axes.get_ylim())
        axes.set_xticks(axes.get_yticks(), [tick.get_text() for tick in axes.get_yticklabels()])
        axes.minorticks_off()
    else:
        ticks = range(0, 101, 25)
        axes.set(xlim=(-4, 104), ylim=(-4, 104), xticks=ticks, yticks=ticks)
    axes.grid(False)
    axes.plot(axes.get_xlim(), axes.get_ylim(), color=MUTED, linewidth=0.5)

    for verdict, style in reversed(VERDICTS.items()):
        for is_apart in (True, False):
            apart = points["stand_in"] | points["imported"]
            chosen = (points["verdict"] == verdict) & (apart == is_apart)
            look = style.point(0.75)
            if is_apart:
                look["markerfacecolor"] = "none"
            axes.plot(*values[chosen].T, **look, markeredgewidth=0.5, alpha=0.8, gid=verdict)
    quantity = "mean − optimum" if statistic == "mean" else "successful runs (%)"
    first, *others = points["table"].unique()
    tables = f"Tables {first}, {others[0]}" if len(others) == 1 else f"Table {first}"
    if len(others) > 1:
        tables += " and others"
    axes.set(title=f"{tables}:\n{quantity}", xlabel="Published", ylabel="Reproduced")


def _bars(axes: Axes, agreement: pd.DataFrame) -> None:
    if agreement.empty:
        say_empty(axes, "No non-trivial number was compared with our own runs.")
        return
    tables = agreement["table"].unique()
    places = {table: row + 0.3 if table == ALL else row for row, table in enumerate(tables)}
    readings = agreement.groupby("reading", sort=False)
    height = 0.8 / readings.ngroups
    for index, (reading, rows) in enumerate(readings):
        y = rows["table"].map(places) - 0.4 + (index + 0.5) * height
        agree, total = rows["nontrivial_agree"], rows["nontrivial"]
        axes.barh(y, agree / total, height, color=READINGS[str(reading)][1], gid=reading)
        axes.plot(rows["nontrivial_floor"].astype(float) / total, y, **CHANCE, clip_on=False)
        for place, part, whole in zip(y, agree, total, strict=True):
            axes.text(1.04, place, f"{count(part)}/{count(whole)}", va="center", size=SMALL)

    axes.set(xlim=(0, 1), ylim=(max(places.values()) + 0.6, -0.6), xticks=[0, 0.5, 1])
    labels = ["All tables" if table == ALL else fill(f"Table {table}", 16) for table in tables]
    axes.set_yticks(list(places.values()), labels)
    axes.yaxis.set_gid(CATEGORIES)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_title("Non-trivial numbers that agree")
