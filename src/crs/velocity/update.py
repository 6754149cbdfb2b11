"""Model updates from the residual moveout of common-image gathers.

A reflector's depth at each offset becomes the time of that reflection in the data. Those times do not
depend on the model that they were measured in, so the tomography can iterate on them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.compute.parallel import WHOLE, Tile, thread_map
from crs.config.velocity import VelocityConfig
from crs.core.messages import warn
from crs.core.rays.reflections import (
    Elements,
    NormalRays,
    Pairs,
    demigrate_elements,
    migrate_elements,
    normal_rays,
    reflect,
)
from crs.core.survey import Survey
from crs.migration.aperture import MUTE_RATIO, around_dips, full_aperture
from crs.migration.images import SAMPLES_PER_WAVELENGTH, blocks, mute_weight
from crs.migration.tables import Frame
from crs.migration.traces import OffsetClasses, prestack_traces
from crs.velocity.inversion import coverage, invert
from crs.velocity.misfit import PAIRS, Moveouts, fit
from crs.velocity.moveout import Moveout, measure
from crs.velocity.rejection import stacking_velocity
from crs.velocity.tomography import FEWEST_PICKS, Estimate, moveouts

GATHER_SPACING = 1.5  # wavelengths
STRETCH = 1.2  # Fresnel zones on each side, over which a pick stands for its reflector
FEWEST_OFFSETS = 3
VISIBLE = 3.0  # the least ratio of signal to noise in the stack of an event's gather


class Analysis(NamedTuple):
    """Muted gathers (gather, offset, depth), and what was measured in them.

    `events` has `x`, `depth`, `moveout_ms` (two-way, at the far offset, positive where the model is too
    fast), `semblance`, `signal_to_noise`, and the normal ray. `pairs` is (event, field, group), with the
    fields of `Pairs`, and then the offset and the weight.
    """

    gathers: np.ndarray
    x: np.ndarray
    offset: np.ndarray
    depth: np.ndarray
    events: pd.DataFrame
    pairs: np.ndarray


def analyse(survey: Survey, estimate: Estimate, tile: Tile = WHOLE) -> Analysis:
    """Migrate gathers at sparse columns, within the Fresnel zones of the picks, and measure their moveout."""
    model, ground, frame, traces = estimate.model, estimate.ground, _frame(estimate), prestack_traces(survey)
    elements, columns = _elements(estimate, frame), tile.of(frame.columns)
    aperture = around_dips(full_aperture(frame, ground, 85), frame, elements, _zone(estimate, elements))
    gathers = np.zeros((len(columns), traces.offsets.size, frame.samples), np.float32)
    for part, images in blocks(traces, model, frame, aperture, columns, False):
        gathers[part.start - columns.start : part.stop - columns.start] = images.swapaxes(0, 1)

    mine = np.isin(np.rint((elements.x - frame.left) / frame.step_x), columns)
    elements = Elements(*(field[mine] for field in elements))
    normals = demigrate_elements(model, ground, elements)
    below = elements.depth + ground.elevation(elements.x)
    fold = _fold(survey, traces, normals, below, below * _zone(estimate, elements))
    usable = np.count_nonzero(fold, axis=1) >= FEWEST_OFFSETS
    elements, strip = Elements(*(field[usable] for field in elements)), frame.part(columns)
    moveout = _measure(estimate, gathers, strip, traces.offsets, elements, fold[usable])
    events, pairs = _as_times(estimate, elements, moveout, frame.step_z)
    rays = {f"normal_{name}": field[usable] for name, field in normals._asdict().items()}
    gathers *= mute_weight(
        traces.offsets[:, None], frame.depth + ground.elevation(strip.x)[:, None, None], None
    )
    return Analysis(gathers, strip.x, traces.offsets, frame.depth, events.assign(**rays), pairs)


def join(tiles: list[Analysis]) -> Analysis:
    gathers, x, offset, depth, events, pairs = zip(*tiles, strict=True)
    table = pd.concat(events, ignore_index=True)
    return Analysis(
        np.concatenate(gathers), np.concatenate(x), offset[0], depth[0], table, np.concatenate(pairs)
    )


def update(estimate: Estimate, analysis: Analysis, config: VelocityConfig) -> Estimate:
    """The model that flattens the gathers.

    The picks still count, by how well a model fits them: they draw on the traces between the gathers too.
    """
    model, ground, picks, events = estimate.model, estimate.ground, estimate.picks, analysis.events
    visible = np.isfinite(analysis.pairs).all(axis=(1, 2)) & (events["signal_to_noise"].to_numpy() >= VISIBLE)
    # A quarter of the events of pure noise would pass.
    if visible.sum() < max(FEWEST_PICKS, 0.4 * len(events)):
        warn(f"Only {visible.sum()} events stand out in the image gathers, so the model is not updated.")
        return estimate
    scatter = fit(model, ground, moveouts(picks, ground)).scatter
    data = _moveouts(events[visible], analysis.pairs[visible])
    data += moveouts(picks.assign(k_nip_error=scatter * picks["k_nip_error"]), ground)
    result, scales = invert(model, estimate.reference, ground, data, estimate.scales, config.smoothing)
    return replace(estimate, model=result.model, coverage=coverage(result, ground).nodes, scales=scales)


def flatness(analyses: list[Analysis]) -> pd.DataFrame:
    """A row for each model: the events that stand out, their median moveout, and the mean semblance.

    `chosen` marks the last model, unless an earlier one focuses clearly better.
    """
    visible = [each.events[each.events["signal_to_noise"] >= VISIBLE] for each in analyses]
    table = pd.DataFrame(
        {
            "update": range(len(analyses)),
            "events": [len(events) for events in visible],
            "moveout_ms": [events["moveout_ms"].abs().median() for events in visible],
            "semblance": [each.events["semblance"].mean() for each in analyses],
        }
    )
    good = table["update"][~(table["semblance"] < 0.98 * table["semblance"].max())]
    if good.max() < len(table) - 1:
        warn(f"Later updates made the image gathers less flat, so the model after {good.max()} is kept.")
    return table.assign(chosen=table["update"] == good.max())


def _frame(estimate: Estimate) -> Frame:
    """The same for every update."""
    ground = estimate.ground
    wavelength = np.percentile(stacking_velocity(estimate.picks), 5) / ground.frequency
    step, bin_size = float(wavelength / SAMPLES_PER_WAVELENGTH), float(ground.x[1] - ground.x[0])
    every = max(1, round(GATHER_SPACING * wavelength / bin_size))
    x, samples = ground.x[every // 2 :: every], int((estimate.model.node_depth[-2] + ground.summit) / step)
    return Frame(float(x[0]), every * bin_size, 0, x.size, -ground.summit, step, samples)


def _elements(estimate: Estimate, frame: Frame) -> Elements:
    """The picked reflectors where they cross the columns, sorted by column and depth."""
    model, ground = estimate.model, estimate.ground
    x, depth, dip = migrate_elements(model, ground, normal_rays(estimate.picks, ground))
    wavelength, below = model.at(x, depth) / ground.frequency, depth + ground.elevation(x)
    reach = np.maximum(STRETCH * np.sqrt(wavelength * np.maximum(below, 0) / 2) / frame.step_x, 0.5)
    position, most = (x - frame.left) / frame.step_x, int(np.ceil(reach.max()))
    columns = np.rint(position)[:, None] + np.arange(-most, most + 1)
    pick, step = np.nonzero(
        (np.abs(columns - position[:, None]) <= reach[:, None]) & (np.abs(dip) < 1.2)[:, None]
    )
    aside = (columns[pick, step] - position[pick]) * frame.step_x
    table = pd.DataFrame({"column": columns[pick, step], "away": np.abs(aside), "dip": dip[pick]})
    table = table.assign(depth=depth[pick] + aside * np.tan(dip[pick]), apart=wavelength[pick] / 4)
    table = table.assign(x=frame.left + frame.step_x * table["column"]).sort_values(["column", "depth"])
    under = table["depth"] + ground.elevation(table["x"].to_numpy()) > table["apart"]
    table = table[under & table["column"].between(0, frame.columns - 1) & (table["depth"] < frame.depth[-1])]
    event = ((table["column"].diff() != 0) | (table["depth"].diff() > table["apart"])).cumsum()
    table = table.loc[table["away"].groupby(event).idxmin()]
    return Elements(*(table[name].to_numpy(float) for name in Elements._fields))


def _fold(
    survey: Survey, traces: OffsetClasses, normals: NormalRays, below: np.ndarray, zone: np.ndarray
) -> np.ndarray:
    """The traces in the Fresnel zone (event, offset); zero where it is muted or covered on one side."""
    fold, margin = np.zeros((len(below), traces.offsets.size)), 0.5 / survey.frequency
    x, row, groups = (traces.table[name].to_numpy() for name in ("x", "row", "group"))
    live = survey.traces["first_live"].to_numpy(), survey.traces["last_live"].to_numpy()
    for group, offset in enumerate(traces.offsets):
        members = np.flatnonzero(groups == group)
        first, last = (survey.start + survey.interval * np.median(end[row[members]]) for end in live)
        time = normals.time * np.hypot(1, offset / (2 * below))
        edges = normals.x + np.multiply.outer([-1.5, 0, 1.5], zone)
        left, right = np.diff(np.searchsorted(np.sort(x[members]), edges), axis=0)
        usable = (time > first + margin) & (time < last - 2 * margin) & (offset < 0.95 * MUTE_RATIO * below)
        fold[:, group] = (
            (left + right) * usable * (np.minimum(left, right) + 1 >= np.maximum(left, right) / 2)
        )
    return fold


def _zone(estimate: Estimate, elements: Elements) -> np.ndarray:
    """The half-width of a plane reflector's Fresnel zone, as an angle."""
    wavelength = estimate.model.at(elements.x, elements.depth) / estimate.ground.frequency
    return np.sqrt(wavelength / (2 * (elements.depth + estimate.ground.elevation(elements.x))))


