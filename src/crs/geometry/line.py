"""A 2-D line: the straight line through its stations, and bins along it (Heilmann, 2007, section 4.3)."""

import numpy as np
import pandas as pd

from crs.config.geometry import GeometryConfig
from crs.core.limits import MAX_BINS
from crs.core.messages import CrsError, derived, warn
from crs.core.survey import Grid


class NotALine(CrsError):
    """The survey is 3-D."""


def line_grid(traces: pd.DataFrame, stations: pd.DataFrame, config: GeometryConfig) -> Grid:
    """Lay bins along the regression line. `source` and `receiver` in `traces` are rows of `stations`."""
    points = stations[["easting", "northing"]].to_numpy()
    source, receiver = traces["source"].to_numpy(), traces["receiver"].to_numpy()
    origin, along = fit_line(points, (points[source[0]] + points[receiver[0]]) / 2)
    x, y = (points - origin) @ along, (points - origin) @ [-along[1], along[0]]
    check_is_line(x, y, source, receiver)
    _warn_of_bends(x, y, source, receiver)
    azimuth = float(np.degrees(np.arctan2(*along)) % 360)
    east, north = origin.tolist()
    return Grid(east, north, azimuth, *lay_bins(x, (x[source] + x[receiver]) / 2, traces, config))


def straight_axes(points: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The x and y of some points, along and across the line that `fit_line` lays through them."""
    origin, along = fit_line(points, start)
    return (points - origin) @ along, (points - origin) @ [-along[1], along[0]]


def lay_bins(
    x: np.ndarray, midpoints: np.ndarray, traces: pd.DataFrame, config: GeometryConfig
) -> tuple[float, float, int]:
    """Return the bins' first centre, size and count. `x` is the stations', and `midpoints` the traces'."""
    given = config.bin_size or config.cdp_spacing
    size = given or _station_spacing(x, traces) / 2
    _check_count(np.ptp(midpoints), size, config)
    first, size, count = centre_bins(midpoints, size, adjust=not given)
    if config.bin_size is None:
        derived("geometry.bin_size", size)
    return round(first, 9), size, count


def bin_number(x: np.ndarray, first: float, size: float) -> np.ndarray:
    return np.floor((x - first) / size + 0.5).astype(np.int64)


def fit_line(points: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit a line through `points`. Return its end nearer `start`, and the unit vector from there."""
    centre = points.mean(axis=0)
    along = np.linalg.eigh((points - centre).T @ (points - centre))[1][:, -1]
    along = along * np.sign(along[np.argmax(np.abs(along))])
    x = (points - centre) @ along
    if (start - centre) @ along > (x.min() + x.max()) / 2:
        along, x = -along, -x
    return centre + x.min() * along, along


def centre_bins(midpoints: np.ndarray, size: float, adjust: bool) -> tuple[float, float, int]:
    """Put bins of about `size` on the clusters of midpoints. Return the first centre, size and count.

    Clusters with the period `size` make the midpoints' unit phasors add up; their phase is the centre.
    """
    some = np.quantile(midpoints, np.linspace(0, 1, 2003), method="nearest")
    count = max(np.ptp(some) / size, 1.0)
    if adjust:
        reach = min(0.02, 20 / count)
        trials = size * (1 + np.linspace(-reach, reach, 2 * int(8 * reach * count) + 1))
        strength = np.array([abs(np.exp(2j * np.pi * some / trial).mean()) for trial in trials])
        if strength.max() > 0.5 and count > 2:
            size = trials[np.argmax(strength)]
            size = np.polyfit(bin_number(some, _phase(some, size), size), some, 1)[0]
            size = _simplest(size, 0.02 * size / count)
        else:
            size = _simplest(size, 0.005 * size)
    centre = _simplest(_phase(some, size), 0.002 * size)
    first, last = bin_number(np.array([midpoints.min(), midpoints.max()]), centre, size)
    return float(centre + first * size), float(size), int(last - first + 1)


def _phase(midpoints: np.ndarray, size: float) -> float:
    """Return the position of one cluster. If several share a bin, its edge goes into a gap between them."""
    for harmonic in (1, 2, 3, 4):
        phasor = np.exp(2j * np.pi * harmonic * midpoints / size).mean()
        if abs(phasor) > 0.3:
            return float(size / harmonic * (np.angle(phasor) / (2 * np.pi) + (harmonic - 1) / 2))
    return 0.0


def _simplest(value: float, tolerance: float) -> float:
    """Return the number with the fewest digits within `tolerance`."""
    for digits in range(-6, 12):
        if abs(round(float(value), digits) - value) <= tolerance:
            return round(float(value), digits) + 0.0
    return float(value)


def _station_spacing(x: np.ndarray, traces: pd.DataFrame) -> float:
    """Measure the spacing of a shot's receivers or, if there is one channel, of the shots."""
    source, receiver = traces["source"].to_numpy(), traces["receiver"].to_numpy()
    order = np.lexsort((x[receiver], source))
    steps = np.diff(x[receiver][order])[np.diff(source[order]) == 0]
    if not (steps > 1e-6 * np.ptp(x)).any():
        steps = 2 * np.diff(np.unique((x[source] + x[receiver]) / 2))
    if not (steps := steps[steps > 1e-6 * np.ptp(x)]).size:
        raise CrsError(
            "All traces have the same midpoint, so there is no line to process. Check the geometry."
        )
    typical = np.quantile(steps, 0.5, method="lower")
    # The mean undoes the rounding of coordinates: 12, 13, 12, 13 is a spacing of 12.5.
    return float(steps[np.abs(steps - typical) <= 0.55 * typical].mean())


def _check_count(length: float, size: float, config: GeometryConfig) -> None:
    if length / size > MAX_BINS:
        remedy = (
            "Raise `geometry.bin_size`" if config.bin_size else "Look for stray coordinates or a wrong scalar"
        )
        raise CrsError(
            f"Midpoints cover {length:,.6g} m, which makes {length / size:,.0f} bins of {size:.4g} m; the "
            f"limit is {MAX_BINS:,}. {remedy}."
        )


def _covers_area(x: np.ndarray, y: np.ndarray) -> bool:
    """Taken in order of x, stations on a crooked line still follow a path, but those of an area zigzag."""
    zigzag = np.abs(np.diff(y[np.argsort(x)])).sum()
    return bool(zigzag > 8 * np.ptp(y) and zigzag > 2 * np.ptp(x))


def check_is_line(x: np.ndarray, y: np.ndarray, source: np.ndarray, receiver: np.ndarray) -> None:
    across = np.abs(y[receiver] - y[source])
    reach = np.hypot(x[receiver] - x[source], across).max()
    shots, geophones = np.unique(source), np.unique(receiver)
    area = _covers_area(x[shots], y[shots]) or _covers_area(x[geophones], y[geophones])
    narrow, wide = sorted([np.ptp(y[shots]), np.ptp(y[geophones])])
    cross = shots.size > 4 and wide > 4 * narrow and np.ptp(x[shots]) < 0.25 * np.ptp(y[shots])
    if (area or cross) and np.quantile(across, 0.75) > 0.15 * reach:
        raise NotALine(
            f"This is a 3-D survey: its stations cover an area of {np.ptp(x):,.0f} by {np.ptp(y):,.0f} m, "
            "not a line. Set `geometry: {dimensions: 3}`, or give the files of one line."
        )
    if area and wide > 1e-3 * reach:
        warn(
            f"The stations form a swath {np.ptp(y):,.0f} m wide, which is binned as one line. If it is "
            "meant as a 3-D survey, set `geometry: {dimensions: 3}`."
        )


def _warn_of_bends(x: np.ndarray, y: np.ndarray, source: np.ndarray, receiver: np.ndarray) -> None:
    reach = np.hypot(x[receiver] - x[source], y[receiver] - y[source]).max()
    off_line = np.abs(y[source] + y[receiver]).max() / 2
    if off_line > 0.25 * reach > 0:
        warn(
            f"The line is very crooked: midpoints lie up to {off_line:,.0f} m off the fitted straight line, "
            f"against offsets up to {reach:,.0f} m. Dips are distorted where it bends. Set "
            "`geometry.crooked: true`."
        )
