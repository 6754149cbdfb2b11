"""The data's spectrum and dominant frequency, from which most defaults are derived."""

import numpy as np

PERIODS = 8  # in a window of the second estimate


def dominant_frequency(data: np.ndarray, interval: float) -> float:
    """The peak frequency in Hz of the Ricker wavelet whose amplitude spectrum is most like the data's.

    Whole traces give a first value, which ground roll or a few loud traces may pull aside. It sets the
    length of short windows that then have one vote each, however loud they are.
    """
    frequency = _best_ricker(*typical_spectrum(data, interval, data.shape[1]))
    for _ in range(2):
        window = int(np.clip(PERIODS / (frequency * interval), 16, None))
        frequency = _best_ricker(*typical_spectrum(data, interval, min(window, data.shape[1])))
    return float(f"{frequency:.4g}")


def typical_spectrum(data: np.ndarray, interval: float, window: int) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and the median over windows of `window` samples of the power as a share of the whole."""
    pieces = np.lib.stride_tricks.sliding_window_view(data, window, axis=1)[:, :: max(window // 2, 1)]
    pieces = pieces.astype(float)
    pieces -= pieces.mean(axis=2, keepdims=True)
    if window < data.shape[1]:
        pieces *= np.hanning(window + 2)[1:-1]
    energy = np.einsum("ijk,ijk->ij", pieces, pieces)
    # The quieter half of a trace holds little but noise, or nothing.
    loud = (energy >= np.median(energy, axis=1, keepdims=True)) & (energy > 1e-4 * _loud_level(energy))
    frequencies = np.fft.rfftfreq(2 * window, interval)
    if not loud.any():
        return frequencies, np.zeros(frequencies.size)
    power = np.abs(np.fft.rfft(pieces[loud], 2 * window)) ** 2
    return frequencies, np.median(power / power.sum(axis=1, keepdims=True), axis=0)


def _loud_level(energy: np.ndarray) -> np.ndarray:
    return np.quantile(energy, 0.9, axis=1, keepdims=True, method="higher")


def _best_ricker(frequencies: np.ndarray, power: np.ndarray) -> float:
    """White noise is a floor under the spectrum, and is taken off first."""
    floor = np.quantile(power, 0.3)
    amplitude = np.sqrt(np.maximum(power - 1.2 * floor, 0)) if power.max() > 2 * floor else np.sqrt(power)
    trials = np.geomspace(2 * frequencies[1], 0.7 * frequencies[-1], 1000)
    scores = []
    for trial in trials:
        ratio = (frequencies / trial) ** 2
        ricker = ratio * np.exp(-ratio)
        scores.append(ricker @ amplitude / np.sqrt(ricker @ ricker))
    return float(trials[np.argmax(scores)])
