"""Neighbouring locations with the balanced traces around them: the unit of work of the searches."""

import numpy as np

from crs.core.events import EventTable
from crs.core.messages import CrsError
from crs.core.operators import Operator
from crs.core.survey import Survey, midpoint_axes, offset_axes
from crs.core.volume_operators import VolumeOperator
from crs.search.balancing import Balanced, Band, balance
from crs.search.extraction import LocalEvents
from crs.search.plan import SearchPlan
from crs.search.ranges import sine_range
from crs.search.semblance import WINDOW_SAMPLES, Windows
from crs.search.supergather import GEOMETRY, LIMITS, Supergather, squared_lengths
from crs.search.thinning import Thinning, pool_radius, thinned
from crs.search.trials import Bounds

SEARCH_STEP = WINDOW_SAMPLES / 2  # samples between search times, so that the windows overlap by half
# A slow lens, such as a filled valley, focuses the NIP wave. This is how much more strongly it may converge
# than it usually diverges.
MOST_CONVERGING = 2.0
MOST_SAMPLES = 2**31 - 1  # of a group, since the kernels count them in 32 bits


class LocationGroup:
    """The supergathers share their samples, so a search must put back the events that it subtracts."""

    def __init__(
        self,
        near: Survey,
        balanced: Balanced,
        plan: SearchPlan,
        locations: np.ndarray,
        thinning: Thinning,
    ) -> None:
        """`balanced` holds the traces of `near`."""
        if balanced.samples.size > MOST_SAMPLES:
            raise CrsError(
                f"The {len(near.traces):,} traces around one location are too many to search together. "
                "Narrow `stack.midpoint_aperture`, or shorten the traces with `preprocess.select`."
            )
        self.plan = plan
        self.locations = locations
        self.thinning = thinning
        self.balanced = balanced
        self.interval = balanced.interval
        first_time = max(plan.time[0] / self.interval, balanced.period / 2)
        self.search_times = np.arange(first_time, plan.time[-1] / self.interval, SEARCH_STEP)

        self._points = plan.geometry(locations)
        self._v0 = plan.at(locations).v0
        geometry = near.geometry() - self._points[0]  # small numbers, which float32 can hold
        rows = np.arange(len(geometry))
        pool = np.c_[balanced.shift, balanced.first, balanced.last, rows, geometry]
        self._pool = pool[thinning.order].astype(np.float32)

        # Room for the traces that are chosen at any one moment. A subtraction chooses more than a search.
        self._windows = Windows.empty(thinning.subtracted)
        self._geometry = np.zeros((geometry.shape[1], len(self._windows.row)), np.float32)
        self._radius_squared = np.zeros(len(self._windows.row), np.float32)
        self.supergathers = [self._supergather(number) for number in range(len(locations))]

    @classmethod
    def around(
        cls,
        survey: Survey,
        plan: SearchPlan,
        locations: np.ndarray,
        band: Band,
        capacity: int,
        narrowest: float = 1.0,
    ) -> "LocationGroup":
        """Group some locations of a survey, and balance only the traces that `thinned` keeps for them."""
        near, thinning = thinned(survey, plan, locations, capacity, narrowest)
        return cls(near, balance(near, plan.period, band), plan, locations, thinning)

    def _samples_per_metre(self, number: int) -> float:
        """Kernels measure distances in samples of two-way time at the near-surface velocity."""
        return 2 / (self._v0[number] * self.interval)

    def _supergather(self, number: int) -> Supergather:
        plan = self.plan
        point = (self._points[number] - self._points[0]).astype(np.float32)
        on_map = midpoint_axes(point)
        distance_squared = np.sum((self._pool[:, GEOMETRY:][:, on_map] - point[on_map]) ** 2, axis=1)
        pool = self._pool.compress(distance_squared < pool_radius(plan) ** 2, axis=0)
        # Whole rows are quicker to work on than a slice of each.
        pool -= np.r_[np.zeros(GEOMETRY, np.float32), point]
        pool *= np.r_[np.ones(GEOMETRY), np.full(len(point), self._samples_per_metre(number))].astype("f4")
        geometry = pool[:, GEOMETRY:]
        sines = sine_range(plan, self.locations[number])
        template = (0.0,) * len(plan.operator_type._fields)
        return Supergather(
            samples=self.balanced.samples.ravel(),
            stride=self.balanced.samples.shape[1],
            period=self.balanced.period,
            pool=pool,
            midpoint_squared=squared_lengths(geometry[:, on_map]),
            half_offset_squared=squared_lengths(geometry[:, offset_axes(point)]),
            limits=self._limits(number),
            bounds=Bounds(template, *sines, plan.offset_axis, plan.midpoint_axis, plan.diffractions),
            capacity=self.thinning.capacity,
            subtracted=self.thinning.subtracted,
            windows=self._windows,
            geometry=self._geometry,
            radius_squared=self._radius_squared,
        )

    def _limits(self, number: int) -> np.ndarray:
        plan = self.plan
        x, _, v0 = plan.at(self.locations[number])
        t0 = np.arange(0, plan.time[-1] + self.interval, self.interval)
        midpoint_aperture, offset_aperture = plan.apertures(t0)
        velocities = plan.velocities_at(x)

        def nip_at(velocity: np.ndarray) -> np.ndarray:
            return (v0 / np.interp(t0, plan.time, velocity)) ** 2

        limits = np.zeros(len(t0), LIMITS)
        limits["midpoint"] = self._samples_per_metre(number) * midpoint_aperture
        limits["half_offset"] = self._samples_per_metre(number) * offset_aperture / 2
        limits["least_nip"] = nip_at(velocities.fastest)
        limits["most_nip"] = nip_at(velocities.slowest)
        limits["usual_nip"] = nip_at(velocities.usual)
        converging = -MOST_CONVERGING * limits["usual_nip"]
        limits["floor_nip"] = converging if plan.converging else limits["least_nip"]
        return limits

    def in_samples(self, operator: Operator | VolumeOperator) -> np.ndarray:
        """The operators of an event table as the kernels take them: rows, with t0 in samples."""
        return np.stack(operator._replace(t0=operator.t0 / self.interval), axis=1)

    def carry(self, operators: np.ndarray, start: int, end: int) -> np.ndarray:
        """Carry rows of operators from one location to another, and drop those that reach time zero."""
        step = self._samples_per_metre(start) * (self._points[end] - self._points[start])
        operator = self.plan.operator_type(*operators.T)
        moved = operator.carry(*step[self.plan.midpoint_fields], self._v0[end] / self._v0[start])
        return np.stack(moved, axis=1)[moved.t0 > 1]

    def event_table(self, found: list[LocalEvents]) -> EventTable:
        """The events of each location in turn, with t0 in seconds and without their wavelets."""
        every = LocalEvents(*map(np.concatenate, zip(*found, strict=True)))
        operator = self.plan.operator_type(*every.operators.T)
        return EventTable.of(
            cmp=np.repeat(self.locations, [len(here.operators) for here in found]),
            operator=operator._replace(t0=operator.t0 * self.interval),
            significance=every.significance,
            fold=every.fold,
            power=every.power,
            off_centre=every.off_centre,
            rank=every.rank,
        )
