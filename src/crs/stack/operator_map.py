"""Which operator serves which output sample, for some neighbouring bins.

Each event lends its operator to its whole wavelet. Short overlapping patches of background operators
fill the rest.
"""

from functools import cached_property
from typing import Any

import numpy as np

from crs.compute.vector import LANES
from crs.core.events import EventTable
from crs.core.patches import CROSSFADE, HOP, NO_EVENT, envelopes, paste, strongest_events, values_of_events
from crs.core.wavelets import OWNED_REACH, earliest_event, ownership
from crs.horizons.background import Background
from crs.search.plan import SearchPlan
from crs.stack.summation import Patches

LEAST_UNOWNED = 1e-3  # samples: a background patch with less than this outside events is not stacked


class OperatorMap:
    """Arrays by sample of an event's patch are (event, sample). Sections are (bin, time)."""

    def __init__(
        self, events: EventTable, background: Background, plan: SearchPlan, bins: np.ndarray
    ) -> None:
        """`events` are those of the sorted `bins`, sorted by bin."""
        self.events = events
        self.background = background
        self.plan = plan
        self.bins = bins
        self.shape = len(bins), len(plan.time)

        length = LANES * int(np.ceil((2 * OWNED_REACH * plan.period / plan.interval + 1) / LANES))
        centre = (events.t0 - plan.time[0]) / plan.interval
        start = np.rint(centre - (length - 1) / 2).astype(int)
        self.event_patches = Patches(events.operator, start, *plan.apertures(events.t0), length)
        self.event_traces = np.searchsorted(bins, events.cmp)  # which of the bins each patch is in
        self.lag = (start[:, None] + np.arange(length) - centre[:, None]) * plan.interval / plan.period
        self.ownership = ownership(self.lag) * events.presence[:, None]
        # The share of each sample that no event owns: the product of what each leaves.
        self.unowned = np.exp(self.paste_events(np.log(np.maximum(1 - self.ownership, 1e-30))))

        start, t0 = background_grid(plan)
        samples = np.clip(start[:, None] + np.arange(LANES), 0, len(plan.time) - 1)
        self.background_traces, needed = np.nonzero(self.unowned[:, samples] @ CROSSFADE > LEAST_UNOWNED)
        operator = background.operators(bins, t0).take((self.background_traces, needed))
        self.background_patches = Patches(operator, start[needed], *plan.apertures(operator.t0), LANES)

    def paste_events(self, values: np.ndarray) -> np.ndarray:
        return paste(values, self.event_traces, self.event_patches.start, self.shape)

    def paste_background(self, values: np.ndarray) -> np.ndarray:
        """Sum values on the background's patches, faded into each other and out where events are."""
        start = self.background_patches.start
        return self.unowned * paste(values * CROSSFADE, self.background_traces, start, self.shape)

    @cached_property
    def envelopes(self) -> np.ndarray:
        return envelopes(self.ownership, self.lag, np.sqrt(self.events.power))

    @cached_property
    def shares(self) -> np.ndarray:
        """The events' weights by their envelopes. With `unowned`, they sum to 1 at every sample."""
        per_envelope = (1 - self.unowned) / (self.paste_events(self.envelopes) + 1e-30)
        samples = self.event_patches.start[:, None] + np.arange(self.event_patches.length)
        return self.envelopes * per_envelope[self.event_traces[:, None], samples.clip(0, self.shape[1] - 1)]

    def blend(self, on_events: np.ndarray, on_background: np.ndarray) -> np.ndarray:
        """The section of a quantity that is given on both kinds of patches."""
        return self.paste_events(self.shares * on_events) + self.paste_background(on_background)

    def by_sample(self, count: int) -> list[Any]:
        """Operators as sections: of the strongest event or the background, then of weaker events or NaN."""
        plan = self.plan
        start = self.event_patches.start
        ranks = strongest_events(self.envelopes, self.ownership, self.event_traces, start, self.shape, count)
        fields = np.stack([values_of_events(field, ranks) for field in self.events.operator], axis=1)
        background = self.background.operators(self.bins, plan.time)
        fields[0] = np.where(ranks[0] == NO_EVENT, background, fields[0])
        return [plan.operator_type(*of_one_rank) for of_one_rank in fields]


def background_grid(plan: SearchPlan) -> tuple[np.ndarray, np.ndarray]:
    """The first samples, and the central times in seconds, of patches that cover a trace twice."""
    start = np.arange(-HOP, len(plan.time), HOP)
    centre = plan.time[0] + (start + (LANES - 1) / 2) * plan.interval
    return start, np.maximum(centre, earliest_event(plan.period))
