"""What each shot and each receiver does to all its traces (Taner and Koehler, 1981).

A trace's log spectrum is split into terms for its record, its receiver and its class of offsets. Each term
rests on many traces, so a trace's own noise and geology hardly enter the filter that it gets.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.preprocess.filters import autocorrelations

OFFSET_CLASSES = 16
SWEEPS = 8  # of Gauss and Seidel's iteration; what is left then is too slow along the line to be coupling
OUTLIER = 2.0  # of log power: a residual counts only so far, so that a burst cannot sway its stations
FLOOR = 1e-8  # of a trace's power, under which its spectrum is taken to be level


class Terms(NamedTuple):
    """Log power, with a column for each frequency. Records and receivers have a mean of zero."""

    common: np.ndarray
    by_record: np.ndarray
    by_station: np.ndarray

    def of(self, traces: pd.DataFrame) -> np.ndarray:
        """(trace, frequency): the terms of each trace's record and receiver."""
        return self.by_record[traces["record"].to_numpy()] + self.by_station[traces["receiver"].to_numpy()]

    def gain(self, traces: pd.DataFrame) -> np.ndarray:
        """The factor that undoes each trace's terms, over the line's strongest frequencies."""
        power = np.exp(self.common - self.common.max())
        return np.exp(-self.of(traces) @ power / power.sum() / 2).astype(np.float32)


def log_spectra(data: np.ndarray, window: np.ndarray, lags: int) -> np.ndarray:
    """(trace, lags + 1): the log power for each sample in `window`, from zero to the Nyquist frequency.

    It is as smooth as so many lags of the autocorrelation make it. A trace with nothing in it gets NaN.
    """
    correlation = autocorrelations(data, window, lags + 1)
    energy = correlation[:, :1].copy()
    correlation *= _parzen(lags)
    power = np.fft.hfft(correlation, 2 * lags)[:, : lags + 1] + FLOOR * energy
    with np.errstate(all="ignore"):
        return np.where(energy > 0, np.log(power / np.sum(window**2, axis=1, keepdims=True)), np.nan).astype(
            np.float32
        )


def decompose(traces: pd.DataFrame, values: np.ndarray) -> Terms:
    """Split `values` (trace, frequency), of which rows of NaN are left out."""
    live = np.isfinite(values).all(axis=1)
    offset = traces["half_offset"].abs().rank(pct=True, method="dense").to_numpy()
    groups = [
        np.ceil(offset * OFFSET_CLASSES).astype(int),
        *(traces[key].to_numpy() for key in ("record", "receiver")),
    ]
    terms = [np.zeros((group.max() + 1, values.shape[1]), np.float32) for group in groups]
    common = values[live].mean(axis=0) if live.any() else np.zeros(values.shape[1])
    residual = values[live] - common
    for sweep in range(SWEEPS):
        for term, group in zip(terms, groups, strict=True):
            counted = residual.clip(-OUTLIER, OUTLIER) if sweep else residual
            change = pd.DataFrame(counted).groupby(group[live]).mean().reindex(range(len(term)), fill_value=0)
            term += change.to_numpy()
            residual -= change.to_numpy()[group[live]]
    return Terms(common, terms[1], terms[2])


def _parzen(lags: int) -> np.ndarray:
    """A taper whose spectrum is nowhere negative, and leaks little."""
    lag = np.arange(lags + 1) / lags
    return np.where(lag < 0.5, 1 - 6 * lag**2 * (1 - lag), 2 * (1 - lag) ** 3)
