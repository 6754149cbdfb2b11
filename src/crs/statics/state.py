"""What one statics iteration hands to the next."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from crs.core.survey import Survey
from crs.search.balancing import Band

HISTORY = ("iteration", "band", "change_ms", "rms_ms", "repaired_skips", "evidence", "converged")


@dataclass(frozen=True)
class State:
    statics: pd.DataFrame  # the rows of `statics.csv`, in the order of the survey's stations
    band: Band  # for the next iteration
    history: pd.DataFrame  # the rows of `convergence.csv`; iteration 0 is the data as they came

    @classmethod
    def untouched(cls, survey: Survey) -> "State":
        statics = survey.stations[["kind", "easting", "northing", "elevation", "x"]].assign(delay_ms=0.0)
        return cls(statics, "full", pd.DataFrame(columns=list(HISTORY)))

    @property
    def converged(self) -> bool:
        return bool(self.history["converged"].iloc[-1])

    def logged(
        self, band: Band, evidence: float, change: float = 0, skips: int = 0, converged: bool = False
    ) -> "State":
        """With a row of history for an iteration that moved the statics by `change` seconds RMS."""
        rms = np.sqrt(np.mean(self.statics["delay_ms"] ** 2))
        row = dict(
            zip(
                HISTORY, (len(self.history), band, 1e3 * change, rms, skips, evidence, converged), strict=True
            )
        )
        return replace(self, history=pd.DataFrame([*self.history.to_dict("records"), row]))
