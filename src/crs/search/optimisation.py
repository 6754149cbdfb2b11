"""Optimisation of all parameters at once, from the true topography (Heilmann, 2007, section 4.6)."""

from dataclasses import replace

import numpy as np

from crs.compute.parallel import WHOLE, Tile, thread_map
from crs.config.stack import StackConfig
from crs.core.events import EventTable
from crs.core.survey import Survey
from crs.search.balancing import Band
from crs.search.extraction import Criteria, extract, refit_crossing, restore
from crs.search.group import LocationGroup
from crs.search.plan import SearchPlan

# Four times as many as the search takes, which halves the noise in the attributes.
OPTIMISING_TRACES = 4096
GAUSS_NEWTON_STEPS = 4  # at most; each can move the traces by a fifth of a period
# An event needs only this share of `stack.min_significance`, since its horizon is known to be real.
LEAST_SHARE = 0.2


def optimise(
    survey: Survey,
    plan: SearchPlan,
    events: EventTable,
    config: StackConfig,
    band: Band = "full",
    tile: Tile = WHOLE,
    hold: bool = False,
) -> EventTable:
    """Move each event's operator to the nearest maximum of semblance in the prestack data.

    Args:
        survey: The traces, with the statics known so far.
        plan: Datum, apertures, search ranges and locations.
        events: Linked events at the locations of the whole survey.
        config: The `stack` section.
        band: The band of the balanced traces to work in.
        tile: The share of the locations to work on.
        hold: Keep the operators as they are, and only stack new wavelets along them.

    Returns:
        The tile's events that the data still hold, each with its horizon and its wavelet.
    """
    criteria = Criteria(
        least_significance=LEAST_SHARE * config.min_significance,
        max_dips=config.max_dips,
        steps=GAUSS_NEWTON_STEPS,
        min_coherence=float(config.min_coherence),
        in_fresnel_zone=True,
    )
    capacity = round(OPTIMISING_TRACES * max(config.effort, 1))
    # Few apertures hold so many traces. In the others, more effort takes those of the corners.
    roundness = 1 / max(float(config.effort), 1.0)
    rows_by_bin = events.rows_by_bin()

    def one_group(locations: np.ndarray) -> EventTable:
        group = LocationGroup.around(survey, plan, locations, band, capacity)
        found, horizons = [], []
        for elliptic, location in zip(group.supergathers, locations, strict=True):
            gather = elliptic._replace(roundness=roundness)
            rows = rows_by_bin.get(location, np.zeros(0, int))
            candidates = group.in_samples(events.operator.take(rows))
            settled = len(candidates) if hold else 0
            here = extract(gather, candidates, criteria, settled=settled)
            if config.max_dips > 1 and not hold:
                refit_crossing(gather, here, criteria)
            restore(gather, here)
            found.append(here)
            horizons.append(events.horizon[rows][here.candidate])
        wavelets = np.concatenate([here.wavelets for here in found])
        return replace(group.event_table(found), horizon=np.concatenate(horizons), wavelet=wavelets)

    optimised = thread_map(one_group, tile.share(plan.groups()), "optimising")
    return EventTable.join(optimised, plan.operator_type)
