"""What every step of the stack must agree on: datum, apertures, search limits and columns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from crs.config.stack import StackConfig
from crs.core.messages import CrsError
from crs.core.operators import Operator
from crs.core.operators3d import Operator3d
from crs.core.survey import Survey

FRESNEL_ZONES = 1.4  # the default midpoint aperture, in half-widths of a plane reflector's zone
COLUMNS_IN_BLOCK, COLUMNS_IN_SQUARE = 12, 4  # on a line, and on each side in a volume
COLUMN_SPACING, VOLUME_SPACING = 0.35, 0.6  # in midpoint apertures
NARROW = 0.2  # spread across over spread along, below which offsets or midpoints lie in one direction


@dataclass(frozen=True)
class SearchPlan:
    """Operators are searched in columns, every few bins, and interpolated along their events between."""

    datum: pd.DataFrame  # by bin; see `crs.datum.floating.floating_datum`
    time: np.ndarray
    midpoint_aperture: np.ndarray  # m, by time
    offset_aperture: np.ndarray  # m, full offset
    velocity_x: np.ndarray
    velocities: np.ndarray  # ([slowest, fastest, usual], velocity_x, time): zero-dip NMO velocity
    max_angle: float  # degrees
    period: float  # s
    longest_offset: float  # m
    columns: np.ndarray  # bin numbers, in order
    bins_across: int  # 1 on a line
    axes: np.ndarray  # 3-D: the `offset_axis` and `midpoint_axis` of `crs.search.trials.Bounds`

    @property
    def is_volume(self) -> bool:
        return "y" in self.datum

    @property
    def kind(self) -> Any:
        """The class of the operators."""
        return Operator3d if self.is_volume else Operator

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.datum) // self.bins_across, self.bins_across

    @property
    def column_axes(self) -> list[np.ndarray]:
        """The columns' bins along x and along y."""
        return [np.unique(each) for each in np.divmod(self.columns, self.bins_across)]

    @property
    def column_spacing(self) -> float:
        return float(np.ptp(self.at(self.column_axes[0][:2] * self.bins_across)[0]))

    def among_columns(self, bins: np.ndarray) -> np.ndarray:
        """([along x, along y], bin): where bins lie, counted in columns."""
        pairs = zip(np.divmod(bins, self.bins_across), self.column_axes, strict=True)
        return np.stack([np.interp(place, axis, np.arange(len(axis))) for place, axis in pairs])

    def blocks(self) -> list[np.ndarray]:
        """The bins of the columns that are searched together, each next to the one before."""
        side = COLUMNS_IN_SQUARE if self.is_volume else COLUMNS_IN_BLOCK
        parts = squares(self.columns.reshape(len(self.column_axes[0]), -1), side)
        return [np.concatenate([row[:: (-1) ** number] for number, row in enumerate(part)]) for part in parts]

    def velocities_at(self, x: float) -> np.ndarray:
        """Slowest, fastest and usual velocity by time."""
        place = np.interp(x, self.velocity_x, np.arange(len(self.velocity_x)))
        left, right = self.velocities[:, int(place)], self.velocities[:, int(np.ceil(place))]
        return left + place % 1 * (right - left)

    def apertures(self, t0: Any) -> tuple[np.ndarray, np.ndarray]:
        """Midpoint half-width and largest full offset."""
        return np.interp(t0, self.time, self.midpoint_aperture), np.interp(
            t0, self.time, self.offset_aperture
        )

    def at(self, bins: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The output points' x, elevation and v0."""
        x, elevation, v0 = (self.datum[name].to_numpy()[bins] for name in ("x", "elevation", "v0"))
        return x, elevation, v0

    def points(self, bins: Any) -> np.ndarray:
        """The output points as rows of `Survey.geometry`."""
        x, elevation, _ = self.at(bins)
        across = [self.datum["y"].to_numpy()[bins], 0 * x] if self.is_volume else []
        return np.stack([x, elevation, 0 * x, 0 * x, *across], axis=-1)

    def operators(self, events: pd.DataFrame) -> Any:
        return self.kind(*events[list(self.kind._fields)].to_numpy(float).T)

    def carry(self, operator: Any, start: Any, end: Any) -> Any:
        """Operators, in seconds, carried along their own dip from some bins to others."""
        v0, v1 = self.at(start)[2], self.at(end)[2]
        step = np.moveaxis(self.points(end) - self.points(start), -1, 0) * 2 / v0
        return operator.carry(*step[:2], *step[4:5], v1 / v0)


def squares(grid: np.ndarray, side: int) -> list[np.ndarray]:
    """A 2-D array cut into near-equal parts of about `side` by `side`."""
    along, across = (max(1, round(size / side)) for size in grid.shape)
    return [part for strip in np.array_split(grid, along) for part in np.array_split(strip, across, axis=1)]


def velocity_range(config: StackConfig, v0: np.ndarray) -> tuple[float, float]:
    return config.velocity_range or (0.75 * float(v0.min()), max(7000.0, 2 * float(v0.max())))


def draw_plan(
    survey: Survey, datum: pd.DataFrame, config: StackConfig, guide: pd.DataFrame | None, usual: np.ndarray
) -> SearchPlan:
    """The plan for an earth whose zero-dip NMO velocity is about `usual` at each of the survey's times."""
    time, period, size = survey.time, 1 / (config.frequency or survey.frequency), survey.grid.size_x
    if period < 2.5 * survey.interval or time[-1] < 2 * period:
        raise CrsError(
            f"Events of {1 / period:.4g} Hz do not fit traces that end at {time[-1]:g} s with a sample every "
            f"{survey.interval:g} s. Check stack.frequency, the band-pass and the time selection."
        )
    velocity_x, velocities = _velocities(time, usual, guide, config, datum["v0"].to_numpy())
    usual, t0 = np.median(velocities[2], axis=0), np.maximum(time, period)
    offsets = 2 * np.abs(survey.traces["half_offset"].to_numpy())
    fresnel = usual * np.sqrt(period * t0) / 2
    midpoint = np.maximum(np.minimum(FRESNEL_ZONES * fresnel, 0.3 * usual * t0), 2.5 * size)
    offset = np.maximum(usual * t0, max(1.5 * np.percentile(offsets, 10), size))
    if config.midpoint_aperture:
        midpoint = np.interp(time, *np.transpose(config.midpoint_aperture))
    if config.offset_aperture:
        offset = np.interp(time, *np.transpose(config.offset_aperture))
    if offset.max() <= offsets.min():
        raise CrsError(
            f"stack.offset_aperture holds no trace: the shortest offset is {offsets.min():g} m. Widen it."
        )
    spacing = (VOLUME_SPACING if survey.is_volume else COLUMN_SPACING) * midpoint[len(time) // 4]
    grid = survey.grid
    along, across = _evenly(grid.count_x, spacing / size), _evenly(grid.count_y, spacing / (grid.size_y or 1))
    columns = (along[:, None] * grid.count_y + across).ravel()
    limits = velocity_x, velocities, config.max_angle, period, offsets.max()
    return SearchPlan(
        datum, time, midpoint, offset, *limits, columns, grid.count_y, _axes(survey, np.median(midpoint))
    )


def _evenly(count: int, step: float) -> np.ndarray:
    """From the first bin to the last, at most `step` apart."""
    return np.unique(np.rint(np.linspace(0, count - 1, -(-(count - 1) // max(int(step), 1)) + 1)).astype(int))


def _axes(survey: Survey, aperture: float) -> np.ndarray:
    axes = np.zeros((2, 2))
    if survey.is_volume:
        offsets, midpoints = survey.traces[["half_offset_x", "half_offset_y"]], survey.traces[["x", "y"]]
        for axis, vectors, widest in zip(
            axes, (offsets, midpoints - midpoints.mean()), (np.inf, aperture / 2), strict=True
        ):
            squares, directions = np.linalg.eigh(vectors.T @ vectors / len(vectors))
            if squares[0] < NARROW**2 * min(squares[1], widest**2):
                axis[:] = directions[:, 1]
    return axes


def _velocities(
    time: np.ndarray, usual: np.ndarray, guide: pd.DataFrame | None, config: StackConfig, v0: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    slowest, fastest = velocity_range(config, v0)
    if guide is None:
        bounds = np.stack(
            [np.full(len(time), slowest), np.full(len(time), fastest), np.clip(usual, slowest, fastest)]
        )
        return np.zeros(1), bounds[:, None]
    places = dict(iter(guide.sort_values("time").groupby(guide.get("x", pd.Series(0.0, guide.index)))))
    usual = np.stack([np.interp(time, rows["time"], rows["velocity"]) for rows in places.values()])
    bounds = np.stack([usual * (1 - config.guide_tolerance), usual * (1 + config.guide_tolerance), usual])
    return np.array(list(places), float), np.clip(
        bounds, slowest, fastest
    ) if config.velocity_range else bounds
