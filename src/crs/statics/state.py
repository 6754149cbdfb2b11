"""What one statics iteration hands to the next."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.core.survey import Survey
from crs.search.balancing import Band


class HistoryRow(NamedTuple):
    """A row of `convergence.csv`. Iteration 0 is the data as they came."""

    iteration: int
    band: Band
    change_ms: float  # RMS over the stations
    rms_ms: float  # of the statics after it
    repaired_skips: int  # stations that moved by over half a period
    evidence: float  # the summed significance of a reconnaissance's events
    converged: bool


@dataclass(frozen=True)
class StaticsState:
    statics: pd.DataFrame  # the rows of `statics.csv`, in the order of the survey's stations
    band: Band  # for the next iteration
    history: pd.DataFrame  # with the columns of `HistoryRow`

    @classmethod
    def untouched(cls, survey: Survey) -> "StaticsState":
        statics = survey.stations[["kind", "easting", "northing", "elevation", *survey.grid.axes]].assign(
            delay_ms=0.0, near_surface_ms=survey.stations.get("near_surface_ms", 0.0)
        )
        return cls(statics, "full", pd.DataFrame(columns=list(HistoryRow._fields)))

    @property
    def converged(self) -> bool:
        return bool(self.history["converged"].iloc[-1])

    @property
    def band_to_work_in(self) -> Band | None:
        """None once the statics have converged: later iterations search and correlate nothing."""
        return None if self.converged else self.band

    def logged(
        self, band: Band, significance: float, change: float = 0, skips: int = 0, converged: bool = False
    ) -> "StaticsState":
        """Add a row of history for an iteration that moved the statics by `change` seconds RMS."""
        rms_ms = np.sqrt(np.mean(self.statics["delay_ms"] ** 2))
        row = HistoryRow(len(self.history), band, 1e3 * change, rms_ms, skips, significance, converged)
        return replace(self, history=pd.DataFrame([*self.history.to_dict("records"), row._asdict()]))
