"""The chapters of a 3-D survey."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from crs.core.survey import Survey
from crs.plots import survey, volume
from crs.plots.files import MEDIUM, PANEL
from crs.plots.sections import draw_section, first_shown
from crs.qc.assessment import Assessment
from crs.qc.events import significant
from crs.report.parts import Exhibit, figure, mask_caption, on_flat_datum, quantity, reliability, sections

SLICES = 4


def geometry(results: Assessment) -> Iterator[Exhibit]:
    data = results.survey
    yield figure("map", "Map", "Sources and receivers.", survey.station_map, data)
    yield figure("topography", "Topography", "The ground at each station.", volume.elevation_map, data)
    yield figure("fold", "Fold", "Live traces in each bin. Grey bins are empty.", volume.fold_map, data)
    caption = "Shallow reflectors are missed where no offset is short."
    yield figure("near_offsets", "Shortest offset", caption, volume.offset_map, data, "min")
    caption = "Velocity is measured best where offsets are long."
    yield figure("far_offsets", "Longest offset", caption, volume.offset_map, data, "max")
    caption = "Of six sectors of 30°. With few, the curvatures across the spread are poorly known."
    yield figure("azimuths", "Azimuth coverage", caption, volume.azimuth_map, data)
    caption = "The vector from source to receiver, over the whole survey."
    yield figure("offsets", "Offsets and azimuths", caption, volume.offset_vectors, data)
    caption = "The offset aperture decides how many of them the stack uses."
    yield figure("offset_counts", "Offsets", caption, volume.offset_histogram, data)


def near_surface_maps(model: xr.Dataset, survey: Survey | None) -> Iterator[Exhibit]:
    caption = "The refractor's velocity, under the weathering layer."
    shown = volume.quantity_map, model["velocity"], "Velocity (m/s)"
    yield figure("near_surface", "Near-surface velocity", caption, *shown)
    caption = "From the delay times. It is interpolated between the lines."
    thickness = model["elevation"] - model["weathering_base"]
    yield figure("thickness", "Weathering layer", caption, volume.quantity_map, thickness, "Thickness (m)")
    if survey is not None and "near_surface_ms" in survey.stations:
        caption = "Each is subtracted from its station's traces."
        delays = volume.station_values, survey.stations, "near_surface_ms", "Delay (ms)"
        yield figure("weathering", "Refraction statics", caption, *delays)


def stack(results: Assessment) -> Iterator[Exhibit]:
    dataset = results["stack3d.nc"]
    shown = first_shown(dataset)
    masked = "" if shown == "stack" else " The CRS stack is masked where a test for reflections failed."
    for axis, place, line in _middle_lines(dataset):
        yield sections(
            f"The CMP stack sums each bin alone, along the same operators.{masked}",
            (f"cmp_stack_{axis}", f"CMP stack, {place}", line, "cmp_stack"),
            (f"stack_{axis}", f"CRS stack, {place}", line, shown),
            size=MEDIUM,
        )
    _, place, line = next(_middle_lines(dataset))
    yield from reliability(line, f", {place}")
    if shown != "stack":
        unmasked = "linear_stack", f"Unmasked stack, {place}", line, "stack"
        yield sections("What shows only here may be noise.", unmasked, size=PANEL)
    yield from _slices(dataset, shown, "slice", "The CRS stack. Peaks are black.")
    if (flat := results["redatumed3d.nc"]) is not None:
        _, place, line = next(_middle_lines(flat))
        yield on_flat_datum("redatumed", f"Redatumed CRS stack, {place}", line, MEDIUM)


def attributes(results: Assessment) -> Iterator[Exhibit]:
    config = results.config.stack
    least, masked = config.min_significance, mask_caption(config)
    for axis, place, line in _middle_lines(results["stack3d.nc"]):
        enough, mask = line["fold"].to_numpy() >= least, significant(line, config)
        for name, title, caption, shown in (
            ("coherence", "Coherence", f"Grey where under {least:g} traces are live.", enough),
            ("fold", "CRS fold", "The traces that each sample sums.", None),
            ("polar_angle", "Emergence angle", masked, mask),
            ("azimuth", "Azimuth", f"In which time grows, clockwise from north. {masked}", mask),
        ):
            yield figure(f"{name}_{axis}", f"{title}, {place}", caption, draw_section, line, name, shown)


def velocity(results: Assessment) -> Iterator[Exhibit]:
    dataset, points = results["velocity3d.nc"], results["velocity/reflection_points.csv"]
    caption = (
        "The model of `velocity.model`." if points is None else "Below the deepest picks it stays as it is."
    )
    for axis, place, line in _middle_lines(dataset):
        name = "velocity" if axis == "inline" else f"velocity_{axis}"
        yield quantity(line, "velocity", f"Velocity model, {place}", caption, name)
    for number, sample in enumerate(dataset.sizes["depth"] * np.array([1, 2]) // 4, 1):
        level = dataset["velocity"].isel(depth=sample)
        title = f"Velocity at an elevation of {0 - float(level['depth']):.4g} m"
        shown = volume.quantity_map, level, "Velocity (m/s)"
        yield figure(f"velocity_slice_{number}", title, "A level slice through the model.", *shown)
    if points is not None and len(points):
        caption = (
            f"{len(points):,} picks. Where a location has few, the velocities under it are interpolated."
        )
        yield figure("picks", "Tomography picks", caption, volume.pick_counts, results["picks.csv"])
        caption = "Scatter is noise in the picks; a shift at some depth is something that the model misses."
        yield figure("residuals", "Residuals", caption, volume.pick_residuals, points)


def image(results: Assessment) -> Iterator[Exhibit]:
    dataset = results["poststack3d.nc"]
    for axis, place, line in _middle_lines(dataset):
        yield sections(
            "Migrated from the floating datum. What shows only in the unmasked image may be noise.",
            (f"linear_poststack_{axis}", f"Unmasked image, {place}", line, "image"),
            (f"poststack_{axis}", f"Masked image, {place}", line, "trusted_image"),
            size=MEDIUM,
        )
    yield from _slices(dataset, "trusted_image", "depth_slice", "The depth image. Peaks are black.")


def _slices(dataset: xr.Dataset, variable: str, name: str, caption: str) -> Iterator[Exhibit]:
    down = str(dataset[variable].dims[-1])
    for number, sample in enumerate(volume.strongest_samples(dataset[variable], SLICES), 1):
        level = dataset[variable].isel({down: sample})
        at = float(level[down])
        title = f"Time slice at {at:.4g} s" if down == "time" else f"Slice at an elevation of {0 - at:.4g} m"
        yield figure(f"{name}_{number}", title, caption, volume.seismic_slice, level)


def _middle_lines(dataset: xr.Dataset) -> Iterator[tuple[str, str, xr.Dataset]]:
    for axis in ("inline", "crossline"):
        line = dataset.isel({axis: dataset.sizes[axis] // 2})
        yield axis, f"{axis} {int(line[axis])}", line
