"""What all figures share: colours, labels, and rasters on even grids."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

# Told apart with any kind of colour vision (Okabe and Ito's palette).
BLUE, SKY, RED, GREEN, GREY, INK = "#0072b2", "#56b4e9", "#d55e00", "#009e73", "#9aa1a9", "#1f2933"
BLANK = "#c9cdd2"  # behind masked values
SEISMIC = "gray_r"  # peaks are black
STATION_COLOURS = {"receiver": BLUE, "source": RED}

DISTANCE, OFFSET = "Distance along the line (m)", "Offset (m)"
TIME, DEPTH = "Two-way time (s)", "Depth below elevation zero (m)"
ELEVATION = "Elevation (m)"
NUMBERS_ROOM = 18  # points from a section up to its title, where CDP numbers stand between
STEPS = [1, 2, 5, 10]  # between numbers on an axis
PERCENTILE_SAMPLES = 200_000  # at most


def raster(ax: Axes, across: ArrayLike, down: ArrayLike, values: np.ndarray, **options: Any) -> AxesImage:
    """Draw an (across, down) array whose coordinates are evenly spaced."""
    extent = (*edges(across), *edges(down)[::-1])
    ax.grid(False)
    return ax.imshow(np.transpose(values), extent=extent, aspect="auto", **options)


def seismic(
    ax: Axes, across: ArrayLike, down: ArrayLike, values: np.ndarray, clip: float | None = None
) -> AxesImage:
    clip = clip or clip_of(values)
    options = {"interpolation": "hanning", "interpolation_stage": "data"}
    return raster(ax, across, down, values, cmap=SEISMIC, vmin=-clip, vmax=clip, **options)


def edges(centres: ArrayLike) -> tuple[float, float]:
    centres = np.asarray(centres, float)
    half = (centres[-1] - centres[0]) / (len(centres) - 1) / 2 if len(centres) > 1 else 0
    return centres[0] - (half or 0.5), centres[-1] + (half or 0.5)


def percentiles(values: ArrayLike, levels: float | list[float]) -> np.ndarray:
    """Return percentiles of the finite values, or ones if there are none."""
    values = np.ravel(values)
    if values.size > PERCENTILE_SAMPLES:
        values = values[np.random.default_rng(0).integers(values.size, size=PERCENTILE_SAMPLES)]
    values = values[np.isfinite(values)]
    return np.percentile(values, levels) if values.size else np.ones(np.shape(levels))


def balanced(data: np.ndarray) -> np.ndarray:
    """Scale each trace to an RMS of one. Muted samples do not count."""
    live = np.count_nonzero(data, axis=1, keepdims=True).clip(1)
    return data / (np.sqrt(np.sum(data**2, axis=1, keepdims=True) / live) + 1e-300)


def clip_of(values: np.ndarray, level: float = 99.0) -> float:
    """The amplitude at which a display saturates. Muted samples do not count."""
    return float(percentiles(np.abs(values[values != 0]), level))


def colour_bar(ax: Axes, drawn: ScalarMappable, label: str, **options: Any) -> None:
    """The bar and its labels take the same room beside axes of any width."""
    width, height = np.divide(ax.bbox.size, ax.figure.dpi)
    room = {"fraction": min(0.72 / width, 0.4), "pad": 0.1 / width, "aspect": height / 0.12}
    ax.figure.colorbar(drawn, ax=ax, label=label, **room, **options)


def number_axis(ax: Axes, along: np.ndarray, first: int, label: str) -> Any:
    """Number the bins above a section. They lie evenly at the places `along`."""
    step = (along[-1] - along[0]) / max(len(along) - 1, 1) or 1.0

    def number_at(x: Any) -> Any:
        return first + (x - along[0]) / step

    def place_of(number: Any) -> Any:
        return along[0] + (number - first) * step

    numbers = ax.secondary_xaxis("top", functions=(number_at, place_of))
    numbers.xaxis.set_major_locator(
        MaxNLocator(round(ax.bbox.width / ax.figure.dpi) + 1, integer=True, steps=STEPS)
    )
    numbers.tick_params(length=2.5, pad=1, labelsize="small")
    ax.annotate(
        label, (0, 1), (-6, 4), xycoords="axes fraction", textcoords="offset points", ha="right", size="small"
    )
    return numbers


def elevation_axis(ax: Axes) -> None:
    """Label a vertical axis that counts depth below elevation zero by its elevations."""
    ax.yaxis.set_major_formatter(lambda depth, _: f"{0.0 - round(depth, 9):.7g}".replace("-", "−"))
    ax.set_ylabel(ELEVATION)


def legend(ax: Axes, **options: Any) -> None:
    """Draw the legend in one row above the axes' right corner, where it hides no data."""
    above = 1 + bool(ax.child_axes) * (NUMBERS_ROOM - 6) * ax.figure.dpi / 72 / ax.bbox.height
    ax.legend(
        loc="lower right", bbox_to_anchor=(1, above), ncols=4, frameon=False, borderaxespad=0, **options
    )


def say_empty(ax: Axes, text: str) -> None:
    ax.text(
        0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=INK, backgroundcolor="white"
    )
