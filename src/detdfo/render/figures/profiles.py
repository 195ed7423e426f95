"""Data profiles and performance profiles: the share of tasks solved against their cost."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from detdfo.analysis import profiles
from detdfo.render.cautions import about_unknown_optima
from detdfo.render.figures.axes import (
    label_edges,
    log_grid,
    say_empty,
    scientific,
)
from detdfo.render.figures.page import Page
from detdfo.render.figures.view import View
from detdfo.study.config import Study
from detdfo.study.config.figure_specs import DataProfile, Profile

STEPS = 120  # a profile is exact at this many costs, which bounds the size of the file
MOST_PANELS = 4


@dataclass(frozen=True)
class _Panel:
    view: View
    accuracies: list[float]

    @property
    def dimensions(self) -> dict[str, int]:
        """The size of each problem that can count: those with a known optimum."""
        infos = {name: self.view.results.problems[name] for name in self.view.problems}
        return {name: info.n for name, info in infos.items() if info.optimum is not None}

    @property
    def countable(self) -> bool:
        return bool(self.dimensions and self.accuracies)

    @cached_property
    def costs(self) -> pd.DataFrame:
        runs = self.view.runs[self.view.runs["problem"].isin(list(self.dimensions))]
        return profiles.costs(runs, [self.view.results.accuracies[a] for a in self.accuracies])

    def most_solved(self) -> float:
        return float(np.isfinite(self.costs.to_numpy()).mean(axis=0).max())

    def title(self) -> str:
        names = [scientific(accuracy) for accuracy in self.accuracies]
        if len(names) > 1:
            return f"{len(names)} accuracies, {names[0]}–{names[-1]}"
        return f"Accuracy {names[0]}" if names else ""


def plot(study: Study, spec: Profile) -> Page:
    panels = _panels(study, spec)
    several = len(spec.experiments()) > 1
    page, grid = Page.grid(len(panels), max(len(panel.view.algorithms) for panel in panels))
    most = max((panel.most_solved() for panel in panels if panel.countable), default=1)
    for axes, panel in zip(grid, panels, strict=True):
        lines = [panel.view.results.name, panel.title()] if several else [panel.title()]
        axes.set_title("\n".join(lines))
        _draw(axes, panel, spec, most)
    unit = "Evaluations / (n + 1)" if isinstance(spec, DataProfile) else "Ratio to the fastest"
    label_edges(grid, unit, "Tasks solved")

    handles = {line.get_gid(): line for panel in panels for line in panel.view.handles()}
    page.legend = list(handles.values())
    page.notes += _notes(panels)
    return page


def explain(study: Study, spec: Profile) -> list[str]:
    panels = _panels(study, spec)
    task = "one problem, seed and accuracy" if spec.pool else "one problem and seed"
    if isinstance(spec, DataProfile):
        reading = "a budget, counted in units of n + 1 evaluations (Moré and Wild's data profile)"
    else:
        reading = (
            "a multiple of the evaluations that the fastest algorithm needed for the same task "
            "(Dolan and Moré's performance profile)"
        )
    return [
        f"A line is the share of tasks that an algorithm solves within {reading}; higher is "
        f"better. A task is {task}. It is solved by a feasible point whose value is at most "
        "the accuracy above the optimum.",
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
    places = np.linspace(0, len(accuracies) - 1, min(MOST_PANELS, len(accuracies)))
    return [accuracies[round(place)] for place in places]


def _notes(panels: list[_Panel]) -> list[str]:
    unknown = {name for p in panels for name in p.view.problems if name not in p.dimensions}
    notes = about_unknown_optima(len(unknown))
    if any(panel.view.run_counts().nunique(axis="columns").max() > 1 for panel in panels):
        notes.append("Where algorithms have unequal numbers of runs, only the shared seeds count.")
    return [*notes, *dict.fromkeys(note for panel in panels for note in panel.view.notes())]


def _draw(axes: Axes, panel: _Panel, spec: Profile, most: float) -> None:
    if not panel.countable:
        say_empty(axes, "A profile needs accuracies, and problems with a known optimum.")
        return
    costs = panel.costs
    solved = np.isfinite(costs.to_numpy())
    if not solved.any():
        say_empty(axes, "No run came this close.")
        return
    if isinstance(spec, DataProfile):
        measure = profiles.simplex_gradients(costs, panel.dimensions)
        end = max(panel.view.results.budget_of(p) / (n + 1) for p, n in panel.dimensions.items())
        # Begin at the last power of ten by which next to nothing is solved.
        first = measure.quantile(0.01, interpolation="higher").min()
        start = 10.0 ** math.floor(math.log10(min(max(first, 1), end / 10)))
    else:
        measure = profiles.ratios(costs)
        start, end = 1, max(1.5 * measure.to_numpy().max(where=solved, initial=1), 10)
    shares = profiles.profile(measure, log_grid(start, end, STEPS))
    panel.view.plot_shares(axes, shares, start, most)
