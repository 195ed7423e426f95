"""Axes that several kinds of figure share."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator, NullLocator, PercentFormatter

from detdfo.render.figures.fitting import SPANNING, WRAPPED
from detdfo.render.figures.theme import MUTED, is_narrow
from detdfo.text.numbers import number, printed


def log_ticks(axis: Axis, low: float, high: float, *, clipped: bool = False, most: int = 7) -> None:
    """Label a logarithmic axis from `low` to `high`; if `clipped`, `low` stands for all below."""
    ticks = _decades(low, high, clipped, most) if high / low >= 100 else _round_values(low, high)
    short = ticks[0] >= 0.01 and ticks[-1] < 10_000
    labels = [number(tick) if short else scientific(tick) for tick in ticks]
    if clipped:
        clear = low * (high / low) ** 0.08  # ticks below this would overlap the label of `low`
        kept = [(tick, label) for tick, label in zip(ticks, labels, strict=True) if tick > clear]
        ticks = [low, *(tick for tick, _ in kept)]
        labels = [f"≤{scientific(low)}", *(label for _, label in kept)]
    axis.set_ticks(ticks, labels)
    axis.set_minor_locator(NullLocator())


def log_grid(start: float, end: float, steps: int) -> list[float]:
    """Nearly equal steps on a logarithmic axis. Exactly equal ones can fall on the edges of pixels,
    where the last bit of a logarithm, and so the processor, would decide the picture.
    """
    inner = (start * (end / start) ** (k / (steps - 1)) for k in range(1, steps - 1))
    return [start, *(float(f"{value:.4g}") for value in inner), end]


def _decades(low: float, high: float, from_low: bool, most: int) -> list[float]:
    first, last = math.ceil(math.log10(low) - 1e-9), math.floor(math.log10(high) + 1e-9)
    step = math.ceil((last - first + 1) / most)
    start = first if from_low else first + -first % step
    return [10.0**power for power in range(start, last + 1, step)]


def _round_values(low: float, high: float) -> list[float]:
    """Ticks for a range too short to be labelled by powers of ten alone."""
    if high / low < 8:
        values = list(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
    else:
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        values = [digit * 10.0**power for power in powers for digit in (1, 2, 5)]
    return [value for value in values if low * (1 - 1e-9) <= value <= high * (1 + 1e-9)]


def scientific(value: float) -> str:
    """A tick's label, such as 10⁻⁸ or 2×10³."""
    mantissa, exponent = f"{value:.3e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".")
    return number(value) if int(exponent) in (0, 1) else printed(f"{mantissa}e{exponent}")


def share_axis(axes: Axes, highest: float) -> None:
    """Make the vertical axis a percentage, from 0 to a little above the `highest` share."""
    top = min(1.0, math.ceil(10 * highest + 0.2) / 10)
    axes.set_ylim(-0.025 * top, 1.025 * top)
    axes.locator_params(axis="y", nbins=6, steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid(axis="y")


def column_count(panels: Sequence[Axes]) -> int:
    grid = panels[0].get_gridspec()
    return grid.ncols if grid else 1


def label_edges(panels: Sequence[Axes], x: str, y: str) -> None:
    """Name the axes once for each column and each row of a grid, or once in all if it is narrow."""
    columns = column_count(panels)
    bottom, left = panels[-columns:], panels[::columns]
    if is_narrow() and columns > 2 and len(panels) % columns == 0:
        bottom[columns // 2].set_xlabel(x, gid=SPANNING)
    else:
        for axes in bottom:
            axes.set_xlabel(x)
    if is_narrow() and columns > 1 and len(left) > 2:
        left[len(left) // 2].set_ylabel(y, gid=SPANNING, y=0.5 if len(left) % 2 else 1.2)
    else:
        for axes in left:
            axes.set_ylabel(y)
    panels[0].figure.align_ylabels(left)


def say_empty(axes: Axes, reason: str) -> None:
    """Fill a panel that has nothing to show with the reason."""
    axes.set(xticks=[], yticks=[])
    text = axes.text(0.5, 0.5, reason, transform=axes.transAxes, ha="center", va="center")
    text.set(color=MUTED, gid=WRAPPED, in_layout=False)
