"""Bursts and noisy traces: amplitudes far above those of the neighbouring traces of a shot."""

import numpy as np

from crs.preprocess.cells import Cells

NEIGHBOURHOOD = 9  # traces whose median is the norm for a burst, so that four in a row may be noisy
BURST = 4.0  # times that norm: reflections' power varies less from trace to trace


def without_bursts(gather: np.ndarray, interval: float, period: float) -> np.ndarray:
    """Attenuate the bursts of one shot, whose traces are in order along the spread."""
    live = np.flatnonzero(gather.any(axis=1))
    if live.size < NEIGHBOURHOOD:
        return gather
    cells = Cells.of(gather[live], interval, period)
    power = cells.power()
    padded = np.pad(power, ((NEIGHBOURHOOD // 2,) * 2, (0, 0), (0, 0)), "reflect")
    around = np.lib.stride_tricks.sliding_window_view(padded, NEIGHBOURHOOD, axis=0)
    norm = np.partition(around, NEIGHBOURHOOD // 2, axis=-1)[..., NEIGHBOURHOOD // 2]
    # A trace that is stronger in most cells is well coupled or near the shot, so its neighbours are no norm.
    # Only the strongest cells can show that, since noise drowns the weak ones first.
    strong = norm >= np.quantile(norm, 0.9, axis=(1, 2), keepdims=True)
    coupling = np.exp(np.sum(np.log(power / norm) * strong, axis=(1, 2)) / strong.sum(axis=(1, 2)))
    cleaned = gather.copy()
    cleaned[live] = cells.scaled(np.minimum(BURST * np.maximum(coupling, 1)[:, None, None] * norm / power, 1))
    return cleaned
