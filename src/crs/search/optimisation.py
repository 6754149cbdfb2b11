"""Optimise the smoothed events on the prestack data, and keep each one's wavelet."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.compute.parallel import WHOLE, Tile, thread_map
from crs.config.stack import StackConfig
from crs.core.survey import Survey
from crs.search.balancing import Band
from crs.search.extraction import Rules, admit, refit, restore
from crs.search.group import Block, Found
from crs.search.plan import SearchPlan

TRACES = 4096  # in an aperture, at most
STEPS = 4
FLOOR = 0.2  # of `min_significance`: a horizon is known to be real, so little is asked of each event


class Events(NamedTuple):
    """An event table, and each row's wavelet on the balanced traces."""

    table: pd.DataFrame
    wavelets: np.ndarray

    @classmethod
    def join(cls, parts: "list[Events]") -> "Events":
        tables, wavelets = zip(*parts, strict=True)
        return cls(pd.concat(tables, ignore_index=True), np.concatenate(wavelets))


def optimise(
    survey: Survey,
    plan: SearchPlan,
    events: pd.DataFrame,
    config: StackConfig,
    band: Band = "full",
    tile: Tile = WHOLE,
    hold: bool = False,
) -> list[Events]:
    """For each of the tile's blocks. With `hold`, the operators stay and only the wavelets are new."""
    rules = Rules(FLOOR * config.min_significance, config.max_dips, STEPS, float(config.min_coherence))
    rows = events.groupby("cmp").indices
    start, horizon = np.stack(plan.operators(events), axis=1), events["horizon"].to_numpy()

    def one_block(bins: np.ndarray) -> Events:
        block = Block.around(survey, plan, bins, band, round(TRACES * max(config.effort, 1)))
        found, horizons = [], []
        for column, position in zip(block.columns, bins, strict=True):
            mine = rows.get(position, np.zeros(0, int))
            candidates = start[mine]
            candidates[:, 0] /= block.interval
            found.append(Found(*admit(column, candidates, rules, len(candidates) if hold else 0)))
            if config.max_dips > 1 and not hold:
                refit(column, *found[-1], rules)
            restore(column, *found[-1])
            horizons.append(horizon[mine][found[-1].events[:, -1].astype(int)])
        table = block.table(found).drop(columns="candidate").assign(horizon=np.concatenate(horizons))
        return Events(table, np.concatenate([each.wavelets for each in found]))

    return thread_map(one_block, tile.share(plan.blocks()), "optimising")
