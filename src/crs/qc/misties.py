"""How far a model's depths are from those of the wells."""

from typing import Any

import numpy as np
import pandas as pd

from crs.velocity.wells import well_times

COLUMNS = ["kind", "well", "name", "x", "y", "depth", "mistie", "mistie_ms", "allowed"]
ALLOWED = 3  # standard deviations of a level's time, which one in 370 would pass by chance


def misties(levels: pd.DataFrame, model: Any, ground: Any) -> pd.DataFrame:
    """The table of `misties.csv`, for the model of a line or a volume.

    `mistie` is the depth that the model gives a level's time, less the well's, in metres. `mistie_ms` is the
    same as a one-way time, and `allowed` is the size in metres that the level's own error explains.
    """
    paths = well_times(levels, ground)
    late = paths.time - paths.modelled(model)
    velocity = model.at(*paths.points).reshape(len(levels), -1)[:, -1] if len(levels) else np.zeros(0)
    table = levels.assign(
        mistie=late * velocity, mistie_ms=1e3 * late, allowed=ALLOWED * paths.error * velocity
    )
    return table.reindex(columns=COLUMNS)
