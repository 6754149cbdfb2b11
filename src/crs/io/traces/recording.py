"""Field files, recognised by their content: all the headers at once, and samples on demand."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from crs.config.input import InputConfig
from crs.core.limits import MAX_SAMPLES
from crs.core.messages import CrsError, warn
from crs.io.traces import cutting, seg2, segy, su
from crs.io.traces.foreign import foreign_format
from crs.io.traces.headers import FIELDS
from crs.io.traces.layout import BINARY, FILE_HEADERS, TEXT, TRACE_HEADER, Bytes, is_text, opened
from crs.io.traces.miniseed import is_miniseed, miniseed_segments
from crs.io.traces.pieces import read_pieces
from crs.io.traces.samples import decode, size_in_bytes
from crs.io.traces.segd import scan_segd, segd_segments
from crs.io.traces.segd_walk import is_segd
from crs.io.traces.segments import PACKED, Segment
from crs.io.traces.segy import Encoding, ScannedFile

STORAGE = ["file", "position", "samples", "start", "gain"]


@dataclass(frozen=True)
class Recording:
    """Traces on disk. `storage` says where each lies; all are read onto one time axis.

    Traces from continuous recordings lie in `pieces`, and their `storage` has only their `fraction`.
    """

    files: list[Encoding]
    storage: pd.DataFrame
    start: float
    interval: float
    samples: int
    pieces: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def time(self) -> np.ndarray:
        return self.start + self.interval * np.arange(self.samples)

    def read(self, rows: np.ndarray) -> np.ndarray:
        """Return (trace, sample) as float32. Short traces are padded with zeros."""
        if len(self.pieces):
            return read_pieces(
                self.files, self.pieces, rows, self.storage["fraction"].to_numpy()[rows], self.samples
            )
        file, position, samples, start, gain = (self.storage[name].to_numpy()[rows] for name in STORAGE)
        lead = np.rint((start - self.start) / self.interval).astype(int)
        data = np.zeros((len(rows), self.samples), np.float32)
        kinds = (file.astype(np.int64) * (self.samples + 1) + samples) * (self.samples + 1) + lead
        for kind in np.unique(kinds):
            alike = np.flatnonzero(kinds == kind)
            encoding, count, first = self.files[file[alike[0]]], int(samples[alike[0]]), lead[alike[0]]
            with opened(Path(encoding.path)) as source:
                raw = source.rows(position[alike], size_in_bytes(encoding.sample_format, count))
            data[alike, first : first + count] = decode(raw, encoding.sample_format, encoding.order)
        if (gain != 1).any():
            with np.errstate(over="ignore", invalid="ignore"):  # preprocessing reports infinite samples
                data *= gain[:, None]
        return data


@dataclass(frozen=True)
class Traces:
    """A file's content: `data` (trace, sample), `time` in seconds, and `headers` in metres and seconds."""

    data: np.ndarray
    time: np.ndarray
    headers: pd.DataFrame


