"""Whether the first arrivals set out at time zero, and travel at a possible speed."""

import numpy as np

from crs.compute.fitting import median_slope
from crs.near_surface.curve import KNEE

FASTEST_WAVE = 8500.0  # m/s: P waves at the top of the mantle
SLOWEST_WAVE = 100.0  # m/s: P waves in the loosest dry soil
SOIL = 5.0  # m of a path that can be as slow as that
SLOWEST_WEATHERING = 300.0  # m/s along the rest of the path: just under the speed of sound in air
ONSET_ERROR = 1.5  # periods by which an onset may be off: a zero-phase wavelet begins over one too early
STEEPENING = 0.8  # near slope over far slope. Below this the arrival is a reflection, which may be late


def too_fast(offset: np.ndarray, time: np.ndarray, slack: float = 0.0) -> bool:
    """Whether onsets at rising offsets outrun every wave, even if they are `slack` seconds early.

    A reflection, too, may sweep along the spread at any speed, but it does not arrive so soon.
    """
    sweeps = FASTEST_WAVE * median_slope(offset, time) < 1
    return bool(sweeps and offset[-1] > FASTEST_WAVE * (time[-1] + slack))


def wrong_time_zero(offset: np.ndarray, time: np.ndarray, period: float, start: float) -> float | None:
    """Return when the first arrivals set out, if no ground can explain why that is not at time zero.

    Args:
        offset, time: The typical first arrival at four or more rising offsets, in metres and seconds.
        period: Dominant in those arrivals, in seconds.
        start: The stated time of the records' first sample.
    """
    error = ONSET_ERROR * period
    near_slope = median_slope(offset[:3], time[:3])
    intercept = float(time[0] - near_slope * offset[0])

    straight = np.abs(time - intercept - near_slope * offset).max() < period / 2
    before_the_shot = time[0] < offset[0] / FASTEST_WAVE - error
    if before_the_shot or (straight and intercept < -error):
        return intercept

    farther = offset >= np.median(offset)
    if near_slope < STEEPENING * median_slope(offset[farther], time[farther]) or intercept < error:
        return None
    # Some recorders write their pre-trigger as a positive delay, which makes all times late by twice that.
    if start > 0 and abs(intercept - 2 * start) < error:
        return 2 * start
    in_soil = min(offset[0], SOIL)
    latest = in_soil / SLOWEST_WAVE + (offset[0] - in_soil) / SLOWEST_WEATHERING
    return intercept if time[0] > latest + error else None


def sure_time_zero(offset: np.ndarray, time: np.ndarray, period: float, start: float) -> float | None:
    """As `wrong_time_zero`, but only on evidence that is strong enough to move the time axis.

    An arrival cannot come too early. But a late, straight one may be a dipping reflection, in a record that
    began after the first arrivals. So it must show a direct wave, or the wrong sign of a pre-trigger.
    """
    zero = wrong_time_zero(offset, time, period, start)
    if zero is None or zero < 0 or zero == 2 * start:
        return zero
    farther = offset >= np.median(offset)
    has_knee = median_slope(offset[:3], time[:3]) > KNEE * median_slope(offset[farther], time[farther])
    return zero if has_knee else None
