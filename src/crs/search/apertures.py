"""The search and stacking apertures (Heilmann, 2007, section 4.4.3)."""

import numpy as np

from crs.config.stack import StackConfig
from crs.core.messages import CrsError
from crs.core.survey import Survey, absolute_offset

# The default midpoint aperture, in half-widths of a plane reflector's Fresnel zone. The taper starts at
# 0.77 of the aperture, so the zone itself keeps its full weight.
FRESNEL_ZONES = 1.4
# At early times that zone is wider than it is deep, and a second-order operator fails. The aperture is
# held to this share of the two-way path, which is 0.6 of the depth.
WIDEST_PATH_SHARE = 0.3
FEWEST_BINS = 2.5  # on each side: five midpoints for a dip and a curvature
LEAST_TYPICAL = 16  # periods: even a short spread records reflections this late
# However early the time, the offset aperture takes in the nearest tenth of the traces at full weight.
NEAR_PERCENTILE, NEAR_MARGIN = 10, 1.5


def typical_time(time: np.ndarray, velocity: np.ndarray, longest_offset: float, period: float) -> float:
    """The time in seconds that a spread is laid out for, which sets the scales that serve a whole section.

    It is that of a depth of half the longest offset, and does not depend on how long the record is.
    """
    return max(float(np.interp(longest_offset, velocity * time, time)), LEAST_TYPICAL * period)


def midpoint_aperture(survey: Survey, velocity: np.ndarray, period: float, config: StackConfig) -> np.ndarray:
    """The half-width in metres at each of the survey's times, where the NMO velocity is `velocity`."""
    if config.midpoint_aperture:
        return np.interp(survey.time, *np.transpose(config.midpoint_aperture))
    t0 = np.maximum(survey.time, period)
    fresnel_zone = velocity * np.sqrt(period * t0) / 2
    aperture = np.minimum(FRESNEL_ZONES * fresnel_zone, WIDEST_PATH_SHARE * velocity * t0)
    return np.maximum(aperture, FEWEST_BINS * survey.grid.size_x)


def offset_aperture(survey: Survey, velocity: np.ndarray, period: float, config: StackConfig) -> np.ndarray:
    """The largest full offset in metres at each of the survey's times. The default is twice the depth."""
    offsets = absolute_offset(survey.traces)
    if config.offset_aperture:
        aperture = np.interp(survey.time, *np.transpose(config.offset_aperture))
    else:
        least = max(NEAR_MARGIN * np.percentile(offsets, NEAR_PERCENTILE), survey.grid.size_x)
        aperture = np.maximum(velocity * np.maximum(survey.time, period), least)
    if aperture.max() <= offsets.min():
        raise CrsError(
            f"stack.offset_aperture holds no trace: the shortest offset is {offsets.min():g} m. Widen it."
        )
    return aperture
