"""Make a survey from samples and positions in memory."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from crs.config.geometry import GeometryConfig
from crs.config.preprocess import PreprocessConfig
from crs.core.messages import CrsError
from crs.core.survey import Survey
from crs.geometry.binning import bin_traces


@dataclass(frozen=True)
class _InMemory:
    data: np.ndarray
    start: float
    interval: float
    samples: int

    def read(self, rows: np.ndarray) -> np.ndarray:
        return self.data[rows].astype(np.float32)


def survey_from_arrays(
    data: np.ndarray,
    headers: pd.DataFrame,
    start: float,
    interval: float,
    geometry: GeometryConfig | None = None,
    preprocess: PreprocessConfig | None = None,
) -> Survey:
    """Bin, preprocess and sort `data` (trace, sample), as the workflow does with a file.

    `headers` has a row for each trace, in metres: `source_easting` and `receiver_easting`, and optionally
    `source_northing`, `receiver_northing`, `source_elevation`, `receiver_elevation`, `source_depth`, `shot`
    and `channel`. `start` is the first sample's time and `interval` the step, in seconds.
    """
    from crs.preprocess import execution
    from crs.preprocess.flow import Tables, make_flow

    preprocess = preprocess or PreprocessConfig()
    if any(isinstance(value, Path) for _, value in preprocess) or preprocess.pilot_channel() is not None:
        raise CrsError(
            "Table files and a pilot channel need the workflow. Give lists and a linear sweep here."
        )
    headers = pd.DataFrame(headers).reset_index(drop=True)
    if data.ndim != 2 or len(data) != len(headers) or {"source_easting", "receiver_easting"} - set(headers):
        raise CrsError("`headers` needs `source_easting` and `receiver_easting` for each row of `data`.")
    binned = bin_traces(headers, geometry or GeometryConfig())
    source = _InMemory(data, start, interval, data.shape[1])
    flow, frequency = execution.calibrate(make_flow(source, binned, preprocess, Tables(), None))
    return execution.preprocess(flow, frequency, lambda shape: np.empty(shape, np.float32))
