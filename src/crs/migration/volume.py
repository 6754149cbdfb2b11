"""Poststack Kirchhoff depth migration of a volume from its floating datum, block by block."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from crs.compute.interpolation import interpolation
from crs.compute.parallel import WHOLE, Tile, thread_map
from crs.compute.vector import LANES
from crs.config.migration import MigrationConfig
from crs.core.messages import derived
from crs.core.rays.depths import DEPTH_ATTRIBUTES, depth_axis
from crs.core.rays.volume import VolumeGround, VolumeModel
from crs.core.sections import Arrays, described
from crs.core.survey import Grid
from crs.core.volumes import Block, StreamedVolume, blocks_of, maps
from crs.migration import volume_kernel as kernel
from crs.migration.bands import BAND_STEP, Derivative
from crs.migration.images import SAMPLES_PER_WAVELENGTH, image_depths
from crs.migration.volume_tables import MOST_SINE, PER_ELEVATION, tables

IMAGES = {"image": "stack", "weighted_image": "trusted_stack"}  # and what each is migrated from
TABLE_SPACING = 0.6  # of the model's nodes: a mean slowness is far smoother than the model
TRACES_AT_ONCE = 2048  # that are read and filtered together: tens of megabytes


class BlockImage(NamedTuple):
    number: int  # among the grid's `blocks_of`
    images: np.ndarray  # (one of IMAGES, bin, depth)


def depths(model: VolumeModel, ground: VolumeGround, config: MigrationConfig) -> np.ndarray:
    """The depths of the image's samples, in metres below elevation zero."""
    default = depth_axis(model, ground, SAMPLES_PER_WAVELENGTH)
    bottom = default[-1] if config.max_depth is None else config.max_depth
    depth = image_depths(ground.summit, config.depth_step or round(default[1] - default[0], 9), bottom)
    if config.depth_step is None:
        derived("migration.depth_step", round(depth[1] - depth[0], 9))
    if config.max_depth is None:
        derived("migration.max_depth", round(float(depth[-1]), 2))
    return depth


def migrate(
    stack: xr.Dataset, model: VolumeModel, ground: VolumeGround, config: MigrationConfig, tile: Tile = WHOLE
) -> list[BlockImage]:
    """Migrate a volume's stack, and its masked stack. A plane reflector keeps its amplitude.

    Args:
        stack: The dataset of `stack3d.nc`, which may be on disk. Each block reads only its aperture.
        model, ground: The velocities, and the datum that the stack's times count from.
        config: Gives the image's sampling and the aperture.
        tile: The share of the blocks to image. `joined` puts the shares together.
    """
    migration = _Migration(stack, model, ground, config)
    blocks = blocks_of(ground.datum.shape)
    numbers = tile.of(len(blocks))
    return thread_map(lambda number: BlockImage(number, migration.of(blocks[number])), numbers, "migrating")


def joined(
    images: Iterable[BlockImage], depth: np.ndarray, model: VolumeModel, ground: VolumeGround, grid: Grid
) -> StreamedVolume:
    """The `IMAGES` of the whole volume. They are zero above the datum."""
    blocks = blocks_of(ground.datum.shape)
    frame = maps(grid, {"datum": ground.datum.ravel()}, depth=("depth", depth, DEPTH_ATTRIBUTES))
    arrays: Iterable[tuple[Block, Arrays]] = (
        (blocks[number], dict(zip(IMAGES, both, strict=True))) for number, both in images
    )
    about = {name: {"units": "1"} for name in IMAGES}
    frame.attrs |= {"frequency": ground.frequency, "wavelength": np.median(model.nodes) / ground.frequency}
    return StreamedVolume(described(frame), "depth", about, arrays)


