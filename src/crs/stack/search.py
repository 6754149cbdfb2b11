"""The initial search, by the method that the config names."""

from importlib import import_module

import numpy as np
import pandas as pd

from crs.balance import Band
from crs.config.stack import StackConfig
from crs.parallel import WHOLE, Tile, thread_map
from crs.stack import sweep
from crs.stack.block import Block
from crs.stack.peel import Rules
from crs.stack.plan import Plan
from crs.stack.smoothing import NOISE
from crs.survey import Survey

TRACES = 1024  # in an aperture, at most
STEPS = 2


def search_block(
    survey: Survey, plan: Plan, bins: np.ndarray, config: StackConfig, band: Band
) -> pd.DataFrame:
    block = Block(survey, plan, bins, band, round(TRACES * np.sqrt(config.effort)))
    rules = Rules(NOISE * config.min_significance, config.max_dips, STEPS, 0.0)
    found = sweep.search(block, rules, config.effort)
    return block.table(found).drop(columns="candidate")


def search(
    survey: Survey, plan: Plan, config: StackConfig, band: Band = "full", tile: Tile = WHOLE
) -> list[pd.DataFrame]:
    """An event table for each of the tile's blocks."""
    blocks = plan.blocks()
    mine = [blocks[number] for number in tile.of(len(blocks))]
    return thread_map(lambda bins: search_block(survey, plan, bins, config, band), mine, "searching")
