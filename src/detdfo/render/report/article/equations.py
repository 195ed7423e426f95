"""Displayed equations, in the part of TeX that Matplotlib can also set for the web page."""

import matplotlib.style
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath

from detdfo.errors import InputError
from detdfo.render.report.model import Equation

_EM = 100  # units of the outline, whose coordinates are rounded to whole ones
_COMMANDS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}


def equation(source: str) -> Equation:
    tex = " ".join(source.split())
    try:
        with matplotlib.style.context("default"):
            path = TextPath((0, 0), f"${tex}$", _EM, FontProperties(math_fontfamily="cm"))
    except ValueError as error:
        reason = str(error).strip().splitlines()[-1]
        message = f"cannot set the equation {tex} (see `detdfo docs article`): {reason}"
        raise InputError(message) from None
    box = path.get_extents().padded(0.1 * _EM)
    outline = "".join(
        _COMMANDS[code]
        + " ".join(f"{x - box.x0:.0f} {box.y1 - y:.0f}" for x, y in points.reshape(-1, 2))
        for points, code in path.iter_segments(simplify=False)
        if code in _COMMANDS
    )
    return Equation(tex, outline, round(box.width), round(box.height))
