"""Events linked from column to column, and their operators anywhere between.

An event table has the columns `cmp` (a bin), `t0` (s), `sine`, `normal`, `nip` (see
`crs.core.operators.Operator`) and `significance`; linking adds `horizon`.
"""

from typing import Any

import numpy as np
import pandas as pd

from crs.core.operators import Operator
from crs.search.plan import SearchPlan

OPERATOR = list(Operator._fields)
SAME_TIME, SAME_MOVEOUT = 0.5, 0.3  # periods
LONGEST_GAP = 2.0  # midpoint apertures


def take(operator: Operator, rows: Any) -> Operator:
    return Operator(*(field[rows] for field in operator))


def moveout_gap(plan: SearchPlan, a: Operator, b: Operator, v0: Any) -> np.ndarray:
    """About the RMS difference in moveout across the aperture, in seconds."""
    midpoint, offset = plan.apertures(a.t0)
    m, h = 2 * midpoint / v0, np.minimum(offset, plan.longest_offset) / v0
    cosine2 = 1 - a.sine**2
    normal, nip = (cosine2 * (p / a.t0 - q / b.t0) / 2 for p, q in ((a.normal, b.normal), (a.nip, b.nip)))
    return np.sqrt(
        (0.47 * m * (a.sine - b.sine)) ** 2 + (0.23 * m**2 * normal) ** 2 + (0.23 * h**2 * nip) ** 2
    )


def link(events: pd.DataFrame, plan: SearchPlan, period: float) -> pd.DataFrame:
    """Give one `horizon` number to events that continue each other, also across short gaps."""
    events = events.sort_values(["cmp", "t0"], ignore_index=True)
    every, bins = plan.operators(events), events["cmp"].to_numpy()
    x, _, v0 = plan.at(bins)
    reach = np.maximum(LONGEST_GAP * plan.apertures(every.t0)[0], 1.6 * plan.column_spacing)
    horizon, ends = np.arange(len(events)), np.zeros(0, int)
    for rows in events.groupby("cmp").indices.values():
        ends = ends[x[rows[0]] - x[ends] < reach[ends]]
        expected = take(plan.carry(take(every, ends), bins[ends], bins[rows[0]]), np.s_[:, None])
        late = np.abs(expected.t0 - every.t0[rows]) / (SAME_TIME * period)
        bent = moveout_gap(plan, take(every, rows), expected, v0[rows]) / (SAME_MOVEOUT * period)
        misfit = np.hypot(late, bent)
        cost = np.where(misfit < 1, misfit + ((x[rows[0]] - x[ends]) / reach[ends])[:, None], np.inf)
        continued = np.zeros(len(ends), bool)
        while np.isfinite(cost).any():
            end, row = np.unravel_index(cost.argmin(), cost.shape)
            horizon[rows[row]], continued[end] = horizon[ends[end]], True
            cost[end], cost[:, row] = np.inf, np.inf
        ends = np.r_[ends[~continued], rows]
    return events.assign(horizon=np.unique(horizon, return_inverse=True)[1])


def resample(events: pd.DataFrame, plan: SearchPlan, bins: np.ndarray, overhang: float) -> pd.DataFrame:
    """Each horizon's event at those of the sorted `bins` that it spans, or passes by `overhang` columns.

    Between two events the operator blends both of theirs. `presence` falls from 1 to 0 over the
    overhang, and the other columns are the nearer event's.
    """
    events = events.sort_values(["horizon", "cmp"], ignore_index=True)
    at, horizon = events["cmp"].to_numpy(), events["horizon"].to_numpy()
    beyond = overhang * (plan.columns[-1] - plan.columns[0]) / max(len(plan.columns) - 1, 1)
    first, last = np.diff(horizon, prepend=-1) != 0, np.diff(horizon, append=-1) != 0
    # Each event serves the bins from its own up to the next one's.
    start = np.searchsorted(bins, np.where(first, at - beyond, at))
    end = np.searchsorted(bins, np.where(last, at + beyond, np.roll(at, -1) - 1), "right")
    left = np.repeat(np.arange(len(events)), end - start)
    target = bins[
        start[left] + np.arange(len(left)) - np.repeat(np.cumsum(end - start) - (end - start), end - start)
    ]
    right = left + (~last[left] & (target > at[left]))
    share = (target - at[left]) / np.maximum(at[right] - at[left], 1) * (right > left)
    a, b = (
        np.stack(plan.carry(take(plan.operators(events), rows), at[rows], target)) for rows in (left, right)
    )
    result = events.iloc[np.where(share > 0.5, right, left)].assign(cmp=target)
    outside = np.abs(target - at[left]) * (right == left)
    result["presence"] = 1 - outside / max(beyond, 1)
    result[OPERATOR] = (a + share * (b - a)).T
    inside = (result["t0"] > max(plan.time[0], plan.period / 4)) & (result["t0"] < plan.time[-1])
    return result[inside].sort_values(["cmp", "t0"], ignore_index=True)
