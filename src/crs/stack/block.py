"""A run of columns with the balanced traces around them: the unit of work of search and optimisation."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.balance import Band, balance
from crs.operators import Operator, carry
from crs.semblance import WAVELET, WINDOW, Windows
from crs.stack.aperture import Column
from crs.stack.peel import FIELDS
from crs.stack.plan import Plan
from crs.survey import Survey


class Found(NamedTuple):
    """One column's events, in kernel units: rows of `crs.stack.peel.FIELDS`, and their wavelets."""

    events: np.ndarray
    wavelets: np.ndarray

    @classmethod
    def nothing(cls) -> "Found":
        return cls(np.zeros((0, len(FIELDS))), np.zeros((0, WAVELET), np.float32))


def around(survey: Survey, bins: np.ndarray, reach: float) -> Survey:
    """The traces whose midpoints lie within `reach` metres of a run of bins."""
    halo = int(reach / survey.grid.size_x) + 1
    return survey.select(survey.rows(bins[0] - halo, bins[-1] + halo))


def trace_geometry(survey: Survey) -> np.ndarray:
    """(trace, [midpoint x, midpoint elevation, half-offset, half of receiver minus source elevation])."""
    x, half_offset, source, receiver = (
        survey.traces[name].to_numpy()
        for name in ("x", "half_offset", "source_elevation", "receiver_elevation")
    )
    return np.stack([x, (source + receiver) / 2, half_offset, (receiver - source) / 2], axis=1)


class Block:
    def __init__(
        self,
        survey: Survey,
        plan: Plan,
        bins: np.ndarray,
        band: Band,
        capacity: int,
        whole: bool = False,
        even: bool = True,
    ) -> None:
        """Apertures are thinned at random to `capacity` traces. With `whole`, `balanced` holds all of the survey."""
        self.plan, self.bins, self.capacity = plan, bins, capacity
        self._x, self._elevation, self._v0 = plan.at(bins)
        self._reach = 1.2 * plan.midpoint_aperture.max()
        near = survey if whole else around(survey, bins, self._reach)
        self.balanced = balance(near, plan.period, band, even)
        self.interval = self.balanced.interval
        first = max(plan.time[0] / self.interval, self.balanced.period / 2)
        self.node_times = np.arange(first, plan.time[-1] / self.interval, WINDOW / 2)
        traces = np.c_[trace_geometry(near), *self.balanced[3:], np.arange(len(near.traces))]
        self._traces = np.random.default_rng(bins[0]).permutation(traces)
        self._windows = Windows.empty(2 * capacity)
        self._geometry = np.zeros((5, len(self._windows.row)), np.float32)
        self.columns = [self._column(number) for number in range(len(bins))]

    def _column(self, number: int) -> Column:
        plan, x, v0 = self.plan, self._x[number], self._v0[number]
        scale = 2 / (v0 * self.interval)
        pool = self._traces[np.abs(self._traces[:, 0] - x) < self._reach]
        pool[:, :4] = scale * (pool[:, :4] - [x, self._elevation[number], 0, 0])
        t0 = np.arange(0, plan.time[-1] + self.interval, self.interval)
        midpoint, offset = plan.apertures(t0)
        slowest, fastest, usual = (np.interp(t0, plan.time, v) for v in plan.velocities_at(x))
        limits = np.stack(
            [scale * midpoint, scale * offset / 2, *(v0 / np.stack([fastest, slowest, usual])) ** 2]
        )
        # No ray emerges from above the datum (Heilmann, 2007, equation 4.18).
        slope, most = plan.datum["slope"].to_numpy()[self.bins[number]], np.radians(plan.max_angle)
        sines = np.sin([max(-most, -1.5 - slope), min(most, 1.5 - slope)]).tolist()
        samples, period = self.balanced.samples, self.balanced.period
        return Column(
            samples.ravel(), samples.shape[1], pool.astype(np.float32), limits, sines[0], sines[1], period,
            self.capacity, self._windows, self._geometry,
        )  # fmt: skip

    def carry(self, operators: np.ndarray, start: int, end: int) -> np.ndarray:
        """Rows that begin (t0, sine, normal, nip), from one of the block's columns to another."""
        scale = 2 / (self._v0[start] * self.interval)
        mx, me = (
            scale * (self._x[end] - self._x[start]),
            scale * (self._elevation[end] - self._elevation[start]),
        )
        moved = np.stack(
            carry(Operator(*operators[:, :4].T), mx, me, self._v0[end] / self._v0[start]), axis=1
        )
        return moved[moved[:, 0] > 1]

    def table(self, found: list[Found]) -> pd.DataFrame:
        """The columns' events, with their bins as `cmp` and `t0` in seconds."""
        events = pd.DataFrame(np.concatenate([each.events for each in found]), columns=list(FIELDS))
        events.insert(0, "cmp", np.repeat(self.bins, [len(each.events) for each in found]))
        return events.assign(t0=events["t0"] * self.interval).astype({"dip": int, "candidate": int})


def peaks(nodes: np.ndarray, floor: float) -> np.ndarray:
    """The operators of the nodes that are significant, and not far less so than those above and below."""
    value = np.pad(nodes[:, 4], 1)
    return nodes[(value[1:-1] > floor) & (value[1:-1] >= 0.8 * np.maximum(value[:-2], value[2:])), :4]
