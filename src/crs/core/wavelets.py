"""Small operations on wavelets. Periods and lags are in samples."""

import numpy as np

from crs.compute.interpolation import smoothstep

# An event owns its trace fully up to the first of these lags, in periods, and not at all beyond the second.
# A Ricker wavelet is down to 4% of its peak at the first, and to nothing at the second.
OWNED_CORE, OWNED_REACH = 0.75, 1.25
TRACES_AT_ONCE = 512
SPECTRAL_FLOOR = 0.005  # of a spectrum's peak, for its minimum phase; about as much then comes too early


def ownership(lag: np.ndarray) -> np.ndarray:
    """The share, from 0 to 1, of a sample that belongs to an event `lag` periods away."""
    return smoothstep(np.clip((OWNED_REACH - np.abs(lag)) / (OWNED_REACH - OWNED_CORE), 0, 1))


def analytic(traces: np.ndarray) -> np.ndarray:
    """The complex traces along the last axis, whose size is the envelope. Their ends do not wrap round."""
    samples = traces.shape[-1]
    return np.fft.ifft(2 * np.fft.rfft(traces.astype(float), 2 * samples), 2 * samples)[..., :samples]


def envelope_power(traces: np.ndarray) -> np.ndarray:
    """Square the envelope a few traces at a time, since complex traces take eight times the memory."""
    rows = traces.reshape(-1, traces.shape[-1])
    power = np.empty(rows.shape)
    for first in range(0, len(rows), TRACES_AT_ONCE):
        power[first : first + TRACES_AT_ONCE] = np.abs(analytic(rows[first : first + TRACES_AT_ONCE])) ** 2
    return power.reshape(traces.shape)


def minimum_phase(amplitude: np.ndarray) -> np.ndarray:
    """The filter that makes a zero-phase wavelet with this spectrum, as `rfft` gives it, begin at its time.

    The spectrum's zeros would put off the wavelet for ever, so its floor is raised.
    """
    raised = amplitude + SPECTRAL_FLOOR * amplitude.max()
    cepstrum = np.fft.irfft(np.log(raised))
    cepstrum[1 : amplitude.size - 1] *= 2
    cepstrum[amplitude.size :] = 0
    return np.exp(1j * np.fft.rfft(cepstrum).imag)


def earliest_event(period: float) -> float:
    """The least zero-offset time of an operator, whose curvatures have no finite value at time zero."""
    return period / 4
