"""A user's rejections and restorations of tomography picks, which outlast a new picking."""

import numpy as np
import pandas as pd

from crs.core.messages import warn

BY_USER = "by_user"  # the reason of such a rejection
REACH = 0.75  # of the picks' spacing: a new picking moves them along their horizon by up to a half


def edited_reasons(picks: pd.DataFrame, edits: pd.DataFrame, period: float) -> pd.Series:
    """Return each pick's `reason` after the edits. Each acts on the nearest pick of its event.

    `picks` have `x`, a volume's `y`, `time`, `angle`, `v0`, `spacing` and `reason`. `edits` have a place, a
    `time` and an `action`.
    """
    reasons, unmatched = picks["reason"].copy(), 0
    axes = [name for name in ("x", "y") if name in picks and name in edits]
    # A volume's angle has no sign, so there the time is not carried along the dip.
    slope = 0.0 if "y" in picks else 2 * np.sin(np.radians(picks["angle"])) / picks["v0"]
    for edit in edits.to_dict("records"):
        apart = np.sqrt(sum((picks[name] - edit[name]) ** 2 for name in axes))
        lag = picks["time"] + slope * (edit["x"] - picks["x"]) - edit["time"]
        candidates = apart[(apart <= REACH * picks["spacing"]) & (lag.abs() < period / 2)]
        if candidates.empty:
            unmatched += 1
        else:
            reasons[candidates.idxmin()] = BY_USER if edit["action"] == "reject" else ""
    if unmatched:
        warn(f"{unmatched} rows of `picks.edits` lie at no tomography pick, and do nothing.")
    return reasons
