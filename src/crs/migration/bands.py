"""Traces made ready for a diffraction stack, in time or in depth.

Each is filtered with a derivative, sampled finely enough to need no interpolation, and smoothed into a
bank of ever lower bands. An image point reads the band that the operator's slope does not alias.
"""

import numpy as np

from crs.compute.jit import Numeric, formula
from crs.compute.vector import WIDE_LANES, load_wide, maximum, minimum, sqrt, store

SAMPLES_PER_PERIOD = 32  # the nearest sample is then within 6 degrees of phase at the dominant frequency
FILTER_PADDING = 4  # periods of zeros, which keep the half derivative's tail from wrapping round
# In dominant periods. A step in time between traces of a fifth is half a period at the top of the band, so
# it aliases nothing. The bands serve ever larger steps, and the last one a step of nearly a period.
SAFE_STEP = 1 / 5
BAND_STEP = 1 / 8
BANDS = 8
BANK_MARGIN = WIDE_LANES  # zeros on each side of a band; more than the longest lag of the smoothing


class Derivative:
    """Filters with (-i omega / (2 pi))^order, which undoes the summation's phase, and resamples.

    The order is a half for a sum along a line, and one for a sum over a volume.
    """

    def __init__(self, samples: int, interval: float, dominant: float, order: float) -> None:
        from scipy.fft import next_fast_len

        period = 1 / (dominant * interval)  # in samples
        self.length = next_fast_len(samples + round(FILTER_PADDING * period), real=True)
        self.fine_length = next_fast_len(round(self.length * SAMPLES_PER_PERIOD / period), real=True)
        self.rate = float(self.fine_length / (self.length * interval))
        # In whole vectors.
        self.kept = WIDE_LANES * max(1, samples * self.fine_length // self.length // WIDE_LANES)
        frequency = np.fft.rfftfreq(self.length, interval)
        self.filter = ((-1j * frequency) ** order * self.fine_length / self.length).astype(np.complex64)

    def __call__(self, data: np.ndarray) -> np.ndarray:
        from scipy.fft import irfft, rfft

        spectrum = rfft(np.asarray(data, np.float32), self.length)[:, : self.fine_length // 2 + 1]
        padded = np.zeros((len(data), self.fine_length // 2 + 1), np.complex64)
        np.multiply(spectrum, self.filter[: padded.shape[1]], out=padded[:, : spectrum.shape[1]])
        return np.ascontiguousarray(irfft(padded, self.fine_length, overwrite_x=True)[:, : self.kept])


@formula
def smooth_into_bands(bank: np.ndarray) -> None:
    """Give band j the variance of a triangle filter that is j band steps long on each side.

    That is j^2 / 6 squared steps. A filter (1/4, 1/2, 1/4) adds lag^2 / 2 to the variance of the band before.
    """
    width = bank.shape[1]
    for band in range(1, BANDS):
        lag = int(SAMPLES_PER_PERIOD * BAND_STEP * np.sqrt((2 * band - 1) / 3) + 0.5)
        for at in range((band - 1) * width + BANK_MARGIN, band * width - BANK_MARGIN, WIDE_LANES):
            sides = load_wide(bank, at - lag) + load_wide(bank, at + lag)
            store(bank, at + width, 0.5 * load_wide(bank, at) + 0.25 * sides)


@formula
def band_for(step: Numeric) -> Numeric:
    """Return the band that so many band steps from trace to trace do not alias, plus a half to round."""
    return minimum(sqrt(maximum(step * step - (SAFE_STEP / BAND_STEP) ** 2, 0)), BANDS - 1) + 0.5
