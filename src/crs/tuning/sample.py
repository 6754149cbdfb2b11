"""A sample of a survey's raw traces, for a first look."""

from dataclasses import dataclass

import numpy as np

from crs.config import Config
from crs.config.preprocess import PreprocessConfig
from crs.core.survey import absolute_offset
from crs.geometry.binning import Geometry
from crs.io.traces.recording import Recording
from crs.preprocess import execution, steps
from crs.preprocess.flow import Tables, make_flow

SHOTS, TRACES, SAMPLES = 24, 2000, 4_000_000  # at most, in the sample


@dataclass(frozen=True)
class Sample:
    """Live traces from all over the survey, correlated if the config says so, and otherwise raw."""

    data: np.ndarray
    time: np.ndarray
    offset: np.ndarray | None  # absolute; None without a geometry
    faults: dict[str, int]
    examined: int


def take_sample(recording: Recording, geometry: Geometry | None, config: Config) -> Sample:
    most = int(np.clip(SAMPLES // recording.samples, 8, TRACES))
    if geometry is None or recording.samples < 8:
        rows = np.unique(np.linspace(0, len(recording.storage) - 1, most).astype(int))
        data = np.nan_to_num(recording.read(rows), posinf=0, neginf=0)
        live = np.ptp(data, axis=1) > 0
        return Sample(data[live], recording.time, None, {"dead": int((~live).sum())}, rows.size)
    flow = make_flow(
        recording, geometry, PreprocessConfig(correlate=config.preprocess.correlate), Tables(), None
    )
    traces = flow.geometry.traces
    shots = execution.some_shots(
        traces, int(np.clip(4 * most * traces["record"].nunique() // len(traces), 2, SHOTS))
    )
    every, pieces, offsets, faults = 1 + sum(map(len, shots)) // most, [], [], []
    for number, rows in enumerate(shots):
        block = steps.process(flow, traces.iloc[rows])
        taken = np.flatnonzero(block.data.any(axis=1))[number % every :: every]
        pieces.append(block.data[taken])
        offsets.append(absolute_offset(traces)[rows][taken])
        faults.append(block.faults)
    bits = np.concatenate(faults)
    counts = {name: int((bits >> bit & 1).sum()) for bit, name in enumerate(steps.FAULTS)}
    return Sample(np.concatenate(pieces), flow.time, np.concatenate(offsets), counts, bits.size)
