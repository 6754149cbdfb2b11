"""Time-variant spectral balancing: each window of each trace gets the same broad spectrum.

Noise that is strong in some band at some time and offset, as ground roll is, loses that excess. The rest of
the band keeps its reflections. So no front, band or gain has to be chosen, but amplitudes are not preserved.
"""

import numpy as np

from crs.preprocess.cells import Cells

# The standard deviation of the output's amplitude spectrum. It is over half its peak for about two octaves,
# as an impulsive source's is, and its wavelet does not ring.
OCTAVES = 0.8
NEIGHBOURS = np.array([0.25, 0.5, 0.25], np.float32)  # the weights of the cells whose power is averaged
# Of a window's largest power. A frequency that is weaker holds only the taper's leakage, and is not raised.
LEAKAGE = 1e-5


def balanced(data: np.ndarray, live: np.ndarray, interval: float, frequency: float) -> np.ndarray:
    """Balance each trace by itself. The result has an RMS of about one.

    Args:
        data: (trace, sample), with its mutes applied.
        live: (trace, sample): the mutes' weights, from 0 to 1.
        interval: Of the samples, in seconds.
        frequency: In Hz, at which the output's spectrum peaks.
    """
    from scipy.ndimage import convolve1d

    level = np.sqrt(np.mean(data.astype(float) ** 2, axis=1, keepdims=True))
    cells = Cells.of((data / (level + 1e-300)).astype(np.float32), interval, 1 / frequency)
    power = np.abs(cells.spectra) ** 2
    # A window that is partly muted has less power than its live samples.
    share = cells.shares(live**2)[..., None]
    power = convolve1d(power, NEIGHBOURS, axis=2, mode="mirror")
    power, share = (convolve1d(each, NEIGHBOURS, axis=1, mode="constant") for each in (power, share))
    power = (power + LEAKAGE * power.max(axis=2, keepdims=True)) / (share + 1e-6) + 1e-20
    frequencies = np.fft.rfftfreq(2 * cells.hop, interval)
    shape = np.r_[0, np.exp(-0.5 * (np.log2(frequencies[1:] / frequency) / OCTAVES) ** 2)]
    return cells.scaled(shape * np.sqrt(cells.hop / np.mean(shape**2) / power))
