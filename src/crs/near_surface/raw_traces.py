"""The traces as the picker sees them."""

from dataclasses import replace

import numpy as np

from crs.config.preprocess import PreprocessConfig
from crs.preprocess import steps
from crs.preprocess.execution import with_reversed_receivers
from crs.preprocess.flow import Flow
from crs.preprocess.hum import remove_hum


def raw_flow(flow: Flow) -> Flow:
    """The flow with no step but correlation, resampling and the corrections of polarity."""
    config = PreprocessConfig(correlate=flow.config.correlate, resample=flow.config.resample, repair=False)
    geometry = flow.geometry._replace(traces=flow.geometry.traces.assign(shift=0.0))
    raw = replace(flow, config=config, geometry=geometry, kept=slice(None))
    return with_reversed_receivers(raw, quietly=True)


def read_raw(flow: Flow, rows: np.ndarray) -> np.ndarray:
    """Read traces of a `raw_flow`, without their bias and hum."""
    data = steps.process(flow, flow.geometry.traces.iloc[rows]).data
    return remove_hum(data - np.median(data, axis=1, keepdims=True), flow.interval)
