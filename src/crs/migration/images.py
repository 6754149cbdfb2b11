"""Depth images of a line or of a tile of it: their sampling, mutes and sums."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from crs.compute.parallel import WHOLE, Tile
from crs.config.migration import MigrationConfig
from crs.core.messages import CrsError, derived, warn
from crs.core.rays.ground import Ground, ground_of_model
from crs.core.rays.model import Model, from_section
from crs.core.survey import Survey
from crs.migration.aperture import Aperture, Curve, fresnel_aperture, full_aperture, largest_offset
from crs.migration.kirchhoff import migrate
from crs.migration.tables import FIELDS, SAMPLES_PER_NODE, Frame
from crs.migration.traces import OffsetClasses, prestack_traces, stacked_traces

if TYPE_CHECKING:
    import xarray as xr

SAMPLES_PER_WAVELENGTH = 10  # reflection halves a wavelength, and the band reaches 2.5 times its peak
SLOW_PERCENTILE = 5  # of the velocities: it sets the shortest wavelength, which a few slow points should not
MOST_SAMPLES = 20_000
TABLE_BYTES = 500e6
METRES = {"units": "m"}


def poststack(
    stack: xr.Dataset,
    velocity: xr.Dataset,
    config: MigrationConfig,
    events: pd.DataFrame | None = None,
    tile: Tile = WHOLE,
) -> xr.Dataset:
    """Migrate a zero-offset section from its datum. `events` are needed for `config.fresnel`."""
    model, ground, frame, aperture = _plan(velocity, config, events)
    columns = tile.of(frame.columns)
    image = np.zeros((len(columns), frame.samples), np.float32)
    for part, images in blocks(stacked_traces(stack), model, frame, aperture, columns, config.true_amplitude):
        image[part.start - columns.start : part.stop - columns.start] = images[0]
    # The tables have too few nodes to hold the weights right under the datum.
    below = (frame.depth + ground.datum[columns, None]) / (SAMPLES_PER_NODE * frame.step_z)
    image *= np.clip(below, 0, 1) ** 2
    return _section(image, velocity, frame, columns)


def prestack(
    survey: Survey,
    velocity: xr.Dataset,
    config: MigrationConfig,
    events: pd.DataFrame | None = None,
    tile: Tile = WHOLE,
) -> xr.Dataset:
    """Migrate each offset class from the true elevations. The image is the mean of the muted gathers."""
    model, ground, frame, aperture = _plan(velocity, config, events)
    traces, columns = prestack_traces(survey), tile.of(frame.columns)
    offsets, filled = traces.offsets, traces.filled
    spacing = config.gather_spacing or 2 * SAMPLES_PER_WAVELENGTH * _depth_step(velocity, ground)
    every = max(1, round(spacing / frame.step_x))
    if config.gather_spacing is None:
        derived("migration.gather_spacing", every * frame.step_x)
    kept = np.arange(min(every, frame.columns) // 2, frame.columns, every)
    image = np.zeros((len(columns), frame.samples), np.float32)
    gathers = [np.zeros((0, offsets.size, frame.samples), np.float32)]
    for part, images in blocks(traces, model, frame, aperture, columns, config.true_amplitude):
        below, total = frame.depth + ground.datum[part, None], np.zeros(images.shape[1:])
        for offset, share, single in zip(offsets, filled, images, strict=True):
            weight = mute_weight(offset, below, config.mute)
            single *= weight
            total += share * weight
        image[part.start - columns.start : part.stop - columns.start] = images.sum(0) / np.maximum(total, 1)
        gathers.append(images[:, kept[np.isin(kept, part)] - part.start].swapaxes(0, 1))
    section = _section(image, velocity, frame, columns)
    section["gathers"] = ("gather", "offset", "depth"), np.concatenate(gathers), {"units": "1"}
    return section.assign_coords(
        gather_x=("gather", frame.x[kept[np.isin(kept, columns)]], METRES), offset=("offset", offsets, METRES)
    )


def join(tiles: list[xr.Dataset]) -> xr.Dataset:
    """The whole line, from its tiles in order."""
    import xarray as xr

    def joined(name: str) -> xr.Variable:
        first = tiles[0].variables[name]
        along = next((dim for dim in ("cmp", "gather") if dim in first.dims), None)
        return xr.Variable.concat([tile.variables[name] for tile in tiles], along) if along else first

    data, coords = ({name: joined(str(name)) for name in names} for names in (tiles[0], tiles[0].coords))
    return xr.Dataset(data, coords, tiles[0].attrs)


def blocks(
    traces: OffsetClasses,
    model: Model,
    frame: Frame,
    aperture: Aperture,
    columns: range,
    true_amplitude: bool,
) -> Iterator[tuple[range, np.ndarray]]:
    """Migrate as many columns at a time as have tables that fit in memory."""
    x, depth = np.sort(traces.positions[:, 0]), frame.step_z * frame.samples
    reach = 2 * depth + traces.table["offset"].max()
    width = max(len(columns), 1)
    while width > 8:
        positions = np.searchsorted(x, x + reach + width * frame.step_x) - np.arange(x.size)
        if positions.max() * width * frame.node_depth.size * FIELDS * 4 <= TABLE_BYTES:
            break
        width = -(-len(columns) // (-(-len(columns) // width) + 1)) if width > 64 else width // 2
    for first in range(0, len(columns), width):
        part = columns[first : first + width]
        yield part, migrate(traces, model, frame.part(part), aperture.part(part), true_amplitude)


def mute_weight(offset: np.ndarray | float, below: np.ndarray, mute: Curve | None) -> np.ndarray:
    """1 down to 0 over the last fifth of the offsets that the mute lets through."""
    inside = 1 - offset / np.maximum(largest_offset(below, mute), 1e-9)
    return np.where(below > 0, np.clip(5 * inside, 0, 1), 0).astype(np.float32)


def image_frame(
    velocity: xr.Dataset, ground: Ground, step: float | None = None, bottom: float | None = None
) -> Frame:
    """A column on each bin, from the highest ground down."""
    step = step or _depth_step(velocity, ground)
    top = step * np.floor(-ground.summit / step)
    bottom = float(velocity["depth"][-1]) if bottom is None else bottom
    if bottom <= top + step:
        raise CrsError(
            f"migration.max_depth is {bottom:g} m, which leaves no image under the ground at depth "
            f"{-ground.summit:g} m. Depth counts down from elevation zero: give a larger one."
        )
    if (bottom - top) / step > MOST_SAMPLES:
        raise CrsError(
            f"An image from {top:g} to {bottom:g} m in steps of {step:g} m has over {MOST_SAMPLES} samples. "
            "Raise migration.depth_step or lower migration.max_depth."
        )
    x, samples = ground.x, int((bottom - top) / step) + 1
    return Frame(float(x[0]), float(x[-1] - x[0]) / (x.size - 1), 0, x.size, float(top), float(step), samples)


def _depth_step(velocity: xr.Dataset, ground: Ground) -> float:
    underground = velocity["depth"].to_numpy() >= -ground.datum[:, None]
    slow = np.percentile(velocity["velocity"].transpose("cmp", "depth").to_numpy()[underground], 5)
    return float(f"{slow / ground.frequency / SAMPLES_PER_WAVELENGTH:.2g}")


def _plan(
    velocity: xr.Dataset, config: MigrationConfig, events: pd.DataFrame | None
) -> tuple[Model, Ground, Frame, Aperture]:
    model, ground = from_section(velocity), ground_of_model(velocity)
    frame = image_frame(velocity, ground, config.depth_step, config.max_depth)
    if config.depth_step is None:
        derived("migration.depth_step", frame.step_z)
    if config.max_depth is None:
        derived("migration.max_depth", round(float(frame.depth[-1]), 2))
    aperture = full_aperture(frame, ground, config.max_dip, config.aperture, config.mute)
    if config.fresnel and events is not None and len(events):
        aperture = fresnel_aperture(aperture, frame, model, ground, events)
    elif config.fresnel:
        warn("The stack found no events, so migration.fresnel has no effect: the full aperture is used.")
    return model, ground, frame, aperture


def _section(image: np.ndarray, velocity: xr.Dataset, frame: Frame, columns: range) -> xr.Dataset:
    section = velocity[["datum"]].isel(cmp=slice(columns.start, columns.stop))
    section["image"] = ("cmp", "depth"), image, {"units": "1"}
    section.attrs = {"frequency": velocity.attrs["frequency"]}
    return section.assign_coords(depth=("depth", frame.depth, velocity["depth"].attrs))
