"""The replication at a glance: published against reproduced values, and the verdicts."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from detdfo.analysis import replication
from detdfo.analysis.replication.cells import AGREES, DIFFERS, NOT_COMPARABLE
from detdfo.render.figures.axes import say_empty
from detdfo.render.figures.gaps import GapAxis
from detdfo.render.figures.page import MUTED, SMALL, Page, wrap
from detdfo.render.figures.styles import BLUE, GREY, RED, Style
from detdfo.render.figures.view import DAGGER, STAND_IN
from detdfo.render.numbers import count
from detdfo.study.store.results import load_results

if TYPE_CHECKING:
    from detdfo.study.config.figure_specs import Overview
    from detdfo.study.config.model import Study

VERDICTS = {
    AGREES: Style(BLUE, "o"),
    DIFFERS: Style(RED, "^"),
    NOT_COMPARABLE: Style(GREY, "s"),
}
SIDES = ["published", "reproduced"]
FLOOR = 1e-6  # published tables rarely resolve smaller distances


def plot(study: Study, spec: Overview) -> Page:
    cells = replication.read(study).cells
    samples = _samples(study, cells)
    rows = max(math.ceil(len(samples) / 2), 1)
    page = Page(max(2.25 * rows, 0.2 * cells["table"].nunique() + 1.2))
    grid = page.figure.add_gridspec(rows, 3, width_ratios=[1, 1, 0.95])
    for index, ((experiment, statistic), points) in enumerate(samples.items()):
        _scatter(page.figure.add_subplot(grid[divmod(index, 2)]), experiment, statistic, points)
    page.figure.align_ylabels()
    _bars(page.figure.add_subplot(grid[:, min(len(samples), 2) :]), cells)

    looks = {verdict: style.point(1.2) for verdict, style in VERDICTS.items()}
    if cells["stand_in"].any():
        looks[f"hollow: stand-in{DAGGER}"] = Style(MUTED, "o", hollow=True).point(1.2)
        page.notes.append(STAND_IN)
    page.legend = [Line2D([], [], **look, label=label) for label, look in looks.items()]
    return page


def explain(study: Study, spec: Overview) -> list[str]:
    stand_ins = replication.read(study).cells["stand_in"].any()
    return [
        "A point is one algorithm on one problem: the distance of its mean from the optimum, or "
        "its success rate. Points on the diagonal are reproduced exactly; those off it still "
        "agree if sampling error and rounding explain the difference. The bars cover every "
        "published number, by table, and give how many of the comparable ones agree. "
        "Where the lowest tick is marked ≤, all smaller distances are drawn at it.",
        *([f"Stand-ins are counted apart. {STAND_IN}"] if stand_ins else []),
    ]


def _samples(study: Study, cells: pd.DataFrame) -> dict[tuple[str, str], pd.DataFrame]:
    """The points of each panel: an experiment's means, or the success rates of all."""
    paired = cells[np.isfinite(cells[SIDES].to_numpy(dtype=float)).all(axis=1)]
    samples = {}
    for name, means in paired[paired["statistic"] == "mean"].groupby("experiment", sort=False):
        problems = load_results(study, str(name)).problems
        optimum = [problems[problem].optimum or 0.0 for problem in means["problem"]]
        samples[str(name), "mean"] = means.assign(**{side: means[side] - optimum for side in SIDES})
    if len(rates := paired[paired["statistic"] == "success_percent"]):
        samples[", ".join(rates["experiment"].unique()), "success_percent"] = rates
    return samples


def _scatter(axes: Axes, experiment: str, statistic: str, points: pd.DataFrame) -> None:
    values = points[SIDES].to_numpy(dtype=float)
    if statistic == "mean":
        scale = GapAxis.fit(values, FLOOR, optimum=0)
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
        for stand_in in (True, False):
            chosen = (points["verdict"] == verdict) & (points["stand_in"] == stand_in)
            look = style.point(0.75)
            if stand_in:
                look["markerfacecolor"] = "none"
            axes.plot(*values[chosen].T, **look, markeredgewidth=0.5, alpha=0.8, gid=verdict)
    quantity = "mean − optimum" if statistic == "mean" else "successful runs (%)"
    axes.set(title=f"{wrap(experiment, 24)}:\n{quantity}", xlabel="Published", ylabel="Reproduced")


def _bars(axes: Axes, cells: pd.DataFrame) -> None:
    if cells.empty:
        say_empty(axes, "No published number was compared.")
        return
    own = cells[~cells["stand_in"]]
    rows = {wrap(f"Table {table}", 16): part for table, part in own.groupby("table", sort=False)}
    totals = {"All tables": own, f"Stand-ins{DAGGER}": cells[cells["stand_in"]]}
    rows |= {name: part for name, part in totals.items() if len(part)}
    counts = pd.DataFrame(
        {v: [(part["verdict"] == v).sum() for part in rows.values()] for v in VERDICTS}, list(rows)
    )
    shares = counts.div(counts.sum(axis="columns"), axis="index")
    y = [row + 0.5 * (name in totals) for row, name in enumerate(rows)]
    starts = shares.cumsum(axis="columns") - shares
    for verdict, style in VERDICTS.items():
        axes.barh(y, shares[verdict], 0.7, left=starts[verdict], color=style.colour, gid=verdict)
    for height, agree, differ in zip(y, counts[AGREES], counts[DIFFERS], strict=True):
        axes.text(1.04, height, f"{count(agree)}/{count(agree + differ)}", va="center", size=SMALL)

    axes.set(xlim=(0, 1), ylim=(y[-1] + 0.6, -0.6), xticks=[0, 0.5, 1], xlabel="Published numbers")
    axes.set_yticks(y, list(rows))
    axes.tick_params(axis="y", length=0)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_title("Verdicts:\nagree / comparable")
