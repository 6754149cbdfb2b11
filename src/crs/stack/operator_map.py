"""Which operator serves which output sample, for a run of bins.

Each event lends its operator to its whole wavelet. Short overlapping patches of background operators
fill the rest.
"""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from crs.compute.vector import LANES
from crs.core.wavelets import REACH, ownership
from crs.horizons.background import Background
from crs.search.plan import SearchPlan
from crs.stack.summation import Patches

HOP = LANES // 2
CROSSFADE = np.sin(np.pi * (np.arange(LANES) + 0.5) / LANES) ** 2  # sums to 1 at every HOP samples


class OperatorMap:
    def __init__(
        self, events: pd.DataFrame, background: Background, plan: SearchPlan, bins: np.ndarray
    ) -> None:
        """`events` holds the events of the sorted `bins`, sorted by bin."""
        self.plan, self.bins, self.table, self.background = plan, bins, events, background
        self.shape, self.interval = (len(bins), len(plan.time)), plan.time[1] - plan.time[0]
        length = LANES * int(np.ceil((2 * REACH * plan.period / self.interval + 1) / LANES))
        operator = plan.operators(events)
        centre = (operator.t0 - plan.time[0]) / self.interval
        start = np.rint(centre - (length - 1) / 2).astype(int)
        self.events = Patches(operator, start, *plan.apertures(operator.t0), length)
        self.event_rows = np.searchsorted(bins, events["cmp"])
        self.lag = (start[:, None] + np.arange(length) - centre[:, None]) * self.interval / plan.period
        self.owned = ownership(self.lag) * events["presence"].to_numpy()[:, None]

        start, t0 = fill_grid(plan)
        samples = np.clip(start[:, None] + np.arange(LANES), 0, len(plan.time) - 1)
        self.fill_rows, needed = np.nonzero(self.free[:, samples] @ CROSSFADE > 1e-3)
        operator = plan.kind(*(field[self.fill_rows, needed] for field in background.operators(bins, t0)))
        self.fill = Patches(operator, start[needed], *plan.apertures(operator.t0), LANES)

    def paste_events(self, values: np.ndarray) -> np.ndarray:
        """The (bin, time) sum of an (event, sample) array."""
        return paste(values, self.event_rows, self.events.start, self.shape)

    def paste_fill(self, values: np.ndarray) -> np.ndarray:
        """The same for the background patches, faded into each other and out where events are."""
        return self.free * paste(values * CROSSFADE, self.fill_rows, self.fill.start, self.shape)

    @cached_property
    def free(self) -> np.ndarray:
        """The share of each sample that no event owns."""
        return np.exp(self.paste_events(np.log(np.maximum(1 - self.owned, 1e-30))))

    def cut(self, section: np.ndarray) -> np.ndarray:
        """A (bin, time) array's values on each event's samples."""
        samples = self.events.start[:, None] + np.arange(self.events.length)
        return section[self.event_rows[:, None], np.clip(samples, 0, self.shape[1] - 1)]

    @cached_property
    def claim(self) -> np.ndarray:
        return claim(self.owned, self.lag, np.sqrt(self.table["power"].to_numpy()))

    @cached_property
    def share(self) -> np.ndarray:
        """(event, sample): weights that, with `free`, sum to 1 at every sample."""
        return self.claim * self.cut((1 - self.free) / (self.paste_events(self.claim) + 1e-30))

    def blend(self, on_events: np.ndarray, on_fill: np.ndarray) -> np.ndarray:
        return self.paste_events(self.share * on_events) + self.paste_fill(on_fill)

    def by_sample(self, count: int) -> list[Any]:
        """(bin, time) operators of the strongest event or the background, then of weaker events or NaN."""
        plan, strong = self.plan, self.claim * (self.owned > 0.5)
        rows = ranked(strong, self.event_rows, self.events.start, self.shape, count)
        fields = np.stack([np.r_[field, np.nan][rows] for field in self.events.operator], axis=1)
        fill = self.background.operators(self.bins, np.maximum(plan.time, plan.period / 4))
        fields[0] = np.where(rows[0] >= 0, fields[0], fill)
        return [plan.kind(*each) for each in fields]


def fill_grid(plan: SearchPlan) -> tuple[np.ndarray, np.ndarray]:
    """The first samples and the central times of patches that cover a trace twice."""
    start = np.arange(-HOP, len(plan.time), HOP)
    centre = plan.time[0] + (start + (LANES - 1) / 2) * (plan.time[1] - plan.time[0])
    return start, np.maximum(centre, plan.period / 4)


def claim(owned: np.ndarray, lag: np.ndarray, amplitude: np.ndarray) -> np.ndarray:
    """(event, sample): about the event's envelope, and zero where it has no say."""
    return owned * amplitude[:, None] * np.exp(-((lag / 0.7) ** 2))


def ranked(
    claim: np.ndarray, rows: np.ndarray, start: np.ndarray, shape: tuple[int, ...], count: int
) -> np.ndarray:
    """(rank, bin, time): the events that claim each sample, strongest first; -1 for none."""
    event, sample = np.nonzero(claim > 0)
    time = start[event] + sample
    inside = (time >= 0) & (time < shape[1])
    event, sample, cell = event[inside], sample[inside], (rows[event] * shape[1] + time)[inside]
    order = np.lexsort((-claim[event, sample], cell))
    event, cell = event[order], cell[order]
    rank = np.arange(len(cell)) - np.searchsorted(cell, cell)
    table = np.full((count, shape[0] * shape[1]), -1)
    table[rank[rank < count], cell[rank < count]] = event[rank < count]
    return table.reshape(count, *shape)


def paste(values: np.ndarray, rows: np.ndarray, start: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Sum runs of samples into an array, each in its row and from its first sample on."""
    samples = start[:, None] + np.arange(values.shape[1])
    inside = (samples >= 0) & (samples < shape[1])
    cells = (rows[:, None] * shape[1] + samples)[inside]
    return np.bincount(cells, values[inside], shape[0] * shape[1]).reshape(shape).astype(float)


def join(parts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    parts = [part for part in parts if part]
    return {name: np.concatenate([part[name] for part in parts]) for name in (parts[0] if parts else ())}
