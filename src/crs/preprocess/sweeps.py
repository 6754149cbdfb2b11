"""Whether records are of a vibrator and were never correlated."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.core.messages import rounded
from crs.core.survey import absolute_offset
from crs.preprocess.flow import Source

TRACES = 24  # of the shortest offsets, where surface waves have not yet dispersed
WINDOWS = 16  # to a record
BAND = 0.02  # of the strongest frequency's power, down to which a frequency counts
SHORTEST = 0.25  # of the record, for a sweep
STEADY = 0.97  # the least correlation of a frequency's rank with that of its time
FEWEST_FREQUENCIES = 5


class SeenSweep(NamedTuple):
    """Rough values, which a message can give but a correlation cannot use."""

    first: float  # Hz
    last: float
    length: float  # s

    def warning(self) -> str:
        return (
            f"The records hold a sweep from about {self.first:g} to {self.last:g} Hz over {self.length:g} "
            "s, so they seem to be uncorrelated. Set `preprocess.correlate`, with the sweep's `length`, and "
            "its `pilot_channel` or its exact `frequencies`."
        )


def uncorrelated_sweep(source: Source, traces: pd.DataFrame) -> SeenSweep | None:
    """Beside an impulsive source all frequencies come at once. Those of a sweep come one after another."""
    from numpy.lib.stride_tricks import sliding_window_view

    length = source.samples // WINDOWS
    if length < 4 * FEWEST_FREQUENCIES:
        return None
    nearest = traces["row"].to_numpy()[np.argsort(absolute_offset(traces), kind="stable")[:TRACES]]
    data = np.nan_to_num(source.read(nearest), posinf=0, neginf=0).astype(float)
    data -= np.median(data, axis=1, keepdims=True)
    data /= np.linalg.norm(data, axis=1, keepdims=True) + 1e-300
    step = length // 4
    windows = sliding_window_view(np.pad(data, ((0, 0), (length // 2, 0))), length, axis=1)[:, ::step]
    power = np.mean(np.abs(np.fft.rfft(windows * np.hanning(length))) ** 2, axis=0)
    band = np.flatnonzero(power.max(axis=0) > BAND * power.max())
    time = power.argmax(axis=0)[band] * step * source.interval
    if band.size < FEWEST_FREQUENCIES or np.ptp(time) < SHORTEST * source.samples * source.interval:
        return None
    slope = np.corrcoef(np.arange(band.size), pd.Series(time).rank())[0, 1]
    if abs(slope) < STEADY:
        return None
    low, high = (rounded(each, 2) for each in np.fft.rfftfreq(length, source.interval)[band[[0, -1]]])
    return SeenSweep(*((low, high) if slope > 0 else (high, low)), rounded(np.ptp(time), 2))
