"""The sheet that every figure is drawn on: its size and type, its panels, legend and notes."""

import math
import textwrap
from collections.abc import Sequence
from contextlib import AbstractContextManager

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend

WIDTH = 17 / 2.54  # lengths are in inches; this is the manuscript's text width
PANELS_HEIGHT = 6.6  # leaves room on an A4 page for the legend and the caption
MARGIN = 0.04
INK, MUTED, FAINT, ALERT = "#222222", "#555555", "#e4e4e4", "#b00000"
SMALL = 6.5  # points
TOY = "Toy-sized run: these results are not a replication."

_THEME = {
    "figure.dpi": 200,
    "font.family": "DejaVu Sans",  # ships with Matplotlib, so it is the same everywhere
    "font.size": 7.5,
    "text.parse_math": False,  # a name such as $x$ is text
    "text.color": INK,
    "axes.titlesize": 8,
    "axes.titlepad": 4,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": FAINT,
    "grid.linewidth": 0.5,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "legend.handlelength": 3.6,
    "legend.handletextpad": 0.6,
    "legend.columnspacing": 1.4,
    "legend.labelspacing": 0.4,
    "legend.borderaxespad": 0,
    "lines.linewidth": 1.0,
    "lines.markeredgewidth": 0.7,
    "lines.scale_dashes": False,
    "pdf.fonttype": 42,  # journals refuse Type 3
    "pdf.compression": 9,
    "svg.hashsalt": "detdfo",
    **{
        f"{axis}tick.{key}": value
        for axis in "xy"
        for key, value in {
            "labelsize": 7,
            "color": MUTED,
            "labelcolor": INK,
            "major.size": 2.5,
            "major.width": 0.6,
            "major.pad": 2,
        }.items()
    },
}


def theme() -> AbstractContextManager[None]:
    """Our Matplotlib settings, whatever the user's own are."""
    return matplotlib.style.context(["default", _THEME])


def wrap(text: str, width: int) -> str:
    """`text` broken into lines of at most `width` characters."""
    return textwrap.fill(text, width)


class Page:
    """Panels, with the legend and notes below them, where they cannot cover any data."""

    def __init__(self, height: float) -> None:
        self.figure = Figure(figsize=(WIDTH, height))
        FigureCanvasAgg(self.figure)  # text is measured with its renderer
        self.legend: Sequence[Artist] = ()
        self.notes: list[str] = []
        self._strip: tuple[Axes, float] | None = None

    @classmethod
    def grid(cls, count: int, columns: int | None = None) -> tuple["Page", list[Axes]]:
        """A page of `count` equal panels, in reading order."""
        columns = columns or _columns(count)
        rows = math.ceil(count / columns)
        page = cls(min(2.8 * rows, max(PANELS_HEIGHT, 1.1 * rows), 2.8 + 1.9 * (rows - 1)))
        cells = page.figure.add_gridspec(rows, columns)
        return page, [page.figure.add_subplot(cells[index]) for index in range(count)]

    def strip(self, height: float) -> Axes:
        """A blank band below the panels, with coordinates in inches from its top left corner."""
        axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(-height, 0))
        axes.set_axis_off()
        self._strip = axes, height
        return axes

    def finish(self, *, toy: bool) -> Figure:
        """Lengthen the page by whatever goes above and below the panels, and lay it out."""
        used = self._add_notes(MARGIN)
        used = self._add_legend(used)
        strip_height = self._strip[1] if self._strip else 0
        panels, banner = self.figure.get_figheight(), 0.2 if toy else 0
        pixels = math.ceil((used + strip_height + panels + banner) * self.figure.dpi)
        height = pixels / self.figure.dpi
        self.figure.set_figheight(height)

        if toy:
            top = 1 - MARGIN / height
            self.figure.text(0.5, top, TOY, ha="center", va="top", color=ALERT, weight="bold")
        if self._strip:
            self._strip[0].set_position((0, used / height, 1, strip_height / height))
        # Run once, here, so that every format gets the same layout and none pays for it again.
        area = (0, (used + strip_height) / height, 1, panels / height)
        ConstrainedLayoutEngine(rect=area, w_pad=0.05, h_pad=0.05).execute(self.figure)
        return self.figure

    def _add_notes(self, bottom: float) -> float:
        if not self.notes:
            return bottom
        lines = "\n".join(wrap(note, 130) for note in self.notes)
        inches = self.figure.dpi_scale_trans
        text = self.figure.text(
            2 * MARGIN, bottom, lines, transform=inches, va="bottom", size=SMALL, color=MUTED
        )
        return bottom + text.get_window_extent().height / self.figure.dpi + MARGIN

    def _add_legend(self, bottom: float) -> float:
        if not self.legend:
            return bottom
        count = len(self.legend)
        for columns in sorted({math.ceil(count / rows) for rows in range(1, count + 1)})[::-1]:
            if columns > 6:
                continue
            legend = self._legend(columns, bottom)
            width, height = legend.get_window_extent().size / self.figure.dpi
            if width < WIDTH - 2 * MARGIN:
                break
        self.figure.legends.append(legend)
        return bottom + height + MARGIN

    def _legend(self, columns: int, bottom: float) -> Legend:
        return Legend(
            self.figure,
            self.legend,
            [str(handle.get_label()) for handle in self.legend],
            ncols=columns,
            loc="lower center",
            bbox_to_anchor=(WIDTH / 2, bottom),
            bbox_transform=self.figure.dpi_scale_trans,
        )


def _columns(count: int) -> int:
    if count <= 3:
        return count
    return 2 if count <= 6 else 3 if count <= 15 else 4
