"""Data profiles and performance profiles: the share of cases solved against their cost."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from detdfo.analysis import profiles
from detdfo.render.figures.axes import label_edges, line_length, log_ticks, say_empty
from detdfo.render.figures.page import Page, wrap
from detdfo.render.figures.styles import spread_markers
from detdfo.render.figures.view import View
from detdfo.render.numbers import number, plural
from detdfo.study.figure_specs import DataProfile, Profile

if TYPE_CHECKING:
    from detdfo.study.config import Study

STEPS = 120  # a profile is exact at this many costs, which bounds the size of the file
DEFAULT_ACCURACIES = 4


@dataclass(frozen=True)
class _Panel:
    view: View
    accuracies: list[float]

    @property
    def dimensions(self) -> dict[str, int]:
        """The size of each problem that can count: those with a known optimum."""
        infos = {name: self.view.results.problems[name] for name in self.view.problems}
        return {name: info.n for name, info in infos.items() if info.optimum is not None}

    def costs(self) -> pd.DataFrame:
        runs = self.view.runs[self.view.runs["problem"].isin(list(self.dimensions))]
        return profiles.costs(runs, [self.view.results.accuracies[a] for a in self.accuracies])

    def title(self) -> str:
        ends = [f"{accuracy:.3g}" for accuracy in self.accuracies]
        if len(ends) <= 1:
            return "".join(f"Within {number(float(end))} of the optimum" for end in ends)
        return f"{len(ends)} accuracies, {number(float(ends[0]))} to {number(float(ends[-1]))}"


def plot(study: Study, spec: Profile) -> Page:
    panels = _panels(study, spec)
    several = len(spec.experiments()) > 1
    page, grid = Page.grid(len(panels))
    for axes, panel in zip(grid, panels, strict=True):
        lines = [panel.view.results.name] * several + [panel.title()]
        axes.set_title("\n".join(wrap(line, line_length(axes)) for line in lines))
        _draw(axes, panel, spec)
    unit = "Evaluations / (n + 1)" if isinstance(spec, DataProfile) else "Ratio to the fastest"
    label_edges(grid, unit, "Cases solved")

    handles = {line.get_gid(): line for panel in panels for line in panel.view.handles()}
    page.legend = list(handles.values())
    page.notes += _notes(panels)
    return page


def explain(study: Study, spec: Profile) -> list[str]:
    panels = _panels(study, spec)
    case = "one problem, seed and accuracy" if spec.pool else "one problem and seed"
    if isinstance(spec, DataProfile):
        reading = "a budget, counted in units of n + 1 evaluations (Moré and Wild's data profile)"
    else:
        reading = (
            "a multiple of the evaluations that the fastest algorithm needed for the same case "
            "(Dolan and Moré's performance profile)"
        )
    return [
        f"A line is the share of cases that an algorithm solves within {reading}; higher is "
        f"better. A case is {case}. It is solved by a feasible point within the stated absolute "
        "distance of the optimum.",
        *_notes(panels),
    ]


def _panels(study: Study, spec: Profile) -> list[_Panel]:
    panels = []
    for experiment in spec.experiments():
        view = View.load(study, experiment, spec)
        accuracies = sorted(set(spec.accuracies or view.results.accuracies), reverse=True)
        if spec.pool or not accuracies:
            panels.append(_Panel(view, accuracies))
        else:
            shown = accuracies if spec.accuracies else _spread(accuracies)
            panels += [_Panel(view, [accuracy]) for accuracy in shown]
    return panels


def _spread(accuracies: list[float]) -> list[float]:
    """A few accuracies, evenly chosen, with the loosest and the tightest among them."""
    places = np.linspace(0, len(accuracies) - 1, min(DEFAULT_ACCURACIES, len(accuracies)))
    return [accuracies[round(place)] for place in places]


def _notes(panels: list[_Panel]) -> list[str]:
    unknown = {name for p in panels for name in p.view.problems if name not in p.dimensions}
    notes = [f"Left out: {plural(len(unknown), 'problem')} with no known optimum."] * bool(unknown)
    return notes + list({note for panel in panels for note in panel.view.stand_in_note()})


def _draw(axes: Axes, panel: _Panel, spec: Profile) -> None:
    if not (panel.dimensions and panel.accuracies):
        say_empty(axes, "A profile needs accuracies, and problems with a known optimum.")
        return
    costs = panel.costs()
    if not np.isfinite(costs.to_numpy()).any():
        say_empty(axes, "No run came this close.")
        return
    if isinstance(spec, DataProfile):
        measure = profiles.simplex_gradients(costs, panel.dimensions)
        end = panel.view.results.budget / (min(panel.dimensions.values()) + 1)
    else:
        measure = profiles.ratios(costs)
        end = 1.5 * measure[np.isfinite(measure)].max(axis=None)
    start = min(1.0, 10.0 ** math.floor(math.log10(end / 2)))
    limits = np.geomspace(start, max(end, 2 * start), STEPS)
    shares = profiles.profile(measure, limits)

    top = min(1.0, math.ceil(10 * float(shares.to_numpy().max()) + 0.2) / 10)
    axes.set(xscale="log", xlim=(limits[0], limits[-1]), ylim=(-0.025 * top, 1.025 * top))
    log_ticks(axes.xaxis, limits[0], limits[-1])
    axes.locator_params(axis="y", nbins=6, steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid(axis="y")
    for turn, algorithm in enumerate(panel.view.algorithms):
        style, share = panel.view.styles[algorithm], shares[algorithm].to_numpy()
        axes.plot(limits, share, **style.line(), gid=algorithm)
        spread_markers(axes, limits, share, style, turn / len(panel.view.algorithms))