class _Migration:
    def __init__(
        self, stack: xr.Dataset, model: VolumeModel, ground: VolumeGround, config: MigrationConfig
    ) -> None:
        self.stack = stack
        self.model = model
        self.ground = ground
        self.config = config
        self.depth = depths(model, ground, config)
        # Times are exact at nodes, one to each vector of samples. The nodes, too, fill whole vectors.
        self.node_count = -(-self.depth.size // LANES) + 1
        step = LANES * (self.depth[1] - self.depth[0])
        self.node_depth = self.depth[0] + step * np.arange(LANES * -(-self.node_count // LANES))
        time = stack["time"].to_numpy()
        self.derivative = Derivative(time.size, time[1] - time[0], ground.frequency, 1.0)
        along = ground.x[1] - ground.x[0]
        self.bin_size = np.array([along, np.ptp(ground.y[:2]) or along])
        self.sampling = kernel.VolumeSampling(
            rate=np.float32(2 * self.derivative.rate),
            first=np.float32((time[0] - ground.wavelet_delay) * self.derivative.rate),
            step_x=np.float32(2 * self.bin_size[0] * ground.frequency / BAND_STEP),
            step_y=np.float32(2 * self.bin_size[1] * ground.frequency / BAND_STEP),
        )

    def of(self, block: Block) -> np.ndarray:
        ground = self.ground
        x, y = ground.x[block.along], ground.y[block.across]
        below = self.node_depth + ground.datum[np.ix_(block.along, block.across)].reshape(-1, 1)
        table = self._tables(x, y)
        if self.config.aperture:
            half_width = np.interp(below, *np.transpose(self.config.aperture))
            table[:, MOST_SINE] = np.minimum(table[:, MOST_SINE], half_width / np.hypot(half_width, below))

        # How far from each column a trace can still count: within the dip limit, and within the record.
        slowness = table[:, 0] + table[:, PER_ELEVATION] * ground.datum.mean()
        farthest = kernel.FARTHER * ground.duration / 2 / slowness
        by_dip = below * table[:, MOST_SINE] / np.sqrt(np.maximum(1 - table[:, MOST_SINE] ** 2, 1e-6))
        by_record = np.sqrt(np.maximum(farthest**2 - below**2, 0))
        reach = np.minimum(by_dip, by_record).max(axis=1) + np.ptp(ground.datum)

        places = np.stack(np.meshgrid(x - x[0], y - y[0], indexing="ij"), axis=-1).reshape(-1, 2)
        fields = places, reach, self.node_depth, table
        columns = kernel.Columns(*(np.ascontiguousarray(field, np.float32) for field in fields))
        images = np.zeros((len(IMAGES), len(places), self.node_depth.size * LANES), np.float32)
        work = kernel.VolumeWorkspace.of(self.derivative.kept, self.node_depth.size)
        for part in self._aperture(block, reach.max()):
            kernel.sum_traces(*self._traces(part, (x[0], y[0])), columns, self.sampling, work, images)

        # There are too few nodes to hold the weights right under the datum.
        under = (self.depth + (below[:, :1] - self.depth[0])) / (self.node_depth[1] - self.node_depth[0])
        return images[..., : self.depth.size] * np.clip(under, 0, 1, dtype=np.float32) ** 2

    def _tables(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """(column, field, node), interpolated from a few columns that include the block's corners."""
        knots = [
            np.linspace(axis[0], axis[-1], int(np.ceil(np.ptp(axis) / (TABLE_SPACING * step))) + 1)
            for axis, step in zip((x, y), self.model.steps, strict=False)
        ]
        coarse = tables(self.model, self.ground, knots[0], knots[1], self.node_depth, self.config.max_dip)
        along, across = interpolation(knots[0], x).toarray(), interpolation(knots[1], y).toarray()
        fine_along_x = np.tensordot(along, coarse, 1)
        fine = across @ fine_along_x.reshape(len(x), len(knots[1]), -1)
        return fine.reshape(-1, *coarse.shape[2:])

    def _aperture(self, block: Block, reach: float) -> list[Block]:
        """The bins within `reach` metres of a block, in parts of a bounded size."""
        halo = np.ceil(reach / self.bin_size).astype(int)
        along, across = block.widened(halo, self.ground.datum.shape)
        rows = max(TRACES_AT_ONCE // len(across), 1)
        return [Block(along[first : first + rows], across) for first in range(0, len(along), rows)]

    def _traces(self, part: Block, origin: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
        """The filtered samples (trace, one of IMAGES, sample), and a record of `kernel.TRACE` for each."""
        ground = self.ground
        stacks = [self.stack[name][part.on_map].to_numpy().swapaxes(0, 1) for name in IMAGES.values()]
        data = np.stack(stacks, axis=2)
        x, y = map(np.ravel, np.meshgrid(ground.x[part.along], ground.y[part.across], indexing="ij"))
        traces = np.zeros(x.size, kernel.TRACE)
        traces["x"], traces["y"] = x - origin[0], y - origin[1]
        traces["elevation"] = ground.elevation(x, y)
        traces["slope_x"], traces["slope_y"] = ground.gradient(x, y)
        # The survey's edges fade over a wavelength, or they would diffract.
        wavelength = ground.velocity(x, y) / ground.frequency
        traces["area"] = self.bin_size.prod()
        for place, axis, size in zip((x, y), (ground.x, ground.y), self.bin_size, strict=True):
            to_edge = np.minimum(place - axis[0], axis[-1] - place) + size / 2
            traces["area"] *= np.minimum(to_edge / wavelength, 1)
        filtered = self.derivative(np.nan_to_num(data).reshape(-1, data.shape[-1]))
        return filtered.reshape(x.size, len(IMAGES), -1), traces
