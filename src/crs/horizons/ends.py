"""Horizons at the ends of a line, and beside its gaps.

There the traces lie to one side of the output point, and the longer offsets lie further off. Dip, curvature
and velocity can then stand in for each other, and noise bends a level reflector.
"""

from dataclasses import replace

import numpy as np

from crs.core.events import EventTable
from crs.core.operators import Operator
from crs.search.plan import SearchPlan

# In midpoint apertures. Where the fold falls evenly to a line's end, the traces are centred so far aside at
# about one aperture from it.
LOPSIDED = 0.25
FURTHEST = 1.5  # midpoint apertures that an operator is carried: across that zone, from the next location
SAME_EVENT = 0.75  # periods between two operators, in the middle of the traces that measured one of them


def steadied(events: EventTable, plan: SearchPlan) -> EventTable:
    """Give each lopsided event the operator and the horizon of the nearest centred one that leads to it."""
    x, _, v0 = plan.at(events.cmp)
    aperture = plan.midpoint_aperture_at(events.t0)
    centred = np.abs(events.lopsided) <= LOPSIDED
    operators = np.stack(events.operator)
    horizon = events.horizon.copy()
    for row in np.flatnonzero(~centred):
        distance = np.abs(x - x[row])
        near = np.flatnonzero(centred & (distance > 0) & (distance < FURTHEST * aperture[row]))
        carried = plan.carry(events.operator.take(near), events.cmp[near], events.cmp[row])
        middle = 2 * events.lopsided[row] * aperture[row] / v0[row], 0.0, 0.0, 0.0
        miss = np.abs(carried.times(*middle) - events.operator.take(row).times(*middle)) / plan.period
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
