"""The line's typical curve of first breaks against offset, and what a processor reads from it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

# Arrivals between so many periods have passed the weathering, which is thin against a wavelength, but have
# not yet dived far below it.
REFRACTED = (2.0, 6.0)
FARTHEST = 12.0  # periods: later arrivals have faded, and add nothing on the weathering
KNEE = 1.4  # times the refractor's slope: the curve is steeper than that while it is in the weathering
CLASS_GROWTH = 1.15  # of offset from class to class, beyond the nearest receivers
RARE = 1 / 5  # of a class's traces: fewer picks may all be outliers
FEWEST_STEPS = 20  # of offset in a spread: small seismographs have 24 channels


class Curve(NamedTuple):
    """In metres and seconds."""

    offset: np.ndarray  # of each class
    time: np.ndarray
    refractor: float  # its velocity
    deepest: float  # the velocity at `farthest`
    knee: float  # the offset from which the typical arrival is refracted
    farthest: float  # offset that is used

    @property
    def intercept(self) -> float:
        """Of the refracted arrivals: twice the typical delay time."""
        return float(np.interp(self.knee, self.offset, self.time) - self.knee / self.refractor)


def offset_step(offset: np.ndarray) -> float:
    """About the receivers' spacing. It is the nearest offset, unless a gap lies around the shots."""
    return float(min(np.quantile(offset[offset > 0], 0.01), np.ptp(offset) / FEWEST_STEPS)) or 1.0


def typical_times(picks: pd.DataFrame, among: pd.DataFrame) -> pd.DataFrame:
    """The median `offset` and `time` of some picks, in those classes of offset where they are not rare.

    `among` are the traces that they could have been on, of which the picks have the index.
    """
    spacing = offset_step(among["offset"].to_numpy())
    classes = np.rint(np.log1p((CLASS_GROWTH - 1) * among["offset"] / spacing) / np.log(CLASS_GROWTH))
    groups = picks[["offset", "time"]].groupby(classes[picks.index])
    share = groups.size() / classes.value_counts()[groups.size().index]
    return groups.median()[share > RARE]


def typical_curve(offset: np.ndarray, time: np.ndarray, weight: np.ndarray, period: float) -> Curve | None:
    """Find the typical first breaks, unless they cover too few offsets or do not come later with offset."""
    traces = pd.DataFrame({"offset": offset, "time": time})[offset > 0]
    picks = traces[weight[offset > 0] > 0.5 * weight.mean()]
    if picks.empty:
        return None
    x, t = typical_times(picks, traces).to_numpy().T
    if x.size < 4:
        return None
    first, last, farthest = np.interp(period * np.array([*REFRACTED, FARTHEST]), np.maximum.accumulate(t), x)
    first = min(first, last / 3)
    slope = _slope(x, t, first, last)
    if slope <= 0:
        return None
    # The knee is where the curve rises highest above a line of the limiting slope.
    knee = x[np.argmax(np.where(x <= max(first, x[0]) * 1.5, t - KNEE * slope * x, -np.inf))]
    deepest = 1 / np.clip(_slope(x, t, farthest / 2, farthest), slope / 2, slope)
    return Curve(x, t, 1 / slope, float(deepest), float(knee), float(farthest))


def _slope(x: np.ndarray, t: np.ndarray, first: float, last: float) -> float:
    at = np.linspace(max(first, x[0]), max(last, x[1]), 16)
    return float(np.polyfit(at, np.interp(at, x, t), 1)[0])
