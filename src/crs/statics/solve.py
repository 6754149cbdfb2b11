"""Surface-consistent delays from the traces' correlations. Times are in samples of those.

First each station takes the best peak of its summed correlations over all allowed lags, which is what
repairs a cycle skip. A least-squares fit of equation 5.1 of Heilmann (2007) then refines all at once.
Its structure and moveout terms absorb the errors of the pilot. Both steps expect statics to be small,
so weak stations and long wavelengths, which the data leave open, stay near zero.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from crs.config.statics import StaticsConfig
from crs.jit import kernel, plain
from crs.statics.correlate import Correlations
from crs.survey import Survey
from crs.wavelets import cubic

ROUNDS = 4
FINE = 8  # lags tried in each sample
CLEAR = 3.0  # standard deviations by which a station's peak must stand out, for it to move
PILOT_PRIOR = 0.1  # how strongly the pilot's errors are expected to be small, relative to the statics


class Scales(NamedTuple):
    period: float
    largest: float  # static
    structure: float  # m: the shortest distance over which a pilot's error can change


def solve(
    survey: Survey, correlations: Correlations, before: np.ndarray, scales: Scales, config: StaticsConfig
) -> np.ndarray:
    """The stations' new delays, given those that the correlated traces were corrected by."""
    ends = [survey.traces[end].to_numpy(np.int64) for end in ("source", "receiver")]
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
    delays = _fit(survey, correlations, before, change, gain * spread**2, scales.structure)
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
    structure: float,
) -> np.ndarray:
    """One Newton step on the summed correlations. `trust` weighs them against the statics' expected size."""
    traces, (values, sharpness) = survey.traces, correlations
    source, receiver = traces["source"].to_numpy(), traces["receiver"].to_numpy()
    lag = change[source] + change[receiver]
    place = np.clip(lag + values.shape[1] // 2, 2, values.shape[1] - 3.001)
    rows, whole = np.arange(len(values)), place.astype(int)
    near = np.stack([values[rows, whole + step] for step in range(-2, 4)]).astype(float)
    slopes, bends = (near[2:] - near[:-2]) / 2, 2 * near[1:-1] - near[2:] - near[:-2]
    slope, bend = (np.sum(np.stack(plain(cubic)(place - whole)) * v, axis=0) for v in (slopes, bends))
    weight = sharpness * max(bend.sum(), 0) / sharpness.sum(dtype=float)

    knot, share = np.divmod((traces["x"] - traces["x"].min()).to_numpy() / structure, 1)
    knot, knots = len(before) + 2 * knot.astype(int), int(knot.max()) + 2
    offset2 = (traces["half_offset"] ** 2 / ((traces["half_offset"] ** 2).max() + 1e-30)).to_numpy()
    columns = np.stack([source, receiver, knot, knot + 1, knot + 2, knot + 3], axis=1)
    entries = np.stack(
        [1 + 0 * share, 1 + 0 * share, 1 - share, (1 - share) * offset2, share, share * offset2], axis=1
    )
    design = sparse.csr_array(
        (entries.ravel(), columns.ravel(), 6 * np.arange(len(rows) + 1)), (len(rows), len(before) + 2 * knots)
    )
    prior = np.r_[np.ones(len(before)), np.full(2 * knots, PILOT_PRIOR)]
    normal = trust * (design.T @ (design * weight[:, None])) + sparse.diags_array(prior)
    right = trust * (design.T @ (slope + weight * lag)) - prior * np.r_[before, np.zeros(2 * knots)]
    return before + spsolve(normal.tocsc(), right)[: len(before)]
