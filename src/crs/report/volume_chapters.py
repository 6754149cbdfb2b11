"""The chapters of a 3-D survey."""

from collections.abc import Iterator

import xarray as xr

from crs.plots import survey, volume
from crs.plots.files import MEDIUM
from crs.plots.sections import draw_section
from crs.report.events import mask_caption, reliable
from crs.report.parts import Exhibit, figure, sections
from crs.report.results import Results


def geometry(results: Results) -> Iterator[Exhibit]:
    area = results.survey
    yield figure("map", "Map", "Sources and receivers.", survey.station_map, area)
    yield figure("topography", "Topography", "The ground at each station.", volume.elevation_map, area)
    yield figure("fold", "Fold", "Live traces in each bin. Grey bins are empty.", volume.fold_map, area)
    caption = "Shallow reflectors are missed where no offset is short."
    yield figure("near_offsets", "Shortest offset", caption, volume.offset_map, area, "min")
    caption = "Velocity is measured best where offsets are long."
    yield figure("far_offsets", "Longest offset", caption, volume.offset_map, area, "max")
    caption = "Of six sectors of 30°. With few, the curvatures across the spread are poorly known."
    yield figure("azimuths", "Azimuth coverage", caption, volume.azimuth_map, area)
    caption = "The vector from source to receiver, over the whole survey."
    yield figure("offsets", "Offsets and azimuths", caption, volume.offset_vectors, area)
    caption = "The offset aperture decides how many of them the stack uses."
    yield figure("offset_counts", "Offsets", caption, volume.offset_histogram, area)


def stack(results: Results) -> Iterator[Exhibit]:
    assert results.volume is not None
    for axis, place, line in _middle_lines(results.volume):
        yield sections(
            "The CMP stack sums each bin alone, along the same operators.",
            (f"cmp_stack_{axis}", f"CMP stack, {place}", line, "cmp_stack"),
            (f"stack_{axis}", f"CRS stack, {place}", line, "stack"),
            size=MEDIUM,
        )
    for number, sample in enumerate(volume.strongest_samples(results.volume, 4), 1):
        level = results.volume.isel(time=sample)
        title, caption = f"Time slice at {float(level['time']):.4g} s", "The CRS stack. Peaks are black."
        yield figure(f"slice_{number}", title, caption, volume.time_slice, level)


def attributes(results: Results) -> Iterator[Exhibit]:
    config = results.config.stack
    least, masked = config.min_significance, mask_caption(config)
    assert results.volume is not None
    for axis, place, line in _middle_lines(results.volume):
        enough, mask = line["fold"].to_numpy() >= least, reliable(line, config)
        for name, title, caption, shown in (
            ("coherence", "Coherence", f"Grey where under {least:g} traces are live.", enough),
            ("fold", "CRS fold", "The traces that each sample sums.", None),
            ("polar_angle", "Emergence angle", masked, mask),
            ("azimuth", "Azimuth", f"In which time grows, clockwise from north. {masked}", mask),
        ):
            yield figure(f"{name}_{axis}", f"{title}, {place}", caption, draw_section, line, name, shown)


def _middle_lines(cube: xr.Dataset) -> Iterator[tuple[str, str, xr.Dataset]]:
    for axis in ("inline", "crossline"):
        line = cube.isel({axis: cube.sizes[axis] // 2})
        yield axis, f"{axis} {int(line[axis])}", line
