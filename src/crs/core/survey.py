"""Prestack data as every stage sees it. Units are metres and seconds; elevation points up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from crs.compute.ranges import joined_ranges
from crs.core.curves import curve_to_map, map_to_curve

# The fields of a row of `Survey.geometry`. `M` is the midpoint, `H` half of receiver minus source, and `E`
# elevation. A line has only the first four.
MX, ME, HX, HE, MY, HY = range(6)
LINE_FIELDS = 4
ALL = slice(None)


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
    epsg: int = 0  # the code of the projection, or 0 if it is not known
    curve: Sequence[Sequence[float]] = ()  # the (easting, northing) along which x runs on a crooked line

    @classmethod
    def of(cls, stored: list) -> "Grid":
        """From the list that JSON makes of one."""
        grid = cls(*stored)
        return grid._replace(curve=tuple(map(tuple, grid.curve)))

    @property
    def x(self) -> np.ndarray:
        return self.first_x + self.size_x * np.arange(self.count_x)

    @property
    def y(self) -> np.ndarray:
        return self.first_y + self.size_y * np.arange(self.count_y)

    @property
    def is_volume(self) -> bool:
        return self.size_y > 0

    @property
    def axes(self) -> list[str]:
        """The columns of a table of traces or stations that say where on the grid each lies."""
        return ["x", "y"] if self.is_volume else ["x"]

    def places(self) -> pd.DataFrame:
        """`x`, `y`, `easting` and `northing` of each bin, as `Survey.stations` has them."""
        x, y = (axis.ravel() for axis in np.meshgrid(self.x, self.y, indexing="ij"))
        easting, northing = self.to_map(x, y)
        return pd.DataFrame({"x": x, "y": y, "easting": easting, "northing": northing})

    def to_map(self, x: np.ndarray, y: np.ndarray | float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        if self.curve:
            return curve_to_map(np.array(self.curve), x, y)
        sin, cos = np.sin(np.radians(self.azimuth)), np.cos(np.radians(self.azimuth))
        return self.easting + x * sin - y * cos, self.northing + x * cos + y * sin

    def from_map(self, easting: Any, northing: Any) -> tuple[Any, Any]:
        """The inverse of `to_map`."""
        if self.curve:
            return map_to_curve(np.array(self.curve), easting, northing)
        sin, cos = np.sin(np.radians(self.azimuth)), np.cos(np.radians(self.azimuth))
        east, north = easting - self.easting, northing - self.northing
        return east * sin + north * cos, north * sin - east * cos

    def coordinates(self) -> dict[str, tuple]:
        """The xarray coordinates that every 2-D result carries along `cmp`."""
        values = dict(zip(("x", "easting", "northing"), (self.x, *self.to_map(self.x)), strict=True))
        about = {"x": {"units": "m"}, "easting": self.map_attributes, "northing": self.map_attributes}
        return {name: ("cmp", value, about[name]) for name, value in values.items()}

    @property
    def map_attributes(self) -> dict[str, str | int]:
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
    ground) and `depth` (below it). In 3-D it also numbers each receiver's `line`.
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

    def rows_around(self, bins: np.ndarray, reach: float) -> np.ndarray:
        """The traces within `reach` metres of some neighbouring bins, and a few more."""
        grid = self.grid
        along, across = np.divmod(bins, grid.count_y)
        sizes = grid.size_x, grid.size_y
        halo_x, halo_y = (int(reach / size) + 1 if size and reach else 0 for size in sizes)
        row_starts = grid.count_y * np.arange(along.min() - halo_x, along.max() + halo_x + 1)
        first_y, end_y = max(across.min() - halo_y, 0), min(across.max() + halo_y + 1, grid.count_y)
        cmp = self.traces["cmp"].to_numpy()
        first, end = np.searchsorted(cmp, np.add.outer([first_y, end_y], row_starts).astype(cmp.dtype))
        _, rows = joined_ranges(first, end)
        return rows

    def around(self, bins: np.ndarray, reach: float) -> "Survey":
        """Select the traces of `rows_around`. On a line, no samples are copied."""
        rows = self.rows_around(bins, reach)
        in_a_row = len(rows) > 0 and rows[-1] - rows[0] == len(rows) - 1
        return self.select(slice(rows[0], rows[-1] + 1) if in_a_row else rows)

    @property
    def is_volume(self) -> bool:
        return self.grid.is_volume

    def column(self, name: str, rows: slice | np.ndarray = ALL) -> np.ndarray:
        return self.traces[name].to_numpy()[rows]

    def geometry(self, rows: slice | np.ndarray = ALL) -> np.ndarray:
        """Tabulate the fields MX to HY of some traces, in metres."""
        source, receiver = self.column("source_elevation", rows), self.column("receiver_elevation", rows)
        half_offset = self.column("half_offset_x" if self.is_volume else "half_offset", rows)
        along = [self.column("x", rows), (source + receiver) / 2, half_offset, (receiver - source) / 2]
        across = [self.column(name, rows) for name in ("y", "half_offset_y")] if self.is_volume else []
        return np.stack([*along, *across], axis=1, dtype=float)

    def with_statics(self, statics: pd.DataFrame) -> "Survey":
        """Attach residual statics: `statics` has a `delay_ms` for each row of `stations`."""
        by_station = statics["delay_ms"].to_numpy() / 1e3
        delay = by_station[self.column("source")] + by_station[self.column("receiver")]
        return replace(self, traces=self.traces.assign(delay=delay))


def live_traces(survey: Survey) -> pd.DataFrame:
    return survey.traces[survey.traces["first_live"] <= survey.traces["last_live"]]


def fold_of(survey: Survey) -> np.ndarray:
    """Count the live traces of each bin."""
    return np.bincount(live_traces(survey)["cmp"], minlength=survey.grid.count_x * survey.grid.count_y)
