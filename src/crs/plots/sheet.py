"""A section to scale, as a PDF: with elevation and fold above it, and a side label."""

import io
import warnings
from textwrap import wrap
from typing import NamedTuple

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator, MultipleLocator

from crs.core.messages import CrsError
from crs.plots import style
from crs.plots.files import SETTINGS

INCH = 2.54  # cm, the unit of all lengths on paper
MARGIN, AXIS_ROOM, LABEL_WIDTH = 1.2, 2.0, 10.0
STRIP, GAP = 2.0, 0.4  # the height of the elevation's and the fold's strips, and what parts them
NUMBERS_ROOM = 0.4  # above the section, for its CDP numbers
LINE, LETTERS = 0.39, 62  # a line of the side label, and the letters that it holds
LARGEST_PAGE = 500  # PDF readers refuse more
# A section at the default scale is no deeper than the first, unless it would be shorter than the second.
DEEPEST, SHORTEST, LONGEST = 30, 20, 150
ROUND = np.array([1, 2, 2.5, 5, 10])
MOST_PIXELS = 12e6  # in a section: more would only make the file large
DPI = 110


class PaperScales(NamedTuple):
    denominator: float  # along the line and in depth
    cm_per_second: float

    @classmethod
    def chosen(
        cls, length: float, duration: float, velocity: float, scale: float | None, in_time: float | None
    ) -> "PaperScales":
        """Fill in the scales that are None. At the typical `velocity`, time and depth plots look alike."""
        depth = velocity * duration / 2
        metres_per_cm = min(max(length / LONGEST, depth / DEEPEST), max(length / SHORTEST, depth / LONGEST))
        scale = scale or _rounded(100 * metres_per_cm, up=True)
        return cls(scale, in_time or _rounded(100 * velocity / 2 / scale, up=False))


class ScaledSection(NamedTuple):
    name: str
    title: str
    values: np.ndarray  # (bin, sample)
    down: np.ndarray  # s or m from the final datum
    is_depth: bool
    unit: str  # of a velocity. Seismic amplitudes have none
    bins: pd.DataFrame  # their `number`, `along` in m, `fold`, `floating_datum` and perhaps `ground`
    numbered: str  # what the numbers are called
    level: float  # of the final datum
    paragraphs: list[list[str]]  # of the side label; each begins with its heading


