"""Field files and geometry files in; the index that preprocessing streams from out."""

from pathlib import Path

import numpy as np
import pandas as pd

from crs.config.geometry import GeometryConfig
from crs.config.input import InputConfig
from crs.config.preprocess import PreprocessConfig
from crs.core.messages import CrsError, doubt
from crs.core.survey import Grid
from crs.geometry.binning import Geometry, bin_traces
from crs.geometry.locate import AUXILIARY, locate, split_pilots
from crs.geometry.nulls import FOOT
from crs.geometry.offsets import distance
from crs.geometry.origin import Origin, recorder_headers, seg2_keywords
from crs.geometry.spreads import with_channels_of_nodes
from crs.io.store.files import PathLike, read_parts, write_parts
from crs.io.tables.edits import read_mutes, read_trace_edits
from crs.io.tables.sps import read_sps
from crs.io.tables.stations import read_curve, read_spreads, read_statics, read_trace_list
from crs.io.traces.recording import Recording, describe, scan
from crs.io.traces.segy import Encoding
from crs.near_surface import plausibility
from crs.near_surface.cables import check_channel_order
from crs.preprocess.flow import Flow, NearSurfaceVelocity, Tables, make_flow
from crs.preprocess.repeats import sum_repeats
from crs.preprocess.selection import near_the_line
from crs.preprocess.sweeps import uncorrelated_sweep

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
    if "recorded" in headers:
        raise CrsError(
            f"{name} is a node's continuous recording. Cut shot records from it with `input.shot_times` and "
            "`input.record_length`."
        )
    plausibility.check_record_ends(headers["start"] + recording.interval * (headers["samples"] - 1), name)
    if pilot_channel is not None:
        headers = split_pilots(headers, pilot_channel, name)
    unit = {"feet": FOOT, "metres": 1.0, None: None}[files.units]
    spreads = read_sps(config.sps, unit) if config.sps else None
    if config.shots and config.receivers:
        seismic = headers[~headers["trace_type"].isin(AUXILIARY)]
        channels = seismic["channel"].max() or seismic.groupby(["file", "shot"]).size().max()
        highest = None if files.shot_times else int(np.nan_to_num(channels))
        spreads = read_spreads(config.shots, config.receivers, unit or 1.0, highest)
    if spreads and files.shot_times:
        headers, spreads = with_channels_of_nodes(headers, spreads), spreads._replace(counts_from_one=False)
    headers, origin = locate(headers, spreads, files, config, _origin(recording, name))
    offset = distance(headers)
    plausibility.check_offsets(offset, recording.time[-1], origin)
    curve = read_curve(config.crooked, unit or 1.0) if isinstance(config.crooked, Path) else None
    try:
        geometry = bin_traces(headers, config, curve)
        if config.max_scatter and not config.is_volume:
            geometry = near_the_line(geometry, config.max_scatter)
    except CrsError as error:
        raise type(error)(f"{name}: {error}") from None
    plausibility.check_first_arrivals(recording, headers.index.to_numpy(), offset, name, origin)
    if not geometry.grid.is_volume:
        check_channel_order(recording, geometry.traces, name)
    return geometry


def _origin(recording: Recording, name: str) -> Origin:
    kinds = {file.kind.split()[0] for file in recording.files}
    if kinds == {"SEG-2"}:
        return seg2_keywords(name)
    return recorder_headers(name) if kinds <= {"SEG-D", "miniSEED"} else Origin(name)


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
    if not config.correlate and (sweep := uncorrelated_sweep(recording, geometry.traces)):
        doubt("stack", "The records are uncorrelated", sweep.warning())
    flow = make_flow(recording, geometry, config, read_tables(config, recording.time[-1]), velocity)
    return sum_repeats(flow) if config.sum_repeats else flow


def write_index(path: PathLike, recording: Recording, geometry: Geometry) -> None:
    write_parts(path, {**vars(recording), **geometry._asdict()})


def read_index(path: PathLike, files: InputConfig) -> Index:
    """`files` says where the field files now are. They may have moved since the index was written."""
    parts = read_parts(path)
    geometry = Geometry(parts.pop("traces"), parts.pop("stations"), Grid.of(parts.pop("grid")))
    stored = [Encoding(*file) for file in parts.pop("files")]
    encodings = [file._replace(path=str(now)) for file, now in zip(stored, files.files(), strict=True)]
    return Recording(encodings, **parts), geometry
