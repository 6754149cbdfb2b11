"""Surface-consistent delays from the traces' correlations. Times are in samples of the correlations.

First each station takes the best peak of its summed correlations over all allowed lags, which is what
repairs a cycle skip. A least-squares fit of equation 5.1 of Heilmann (2007) then refines all at once.
Its structure and moveout terms absorb the errors of the pilot. Both steps expect statics to be small,
so weak stations stay near zero, and wavelengths that the spread cannot resolve are held there.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from crs.compute.fitting import conjugate_gradients, indicator
from crs.compute.interpolation import cubic, even_knots, hats
from crs.compute.jit import kernel
from crs.config.statics import StaticsConfig
from crs.core.survey import Survey
from crs.geometry.binning import KINDS
from crs.statics.correlation import Correlations

PICKING_PASSES = 4  # each picks the receivers' peaks and then the sources', with the latest delays
LAGS_PER_SAMPLE = 8  # an eightieth of a period, which the least-squares fit then refines
SINC_REACH = 4  # samples on each side, for interpolating those lags
CLEAR = 3.0  # standard deviations by which a station's peak must stand out, for it to move
# The statics' expected size is this many times their RMS so far, since the expectation itself shrinks them,
# and at least this many periods, so that a line without statics can still get some.
SIZE_MARGIN, LEAST_SIZE = 1.5, 1 / 8
TRACES_AT_ONCE = 200_000  # whose equations are formed together, which bounds the memory


class StaticsScales(NamedTuple):
    period: float  # samples
    largest: float  # samples: the largest static of a station
    step: float  # samples: its largest change in one iteration
    structure: float  # m: the shortest distance over which a pilot's error can change
    longest: float  # m: the longest wavelength that can be told from structure


class Peaks(NamedTuple):
    change: np.ndarray  # by station: the lag of its peak, or zero
    clear: np.ndarray  # by station: whether it has a peak that stands out
    data_weight: float  # the correlations' weight against the expectation that statics are small


def solve(
    survey: Survey,
    correlations: Correlations,
    before: np.ndarray,
    scales: StaticsScales,
    config: StaticsConfig,
) -> np.ndarray:
    """The stations' new delays, given the delays `before` that the correlated traces were corrected by."""
    source, receiver = (survey.traces[end].to_numpy(np.int64) for end in KINDS)
    has_pilot = correlations.sharpness > 0
    useful_traces = np.bincount(np.r_[source[has_pilot], receiver[has_pilot]], minlength=len(before))
    enough = useful_traces >= config.min_traces
    if not enough.any():
        return before
    peaks = _pick_stations(correlations.values, source, receiver, enough, before, scales, config)
    delays = _fit(survey, correlations, before, peaks, scales)
    delays = np.clip(delays, before - scales.step, before + scales.step).clip(-scales.largest, scales.largest)
    return np.where(peaks.clear, delays, before)


def _pick_stations(
    correlations: np.ndarray,
    source: np.ndarray,
    receiver: np.ndarray,
    enough: np.ndarray,
    before: np.ndarray,
    scales: StaticsScales,
    config: StaticsConfig,
) -> Peaks:
    """The likeliest lag of each station that has `enough` traces."""
    count = len(before)
    trace_variance = np.einsum("ij,ij->i", correlations, correlations, dtype=float) / correlations.shape[1]
    change = np.zeros(count)
    clear = np.zeros(count, bool)
    expected_size = min(scales.largest, scales.step + np.abs(before).max()) / 2
    gain = 0.0
    for own_end, other_end in [(receiver, source), (source, receiver)] * PICKING_PASSES:
        picked = enough & (np.bincount(own_end, minlength=count) > 0)
        if not picked.any():
            continue
        sums = np.zeros((count, correlations.shape[1]))
        _sum_by_station(correlations, own_end, change[other_end], sums)
        peak = sums[picked].max(axis=1)
        variance = np.bincount(own_end, trace_variance, count)[picked].clip(1e-300)
        clear[picked] = peak > CLEAR * np.sqrt(variance)
        # A matched filter's log-likelihood is its output times (peak / variance).
        gain = np.median(peak / variance)
        lags = _best_lags(gain * sums[picked], before[picked], scales, expected_size, config)
        change[picked] = clear[picked] * lags
        rms = np.sqrt(np.mean((before + change)[enough] ** 2))
        expected_size = max(SIZE_MARGIN * rms, LEAST_SIZE * scales.period)
    return Peaks(change, clear, gain * expected_size**2)


@kernel
def _sum_by_station(values: np.ndarray, station: np.ndarray, shift: np.ndarray, sums: np.ndarray) -> None:
    """Sum each trace's correlation into its station's, less the delay at the trace's other end."""
    lags = values.shape[1]
    for trace in range(len(values)):
        whole = int(np.floor(shift[trace]))
        a, b, c, d = cubic(shift[trace] - whole)
        row = values[trace]
        out = sums[station[trace]]
        for lag in range(max(1 - whole, 0), min(lags - 2 - whole, lags)):
            k = np.uint32(lag + whole - 1)
            out[np.uint32(lag)] += a * row[k] + b * row[k + 1] + c * row[k + 2] + d * row[k + 3]


