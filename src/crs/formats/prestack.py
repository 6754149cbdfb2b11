"""Prestack data that the workflow writes."""

from collections.abc import Iterable, Sequence

import numpy as np

from crs.core.survey import Survey
from crs.formats.segy_writer import write_segy
from crs.formats.store import PathLike, atomic


def write_prestack(
    path: PathLike, survey: Survey, samples: np.ndarray | Iterable[np.ndarray], text: Sequence[str]
) -> None:
    """SEG-Y sorted by CMP, with the survey's geometry. `samples` may come in runs of traces."""
    traces = survey.traces
    headers = traces[["shot", "channel"]].assign(cdp=traces["cmp"] + 1, offset=2 * traces["half_offset"])
    headers["cdp_easting"], headers["cdp_northing"] = survey.grid.to_map(survey.grid.x[traces["cmp"]])
    for end in ("source", "receiver"):
        for name in ("easting", "northing", "elevation"):
            headers[f"{end}_{name}"] = survey.stations[name].to_numpy()[traces[end]]
    headers["source_depth"] = survey.stations["depth"].to_numpy()[traces["source"]]
    write_segy(path, samples, survey.start, survey.interval, headers, text)


def write_samples(path: PathLike, runs: Sequence[np.ndarray]) -> None:
    """One `.npy` file from runs of traces, which are never all in memory."""
    header = {"descr": "<f4", "fortran_order": False, "shape": (sum(map(len, runs)), runs[0].shape[1])}
    with atomic(path) as scratch, scratch.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for run in runs:
            file.write(np.ascontiguousarray(run, "<f4").data)