def _measure(
    estimate: Estimate,
    gathers: np.ndarray,
    frame: Frame,
    offsets: np.ndarray,
    elements: Elements,
    fold: np.ndarray,
) -> Moveout:
    """Of elements that are sorted by column, in samples."""
    column = np.rint((elements.x - frame.left) / frame.step_x).astype(int) - frame.first
    sample = (elements.depth - frame.top) / frame.step_z
    wavelength = estimate.model.at(elements.x, elements.depth) / estimate.ground.frequency
    length = wavelength / (2 * np.cos(elements.dip) * frame.step_z)

    def in_column(number: int) -> Moveout:
        here = column == number
        return measure(gathers[number], offsets, sample[here], length[here], fold[here])

    nothing = Moveout(*3 * [np.zeros((0, PAIRS))], *3 * [np.zeros(0)])
    return Moveout(
        *map(np.concatenate, zip(nothing, *thread_map(in_column, list(np.unique(column))), strict=True))
    )


def _as_times(estimate: Estimate, elements: Elements, moveout: Moveout, step: float) -> tuple:
    """A shift in depth is worth 2 cos(opening) cos(dip) / v in time."""
    pairs = reflect(estimate.model, estimate.ground, elements, moveout.offset)
    vertical = 2 * step * np.cos(elements.dip) / estimate.model.at(elements.x, elements.depth)
    rate = vertical[:, None] * np.cos(pairs.opening)
    seen = pairs._replace(time=pairs.time + rate * moveout.shift)
    events = pd.DataFrame({"x": elements.x, "depth": elements.depth}).assign(
        moveout_ms=1e3 * moveout.far_shift * rate[:, -1],
        semblance=moveout.semblance,
        signal_to_noise=moveout.signal_to_noise,
    )
    return events, np.stack([*seen, moveout.offset, moveout.weight / rate**2], axis=1)


def _moveouts(events: pd.DataFrame, measured: np.ndarray) -> Moveouts:
    *fields, offset, weight = measured.swapaxes(0, 1)
    seen = Pairs(*fields)

    def times(pairs: Pairs) -> np.ndarray:
        by_source = seen.source_slope * (pairs.source - seen.source)
        return seen.time + by_source + seen.receiver_slope * (pairs.receiver - seen.receiver)

    normals = NormalRays(*(events[f"normal_{name}"].to_numpy() for name in NormalRays._fields))
    return Moveouts(normals, offset, weight, times, np.full(len(events), 2))
