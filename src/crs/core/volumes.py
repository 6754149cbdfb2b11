"""Results of a 3-D survey, which are made and stored block by block, and so are never whole in memory.

Inlines run along the grid's x, and are numbered from 1 along its y; crosslines the other way.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from crs.core.survey import Grid

MAP = ("inline", "crossline")
BLOCK_SIDE = 32  # bins: a block of one variable takes a few megabytes


class Block(NamedTuple):
    along: range  # the bins' numbers along x
    across: range  # and along y

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.along), len(self.across)

    @property
    def on_map(self) -> tuple[slice, slice]:
        """Index the block in an (inline, crossline) array."""
        return slice(self.across.start, self.across.stop), slice(self.along.start, self.along.stop)

    def bins(self, bins_across: int) -> np.ndarray:
        return np.add.outer(np.array(self.along) * bins_across, self.across).ravel()

    def widened(self, halo: Iterable[int], shape: tuple[int, ...]) -> "Block":
        """Add `halo` bins on both sides along x and along y, within a grid of this shape."""
        sides = zip(self, halo, shape, strict=True)
        return Block(*(range(max(own.start - n, 0), min(own.stop + n, size)) for own, n, size in sides))

    def as_map(self, by_bin: np.ndarray) -> np.ndarray:
        """Reshape (bin, ...) to (inline, crossline, ...)."""
        return by_bin.reshape(*self.shape, *by_bin.shape[1:]).swapaxes(0, 1)


class StreamedVolume(NamedTuple):
    """A dataset whose volumes are yet to be made."""

    frame: xr.Dataset  # all but the volumes
    vertical: str  # their last dimension
    about: dict[str, dict[str, str]]  # each volume's attributes, by its name
    blocks: Iterable[tuple[Block, dict[str, np.ndarray]]]  # with each volume as (bin, sample)

    def in_memory(self) -> xr.Dataset:
        dims = (*MAP, self.vertical)
        shape = [self.frame.sizes[name] for name in dims]
        volumes = {name: np.zeros(shape, np.float32) for name in self.about}
        for block, arrays in self.blocks:
            for name, volume in volumes.items():
                volume[block.on_map] = block.as_map(arrays[name])
        return self.frame.assign({name: (dims, volume, self.about[name]) for name, volume in volumes.items()})


def blocks_of(shape: tuple[int, int], side: int = BLOCK_SIDE) -> list[Block]:
    """Cut a grid of (along x, along y) bins into squares."""
    along, across = ([range(at, min(at + side, size)) for at in range(0, size, side)] for size in shape)
    return [Block(rows, columns) for rows in along for columns in across]


def maps(grid: Grid, by_bin: dict[str, np.ndarray], **coordinates: Any) -> xr.Dataset:
    """A dataset of values by bin, with the bins' numbers and places."""
    whole = Block(range(grid.count_x), range(grid.count_y))
    places = grid.places()
    for name in ("easting", "northing"):
        coordinates[name] = MAP, whole.as_map(places[name].to_numpy()), grid.map_attributes
    coordinates |= {
        "inline": 1 + np.arange(grid.count_y),
        "crossline": 1 + np.arange(grid.count_x),
        "x": ("crossline", grid.x, {"units": "m"}),
        "y": ("inline", grid.y, {"units": "m"}),
    }
    variables = {name: (MAP, whole.as_map(values)) for name, values in by_bin.items()}
    return xr.Dataset(variables, coordinates, {"grid_azimuth": grid.azimuth})


def blurred_sums(grid: Grid, places: np.ndarray, values: ArrayLike, width: float) -> np.ndarray:
    """Sum values at (point, [x, y]) places on the (x, y) grid, under Gaussians of sigma `width` metres."""
    from scipy.ndimage import gaussian_filter

    size = np.array([grid.size_x, grid.size_y])
    sums = np.zeros((grid.count_x, grid.count_y))
    cell = np.clip(np.rint((places - [grid.first_x, grid.first_y]) / size), 0, np.array(sums.shape) - 1)
    np.add.at(sums, tuple(cell.astype(int).T), values)
    return gaussian_filter(sums, width / size, mode="constant")
