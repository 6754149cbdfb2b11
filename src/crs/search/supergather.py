"""The traces around one output point, and the coherence of an operator across them.

Times and distances are in samples of the balanced traces; see `crs.search.trials`.
"""

from typing import Any, NamedTuple

import numpy as np

from crs.compute.jit import formula, inner
from crs.compute.vector import LANES, load, minimum, splat, store, total, where_between
from crs.core.aperture import PLATEAU
from crs.core.semblance import MARGIN, Windows, aim, aim_plain, close, plain_sums, significance
from crs.core.wavelets import smoothstep
from crs.search.trials import HX, HY, MX, MY, RADIUS, Bounds, Trial, row, times_of, within

MIDPOINT, HALF_OFFSET, LEAST_NIP, MOST_NIP, USUAL_NIP = range(5)  # rows of `Column.limits`


class Column(NamedTuple):
    """One output point, and all that a search needs there."""

    samples: np.ndarray  # the balanced traces, flat
    stride: int
    squares: np.ndarray  # ([midpoint distance, half-offset] squared, trace), for traces in random order
    pool: np.ndarray  # (trace, [shift, first, last, row, then the fields from MX on])
    limits: np.ndarray  # (5, t0): apertures, and the bounds that change with time
    bounds: Bounds
    period: float
    capacity: int  # an aperture with more traces is thinned to this many
    windows: Windows  # the traces that `select` chose
    geometry: np.ndarray  # (field, trace), of the same


@formula
def limit(column: Column, field: int, t0: float) -> float:
    return column.limits[field, min(max(int(t0), 0), column.limits.shape[1] - 1)]


@formula
def bounded(column: Column, t0: float, values: Any) -> Trial:
    """The nearest allowed operator at t0 to a tuple, or to the start of a table's row."""
    least, most = limit(column, LEAST_NIP, t0), limit(column, MOST_NIP, t0)
    return within(column.bounds.like, column.bounds, least, most, t0, values)


@inner
def select(column: Column, t0: float, wider: float, longer: float, capacity: int) -> None:
    """Choose and weight the traces in the elliptic aperture at t0, with its two axes scaled."""
    per_midpoint = np.float32((wider * limit(column, MIDPOINT, t0)) ** -2)
    per_offset = np.float32((longer * limit(column, HALF_OFFSET, t0)) ** -2)
    midpoints, offsets, pool = column.squares[0], column.squares[1], column.pool
    windows, geometry = column.windows, column.geometry
    chosen, radius2, count = windows.at, geometry[RADIUS], np.uint64(0)
    for i in range(len(pool)):  # without a branch, which the random order would make unpredictable
        chosen[count], radius2[count] = i, midpoints[i] * per_midpoint + offsets[i] * per_offset
        count += np.uint64(midpoints[i] * per_midpoint + offsets[i] * per_offset < 1)
        if count == capacity:
            break
    for k in range(np.int64(count)):
        trace = pool[np.uint32(chosen[k])]
        windows.shift[k], windows.first[k], windows.last[k] = trace[0], trace[1], trace[2]
        windows.row[k] = int(trace[3]) * column.stride + MARGIN
        for field in range(4 if len(column.bounds.like) == 4 else 6):
            geometry[MX + field, k] = trace[4 + field]
    for k in range(0, np.int64(count), LANES):
        store(windows.weight, k, smoothstep(minimum((1 - load(radius2, k)) / (1 - PLATEAU), 1)))
    close(windows, np.int64(count))


@inner
def follow(windows: Windows, geometry: np.ndarray, trial: Trial) -> None:
    """Centre every trace's wavelet on the operator."""
    for i in range(0, windows.used[0], LANES):
        aim(windows, i, times_of(geometry, i, trial))


@inner
def score(samples: np.ndarray, windows: Windows, geometry: np.ndarray, trial: Trial) -> float:
    """Semblance times fold along a trial operator, with the aperture untapered."""
    for i in range(0, windows.used[0], LANES):
        aim_plain(windows, i, times_of(geometry, i, trial))
    return significance(*plain_sums(samples, windows), windows.used[0])


@inner
def resolution(column: Column, t0: float) -> tuple[float, float, float]:
    """The changes of sine, normal and nip that each move the chosen traces by a quarter period, RMS."""
    weights = m2 = m4 = h2 = h4 = splat(1e-9)
    geometry, axes = column.geometry, 1 if len(column.bounds.like) == 4 else 2
    for i in range(0, column.windows.used[0], LANES):
        m, h = row(geometry, MX, i) * row(geometry, MX, i), row(geometry, HX, i) * row(geometry, HX, i)
        if axes == 2:
            m, h = (
                m + row(geometry, MY, i) * row(geometry, MY, i),
                h + row(geometry, HY, i) * row(geometry, HY, i),
            )
        weight = load(column.windows.weight, i)
        weights += weight
        m2, m4, h2, h4 = m2 + weight * m, m4 + weight * m * m, h2 + weight * h, h4 + weight * h * h
    count, quarter = total(weights), column.period / 4
    midpoint = np.sqrt(max(total(m4) / count - (total(m2) / count) ** 2, 1e-9))
    offset = np.sqrt(max(total(h4) / count - (total(h2) / count) ** 2, 1e-9))
    most, sine = limit(column, MOST_NIP, t0), min(quarter / np.sqrt(total(m2) / count / axes), 0.5)
    return sine, min(2 * t0 * quarter / midpoint, most), min(2 * t0 * quarter / offset, most / 2)


@inner
def separation(column: Column, a: Trial, b: Trial) -> float:
    """The RMS difference in moveout between two operators over the chosen traces, in periods."""
    weights = mean = square = splat(1e-9)
    for i in range(0, column.windows.used[0], LANES):
        gap = times_of(column.geometry, i, a) - times_of(column.geometry, i, b)
        weight = where_between(-1e9, gap, 1e9, load(column.windows.weight, i))
        gap = where_between(-1e9, gap, 1e9, gap)
        weights, mean, square = weights + weight, mean + weight * gap, square + weight * gap * gap
    variance = total(square) / total(weights) - (total(mean) / total(weights)) ** 2
    return np.sqrt(max(variance, 0.0)) / column.period
