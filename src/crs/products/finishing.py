"""The usual finish of a time section: f-x prediction, a time-variant filter and gains."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from crs.config.deliver import DeliverConfig
from crs.core.messages import CrsError
from crs.preprocess import filters, gain

# A window is short enough for its events to be straight, and holds several times the filter's length.
WINDOW_TRACES, WINDOW_PERIODS = 24, 8
FILTER_TRACES = 4  # which predict as many dips
WHITE_NOISE = 0.01


def finished(section: np.ndarray, time: np.ndarray, frequency: float, config: DeliverConfig) -> np.ndarray:
    """Return a finished copy of (bin, time) samples. `frequency` is the dominant one. Zeros stay zero."""
    live, interval = section != 0, float(time[1] - time[0])
    if config.fx:
        section = fx_predicted(section, round(WINDOW_PERIODS / frequency / interval))
    if config.time_variant_filter:
        section = time_variant(section, time, config.time_variant_filter)
    if config.gain:
        section = section * gain.divergence(time, config.gain)
    section = section * live
    if config.agc:
        section = gain.agc(section, live, max(round(config.agc / interval), 2))
    return section.astype(np.float32)


def time_variant(section: np.ndarray, time: np.ndarray, bands: list[tuple]) -> np.ndarray:
    """Blend band-passes linearly between their times."""
    interval, result = float(time[1] - time[0]), np.zeros(section.shape, np.float32)
    centres = [centre for centre, _ in bands]
    if len(bands) > 1 and centres[1] > 50 * time[-1]:
        raise CrsError(f"`deliver.time_variant_filter` has a time of {centres[1]:g}. Give seconds.")
    for own, (_, corners) in zip(np.eye(len(bands)), bands, strict=True):
        if corners[1] >= 0.5 / interval:
            raise CrsError(
                f"`deliver.time_variant_filter` passes from {corners[1]:g} Hz, but the sections end at "
                f"{0.5 / interval:g} Hz. Give lower corners."
            )
        result += np.interp(time, centres, own) * filters.bandpass(section, interval, corners)
    return result


def fx_predicted(section: np.ndarray, window: int) -> np.ndarray:
    """Keep what neighbouring traces predict at each frequency (Canales, 1984), in overlapping windows."""
    bins, samples = section.shape
    width, window = min(WINDOW_TRACES, bins), int(np.clip(window, 4, samples))
    if width <= 2 * FILTER_TRACES:
        return section
    taper = np.outer(*(np.hanning(size + 2)[1:-1] for size in (width, window)))
    result, weight = np.zeros((2, bins, samples))
    for first in _starts(bins, width):
        for top in _starts(samples, window):
            here = np.s_[first : first + width, top : top + window]
            spectra = np.fft.rfft(section[here].astype(float), 2 * window).T
            result[here] += taper * np.fft.irfft(_predicted(spectra).T)[:, :window]
            weight[here] += taper
    return (result / weight).astype(np.float32)


def _starts(size: int, window: int) -> np.ndarray:
    return np.linspace(0, size - window, 1 + -(-2 * (size - window) // window)).round().astype(int)


def _predicted(spectra: np.ndarray) -> np.ndarray:
    """(frequency, trace): the mean of the predictions from the left and the right, which share a filter."""
    both_ways = np.stack([spectra, spectra[:, ::-1].conj()], axis=1)
    runs = sliding_window_view(both_ways, FILTER_TRACES + 1, axis=2).reshape(
        len(spectra), -1, FILTER_TRACES + 1
    )
    known, wanted = runs[..., :-1], runs[..., -1:]
    normal = known.conj().mT @ known
    damping = WHITE_NOISE * np.trace(normal, axis1=1, axis2=2).real / FILTER_TRACES + 1e-300
    normal += damping[:, None, None] * np.eye(FILTER_TRACES)
    predictions = known @ np.linalg.solve(normal, known.conj().mT @ wanted)
    forward, backward = np.moveaxis(predictions.reshape(len(spectra), 2, -1), 1, 0)
    total, count = np.zeros_like(spectra), np.zeros(spectra.shape[1])
    for traces, values in (
        (np.s_[FILTER_TRACES:], forward),
        (np.s_[:-FILTER_TRACES], backward[:, ::-1].conj()),
    ):
        total[:, traces] += values
        count[traces] += 1
    return total / count
