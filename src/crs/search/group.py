"""A run of columns with the balanced traces around them: the unit of work of search and optimisation."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.core.semblance import WAVELET, WINDOW, Windows
from crs.core.survey import Survey
from crs.search.balancing import Balanced, Band, balance
from crs.search.extraction import FIGURES
from crs.search.plan import SearchPlan
from crs.search.supergather import Column
from crs.search.trials import Bounds

SLACK = 1.2  # events are peeled this far beyond their aperture


class Found(NamedTuple):
    """One column's events as `crs.search.extraction.admit` returns them."""

    events: np.ndarray
    wavelets: np.ndarray

    @classmethod
    def nothing(cls, parameters: int) -> "Found":
        return cls(np.zeros((0, parameters + len(FIGURES))), np.zeros((0, WAVELET), np.float32))

    @property
    def operators(self) -> np.ndarray:
        return self.events[:, : -len(FIGURES)].copy()


class Block:
    def __init__(
        self, near: Survey, balanced: Balanced, plan: SearchPlan, bins: np.ndarray, capacity: int
    ) -> None:
        """`balanced` holds the traces of `near`. Apertures are thinned at random to `capacity` traces."""
        self.plan, self.bins, self.capacity, self.balanced = plan, bins, capacity, balanced
        self.interval, self._points, self._v0 = balanced.interval, plan.points(bins), plan.at(bins)[2]
        first = max(plan.time[0] / self.interval, balanced.period / 2)
        self.node_times = np.arange(first, plan.time[-1] / self.interval, WINDOW / 2)
        geometry = near.geometry() - self._points[0]  # which float32 can then hold
        traces = np.c_[balanced.shift, balanced.first, balanced.last, np.arange(len(geometry)), geometry]
        self._traces = traces[np.random.default_rng(bins[0]).permutation(len(traces))].astype(np.float32)
        self._windows = Windows.empty(2 * capacity)
        self._geometry = np.zeros((1 + geometry.shape[1], len(self._windows.row)), np.float32)
        self.columns = [self._column(number) for number in range(len(bins))]

    @classmethod
    def around(cls, survey: Survey, plan: SearchPlan, bins: np.ndarray, band: Band, capacity: int) -> "Block":
        near = survey.around(bins, SLACK * plan.midpoint_aperture.max())
        return cls(near, balance(near, plan.period, band), plan, bins, capacity)

    def _column(self, number: int) -> Column:
        plan, v0, point = (
            self.plan,
            self._v0[number],
            (self._points[number] - self._points[0]).astype(np.float32),
        )
        scale = 2 / (v0 * self.interval)
        distance2 = np.sum((self._traces[:, 4::4] - point[::4]) ** 2, axis=1)
        pool = self._traces.compress(distance2 < (SLACK * plan.midpoint_aperture.max()) ** 2, axis=0)
        pool -= np.r_[np.zeros(4, np.float32), point]
        pool *= np.r_[np.ones(4), np.full(len(point), scale)].astype(np.float32)
        squares = np.stack([np.sum(pool[:, fields] ** 2, axis=1) for fields in (np.s_[4::4], np.s_[6::3])])
        t0 = np.arange(0, plan.time[-1] + self.interval, self.interval)
        midpoint, offset = plan.apertures(t0)
        slowest, fastest, usual = (
            np.interp(t0, plan.time, v) for v in plan.velocities_at(self._points[number, 0])
        )
        limits = np.stack(
            [scale * midpoint, scale * offset / 2, *(v0 / np.stack([fastest, slowest, usual])) ** 2]
        )
        samples, bounds = self.balanced.samples, self._bounds(number)
        return Column(
            samples.ravel(), samples.shape[1], squares, pool, limits, bounds, self.balanced.period,
            self.capacity, self._windows, self._geometry,
        )  # fmt: skip

    def _bounds(self, number: int) -> Bounds:
        plan, most = self.plan, np.radians(self.plan.max_angle)
        # No ray emerges from above the datum (Heilmann, 2007, equation 4.18).
        slope = 0.0 if plan.is_volume else plan.datum["slope"].to_numpy()[self.bins[number]]
        sines = np.sin([max(-most, -1.5 - slope), min(most, 1.5 - slope)]).tolist()
        return Bounds((0.0,) * len(plan.kind._fields), *sines, *map(tuple, plan.axes.tolist()))

    def carry(self, operators: np.ndarray, start: int, end: int) -> np.ndarray:
        """Rows of operators, from one of the block's columns to another."""
        step = 2 / (self._v0[start] * self.interval) * (self._points[end] - self._points[start])
        moved = self.plan.kind(*operators.T).carry(*step[:2], *step[4:5], self._v0[end] / self._v0[start])
        return np.stack(moved, axis=1)[moved.t0 > 1]

    def table(self, found: list[Found]) -> pd.DataFrame:
        """The columns' events, with their bins as `cmp` and `t0` in seconds."""
        names = [*self.plan.kind._fields, *FIGURES]
        events = pd.DataFrame(np.concatenate([each.events for each in found]), columns=names)
        events.insert(0, "cmp", np.repeat(self.bins, [len(each.events) for each in found]))
        return events.assign(t0=events["t0"] * self.interval).astype({"dip": int, "candidate": int})


def peaks(nodes: np.ndarray, floor: float) -> np.ndarray:
    """The operators of the nodes that are significant, and not far less so than those above and below."""
    value = np.pad(nodes[:, -1], 1)
    return nodes[(value[1:-1] > floor) & (value[1:-1] >= 0.8 * np.maximum(value[:-2], value[2:]))][
        :, :-1
    ].copy()
