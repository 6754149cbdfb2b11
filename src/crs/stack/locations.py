"""A volume's stacks at its locations, which give its bins, its redatuming and its tomography picks."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.core.events import EventTable
from crs.core.patches import paste
from crs.core.sections import Arrays
from crs.core.survey import Grid
from crs.core.volume_operators import VolumeOperator
from crs.search.plan import SearchPlan
from crs.stack.result import join_arrays


class SummedStack(NamedTuple):
    """One stack as its events, which later move whole, and the rest. All but `rest` are by event."""

    rest: np.ndarray  # (location, time)
    wavelet: np.ndarray  # (event, sample)
    start: np.ndarray  # the wavelet's first sample
    cmp: np.ndarray
    operator: np.ndarray  # (event, parameter)
    significance: np.ndarray
    power: np.ndarray


class SummedLocations(NamedTuple):
    bins: np.ndarray  # of the locations
    stacks: dict[str, SummedStack]  # `stack`, and the others that the config asks for
    measures: Arrays  # by (location, time), such as `coherence` and `fold`
    figures: Arrays  # the `event_figures` of the events of `stack`

    @classmethod
    def join(cls, parts: list["SummedLocations"]) -> "SummedLocations":
        """Join the parts in order of bin. They are emptied on the way, so that nothing is held twice."""
        parts = [part for part in parts if part.stacks]
        if not parts:
            return cls(np.zeros(0, int), {}, {}, {})
        bins = np.concatenate([part.bins for part in parts])
        by_bin = np.argsort(bins)
        stacks, orders = {}, {}
        for name in list(parts[0].stacks):
            fields = zip(*(part.stacks.pop(name) for part in parts), strict=True)
            rest, *by_event = map(np.concatenate, fields)
            orders[name] = np.argsort(SummedStack(rest, *by_event).cmp, kind="stable")
            stacks[name] = SummedStack(rest[by_bin], *(field[orders[name]] for field in by_event))
        measures = join_arrays([part.measures for part in parts])
        figures = join_arrays([part.figures for part in parts])
        measures = {name: values[by_bin] for name, values in measures.items()}
        figures = {name: values[orders["stack"]] for name, values in figures.items()}
        return cls(bins[by_bin], stacks, measures, figures)

    def stack(self) -> np.ndarray:
        """Add the events of `stack` to its rest, as (location, time)."""
        parts = self.stacks["stack"]
        location = np.searchsorted(self.bins, parts.cmp)
        return parts.rest + paste(parts.wavelet, location, parts.start, parts.rest.shape)


class Wavelets(NamedTuple):
    """What each event adds to a stack. They are sorted by their locations' bins, `events.cmp`."""

    events: EventTable
    samples: np.ndarray  # (event, sample)
    lead: np.ndarray  # samples from the first to the operator's time
    # Where each one's ray meets the datum, less its location's place, and how many times farther apart its
    # neighbours have come on the way there. Both are (event, [x, y]), and change only with the datum.
    shift: np.ndarray
    growth: np.ndarray


class Parts(NamedTuple):
    wavelets: Wavelets
    rest: np.ndarray  # (location, time): what lies between the events


@dataclass(frozen=True)
class LocationStacks:
    """The stacks of all locations, on the floating datum or a flat one."""

    plan: SearchPlan
    stacks: dict[str, Parts]
    measures: Arrays  # by (location, time)
    events: EventTable  # of the `stack`, with their operators right at their locations

    @classmethod
    def of(cls, summed: SummedLocations, plan: SearchPlan) -> "LocationStacks":
        stacks = {name: _parts(stack, plan) for name, stack in summed.stacks.items()}
        return cls(plan, stacks, summed.measures, stacks["stack"].wavelets.events)


def listed_events(summed: SummedLocations, plan: SearchPlan, grid: Grid) -> pd.DataFrame:
    """The rows of a volume's `events.csv`.

    `angle`, `k_nip` and `k_n` are means over all azimuths. The operator's own numbers follow in the grid's
    axes, with its matrices in 1/m.
    """
    events = _parts(summed.stacks["stack"], plan).wavelets.events
    datum = plan.datum.iloc[events.cmp].reset_index(drop=True)
    easting, northing = grid.to_map(datum["x"].to_numpy(), datum["y"].to_numpy())
    t0, c_x, c_y, *matrices = events.operator
    radius = datum["v0"].to_numpy() * t0 / 2
    _, normal, nip = events.operator.mean_shape()
    sample = np.searchsorted(plan.time, t0).clip(max=len(plan.time) - 1)
    return pd.DataFrame({"cmp": events.cmp}).assign(
        x=datum["x"],
        y=datum["y"],
        easting=easting,
        northing=northing,
        datum=datum["elevation"],
        v0=datum["v0"],
        time=t0,
        angle=np.degrees(np.arcsin(np.hypot(c_x, c_y))),
        k_nip=nip / radius,
        k_n=normal / radius,
        **summed.figures,
        reliability=summed.measures["reliability"][np.searchsorted(summed.bins, events.cmp), sample],
        c_x=c_x,
        c_y=c_y,
        **{name: values / radius for name, values in zip(VolumeOperator._fields[3:], matrices, strict=True)},
    )


def _parts(stack: SummedStack, plan: SearchPlan) -> Parts:
    operator = VolumeOperator(*stack.operator.T)
    events = EventTable.of(stack.cmp, operator, significance=stack.significance, power=stack.power)
    lead = (operator.t0 - plan.time[0]) / plan.interval - stack.start
    unmoved = np.zeros((len(events), 2))
    return Parts(Wavelets(events, stack.wavelet, lead, unmoved, unmoved + 1), stack.rest)
