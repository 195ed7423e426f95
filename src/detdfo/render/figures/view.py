"""The part of an experiment's results that one figure shows, with its names and styles."""

from dataclasses import dataclass
from functools import cached_property
from textwrap import fill
from typing import Self

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from detdfo.analysis.pooling import narrowed, pooled
from detdfo.analysis.runtimes import with_progress
from detdfo.analysis.scores import is_feasible, scored
from detdfo.render.cautions import about_pooling
from detdfo.render.figures.axes import log_ticks, share_axis
from detdfo.render.figures.fitting import CATEGORIES
from detdfo.render.figures.styles import Style, spread_markers, styles
from detdfo.render.figures.theme import room
from detdfo.render.names import STAND_IN, label
from detdfo.study.config import Study
from detdfo.study.config.figure_specs import ExperimentFigure, Profile
from detdfo.study.store.results import Results, load_results
from detdfo.text.numbers import span

RANKING = (
    "On each problem the algorithms are ranked by their mean result; runs that reach the target "
    "tie, tied algorithms share their ranks, and those with infeasible or failed runs come last."
)
LONGEST_LINE = 34  # characters of a name


@dataclass(frozen=True)
class View:
    study: Study
    results: Results  # of every algorithm on the problems shown, with instances pooled
    algorithms: list[str]  # each twin follows its plain colony
    problems: list[str]
    styles: dict[str, Style]

    @classmethod
    def load(cls, study: Study, experiment: str, spec: ExperimentFigure | Profile) -> Self:
        results, looks = pooled(load_results(study, experiment), None, spec.problems), styles(study)
        chosen = narrowed(results, spec.algorithms)
        if spec.needs_progress:
            chosen = with_progress(chosen)
        families = _families([*chosen.algorithms], looks)
        algorithms = [name for family in families for name in family]
        return cls(study, results, algorithms, list(results.problems), looks)

    @cached_property
    def shown(self) -> Results:
        """The results of the algorithms shown."""
        return narrowed(self.results, self.algorithms)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The scored runs of the algorithms and problems shown."""
        return self.select(self._all_runs)

    @cached_property
    def _all_runs(self) -> pd.DataFrame:
        return scored(self.results)

    def select(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows of the algorithms and problems shown."""
        return rows[rows["algorithm"].isin(self.algorithms) & rows["problem"].isin(self.problems)]

    def best_found(self, problem: str) -> float:
        """The best feasible value of any run of the experiment; +inf if there is none."""
        runs = self._all_runs[self._all_runs["problem"] == problem]
        return float(runs["best"].where(is_feasible(runs), float("inf")).min())

    def reference(self, problem: str) -> float:
        """What errors are measured from."""
        optimum = self.results.problems[problem].optimum
        return self.best_found(problem) if optimum is None else optimum

    def families(self) -> list[list[str]]:
        """The algorithms, with each twin beside its plain colony."""
        return _families(self.algorithms, self.styles)

    def label(self, algorithm: str) -> str:
        return label(self.results.algorithms[algorithm])

    def notes(self) -> list[str]:
        """The notes on pooled instances and stand-ins."""
        stand_in = any(self.results.algorithms[name].stand_in for name in self.algorithms)
        return about_pooling(self.results) + ([STAND_IN] if stand_in else [])

    def run_counts(self) -> pd.DataFrame:
        """How many runs there are, with a row for each problem and a column for each algorithm."""
        return self.runs.groupby(["problem", "algorithm"]).size().unstack()

    def runs_each(self) -> str:
        """The number of runs in words: "30 runs", or "15 to 45 runs"."""
        amount = span(self.run_counts().to_numpy().flat)
        return "a single run" if amount == "1" else f"{amount} runs"

    def handles(self, *, lines: bool = True) -> list[Line2D]:
        """A legend entry for each algorithm."""
        handles = []
        for name in self.algorithms:
            look = self.styles[name].point() | (self.styles[name].line() if lines else {})
            handles.append(Line2D([], [], **look, label=for_legend(self.label(name)), gid=name))
        return handles

    def plot_shares(self, axes: Axes, shares: pd.DataFrame, start: float, highest: float) -> None:
        """A line for each algorithm's column: a share, against the cost that indexes the rows."""
        costs = shares.index.to_numpy(float)
        axes.set(xscale="log", xlim=(start, costs[-1]))
        log_ticks(axes.xaxis, start, costs[-1])
        share_axis(axes, highest)
        for turn, name in enumerate(self.algorithms):
            style, share = self.styles[name], shares[name].to_numpy()
            axes.plot(costs, share, **style.line(), gid=name)
            spread_markers(axes, costs, share, style, turn / len(self.algorithms))

    def label_rows(self, axes: Axes, order: list[str]) -> None:
        """Name a row for each algorithm, from the top down."""
        axes.set_yticks(range(len(order)), [self._wrapped(name) for name in order])
        axes.set_ylim(len(order) - 0.4, -0.6)
        axes.tick_params(axis="y", length=0, pad=4)
        axes.yaxis.set_gid(CATEGORIES)

    def rows_height(self) -> float:
        """The inches that those rows need."""
        lines = max(self._wrapped(name).count("\n") + 1 for name in self.algorithms)
        return (0.02 + 0.12 * lines) * len(self.algorithms)

    def _wrapped(self, algorithm: str) -> str:
        return fill(self.label(algorithm), min(LONGEST_LINE, int(5.5 * room())))


def for_legend(name: str) -> str:
    return fill(name, min(LONGEST_LINE, int(10 * room())))


def _families(names: list[str], looks: dict[str, Style]) -> list[list[str]]:
    """The algorithms in groups: each alone, or a plain colony and then its A-DVM twin."""
    families: dict[Style, list[str]] = {}
    for name in names:
        look = looks[name]
        paired = look.hollow or any(looks[other] == look.twin() for other in names)
        families.setdefault(look.twin() if paired else look, []).append(name)
    return [sorted(family, key=lambda name: looks[name].hollow) for family in families.values()]
