"""The CRS supergather: the traces around one location, and the coherence of an operator across them.

Times and distances are in samples of the balanced traces; see `crs.search.trials`.
"""

from typing import Any, NamedTuple

import numpy as np

from crs.compute.interpolation import smoothstep
from crs.compute.jit import Numeric, formula, inner
from crs.compute.vector import (
    LANES,
    WIDE_LANES,
    lanes_below,
    load,
    load_row,
    lowest_bit,
    maximum,
    minimum,
    splat,
    store,
    total,
    where_between,
)
from crs.core.aperture import STACK_PLATEAU
from crs.core.survey import HX, HY, LINE_FIELDS, MX, MY
from crs.search.apertures import FRESNEL_ZONES
from crs.search.semblance import (
    MARGIN,
    Windows,
    aim,
    aim_nearest,
    aim_plain,
    close,
    nearest_sums,
    plain_sums,
    significance,
)
from crs.search.trials import (
    LINE_PARAMETERS,
    T0,
    Bounds,
    TrialOperator,
    clamped,
    shape_of,
    times_of,
    wide_times_of,
)

# The fields of a row of `Supergather.pool`: three of `Windows`, the trace's row among the samples, and from
# GEOMETRY on a row of `Survey.geometry` as seen from the location.
SHIFT, FIRST, LAST, ROW, GEOMETRY = range(5)
# The half-axes of the aperture and the range of the NIP wave's curvature, at one zero-offset time.
# `least_nip` is that of the highest velocity. Where waves may converge, the range goes on to `floor_nip`.
LIMITS = np.dtype(
    [(name, float) for name in ("midpoint", "half_offset", "floor_nip", "least_nip", "most_nip", "usual_nip")]
)
WORD = 64  # traces, one for each bit
COARSEST_SINE = 0.5  # the resolution in dip where the aperture resolves none: a quarter of the whole range


class Supergather(NamedTuple):
    samples: np.ndarray  # the balanced traces, flat
    stride: int  # from one trace to the next
    period: float
    pool: np.ndarray  # (trace, field): the traces that the aperture of any time may hold, in random order
    # By trace of the pool, and then infinite up to a whole WORD: the squares of its horizontal distances.
    midpoint_squared: np.ndarray  # from the location
    half_offset_squared: np.ndarray
    limits: np.ndarray  # a record of LIMITS for each sample of zero-offset time
    bounds: Bounds
    capacity: int  # an aperture with more traces is thinned to this many
    subtracted: int  # a subtraction takes this many, to reach every trace that a search may choose
    # The chosen traces, which `choose_traces` fills in:
    windows: Windows
    geometry: np.ndarray  # (field, trace)
    radius_squared: np.ndarray  # in the aperture: 0 at its centre, and 1 on its rim
    # At 1 the aperture is a tapered ellipse. Towards 0 it fills the rectangle around that, and has no taper.
    roundness: float = 1.0


class Resolution(NamedTuple):
    """The change of each parameter that moves the chosen traces by a quarter period, RMS."""

    sine: float
    normal: float
    nip: float


def squared_lengths(vectors: np.ndarray) -> np.ndarray:
    """Square the lengths of (trace, axis) vectors, and pad them as a `Supergather` needs."""
    return np.r_[np.sum(vectors**2, axis=1), np.full(-len(vectors) % WORD, np.inf, np.float32)]


def limits_by_time(gather: Supergather, t0: np.ndarray) -> np.ndarray:
    return gather.limits[np.minimum(t0.astype(int), len(gather.limits) - 1)]


@formula
def limits_at(gather: Supergather, t0: float) -> Any:
    return gather.limits[min(max(int(t0), 0), len(gather.limits) - 1)]


@formula
def nearest_allowed(gather: Supergather, t0: float, parameters: TrialOperator | np.ndarray) -> TrialOperator:
    """The operator at t0, within the search ranges, that is nearest to a tuple or a row of parameters."""
    limits = limits_at(gather, t0)
    return clamped(gather.bounds.template, gather.bounds, limits, t0, parameters)


@inner
def choose_traces(gather: Supergather, t0: float, wider: float, longer: float, capacity: int) -> None:
    """Choose and weight the traces in the aperture at t0.

    `wider` scales the aperture in midpoint, and `longer` in offset.
    """
    limits = limits_at(gather, t0)
    per_midpoint = np.float32((wider * limits.midpoint) ** -2)
    per_offset = np.float32((longer * limits.half_offset) ** -2)
    midpoints, offsets, pool = gather.midpoint_squared, gather.half_offset_squared, gather.pool
    windows, geometry, radius_squared = gather.windows, gather.geometry, gather.radius_squared
    roundness = np.float32(gather.roundness)

    # The traces are in random order, so a branch for each would be mispredicted. They are tested a word of
    # bits at a time. `windows.at` is free until the next `aim`.
    chosen = windows.at
    count = 0
    for first in range(0, len(midpoints), WORD):
        inside = np.uint64(0)
        for bit in range(0, WORD, LANES):
            across = load(midpoints, first + bit) * per_midpoint
            along = load(offsets, first + bit) * per_offset
            here = maximum(across, along) + roundness * minimum(across, along)
            inside |= lanes_below(here, 1) << np.uint64(bit)
        while inside and count < capacity:
            chosen[np.uint64(count)] = np.uint64(first) + lowest_bit(inside)
            inside &= inside - np.uint64(1)
            count += 1
        if count == capacity:
            break

    fields = LINE_FIELDS if len(gather.bounds.template) == LINE_PARAMETERS else HY + 1
    for k in range(count):
        i = np.uint32(chosen[k])
        trace = pool[i]
        midpoint, offset = midpoints[i] * per_midpoint, offsets[i] * per_offset
        radius_squared[k] = max(midpoint, offset) + roundness * min(midpoint, offset)
        windows.shift[k] = trace[SHIFT]
        windows.first[k] = trace[FIRST]
        windows.last[k] = trace[LAST]
        windows.row[k] = int(trace[ROW]) * gather.stride + MARGIN
        for field in range(fields):
            geometry[field, k] = trace[GEOMETRY + field]
    for k in range(0, count, LANES):
        from_rim = (1 - load(radius_squared, k)) / (roundness * (1 - STACK_PLATEAU))
        store(windows.weight, k, smoothstep(minimum(from_rim, 1)))
    close(windows, np.int64(count))