def _best_lags(
    log_likelihood: np.ndarray,
    before: np.ndarray,
    scales: StaticsScales,
    expected_size: float,
    config: StaticsConfig,
) -> np.ndarray:
    """For each row of (station, lag): the likeliest lag under a Gaussian prior, or the centre of its lobe."""
    whole_lags = np.arange(log_likelihood.shape[1]) - log_likelihood.shape[1] // 2
    lags = np.arange(whole_lags[0] * LAGS_PER_SAMPLE, whole_lags[-1] * LAGS_PER_SAMPLE + 1) / LAGS_PER_SAMPLE
    apart = lags - whole_lags[:, None]
    curves = log_likelihood @ (np.sinc(apart) * np.sinc(apart / SINC_REACH) * (np.abs(apart) < SINC_REACH))
    delay = before[:, None] + lags
    allowed = (np.abs(delay) <= scales.largest) & (np.abs(lags) <= scales.step)
    log_posterior = np.where(allowed, curves - 0.5 * (delay / expected_size) ** 2, -np.inf)
    best = np.argmax(log_posterior, axis=1)
    if config.pick == "maximum":
        return lags[best]
    stations = np.arange(len(curves))
    high = curves >= config.pick_threshold * curves[stations, best][:, None]
    lobe = np.cumsum(~high, axis=1)
    inside = high & (lobe == lobe[stations, best][:, None])
    inside[stations, best] = True
    return np.sum(lags * inside, axis=1) / inside.sum(axis=1)


def _fit(
    survey: Survey, correlations: Correlations, before: np.ndarray, peaks: Peaks, scales: StaticsScales
) -> np.ndarray:
    """One Newton step on the summed correlations, from the peaks.

    The unknowns are the stations' changes, and then the structure and the moveout term at some knots.
    """
    count = len(before)
    source, receiver = (survey.column(end) for end in KINDS)
    lag = peaks.change[source] + peaks.change[receiver]
    slope, curvature = _slopes(correlations, lag)
    midpoints = survey.traces[survey.grid.axes].to_numpy()
    structure_knots = even_knots(midpoints, scales.structure)
    offset_squared = survey.column("half_offset") ** 2
    offset_squared /= offset_squared.max() + 1e-30

    normal: Any = 0
    right: Any = 0
    for first in range(0, len(lag), TRACES_AT_ONCE):
        rows = slice(first, first + TRACES_AT_ONCE)
        stations = indicator(source[rows], count) + indicator(receiver[rows], count)
        structure = hats(structure_knots, midpoints[rows])
        design = sparse.hstack([stations, structure, structure * offset_squared[rows, None]], "csr")
        normal += peaks.data_weight * (design.T @ (design * curvature[rows, None]))
        right += peaks.data_weight * (design.T @ (slope + curvature * lag)[rows])

    # A smooth trend in the statics weighs as much as the data of its stations, which holds it at zero.
    places = survey.stations[survey.grid.axes].to_numpy()
    knots = hats(even_knots(places, scales.longest / 2), places)
    stations_at_knot = np.maximum(knots.sum(axis=0), 1)
    trend = sparse.csr_array(knots * np.sqrt(normal.diagonal()[:count].mean() / stations_at_knot))
    trend.resize(len(right), trend.shape[1])
    normal += sparse.eye_array(len(right))
    start = np.pad(before, (0, len(right) - count))
    right -= start + trend @ (trend.T @ start)
    if survey.is_volume:
        change = conjugate_gradients(lambda x: normal @ x + trend @ (trend.T @ x), right, normal.diagonal())
    else:
        # With the trend's values as further unknowns, the far fuller `trend @ trend.T` is never formed.
        further = trend.shape[1]
        bordered = sparse.block_array([[normal, trend], [trend.T, -sparse.eye_array(further)]], format="csc")
        change = spsolve(bordered, np.pad(right, (0, further)))
    return before + change[:count]


def _slopes(correlations: Correlations, lag: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each correlation's slope at its lag, and its peak's expected, noise-free curvature."""
    values, sharpness, _ = correlations
    # Differences at the four samples of a cubic need two samples before the lag and three after it.
    place = np.clip(lag + values.shape[1] // 2, 2, values.shape[1] - 4)
    whole = place.astype(int)
    near = np.stack([values[np.arange(len(values)), whole + step] for step in range(-2, 4)])
    earlier, middle, later = near[:-2], near[1:-1], near[2:]
    taps = np.stack(cubic((place - whole).astype(np.float32)))
    slope = np.sum(taps * ((later - earlier) / 2), axis=0, dtype=float)
    curvature = np.sum(taps * (2 * middle - later - earlier), axis=0, dtype=float)
    return slope, sharpness * max(curvature.sum(), 0) / sharpness.sum(dtype=float)
