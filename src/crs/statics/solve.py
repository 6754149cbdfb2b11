"""Surface-consistent delays from the traces' correlations. Times are in samples of those.

First each station takes the best peak of its summed correlations over all allowed lags, which is what
repairs a cycle skip. A least-squares fit of equation 5.1 of Heilmann (2007) then refines all at once.
Its structure and moveout terms absorb the errors of the pilot. Both steps expect statics to be small,
so weak stations stay near zero, and wavelengths that the spread cannot resolve are held there.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from crs.compute.jit import kernel, plain
from crs.config.statics import StaticsConfig
from crs.core.survey import Survey
from crs.core.wavelets import cubic
from crs.statics.correlate import Correlations

ROUNDS = 4
FINE = 8  # lags tried in each sample
CLEAR = 3.0  # standard deviations by which a station's peak must stand out, for it to move
ENDS = ("source", "receiver")


class Scales(NamedTuple):
    period: float
    largest: float  # static
    structure: float  # m: the shortest distance over which a pilot's error can change
    longest: float  # m: the longest wavelength that can be told from structure


def solve(
    survey: Survey, correlations: Correlations, before: np.ndarray, scales: Scales, config: StaticsConfig
) -> np.ndarray:
    """The stations' new delays, given those that the correlated traces were corrected by."""
    ends = [survey.traces[end].to_numpy(np.int64) for end in ENDS]
    useful = correlations.sharpness > 0
    enough = (
        np.bincount(np.concatenate([end[useful] for end in ends]), minlength=len(before)) >= config.min_traces
    )
    if not enough.any():
        return before
    noise = np.mean(correlations.values.astype(np.float32) ** 2, axis=1, dtype=float)
    change, spread, gain = np.zeros(len(before)), scales.largest / 2, 0.0
    clear = np.zeros(len(before), bool)
    for own, other in [ends[::-1], ends] * ROUNDS:
        mine = enough & (np.bincount(own, minlength=len(before)) > 0)
        if not mine.any():
            continue
        stacks = np.zeros((len(before), correlations.values.shape[1]))
        _stack(correlations.values, own, change[other], stacks)
        # A matched filter's log-likelihood is its output times (peak / variance).
        peak, variance = stacks[mine].max(axis=1), np.bincount(own, noise, len(before))[mine].clip(1e-300)
        gain, clear[mine] = np.median(peak / variance), peak > CLEAR * np.sqrt(variance)
        change[mine] = clear[mine] * _pick(gain * stacks[mine], before[mine], scales.largest, spread, config)
        spread = max(1.5 * np.sqrt(np.mean((before + change)[enough] ** 2)), scales.period / 8)
    delays = _fit(survey, correlations, before, change, gain * spread**2, scales)
    return np.where(clear, np.clip(delays, -scales.largest, scales.largest), before)


@kernel
def _stack(values: np.ndarray, station: np.ndarray, shift: np.ndarray, stacks: np.ndarray) -> None:
    """Sum each trace's correlation into its station's, less the delay at the trace's other end."""
    lags = values.shape[1]
    for trace in range(len(values)):
        whole = int(np.floor(shift[trace]))
        a, b, c, d = cubic(shift[trace] - whole)
        row, out = values[trace], stacks[station[trace]]
        for lag in range(max(1 - whole, 0), min(lags - 2 - whole, lags)):
            k = np.uint32(lag + whole - 1)
            out[np.uint32(lag)] += a * row[k] + b * row[k + 1] + c * row[k + 2] + d * row[k + 3]


def _pick(
    stacks: np.ndarray, before: np.ndarray, largest: float, spread: float, config: StaticsConfig
) -> np.ndarray:
    coarse = np.arange(stacks.shape[1]) - stacks.shape[1] // 2
    lags = np.arange(coarse[0] * FINE, coarse[-1] * FINE + 1) / FINE
    apart = lags - coarse[:, None]
    fine = stacks @ (np.sinc(apart) * np.sinc(apart / 4) * (np.abs(apart) < 4))
    delay = before[:, None] + lags
    best = np.argmax(np.where(np.abs(delay) <= largest, fine - 0.5 * (delay / spread) ** 2, -np.inf), axis=1)
    if config.pick == "maximum":
        return lags[best]
    rows = np.arange(len(fine))
    lobe = np.cumsum(fine < config.pick_threshold * fine[rows, best][:, None], axis=1)
    inside = (lobe == lobe[rows, best][:, None]) & (fine >= config.pick_threshold * fine[rows, best][:, None])
    inside[rows, best] = True
    return np.sum(lags * inside, axis=1) / inside.sum(axis=1)


def _fit(
    survey: Survey,
    correlations: Correlations,
    before: np.ndarray,
    change: np.ndarray,
    trust: float,
    scales: Scales,
) -> np.ndarray:
    """One Newton step on the summed correlations. `trust` weighs them against the statics' expected size."""
    traces, count = survey.traces, len(before)
    rows = np.arange(len(traces))
    stations = sum(
        sparse.csr_array((np.ones(len(rows)), (rows, traces[end])), (len(rows), count)) for end in ENDS
    )
    lag = stations @ change
    slope, weight = _slopes(correlations, lag)
    structure = _hats(traces["x"].to_numpy(), scales.structure)
    offset2 = (traces["half_offset"] ** 2 / ((traces["half_offset"] ** 2).max() + 1e-30)).to_numpy()
    design = sparse.hstack([stations, structure, structure * offset2[:, None]], "csr")
    normal, right = (
        trust * (design.T @ (design * weight[:, None])),
        trust * (design.T @ (slope + weight * lag)),
    )

    # A smooth trend in the statics weighs as much as the data of its stations, which holds it at zero.
    trend = _hats(survey.stations["x"].to_numpy(), scales.longest / 2)
    smooth = trend @ (trend.T / np.maximum(trend.sum(axis=0), 1)[:, None])
    prior = sparse.eye_array(count) + normal.diagonal()[:count].mean() * smooth
    prior = sparse.block_diag([prior, sparse.eye_array(2 * structure.shape[1])], "csr")
    right -= prior[:, :count] @ before
    return before + spsolve((normal + prior).tocsc(), right)[:count]


def _slopes(correlations: Correlations, lag: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of each correlation at its lag; and the curvature to expect of its peak, which noise does not touch."""
    values, sharpness = correlations
    place = np.clip(lag + values.shape[1] // 2, 2, values.shape[1] - 4)
    rows, whole = np.arange(len(values)), place.astype(int)
    near = np.stack([values[rows, whole + step] for step in range(-2, 4)]).astype(float)
    taps = np.stack(plain(cubic)(place - whole))
    slope, bend = (
        np.sum(taps * v, axis=0) for v in ((near[2:] - near[:-2]) / 2, 2 * near[1:-1] - near[2:] - near[:-2])
    )
    return slope, sharpness * max(bend.sum(), 0) / sharpness.sum(dtype=float)


def _hats(x: np.ndarray, spacing: float) -> sparse.csr_array:
    """(point, knot): linear interpolation between even knots, about `spacing` apart, that span the points."""
    spans = int(np.clip(round(np.ptp(x) / spacing), 1, len(x)))
    place = (x - x.min()) / (np.ptp(x) or 1.0) * spans
    knot, rows = np.minimum(place.astype(int), spans - 1), np.arange(len(x))
    entries = np.r_[1 - (place - knot), place - knot], (np.r_[rows, rows], np.r_[knot, knot + 1])
    return sparse.csr_array(entries, (len(x), spans + 1))
