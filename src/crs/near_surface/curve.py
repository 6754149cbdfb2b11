"""The line's typical curve of first breaks against offset, and what a processor reads from it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.compute.interpolation import interpolation

# Arrivals between so many periods have passed the weathering, which is thin against a wavelength, but have
# not yet dived far below it.
REFRACTED = (2.0, 6.0)
FARTHEST = 12.0  # periods: later arrivals have faded, and add nothing on the weathering
KNEE = 1.4  # times the refractor's slope: the curve is steeper than that while it is in the weathering
DIRECT = 0.7  # of the way from the shot to the knee, within which arrivals are surely direct
SLOWEST_SHARE, FASTEST_SHARE = 0.05, 0.9  # of the refractor's velocity, for that of the weathering
SMOOTHING_SHOTS = 4.0  # the reach of the weathering velocity's smoothing, in spacings of the shots
CLASS_GROWTH = 1.15  # of offset from class to class, beyond the nearest receivers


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


def typical_curve(offset: np.ndarray, time: np.ndarray, weight: np.ndarray, period: float) -> Curve | None:
    """Find the typical first breaks, unless they cover too few offsets or do not come later with offset."""
    picks = pd.DataFrame({"offset": offset, "time": time})[(weight > 0.5 * weight.mean()) & (offset > 0)]
    if picks.empty:
        return None
    spacing = picks["offset"].quantile(0.01)
    number = np.rint(np.log1p((CLASS_GROWTH - 1) * picks["offset"] / spacing) / np.log(CLASS_GROWTH))
    x, t = picks.groupby(number).median().to_numpy().T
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


def direct_arrivals(picks: pd.DataFrame, curve: Curve) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """Return the picks of direct waves, the slowness of each with outliers clipped, and their weights."""
    reach = max(DIRECT * curve.knee, 1.2 * curve.offset[0])
    direct = picks[picks["offset"].between(1e-6, reach) & (picks["weight"] > 0)]
    limits = 1 / (curve.refractor * np.array([FASTEST_SHARE, SLOWEST_SHARE]))
    slowness = (direct["time"] / direct["offset"]).clip(*limits).to_numpy()
    usual = np.median(slowness)
    weight = direct["weight"] * direct["offset"] ** 2
    return direct, slowness.clip(usual / 1.5, usual * 1.5), weight.to_numpy()


def weathering_velocity(picks: pd.DataFrame, curve: Curve, x: np.ndarray) -> np.ndarray:
    """The layer's velocity at `x`, from the direct arrivals among the picks.

    Where even the nearest arrivals are refracted, this is too high, and the statics come out too small.
    """
    from scipy.ndimage import gaussian_filter1d

    direct, slowness, weight = direct_arrivals(picks, curve)
    usual = np.median(slowness)
    # Knots as far apart as the shots, each of which also counts the line's median as one more shot.
    knots = np.linspace(x.min(), x.max() + 1e-6, max(picks["source"].nunique(), 2))
    to_knots = interpolation(knots, direct["x"].to_numpy()).T
    total, count = (
        gaussian_filter1d(to_knots @ (weight * values), SMOOTHING_SHOTS) for values in (slowness, 1.0)
    )
    prior = count.mean() / (2 * SMOOTHING_SHOTS)
    return np.interp(x, knots, (count + prior) / (total + prior * usual))


def _slope(x: np.ndarray, t: np.ndarray, first: float, last: float) -> float:
    at = np.linspace(max(first, x[0]), max(last, x[1]), 16)
    return float(np.polyfit(at, np.interp(at, x, t), 1)[0])
