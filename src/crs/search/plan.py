"""What search, horizons and stack must agree on: datum, apertures, search ranges and locations.

As in a velocity analysis, operators are searched only at some bins, the locations. They are interpolated
along their horizons to the bins between.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from crs.core.events import EventTable
from crs.core.operators import Operator
from crs.core.survey import ME, MX, MY
from crs.core.volume_operators import VolumeOperator
from crs.core.wavelets import earliest_event
from crs.search.apertures import typical_time

# Neighbouring locations are searched as a group, which shares its balanced traces and passes operators on.
# These many span about four midpoint apertures on a line, and two in a volume.
LOCATIONS_IN_GROUP = 12
LOCATIONS_ON_SIDE = 4  # of a square group in a volume


class OutputPoints(NamedTuple):
    """Points on the floating datum."""

    x: np.ndarray
    elevation: np.ndarray
    v0: np.ndarray


class NmoVelocities(NamedTuple):
    """Zero-dip NMO velocities in m/s."""

    slowest: np.ndarray
    fastest: np.ndarray
    usual: np.ndarray  # what is assumed where the data say nothing


@dataclass(frozen=True)
class SearchPlan:
    datum: pd.DataFrame  # by bin; see `crs.datum.floating.floating_datum`
    time: np.ndarray  # s, of the output samples
    midpoint_aperture: np.ndarray  # m, half-width, by time
    offset_aperture: np.ndarray  # m, full offset, by time
    velocity_x: np.ndarray  # m: where along the line `velocities` are given
    velocities: NmoVelocities  # each (velocity_x, time)
    max_angle: float  # degrees
    period: float  # s, dominant
    longest_offset: float  # m
    locations: np.ndarray  # bin numbers, in order
    bins_across: int  # 1 on a line
    # In a volume: the one direction in which offsets, or midpoints, spread; (0, 0) where they fill a plane.
    offset_axis: tuple[float, float]
    midpoint_axis: tuple[float, float]
    # Whether NIP waves flatter than `velocities.fastest`, or converging, are searched.
    converging: bool = False
    # m/s: the lowest velocity searched if the near surface set that limit, or 0 if the user did.
    near_surface_limit: float = 0.0
    diffractions: bool = False  # in a volume: whether only the five-parameter operator is searched

    @property
    def is_volume(self) -> bool:
        return "y" in self.datum

    @property
    def operator_type(self) -> Any:
        return VolumeOperator if self.is_volume else Operator

    @property
    def interval(self) -> float:
        """Seconds between output samples."""
        return self.time[1] - self.time[0]

    @property
    def shape(self) -> tuple[int, int]:
        """The number of bins along x and along y."""
        return len(self.datum) // self.bins_across, self.bins_across

    @cached_property
    def location_axes(self) -> list[np.ndarray]:
        """The locations' bin numbers along x and along y."""
        return [np.unique(each) for each in np.divmod(self.locations, self.bins_across)]

    @property
    def location_grid(self) -> np.ndarray:
        """The locations' bins as (along x, along y)."""
        along_x, _ = self.location_axes
        return self.locations.reshape(len(along_x), -1)

    @property
    def location_spacing(self) -> float:
        """Metres between the first two locations along x."""
        return float(np.ptp(self.at(self.location_grid[:2, 0]).x))

    def axis(self, name: str) -> np.ndarray:
        """The bins' places in metres along `x`, or along a volume's `y`."""
        places = self.datum[name].to_numpy()
        return places[:: self.bins_across] if name == "x" else places[: self.bins_across]

    def gradient(self, by_bin: np.ndarray) -> np.ndarray:
        """(bin, [x, y]): the slope of a volume's map. It is zero along an axis of one bin."""
        values = by_bin.reshape(self.shape)
        slopes = [
            np.gradient(values, self.axis(name), axis=axis) if self.shape[axis] > 1 else 0 * values
            for axis, name in enumerate("xy")
        ]
        return np.stack(slopes, axis=-1).reshape(-1, 2)

    def among_locations(self, bins: np.ndarray) -> np.ndarray:
        """([along x, along y], bin): where bins lie, counted in locations."""
        pairs = zip(np.divmod(bins, self.bins_across), self.location_axes, strict=True)
        return np.stack([np.interp(place, axis, np.arange(len(axis))) for place, axis in pairs])

    def corners_around(self, bins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The four locations around each bin, as ([along x, along y], bin, corner), and their weights."""
        corners = np.indices((2, 2)).reshape(2, 1, -1)
        place = self.among_locations(bins)[..., None]
        return place.astype(int) + corners, np.prod(1 - np.abs(place % 1 - corners), axis=0)

    def groups(self) -> list[np.ndarray]:
        """The locations that are searched together, as a path on which each is next to the one before."""
        side = LOCATIONS_ON_SIDE if self.is_volume else LOCATIONS_IN_GROUP
        return [_serpentine(square) for square in squares(self.location_grid, side)]

    def runs(self, length: int) -> list[np.ndarray]:
        """All the bins of a line, in near-equal runs of at most `length`."""
        count = len(self.datum)
        return np.array_split(np.arange(count), -(-count // length))

    def velocities_at(self, x: Any) -> NmoVelocities:
        """By time, at one place along the line."""
        place = np.interp(x, self.velocity_x, np.arange(len(self.velocity_x)))
        left, right = int(place), int(np.ceil(place))
        return NmoVelocities(*(v[left] + place % 1 * (v[right] - v[left]) for v in self.velocities))

    def apertures(self, t0: Any) -> tuple[np.ndarray, np.ndarray]:
        """Midpoint half-width and largest full offset in metres, at times in seconds."""
        return self.midpoint_aperture_at(t0), np.interp(t0, self.time, self.offset_aperture)

    def midpoint_aperture_at(self, t0: Any) -> np.ndarray:
        return np.interp(t0, self.time, self.midpoint_aperture)

    @property
    def typical_aperture(self) -> float:
        """The midpoint half-width in metres, where one must stand for all times."""
        usual = np.median(self.velocities.usual, axis=0)
        return float(
            self.midpoint_aperture_at(typical_time(self.time, usual, self.longest_offset, self.period))
        )

    def diverging(self, events: EventTable) -> EventTable:
        """The events that have an NMO velocity which rock can have."""
        if not self.converging:
            return events
        return events.take(
            events.operator.nip >= (self.at(events.cmp).v0 / self.velocities.fastest.max()) ** 2
        )

    def holds(self, t0: np.ndarray) -> np.ndarray:
        """Whether events at these times lie within the section."""
        return (t0 > max(self.time[0], earliest_event(self.period))) & (t0 < self.time[-1])

    @cached_property
    def _points(self) -> OutputPoints:
        return OutputPoints(*(self.datum[name].to_numpy() for name in OutputPoints._fields))

    def at(self, bins: Any) -> OutputPoints:
        return OutputPoints(*(field[bins] for field in self._points))

    def geometry(self, bins: Any) -> np.ndarray:
        """The output points of some bins as rows of `Survey.geometry`: zero-offset traces on the datum."""
        x, elevation, _ = self.at(bins)
        zero = 0 * x
        across = [self.datum["y"].to_numpy()[bins], zero] if self.is_volume else []
        return np.stack([x, elevation, zero, zero, *across], axis=-1)

    @property
    def midpoint_fields(self) -> list[int]:
        """The fields of a geometry row that an operator's `carry` takes, in its order."""
        return [MX, ME, MY] if self.is_volume else [MX, ME]

    def carry(self, operator: Any, start: Any, end: Any) -> Any:
        """Operators, in seconds, carried along their own dip from the bins `start` to the bins `end`."""
        v0_start, v0_end = self.at(start).v0, self.at(end).v0
        step = np.moveaxis(self.geometry(end) - self.geometry(start), -1, 0) * 2 / v0_start
        return operator.carry(*step[self.midpoint_fields], v0_end / v0_start)


def squares(grid: np.ndarray, side: int) -> list[np.ndarray]:
    """A 2-D array cut into near-equal parts of about `side` by `side`."""
    along, across = (max(1, round(size / side)) for size in grid.shape)
    strips = np.array_split(grid, along)
    return [part for strip in strips for part in np.array_split(strip, across, axis=1)]


def _serpentine(square: np.ndarray) -> np.ndarray:
    return np.concatenate([row[::-1] if number % 2 else row for number, row in enumerate(square)])
