"""Depth images of a line or of a tile of it: their sampling, mutes and sums."""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil

import numpy as np
import pandas as pd
import xarray as xr

from crs.compute.parallel import WHOLE, Tile
from crs.config.migration import MigrationConfig
from crs.core.messages import CrsError, derived, warn
from crs.core.rays.ground import Ground, ground_of_model
from crs.core.rays.model import Model, from_section
from crs.core.survey import Survey
from crs.migration.aperture import Aperture, Curve, fresnel_aperture, full_aperture, largest_offset
from crs.migration.conditioning import plain_mean, weighted_mean
from crs.migration.kirchhoff import migrate
from crs.migration.tables import FIELDS, SAMPLES_PER_NODE, Frame
from crs.migration.traces import (
    OffsetClasses,
    X,
    as_in_model,
    image_attributes,
    prestack_traces,
    stacked_traces,
)
from crs.stack.offset_classes import ClassPowers, class_powers

SAMPLES_PER_WAVELENGTH = 10  # reflection halves a wavelength, and the band reaches 2.5 times its peak
SLOW_PERCENTILE = 5  # of the velocities: it sets the shortest wavelength, which a few slow points should not
MOST_SAMPLES = 20_000  # 2000 wavelengths: more is a mistake in the settings
GATHER_SPACING = 2  # by default, in the shortest wavelengths
MUTE_TAPER = 5  # the mute fades over one part in this many of the offsets that it lets through
TABLE_BYTES = 500e6  # of traveltime tables at a time; it does not change an image
FEWEST_COLUMNS = 8  # each block shoots its rays anew, so blocks are not split below this
EVEN_BLOCKS = 64  # wider blocks are narrowed by adding one block, and narrower ones are halved
METRES = {"units": "m"}


def poststack(
    stack: xr.Dataset,
    velocity: xr.Dataset,
    config: MigrationConfig,
    events: pd.DataFrame | None = None,
    tile: Tile = WHOLE,
    weights: np.ndarray | None = None,
) -> xr.Dataset:
    """Migrate a zero-offset section to depth from its datum (Heilmann, 2007, section 5.3).

    Args:
        stack: `stack` (cmp, time) on the floating datum, with `datum` and `v0`.
        velocity: The model, as in `velocity.nc`. Its bins are the image's columns.
        config: Gives the image's sampling, the aperture and the weights.
        events: The stack's events, with the columns of `events.csv`. Only `config.fresnel` needs them.
        tile: The share of the columns to image. `join` puts the shares together.
        weights: By (cmp, time). The stack times these is migrated in the same pass, as `weighted_image`.

    Returns:
        `image` (cmp, depth), with depth in metres below elevation zero. It is zero above the datum.
    """
    model, ground, frame, aperture = _prepare(velocity, config, events)
    columns = tile.of(frame.columns)
    traces = stacked_traces(stack, config.stack, weights)
    traces = replace(traces, start=traces.start - ground.wavelet_delay)
    migrated = np.zeros((traces.offsets.size, len(columns), frame.samples), np.float32)
    for part, images in blocks(traces, model, frame, aperture, columns, config.true_amplitude):
        migrated[:, part.start - columns.start : part.stop - columns.start] = images

    # The tables have too few nodes to hold the weights right under the datum.
    below = (frame.depth + ground.datum[columns, None]) / (SAMPLES_PER_NODE * frame.step_z)
    image, *weighted = migrated * np.clip(below, 0, 1, dtype=np.float32) ** 2
    section = _section(image, velocity, frame, columns)
    section["image"].attrs = image_attributes(stack, config.stack)
    return section.assign(weighted_image=(("cmp", "depth"), weighted[0])) if weighted else section


