"""The data's spectrum and dominant frequency, from which most defaults are derived."""

import numpy as np

PERIODS = 5  # that a window must hold
FIRST_WINDOW = 16.0  # samples: five periods at about 0.6 of the Nyquist frequency
GROWTH = 1.5  # from one window length to the next
AGREEMENT = 0.15  # the relative difference within which two lengths agree

LIVE = 1e-7  # of the energy of a trace's strongest window: anything less is muted or silent, and has no vote
STRONGEST_ONE_IN = 10  # of the live windows: mostly ground roll
QUIET_FROM = 0.65  # of the live windows, counted from the strongest: mostly noise

NOISE_QUANTILE = 0.3  # of the spectrum, which is taken for the level of white noise
FAINT = 3  # times that level: a spectrum with a lower peak is smoothed first
NOISE_REMOVED = 1.15  # times that level, so that most of its ripple goes too
FLAT = 1.25  # times that level: under a lower peak, removing the noise would leave next to nothing
HIGHEST = 0.7  # of the Nyquist frequency: the last Ricker wavelet that is tried
TRIALS = 500  # Ricker wavelets: about 1 % apart where they span two decades
SPECTRUM_SAMPLES = 512  # to which a short window is padded, so that its spectrum is drawn smoothly


def dominant_frequency(data: np.ndarray, interval: float) -> float:
    """The peak frequency in Hz of the Ricker wavelet whose amplitude spectrum is most like the data's.

    Each window of each trace has one vote, whatever its power. Windows are as short as can resolve the
    answer, so that ground roll falls into few of them: they grow until two lengths agree.
    """
    window = FIRST_WINDOW
    before = 0.0
    while True:
        samples = min(round(window), data.shape[1])
        frequencies, power = typical_spectrum(data, interval, samples)
        frequency = _best_ricker(frequencies, power)
        resolved = frequency * samples * interval >= PERIODS and not _faint(power)
        agrees = abs(before / frequency - 1) < AGREEMENT
        if samples == data.shape[1] or (resolved and agrees):
            return float(f"{frequency:.4g}")
        window *= GROWTH
        before = frequency


def typical_spectrum(data: np.ndarray, interval: float, window: int) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and the median over windows of `window` samples of the power as a share of the whole."""
    centred = data - data.mean(axis=1, keepdims=True, dtype=float) * (data != 0)
    step = max(window // 2, 1)
    pieces = np.lib.stride_tricks.sliding_window_view(centred, window, axis=1)[:, ::step].copy()
    if window < data.shape[1]:
        pieces *= np.hanning(window + 2)[1:-1]
    energy = np.einsum("ijk,ijk->ij", pieces, pieces)
    typical = _typical(energy)
    frequencies = np.fft.rfftfreq(2 * window, interval)
    if not typical.any():
        return frequencies, np.zeros(frequencies.size)
    power = np.abs(np.fft.rfft(pieces[typical], 2 * window)) ** 2
    return frequencies, np.median(power / power.sum(axis=1, keepdims=True), axis=0)


def _typical(energy: np.ndarray) -> np.ndarray:
    """Each trace's windows but the quiet third, mostly noise, and the top tenth, mostly ground roll."""
    live = (energy > LIVE * energy.max(axis=1, keepdims=True)).sum(axis=1, keepdims=True)
    rank = np.argsort(np.argsort(-energy, axis=1, kind="stable"), axis=1)
    return (rank >= live // STRONGEST_ONE_IN) & (rank < QUIET_FROM * live)


def _faint(power: np.ndarray) -> bool:
    """Whether little stands out from white noise."""
    return bool(power.max() < FAINT * np.quantile(power, NOISE_QUANTILE))


def _best_ricker(frequencies: np.ndarray, power: np.ndarray) -> float:
    """White noise is a floor under the spectrum, and is taken off first."""
    if _faint(power):
        half = power.size // 64  # a running mean over about 3 % of the band
        width = 2 * half + 1
        power = np.convolve(np.pad(power, half, "reflect"), np.ones(width) / width, "valid")
    floor = np.quantile(power, NOISE_QUANTILE)
    if power.max() > FLAT * floor:
        power = np.maximum(power - NOISE_REMOVED * floor, 0)
    amplitude = np.sqrt(power)
    lowest = 2 * frequencies[1]  # one period in the window
    trials = np.geomspace(lowest, HIGHEST * frequencies[-1], TRIALS)
    scores = []
    for trial in trials:
        ratio = (frequencies / trial) ** 2
        ricker = ratio * np.exp(-ratio)
        scores.append(ricker @ amplitude / np.sqrt(ricker @ ricker))
    return float(trials[np.argmax(scores)])


def mean_spectrum(data: np.ndarray, interval: float) -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies, and the mean spectrum of some traces in decibels under its peak."""
    tapered = (data - data.mean(axis=1, keepdims=True)).astype(float) * np.hanning(data.shape[1])
    length = max(data.shape[1], SPECTRUM_SAMPLES)
    power = np.abs(np.fft.rfft(tapered, length)) ** 2
    mean = np.mean(power / (power.sum(axis=1, keepdims=True) + 1e-300), axis=0) + 1e-300
    return np.fft.rfftfreq(length, interval), 10 * np.log10(mean / mean.max())
