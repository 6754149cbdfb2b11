"""Where on the line another program's CDP numbers lie."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.core.survey import Grid


class CdpNumbers(NamedTuple):
    """Those of the field files' headers. Without any, the bins count from 1, as in the exported SEG-Y."""

    x: pd.Series  # by number
    whose: str

    @classmethod
    def of(cls, traces: pd.DataFrame, grid: Grid) -> "CdpNumbers":
        if "cdp" in traces and traces["cdp"].nunique() > 1:
            return cls(traces.groupby("cdp")["x"].mean(), "the field files'")
        return cls(pd.Series(grid.x, np.arange(grid.count_x) + 1), "the bins'")

    def place(self, numbers: np.ndarray) -> np.ndarray:
        """NaN for a number beyond the line's."""
        return np.interp(numbers, self.x.index, self.x, np.nan, np.nan)
