"""A volume's stacks at its locations: all that its cubes, its redatuming and its picks are made from."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.core.events import EventTable
from crs.core.operators3d import Operator3d
from crs.core.patches import paste
from crs.core.sections import Arrays
from crs.core.survey import Grid
from crs.search.plan import SearchPlan
from crs.stack.reliability import EVIDENCE, reliability
from crs.stack.result import join_arrays

STACKS = ("stack", "zero_offset_stack", "diffraction_stack")
MEASURES = ("coherence", "fold", "reliability")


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
    plan: SearchPlan
    stacks: dict[str, Parts]  # those of the STACKS that were wanted
    measures: Arrays  # the MEASURES, by (location, time)
    events: EventTable  # of the `stack`, with their operators right at their locations

    @classmethod
    def of(cls, arrays: Arrays, plan: SearchPlan) -> "LocationStacks":
        """From what `gathered` returns."""
        stacks = {name: _parts(arrays, name, plan) for name in STACKS if f"{name}.rest" in arrays}
        return cls(plan, stacks, {name: arrays[name] for name in MEASURES}, stacks["stack"].wavelets.events)


def gathered(tiles: list[Arrays], plan: SearchPlan, grid: Grid) -> Arrays:
    """The arrays of all tiles in the order of the locations, with `reliability` in place of its evidence."""
    arrays = join_arrays(tiles)
    orders = {"": np.argsort(arrays.pop("location"))}
    orders |= {
        name: np.argsort(arrays[f"{name}.cmp"], kind="stable") for name in STACKS if f"{name}.cmp" in arrays
    }
    orders["event"] = orders["stack"]
    for name, values in arrays.items():
        owner, _, part = name.rpartition(".")
        arrays[name] = values[orders["" if part == "rest" else owner]]

    wavelets, rest = _parts(arrays, "stack", plan)
    stack = rest + paste(
        wavelets.samples,
        np.searchsorted(plan.locations, wavelets.events.cmp),
        arrays["stack.start"],
        rest.shape,
    )
    shape = *plan.location_grid.shape, len(plan.time)
    evidence = {name: arrays.pop(name).reshape(shape) for name in EVIDENCE} | {"stack": stack.reshape(shape)}
    spacing = max(plan.location_spacing, grid.size_x)
    arrays["reliability"] = reliability(evidence, plan, spacing, arrays.pop("live").reshape(shape)).reshape(
        rest.shape
    )
    return arrays | {name: arrays[name].astype(np.float32) for name in MEASURES}


def listed_events(arrays: Arrays, plan: SearchPlan, grid: Grid) -> pd.DataFrame:
    """The rows of a volume's `events.csv`, from what `gathered` returns.

    `angle`, `k_nip` and `k_n` are means over all azimuths. The operator's own numbers follow in the grid's
    axes, with its matrices in 1/m.
    """
    events = _parts(arrays, "stack", plan).wavelets.events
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
        **{name: arrays[f"event.{name}"] for name in ("coherence", "fold", "amplitude")},
        reliability=arrays["reliability"][np.searchsorted(plan.locations, events.cmp), sample],
        c_x=c_x,
        c_y=c_y,
        **{name: values / radius for name, values in zip(Operator3d._fields[3:], matrices, strict=True)},
    )


def _parts(arrays: Arrays, name: str, plan: SearchPlan) -> Parts:
    operator = Operator3d(*arrays[f"{name}.operator"].T)
    known = {field: arrays[f"{name}.{field}"] for field in ("significance", "power")}
    events = EventTable.of(arrays[f"{name}.cmp"], operator, **known)
    lead = (operator.t0 - plan.time[0]) / plan.interval - arrays[f"{name}.start"]
    wavelets = Wavelets(
        events, arrays[f"{name}.wavelet"], lead, np.zeros((len(events), 2)), np.ones((len(events), 2))
    )
    return Parts(wavelets, arrays[f"{name}.rest"])
