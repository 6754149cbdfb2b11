"""Whether a cable was plugged in at its other end, so that a run of channels lies in the reverse order."""

from itertools import combinations

import numpy as np
import pandas as pd

from crs.core.messages import doubt
from crs.core.survey import absolute_offset
from crs.preprocess.flow import Source
from crs.preprocess.shots import some_shots

SHOTS, MOST_SAMPLES = 8, 2_000_000  # that are examined
TAKE_OUTS = 6  # cables have a multiple of so many channels
MOST_JOINTS = 24  # between cables, that are tried
JUMP = 40  # times a trace's median power, which noise reaches in one sample of 50,000
DYNAMIC_RANGE = 1e-4  # of the largest power: the least that is taken for noise
BETTER = 3  # the factor by which the right order must lower the misfit of those channels


def check_channel_order(source: Source, traces: pd.DataFrame, name: str) -> None:
    """Name the run of channels whose reversal makes the onsets a far smoother function of offset."""
    shots = [traces.iloc[rows] for rows in some_shots(traces, SHOTS)]
    sample = pd.concat(shots)
    first, end = int(sample["channel"].min()), int(sample["channel"].max()) + 1
    if len(sample) * source.samples > MOST_SAMPLES:
        sample = pd.concat(shots[:: 1 + len(sample) * source.samples // MOST_SAMPLES])
    if not 2 * TAKE_OUTS <= end - first <= len(sample) or sample.duplicated(["record", "channel"]).any():
        return
    onset = _onsets(source.read(sample["row"].to_numpy()))
    if np.isfinite(onset).sum() < max(onset.size / 2, 4 * TAKE_OUTS):
        return
    record, channel = pd.factorize(sample["record"])[0], sample["channel"].to_numpy() - first
    offsets = np.full((record.max() + 1, end - first), np.nan)
    offsets[record, channel] = absolute_offset(sample)

    def misfits(run: tuple[int, int]) -> np.ndarray:
        is_inside = (channel >= run[0]) & (channel < run[1])
        offset = offsets[record, np.where(is_inside, sum(run) - 1 - channel, channel)]
        return _misfits(np.where(np.isnan(offset), offsets[record, channel], offset), onset)

    step = TAKE_OUTS * 2 ** max(int(np.ceil(np.log2((end - first) / TAKE_OUTS / MOST_JOINTS))), 0)
    runs = combinations([*range(0, end - first, step), end - first], 2)
    best = min(runs, key=lambda run: misfits(run).sum())
    is_in_best = (channel >= best[0]) & (channel < best[1])
    if BETTER * misfits(best)[is_in_best].sum() < misfits((0, 0))[is_in_best].sum():
        doubt(
            "stack",
            "Channels run against the geometry",
            f"{name}: the first arrivals come sooner with offset on channels {first + best[0]} to "
            f"{first + best[1] - 1}, and fit if those are in the reverse order. Was a cable plugged in at "
            "its other end? Give that run its own row in `geometry.shots`, with a `first_receiver` above its "
            "`last_receiver`.",
        )


def _onsets(data: np.ndarray) -> np.ndarray:
    """In samples, or NaN. Unlike the picker, this needs no geometry: it is where the power first jumps."""
    data = np.nan_to_num(data, posinf=0, neginf=0).astype(float)
    power = (data - np.median(data, axis=1, keepdims=True)) ** 2
    quiet = np.median(power, axis=1, keepdims=True) + DYNAMIC_RANGE * power.max(axis=1, keepdims=True)
    jumps = power > JUMP * quiet
    return np.where(jumps.any(axis=1), jumps.argmax(axis=1), np.nan)


def _misfits(offset: np.ndarray, onset: np.ndarray) -> np.ndarray:
    """The distances in samples from a curve that rises with offset, and a half for the rounding."""
    from scipy.optimize import nnls

    is_clear = np.isfinite(onset)
    terms = np.column_stack([np.sqrt(offset), offset])
    terms, onset = terms - terms[is_clear].mean(axis=0), onset - onset[is_clear].mean()
    return np.nan_to_num(np.abs(onset - terms @ nnls(terms[is_clear], onset[is_clear])[0]) + 0.5)
