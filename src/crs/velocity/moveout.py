"""Residual moveout of the picked reflectors in common-image gathers."""

from typing import NamedTuple

import numpy as np

from crs.velocity.misfit import PAIRS

FINER = 6  # gathers are resampled by this much, and then need no interpolation across a sample
WINDOW = np.linspace(-0.6, 0.6, 9)  # in wavelengths of the image
SCAN = np.linspace(-1.25, 1.25, 21)  # moveout at the far offset, likewise
PHASE_ERROR = 0.02  # radians: what is left of a clean event's phase error


class Moveout(NamedTuple):
    """Of each event in one gather: arrays (event, group), and then (event)."""

    offset: np.ndarray
    shift: np.ndarray  # m, positive where the event lies deeper
    weight: np.ndarray  # 1 / m^2
    far_shift: np.ndarray  # at the far offset, from zero offset, of the best parabola
    signal_to_noise: np.ndarray  # energy, of the flattened stack
    semblance: np.ndarray  # of the gather as it is


def measure(
    gather: np.ndarray, offsets: np.ndarray, sample: np.ndarray, wavelength: np.ndarray, fold: np.ndarray
) -> Moveout:
    """Scan for the best parabola, and then let each offset depart from it by its phase.

    `gather` is (offset, depth). `sample` is each event's depth at zero offset, and `wavelength` its length,
    both in samples, as are the shifts returned. `fold` (event, offset) weighs the traces, and is zero
    where an event is muted.
    """
    analytic = _analytic(gather)
    far = np.max(offsets * (fold > 0), axis=1, keepdims=True)
    square, fold = (offsets / far) ** 2, fold / fold.sum(axis=1, keepdims=True)
    taper = np.cos(np.pi * WINDOW / 1.5)

    def windows(shift: np.ndarray) -> np.ndarray:
        """(..., event, offset, window)"""
        at = FINER * ((sample[:, None] + shift)[..., None] + wavelength[:, None, None] * WINDOW)
        at = np.clip(at, 0, analytic.shape[1] - 2)
        whole, rows = at.astype(int), np.arange(len(offsets))[:, None]
        low = analytic[rows, whole]
        return taper * (low + (at - whole) * (analytic[rows, whole + 1] - low))

    trials = SCAN[:, None] * wavelength
    at = FINER * (sample[:, None] + trials[:, :, None] * square)[..., None]
    at = np.clip(at + FINER * wavelength[:, None, None] * WINDOW[2:7:2], 0, analytic.shape[1] - 1)
    stacks = np.einsum("eo,teow->tew", fold, analytic[np.arange(len(offsets))[:, None], at.astype(int)])
    # Of two equal maxima a cycle apart, the flatter one is the likelier.
    power = np.sum(np.abs(stacks) ** 2, axis=2) * (1 - 0.2 * SCAN[:, None] ** 2)
    far_shift = trials[power.argmax(axis=0), np.arange(len(sample))]
    for _ in range(3):
        parabola = far_shift[:, None] * square
        delay, share, semblance = _delays(windows(parabola), fold, wavelength)
        centred = square - np.sum(share * square, axis=1, keepdims=True) / share.sum(axis=1, keepdims=True)
        change = np.sum(share * centred * delay, axis=1) / (np.sum(share * centred**2, axis=1) + 1e-12)
        far_shift = far_shift + np.clip(change, -wavelength / 8, wavelength / 8)
    count = 1 / np.sum(fold**2, axis=1)
    signal_to_noise = np.maximum(semblance * count - 1, 1e-6) / (1.001 - semblance)
    variance = (1 / (2 * signal_to_noise) + PHASE_ERROR**2) * (wavelength / (2 * np.pi)) ** 2
    weight = share / share.sum(axis=1, keepdims=True) / variance[:, None]
    as_it_is = _delays(windows(0 * square), fold, wavelength)[2]
    return Moveout(
        *_grouped(offsets, parabola + delay, weight, fold > 0), far_shift, signal_to_noise, as_it_is
    )


def _analytic(gather: np.ndarray) -> np.ndarray:
    from scipy.fft import ifft, next_fast_len, rfft

    length = next_fast_len(gather.shape[1] + 16)
    return ifft(rfft(gather, length), FINER * length)[:, : FINER * gather.shape[1]]


def _delays(windows: np.ndarray, fold: np.ndarray, wavelength: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each trace's delay against the stack, its share of the information, and the semblance."""
    from scipy.ndimage import uniform_filter1d

    pilot = np.einsum("eo,eow->ew", fold, windows)
    energy = np.sum(np.abs(pilot) ** 2, axis=1) + 1e-60
    match = np.einsum("eow,ew->eo", windows, pilot.conj()) / energy[:, None]
    turn = np.angle(np.sum(pilot[:, 1:] * pilot[:, :-1].conj(), axis=1)) / (WINDOW[1] - WINDOW[0])
    wavenumber = np.clip(turn, np.pi, 4 * np.pi) / wavelength
    amplitude = uniform_filter1d(fold * match.real, 5, axis=1) / (uniform_filter1d(fold, 5, axis=1) + 1e-9)
    delay = -match.imag / (wavenumber[:, None] * np.maximum(amplitude, 0.3))
    semblance = energy / (np.einsum("eo,eow->e", fold, np.abs(windows) ** 2) + 2e-60)
    return delay, fold * np.clip(amplitude, 0.01, 1.5) ** 2, np.minimum(semblance, 1)


def _grouped(
    offsets: np.ndarray, shift: np.ndarray, weight: np.ndarray, live: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Means over even groups of each event's live offsets. An empty group gets no weight."""
    group = PAIRS * (np.cumsum(live, axis=1) - 1) // live.sum(axis=1, keepdims=True)
    member = weight[:, :, None] * (group[:, :, None] == np.arange(PAIRS))
    total = member.sum(axis=1)
    share = member / np.where(total > 0, total, 1)[:, None]
    offset = np.sqrt(np.einsum("eog,o->eg", share, offsets**2))
    return np.maximum.accumulate(offset, axis=1), np.einsum("eog,eo->eg", share, shift), total