@inner
def fresnel_share(gather: Supergather, trial: TrialOperator) -> float:
    """The share of the midpoint aperture that holds the projected Fresnel zone (4.21) at full weight."""
    shape = shape_of(trial)
    contrast = abs(shape.nip - shape.normal) * (1 - shape.sine**2 - shape.sine_y**2)
    zone = np.sqrt(gather.period * trial[T0] / (contrast + 1e-9))
    return min(FRESNEL_ZONES * zone / limits_at(gather, trial[T0]).midpoint, 1.0)


@inner
def follow(windows: Windows, geometry: np.ndarray, trial: TrialOperator) -> None:
    """Centre every chosen trace's wavelet on the operator."""
    for i in range(0, windows.used[0], LANES):
        aim(windows, i, times_of(geometry, i, trial, False))


@inner
def score(samples: np.ndarray, windows: Windows, geometry: np.ndarray, trial: TrialOperator) -> float:
    """Semblance times fold along a trial operator, with the aperture untapered.

    The operator is the hyperbolic one, which is quicker, and near enough to choose among trials.
    """
    for i in range(0, windows.used[0], WIDE_LANES):
        aim_plain(windows, i, wide_times_of(geometry, i, trial))
    sums, energy = plain_sums(samples, windows)
    return significance(sums, energy, windows.used[0])


@inner
def rough_score(samples: np.ndarray, windows: Windows, geometry: np.ndarray, trial: TrialOperator) -> float:
    """As `score` without interpolation, for trials that Gauss-Newton steps will refine."""
    for i in range(0, windows.used[0], WIDE_LANES):
        aim_nearest(windows, i, wide_times_of(geometry, i, trial))
    sums, energy = nearest_sums(samples, windows)
    return significance(sums, energy, windows.used[0])


@inner
def mean_midpoint(gather: Supergather) -> float:
    """The mean midpoint along x of the traces that are live on the operator last followed."""
    weights = midpoints = splat(1e-9)
    for i in range(0, gather.windows.used[0], LANES):
        weight = load(gather.windows.early, i) + load(gather.windows.late, i)
        weights += weight
        midpoints += weight * load_row(gather.geometry, MX, i)
    return total(midpoints) / total(weights)


@formula
def _squared(geometry: np.ndarray, field: int, i: int) -> Numeric:
    values = load_row(geometry, field, i)
    return values * values


@inner
def resolution(gather: Supergather, t0: float) -> Resolution:
    """How finely the chosen traces tell operators apart: the natural step of every search.

    A change of the sine moves a trace by that change times its midpoint distance. A change of a curvature
    moves it by that change times its squared distance over 2 t0, of which the mean is only a shift.
    """
    axes = 1 if len(gather.bounds.template) == LINE_PARAMETERS else 2
    weights = midpoint_2 = midpoint_4 = offset_2 = offset_4 = splat(1e-9)  # sums of powers
    for i in range(0, gather.windows.used[0], LANES):
        midpoint = _squared(gather.geometry, MX, i)
        offset = _squared(gather.geometry, HX, i)
        if axes == 2:
            midpoint += _squared(gather.geometry, MY, i)
            offset += _squared(gather.geometry, HY, i)
        weight = load(gather.windows.weight, i)
        weights += weight
        midpoint_2 += weight * midpoint
        midpoint_4 += weight * midpoint * midpoint
        offset_2 += weight * offset
        offset_4 += weight * offset * offset
    count = total(weights)
    rms_midpoint = np.sqrt(total(midpoint_2) / count / axes)
    midpoint_sigma = np.sqrt(max(total(midpoint_4) / count - (total(midpoint_2) / count) ** 2, 1e-9))
    offset_sigma = np.sqrt(max(total(offset_4) / count - (total(offset_2) / count) ** 2, 1e-9))
    quarter_period = gather.period / 4
    most_nip = limits_at(gather, t0).most_nip
    return Resolution(
        min(quarter_period / rms_midpoint, COARSEST_SINE),
        min(2 * t0 * quarter_period / midpoint_sigma, most_nip),
        min(2 * t0 * quarter_period / offset_sigma, most_nip / 2),
    )


@inner
def separation(gather: Supergather, one: TrialOperator, other: TrialOperator) -> float:
    """The RMS difference in moveout between two operators over the chosen traces, in periods."""
    weights = gaps = squares = splat(1e-9)
    for i in range(0, gather.windows.used[0], LANES):
        gap = times_of(gather.geometry, i, one, True) - times_of(gather.geometry, i, other, True)
        # Where either operator has no real time, the gap is NaN and the trace does not count.
        weight = where_between(-1e9, gap, 1e9, load(gather.windows.weight, i))
        gap = where_between(-1e9, gap, 1e9, gap)
        weights += weight
        gaps += weight * gap
        squares += weight * gap * gap
    variance = total(squares) / total(weights) - (total(gaps) / total(weights)) ** 2
    return np.sqrt(max(variance, 0.0)) / gather.period
