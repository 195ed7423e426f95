"""Performance against a swept option."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from detdfo.analysis.pooling import by_dimension
from detdfo.analysis.ranks import ranks
from detdfo.analysis.runtimes import reached, with_optimum
from detdfo.render.cautions import about_optima, about_targets
from detdfo.render.figures.axes import label_edges
from detdfo.render.figures.fitting import CATEGORIES
from detdfo.render.figures.page import Page
from detdfo.render.figures.styles import spread_markers
from detdfo.render.figures.view import RANKING, View, for_legend
from detdfo.study.config.fields import TARGETS
from detdfo.study.config.figure_specs import Sweep

LinesByLabel = dict[str, dict[int, str]]  # the algorithm at each position among the values


def plot(view: View, spec: Sweep) -> Page:
    sweep = view.study.algorithms[spec.algorithm].sweep
    option = spec.option or next(iter(sweep))
    lines = _lines(view, spec.algorithm, option)
    swept = {name for line in lines.values() for name in line.values()}
    rivals = [name for name in view.algorithms if name not in swept]
    by_targets = _by_targets(view, spec)
    results = with_optimum(view.shown) if by_targets else view.shown
    table = _shares(view) if by_targets else ranks(view.runs)

    sizes = by_dimension(results)
    page, grid = Page.grid(len(sizes), len(lines) + len(rivals))
    for axes, (n, problems) in zip(grid, sizes.items(), strict=True):
        axes.set_title("" if n is None else f"n = {n}")
        _panel(axes, view, table.loc[problems].mean(), sweep[option], lines, rivals)
        if by_targets:
            axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%")
    label_edges(grid, option, "Targets reached" if by_targets else "Mean rank (1 is best)")
    for label, line in lines.items():
        style = view.styles[line[min(line)]]
        handle = Line2D([], [], **style.point() | style.line(), label=for_legend(label))
        page.legend = [*page.legend, handle]
    page.legend = [*page.legend, *(h for h in view.handles() if h.get_gid() in rivals)]
    page.notes += about_optima(view.shown, results) + view.notes()
    return page


def explain(view: View, spec: Sweep) -> list[str]:
    if _by_targets(view, spec):
        measure = f"A point is the share of {about_targets(_targets(view))} that a run reaches."
    else:
        measure = f"A point is a mean rank among all the algorithms. {RANKING}"
    return [
        measure,
        "A level line is an algorithm without this option. The best value here is tuned to these "
        "problems, and needs a test on others.",
    ]


def _by_targets(view: View, spec: Sweep) -> bool:
    known = all(info.optimum is not None for info in view.shown.problems.values())
    return spec.measure == "targets" if spec.measure else known


def _targets(view: View) -> list[float]:
    return [target for target in TARGETS if target >= (view.results.target or 0)] or [TARGETS[0]]


def _shares(view: View) -> pd.DataFrame:
    """The share of the targets reached, with a row for each problem."""
    share = reached(view.shown, _targets(view)) / len(_targets(view))
    runs = view.shown.runs
    return share.groupby([runs["problem"], runs["algorithm"]]).mean().unstack()


def _lines(view: View, name: str, option: str) -> LinesByLabel:
    """A line for each combination of the other swept options."""
    algorithm, title = view.study.algorithms[name], view.study.label(name)
    lines: LinesByLabel = {}
    for key, variant in algorithm.variants(name).items():
        if key in view.algorithms:
            rest = ", ".join(f"{k}={variant.options[k]}" for k in algorithm.sweep if k != option)
            label = f"{title} ({rest})" if rest else title
            position = [*map(str, algorithm.sweep[option])].index(str(variant.options[option]))
            lines.setdefault(label, {})[position] = key
    return lines


def _panel(
    axes: Axes,
    view: View,
    means: pd.Series,
    values: list[Any],
    lines: LinesByLabel,
    rivals: list[str],
) -> None:
    numeric = all(type(value) in (int, float) for value in values)
    places = values if numeric else list(range(len(values)))
    if numeric and 0 < 20 * min(values) <= max(values):
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    if len(values) <= 8 or not numeric:
        axes.set_xticks(places, map(str, values))
        axes.xaxis.set_gid(CATEGORIES)
    for label, line in lines.items():
        style = view.styles[line[min(line)]]
        points = sorted((places[position], means[name]) for position, name in line.items())
        axes.plot(*zip(*points, strict=True), **style.point() | style.line(), gid=label)
    axes.margins(y=0.12)
    ends = np.array(axes.get_xlim())
    for name in rivals:
        axes.plot(ends, [means[name]] * 2, **view.styles[name].line(), gid=name)
    axes.set(xlim=ends, ylim=axes.get_ylim())
    for turn, name in enumerate(rivals):
        spread_markers(axes, ends, np.full(2, means[name]), view.styles[name], turn / len(rivals))
    axes.grid(axis="y")
