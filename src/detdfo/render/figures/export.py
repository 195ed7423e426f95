"""Figures as small files whose bytes depend on nothing but what is drawn."""

from io import BytesIO

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

EXACT_COLOURS = 16  # of a PNG file's palette
PRINT_DPI = 600


def pdf(figure: Figure) -> bytes:
    """Vector graphics with embedded fonts."""
    buffer = BytesIO()
    metadata = dict.fromkeys(["Creator", "Producer", "CreationDate"])
    figure.savefig(buffer, format="pdf", metadata=metadata)
    return buffer.getvalue()


def svg(figure: Figure) -> bytes:
    """Vector graphics whose text can be edited."""
    buffer = BytesIO()
    metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
    figure.savefig(buffer, format="svg", metadata=metadata)
    return buffer.getvalue()


def png(figure: Figure) -> bytes:
    """A palette image, a third of the size of a full-colour one."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    buffer = BytesIO()
    _with_palette(image).save(buffer, "png", dpi=(figure.dpi, figure.dpi), compress_level=9)
    return buffer.getvalue()


def tiff(figure: Figure) -> bytes:
    """Full colour at the resolution that journals ask of line art."""
    buffer, packed = BytesIO(), BytesIO()
    figure.savefig(buffer, format="png", dpi=PRINT_DPI)
    image = Image.open(buffer).convert("RGB")
    image.save(packed, "tiff", compression="tiff_lzw", dpi=(PRINT_DPI, PRINT_DPI))
    return packed.getvalue()


WRITERS = {"pdf": pdf, "png": png, "svg": svg, "tiff": tiff}


def _with_palette(image: Image.Image) -> Image.Image:
    """The image in 256 colours. The commonest stay exact, or a pale band would merge with white."""
    reduced = image.quantize(
        256 - EXACT_COLOURS, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE
    )
    palette, pixels = reduced.getpalette() or [], np.asarray(image)
    counted = sorted(image.getcolors(image.width * image.height) or [], reverse=True)
    for _, colour in counted[:EXACT_COLOURS]:
        has_colour = Image.fromarray((pixels == colour).all(axis=2))
        reduced.paste(len(palette) // 3, mask=has_colour)
        palette.extend(np.asarray(colour).tolist())
    reduced.putpalette(palette)
    return reduced