def prestack(
    survey: Survey,
    velocity: xr.Dataset,
    config: MigrationConfig,
    events: pd.DataFrame | None = None,
    tile: Tile = WHOLE,
) -> xr.Dataset:
    """Migrate each offset class to depth from the true elevations (Heilmann, 2007, section 5.3).

    Args:
        survey: The prestack traces, with their statics.
        velocity: The model, as in `velocity.nc`. Its bins are the image's columns.
        config: Gives the image's sampling, the aperture and the weights.
        events: The stack's events, with the columns of `events.csv`. Only `config.fresnel` needs them.
        tile: The share of the columns to image. `join` puts the shares together.

    Returns:
        `image` (cmp, depth), the weighted mean of the muted classes, and the muted `gathers` (gather,
        offset, depth) at `gather_x`. Offsets are full, and depth is in metres below elevation zero. The
        `ClassPowers` of the gathers of all columns are sections too.
    """
    model, ground, frame, aperture = _prepare(velocity, config, events)
    traces = prestack_traces(as_in_model(survey, ground))
    columns = tile.of(frame.columns)
    offsets = traces.offsets
    filled = traces.filled
    wavelength = _wavelength(velocity) / frame.step_z
    kept = _gather_columns(velocity, ground, frame, config)
    sections = np.zeros((1 + len(ClassPowers._fields), len(columns), frame.samples), np.float32)
    gathers = [np.zeros((0, offsets.size, frame.samples), np.float32)]
    for part, images in blocks(traces, model, frame, aperture, columns, config.true_amplitude):
        below = frame.depth + ground.datum[part, None]
        mute = np.stack([mute_weight(offset, below, config.mute) for offset in offsets])
        if config.true_amplitude:  # which may well change with offset
            mean = plain_mean(images, mute, filled)
        else:
            mean = weighted_mean(images, mute, filled, wavelength)
        images *= mute
        powers = class_powers(images, mute * filled[:, None, None].astype(np.float32))
        sections[:, part.start - columns.start : part.stop - columns.start] = mean, *powers
        gathers.append(images[:, kept[np.isin(kept, part)] - part.start].swapaxes(0, 1))
    section = _section(sections[0], velocity, frame, columns)
    if not config.true_amplitude:
        section["image"].attrs["comment"] = "Not linear: each offset is weighted by how little noise it holds"
    for name, values in zip(ClassPowers._fields, sections[1:], strict=True):
        section[name] = ("cmp", "depth"), values
    section["gathers"] = ("gather", "offset", "depth"), np.concatenate(gathers), {"units": "1"}
    return section.assign_coords(
        gather_x=("gather", frame.x[kept[np.isin(kept, columns)]], METRES), offset=("offset", offsets, METRES)
    )


def join(tiles: list[xr.Dataset]) -> xr.Dataset:
    """Put the images of a line's tiles side by side, in order."""

    def joined(name: str) -> xr.Variable:
        first = tiles[0].variables[name]
        along = next((dim for dim in ("cmp", "gather") if dim in first.dims), None)
        return xr.Variable.concat([tile.variables[name] for tile in tiles], along) if along else first

    data = {name: joined(str(name)) for name in tiles[0].data_vars}
    coords = {name: joined(str(name)) for name in tiles[0].coords}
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
    width = block_width(traces, frame, len(columns), frame.step_z * frame.samples)
    for first in range(0, len(columns), width):
        part = columns[first : first + width]
        yield part, migrate(traces, model, frame.part(part), aperture.part(part), true_amplitude)


def block_width(traces: OffsetClasses, frame: Frame, columns: int, depth: float) -> int:
    """Find how many columns have tables that fit in `TABLE_BYTES`, for an image `depth` metres deep."""
    x = np.sort(traces.positions[:, X])
    # The stretch of stations that one column needs, with an aperture of 45 degrees on each side.
    stretch = 2 * depth + traces.table["offset"].max()
    bytes_per_column = frame.node_depth.size * FIELDS * np.dtype(np.float32).itemsize
    width = max(columns, 1)
    while width > FEWEST_COLUMNS:
        positions = np.searchsorted(x, x + stretch + width * frame.step_x) - np.arange(x.size)
        if positions.max() * width * bytes_per_column <= TABLE_BYTES:
            break
        if width > EVEN_BLOCKS:
            width = min(ceil(columns / (ceil(columns / width) + 1)), width - 1)
        else:
            width //= 2
    return width


