"""Errors, f − f*, on a logarithmic axis, although some are zero or just below it."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from detdfo.render.cautions import beaten_optimum
from detdfo.render.figures.axes import log_ticks
from detdfo.render.figures.view import View
from detdfo.render.names import sizeless
from detdfo.text.numbers import number

RESOLUTION = 1e-8  # relative to the optimum; tabulated optima have few more digits
ROUNDING = 1e-16  # below this, a few exact runs would squeeze all others into a corner
SMALLEST, LARGEST = 1e-100, 1e100  # Matplotlib's logarithmic axes overflow on wider ranges
ERROR = "The error is how far the objective’s value is from the optimum."


@dataclass(frozen=True)
class GapAxis:
    """The range of one panel. If `clipped`, some errors lie at or below `low`."""

    low: float
    high: float
    clipped: bool

    @classmethod
    def fit(cls, gaps: ArrayLike, cutoff: float | None, optimum: float) -> "GapAxis":
        """The range for some finite errors, cut off at `cutoff` or else at a suitable one."""
        gaps = np.asarray(gaps, dtype=float)
        cutoff = max(cutoff or _natural_cutoff(gaps, optimum), SMALLEST)
        low, high = (min(max(float(end), cutoff), LARGEST) for end in (gaps.min(), gaps.max()))
        if gaps.min() <= cutoff:
            return cls(cutoff, max(high, 10 * cutoff), clipped=True)
        return cls(low, high, False) if high > 1.01 * low else cls(low / 2, high * 2, False)

    def clip(self, gaps: ArrayLike) -> NDArray[np.float64]:
        """The heights at which to draw `gaps`."""
        return np.clip(np.asarray(gaps, dtype=float), self.low, self.high)

    def apply(self, axes: Axes, ticks: int = 7) -> None:
        """Make this the vertical axis, with at most about this many ticks."""
        margin = (self.high / self.low) ** 0.04
        axes.set(yscale="log", ylim=(self.low / margin, self.high * margin))
        low = self.low if self.clipped else self.low / margin
        log_ticks(axes.yaxis, low, self.high * margin, clipped=self.clipped, most=ticks)
        axes.grid(axis="y")


def _natural_cutoff(gaps: NDArray[np.float64], optimum: float) -> float:
    """A power of ten below every positive error, unless meaningful digits end sooner."""
    positive = gaps[gaps > 0]
    smallest = positive.min() / 2 if positive.size else RESOLUTION
    noise = max(RESOLUTION * abs(optimum), ROUNDING * min(gaps.max(), 1))
    return 10.0 ** math.floor(math.log10(max(smallest, noise, SMALLEST)))


def title_panel(axes: Axes, view: View, problem: str) -> None:
    """Name the problem, and say so if errors are not from a known optimum."""
    info = view.results.problems[problem]
    lines = [f"{sizeless(info.title)} " + f"(n = {info.n})".replace(" ", "\N{NO-BREAK SPACE}")]
    if info.optimum is None and math.isfinite(best := view.best_found(problem)):
        lines.append(f"best found: {number(info.signed(best), 6)}")
    axes.set_title("\n".join(lines))


def axis_name(view: View) -> str:
    """What the vertical axis shows."""
    problems = [view.results.problems[problem] for problem in view.problems]
    if any(info.maximize for info in problems):
        return "Error"
    is_known = all(info.optimum is not None for info in problems)
    return "Error, f − f*" if is_known else "Error, f − best known"


def warnings(view: View) -> list[str]:
    """A note for each problem whose stated optimum was clearly beaten, which the axis hides."""
    notes = (beaten_optimum(view.results.problems[p], view.best_found(p)) for p in view.problems)
    return [note for note in notes if note]


def explain(view: View) -> list[str]:
    """How to read the vertical axis."""
    sentences = ["Where the lowest tick is marked ≤, all smaller errors are drawn at it."]
    if any(view.results.problems[problem].optimum is None for problem in view.problems):
        sentences.append("Where no optimum is known, the best value of any run takes its place.")
    return sentences
