"""Kirchhoff prestack time migration (PSTM), from the true elevations.

It runs on the depth migration's kernel, with other tables. Times count from the floating datum until the
image is finished, so the flat datum and its replacement velocity only shift it.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from crs.compute.interpolation import interpolation
from crs.compute.parallel import WHOLE, Tile
from crs.config.migration import MigrationConfig
from crs.core.sections import bin_size, described, sample_interval
from crs.core.survey import Survey
from crs.datum.layer import DatumLayer
from crs.datum.shifting import rms_on_top, shifted
from crs.migration.aperture import opened
from crs.migration.conditioning import plain_mean, weighted_mean
from crs.migration.images import GATHER_SPACING, METRES, block_width, mute_weight
from crs.migration.kirchhoff import diffraction_stack
from crs.migration.reach import column_spans
from crs.migration.tables import SAMPLES_PER_NODE, Frame
from crs.migration.time_tables import TimeModel, straight_ray_tables
from crs.migration.traces import OffsetClasses, prestack_traces

SAMPLES_PER_PERIOD = 8  # at most, while summing. That holds three times the dominant frequency


class TimeGathers(NamedTuple):
    """Image gathers at some columns of a frame. The arrays are (offset class, column, sample)."""

    columns: range
    images: np.ndarray  # unmuted
    mute: np.ndarray


class TimeImager:
    """A line's traces, ready to be migrated at every bin or at every so many."""

    def __init__(self, survey: Survey, field: xr.Dataset, config: MigrationConfig) -> None:
        """`field` has the `datum`, `v0` and `time` of the stack."""
        self.field, self.config = field, config
        self.period = 1 / field.attrs["frequency"]
        self.traces: OffsetClasses = prestack_traces(replace(survey, frequency=1 / self.period))
        self.step = max(sample_interval(field), self.period / SAMPLES_PER_PERIOD)

    def frame(self, every: int = 1) -> Frame:
        x = self.field["x"].to_numpy()[every // 2 :: every]
        samples = max(int(self.field["time"][-1] / self.step), 0) + 2
        return Frame(float(x[0]), every * bin_size(self.field), 0, x.size, 0.0, self.step, samples)

    def gather_step(self, velocity: np.ndarray) -> int:
        """The bins from one image gather to the next."""
        spacing = self.config.gather_spacing or GATHER_SPACING * velocity.min() * self.period
        return int(np.clip(round(spacing / bin_size(self.field)), 1, len(velocity)))

    def at_times(self, velocity: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Interpolate a (bin, time) field."""
        return velocity @ interpolation(self.field["time"].to_numpy(), times).T

    def migrate(self, velocity: np.ndarray, every: int = 1, tile: Tile = WHOLE) -> Iterator[TimeGathers]:
        """Yield the tile's columns of `frame(every)` in blocks. `velocity` is (bin, time), and RMS."""
        traces, config, frame = self.traces, self.config, self.frame(every)
        bins = slice(every // 2, None, every)
        surface = (self.field[name].to_numpy()[bins] for name in ("datum", "v0"))
        model = TimeModel(self.at_times(velocity[bins], frame.node_depth), *surface)
        below = model.velocity * frame.node_depth / 2
        to_next_node = model.velocity * SAMPLES_PER_NODE * frame.step_z / 2
        aperture = opened(below, to_next_node, config.max_dip, config.aperture, config.mute)
        radius = float(velocity.max() * traces.end / 2)
        columns = tile.of(frame.columns)
        width = block_width(traces, frame, len(columns), radius)
        for first in range(0, len(columns), width):
            part = columns[first : first + width]
            points, limits = frame.part(part), aperture.part(part)
            tables = partial(straight_ray_tables, model.part(part), points)
            spans = column_spans(points, limits, radius)
            images = diffraction_stack(traces, points, limits, spans, tables, config.true_amplitude)
            depth = self.at_times(velocity[bins][part], frame.depth) * frame.depth / 2
            mute = np.stack([mute_weight(offset, depth, config.mute) for offset in traces.offsets])
            yield TimeGathers(part, images, mute)


def prestack_time(
    survey: Survey, field: xr.Dataset, layer: DatumLayer, config: MigrationConfig, tile: Tile = WHOLE
) -> xr.Dataset:
    """Migrate each offset class in time, and sum the classes as the depth migration does.

    Args:
        survey: The prestack traces, with their statics.
        field: The RMS `velocity` (cmp, time) from the floating datum, with its `datum` and `v0`.
        layer: Gives the flat datum and the replacement velocity.
        config: Gives the aperture, the mute and the weights.
        tile: The share of the columns to image. `images.join` puts the shares together.

    Returns:
        `image` and `velocity` (cmp, time), and the muted `gathers` (gather, offset, time) at `gather_x`, all
        from the flat datum.
    """
    imager, velocity = TimeImager(survey, field, config), field["velocity"].to_numpy()
    filled, offsets, frame = imager.traces.filled, imager.traces.offsets, imager.frame()
    time, every = layer.time(field), imager.gather_step(velocity)
    kept = np.arange(every // 2, frame.columns, every)
    sections = [np.zeros((0, time.size), np.float32)]
    gathers = [np.zeros((0, offsets.size, time.size), np.float32)]
    for part, images, mute in imager.migrate(velocity, tile=tile):
        if config.true_amplitude:
            mean = plain_mean(images, mute, filled)
        else:
            mean = weighted_mean(images, mute, filled, 2 * imager.period / imager.step)
        sections.append(shifted(mean, frame.depth, layer.at(np.array(part)), time))
        for column in kept[np.isin(kept, part)]:
            gather = images[:, column - part.start] * mute[:, column - part.start]
            gathers.append(shifted(gather, frame.depth, layer.at(np.array([column])), time)[None])

    columns = tile.of(frame.columns)
    on_top = rms_on_top(velocity, field["time"].to_numpy(), layer, time)
    section = layer.dataset(field, {"velocity": on_top}).isel(cmp=slice(columns.start, columns.stop))
    section = section[["datum", "v0", "velocity"]].assign(image=(("cmp", "time"), np.concatenate(sections)))
    section["velocity"].attrs = {"units": "m/s", "long_name": "RMS velocity of the migration"}
    if not config.true_amplitude:
        section["image"].attrs["comment"] = "Not linear: each offset is weighted by how little noise it holds"
    section["gathers"] = ("gather", "offset", "time"), np.concatenate(gathers), {"units": "1"}
    places = frame.x[kept[np.isin(kept, columns)]]
    return described(
        section.assign_coords(gather_x=("gather", places, METRES), offset=("offset", offsets, METRES))
    )
