"""Figures as image files, which look the same whatever the user's matplotlib settings."""

import io
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from PIL import Image

from crs.plots.style import GREY, INK, NUMBERS_ROOM

# Inches. A page shows one wide figure or two panels in a row, with letters of the same size.
WIDE, STRIP, PANEL, LOW = (11.4, 6.0), (11.4, 3.0), (5.6, 4.2), (5.6, 3.0)
MEDIUM = (11.4, 4.9)
# Fixed margins line the figures up under a slider, and spare a layout pass.
LEFT, RIGHT, BOTTOM, TOP = 0.72, 0.14, 0.5, 0.48
DPI = 160
SETTINGS: dict[str, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8eaed",
    "legend.fontsize": 8.5,
    "legend.handlelength": 1.4,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 1.0,
    "lines.linewidth": 1.3,
    "text.parse_math": False,  # a $ in a name is a dollar sign
    **dict.fromkeys(["text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"], INK),
}


class Plot(NamedTuple):
    name: str  # of its file
    title: str
    draw: Callable[[Axes], Any]
    size: tuple[float, float] = PANEL


def render(plot: Plot, line: str, title_side: Any = "left") -> Image.Image:
    """Draw a plot, with the name of the line in a corner."""
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(plot.size, DPI)
        box = np.array([(LEFT, BOTTOM), inner_size(plot.size)]) / plot.size
        canvas, ax = FigureCanvasAgg(figure), figure.add_axes(tuple(box.ravel()))
        ax.locator_params("x", nbins=round(plot.size[0]))
        plot.draw(ax)
        ax.set_title(plot.title, loc=title_side, pad=NUMBERS_ROOM if ax.child_axes else None)
        if _has_glyphs(line):
            figure.text(0.003, 0.006, shortened(line, 20), color=GREY, fontsize=7)
        canvas.draw()
        return Image.frombytes("RGBA", canvas.get_width_height(), canvas.buffer_rgba()).convert("RGB")


def inner_size(size: tuple[float, float]) -> tuple[float, float]:
    """Return the size of the axes in a figure without a colour bar."""
    return size[0] - LEFT - RIGHT, size[1] - BOTTOM - TOP


def encode(image: Image.Image, kind: str) -> bytes:
    """Encode as `png`, or as a `jpeg` whose colours keep their full resolution."""
    options = {"png": {"compress_level": 2}, "jpeg": {"quality": 82, "subsampling": 0, "optimize": True}}
    image.save(content := io.BytesIO(), kind, dpi=(DPI, DPI), **options[kind])
    return content.getvalue()


def side_by_side(images: list[Image.Image], columns: int) -> Image.Image:
    """Arrange images of one size in rows."""
    (width, height), rows = images[0].size, -(-len(images) // columns)
    sheet = Image.new("RGB", (width * min(columns, len(images)), height * rows), "white")
    for number, image in enumerate(images):
        sheet.paste(image, (width * (number % columns), height * (number // columns)))
    return sheet


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def _has_glyphs(text: str) -> bool:
    known = get_font(findfont(FontProperties())).get_charmap()
    return all(ord(letter) in known for letter in text)
