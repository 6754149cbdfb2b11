"""The zero-offset stack and its attribute sections, from the optimised events."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from crs.operators import Operator, fresnel_half_width, nmo_velocity
from crs.parallel import WHOLE, Tile, thread_map
from crs.stack import crossing
from crs.stack.background import Background
from crs.stack.block import around
from crs.stack.horizons import resample
from crs.stack.layout import Layout, join
from crs.stack.plan import Plan
from crs.stack.summation import (
    ENERGY,
    FOLD,
    SQUARES,
    VALUE,
    WEIGHT,
    Patches,
    mean,
    patch_table,
    sum_along,
    trace_table,
)
from crs.survey import Survey

BINS = 16  # stacked together


class Stacker:
    """Stacks runs of bins along one set of events."""

    def __init__(self, survey: Survey, plan: Plan, events: pd.DataFrame, max_dips: int) -> None:
        self.survey, self.plan, self.events, self.max_dips = survey, plan, events, max_dips
        self.background = Background(events, plan)

    def layouts(self, tile: Tile) -> Iterator[Layout]:
        runs = np.array_split(np.arange(len(self.plan.datum)), -(-len(self.plan.datum) // BINS))
        if mine := [runs[number] for number in tile.of(len(runs))]:
            events = resample(self.events, self.plan, np.concatenate(mine), overhang=1)
            for bins in mine:
                first, end = np.searchsorted(events["cmp"], [bins[0], bins[-1] + 1])
                yield Layout(events.iloc[first:end], self.background, self.plan, bins)

    def stack(self, layout: Layout) -> dict[str, np.ndarray]:
        """Sections by (bin, time), and the events' figures and wavelets under names that begin `event_`."""
        plan, near = self.plan, around(self.survey, layout.bins, self.plan.midpoint_aperture.max())
        traces, v0 = trace_table(near), plan.at(layout.bins)[2]
        kinds = (layout.events, layout.event_rows), (layout.fill, layout.fill_rows)

        def sums(aperture: str) -> list[np.ndarray]:
            return [self._sums(near, traces, layout.bins, patches, rows, aperture) for patches, rows in kinds]

        on_events, on_fill = sums("user")
        wavelets = self._wavelets(layout, layout.events, mean(on_events), traces)
        narrow = _within_fresnel_zone(layout.events, v0[layout.event_rows], plan.period)
        fresnel_events, fresnel_fill = map(mean, sums("fresnel"))
        coherent = layout.blend(mean(on_events) ** 2, mean(on_fill) ** 2)
        energy = layout.blend(
            *(each[:, ENERGY] / (each[:, SQUARES] + 1e-30) for each in (on_events, on_fill))
        )
        window = int(0.4 * plan.period / layout.interval) * 2 + 1
        coherent, energy = uniform_filter1d(np.stack([coherent, energy]), window)
        return {
            "stack": layout.paste_events(wavelets) + layout.paste_fill(mean(on_fill)),
            "fresnel_stack": layout.paste_events(self._wavelets(layout, narrow, fresnel_events, traces))
            + layout.paste_fill(fresnel_fill),
            "cmp_stack": layout.blend(*map(mean, sums("cmp"))),
            "coherence": np.clip(
                coherent / (energy + 1e-9 * energy.max(axis=1, keepdims=True) + 1e-60), 0, 1
            ),
            "fold": np.rint(layout.blend(on_events[:, FOLD], on_fill[:, FOLD])),
            **self._attributes(layout),
            **_event_figures(layout, on_events, wavelets),
        }

    def _sums(
        self,
        near: Survey,
        traces: np.ndarray,
        bins: np.ndarray,
        patches: Patches,
        owner: np.ndarray,
        aperture: str,
    ) -> np.ndarray:
        points = np.stack(self.plan.at(bins), axis=1)
        if aperture == "fresnel":
            patches = _within_fresnel_zone(patches, points[owner, 2], self.plan.period)
        if aperture == "cmp":
            patches = patches._replace(midpoint_aperture=np.full(len(owner), np.inf))
        table, ends = patch_table(patches, near), np.searchsorted(owner, np.arange(len(bins) + 1))
        sums, cmp = [], near.traces["cmp"].to_numpy()
        for number, point in enumerate(points):
            mine = slice(ends[number], ends[number + 1])
            reach = patches.midpoint_aperture[mine].max(initial=0)
            rows = np.flatnonzero(
                cmp == bins[number] if aperture == "cmp" else np.abs(traces[:, 0] - point[0]) < reach
            )
            sums.append(sum_along(near, traces, rows, tuple(point), table[:, mine], patches.length))
        return np.concatenate(sums)

    def _wavelets(self, layout: Layout, patches: Patches, raw: np.ndarray, traces: np.ndarray) -> np.ndarray:
        """What each event adds to the stack: its share of a sample, or with several dips its own part."""
        if self.max_dips == 1:
            return layout.share * raw
        wavelets = np.zeros(raw.shape)
        for number, (x, elevation, v0) in enumerate(zip(*self.plan.at(layout.bins), strict=True)):
            mine = layout.event_rows == number
            inside = np.abs(traces[:, 0] - x) < patches.midpoint_aperture[mine].max(initial=0)
            geometry = traces[inside, :4] - [x, elevation, 0, 0]
            wavelets[mine] = crossing.part(
                patches.take(mine), raw[mine], layout.owned[mine], geometry, v0, layout.interval
            )
        return wavelets

    def _attributes(self, layout: Layout) -> dict[str, np.ndarray]:
        plan, v0 = self.plan, self.plan.at(layout.bins)[2][:, None]
        fill = self.background.operators(layout.bins, np.maximum(plan.time, plan.period / 4))
        sections: dict[str, np.ndarray] = {}
        for rank, rows in enumerate(layout.ranked(self.max_dips)):
            operator = Operator(*(np.r_[field, np.nan][rows] for field in layout.events.operator))
            if rank == 0:
                operator = Operator(*np.where(rows >= 0, operator, fill))
                sections = operator.attributes(v0)
                sections["v_nmo"] = nmo_velocity(operator, v0)
                sections["fresnel"] = fresnel_half_width(operator, v0, plan.period)
            else:
                sections |= {f"{name}_{rank + 1}": value for name, value in operator.attributes(v0).items()}
        return sections


