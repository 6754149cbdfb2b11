"""Horizons at the ends of a line, and beside its gaps.

There the traces lie to one side of the output point, and the longer offsets lie further off. Dip, curvature
and velocity can then stand in for each other, and noise bends a flat reflector.
"""

from dataclasses import replace

import numpy as np

from crs.core.events import EventTable
from crs.core.operators import Operator
from crs.search.plan import SearchPlan

# An event is off-centre if its traces' mean midpoint is this many apertures aside. Where the fold falls
# evenly to a line's end, that begins about one aperture from it.
OFF_CENTRE = 0.25
FURTHEST = 1.5  # midpoint apertures that an operator is carried: across that zone, from the next location
SAME_EVENT = 0.75  # periods between two operators, among the traces that measured one of them
AS_STRONG = 0.7  # of the significance. With more traces, the same event would not be much weaker
AROUND = np.array([[-0.25], [0.25]])  # apertures from the middle of those traces: about their scatter


def with_ends_extrapolated(events: EventTable, plan: SearchPlan) -> EventTable:
    """Give each off-centre event the operator and the horizon of the nearest centred one that leads to it."""
    x, _, v0 = plan.at(events.cmp)
    aperture = plan.midpoint_aperture_at(events.t0)
    centred = np.abs(events.off_centre) <= OFF_CENTRE
    operators = np.stack(events.operator)
    horizon = events.horizon.copy()
    for row in np.flatnonzero(~centred):
        distance = np.abs(x - x[row])
        as_strong = events.significance > AS_STRONG * events.significance[row]
        near = np.flatnonzero(centred & as_strong & (distance > 0) & (distance < FURTHEST * aperture[row]))
        carried = plan.carry(events.operator.take(near), events.cmp[near], events.cmp[row])
        among_traces = 2 * (events.off_centre[row] + AROUND) * aperture[row] / v0[row], 0.0, 0.0, 0.0
        gaps = carried.times(*among_traces) - events.operator.take(row).times(*among_traces)
        miss = np.abs(gaps).max(axis=0) / plan.period
        leading = np.flatnonzero((miss < SAME_EVENT) & plan.holds(carried.t0))
        if leading.size:
            best = leading[np.lexsort((miss[leading], distance[near[leading]]))[0]]
            operators[:, row] = carried.take(best)
            horizon[row] = horizon[near[best]]
    events = replace(events, operator=Operator(*operators), horizon=horizon)

    # A horizon has one event at a location: a centred one, or else the most significant.
    order = np.lexsort((-events.significance, ~centred))
    _, first = np.unique(np.c_[events.horizon, events.cmp][order], axis=0, return_index=True)
    return events.take(order[first]).sorted_by_bin()
