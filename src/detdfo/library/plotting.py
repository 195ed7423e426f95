"""`plot`: a picture of a run, from its result or its checkpoint."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from detdfo.errors import InputError
from detdfo.evaluation.checkpoint import Contents, read_checkpoint
from detdfo.evaluation.scoring import FEASIBLE
from detdfo.evaluation.values import Array, with_sign

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, ORANGE, RED, BLACK = "#0072b2", "#e69f00", "#cc3311", "#222222"
COLUMNS, PANEL_WIDTH, PANEL_HEIGHT = 4, 2.6, 2.2  # inches
LOG_RATIO = 1e3  # values of one sign that span more than this get a logarithmic axis
LEAST_SHARE, TICKS = 1e-30, 5  # of the largest value, on such an axis through zero; its labels
MOST_VECTOR_POINTS = 5000  # more are drawn as pixels, to keep a PDF small
LEAST_EVALUATIONS_FOR_LOG = 1000


def plot(run: Mapping[str, object] | str | os.PathLike[str]) -> "Figure":
    """Draw the best value of a run against its evaluations.

    Parameters
    ----------
    run : Result, str or path
        A result of `minimize`, or the path of a checkpoint, whose run may still be going on. A
        checkpoint gives more: every evaluation is shown, also against each variable, and failed and
        infeasible points are marked.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which you can save, or show in a notebook.

    Examples
    --------
    >>> import detdfo
    >>> result = detdfo.minimize(lambda x: x @ x, [(-5, 9)] * 2, max_evals=100, rng=0)
    >>> detdfo.plot(result).savefig("run.png")
    """
    if isinstance(run, str | os.PathLike):
        return _plot_checkpoint(read_checkpoint(Path(run).expanduser()))
    if not isinstance(run, Mapping) or "history" not in run:
        raise InputError(
            f"plot needs a result of minimize or a checkpoint's path, not {run!r:.60}."
        )
    counts, best = np.asarray(run["history"], dtype=float).reshape(-1, 2).T
    figure, axes, _ = _layout(variables=0)
    _draw_best(axes, counts, best)
    _scale_values(axes, best)
    axes.set_ylabel("best value")
    if counts.max(initial=0) >= LEAST_EVALUATIONS_FOR_LOG:  # as the history is kept on that scale
        axes.set_xscale("log")
    return figure


def _plot_checkpoint(contents: Contents) -> "Figure":
    if contents.settings is None:
        figure, axes, _ = _layout(variables=0)
        _draw_best(axes, np.zeros(0), np.zeros(0))
        return figure
    settings, table = contents.settings, contents.table()
    table = table.select(table.called)
    violations = table.violations(table.g.shape[1] - settings.get("equalities", 0))
    has_failed = table.f == math.inf
    is_feasible = ~has_failed & (violations <= settings.get("constraint_tol", FEASIBLE))
    minimised = np.where(is_feasible, table.f, math.inf)
    f, counts = with_sign(table.f, contents.maximize), np.arange(1.0, len(table.f) + 1)

    def draw_points(axes: "Axes", positions: Array) -> None:
        style: dict[str, Any] = {
            "s": 12,
            "linewidths": 0.8,
            "rasterized": len(f) > MOST_VECTOR_POINTS,
        }
        if (rows := ~is_feasible & ~has_failed).any():
            hollow: dict[str, Any] = {"facecolors": "none", "edgecolors": ORANGE, **style}
            axes.scatter(positions[rows], f[rows], marker="^", label="infeasible", **hollow)
        if (rows := is_feasible).any():
            label = "feasible" if table.g.size else "evaluated"
            axes.scatter(positions[rows], f[rows], c=BLUE, alpha=0.5, label=label, **style)
            row = minimised.argmin()
            axes.scatter(positions[row], f[row], 90, BLACK, marker="*", label="best seen", zorder=3)
        if (rows := has_failed).any():  # these have no value, so they stand on the worse edge
            edge: dict[str, Any] = {
                "transform": axes.get_xaxis_transform(),
                "clip_on": False,
                **style,
            }
            heights = np.full(rows.sum(), 0.0 if contents.maximize else 1.0)
            axes.scatter(positions[rows], heights, c=RED, marker="x", label="failed", **edge)
            axes.update_datalim(np.column_stack([positions[rows], heights]), updatey=False)
            axes.autoscale_view()

    figure, progress, panels = _layout(table.x.shape[1])
    draw_points(progress, counts)
    _draw_best(progress, counts, with_sign(np.minimum.accumulate(minimised), contents.maximize))
    _scale_values(progress, f)
    progress.set_ylabel("f")
    if len(f):
        figure.legend(loc="outside upper center", ncols=5, frameon=False)
    if table.g.size and "equalities" not in settings:
        progress.set_title("This file does not name its equalities: all count as g ≤ 0", size=9)
    for j, axes in enumerate(panels):
        draw_points(axes, table.x[:, j])
        axes.set_xlabel(f"x{j}")
        if j in settings.get("log_scale", ()):
            axes.set_xscale("log")
    return figure


def _layout(variables: int) -> tuple["Figure", "Axes", list["Axes"]]:
    """A wide panel for the progress, and below it a small one for each variable."""
    from matplotlib import pyplot

    columns = min(max(variables, 1), max(COLUMNS, math.isqrt(variables)))
    rows = math.ceil(variables / columns)
    size = PANEL_WIDTH * max(columns, 2.5), PANEL_HEIGHT * (rows + 1.6)
    figure = pyplot.figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(rows + 1, columns, height_ratios=[1.4] + [1.0] * rows)
    progress, panels = figure.add_subplot(grid[0, :]), []
    for j in range(variables):
        row, column = divmod(j, columns)
        panels.append(figure.add_subplot(grid[1 + row, column], sharey=progress))
        panels[-1].tick_params(labelleft=column == 0)
        if column == 0:
            panels[-1].set_ylabel("f")
    return figure, progress, panels


def _draw_best(axes: "Axes", counts: Array, best: Array) -> None:
    found = np.isfinite(best)
    axes.set_xlabel("evaluations")
    if found.any():
        marker = "o" if found.sum() == 1 else ""
        axes.step(counts[found], best[found], marker, where="post", c=BLACK, label="best so far")
    else:
        axes.text(0.5, 0.5, "no feasible value yet", ha="center", transform=axes.transAxes)


def _scale_values(axes: "Axes", values: Array) -> None:
    """Choose the axis on which both the worst values and the best can be told apart."""
    values = values[np.isfinite(values)]
    if not len(sizes := abs(values[values != 0])) or sizes.max() < LOG_RATIO * sizes.min():
        return
    if (values > 0).all():
        axes.set_yscale("log")
        return
    linear_part = max(sizes.min(), LEAST_SHARE * sizes.max())
    if values.min() < 0 < values.max():
        linear_part = min(values.max(), -values.min())
    if (decades := math.log10(sizes.max() / linear_part)) >= math.log10(LOG_RATIO):
        axes.set_yscale("symlog", linthresh=linear_part, linscale=max(1.0, decades / TICKS))
        axes.locator_params("y", numticks=TICKS)
