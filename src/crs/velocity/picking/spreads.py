"""The traces that measured a pick: their offsets, their azimuths, and how well they surround it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from crs.core.aperture import taper
from crs.core.survey import Survey

MOST_TRACES = 2000  # that are looked at to describe a spread; its mean is then good to about 1 %
GOLDEN_RATIO = 0.6180339887  # steps of this size thin traces out without falling into step with the spread
_THINNED = np.sort(np.arange(MOST_TRACES) * GOLDEN_RATIO % 1)


class PickSpread(NamedTuple):
    """The offsets are the ends of an even range that has the mean and the variance of the weighted ones."""

    near_offset: float = np.nan
    far_offset: float = np.nan
    off_centre: float = np.nan  # how far their mean midpoint is from the pick, in midpoint apertures
    spread_xx: float = np.nan  # the mean products of the offsets' components, over their mean square
    spread_xy: float = np.nan


def with_spreads(picks: pd.DataFrame, survey: Survey) -> pd.DataFrame:
    """Add the fields of `PickSpread`, from the traces that were live in each pick's aperture."""
    names = ["x", "y", "half_offset", "first_live", "last_live"]
    names += ["half_offset_x", "half_offset_y"] if survey.is_volume else []
    columns = {name: survey.column(name) for name in names}

    def spread_of(pick: Any) -> PickSpread:
        rows = survey.rows_around(np.array([int(pick.cmp)]), pick.midpoint_aperture)
        rows = rows if len(rows) <= MOST_TRACES else rows[(_THINNED * len(rows)).astype(int)]
        traces = {name: values[rows] for name, values in columns.items()}
        if survey.is_volume:
            dip = np.array([pick.c_x, pick.c_y])
            aside = np.column_stack([traces["x"] - pick.x, traces["y"] - pick.y])
            offsets = 2 * np.column_stack([traces["half_offset_x"], traces["half_offset_y"]])
        else:
            dip = np.array([np.sin(np.radians(pick.angle)), 0])
            aside, offsets = (
                np.outer(along, [1, 0]) for along in (traces["x"] - pick.x, 2 * traces["half_offset"])
            )
        offset = 2 * np.abs(traces["half_offset"])

        # A plane reflector under a level surface is close enough to tell which traces were muted.
        zero_offset = pick.time + 2 / pick.v0 * (aside @ dip)
        time = np.sqrt(zero_offset**2 + pick.moveout * (offset**2 - (offsets @ dip) ** 2) / 2)
        sample = (time - survey.start) / survey.interval
        live = (traces["first_live"] <= sample) & (sample <= traces["last_live"])
        aside /= pick.midpoint_aperture
        weight = taper(np.sum(aside**2, axis=1) + (offset / pick.offset_aperture) ** 2) * live
        return _summary(offset, offsets, aside, weight / weight.sum()) if weight.any() else PickSpread()

    return picks.assign(**pd.DataFrame(map(spread_of, picks.itertuples()), index=picks.index, dtype=float))


def _summary(offset: np.ndarray, offsets: np.ndarray, aside: np.ndarray, share: np.ndarray) -> PickSpread:
    mean = share @ offset
    half_width = np.sqrt(3 * share @ (offset - mean) ** 2)
    xx, xy = (share * offsets[:, 0]) @ offsets / (share @ offset**2 + 1e-30)
    return PickSpread(
        near_offset=max(mean - half_width, 0),
        far_offset=min(mean + half_width, offset[share > 0].max()),
        off_centre=float(np.linalg.norm(share @ aside)),
        spread_xx=xx,
        spread_xy=xy,
    )
