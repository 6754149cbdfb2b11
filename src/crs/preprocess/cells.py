"""Traces cut into cells of time and frequency, in which noise that stands out can be attenuated.

A cell that holds n times the expected power is scaled by about 1 / n, as Wiener's filter would. Quiet cells
stay as they are, so a trace keeps every frequency that the noise has spared.
"""

from typing import NamedTuple

import numpy as np

WINDOW_PERIODS = 5  # which tells the dominant frequency from half of it


class Cells(NamedTuple):
    """Traces as the spectra of windows that overlap by half."""

    spectra: np.ndarray  # (trace, window, frequency)
    samples: int  # of each trace

    @classmethod
    def of(cls, data: np.ndarray, interval: float, period: float) -> "Cells":
        hop = int(np.clip(round(WINDOW_PERIODS * period / interval / 2), 4, max(data.shape[1] // 2, 4)))
        return cls(np.fft.rfft(_windows(data, hop) * _taper(hop)), data.shape[1])

    @property
    def hop(self) -> int:
        return self.spectra.shape[2] - 1

    def middles(self, time: np.ndarray) -> np.ndarray:
        """The time of each window."""
        return time[0] + (time[1] - time[0]) * self.hop * np.arange(self.spectra.shape[1])

    def shares(self, live: np.ndarray) -> np.ndarray:
        """(trace, window): the mean of `live` (trace, sample), as the taper weights the samples' power."""
        return _windows(live.astype(np.float32), self.hop) @ _taper(self.hop) ** 2 / self.hop

    def power(self) -> np.ndarray:
        """Each cell's power, smoothed over three frequencies. The largest is 1, whatever the unit."""
        size = np.abs(self.spectra)
        power = np.pad((size / (size.max() + np.float32(1e-37))) ** 2, ((0, 0), (0, 0), (1, 1)), "reflect")
        return (power[..., :-2] + 2 * power[..., 1:-1] + power[..., 2:]) / 4 + np.float32(1e-30)

    def scaled(self, gain: np.ndarray) -> np.ndarray:
        """The traces, with each cell times its gain."""
        windows = np.fft.irfft(self.spectra * gain.astype(np.float32)) * _taper(self.hop)
        joined = windows[:, :-1, self.hop :] + windows[:, 1:, : self.hop]
        return joined.reshape(len(windows), -1)[:, : self.samples]


def _windows(data: np.ndarray, hop: int) -> np.ndarray:
    padded = np.pad(data, ((0, 0), (hop, hop + -data.shape[1] % hop)))
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * hop, axis=1)[:, ::hop]


def _taper(hop: int) -> np.ndarray:
    """A sine, whose squares add up to one where windows overlap."""
    return np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)).astype(np.float32)
