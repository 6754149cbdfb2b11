"""What a migration sums: traces in offset classes, each with the length of line that it stands for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from crs.core.survey import Survey

if TYPE_CHECKING:
    import xarray as xr

MOST_CLASSES = 30
WIDEST_CELL = 2.0  # bins on each side that a trace may stand in for


@dataclass(frozen=True)
class OffsetClasses:
    """`table` has a row for each trace to migrate, in the order of the bins.

    Its columns are `row` of `data`; `group`, the offset class; `x` of the midpoint; `offset` (full,
    positive); `source` and `receiver`, rows of `positions`, the lower first because a path is the same both
    ways; `delay`; and `length`, the trace's share of the line in its class.
    """

    data: np.ndarray
    start: float
    interval: float
    frequency: float
    spacing: float  # of the midpoints
    positions: np.ndarray  # rows of x, depth and the surface's depth gradient
    table: pd.DataFrame

    @cached_property
    def offsets(self) -> np.ndarray:
        """The mean of each class."""
        return self.table.groupby("group")["offset"].mean().to_numpy()

    @property
    def filled(self) -> np.ndarray:
        """The share of its stretch of the line that each class covers."""
        classes = self.table.groupby("group")
        extent = classes["x"].max() - classes["x"].min() + self.spacing
        return np.minimum(classes["length"].sum() / extent, 1).to_numpy()

    @property
    def end(self) -> float:
        return self.start + self.interval * (self.data.shape[1] - 1)


def prestack_traces(survey: Survey) -> OffsetClasses:
    """Classes are wide enough for most bins to have a trace in each."""
    rows = np.flatnonzero(survey.traces["last_live"] > survey.traces["first_live"])

    def column(name: str) -> np.ndarray:
        return survey.traces[name].to_numpy()[rows]

    positions, position = _positions(survey)
    ends = position[column("source")], position[column("receiver")]
    offset, fold = 2 * np.abs(column("half_offset"), dtype=float), np.bincount(column("cmp"))
    classes = int(np.clip(np.percentile(fold[fold > 0], 75) // 2, 1, MOST_CLASSES))
    share = offset / max(np.percentile(offset, 99.9), 1e-9)
    number = np.clip(np.ceil(classes * share - 0.05), 1, classes).astype(int)
    group = (np.cumsum(np.bincount(number) > 0) - 1)[number]
    columns = {
        "row": rows,
        "group": group,
        "x": column("x"),
        "offset": offset,
        "source": np.minimum(*ends),
        "receiver": np.maximum(*ends),
        "delay": column("delay"),
        "length": survey.grid.size_x * _shares(group, column("cmp")),
    }
    table = pd.DataFrame(columns, copy=False)
    return OffsetClasses(
        survey.data, survey.start, survey.interval, survey.frequency, survey.grid.size_x, positions, table
    )


def stacked_traces(stack: xr.Dataset) -> OffsetClasses:
    """A zero-offset section, on its own datum. Its ends fade over a wavelength, or they would diffract."""
    x, depth, time = stack["x"].to_numpy(), -stack["datum"].to_numpy(), stack["time"].to_numpy()
    each, spacing = np.arange(x.size), float(x[1] - x[0])
    to_end = np.minimum(x - x[0], x[-1] - x) + spacing / 2
    fade = np.minimum(to_end * stack.attrs["frequency"] / stack["v0"].to_numpy(), 1)
    table = pd.DataFrame({"row": each, "group": 0, "x": x, "source": each, "receiver": each})
    return OffsetClasses(
        np.nan_to_num(stack["stack"].transpose("cmp", "time").to_numpy()),
        float(time[0]),
        float(time[-1] - time[0]) / (time.size - 1),
        float(stack.attrs["frequency"]),
        spacing,
        np.column_stack([x, depth, np.gradient(depth, x)]).astype(float),
        table.assign(offset=0.0, delay=0.0, length=spacing * fade),
    )


def _positions(survey: Survey) -> tuple[np.ndarray, np.ndarray]:
    """The distinct places of the stations, and each station's place."""
    from scipy.ndimage import gaussian_filter1d

    stations, grid = survey.stations.sort_values("x"), survey.grid
    ground = gaussian_filter1d(np.interp(grid.x, stations["x"], stations["elevation"]), 1.5, mode="nearest")
    places = np.column_stack([survey.stations["x"], survey.stations["depth"] - survey.stations["elevation"]])
    rounded = np.rint(places / (grid.size_x / 200))
    _, first, position = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    gradient = np.interp(places[first, 0], grid.x, np.clip(-np.gradient(ground, grid.x), -1, 1))
    return np.column_stack([places[first], gradient]).astype(float), position.ravel()


def _shares(group: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """Each trace's part, in bins, of the stretch to the next traces of its class."""
    stride = bins.max() + 1 + int(4 * WIDEST_CELL)
    cell = group * stride + bins
    count = np.bincount(cell)
    cells = np.flatnonzero(count)
    gaps = np.diff(cells, prepend=-stride, append=cells[-1] + stride) / 2
    gaps = np.where(gaps > 2 * WIDEST_CELL, 0.5, np.minimum(gaps, WIDEST_CELL))
    shares = np.zeros(count.size)
    shares[cells] = (gaps[:-1] + gaps[1:]) / count[cells]
    return shares[cell]
