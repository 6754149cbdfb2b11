"""The zero-offset stack and its attribute sections, from the optimised events."""

from typing import Any

import numpy as np
import pandas as pd

from crs.compute.parallel import WHOLE, Tile, thread_map
from crs.core.operators import Operator, fresnel_half_width, nmo_velocity
from crs.core.survey import Survey
from crs.horizons.background import Background
from crs.horizons.linking import resample
from crs.search.plan import SearchPlan
from crs.stack import crossing
from crs.stack.operator_map import OperatorMap, join
from crs.stack.stacker import Stacker
from crs.stack.summation import ENERGY, SQUARES, VALUE, WEIGHT, Patches, mean

BINS = 16  # stacked together


def layouts(plan: SearchPlan, events: pd.DataFrame, tile: Tile) -> list[OperatorMap]:
    """For each of the tile's runs of bins."""
    runs = tile.share(np.array_split(np.arange(len(plan.datum)), -(-len(plan.datum) // BINS)))
    if not runs:
        return []
    background, events = Background(events, plan), resample(events, plan, np.concatenate(runs), overhang=1)
    ends = [np.searchsorted(events["cmp"], [bins[0], bins[-1] + 1]) for bins in runs]
    return [
        OperatorMap(events.iloc[slice(*rows)], background, plan, bins)
        for bins, rows in zip(runs, ends, strict=True)
    ]


def stack_tile(
    survey: Survey, plan: SearchPlan, events: pd.DataFrame, max_dips: int, tile: Tile = WHOLE
) -> dict[str, np.ndarray]:
    """Sections by (bin, time), and the events' figures under names that begin `event_`.

    `crs.stack.result.assemble` joins the tiles.
    """
    return join(
        thread_map(lambda layout: _stack(survey, layout, max_dips), layouts(plan, events, tile), "stacking")
    )


def _stack(survey: Survey, layout: OperatorMap, max_dips: int) -> dict[str, np.ndarray]:
    def within_fresnel_zone(patches: Patches, v0: np.ndarray) -> Patches:
        """No wider than the user's aperture, beyond which the operator was never tried."""
        zone = fresnel_half_width(patches.operator, v0, layout.plan.period)
        return patches._replace(midpoint_aperture=np.minimum(patches.midpoint_aperture, zone))

    stacker = Stacker(survey, layout)
    sums, narrow = stacker.sums(), stacker.sums(within_fresnel_zone)
    wavelets = _wavelets(stacker, layout.events, mean(sums.events), max_dips)
    narrow_wavelets = _wavelets(
        stacker,
        within_fresnel_zone(layout.events, stacker.v0[layout.event_rows]),
        mean(narrow.events),
        max_dips,
    )
    arrays = {
        "stack": layout.paste_events(wavelets) + layout.paste_fill(mean(sums.fill)),
        "fresnel_stack": layout.paste_events(narrow_wavelets) + layout.paste_fill(mean(narrow.fill)),
        "cmp_stack": stacker.cmp_stack(),
        **stacker.quality(sums),
        **_attributes(layout, max_dips),
        **_event_figures(layout, sums.events, wavelets),
    }
    return {
        name: values.astype(np.float32) if values.ndim == 2 else values for name, values in arrays.items()
    }


def _wavelets(stacker: Stacker, patches: Patches, raw: np.ndarray, max_dips: int) -> np.ndarray:
    """What each event adds to the stack: its share of a sample, or with several dips its own part."""
    layout, summer = stacker.layout, stacker.summer
    if max_dips == 1:
        return layout.share * raw
    wavelets = np.zeros(raw.shape)
    for number, (point, v0) in enumerate(zip(stacker.points, stacker.v0, strict=True)):
        mine = layout.event_rows == number
        geometry = (
            summer.geometry[summer.within(point[None], patches.midpoint_aperture[mine].max(initial=0))[0]]
            - point
        )
        wavelets[mine] = crossing.part(
            patches.take(mine), raw[mine], layout.owned[mine], geometry, v0, layout.interval
        )
    return wavelets


def _attributes(layout: OperatorMap, max_dips: int) -> dict[str, np.ndarray]:
    v0, operators = layout.plan.at(layout.bins)[2][:, None], layout.by_sample(max_dips)
    strongest: Operator = operators[0]
    sections = strongest.attributes(v0)
    sections["v_nmo"], sections["fresnel"] = (
        nmo_velocity(strongest, v0),
        fresnel_half_width(strongest, v0, layout.plan.period),
    )
    for rank, operator in enumerate(operators[1:], start=2):
        sections |= {f"{name}_{rank}": value for name, value in operator.attributes(v0).items()}
    return sections


def _event_figures(layout: OperatorMap, sums: np.ndarray, wavelets: np.ndarray) -> dict[str, np.ndarray]:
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
        "coherence": np.minimum(coherent / (energy.astype(float) * fold + 1e-60), 1),
        "fold": fold,
        "amplitude": envelope.max(axis=1, initial=0),
        "dip": table["dip"],
        "horizon": table["horizon"],
        "presence": table["presence"],
        "start": layout.events.start,
        "wavelet": wavelets,
    }
    return {f"event_{name}": np.asarray(value) for name, value in figures.items()}
