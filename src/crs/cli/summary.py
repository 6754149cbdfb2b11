"""The lines that `crs inspect` prints, each a label and a text."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from crs.cli.look import look
from crs.config import Config
from crs.config.unused import idle_keys
from crs.core.clocks import as_text
from crs.core.messages import CrsError, Messages, rounded, warn
from crs.geometry.binning import Geometry
from crs.geometry.cdps import CdpNumbers
from crs.io.tables.guide import read_guide
from crs.io.tables.near_surface_velocity import given_velocity
from crs.io.traces.headers import FIELDS
from crs.io.traces.ingest import read_tables
from crs.io.traces.layout import text_header
from crs.io.traces.recording import Recording, describe
from crs.io.traces.segy import Encoding
from crs.near_surface.curve import typical_curve
from crs.near_surface.surface_waves import ground_roll
from crs.near_surface.trend import first_arrivals
from crs.preprocess.frequency import dominant_frequency, typical_spectrum
from crs.tuning.sample import Sample, take_sample

Rows = list[tuple[str, str]]
FORMAT_LABELS = {
    "ibm32": "IBM float",
    "float32": "IEEE float",
    "float64": "IEEE double",
    "packed20": "20-bit float",
}
FAULT_LABELS = {
    "nan": "with NaN",
    "high-amplitude": "of extreme amplitude",
    "reversed": "of reversed polarity",
}
SPECTRUM_ROWS = 10
DYNAMIC_RANGE = 40  # dB


def summary(config: Config, messages: Messages) -> Rows:
    """Describe the data. `messages` must be collecting the library's messages while this runs."""
    recording, headers, found = look(config)
    rows = _format(recording, headers, describe(config.input.files()))
    rows += _labelled("Text header", text_header(Path(recording.files[0].path), recording.files[0].kind))
    rows += _labelled("Header words", _ranges(headers))
    geometry = None if isinstance(found, CrsError) else found
    rows += _geometry(geometry) if geometry else [("Geometry", "none that can be used; see the warnings")]
    sample = take_sample(recording, geometry, config)
    if len(sample.data) and sample.time.size >= 8:
        rows += _spectrum(sample, recording.interval) + _arrivals(sample)
    _read_other_tables(config, recording, geometry)
    rows += _labelled("Tables", [f"{Path(path).name}: {text}" for path, text in messages.columns.items()])
    notes = [*messages.warnings, *idle_keys(config)]
    if not geometry:
        notes.append(str(found))
    elif geometry.grid.is_volume and not config.is_volume:
        notes.append("This is a 3-D survey. Its config needs `geometry: {dimensions: 3}`.")
    faults = [f"{count:,} {FAULT_LABELS.get(name, name)}" for name, count in sample.faults.items() if count]
    if faults:
        notes.append(f"Among {sample.examined:,} traces examined: {', '.join(faults)}.")
    return rows + _labelled("Warnings", notes or ["none"])


def _labelled(label: str, texts: list[str]) -> Rows:
    """Put the label on the first row only."""
    return [("" if number else label, text) for number, text in enumerate(texts)]


def _read_other_tables(config: Config, recording: Recording, geometry: Geometry | None) -> None:
    """Read tables for their warnings. Tomography picks and velocity models need the stack, and must wait."""
    try:
        read_tables(config.preprocess, recording.time[-1])
        cdps = CdpNumbers.of(geometry.traces, geometry.grid) if geometry else None
        read_guide(config.stack.velocity_guide, recording.time[-1], cdps)
        if geometry and config.near_surface_velocity:
            given_velocity(config.near_surface_velocity, geometry.grid.places())
    except CrsError as error:
        warn(str(error))


def _format(recording: Recording, headers: pd.DataFrame, name: str) -> Rows:
    kinds = Counter(map(_encoding, recording.files))
    several = len(recording.files) > 1
    sampling = (
        f"{recording.samples:,} samples at {1e3 * recording.interval:g} ms, from {recording.start:g} to "
        f"{recording.time[-1]:g} s; Nyquist frequency {0.5 / recording.interval:g} Hz"
    )
    formats = [f"{kind} ({count} files)" if several else kind for kind, count in kinds.items()]
    numbered = [key for key in ("shot", "channel") if headers[key].any()]
    numbers = ", ".join(f"{key}s {headers[key].min()} to {headers[key].max()}" for key in numbered)
    traces = f"{len(headers):,}; {numbers}" if numbers else f"{len(headers):,}"
    rows = [("File", name), ("Format", "; ".join(formats)), ("Traces", traces), ("Sampling", sampling)]
    if "recorded" in headers:
        ends = headers["recorded"] + pd.to_timedelta(headers["samples"] * recording.interval, "s")
        rows.append(
            ("Recorded", f"{as_text(headers['recorded'].min().value)} to {as_text(ends.max().value)}")
        )
    return rows


