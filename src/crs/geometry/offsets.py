"""Compare the distances between the coordinates with the offsets in the headers."""

import numpy as np
import pandas as pd

PLACES = ["source_easting", "source_northing", "receiver_easting", "receiver_northing"]


def distance(headers: pd.DataFrame) -> np.ndarray:
    """Return the horizontal distance from each trace's source to its receiver."""
    places = headers[PLACES].to_numpy()
    return np.hypot(places[:, 2] - places[:, 0], places[:, 3] - places[:, 1])


def offset_ratio(headers: pd.DataFrame) -> float | None:
    """Return the ratio of the header offsets to the distances between the coordinates.

    It is 1 if they agree, None if either is missing, and NaN if no single factor relates them.
    """
    found, stated = distance(headers), headers["offset"].abs().to_numpy()
    far = (found >= np.median(found)) & (found > 0) & (stated > 0)
    if far.sum() < len(headers) / 4:
        return None
    low, ratio, high = np.quantile(stated[far] / found[far], [0.25, 0.5, 0.75])
    slack = 0.15 + 0.6 / np.median(stated[far])  # offsets are whole numbers, and may follow the bends
    if high - low > 2 * slack * ratio:
        return np.nan
    return 1.0 if abs(np.log(ratio)) < slack else float(ratio)
