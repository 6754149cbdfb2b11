"""Time and depth sections."""

import re
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from crs.core.messages import CrsError
from crs.plots import style

VERTICAL = {"time": style.TIME, "search_time": style.TIME, "depth": style.DEPTH}
LARGEST_POWER = 2.5
NEGATIVE_SHARE = 0.02  # of the values, beyond which a logarithmic scale would hide too many
FIXED_SCALES = {"unit": (-1, 1), "share": (0, 1), "compass": (0, 360)}


class Look(NamedTuple):
    label: str
    colours: str
    scale: str  # linear, signed, log, positive (from zero), or one of FIXED_SCALES
    factor: float = 1.0


# Any other variable without a unit is drawn as seismic amplitudes.
LOOKS = {
    "coherence": Look("Semblance", "magma", "positive"),
    "fold": Look("Live traces in the aperture", "cividis", "positive"),
    "angle": Look("Emergence angle (degrees)", "RdBu_r", "signed"),
    "polar_angle": Look("Angle from the vertical (degrees)", "viridis", "positive"),
    "azimuth": Look("Azimuth (degrees)", "hsv", "compass"),
    "k_nip": Look("NIP-wave curvature (1/km)", "plasma", "log", 1e3),
    "k_n": Look("Normal-wave curvature (1/km)", "PuOr_r", "signed", 1e3),
    "v_nmo": Look("NMO velocity (m/s)", "viridis", "linear"),
    "stacking_velocity": Look("NMO velocity on the datum (m/s)", "viridis", "linear"),
    "r_nip": Look("NIP-wave radius (m)", "plasma", "linear"),
    "v_zero_dip": Look("Zero-dip NMO velocity (m/s)", "viridis", "linear"),
    "v_rms": Look("RMS velocity (m/s)", "viridis", "linear"),
    "v_interval": Look("Interval velocity (m/s)", "viridis", "linear"),
    "fresnel": Look("Half-width of the Fresnel zone (m)", "cividis", "linear"),
    "velocity": Look("Velocity (m/s)", "viridis", "linear"),
    "coverage": Look("Normal rays through a cell", "YlGnBu", "positive"),
    "reliability": Look("Reliability", "viridis", "share"),
    "untested": Look("Untested", "viridis", "share"),
    "optimisation_gain": Look("Semblance gained (%)", "RdBu_r", "signed"),
    "statics_gain": Look("Semblance gained (%)", "RdBu_r", "signed"),
    "velocity_error": Look("Error in velocity (m/s)", "YlOrRd", "positive"),
    "depth_error": Look("Error in depth (m)", "YlOrRd", "positive"),
    "rays": Look("Rays through a node", "YlGnBu", "positive"),
    "agreement": Look("Local correlation", "RdBu", "unit"),
    "cmp_agreement": Look("Local correlation", "RdBu", "unit"),
}


def plot_section(dataset: xr.Dataset, variable: str = "stack", ax: Axes | None = None) -> Axes:
    """Draw a variable of a time or depth result, such as `stack`, `v_nmo`, `velocity` or `image`.

    Amplitudes are grey, with black peaks, and clipped at their 99th percentile. Other quantities get a
    colour bar. From a volume, select an inline or crossline first. Returns the axes, which are those of a
    new pyplot figure unless `ax` is given.
    """
    sections = [str(name) for name, values in dataset.items() if _is_section(values)]
    if variable not in sections:
        remedy = f"Choose one of {', '.join(sections)}." if sections else "Select one line of a volume first."
        raise CrsError(f"The dataset has no time or depth section called {variable!r}. {remedy}")
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(10, 5.5), layout="constrained")[1]
    draw_section(ax, dataset, variable)
    title = str(dataset[variable].attrs.get("long_name", variable))
    ax.set_title(title[:1].upper() + title[1:], parse_math=False)
    return ax


def draw_section(
    ax: Axes,
    dataset: xr.Dataset,
    variable: str,
    reliable: np.ndarray | None = None,
    power: float = 0.0,
    clip: float | None = None,
) -> None:
    """`reliable` is a mask for attributes. `power` (see `gained`) and `clip` are for amplitudes."""
    section = dataset[variable]
    down = next(str(name) for name in section.dims if name in VERTICAL)
    across, label = _across(section)
    values, vertical = gained(dataset, variable, power), section[down].to_numpy()
    if down == "depth" and "datum" in dataset:
        _cover_sky(ax, across, -dataset["datum"].to_numpy(), style.edges(vertical)[0])
    if reliable is not None:
        values = np.where(reliable, values, np.nan)
        ax.set_facecolor(style.BLANK)
    if look := look_of(variable, section.attrs.get("units", "1")):
        if look.scale == "log" and np.sum(values < 0) > NEGATIVE_SHARE * np.sum(values > 0):
            look = look._replace(colours="PuOr_r", scale="signed")
        _quantity(ax, across, vertical, look.factor * values, look)
    else:
        style.seismic(ax, across, vertical, values, clip)
        if not values.any():
            style.say_empty(ax, "All samples are zero")
    ax.set(xlabel=label, ylabel=VERTICAL[down], xlim=style.edges(across), ylim=style.edges(vertical)[::-1])
    if down == "depth":
        style.elevation_axis(ax)