def _ranges(headers: pd.DataFrame) -> list[str]:
    """Of the fields that are not zero everywhere, in metres and seconds."""
    fields = headers[[name for name in FIELDS if name in headers and headers[name].any()]]
    ends = {
        name: dict.fromkeys(f"{end:.10g}" for end in (values.min(), values.max()))
        for name, values in fields.items()
    }
    return [f"{name}: {' to '.join(both)}" for name, both in ends.items()]


def _encoding(file: Encoding) -> str:
    if not file.order:  # each record of miniSEED has its own
        return file.kind
    order = "big" if file.order == ">" else "little"
    return f"{file.kind}, {order}-endian, {FORMAT_LABELS.get(file.sample_format, file.sample_format)}"


def _geometry(geometry: Geometry) -> Rows:
    traces, stations, grid = geometry
    kinds, half = stations["kind"].value_counts(), traces["half_offset"]
    fold = np.bincount(traces["cmp"], minlength=grid.count_x * grid.count_y)
    if grid.is_volume:
        shape = f"3-D, {np.ptp(stations['x']):,.0f} by {np.ptp(stations['y']):,.0f} m"
        bins = f"{grid.count_x:,} by {grid.count_y:,}, of {grid.size_x:g} by {grid.size_y:g} m"
    else:
        one_sided = max((half >= 0).mean(), (half <= 0).mean()) > 0.95
        layout = ("crooked, " if grid.curve else "") + ("end-on" if one_sided else "split spread")
        shape = (
            f"2-D, {layout}, {np.ptp(stations['x']):,.5g} m long, "
            f"midpoints up to {traces['y'].abs().max():.1f} m off the line"
        )
        bins = f"{grid.count_x:,} of {grid.size_x:g} m"
    if not fold.all():
        bins += f", {(fold == 0).sum():,} of them empty"
    ground = stations["elevation"]
    depth = f"; sources up to {stations['depth'].max():g} m deep" if stations["depth"].any() else ""
    shots = traces["record"].nunique()
    return [
        ("Geometry", shape),
        ("", f"x = 0 at ({grid.easting:.1f}, {grid.northing:.1f}), azimuth {grid.azimuth:.1f} degrees"),
        ("", f"{shots:,} shots at {kinds['source']:,} places, {kinds['receiver']:,} receivers"),
        ("Offsets", f"{2 * half.abs().min():,.5g} to {2 * half.abs().max():,.5g} m"),
        ("Elevations", f"{ground.min():.1f} to {ground.max():.1f} m{depth}"),
        ("Bins", bins),
        ("Fold", f"median {np.median(fold[fold > 0]):g}, largest {fold.max():,}"),
    ]


def _spectrum(sample: Sample, interval: float) -> Rows:
    dominant = dominant_frequency(sample.data, interval)
    window = int(np.clip(8 / (dominant * interval), 8, sample.time.size))
    frequencies, power = typical_spectrum(sample.data, interval, window)
    decibels = 10 * np.log10(power / (power.max() or 1) + 1e-12)
    band = frequencies[decibels >= decibels.max() - 12]
    audible = frequencies[decibels >= -DYNAMIC_RANGE].max(initial=0)  # ground roll may be far stronger
    lines = [f"dominant {dominant:.3g} Hz; within 12 dB of the peak from {band[0]:.3g} to {band[-1]:.3g} Hz"]
    for frequency in np.linspace(0, min(max(4 * dominant, audible), frequencies[-1]), SPECTRUM_ROWS + 1)[1:]:
        level = np.interp(frequency, frequencies, decibels)
        lines.append(
            f"{frequency:7.1f} Hz {level:4.0f} dB  {'#' * round(max(DYNAMIC_RANGE + level, 0))}".rstrip()
        )
    return _labelled("Spectrum", lines)


def _arrivals(sample: Sample) -> Rows:
    if sample.offset is None:
        return []
    traces = sample.data - np.median(sample.data, axis=1, keepdims=True), sample.offset, sample.time
    trend, refused, _ = first_arrivals(*traces)
    curve = trend and typical_curve(trend.offset, trend.time, np.ones(trend.time.size), trend.period)
    text = f"about {rounded(curve.refractor, 2):g} m/s" if curve else "none found"
    if refused:
        text += f", behind {refused.interference()}"
    if curve and (front := ground_roll(*traces, curve.refractor)):
        text += f"; ground roll below about {front:.0f} m/s"
    return [("First arrivals", text)]
