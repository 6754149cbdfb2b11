"""Event-consistent smoothing of the attributes (Heilmann, 2007, section 4.5).

The thesis's window, tilted along the event and rid of other dips, is here the horizon itself.
"""

import numpy as np
import pandas as pd

from crs.config.stack import StackConfig
from crs.horizons import areal as neighbours
from crs.horizons.linking import OPERATOR, link, resample, take
from crs.search.balancing import LONGER, Band
from crs.search.plan import SearchPlan

NOISE = 0.5  # of `min_significance`: what a search finds in noise alone, column after column
MOST_NEIGHBOURS = 12  # on either side


def smooth(events: pd.DataFrame, plan: SearchPlan, config: StackConfig, band: Band = "full") -> pd.DataFrame:
    """Link the events, drop horizons that noise could explain, fill gaps, and filter along the rest."""
    if plan.is_volume:
        return neighbours.smooth(events, plan, config)
    events = significant(link(events, plan, plan.period * LONGER[band]), plan, config.min_significance)
    events = resample(events, plan, plan.columns, overhang=1.2).drop(columns="presence")
    return trimmed_mean(events, plan, config.smoothing) if config.smoothing and len(events) else events


def significant(events: pd.DataFrame, plan: SearchPlan, threshold: float) -> pd.DataFrame:
    """A horizon passes by its best event, or by weaker ones that go on for several apertures."""
    independent = np.minimum(plan.column_spacing / (2 * plan.apertures(events["t0"])[0]), 1)
    excess = np.maximum(events["significance"] - NOISE * threshold, 0)
    along, best = (excess * independent).groupby(events["horizon"]), excess.groupby(events["horizon"])
    return events[np.maximum(along.transform("sum"), best.transform("max")) >= (1 - NOISE) * threshold]


def trimmed_mean(events: pd.DataFrame, plan: SearchPlan, apertures: float) -> pd.DataFrame:
    """Replace each operator by the mean of the middle half of its neighbours', carried to its column."""
    events = events.sort_values(["horizon", "cmp"], ignore_index=True)
    every, bins, horizon = plan.operators(events), events["cmp"].to_numpy(), events["horizon"].to_numpy()
    rows = np.clip(
        np.arange(len(events)) + np.arange(-MOST_NEIGHBOURS, MOST_NEIGHBOURS + 1)[:, None], -1, len(events)
    )
    valid, rows = (rows >= 0) & (rows < len(events)), rows % len(events)
    x = plan.at(bins)[0]
    valid &= (horizon[rows] == horizon) & (np.abs(x[rows] - x) <= apertures * plan.apertures(every.t0)[0])
    values = np.sort(
        np.where(valid, np.stack(plan.carry(take(every, rows), bins[rows], bins)), np.nan), axis=1
    )
    count, rank = np.isfinite(values).sum(axis=1, keepdims=True), np.arange(len(rows))[:, None]
    middle = (rank >= (count + 1) // 4) & (rank < count - (count + 1) // 4)
    events[OPERATOR] = np.mean(values, axis=1, where=middle).T
    return events.sort_values(["cmp", "t0"], ignore_index=True)
