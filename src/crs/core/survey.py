"""Prestack data as every stage sees it. Units are metres and seconds; elevation points up."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

# The fields of a row of `Survey.geometry`. `M` is the midpoint, `H` half of receiver minus source, and `E`
# elevation. A line has only the first four.
MX, ME, HX, HE, MY, HY = range(6)
LINE_FIELDS = 4


def midpoint_axes(geometry: np.ndarray) -> list[int]:
    """The fields of geometry rows that hold the midpoint's place on the map."""
    return [MX] if geometry.shape[-1] == LINE_FIELDS else [MX, MY]


def offset_axes(geometry: np.ndarray) -> list[int]:
    """The fields of geometry rows that hold the horizontal half-offset."""
    return [HX] if geometry.shape[-1] == LINE_FIELDS else [HX, HY]


def absolute_offset(traces: pd.DataFrame) -> np.ndarray:
    """The horizontal distance from each trace's source to its receiver, in metres."""
    return 2 * np.abs(traces["half_offset"].to_numpy())


class Grid(NamedTuple):
    """The bins. `x` runs along `azimuth` from the map origin given here, and `y` 90 degrees to its left.

    Bin (i, j) is centred on x = first_x + i * size_x, y = first_y + j * size_y, and has the number
    i * count_y + j. A 2-D line has one row, at y = 0.
    """

    easting: float
    northing: float
    azimuth: float  # degrees clockwise from north
    first_x: float
    size_x: float
    count_x: int
    first_y: float = 0.0
    size_y: float = 0.0
    count_y: int = 1
    epsg: int = 0  # the code of the UTM zone, where longitude and latitude were projected to one

    @property
    def x(self) -> np.ndarray:
        return self.first_x + self.size_x * np.arange(self.count_x)

    @property
    def y(self) -> np.ndarray:
        return self.first_y + self.size_y * np.arange(self.count_y)

    def to_map(self, x: np.ndarray, y: np.ndarray | float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        sin, cos = np.sin(np.radians(self.azimuth)), np.cos(np.radians(self.azimuth))
        return self.easting + x * sin - y * cos, self.northing + x * cos + y * sin

    def coordinates(self) -> dict[str, tuple]:
        """The xarray coordinates that every 2-D result carries along `cmp`."""
        values = dict(zip(("x", "easting", "northing"), (self.x, *self.to_map(self.x)), strict=True))
        about = {"x": {"units": "m"}, "easting": self.map_attributes, "northing": self.map_attributes}
        return {name: ("cmp", value, about[name]) for name, value in values.items()}

    @property
    def map_attributes(self) -> dict[str, str | int]:
        """The xarray attributes of eastings and northings."""
        return {"units": "m", "epsg": self.epsg} if self.epsg else {"units": "m"}


@dataclass(frozen=True)
class Survey:
    """Preprocessed traces, sorted by bin and then by absolute offset, with their geometry.

    `traces` has a row for each row of `data`:

    - `cmp`: the bin's number; `x`, `y`: the midpoint in the grid's axes (in 2-D, `y` is how far it
      lies off the line).
    - `half_offset`: half the true horizontal distance from source to receiver, negative where the
      receiver has the smaller `x`. 3-D surveys add its components, `half_offset_x` and `half_offset_y`.
    - `source_elevation`, `receiver_elevation`: a buried source has its surface elevation minus its depth.
    - `source`, `receiver`: rows of `stations`; `shot`, `channel`: the field numbers.
    - `first_live`, `last_live`: the first and last sample that is not muted. Muted samples are zero.
    - `delay`: the residual static in seconds. What belongs at time t is stored at t + delay.
    - `applied_static`, if there is any: the seconds by which the samples were already moved later.

    `stations` has `kind` (source or receiver), `x`, `y`, `easting`, `northing`, `elevation` (of the
    ground) and `depth` (below it).
    """

    data: np.ndarray  # (trace, sample), float32, often memory-mapped and read-only
    traces: pd.DataFrame
    stations: pd.DataFrame
    grid: Grid
    start: float  # time of the first sample
    interval: float
    frequency: float  # dominant, in Hz: the peak frequency of the Ricker wavelet most like the data's

    @property
    def time(self) -> np.ndarray:
        return self.start + self.interval * np.arange(self.data.shape[1])

    def rows(self, first_bin: int, last_bin: int) -> slice:
        """The traces of a run of bins, both ends included."""
        first, end = np.searchsorted(self.traces["cmp"].to_numpy(), [first_bin, last_bin + 1])
        return slice(int(first), int(end))

    def select(self, rows: slice | np.ndarray) -> "Survey":
        """Some of the traces, on the same grid. A slice copies no samples."""
        return replace(self, data=self.data[rows], traces=self.traces.iloc[rows].reset_index(drop=True))

    def around(self, bins: np.ndarray, reach: float) -> "Survey":
        """The traces within `reach` metres of some neighbouring bins, and a few more."""
        grid = self.grid
        along, across = np.divmod(bins, grid.count_y)
        halo_x, halo_y = (int(reach / size) + 1 if size else 0 for size in (grid.size_x, grid.size_y))
        first_bin = (along.min() - halo_x) * grid.count_y
        last_bin = (along.max() + halo_x + 1) * grid.count_y - 1
        near = self.select(self.rows(first_bin, last_bin))
        y = near.traces["cmp"].to_numpy() % grid.count_y
        inside = (y >= across.min() - halo_y) & (y <= across.max() + halo_y)
        return near if inside.all() else near.select(np.flatnonzero(inside))

    @property
    def is_volume(self) -> bool:
        return "half_offset_y" in self.traces

    def geometry(self) -> np.ndarray:
        """A row for each trace, in metres, with the fields from MX on."""
        source, receiver = self.traces["source_elevation"], self.traces["receiver_elevation"]
        half_offset = self.traces["half_offset_x" if self.is_volume else "half_offset"]
        across = [self.traces["y"], self.traces["half_offset_y"]] if self.is_volume else []
        return np.stack(
            [self.traces["x"], (source + receiver) / 2, half_offset, (receiver - source) / 2, *across],
            axis=1,
            dtype=float,
        )

    def with_statics(self, statics: pd.DataFrame) -> "Survey":
        """The same samples with residual statics: `statics` has a `delay_ms` for each row of `stations`."""
        by_station = statics["delay_ms"].to_numpy() / 1e3
        delay = by_station[self.traces["source"].to_numpy()] + by_station[self.traces["receiver"].to_numpy()]
        return replace(self, traces=self.traces.assign(delay=delay))
