"""The part of an experiment's results that one figure shows, with its names and styles."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from detdfo.analysis.scores import scored
from detdfo.render.figures.page import wrap
from detdfo.render.figures.styles import Style, styles
from detdfo.study.store.results import Results, load_results

if TYPE_CHECKING:
    from detdfo.study.config.figure_specs import ExperimentFigure
    from detdfo.study.config.model import Study

DAGGER = "†"
STAND_IN = f"{DAGGER} Stand-in: takes the place of an original that could not be recovered."
RANKING = (
    "On each problem the algorithms are ranked by their mean result; runs that reach the target "
    "tie, tied algorithms share their ranks, and those with infeasible runs come last."
)
LABEL_WIDTH = 34


@dataclass(frozen=True)
class View:
    results: Results
    algorithms: list[str]  # each twin follows its plain colony
    problems: list[str]
    styles: dict[str, Style]

    @classmethod
    def load(cls, study: Study, experiment: str, spec: ExperimentFigure) -> View:
        results, looks = load_results(study, experiment), styles(study)
        families = _families(list(spec.algorithms or results.algorithms), looks)
        algorithms = [name for family in families for name in family]
        return cls(results, algorithms, list(spec.problems or results.problems), looks)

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
        return float(runs["best"].where(runs["feasible"], float("inf")).min())

    def reference(self, problem: str) -> float:
        """What distances are measured from."""
        optimum = self.results.problems[problem].optimum
        return self.best_found(problem) if optimum is None else optimum

    def families(self) -> list[list[str]]:
        """The algorithms, with each twin beside its plain colony."""
        return _families(self.algorithms, self.styles)

    def label(self, algorithm: str) -> str:
        info = self.results.algorithms[algorithm]
        return info.label + DAGGER * info.stand_in

    def stand_in_note(self) -> list[str]:
        return [STAND_IN] * any(self.results.algorithms[name].stand_in for name in self.algorithms)

    def handles(self, *, lines: bool = True) -> list[Line2D]:
        """A legend entry for each algorithm."""
        handles = []
        for name in self.algorithms:
            look = self.styles[name].point() | (self.styles[name].line() if lines else {})
            handles.append(Line2D([], [], **look, label=self._wrapped(name), gid=name))
        return handles

    def label_rows(self, axes: Axes, order: list[str]) -> None:
        """Name a row for each algorithm, from the top down."""
        axes.set_yticks(range(len(order)), [self._wrapped(name) for name in order])
        axes.set_ylim(len(order) - 0.4, -0.6)
        axes.tick_params(axis="y", length=0, pad=4)

    def rows_height(self) -> float:
        """The inches that those rows need."""
        lines = max(self._wrapped(name).count("\n") + 1 for name in self.algorithms)
        return (0.02 + 0.12 * lines) * len(self.algorithms)

    def _wrapped(self, algorithm: str) -> str:
        return wrap(self.label(algorithm), LABEL_WIDTH)


def _families(names: list[str], looks: dict[str, Style]) -> list[list[str]]:
    families: dict[Style, list[str]] = {}
    for name in names:
        look = looks[name]
        paired = look.hollow or any(looks[other] == look.twin() for other in names)
        families.setdefault(look.twin() if paired else look, []).append(name)
    return [sorted(family, key=lambda name: looks[name].hollow) for family in families.values()]
