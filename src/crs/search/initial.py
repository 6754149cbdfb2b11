"""The initial search, by the method that the config names."""

import numpy as np
import pandas as pd

from crs.compute.parallel import WHOLE, Tile, thread_map
from crs.config.stack import StackConfig
from crs.core.survey import Survey
from crs.horizons.smoothing import NOISE
from crs.search import annealing, pragmatic
from crs.search import global_search as sweep
from crs.search.balancing import Band
from crs.search.extraction import Rules
from crs.search.group import Block
from crs.search.plan import SearchPlan
from crs.search.pragmatic import CmpStack

TRACES = 1024  # in an aperture, at most
STEPS = 2


def search(
    survey: Survey,
    plan: SearchPlan,
    config: StackConfig,
    band: Band = "full",
    tile: Tile = WHOLE,
    cmp: CmpStack | None = None,
) -> list[pd.DataFrame]:
    """An event table for each of the tile's blocks. The pragmatic search makes `cmp` if it is not given."""
    if config.search == "pragmatic" and cmp is None:
        cmp = CmpStack.join(pragmatic.automatic_cmp_stack(survey, plan, band))
    mine = tile.share(plan.blocks())
    return thread_map(lambda bins: search_block(survey, plan, bins, config, band, cmp), mine, "searching")


def search_block(
    survey: Survey,
    plan: SearchPlan,
    bins: np.ndarray,
    config: StackConfig,
    band: Band,
    cmp: CmpStack | None = None,
) -> pd.DataFrame:
    effort = float(config.effort)
    block = Block.around(survey, plan, bins, band, round(TRACES * np.sqrt(effort)))
    rules = Rules(NOISE * config.min_significance, config.max_dips, STEPS, 0.0)
    if config.search == "pragmatic":
        assert cmp is not None
        found = pragmatic.search(survey, block, band, cmp, config.after_cmp == "joint", rules, effort)
    else:
        found = (sweep if config.search == "global" else annealing).search(block, rules, effort)
    return block.table(found).drop(columns="candidate")
