"""Tests for picks that are no primary reflections. Each returns True for the picks to reject."""

import numpy as np
import pandas as pd

from crs.core.sections import stacking_velocity
from crs.multiples.primaries import SLOWEST_LAYER
from crs.multiples.recognition import EventColumns

WAVELET_LENGTH = 1.25  # periods: a reflection any closer behind the first arrival overlaps it

STRAY = 0.35  # the share by which an outlier's stacking velocity differs from the median around it
SECTION_NEIGHBOURS = 21  # their median withstands a bad horizon of ten picks
LATERAL_STRETCH = 5  # velocity changes less along the line, so distance there counts this many times less

LONGEST_WAVELET = 10  # periods, with its ringing
STRONGER = 1.5  # times a leg's amplitude, at least, is that of its wavelet's peak


def first_arrivals(picks: pd.DataFrame, period: float) -> np.ndarray:
    """Find operators that, in the middle of their spread, lie within a wavelet of their own asymptote."""
    direct = (picks["near_offset"] + picks["far_offset"]).to_numpy() / 2 / stacking_velocity(picks)
    return np.hypot(picks["time"].to_numpy(), direct) - direct < WAVELET_LENGTH * period


def outliers(picks: pd.DataFrame) -> np.ndarray:
    """Find velocities far from those around them. The tomography's robust weights see to smaller errors."""
    from scipy.spatial import KDTree

    log_velocity = np.log(stacking_velocity(picks))
    depth = picks["time"].to_numpy() * np.exp(np.median(log_velocity)) / 2
    places = np.column_stack([picks.filter(["x", "y"]) / LATERAL_STRETCH, depth])
    _, nearest = KDTree(places).query(places, list(range(1, min(SECTION_NEIGHBOURS, len(places)) + 1)))
    faster = log_velocity - np.median(log_velocity[nearest], axis=1)
    deeper = depth - np.median(depth[nearest], axis=1)
    # Velocity grows with depth, so a slow pick above faster ones gets twice the room, as does the reverse.
    allowed = np.where(np.sign(faster) == np.sign(deeper), 2 * STRAY, STRAY)
    return np.abs(faster) > allowed


def later_legs(picks: pd.DataFrame, period: float, is_volume: bool) -> np.ndarray:
    """Find horizons that are a stronger event's own wavelet, some periods before or after its peak.

    Those have its NIP wave. By Dix's formula, no rock then lies between the two.
    """
    neighbours = EventColumns(picks, is_volume)
    time, strength = picks["time"].to_numpy(), picks["amplitude"].to_numpy()
    squared = stacking_velocity(picks) ** 2
    spacing = picks["spacing"].to_numpy()

    def interval_share(n: int) -> float:
        """The squared velocity between a pick and the event that could have made it, over that event's."""
        near, times = neighbours.of(n)
        lag = time[n] - times
        parallel = np.abs(neighbours.slope[near] - neighbours.slope[n]) * spacing[n] < period / 4
        could = parallel & (np.abs(lag) > period / 2) & (np.abs(lag) < LONGEST_WAVELET * period)
        could &= strength[near] > STRONGER * strength[n]
        if not could.any():
            return 1.0
        one = np.argmax(could * strength[near] / np.maximum(np.abs(lag), period))  # a wavelet dies away
        return (squared[n] * time[n] / squared[near[one]] - times[one]) / lag[one]

    shares = pd.Series([interval_share(n) for n in range(len(picks))])
    return shares.groupby(neighbours.horizon).transform("median").to_numpy() < SLOWEST_LAYER**2
