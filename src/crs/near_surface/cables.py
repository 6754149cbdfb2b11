"""Whether a cable was plugged in at its other end, so that a run of channels lies in the reverse order."""

import numpy as np
import pandas as pd

from crs.core.messages import doubt
from crs.core.survey import absolute_offset
from crs.preprocess.flow import Source
from crs.preprocess.shots import some_shots

SHOTS, MOST_SAMPLES = 12, 4_000_000  # that are examined
FEWEST_SHOTS = 4  # in fewer, a break may be of the ground
MOST_CHANNELS = 2000  # of a spread, since all pairs are compared
SHORTEST_CABLE = 6  # channels
WINDOWS = 64  # to a trace's envelope
JUMP = 40  # times a trace's median power, which noise reaches in one sample of 50,000
DYNAMIC_RANGE = 1e-4  # of the largest power: the least that is taken for noise
CLEAR = 4  # interquartile ranges by which a break stands above the usual steps
BETTER = 3  # the factor by which the right order must lower a break, or a misfit


def check_channel_order(source: Source, traces: pd.DataFrame, name: str) -> None:
    """Name the run of channels whose reversal makes the records far smoother."""
    shots = [traces.iloc[rows] for rows in some_shots(traces, SHOTS)]
    sample = pd.concat(shots[:: 1 + sum(map(len, shots)) * source.samples // MOST_SAMPLES])
    first, count = int(sample["channel"].min()), int(np.ptp(sample["channel"])) + 1
    is_spread = 3 * SHORTEST_CABLE <= count <= min(len(sample), MOST_CHANNELS)
    if not is_spread or source.samples < WINDOWS or sample.duplicated(["record", "channel"]).any():
        return
    data = np.nan_to_num(source.read(sample["row"].to_numpy()), posinf=0, neginf=0).astype(float)
    power = (data - np.median(data, axis=1, keepdims=True)) ** 2
    record, channel = pd.factorize(sample["record"])[0], sample["channel"].to_numpy() - first

    def by_record(values: np.ndarray) -> np.ndarray:
        table = np.full((record.max() + 1, count, *values.shape[1:]), np.nan)
        table[record, channel] = values
        return table

    offset = by_record(absolute_offset(sample))
    run = _run_between_breaks(by_record(_envelopes(power)), offset) if len(offset) >= FEWEST_SHOTS else None
    if run is None and _is_all_reversed(by_record(_onsets(power)), offset):
        run = 0, count - 1
    if run:
        doubt(
            "stack",
            "Channels run against the geometry",
            f"{name}: the arrivals on channels {first + run[0]} to {first + run[1]} fit the others and their "
            "offsets only in the reverse order. Was a cable plugged in at its other end? Give that run its "
            "own row in `geometry.shots`, with a `first_receiver` above its `last_receiver`.",
        )


def _envelopes(power: np.ndarray) -> np.ndarray:
    """Log envelopes without their mean, which is a matter of coupling. That of a dead trace is NaN."""
    from scipy.ndimage import gaussian_filter1d

    starts = np.linspace(0, power.shape[1], WINDOWS, endpoint=False).astype(int)
    energy = gaussian_filter1d(np.add.reduceat(power, starts, axis=1), 1.0, axis=1)
    largest = energy.max(axis=1, keepdims=True)
    logarithm = np.log(energy + DYNAMIC_RANGE * np.where(largest > 0, largest, np.nan))
    return logarithm - logarithm.mean(axis=1, keepdims=True)


def _run_between_breaks(envelopes: np.ndarray, offset: np.ndarray) -> tuple[int, int] | None:
    """A reversed cable breaks the records at its joints, and each side goes on at the cable's other end."""
    count = envelopes.shape[1]
    apart = _differences(envelopes)
    first, last = np.triu_indices(count, SHORTEST_CABLE - 1)
    steps = np.ma.masked_invalid(np.abs(np.diff(offset))).max(axis=0).filled(np.inf)
    is_joint = np.r_[False, steps < 2 * np.median(steps), False]  # and no gap, nor the start of another line
    usual, scatter = _usual_steps(np.diagonal(apart, 1))
    gain, is_mended = np.zeros(first.size), (first > 0) | (last < count - 1)
    for own, other, way in ((first, last, -1), (last, first, 1)):
        is_inside = (own + way >= 0) & (own + way < count)
        # Two channels on each side must agree, since one alone may be noisy.
        beyond = [np.clip(own + way * step, 0, count - 1) for step in (1, 2)]
        now = np.fmin(apart[beyond[0], own], apart[beyond[1], own - way])
        then = apart[beyond[0], other]
        joint = own + (way > 0)
        excess = now - usual[joint]
        is_break = is_joint[joint] & (excess > CLEAR * scatter[joint])
        is_mended &= ~is_inside | (is_break & (BETTER * (then - usual[joint]) < excess))
        gain += np.where(is_inside, now - then, 0)
    if not is_mended.any():
        return None
    # The two ends of a split spread look alike, so reversing all the other channels may mend a break too.
    # The shorter run is the likelier.
    best = np.argmax(np.where(is_mended, gain * (count - (last - first) / 2), 0))
    return int(first[best]), int(last[best])


def _usual_steps(steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The median and the scatter of the differences from channel to channel, around each joint."""
    around = pd.Series(np.r_[np.nan, steps, np.nan]).rolling(4 * SHORTEST_CABLE + 1, 1, center=True)
    usual, spread = around.median(), around.quantile(0.75) - around.quantile(0.25)
    return usual.to_numpy(), np.maximum(spread, usual / 10).to_numpy()


def _differences(envelopes: np.ndarray) -> np.ndarray:
    """The squared difference of each pair of channels, as its mean over the records."""
    is_live = np.isfinite(envelopes[..., 0]).astype(float)
    envelopes = np.nan_to_num(envelopes)
    squares = (envelopes**2).sum(axis=2).T @ is_live
    products = np.tensordot(envelopes, envelopes, axes=((0, 2), (0, 2)))
    records = is_live.T @ is_live
    return (squares + squares.T - 2 * products) / np.where(records > 0, records, np.nan)


def _is_all_reversed(onset: np.ndarray, offset: np.ndarray) -> bool:
    """A spread that is reversed as a whole has no break. Its onsets then fit the mirrored offsets."""
    mirrored = offset[:, ::-1]
    is_clear = np.isfinite(onset + offset + mirrored)
    if is_clear.sum() < max(np.isfinite(offset).sum() / 2, 4 * SHORTEST_CABLE):
        return False
    return BETTER * _misfit(mirrored[is_clear], onset[is_clear]) < _misfit(offset[is_clear], onset[is_clear])


def _onsets(power: np.ndarray) -> np.ndarray:
    """In samples, or NaN. Unlike the picker, this needs no geometry: it is where the power first jumps."""
    quiet = np.median(power, axis=1, keepdims=True) + DYNAMIC_RANGE * power.max(axis=1, keepdims=True)
    jumps = power > JUMP * quiet
    return np.where(jumps.any(axis=1), jumps.argmax(axis=1), np.nan)


def _misfit(offset: np.ndarray, onset: np.ndarray) -> float:
    """The median distance in samples from a curve that rises with offset, and a half for the rounding."""
    from scipy.optimize import nnls

    terms = np.column_stack([np.sqrt(offset), offset])
    terms, onset = terms - terms.mean(axis=0), onset - onset.mean()
    return float(np.median(np.abs(onset - terms @ nnls(terms, onset)[0])) + 0.5)