def numbered_section(ax: Axes, dataset: xr.Dataset, variable: str, *more: Any, **options: Any) -> None:
    """As `draw_section`, with CDP numbers on top. The dataset must hold all the bins of its line."""
    draw_section(ax, dataset, variable, *more, **options)
    if "cmp" in dataset[variable].dims:
        style.number_axis(ax, dataset["x"].to_numpy(), 1, "CDP")


def gained(dataset: xr.Dataset, variable: str, power: float) -> np.ndarray:
    """Return (across, down) values, multiplied by a power of the time or of the depth below the datum."""
    section = dataset[variable]
    down = next(name for name in section.dims if name in VERTICAL)
    values = section.transpose(..., down).to_numpy()
    if not power:
        return values
    path = section[down].to_numpy()
    if down == "depth":
        path = path + dataset["datum"].to_numpy()[..., None]
    return values * (np.maximum(path / path.max(), 0.02) ** power).astype(np.float32)


def display_power(dataset: xr.Dataset, variable: str) -> float:
    """Return the power, in halves, that makes up for the decay of amplitudes. It is 0 for balanced data."""
    values = gained(dataset, variable, 0)
    thirds = [part for part in np.array_split(values, 3, axis=1) if part.any()]
    if len(thirds) < 3:
        return 0.0
    early, _, late = (style.clip_of(part, 95) for part in thirds)
    # The middles of the first and the last third lie at times in the ratio 1 : 5.
    power = float(np.floor(2 * np.log(early / late) / np.log(5)) / 2)
    return min(power, LARGEST_POWER) if power >= 1 else 0.0


def _is_section(values: xr.DataArray) -> bool:
    return values.ndim == 2 and values.size > 0 and sum(name in VERTICAL for name in values.dims) == 1


def _across(section: xr.DataArray) -> tuple[np.ndarray, str]:
    name = next(str(name) for name in section.dims if name not in VERTICAL)
    if name == "cmp" and "x" in section.coords:
        return section["x"].to_numpy(), style.DISTANCE
    return section[name].to_numpy(), style.OFFSET if name == "offset" else name.capitalize()


def _cover_sky(ax: Axes, across: np.ndarray, ground: np.ndarray, top: float) -> None:
    x = np.insert(style.edges(across), 1, across)
    ground = np.pad(np.broadcast_to(ground, across.shape), 1, "edge")
    ax.fill_between(x, ground, np.minimum(ground, top), color="white", linewidth=0)
    ax.plot(x, ground, color=style.INK, linewidth=1)


def look_of(variable: str, units: str) -> Look | None:
    """Return None for seismic amplitudes."""
    plain = None if units == "1" else Look(f"{variable} ({units})", "viridis", "linear")
    return LOOKS.get(re.sub(r"^step_\d_|_\d$", "", variable), plain)  # `angle_2` is a second dip's angle


def _quantity(ax: Axes, across: np.ndarray, down: np.ndarray, values: np.ndarray, look: Look) -> None:
    norm = colour_scale(values, look.scale)
    stage = "rgba" if look.scale == "compass" else "data"  # the mean of 1° and 359° is not 180°
    drawn = style.raster(ax, across, down, values, cmap=look.colours, norm=norm, interpolation_stage=stage)
    style.colour_bar(ax, drawn, look.label)
    if look.scale == "log" and drawn.colorbar:
        low, high = drawn.get_clim()
        digits = 2 if high > 2 * low else 3 if high > 1.1 * low else 4
        marks = [float(f"{value:.{digits}g}") for value in np.geomspace(low, high, 15)[2:-1:2]]
        drawn.colorbar.set_ticks(marks, labels=[f"{value:g}" for value in marks])
        drawn.colorbar.minorticks_off()


def colour_scale(values: np.ndarray, scale: str) -> Normalize:
    """Choose limits that a few wild values do not stretch."""
    if scale in FIXED_SCALES:
        return Normalize(*FIXED_SCALES[scale])
    if scale == "signed":
        most = float(style.percentiles(np.abs(values), 98)) or 1.0
        return Normalize(-most, most)
    if scale == "positive":
        return Normalize(0, float(style.percentiles(values, 99.9)) or 1.0)
    norm: type[Normalize] = Normalize
    if scale == "log":
        norm, values = LogNorm, values[values > 0]
    low, high = style.percentiles(values, [1, 99])
    slack = 0.01 * abs(high)
    return norm(low - slack, high + slack) if high - low < slack else norm(low, high)


def first_shown(section: xr.Dataset) -> str:
    """Name the stack to show first: the masked one, which release 0.1.0 did not write."""
    return "trusted_stack" if "trusted_stack" in section else "stack"
