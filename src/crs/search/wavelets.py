"""Kernels on one event's stacked wavelet. Periods and lags are in samples."""

import numpy as np

from crs.compute.interpolation import smoothstep
from crs.compute.jit import inner, kernel
from crs.core.wavelets import OWNED_CORE, OWNED_REACH
from crs.search.semblance import WAVELET

MIDDLE = (WAVELET - 1) / 2
END_TAPER = 5  # samples, half a period: a wavelet that is cut off would ring in its Hilbert transform
SMOOTHING = 4  # samples on each side: a triangle that evens out the envelope's ripple of half a period


@kernel
def envelope_peak(wavelet: np.ndarray) -> float:
    """The lag from the middle to the nearest maximum of the slightly smoothed envelope."""
    power = np.zeros(WAVELET)
    for k in range(WAVELET):
        quadrature = 0.0  # the discrete Hilbert transform, whose even lags are zero
        for j in range(1 - k % 2, WAVELET, 2):
            taper = min(1.0, (min(j, WAVELET - 1 - j) + 1) / END_TAPER)
            quadrature += wavelet[j] * taper * 2 / (np.pi * (k - j))
        for j in range(max(k - SMOOTHING + 1, 0), min(k + SMOOTHING, WAVELET)):
            power[j] += (SMOOTHING - abs(j - k)) * (wavelet[k] ** 2 + quadrature**2)
    k = WAVELET // 2
    step = 1 if power[k + 1] > power[k - 1] else -1
    while END_TAPER + 1 < k < WAVELET - END_TAPER - 2 and power[k + step] > power[k]:
        k += step
    # The top of the parabola through the three samples around it.
    bend = power[k - 1] - 2 * power[k] + power[k + 1]
    fraction = 0.5 * (power[k - 1] - power[k + 1]) / bend if bend < 0 else 0.0
    return k + min(max(fraction, -0.5), 0.5) - MIDDLE


@inner
def delay_template(wavelet: np.ndarray, template: np.ndarray) -> None:
    """Fill `template` so that `project` measures a trace's small delay, whatever its amplitude error.

    A delayed wavelet is the wavelet less its slope times the delay. The template is therefore the tapered
    slope, without its part along the wavelet itself, and scaled to answer 1 to a delay of one sample.
    """
    along_wavelet = energy = response = 0.0
    for k in range(WAVELET // 4, 3 * WAVELET // 4):
        taper = 1 - ((k - MIDDLE) / (WAVELET / 4 + 0.5)) ** 4
        slope = (8 * (wavelet[k + 1] - wavelet[k - 1]) - (wavelet[k + 2] - wavelet[k - 2])) / 12
        template[k] = taper * slope
        along_wavelet += taper * slope * wavelet[k]
        energy += wavelet[k] ** 2
        response += taper * slope**2
    for k in range(WAVELET // 4, 3 * WAVELET // 4):
        template[k] = -(template[k] - wavelet[k] * along_wavelet / (energy + 1e-20)) / (response + 1e-20)


@inner
def isolate(wavelet: np.ndarray, period: float, out: np.ndarray) -> None:
    """Fill `out`, for `spread`, with one zero and then the part of the wavelet that the event owns.

    Stacking and spreading both interpolate linearly, which on average adds a sixth of the second
    difference. That is taken off here.
    """
    out[0] = out[1] = out[WAVELET] = 0
    for k in range(1, WAVELET - 1):
        inside = (OWNED_REACH - abs(k - MIDDLE) / period) / (OWNED_REACH - OWNED_CORE)
        share = smoothstep(min(max(inside, 0.0), 1.0))
        out[k + 1] = share * (wavelet[k] - (wavelet[k - 1] - 2 * wavelet[k] + wavelet[k + 1]) / 6)
