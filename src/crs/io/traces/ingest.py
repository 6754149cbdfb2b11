"""Field files and geometry files in; the index that preprocessing streams from out."""

from pathlib import Path

import numpy as np
import pandas as pd

from crs.config.geometry import GeometryConfig
from crs.config.input import InputConfig
from crs.config.preprocess import PreprocessConfig
from crs.core.messages import CrsError
from crs.core.survey import Grid
from crs.geometry.binning import Geometry, bin_traces
from crs.geometry.locate import AUXILIARY, locate, split_pilots
from crs.geometry.nulls import FOOT
from crs.geometry.offsets import distance
from crs.geometry.origin import Origin, seg2_keywords
from crs.io.store.files import PathLike, read_parts, write_parts
from crs.io.tables.edits import read_mutes, read_trace_edits
from crs.io.tables.sps import read_sps
from crs.io.tables.stations import read_spreads, read_statics, read_trace_list
from crs.io.traces.recording import Recording, scan
from crs.io.traces.segy import Encoding
from crs.near_surface import plausibility
from crs.preprocess.flow import Flow, NearSurfaceVelocity, Tables, make_flow
from crs.preprocess.repeats import sum_repeats

Index = tuple[Recording, Geometry]  # where each trace lies in the files, and on the ground


def ingest(files: InputConfig, config: GeometryConfig, pilot_channel: int | None = None) -> Index:
    """Read all headers and geometry files, check them for sense, and bin the traces."""
    recording, headers = scan(files)
    return recording, find_geometry(recording, headers, files, config, pilot_channel)


def find_geometry(
    recording: Recording,
    headers: pd.DataFrame,
    files: InputConfig,
    config: GeometryConfig,
    pilot_channel: int | None = None,
) -> Geometry:
    """Place and bin the traces, and check geometry and time for sense.

    Every command, the workflow and the library pass through here, so a check belongs here or below.
    """
    name = describe(files.files())
    plausibility.check_record_ends(headers["start"] + recording.interval * (headers["samples"] - 1), name)
    if pilot_channel is not None:
        headers = split_pilots(headers, pilot_channel, name)
    unit = {"feet": FOOT, "metres": 1.0, None: None}[files.units]
    spreads = read_sps(config.sps, unit) if config.sps else None
    if config.shots and config.receivers:
        seismic = headers[~headers["trace_type"].isin(AUXILIARY)]
        channels = seismic["channel"].max() or seismic.groupby(["file", "shot"]).size().max()
        spreads = read_spreads(config.shots, config.receivers, unit or 1.0, int(np.nan_to_num(channels)))
    is_seg2 = all(file.kind.startswith("SEG-2") for file in recording.files)
    headers, origin = locate(
        headers, spreads, files, config, seg2_keywords(name) if is_seg2 else Origin(name)
    )
    offset = distance(headers)
    plausibility.check_offsets(offset, recording.time[-1], origin)
    try:
        geometry = bin_traces(headers, config)
    except CrsError as error:
        raise type(error)(f"{name}: {error}") from None
    plausibility.check_first_arrivals(recording, headers.index.to_numpy(), offset, name, origin)
    return geometry


def describe(files: list[Path]) -> str:
    """The data's name in messages."""
    return str(files[0]) if len(files) == 1 else f"{files[0]} (with {len(files) - 1} more)"


def read_tables(config: PreprocessConfig, end: float) -> Tables:
    """The files that the `preprocess` section names, for records that `end` at so many seconds."""
    kill, reverse = (
        read_trace_list(key) if isinstance(key, Path) else None for key in (config.kill, config.reverse)
    )
    statics = read_statics(config.field_statics) if isinstance(config.field_statics, Path) else None
    edits = read_trace_edits(config.edits) if config.edits else None
    return Tables(kill, reverse, statics, edits, read_mutes(config.mutes, end) if config.mutes else None)


def flow_for(
    recording: Recording,
    geometry: Geometry,
    config: PreprocessConfig,
    velocity: NearSurfaceVelocity | None = None,
) -> Flow:
    """The flow of a config, with the tables that it names and with repeated impacts summed."""
    flow = make_flow(recording, geometry, config, read_tables(config, recording.time[-1]), velocity)
    return sum_repeats(flow) if config.sum_repeats else flow


def write_index(path: PathLike, recording: Recording, geometry: Geometry) -> None:
    write_parts(path, {**vars(recording), **geometry._asdict()})


def read_index(path: PathLike, files: InputConfig) -> Index:
    """`files` says where the field files now are. They may have moved since the index was written."""
    parts = read_parts(path)
    geometry = Geometry(parts.pop("traces"), parts.pop("stations"), Grid(*parts.pop("grid")))
    stored = [Encoding(*file) for file in parts.pop("files")]
    encodings = [file._replace(path=str(now)) for file, now in zip(stored, files.files(), strict=True)]
    return Recording(encodings, **parts), geometry
