"""The numbers that recorders, surveyors and GIS programs write where they have no value."""

import numpy as np

FOOT = 0.3048
# A run of nines, the well logs' -999.25, and the ends of 16-bit and 32-bit integers.
DIGITS = [*(10**count - 1 for count in range(2, 11)), 99925, 2**15 - 1, 2**15, 2**31 - 1, 2**31]
# A header's scalar or a change of unit may have been applied to it.
SCALES = [unit * 10.0**power for unit in (1, FOOT) for power in range(-4, 3)]
SMALLEST = 9.0  # m: smaller runs of nines, such as 0.99, are everyday values
MARKERS = np.sort([size for digits in DIGITS for scale in SCALES if (size := digits * scale) > SMALLEST])
HUGE = 1e20  # beyond any length: 1e30, and the largest float32


def looks_null(values: np.ndarray) -> np.ndarray:
    """Tell whether each length in metres could be a null value. Real ground at 999 m could be too."""
    sizes, which = np.unique(np.abs(values), return_inverse=True)
    tolerance = 1e-7  # of float32, and finer than any survey
    nearest = MARKERS[np.searchsorted(MARKERS, sizes * (1 - tolerance)).clip(max=MARKERS.size - 1)]
    null = np.isclose(sizes, nearest, rtol=tolerance, atol=0) | ~(sizes < HUGE)
    return null[which].reshape(values.shape)
