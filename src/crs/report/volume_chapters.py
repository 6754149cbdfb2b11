"""The chapters of a 3-D survey."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from crs.core.sections import first_shown
from crs.core.survey import Survey
from crs.plots import survey, volume
from crs.plots.files import MEDIUM, PANEL
from crs.plots.sections import draw_section
from crs.report.events import mask_caption, reliable
from crs.report.parts import Exhibit, figure, sections
from crs.report.results import Results

SLICES = 4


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


def near_surface_maps(model: xr.Dataset, survey: Survey | None) -> Iterator[Exhibit]:
    caption = "Of the rock under the weathering, from the refracted arrivals."
    yield figure(
        "near_surface",
        "Near-surface velocity",
        caption,
        volume.quantity_map,
        model["velocity"],
        "Velocity (m/s)",
    )
    caption = "From the delay times. It is interpolated between the lines."
    thickness = model["elevation"] - model["weathering_base"]
    yield figure("thickness", "Weathered layer", caption, volume.quantity_map, thickness, "Thickness (m)")
    if survey is not None and "near_surface_ms" in survey.stations:
        shown = volume.station_values, survey.stations, "near_surface_ms", "Delay (ms)"
        yield figure(
            "weathering", "Weathering statics", "Each is subtracted from its station's traces.", *shown
        )


def stack(results: Results) -> Iterator[Exhibit]:
    cube = results["stack3d.nc"]
    shown = first_shown(cube)
    blank = " The CRS stack is blank where nothing shows a reflection." * (shown != "stack")
    for axis, place, line in _middle_lines(cube):
        yield sections(
            f"The CMP stack sums each bin alone, along the same operators.{blank}",
            (f"cmp_stack_{axis}", f"CMP stack, {place}", line, "cmp_stack"),
            (f"stack_{axis}", f"CRS stack, {place}", line, shown),
            size=MEDIUM,
        )
    _, place, line = next(_middle_lines(cube))
    if "reliability" in cube:  # release 0.1.0 wrote none
        caption = (
            "Near 1 where all offsets show the same wavelet along the operator, at a plausible velocity."
        )
        yield figure("reliability", f"Reliability, {place}", caption, draw_section, line, "reliability")
        yield sections(
            "With nothing blanked.", ("linear_stack", f"Linear stack, {place}", line, "stack"), size=PANEL
        )
    yield from _slices(cube, shown, "slice", "The CRS stack. Peaks are black.")
    if (level := results["redatumed3d.nc"]) is not None:
        _, place, line = next(_middle_lines(level))
        caption = f"Time zero is at an elevation of {float(line['datum'][0]):,.1f} m."
        yield sections(
            caption, ("redatumed", f"CRS stack on the level datum, {place}", line, shown), size=MEDIUM
        )


def attributes(results: Results) -> Iterator[Exhibit]:
    config = results.config.stack
    least, masked = config.min_significance, mask_caption(config)
    for axis, place, line in _middle_lines(results["stack3d.nc"]):
        enough, mask = line["fold"].to_numpy() >= least, reliable(line, config)
        for name, title, caption, shown in (
            ("coherence", "Coherence", f"Grey where under {least:g} traces are live.", enough),
            ("fold", "CRS fold", "The traces that each sample sums.", None),
            ("polar_angle", "Emergence angle", masked, mask),
            ("azimuth", "Azimuth", f"In which time grows, clockwise from north. {masked}", mask),
        ):
            yield figure(f"{name}_{axis}", f"{title}, {place}", caption, draw_section, line, name, shown)


def velocity(results: Results) -> Iterator[Exhibit]:
    cube, points = results["velocity3d.nc"], results["velocity/reflection_points.csv"]
    caption = (
        "The model of `velocity.model`." if points is None else "Below the deepest picks it stays as it is."
    )
    for axis, place, line in _middle_lines(cube):
        name = "velocity" if axis == "inline" else f"velocity_{axis}"
        yield figure(name, f"Velocity model, {place}", caption, draw_section, line, "velocity")
    for number, sample in enumerate(cube.sizes["depth"] * np.array([1, 2]) // 4, 1):
        level = cube["velocity"].isel(depth=sample)
        title = f"Velocity at a depth of {float(level['depth']):.4g} m"
        yield figure(
            f"velocity_slice_{number}",
            title,
            "Depth is below elevation zero.",
            volume.quantity_map,
            level,
            "Velocity (m/s)",
        )
    if points is not None and len(points):
        caption = (
            f"{len(points):,} picks. Where a location has few, the velocities under it are interpolated."
        )
        yield figure("picks", "Picks", caption, volume.pick_counts, results["picks.csv"])
        caption = "Scatter is noise in the picks; a shift at some depth is something that the model misses."
        yield figure("residuals", "Residuals", caption, volume.pick_residuals, points)


def image(results: Results) -> Iterator[Exhibit]:
    cube = results["poststack3d.nc"]
    for axis, place, line in _middle_lines(cube):
        yield sections(
            "Migrated from the floating datum. What shows only in the whole image may be noise.",
            (f"linear_poststack_{axis}", f"Whole image, {place}", line, "image"),
            (f"poststack_{axis}", f"Image of the reliable samples, {place}", line, "trusted_image"),
            size=MEDIUM,
        )
    yield from _slices(cube, "trusted_image", "depth_slice", "The depth image. Peaks are black.")


def _slices(cube: xr.Dataset, variable: str, name: str, caption: str) -> Iterator[Exhibit]:
    down = str(cube[variable].dims[-1])
    for number, sample in enumerate(volume.strongest_samples(cube[variable], SLICES), 1):
        level = cube[variable].isel({down: sample})
        title = f"{down.capitalize()} slice at {float(level[down]):.4g} {'s' if down == 'time' else 'm'}"
        yield figure(f"{name}_{number}", title, caption, volume.seismic_slice, level)


def _middle_lines(cube: xr.Dataset) -> Iterator[tuple[str, str, xr.Dataset]]:
    for axis in ("inline", "crossline"):
        line = cube.isel({axis: cube.sizes[axis] // 2})
        yield axis, f"{axis} {int(line[axis])}", line
