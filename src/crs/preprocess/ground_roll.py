"""Ground roll and its echoes, which are told from reflections by their spectrum and not by their slope.

In each short window, a dispersive wave is strong in a narrow band. So aliasing, gaps in the spread and
topography do not matter, and the near offsets keep the rest of their band.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from crs.preprocess.cells import WINDOW_PERIODS, Cells
from crs.preprocess.gain import ramp

EXCESS = 2.0  # times what the reflections' spectrum allows: a smoothed spectrum seldom exceeds it by chance
# In dominant frequencies: the band that tells the reflections' level, being above most ground roll.
CLEAN_BAND = (1.0, 1.8)
FEWEST_WINDOWS = 20  # for a median spectrum that is good to a quarter


class Zones(NamedTuple):
    """By trace, in the record's own time."""

    begin: np.ndarray  # of the reflections: the end of the top mute
    front: np.ndarray  # of the fastest ground roll


def reflections_spectrum(
    shots: Iterable[tuple[np.ndarray, Zones]], time: np.ndarray, period: float
) -> np.ndarray | None:
    """The typical power of the cells between the top mute and the ground roll, if there is room for any."""
    interval = time[1] - time[0]
    spectra = []
    for data, zones in shots:
        cells = Cells.of(data, interval, period)
        middle = cells.middles(time)
        margin = WINDOW_PERIODS * period / 4  # the taper leaves little of a window beyond that
        between = (middle > zones.begin[:, None] + margin) & (middle < zones.front[:, None] - margin)
        power = cells.power()[between & data.any(axis=1, keepdims=True)]
        spectra.append(power / power[:, _clean_band(cells, interval, period)].mean(axis=1, keepdims=True))
    joined = np.concatenate(spectra)
    return np.median(joined, axis=0) if len(joined) >= FEWEST_WINDOWS else None


def without_ground_roll(
    data: np.ndarray, spectrum: np.ndarray, front: np.ndarray, time: np.ndarray, period: float
) -> np.ndarray:
    """The traces less the frequencies that outweigh the reflections' `spectrum`, behind each `front`."""
    interval = time[1] - time[0]
    cells = Cells.of(data, interval, period)
    ratio = cells.power() / spectrum
    level = np.median(ratio[..., _clean_band(cells, interval, period)], axis=2, keepdims=True)
    behind = ramp(time - front[:, None] + period, period)
    return data + behind * (cells.scaled(np.minimum(EXCESS * level / ratio, 1)) - data)


def _clean_band(cells: Cells, interval: float, period: float) -> slice:
    first, last = np.minimum(np.array(CLEAN_BAND) / period * 2 * cells.hop * interval, cells.hop)
    return slice(round(first), round(last) + 1)
