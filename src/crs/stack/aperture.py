"""The traces around one output point, and the coherence of an operator across them.

Within kernels, times and distances are in samples of the balanced traces, and an operator is the tuple
(t0, sine, normal, nip) of `crs.operators.Operator`.
"""

from typing import Any, NamedTuple

import numpy as np

from crs.jit import formula, kernel
from crs.operators import traveltime
from crs.semblance import MARGIN, Windows, aim, close, significance
from crs.vector import LANES, load, splat, total, where_between
from crs.wavelets import smoothstep

PLATEAU = 0.6  # of the squared elliptic radius
MX, ME, HX, HE, RADIUS = range(5)  # rows of `Column.geometry`
MIDPOINT, HALF_OFFSET, LEAST_NIP, MOST_NIP, USUAL_NIP = range(5)  # rows of `Column.limits`
MOST_NORMAL = 3.0  # |K_N| / K_NIP

Trial = tuple[float, float, float, float]


def taper(radius2: Any) -> Any:
    """A trace's weight, from (midpoint distance / its aperture)^2 + (offset / its aperture)^2."""
    return smoothstep.py_func(np.clip((1 - radius2) / (1 - PLATEAU), 0, 1))  # type: ignore[attr-defined]


class Column(NamedTuple):
    """One output point, and all that a search needs there."""

    samples: np.ndarray  # the balanced traces, flat
    stride: int
    pool: np.ndarray  # (trace, [mx, me, hx, he, shift, first, last, row]), in random order
    limits: np.ndarray  # (5, t0): apertures and bounds
    least_sine: float
    most_sine: float
    period: float
    capacity: int  # an aperture with more traces is thinned to this many
    windows: Windows  # the traces that `select` chose
    geometry: np.ndarray  # (5, trace), of the same


@formula
def limit(column: Column, row: int, t0: float) -> float:
    return column.limits[row, min(max(int(t0), 0), column.limits.shape[1] - 1)]


@kernel
def select(column: Column, t0: float, wider: float, longer: float, capacity: int) -> None:
    """Choose and weight the traces in the elliptic aperture at t0, with its two axes scaled."""
    per_midpoint = np.float32(1 / (wider * limit(column, MIDPOINT, t0)))
    per_offset = np.float32(1 / (longer * limit(column, HALF_OFFSET, t0)))
    pool, windows, geometry, count = column.pool, column.windows, column.geometry, 0
    for i in range(len(pool)):  # without a branch, which the random order would make unpredictable
        windows.index[count] = i
        count += (pool[i, 0] * per_midpoint) ** 2 + (pool[i, 2] * per_offset) ** 2 < 1
        if count == capacity:
            break
    for k in range(count):
        i = np.uint32(windows.index[k])
        for axis in range(4):
            geometry[axis, k] = pool[i, axis]
        geometry[RADIUS, k] = (pool[i, 0] * per_midpoint) ** 2 + (pool[i, 2] * per_offset) ** 2
        windows.shift[k], windows.first[k], windows.last[k] = pool[i, 4], pool[i, 5], pool[i, 6]
        windows.row[k] = int(pool[i, 7]) * column.stride + MARGIN
    for k in range(count):
        windows.weight[k] = smoothstep(min((1 - geometry[RADIUS, k]) / (1 - PLATEAU), 1.0))
    close(windows, count)


@formula
def coordinates(geometry: np.ndarray, i: int) -> tuple[Any, Any, Any, Any]:
    size = geometry.shape[1]
    return (
        load(geometry, i),
        load(geometry, size + i),
        load(geometry, 2 * size + i),
        load(geometry, 3 * size + i),
    )


@formula
def times_of(geometry: np.ndarray, i: int, trial: Trial) -> Any:
    t0, sine, normal, nip = trial
    return traveltime(t0, sine, np.sqrt(1 - sine * sine), normal, nip, *coordinates(geometry, i))


@kernel
def follow(windows: Windows, geometry: np.ndarray, trial: Trial) -> None:
    """Centre every trace's wavelet on the operator."""
    for i in range(0, windows.count[0], LANES):
        aim(windows, i, times_of(geometry, i, trial))


@kernel
def score(samples: np.ndarray, windows: Windows, geometry: np.ndarray, trial: Trial) -> float:
    """Semblance times fold along the operator."""
    follow(windows, geometry, trial)
    return significance(samples, windows)


@formula
def bounded(column: Column, t0: float, sine: float, normal: float, nip: float) -> Trial:
    """The nearest operator within the search limits."""
    nip = min(max(nip, limit(column, LEAST_NIP, t0)), limit(column, MOST_NIP, t0))
    normal = min(max(normal, -MOST_NORMAL * nip), MOST_NORMAL * nip)
    return t0, min(max(sine, column.least_sine), column.most_sine), normal, nip


@kernel
def resolution(column: Column, t0: float) -> tuple[float, float, float]:
    """The changes of sine, normal and nip that each move the chosen traces by a quarter period, RMS."""
    weights = m2 = m4 = h2 = h4 = splat(1e-9)
    for i in range(0, column.windows.count[0], LANES):
        mx, _, hx, _ = coordinates(column.geometry, i)
        weight = load(column.windows.weight, i)
        weights += weight
        m2, m4 = m2 + weight * mx * mx, m4 + weight * mx * mx * mx * mx
        h2, h4 = h2 + weight * hx * hx, h4 + weight * hx * hx * hx * hx
    count, quarter = total(weights), column.period / 4
    midpoint = np.sqrt(max(total(m4) / count - (total(m2) / count) ** 2, 1e-9))
    offset = np.sqrt(max(total(h4) / count - (total(h2) / count) ** 2, 1e-9))
    most = limit(column, MOST_NIP, t0)
    sine = min(quarter / np.sqrt(total(m2) / count), 0.5)
    return sine, min(2 * t0 * quarter / midpoint, most), min(2 * t0 * quarter / offset, most / 2)


@kernel
def separation(column: Column, a: Trial, b: Trial) -> float:
    """The RMS difference in moveout between two operators over the chosen traces, in periods."""
    weights = mean = square = splat(1e-9)
    for i in range(0, column.windows.count[0], LANES):
        gap = times_of(column.geometry, i, a) - times_of(column.geometry, i, b)
        weight = where_between(-1e9, gap, 1e9, load(column.windows.weight, i))
        gap = where_between(-1e9, gap, 1e9, gap)
        weights, mean, square = weights + weight, mean + weight * gap, square + weight * gap * gap
    return (
        np.sqrt(max(total(square) / total(weights) - (total(mean) / total(weights)) ** 2, 0.0))
        / column.period
    )
