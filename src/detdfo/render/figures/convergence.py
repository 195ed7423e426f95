"""Convergence: the error against the evaluations spent."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from detdfo.render.figures import gaps
from detdfo.render.figures.axes import label_edges, log_ticks, say_empty
from detdfo.render.figures.page import Page
from detdfo.render.figures.styles import spread_markers
from detdfo.render.figures.view import View
from detdfo.study.config.figure_specs import Convergence
from detdfo.study.store.results import QUARTILES
from detdfo.text.numbers import count

PALE, BAND = 0.55, 0.15  # opacities
HALF = 0.5  # the share of feasible runs above which a line is drawn in full


def plot(view: View, spec: Convergence) -> Page:
    curves = _curves(view, spec)
    page, panels = Page.grid(len(view.problems), len(view.algorithms))
    for axes, problem in zip(panels, view.problems, strict=True):
        gaps.title_panel(axes, view, problem)
        _panel(axes, view, spec, problem, curves[curves["problem"] == problem])
    label_edges(panels, "Evaluations", gaps.axis_name(view))

    page.legend = view.handles()
    if (curves["feasible"] <= HALF).any():
        page.notes.append("Thin, pale stretches: at most half of the runs are feasible so far.")
    if spec.band and "q1" not in curves:
        page.notes.append("These results hold no quartiles, so there is no band.")
    if "derived" in curves and curves["derived"].any() and view.results.seeds > 1:
        page.notes.append("A function’s median and quartiles are those of its instances’ medians.")
    page.notes += _missing(view, curves) + gaps.warnings(view) + view.notes()
    return page


def explain(view: View, spec: Convergence) -> list[str]:
    curves, runs = _curves(view, spec), view.runs_each()
    runs = f"of {runs}" if runs == "a single run" else f"the {spec.statistic} of {runs}"
    sentences = [f"A line is the error of the best point so far, {runs}.", gaps.ERROR]
    if _has_band(curves, spec):
        sentences.append("A band spans their quartiles.")
    if (curves["feasible"] < 1).any():
        sentences.append(
            "A run counts once it has a feasible point, so a line can rise as runs join it; "
            "it is pale until most have."
        )
    return sentences + gaps.explain(view)


def _start(budget: int) -> int:
    """Where long curves begin: the first few evaluations only sample the box."""
    return 10 if budget >= 1000 else 1


def _curves(view: View, spec: Convergence) -> pd.DataFrame:
    curves = view.select(view.results.curves)
    shown = curves["evaluations"] >= _start(min(map(view.results.budget_of, view.problems)))
    return curves[shown & np.isfinite(curves[spec.statistic])]


def _has_band(curves: pd.DataFrame, spec: Convergence) -> bool:
    return spec.band and "q1" in curves and bool((curves["q1"] < curves["q3"]).any())


def _panel(axes: Axes, view: View, spec: Convergence, problem: str, curves: pd.DataFrame) -> None:
    if curves.empty:
        say_empty(axes, "No run found a feasible point.")
        return
    band = _has_band(curves, spec)
    heights = curves[[spec.statistic, *QUARTILES] if band else [spec.statistic]].stack().dropna()
    scale = gaps.GapAxis.fit(heights, spec.floor or view.results.target, view.reference(problem))
    scale.apply(axes)
    _evaluations_axis(axes, view.results.budget_of(problem), spec.x_scale)

    for turn, algorithm in enumerate(view.algorithms):
        curve = curves[curves["algorithm"] == algorithm]
        x, y = curve["evaluations"].to_numpy(), scale.clip(curve[spec.statistic])
        style, complete = view.styles[algorithm], curve["feasible"].to_numpy() > HALF
        if band:
            low, high = (scale.clip(curve[quartile])[complete] for quartile in QUARTILES)
            axes.fill_between(x[complete], low, high, color=style.colour, alpha=BAND, linewidth=0)
        if not complete.all():
            early = slice(np.count_nonzero(~complete) + 1)  # up to where the full line takes over
            axes.plot(x[early], y[early], **style.line(), alpha=PALE, linewidth=0.55)
        axes.plot(x[complete], y[complete], **style.line(), gid=algorithm)
        spread_markers(axes, x, y, style, turn / len(view.algorithms))


def _evaluations_axis(axes: Axes, budget: int, scale: str) -> None:
    if scale == "log":
        start, end = _start(budget), max(budget, 2)
        axes.set(xscale="log", xlim=(start, end))
        log_ticks(axes.xaxis, start, end)
    else:
        axes.set_xlim(0, budget)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: count(value)))


def _missing(view: View, curves: pd.DataFrame) -> list[str]:
    """A note for each panel that lacks some of the lines in the legend."""
    notes = []
    for problem in view.problems:
        drawn = set(curves.loc[curves["problem"] == problem, "algorithm"])
        absent = [view.label(name) for name in view.algorithms if name not in drawn]
        if drawn and absent:
            title = view.results.problems[problem].title
            notes.append(f"{title}: no feasible run of {', '.join(absent)}.")
    return notes
