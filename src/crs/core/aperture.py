"""The stacking aperture: an ellipse in midpoint and offset (Heilmann, 2007, section 4.4.3)."""

import numpy as np

from crs.compute.interpolation import smoothstep
from crs.compute.jit import Numeric

# The squared elliptic radius up to which traces have full weight. Its root, 0.77, leaves about a quarter
# of each axis to the taper, so that the rim does not stack into an event of its own.
STACK_PLATEAU = 0.6


def taper(radius_squared: Numeric) -> Numeric:
    """A trace's weight, from (midpoint distance / its aperture)^2 + (offset / its aperture)^2."""
    return smoothstep(np.clip((1 - radius_squared) / (1 - STACK_PLATEAU), 0, 1))
