"""The chapters of a 3-D survey."""

from collections.abc import Iterator

from crs.plots import survey, volume
from crs.plots.files import MEDIUM
from crs.plots.sections import draw_section
from crs.report.events import MASKED, SIGNIFICANT, reliable
from crs.report.parts import Exhibit, figure, sections
from crs.report.results import Results

ATTRIBUTES = {"polar_angle": "Angle from the vertical", "azimuth": "Azimuth of the dip"}


def geometry(results: Results) -> Iterator[Exhibit]:
    area = results.survey
    yield figure("map", "Map", "Stations, with the midpoints in grey.", survey.station_map, area)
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


def stack(results: Results) -> Iterator[Exhibit]:
    cube = results.volume
    assert cube is not None
    for axis in ("inline", "crossline"):
        line = cube.isel({axis: cube.sizes[axis] // 2}).load()
        place = f"{axis} {cube[axis].to_numpy()[cube.sizes[axis] // 2]}"
        yield sections(
            "The CMP stack sums each bin alone, along the same operators.",
            (f"cmp_stack_{axis}", f"CMP stack, {place}", line, "cmp_stack"),
            (f"stack_{axis}", f"CRS stack, {place}", line, "stack"),
            size=MEDIUM,
        )
    for number, sample in enumerate(volume.strongest_samples(cube, 4), 1):
        level = cube.isel(time=sample)
        title, caption = f"Time slice at {float(level['time']):.4g} s", "The CRS stack. Peaks are black."
        yield figure(f"slice_{number}", title, caption, volume.time_slice, level, "stack")


def attributes(results: Results) -> Iterator[Exhibit]:
    cube = results.volume
    assert cube is not None
    for axis in ("inline", "crossline"):
        line = cube.isel({axis: cube.sizes[axis] // 2}).load()
        place, live = (
            f"{axis} {cube[axis].to_numpy()[cube.sizes[axis] // 2]}",
            line["fold"].to_numpy() >= SIGNIFICANT,
        )
        caption = f"Grey where under {SIGNIFICANT:g} traces are live."
        yield figure(
            f"coherence_{axis}", f"Coherence, {place}", caption, draw_section, line, "coherence", live
        )
        yield figure(
            f"crs_fold_{axis}",
            f"CRS fold, {place}",
            "The traces that each sample sums.",
            draw_section,
            line,
            "fold",
        )
        for name, title in ATTRIBUTES.items():
            yield figure(
                f"{name}_{axis}", f"{title}, {place}", MASKED, draw_section, line, name, reliable(line)
            )
