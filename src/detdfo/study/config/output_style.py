"""The config's `style`: how figures and tables look, and the formats in which they are written."""

import re
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from detdfo.study.config.fields import Name, Number, Settings, as_list

FULL_WIDTH = 17 / 2.54  # inches; the text width of the manuscript
_INCHES = {"cm": 1 / 2.54, "mm": 1 / 25.4, "in": 1.0, "pt": 1 / 72.27}
_NARROWEST, _WIDEST = 6, 60  # cm

Format = Literal["svg", "tiff", "md", "pdf", "png", "tex", "csv"]


def _inches(value: object) -> float:
    match = re.fullmatch(r"(\d+(?:[.,]\d+)?) *(cm|mm|in|pt)", str(value).strip().lower())
    if not match:
        raise ValueError(f"expected a length in cm, mm, in or pt, such as 8.5cm, not {value!r:.40}")
    inches = float(match[1].replace(",", ".")) * _INCHES[match[2]]
    if not _NARROWEST <= round(inches * 2.54, 6) <= _WIDEST:
        raise ValueError(f"the width must be from {_NARROWEST}cm to {_WIDEST}cm, not {value}")
    return inches


def _colour(value: object) -> str:
    if value is None:
        raise ValueError('YAML takes # for a comment; put quotes round a colour, as in "#d55e00"')
    if not re.fullmatch(r"#([0-9a-f]{3}){1,2}|[a-z][a-z:]+", str(value), re.IGNORECASE):
        raise ValueError(f'expected a colour such as "#d55e00" or navy, not {value!r:.40}')
    return str(value)


class OutputStyle(Settings):
    """How all figures and tables look. Changing it repeats no run."""

    width: Annotated[float, BeforeValidator(_inches)] = FULL_WIDTH
    """The width of figures and tables, from 6 to 60 cm. Write it with one of the units `cm`, `mm`,
    `in` and `pt`, as in `8.5cm`.
    """

    font: Name = "sans-serif"
    """The font of figures: `sans-serif`, `serif`, `monospace`, or the name of an installed font. A
    table takes the font of your paper.
    """

    font_size: Number = Field(8, ge=5, le=24)
    """The size of titles and of the names of axes, in points. Ticks and legends have seven eighths
    of it, and notes five sixths.
    """

    colors: dict[Name, Annotated[str, BeforeValidator(_colour)]] = {}
    """A colour for any algorithm, written as `"#d55e00"` with the quotes, or by a name such as
    `navy`.
    """

    notes: Literal["figure", "caption", "none"] = "figure"
    """Where the notes go: below the `figure` or table, into its `caption`, or nowhere (`none`). The
    reports print each figure's caption.
    """

    formats: Annotated[tuple[Format, ...], BeforeValidator(as_list)] = ()
    """Further files to write. Figures can also be `svg`, whose text can be edited, and `tiff` at
    600 dpi. Tables can also be Markdown (`md`). The other four formats are always written.
    """

    @property
    def figure_formats(self) -> list[str]:
        """Those that are written besides PDF and PNG."""
        return [name for name in ("svg", "tiff") if name in self.formats]

    @property
    def table_formats(self) -> list[str]:
        """Those that are written besides LaTeX and CSV."""
        return ["md"] if "md" in self.formats else []