def _within_fresnel_zone(patches: Patches, v0: np.ndarray, period: float) -> Patches:
    """No wider than the user's aperture, beyond which the operator was never tried."""
    zone = fresnel_half_width(patches.operator, v0, period)
    return patches._replace(midpoint_aperture=np.minimum(patches.midpoint_aperture, zone))


def _event_figures(layout: Layout, sums: np.ndarray, wavelets: np.ndarray) -> dict[str, np.ndarray]:
    table, core = layout.table, np.abs(layout.lag) < 0.45
    fold = np.mean(sums[:, WEIGHT] ** 2 / (sums[:, SQUARES] + 1e-30), axis=1, where=core)
    coherent, energy = (
        np.sum(v, axis=1, where=core) for v in (sums[:, VALUE].astype(float) ** 2, sums[:, ENERGY])
    )
    spectrum = np.fft.rfft(wavelets, 2 * wavelets.shape[1])
    envelope = np.abs(np.fft.ifft(2 * spectrum, 2 * wavelets.shape[1]))
    figures: dict[str, Any] = {
        "cmp": table["cmp"],
        "time": table["t0"],
        **layout.events.operator.attributes(layout.plan.at(table["cmp"].to_numpy())[2]),
        "coherence": np.minimum(coherent / (energy * fold + 1e-60), 1),
        "fold": fold,
        "amplitude": envelope.max(axis=1, initial=0),
        "dip": table["dip"],
        "horizon": table["horizon"],
        "presence": table["presence"],
        "start": layout.events.start,
        "wavelet": wavelets,
    }
    return {f"event_{name}": np.asarray(value) for name, value in figures.items()}


def stack_tile(
    survey: Survey, plan: Plan, events: pd.DataFrame, max_dips: int, tile: Tile = WHOLE
) -> dict[str, np.ndarray]:
    """The arrays of `Stacker.stack` for a tile of the line; `crs.stack.result.assemble` joins them."""
    stacker = Stacker(survey, plan, events, max_dips)

    def compact(layout: Layout) -> dict[str, np.ndarray]:
        arrays = stacker.stack(layout)
        return {name: a.astype(np.float32) if a.ndim == 2 else a for name, a in arrays.items()}

    return join(thread_map(compact, list(stacker.layouts(tile)), "stacking"))