def _gather_columns(
    velocity: xr.Dataset, ground: Ground, frame: Frame, config: MigrationConfig
) -> np.ndarray:
    """Choose the columns whose image gathers are kept."""
    spacing = config.gather_spacing or GATHER_SPACING * SAMPLES_PER_WAVELENGTH * _depth_step(velocity, ground)
    every = max(1, round(spacing / frame.step_x))
    if config.gather_spacing is None:
        derived("migration.gather_spacing", every * frame.step_x)
    return np.arange(min(every, frame.columns) // 2, frame.columns, every)


def mute_weight(offset: np.ndarray | float, below: np.ndarray, mute: Curve | None) -> np.ndarray:
    """Return the mute's weight at depths below the datum: 1 at near offsets, and 0 from the mute on."""
    inside = 1 - offset / np.maximum(largest_offset(below, mute), 1e-9)  # the mute closes on the datum
    return np.where(below > 0, np.clip(MUTE_TAPER * inside, 0, 1), 0).astype(np.float32)


def image_frame(
    velocity: xr.Dataset, ground: Ground, step: float | None = None, bottom: float | None = None
) -> Frame:
    """Place a column on each bin, from the highest ground down."""
    step = step or _depth_step(velocity, ground)
    depth = image_depths(ground.summit, step, float(velocity["depth"][-1]) if bottom is None else bottom)
    return Frame(
        left=float(ground.x[0]),
        step_x=float(ground.x[-1] - ground.x[0]) / (ground.x.size - 1),
        first=0,
        columns=ground.x.size,
        top=float(depth[0]),
        step_z=float(step),
        samples=depth.size,
    )


def image_depths(summit: float, step: float, bottom: float) -> np.ndarray:
    """Sample the depths from the highest ground down, in whole steps from elevation zero."""
    top = step * np.floor(-summit / step)
    if bottom <= top + step:
        raise CrsError(
            f"migration.max_depth is {bottom:g} m, which leaves no image under the ground at depth "
            f"{-summit:g} m. Depth counts down from elevation zero: give a larger one."
        )
    if (bottom - top) / step > MOST_SAMPLES:
        raise CrsError(
            f"An image from {top:g} to {bottom:g} m in steps of {step:g} m has over {MOST_SAMPLES} samples. "
            "Raise migration.depth_step or lower migration.max_depth."
        )
    return top + step * np.arange(int((bottom - top) / step) + 1)


def _depth_step(velocity: xr.Dataset, ground: Ground) -> float:
    underground = velocity["depth"].to_numpy() >= -ground.datum[:, None]
    slow = np.percentile(
        velocity["velocity"].transpose("cmp", "depth").to_numpy()[underground], SLOW_PERCENTILE
    )
    return float(f"{slow / ground.frequency / SAMPLES_PER_WAVELENGTH:.2g}")


def _prepare(
    velocity: xr.Dataset, config: MigrationConfig, events: pd.DataFrame | None
) -> tuple[Model, Ground, Frame, Aperture]:
    """Set up what both migrations share, for the whole line."""
    model = from_section(velocity)
    ground = ground_of_model(velocity)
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


def _wavelength(velocity: xr.Dataset) -> float:
    """Return the typical wavelength, in metres."""
    return float(velocity["velocity"].median()) / velocity.attrs["frequency"]


def _section(image: np.ndarray, velocity: xr.Dataset, frame: Frame, columns: range) -> xr.Dataset:
    section = velocity[["datum"]].isel(cmp=slice(columns.start, columns.stop))
    section["image"] = ("cmp", "depth"), image, {"units": "1"}
    section.attrs = {"frequency": velocity.attrs["frequency"]}
    section.attrs["wavelength"] = _wavelength(velocity)
    return section.assign_coords(depth=("depth", frame.depth, velocity["depth"].attrs))
