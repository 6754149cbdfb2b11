"""What a migration sums: traces in offset classes, each with the length of line that it stands for."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
import xarray as xr

from crs.core.rays.ground import Ground
from crs.core.survey import Survey, absolute_offset
from crs.migration.bands import Derivative

MOST_CLASSES = 30  # bounds the memory of the images, and the size of the gathers
FULL_FOLD_PERCENTILE = 75  # of the bins' folds: above those of the line's ends
TRACES_IN_A_CLASS = 2  # in a bin of full fold: one from each side of a split spread
FAR_PERCENTILE = 99.9  # of the offsets, so that a few stray traces do not stretch the classes
CLASS_SLACK = 0.05  # in classes: regular offsets that lie on a boundary all fall to the same side
WIDEST_CELL = 2.0  # bins on each side that a trace may stand in for
SAME_PLACE = 200  # stations share a table if they are within a bin over this
SURFACE_SMOOTHING = 1.5  # bins; stations are two bins apart as a rule, and the ground has a kink at each
STEEPEST_SURFACE = 1  # as a gradient: a cliff between two stations counts as 45 degrees

STACKS = {"sharp": "sharp_stack", "fresnel": "fresnel_stack", "linear": "stack"}  # by `migration.stack`

X, DEPTH, GRADIENT = range(3)  # the columns of `OffsetClasses.positions`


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
        """The mean offset of each class."""
        return self.table.groupby("group")["offset"].mean().to_numpy()

    @property
    def filled(self) -> np.ndarray:
        """The share of its stretch of the line that each class covers."""
        classes = self.table.groupby("group")
        extent = classes["x"].max() - classes["x"].min() + self.spacing
        return np.minimum(classes["length"].sum() / extent, 1).to_numpy()

    def half_derivative(self) -> Derivative:
        return Derivative(self.data.shape[1], self.interval, self.frequency, 0.5)

    @property
    def end(self) -> float:
        return self.start + self.interval * (self.data.shape[1] - 1)


def as_in_model(survey: Survey, ground: Ground) -> Survey:
    """The survey with the stack's frequency, which the user may have set, and without the wavelet's delay."""
    return replace(survey, frequency=ground.frequency, start=survey.start - ground.wavelet_delay)


def prestack_traces(survey: Survey) -> OffsetClasses:
    """Sort the live traces into offset classes, wide enough for most bins to have a trace in each."""
    rows = np.flatnonzero(survey.traces["last_live"] > survey.traces["first_live"])

    column = partial(survey.column, rows=rows)
    positions, position = _positions(survey)
    ends = position[column("source")], position[column("receiver")]
    offset = absolute_offset(survey.traces)[rows].astype(float)
    group = _offset_classes(offset, np.bincount(column("cmp")))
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


def _offset_classes(offset: np.ndarray, fold: np.ndarray) -> np.ndarray:
    """Return each trace's class. The classes are equally wide, and empty ones get no number."""
    full_fold = np.percentile(fold[fold > 0], FULL_FOLD_PERCENTILE)
    classes = int(np.clip(full_fold // TRACES_IN_A_CLASS, 1, MOST_CLASSES))
    share = offset / max(np.percentile(offset, FAR_PERCENTILE), 1e-9)  # all offsets may be zero
    number = np.clip(np.ceil(classes * share - CLASS_SLACK), 1, classes).astype(int)
    return (np.cumsum(np.bincount(number) > 0) - 1)[number]


def stacked_traces(stack: xr.Dataset, kind: str, weights: np.ndarray | None = None) -> OffsetClasses:
    """Take a zero-offset section on its own datum. Its ends fade over a wavelength, or would diffract.

    The section is the `kind` that `migration.stack` names, if the dataset has that. With `weights` by (cmp,
    time), a second class holds the weighted section.
    """
    x = stack["x"].to_numpy()
    depth = -stack["datum"].to_numpy()
    time = stack["time"].to_numpy()
    each = np.arange(x.size)
    spacing = float(x[1] - x[0])
    to_end = np.minimum(x - x[0], x[-1] - x) + spacing / 2
    fade = np.minimum(to_end * stack.attrs["frequency"] / stack["v0"].to_numpy(), 1)
    section = stack.get(STACKS[kind], stack["stack"]).transpose("cmp", "time").to_numpy()
    sections = [section] if weights is None else [section, weights * section]
    table = pd.DataFrame({"x": x, "source": each, "receiver": each, "length": spacing * fade})
    table = pd.concat([table.assign(group=group) for group in range(len(sections))], ignore_index=True)
    return OffsetClasses(
        data=np.nan_to_num(np.concatenate(sections)),
        start=float(time[0]),
        interval=float(time[-1] - time[0]) / (time.size - 1),
        frequency=float(stack.attrs["frequency"]),
        spacing=spacing,
        positions=np.column_stack([x, depth, np.gradient(depth, x)]).astype(float),
        table=table.assign(row=table.index, offset=0.0, delay=0.0),
    )


def image_attributes(stack: xr.Dataset, kind: str) -> dict[str, str]:
    """The xarray attributes of a poststack image, which warn that the sharp stack is not linear."""
    attributes = {"units": "1"}
    if kind == "sharp" and STACKS[kind] in stack:
        attributes["comment"] = "Not linear: migrated from sharp_stack, whose aperture follows the data"
    return attributes


def _positions(survey: Survey) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct places of the stations, and each station's place."""
    from scipy.ndimage import gaussian_filter1d

    grid = survey.grid
    stations = survey.stations.sort_values("x")
    elevation = np.interp(grid.x, stations["x"], stations["elevation"])
    elevation = gaussian_filter1d(elevation, SURFACE_SMOOTHING, mode="nearest")
    depth_gradient = np.clip(-np.gradient(elevation, grid.x), -STEEPEST_SURFACE, STEEPEST_SURFACE)
    places = np.column_stack([survey.stations["x"], survey.stations["depth"] - survey.stations["elevation"]])
    rounded = np.rint(places / (grid.size_x / SAME_PLACE))
    _, first, position = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    gradient = np.interp(places[first, X], grid.x, depth_gradient)
    return np.column_stack([places[first], gradient]).astype(float), position.ravel()


def _shares(group: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """Return each trace's part, in bins, of the stretch to the next traces of its class."""
    # The classes are laid end to end, with a hole between them.
    stride = bins.max() + 1 + int(4 * WIDEST_CELL)
    cell = group * stride + bins
    count = np.bincount(cell)
    cells = np.flatnonzero(count)
    gaps = np.diff(cells, prepend=-stride, append=cells[-1] + stride) / 2
    # These are half-gaps. Beside a hole too wide to fill, a trace stands only for its own bin.
    gaps = np.where(gaps > 2 * WIDEST_CELL, 0.5, np.minimum(gaps, WIDEST_CELL))
    shares = np.zeros(count.size)
    shares[cells] = (gaps[:-1] + gaps[1:]) / count[cells]
    return shares[cell]