def read_traces(path: str | os.PathLike | Sequence[str | os.PathLike], **overrides: Any) -> Traces:
    """Read SEG-Y, SU, SEG-2, SEG-D or miniSEED into memory: one file, a pattern, or a list.

    `overrides` are keys of the config's `input` section, such as `sample_interval=0.002`.
    """
    recording, headers = scan(input_config(path, **overrides))
    data = np.empty((len(headers), recording.samples), np.float32)
    for rows in np.array_split(np.arange(len(data)), 1 + data.size // 2**20):
        data[rows] = recording.read(rows)
    return Traces(data, recording.time, headers)


def input_config(path: Any, **overrides: Any) -> InputConfig:
    """Make an `input` section for paths that come from no config file."""
    try:
        return InputConfig(path=path, **overrides)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ").partition(". Paths are relative")[0]
        raise CrsError(f"{(*first['loc'], 'input')[0]}: {cause}.") from None


def scan(config: InputConfig) -> tuple[Recording, pd.DataFrame]:
    """Read the trace headers of all files, but not the samples."""
    with opened(config.files()[0]) as first:
        is_continuous = config.shot_times or is_miniseed(first)
    if is_continuous:
        return _scan_continuous(config)
    scanned = [_scan_file(path, config) for path in config.files()]
    seg2.remark_on_missing_locations(scanned)
    _warn_once(scanned)
    files, tables, _ = zip(*scanned, strict=True)
    headers = pd.concat([table.assign(file=np.int32(n)) for n, table in enumerate(tables)], ignore_index=True)
    intervals = headers.pop("interval").to_numpy()
    if (other := np.flatnonzero(np.abs(intervals / intervals[0] - 1) > 1e-6)).size:
        raise CrsError(
            f"The sample interval is {intervals[0]:g} s in {files[0].path}, but {intervals[other[0]]:g} s in "
            f"{files[headers['file'][other[0]]].path}. Process them apart, or, if a header is wrong, set "
            "`input.sample_interval`."
        )
    start, samples = _time_axis(headers, float(intervals[0]), files[0].path)
    recording = Recording(list(files), headers[STORAGE], start, float(intervals[0]), samples)
    return recording, headers.drop(columns=["position", "gain"])


def _scan_continuous(config: InputConfig) -> tuple[Recording, pd.DataFrame]:
    paths = config.files()
    encodings = [Encoding(str(path), "miniSEED", PACKED, "") for path in paths]  # some may have no segment

    def segments() -> Iterator[tuple[int, Segment]]:
        for number, path in enumerate(paths):
            with opened(path) as file:
                for segment in _segments(file, config):
                    encodings[number] = segment.encoding
                    yield number, segment

    cutter = cutting.shot_records if config.shot_times else cutting.as_recorded
    traces, pieces, interval = cutter(segments(), config, describe(paths))
    start = config.start_time or 0.0
    recording = Recording(
        encodings, traces[["fraction"]], start, interval, int(traces["samples"].max()), pieces
    )
    blank = {name: 0 for name in ("file", *FIELDS) if name not in (*traces, "time_scalar", "interval")}
    return recording, traces.drop(columns="fraction").assign(**blank | {"start": start})


def _segments(file: Bytes, config: InputConfig) -> Iterator[Segment]:
    if is_miniseed(file):
        return miniseed_segments(file, config)
    if config.shot_times and is_segd(file):
        return segd_segments(file, config)
    raise CrsError(f"{file.path} is no continuous recording like the others, or is damaged. Leave it out.")


def describe(files: list[Path]) -> str:
    """The data's name in messages."""
    return str(files[0]) if len(files) == 1 else f"{files[0]} (with {len(files) - 1} more)"


def _warn_once(scanned: list[ScannedFile]) -> None:
    """Give one warning for each remark, however many shot files share it."""
    paths: dict[str, list[str]] = {}
    for file in scanned:
        for remark in dict.fromkeys(file.remarks):
            paths.setdefault(remark, []).append(file.encoding.path)
    for remark, (first, *others) in paths.items():
        warn(f"{first} (with {len(others):,} more): {remark}" if others else f"{first}: {remark}")


def _time_axis(headers: pd.DataFrame, interval: float, path: str) -> tuple[float, int]:
    """Return the first time and the number of samples that cover every trace."""
    start = round(float(headers["start"].min()), 9)
    lead = (headers["start"].to_numpy() - start) / interval
    samples = (np.rint(lead) + headers["samples"].to_numpy()).max()
    if not samples <= min(MAX_SAMPLES, 10 * headers["samples"].max()):
        raise CrsError(
            f"{path}: recording delays from {start:g} to {headers['start'].max():g} s make traces of "
            f"{samples:,.0f} samples. The limit is ten times the longest trace, and {MAX_SAMPLES:,}. "
            "If the delays are wrong, set `input.start_time`."
        )
    if samples > 100 * headers["samples"].mean():
        raise CrsError(
            f"{path}: one trace has {headers['samples'].max():,} samples; the limit is a hundred times the "
            "mean length. Its headers are damaged, or the files do not belong together."
        )
    if headers["samples"].nunique() > 1:
        warn(
            f"{path}: traces vary in length from {headers['samples'].min()} to {headers['samples'].max()} "
            "samples. The shorter ones are padded with zeros."
        )
    if lead.max() > 0.01:
        warn(
            f"{path}: the recording delay varies from {start:g} to {headers['start'].max():g} s. "
            "Traces are put on one time axis, to the nearest sample."
        )
    return start, int(samples)


def _scan_file(path: Path, config: InputConfig) -> ScannedFile:
    """Try the formats in turn, those with the surest signs first."""
    with opened(path) as file:
        if file.size == 0:
            raise CrsError(f"{path} is empty (0 bytes). Copy it again.")
        if seg2.is_seg2(file):
            return seg2.scan_seg2(file, config)
        has_text = is_text(file.read(0, TRACE_HEADER))
        if not has_text and (framings := su.whole_su(file, config)):
            return su.scan_su(file, framings, config)
        if is_segd(file):
            return scan_segd(file, config)
        if is_miniseed(file):
            raise CrsError(f"{path} is miniSEED, which cannot be mixed with shot records. Leave it out.")
        if finding := foreign_format(file):
            raise CrsError(f"{path} {finding}.")
        if binary := segy.find_binary_header(file, config):
            return segy.scan_segy(binary, config)
        if not has_text and (framings := su.faulty_su(file, config)):
            return su.scan_su(file, framings, config)
        if config.sample_format and file.size >= FILE_HEADERS:
            return segy.scan_segy(segy.assume_binary_header(file, config), config)
        raise CrsError(f"{path} {_diagnose(file, has_text)}.")


def _diagnose(file: Bytes, has_text: bool) -> str:
    if file.is_filler(0, file.size):
        return "holds one byte over and over, and no data. Copy it again"
    if has_text and file.size < FILE_HEADERS:
        return f"is plain text, or SEG-Y truncated at byte {file.size:,} within its 3,600 bytes of headers"
    if has_text and not is_text(file.read(TEXT, BINARY)):
        return (
            f"looks like SEG-Y, but its sample format code {file.number(3224, '>h')} (bytes 3225-3226) is "
            "not supported. If the code is wrong, set `input.sample_format`"
        )
    if has_text:
        return "is plain text, not SEG-Y, SU, SEG-2 or SEG-D"
    return (
        "is not SEG-Y, SU, SEG-2 or SEG-D, or is truncated or damaged within its first trace. "
        "Convert other formats to SEG-Y first"
    )
