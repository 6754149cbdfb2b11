"""First arrivals through the refractor, as the quickest paths across a grid that hangs from the ground.

A turning ray never doubles back along the line. So the quickest path to a node comes from the column before,
and one sweep to each side of a source finds them all. The result is also the path, which tomography needs.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

COLUMNS = 24  # of the mesh along the longest ray, at most
LEVELS = 28
DEPTH = 0.25  # of the longest offset: a ray turns there where velocity has doubled, or nearly
LEVEL_POWER = 1.6  # the levels' depths grow so: near the top, where rays run flat, they need finer angles
SOURCES_AT_ONCE = 64  # which bounds the memory, however long the line


class Mesh(NamedTuple):
    """Columns along the line, and levels under the ground. Node (i, k) has the number i * levels + k."""

    x: np.ndarray  # m, evenly spaced
    ground: np.ndarray  # m, the elevation of each column's top
    burial: np.ndarray  # m below it, from zero

    @classmethod
    def under(cls, x: np.ndarray, elevation: np.ndarray, spacing: float, longest_offset: float) -> "Mesh":
        """Hang a mesh from the ground through some points. Its columns are a multiple of `spacing` apart."""
        order = np.argsort(x, kind="stable")
        step = spacing * np.ceil(longest_offset / COLUMNS / spacing)
        columns = np.arange(x.min(), x.max() + step, step)
        burial = DEPTH * longest_offset * np.linspace(0, 1, LEVELS) ** LEVEL_POWER
        return cls(columns, np.interp(columns, x[order], elevation[order]), burial)

    def points(self) -> np.ndarray:
        """(2, node): x, and the depth below elevation zero."""
        return np.array([self.x.repeat(self.burial.size), (self.burial - self.ground[:, None]).ravel()])

    def column(self, x: np.ndarray) -> np.ndarray:
        return np.rint((x - self.x[0]) / (self.x[1] - self.x[0])).astype(int).clip(0, self.x.size - 1)

    def lengths(self) -> np.ndarray:
        """(column, level, level in the next column): of the straight steps between nodes."""
        rise = np.diff(self.ground)[:, None, None] + self.burial[:, None] - self.burial
        return np.hypot(self.x[1] - self.x[0], rise)


class TurningRays:
    """Rays between the columns nearest to their ends."""

    def __init__(self, mesh: Mesh, ends: pd.DataFrame) -> None:
        """`ends` has `source_x`, the `source_depth` under the ground, `receiver_x` and the true `offset`."""
        self.mesh = mesh
        source, receiver = (mesh.column(ends[name].to_numpy()) for name in ("source_x", "receiver_x"))
        depths, of_ray = np.unique(ends["source_depth"], return_inverse=True)
        self.ends = source, np.abs(depths[:, None] - mesh.burial).argmin(axis=1)[of_ray], receiver
        on_mesh = np.abs(mesh.x[receiver] - mesh.x[source])
        self.traced = on_mesh > 0
        # The true offset differs by the rounding to columns, and on a crooked line.
        self.stretch = sparse.diags_array(ends["offset"].to_numpy() / np.where(self.traced, on_mesh, np.inf))

    def lengths(self, slowness: np.ndarray) -> sparse.csr_array:
        return self.stretch @ ray_lengths(self.mesh, slowness, *self.ends)


def ray_lengths(
    mesh: Mesh, slowness: np.ndarray, source: np.ndarray, level: np.ndarray, receiver: np.ndarray
) -> sparse.csr_array:
    """Trace rays from sources to receivers on the ground.

    Args:
        mesh: The grid.
        slowness: (column, level), in s/m.
        source, level: Each ray's first node, as its column and its level.
        receiver: The column of its last.

    Returns:
        (ray, node): the metres of the ray that count for each node, so that its product with the slowness
        is the traveltime.
    """
    levels = mesh.burial.size
    lengths = mesh.lengths()
    times = (lengths * (slowness[:-1, :, None] + slowness[1:, None, :]) / 2).astype(np.float32)
    rays, nodes, metres = [], [], []
    for direction in (1, -1):
        chosen = np.flatnonzero(direction * (receiver - source) > 0)
        starts, start_of = np.unique(source[chosen] * levels + level[chosen], return_inverse=True)
        for first in range(0, starts.size, SOURCES_AT_ONCE):
            inside = (start_of >= first) & (start_of < first + SOURCES_AT_ONCE)
            ray, start = chosen[inside], start_of[inside] - first
            steps = np.abs(receiver[ray] - source[ray])
            came_from = _sweep(times, starts[first : first + SOURCES_AT_ONCE], direction, steps.max())
            at = np.zeros(ray.size, int)
            for step in range(steps.max(), 0, -1):
                on = np.flatnonzero(steps >= step)
                column, before = source[ray[on]] + direction * step, came_from[step - 1, start[on], at[on]]
                if direction > 0:
                    length = lengths[column - 1, before, at[on]]
                else:
                    length = lengths[column, at[on], before]
                rays += [ray[on], ray[on]]
                nodes += [column * levels + at[on], (column - direction) * levels + before]
                metres += [length / 2, length / 2]
                at[on] = before
    entries = np.concatenate(metres), (np.concatenate(rays), np.concatenate(nodes))
    return sparse.csr_array(entries, (source.size, slowness.size))


def _sweep(times: np.ndarray, starts: np.ndarray, direction: int, steps: int) -> np.ndarray:
    """(step, start, level): the level in the column before, from which the quickest path comes."""
    column, level = np.divmod(starts, times.shape[1])
    quickest = np.where(np.arange(times.shape[1]) == level[:, None], 0, np.inf).astype(np.float32)
    came_from = np.zeros((steps, *quickest.shape), int)
    for step in range(steps):
        gap = column + step if direction > 0 else column - step - 1
        crossing = times[gap.clip(0, len(times) - 1)]
        through = quickest[:, None, :] + (crossing.swapaxes(1, 2) if direction > 0 else crossing)
        came_from[step] = through.argmin(axis=2)
        quickest = through.min(axis=2)
    return came_from
