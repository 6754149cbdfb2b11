"""The events of a search, sorted into primaries and the rest."""

import numpy as np
import pandas as pd

from crs.core.events import EventTable
from crs.core.sections import stacking_velocity
from crs.multiples.recognition import recognise
from crs.search.plan import SearchPlan

COLUMNS = ["x", "time", "velocity", "horizon", "kind", "least_velocity"]
FEWEST_LOCATIONS = 3  # of a horizon, which is about an aperture: noise lines up by chance over less
MOVEOUT_ERROR = 1 / 16  # periods at the far offset


def sorted_events(events: EventTable, plan: SearchPlan, min_significance: float) -> pd.DataFrame:
    """Tabulate a line's clear events, with the `COLUMNS`.

    `velocity` is the stacking velocity, and `kind` is `primary`, `multiple` or `too_slow`. `least_velocity`
    is the lowest that a primary at that time would have: a primary's own, and NaN where that is not known.
    """
    events = events.take((events.significance >= min_significance) & (events.operator.nip > 0))
    events = events.take(np.bincount(events.horizon)[events.horizon] >= FEWEST_LOCATIONS)
    if not len(events):
        return pd.DataFrame(columns=COLUMNS, dtype=float)
    x, _, v0 = plan.at(events.cmp)
    table = pd.DataFrame({"x": x, "v0": v0, "time": events.t0, **events.operator.attributes(v0)})
    velocity = stacking_velocity(table)
    offset = plan.apertures(events.t0)[1].clip(max=plan.longest_offset)
    moveout = np.hypot(events.t0, offset / velocity) - events.t0
    table = table.assign(
        velocity=velocity,
        horizon=events.horizon,
        amplitude=np.abs(events.wavelet).max(axis=1),
        spacing=plan.location_spacing,
        k_nip_error=table["k_nip"] * MOVEOUT_ERROR * plan.period / moveout,
    )
    found = recognise(table, plan.longest_offset, plan.period, is_volume=False)
    kind = np.where(found.label == "", "primary", found.label)
    return table.assign(kind=kind, least_velocity=found.least_velocity)[COLUMNS]
