"""The events of a search, sorted into primaries and the rest."""

from dataclasses import replace

import numpy as np
import pandas as pd

from crs.core.events import EventTable
from crs.core.survey import Survey, absolute_offset
from crs.multiples.recognition import recognise
from crs.search.plan import SearchPlan

COLUMNS = ["x", "time", "velocity", "horizon", "kind", "least_velocity", "scatter"]
FEWEST_LOCATIONS = 3  # of a horizon, which is about an aperture: noise lines up by chance over less
MOVEOUT_ERROR = 1 / 16  # periods at the far offset


def sorted_events(
    events: EventTable, survey: Survey, plan: SearchPlan, min_significance: float
) -> pd.DataFrame:
    """Tabulate the clear events with the `COLUMNS`, and in a volume `y`. The index is their row in `events`.

    `velocity` is the stacking velocity, and `kind` is `primary`, `multiple` or `too_slow`. `least_velocity`
    is that of the primaries' trend at an event's place and time, and `scatter` their relative one about it.
    """
    columns = [*COLUMNS, "y"] if plan.is_volume else COLUMNS
    rows = np.flatnonzero((events.significance >= min_significance) & (events.operator.mean_shape().nip > 0))
    if not plan.is_volume:
        rows = rows[np.bincount(events.horizon[rows])[events.horizon[rows]] >= FEWEST_LOCATIONS]
    if not rows.size:
        return pd.DataFrame(columns=columns, dtype=float)
    events = events.take(rows)
    places, shape = plan.datum.iloc[events.cmp].set_axis(rows), events.operator.mean_shape()
    v0 = places["v0"].to_numpy()
    velocity = v0 / np.sqrt(shape.nip)
    offset = np.minimum(plan.apertures(events.t0)[1], _longest_offsets(survey, plan)[events.cmp])
    moveout = np.hypot(events.t0, offset / velocity) - events.t0
    table = places.filter(["x", "y", "v0"]).assign(
        cmp=events.cmp,
        time=events.t0,
        angle=np.degrees(np.arcsin(shape.dips[0])),
        velocity=velocity,
        error=MOVEOUT_ERROR * plan.period / moveout / 2,
        horizon=rows if plan.is_volume else events.horizon,  # a volume's events are not linked
        amplitude=np.abs(events.wavelet).max(axis=1),
        spacing=plan.location_spacing,
    )
    found = recognise(table, plan.longest_offset, plan.period, plan.is_volume)
    kind = np.where(found.label == "", "primary", found.label)
    return table.assign(kind=kind, least_velocity=found.trend, scatter=found.scatter)[columns]


def slow_share(table: pd.DataFrame) -> float:
    """The share of the events in a table of `sorted_events` that are no primaries."""
    return float(np.mean(table["kind"] != "primary")) if len(table) else 0.0


def without_slow_waves(events: EventTable, table: pd.DataFrame, plan: SearchPlan) -> EventTable:
    """Leave out what the `table` of `sorted_events` calls no primary."""
    is_slow = (table["kind"] != "primary").astype(float).reindex(range(len(events)))
    if plan.is_volume:
        return events.take((is_slow != 1).to_numpy())
    # An event that was too weak to judge goes with its neighbours, and a horizon ends at each gap.
    order = np.lexsort((events.cmp, events.horizon))
    horizon = events.horizon[order]
    is_slow = (is_slow.iloc[order].groupby(horizon).ffill().groupby(horizon).bfill() == 1).to_numpy()
    pieces = np.cumsum(is_slow | (np.diff(horizon, prepend=horizon[:1]) != 0))
    return replace(events.take(order), horizon=pieces).take(~is_slow).sorted_by_bin()


def _longest_offsets(survey: Survey, plan: SearchPlan) -> np.ndarray:
    """By bin: the longest offset there or next to it, which is short at the survey's edges."""
    from scipy.ndimage import maximum_filter

    longest = np.zeros(len(plan.datum))
    np.maximum.at(longest, survey.column("cmp"), absolute_offset(survey.traces))
    return maximum_filter(longest.reshape(plan.shape), 3).ravel().clip(min=survey.grid.size_x)
