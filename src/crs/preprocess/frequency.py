"""The data's spectrum and dominant frequency, from which most defaults are derived."""

import numpy as np

PERIODS = 5  # that a window must hold


def dominant_frequency(data: np.ndarray, interval: float) -> float:
    """The peak frequency in Hz of the Ricker wavelet whose amplitude spectrum is most like the data's.

    Each window of each trace has one vote, however loud it is. Windows are as short as can resolve the
    answer, so that ground roll falls into few of them: they grow until two lengths agree.
    """
    window, before = 16.0, 0.0
    while True:
        samples = min(round(window), data.shape[1])
        frequencies, power = typical_spectrum(data, interval, samples)
        frequency = _best_ricker(frequencies, power)
        resolved = frequency * samples * interval >= PERIODS and not _faint(power)
        if samples == data.shape[1] or (resolved and abs(before / frequency - 1) < 0.15):
            return float(f"{frequency:.4g}")
        window, before = 1.5 * window, frequency


def typical_spectrum(data: np.ndarray, interval: float, window: int) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and the median over windows of `window` samples of the power as a share of the whole."""
    centred = data - data.mean(axis=1, keepdims=True, dtype=float) * (data != 0)
    pieces = np.lib.stride_tricks.sliding_window_view(centred, window, axis=1)[
        :, :: max(window // 2, 1)
    ].copy()
    if window < data.shape[1]:
        pieces *= np.hanning(window + 2)[1:-1]
    energy = np.einsum("ijk,ijk->ij", pieces, pieces)
    loud = _typical(energy)
    frequencies = np.fft.rfftfreq(2 * window, interval)
    if not loud.any():
        return frequencies, np.zeros(frequencies.size)
    power = np.abs(np.fft.rfft(pieces[loud], 2 * window)) ** 2
    return frequencies, np.median(power / power.sum(axis=1, keepdims=True), axis=0)


def _typical(energy: np.ndarray) -> np.ndarray:
    """Each trace's windows but the quiet third, mostly noise, and the loud tenth, mostly ground roll."""
    audible = (energy > 1e-7 * energy.max(axis=1, keepdims=True)).sum(axis=1, keepdims=True)
    rank = np.argsort(np.argsort(-energy, axis=1, kind="stable"), axis=1)
    return (rank >= audible // 10) & (rank < 0.65 * audible)


def _faint(power: np.ndarray) -> bool:
    """Whether little stands out from white noise."""
    return bool(power.max() < 3 * np.quantile(power, 0.3))


def _best_ricker(frequencies: np.ndarray, power: np.ndarray) -> float:
    """White noise is a floor under the spectrum, and is taken off first."""
    width = 1 + 2 * (power.size // 64)
    power = (
        np.convolve(np.pad(power, width // 2, "reflect"), np.ones(width) / width, "valid")
        if _faint(power)
        else power
    )
    floor = np.quantile(power, 0.3)
    amplitude = np.sqrt(np.maximum(power - 1.15 * floor, 0) if power.max() > 1.25 * floor else power)
    trials = np.geomspace(2 * frequencies[1], 0.7 * frequencies[-1], 500)
    scores = []
    for trial in trials:
        ratio = (frequencies / trial) ** 2
        ricker = ratio * np.exp(-ratio)
        scores.append(ricker @ amplitude / np.sqrt(ricker @ ricker))
    return float(trials[np.argmax(scores)])
