"""Distribution: how far from the optimum the runs ended, as box plots."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray

from detdfo.analysis.scores import has_failed
from detdfo.render.figures import gaps
from detdfo.render.figures.axes import label_edges, say_empty
from detdfo.render.figures.fitting import CATEGORIES
from detdfo.render.figures.page import Page
from detdfo.render.figures.styles import Style
from detdfo.render.figures.theme import ALERT, SMALL
from detdfo.render.figures.view import View
from detdfo.study.config.figure_specs import BoxPlots

FAILURES = "A number below a box counts the runs left out of it for failing or being infeasible."


def plot(view: View, spec: BoxPlots) -> Page:
    page, panels = Page.grid(len(view.problems), len(view.algorithms))
    for axes, problem in zip(panels, view.problems, strict=True):
        gaps.title_panel(axes, view, problem)
        _panel(axes, view, spec, problem, view.runs[view.runs["problem"] == problem])
    label_edges(panels, "", gaps.axis_name(view))

    page.legend = view.handles(lines=False)
    if any(axes.get_xticks().size for axes in panels):
        page.notes.append(FAILURES)
    page.notes += gaps.warnings(view) + view.notes()
    return page


def explain(view: View, spec: BoxPlots) -> list[str]:
    return [
        f"The errors at the end of {view.runs_each()}, with the "
        "algorithms in the order of the legend. The marker is the median, the box spans the "
        "quartiles, and the line runs from the best run to the worst.",
        gaps.ERROR,
        *([] if view.runs["feasible"].all() else [FAILURES]),
        *gaps.explain(view),
    ]


def _panel(axes: Axes, view: View, spec: BoxPlots, problem: str, runs: pd.DataFrame) -> None:
    feasible = runs[runs["feasible"]]
    if feasible.empty:
        all_ran = not has_failed(runs).any()
        say_empty(
            axes,
            "No run found a feasible point." if all_ran else "Every run failed or was infeasible.",
        )
        return
    reference = view.reference(problem)
    distances = feasible["best"] - reference
    scale = gaps.GapAxis.fit(distances, spec.floor or view.results.target, reference)
    scale.apply(axes)

    failures = {}
    for position, algorithm in enumerate(view.algorithms):
        own = distances[feasible["algorithm"] == algorithm]
        if len(own):
            summary = scale.clip(np.quantile(own, [0, 0.25, 0.5, 0.75, 1]))
            _box(axes, position, summary, view.styles[algorithm])
        if failed := int((runs["algorithm"] == algorithm).sum()) - len(own):
            failures[position] = str(failed)
    slack = max(0.7, (6 - len(view.algorithms)) / 2)  # keeps a few boxes from growing wide
    axes.set_xlim(-slack, len(view.algorithms) - 1 + slack)
    axes.set_xticks(list(failures), list(failures.values()), color=ALERT, size=SMALL)
    axes.xaxis.set_gid(CATEGORIES)


def _box(axes: Axes, x: int, summary: NDArray[np.float64], style: Style) -> None:
    best, lower, median, upper, worst = summary
    axes.plot([x, x, np.nan, x, x], [best, lower, np.nan, upper, worst], color=style.colour)
    axes.fill(
        x + np.array([-0.32, 0.32, 0.32, -0.32]),
        [lower, lower, upper, upper],
        facecolor=(style.colour, 0.25),
        edgecolor=style.colour,
        linewidth=0.7,
    )
    axes.plot(x, median, **style.point())