def as_pdf(sheet: ScaledSection, scales: PaperScales) -> bytes:
    across = 100 / scales.denominator
    down = across if sheet.is_depth else scales.cm_per_second
    width, height = across * np.ptp(style.edges(sheet.bins["along"])), down * np.ptp(style.edges(sheet.down))
    vertical = f"1:{scales.denominator:,.10g}" if sheet.is_depth else f"{scales.cm_per_second:g} cm/s"
    stated = ["Scales", f"Horizontal 1:{scales.denominator:,.10g}", f"Vertical {vertical}"]
    stated.append("In colour" if sheet.unit else "Positive samples are black. Clipped at the 99th percentile")
    lines = _label_lines([[sheet.name], [sheet.title], *sheet.paragraphs, stated])
    above = NUMBERS_ROOM + 2 * (STRIP + GAP)
    page = np.array(
        [
            2 * MARGIN + 2 * AXIS_ROOM + width + LABEL_WIDTH,
            2 * MARGIN + max(above + height + AXIS_ROOM / 2, LINE * len(lines) + 2 * STRIP),
        ]
    )
    if page.max() > LARGEST_PAGE:
        raise CrsError(
            f"A plot would be {page[0] / 100:.1f} by {page[1] / 100:.1f} m, and a PDF ends at 5 m. Raise "
            "`deliver.scale`, or lower `deliver.cm_per_second`."
        )
    with matplotlib.style.context(["default", SETTINGS, {"pdf.fonttype": 42}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(tuple(page / INCH))

        def axes(left: float, top: float, wide: float, high: float) -> Axes:
            return figure.add_axes(
                tuple(np.array([left, page[1] - top - high, wide, high]) / np.tile(page, 2))
            )

        left, right = MARGIN + AXIS_ROOM, MARGIN + 2 * AXIS_ROOM + width
        _strips(axes(left, MARGIN, width, STRIP), axes(left, MARGIN + STRIP + GAP, width, STRIP), sheet)
        section = axes(left, MARGIN + above, width, height)
        _section(section, sheet, width, height)
        _side_label(
            axes(right, MARGIN, LABEL_WIDTH, page[1] - 2 * MARGIN), lines, page[1] - 2 * MARGIN, across
        )
        if sheet.unit:
            bar = axes(right + 0.5, MARGIN + LINE * len(lines) + 2.2, LABEL_WIDTH - 1, 0.4)
            figure.colorbar(
                section.images[0], bar, orientation="horizontal", label=f"Velocity ({sheet.unit})"
            )
        dpi = min(DPI, INCH * np.sqrt(MOST_PIXELS / (width * height)))
        about = {"Title": f"{sheet.name}: {sheet.title}", "Creator": "crs-imaging", "CreationDate": None}
        figure.savefig(content := io.BytesIO(), format="pdf", dpi=dpi, metadata=about)
    return content.getvalue()


def _rounded(value: float, up: bool) -> float:
    """The next round number above, or the nearest."""
    choices = ROUND * 10 ** np.floor(np.log10(value))
    return float(choices[choices >= value][0] if up else choices[np.abs(np.log(choices / value)).argmin()])


def _strips(elevation: Axes, fold: Axes, sheet: ScaledSection) -> None:
    bins, along = sheet.bins, sheet.bins["along"]
    if "ground" in bins:
        elevation.plot(along, bins["ground"], color=style.RED, linewidth=1, label="Ground")
    elevation.plot(along, bins["floating_datum"], color=style.INK, linewidth=0.7, label="Floating datum")
    elevation.axhline(sheet.level, color=style.GREEN, linestyle="--", linewidth=1, label="Final datum")
    style.legend(elevation)
    fold.stairs(bins["fold"], np.linspace(*style.edges(along), len(bins) + 1), fill=True, color=style.SKY)
    for ax, label in ((elevation, "Elevation (m)"), (fold, "Fold")):
        ax.set(xlim=style.edges(along), ylabel=label, xticks=[])
        ax.yaxis.set_major_locator(MaxNLocator(3, integer=ax is fold))


def _section(ax: Axes, sheet: ScaledSection, width: float, height: float) -> None:
    along, number = sheet.bins["along"].to_numpy(), sheet.bins["number"].to_numpy()
    if sheet.unit:
        style.raster(ax, along, sheet.down, sheet.values, cmap="viridis", interpolation="bilinear")
    else:
        style.seismic(ax, along, sheet.down, sheet.values)
    ax.xaxis.set_major_locator(MaxNLocator(max(int(width / 3), 2), steps=style.STEPS))
    marks = MultipleLocator(_rounded(np.ptp(sheet.down) * min(2 / height, 0.5), up=False))
    ax.yaxis.set_major_locator(marks)
    ax.grid(True, axis="y", color=style.BLUE, linewidth=0.3, alpha=0.6)
    ax.set(xlabel=style.DISTANCE, axisbelow=False)
    ax.set_ylabel(
        "Depth below the final datum (m)" if sheet.is_depth else "Two-way time from the final datum (s)"
    )
    style.number_axis(ax, along, number[0], sheet.numbered)
    if sheet.is_depth:
        ax.secondary_yaxis("right", functions=(lambda z: sheet.level - z,) * 2).set_ylabel("Elevation (m)")
    else:
        ax.tick_params(right=True, labelright=True)


def _label_lines(paragraphs: list[list[str]]) -> list[tuple[str, bool]]:
    """Each line of the side label, and whether it is a heading."""
    lines = []
    for heading, *texts in paragraphs:
        lines += [(line, True) for line in wrap(heading, LETTERS * 2 // 3)]
        lines += [(line, False) for text in texts for line in wrap(text, LETTERS, subsequent_indent="    ")]
        lines.append(("", False))
    return lines


def _side_label(ax: Axes, lines: list[tuple[str, bool]], height: float, cm_per_metre: float) -> None:
    ax.set(xlim=(0, LABEL_WIDTH), ylim=(height, 0), xticks=[], yticks=[])
    for row, (text, is_heading) in enumerate(lines, 2):
        ax.text(0.5, LINE * row, text, size=9.5 if is_heading else 7.5, weight="bold" if is_heading else None)
    metres, top = _rounded(LABEL_WIDTH / 2.5 / cm_per_metre, up=False), LINE * (len(lines) + 2)
    for half, colour in enumerate((style.INK, "white")):
        part = metres * cm_per_metre / 2
        ax.add_patch(Rectangle((0.5 + half * part, top), part, 0.2, facecolor=colour, edgecolor=style.INK))
    ax.text(0.7 + metres * cm_per_metre, top + 0.2, f"{metres:,g} m", size=7.5)
