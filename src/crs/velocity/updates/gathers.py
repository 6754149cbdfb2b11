"""Image gathers at sparse columns, and the residual moveout of the reflectors in them.

A reflector's depth at each offset becomes the time of that reflection in the data. Those times do not
depend on the model that they were measured in, so the tomography can iterate on them.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.compute.parallel import WHOLE, Tile, thread_map
from crs.core.rays.ground import Ground
from crs.core.rays.reflections import (
    Elements,
    NormalRays,
    Pairs,
    demigrate_elements,
    migrate_elements,
    normal_rays,
    reflect,
)
from crs.core.sections import stacking_velocity
from crs.core.survey import Survey
from crs.migration.aperture import MUTE_RATIO, around_dips, full_aperture
from crs.migration.images import SAMPLES_PER_WAVELENGTH, SLOW_PERCENTILE, blocks, mute_weight
from crs.migration.tables import Frame
from crs.migration.traces import OffsetClasses, as_in_model, prestack_traces
from crs.velocity.tomography.line import Estimate
from crs.velocity.tomography.misfit import PAIRS, Moveouts
from crs.velocity.updates.moveout import Moveout, measure
from crs.velocity.updates.unpicked import with_unpicked

GATHER_SPACING = 1.0  # in the shortest wavelengths: closer than the columns of the default grid
MAX_DIP = 85  # degrees, the most that a migration takes, so that only the Fresnel zones limit the aperture
STEEPEST_PICK = 1.2  # radians, 69 degrees: the depth of a steeper reflector says little in a vertical trace
PICK_REACH = 1.2  # Fresnel zones on each side, over which a pick stands for its reflector
RESOLUTION = 1 / 4  # wavelengths: reflectors closer than this in depth are one event
TERMS = 2  # a gather resolves the moveout's terms in the second and the fourth power of offset
FEWEST_OFFSETS = TERMS + 1  # and the event's depth is unknown too
FOLD_REACH = 1.5  # Fresnel zones on each side, in which an event's traces are counted
# Periods that an event must lie after a trace's first live sample, and before its last, to be whole.
AFTER_MUTE = 0.5
BEFORE_END = 1.0
INSIDE_MUTE = 0.95  # of the image mute's offset: the event's whole wavelet must have been migrated


class Analysis(NamedTuple):
    """Muted image gathers, and what was measured in them.

    `events` has `x`, `depth`, `moveout_ms` (two-way, at the far offset, positive where the model is too
    fast), `semblance`, `signal_to_noise`, whether it was `picked` in the stack, and the normal ray.
    """

    gathers: np.ndarray  # (gather, offset, depth)
    x: np.ndarray
    offset: np.ndarray
    depth: np.ndarray
    events: pd.DataFrame
    pairs: np.ndarray  # (event, field, group of offsets): the fields of `Pairs`, the offset and the weight

    @property
    def focus(self) -> float:
        """The mean semblance of the picked reflectors, which are the same in every model."""
        return float(self.events["semblance"][self.events["picked"]].mean())

    def stacking_velocity(self, ground: Ground) -> np.ndarray:
        """Fit each event's times with a hyperbola, and return its velocity without the effect of dip."""
        *fields, offset, weight = self.pairs.swapaxes(0, 1)
        seen, x = Pairs(*fields), self.events["normal_x"].to_numpy()[:, None]
        slowness, v0 = self.events["normal_slowness"].to_numpy()[:, None], ground.velocity(x)
        # The times are brought to the normal ray's midpoint, and to the plane that touches the datum there.
        aside = seen.source + seen.receiver - 2 * x
        height = ground.elevation(seen.source) + ground.elevation(seen.receiver) - 2 * ground.elevation(x)
        time = (
            seen.time
            + ground.wavelet_delay
            - slowness * aside
            - (height - np.tan(ground.slope(x)) * aside) / v0
        )
        share = weight / weight.sum(axis=1, keepdims=True)
        squared = offset**2 - np.sum(share * offset**2, axis=1, keepdims=True)
        with np.errstate(invalid="ignore", divide="ignore"):
            squared_slowness = np.sum(share * squared * time**2, axis=1) / np.sum(share * squared**2, axis=1)
            return np.sqrt((1 - (slowness * v0)[:, 0] ** 2) / squared_slowness)

    def moveouts(self, chosen: np.ndarray) -> Moveouts:
        """Return the chosen events as data for the tomography."""
        events = self.events[chosen]
        *fields, offset, weight = self.pairs[chosen].swapaxes(0, 1)
        seen = Pairs(*fields)

        def times(pairs: Pairs) -> np.ndarray:
            """Another model's rays end a little aside, so the times follow their slopes there."""
            by_source = seen.source_slope * (pairs.source - seen.source)
            by_receiver = seen.receiver_slope * (pairs.receiver - seen.receiver)
            return seen.time + by_source + by_receiver

        normals = NormalRays(*(events[f"normal_{name}"].to_numpy() for name in NormalRays._fields))
        return Moveouts(normals, offset, weight, times, np.full(len(events), TERMS))


def analyse(survey: Survey, estimate: Estimate, tile: Tile = WHOLE) -> Analysis:
    """Migrate gathers within the Fresnel zones of the picks, and measure their residual moveout.

    Args:
        survey: The prestack traces, with their statics.
        estimate: The model to migrate with, and the picks that say where the reflectors are.
        tile: The share of the gathers to make. `join` puts the shares together.

    Returns:
        The gathers, and an event wherever a reflector crosses one with enough live offsets.
    """
    model = estimate.model
    ground = estimate.ground
    frame = _gather_frame(estimate)
    survey = as_in_model(survey, ground)
    traces = prestack_traces(survey)
    columns = tile.of(frame.columns)
    elements = _elements_at_gathers(estimate, frame)

    aperture = full_aperture(frame, ground, MAX_DIP)
    aperture = around_dips(aperture, frame, elements, _fresnel_angle(estimate, elements))
    gathers = np.zeros((len(columns), traces.offsets.size, frame.samples), np.float32)
    for part, images in blocks(traces, model, frame, aperture, columns, true_amplitude=False):
        gathers[part.start - columns.start : part.stop - columns.start] = images.swapaxes(0, 1)

    strip = frame.part(columns)
    mute = mute_weight(traces.offsets[:, None], frame.depth + ground.elevation(strip.x)[:, None, None], None)
    wavelength = model.at(strip.x[:, None], frame.depth) / ground.frequency
    elements, picked = with_unpicked(elements, gathers, mute, strip, wavelength)
    normals = demigrate_elements(model, ground, elements)
    below = elements.depth + ground.elevation(elements.x)
    fold = _fold(survey, traces, normals, below, below * _fresnel_angle(estimate, elements))
    usable = np.count_nonzero(fold, axis=1) >= FEWEST_OFFSETS
    elements = elements.select(usable)

    moveout = _measure_all(estimate, gathers, strip, traces.offsets, elements, fold[usable])
    events, pairs = _as_times(estimate, elements, moveout, frame.step_z)
    rays = {f"normal_{name}": field[usable] for name, field in normals._asdict().items()}
    gathers *= mute
    return Analysis(
        gathers, strip.x, traces.offsets, frame.depth, events.assign(picked=picked[usable], **rays), pairs
    )


def join(tiles: list[Analysis]) -> Analysis:
    """Put the analyses of a line's tiles together, in order."""
    return tiles[0]._replace(
        gathers=np.concatenate([tile.gathers for tile in tiles]),
        x=np.concatenate([tile.x for tile in tiles]),
        events=pd.concat([tile.events for tile in tiles], ignore_index=True),
        pairs=np.concatenate([tile.pairs for tile in tiles]),
    )


def _gather_frame(estimate: Estimate) -> Frame:
    """Place the gathers' samples. They do not depend on the velocities, so all updates share them."""
    ground = estimate.ground
    velocities = stacking_velocity(estimate.picks) if len(estimate.picks) else ground.v0
    wavelength = np.percentile(velocities, SLOW_PERCENTILE) / ground.frequency
    step_z = float(wavelength / SAMPLES_PER_WAVELENGTH)
    every = int(np.clip(round(GATHER_SPACING * wavelength / ground.step), 1, ground.x.size))
    x = ground.x[every // 2 :: every]
    return Frame(
        left=float(x[0]),
        step_x=every * ground.step,
        first=0,
        columns=x.size,
        top=-ground.summit,
        step_z=step_z,
        samples=int((estimate.model.bottom + ground.summit) / step_z),
    )


def _elements_at_gathers(estimate: Estimate, frame: Frame) -> Elements:
    """Find where the picked reflectors cross the gathers, sorted by column and depth."""
    ground = estimate.ground
    picked = migrate_elements(estimate.model, ground, normal_rays(estimate.picks, ground))
    wavelength = _wavelength(estimate, picked)
    below = picked.depth + ground.elevation(picked.x)
    fresnel_zone = np.sqrt(wavelength * np.maximum(below, 0) / 2)

    # Each pick goes on along its dip to the columns within its reach, and always to the nearest.
    position = (picked.x - frame.left) / frame.step_x
    reach = np.maximum(PICK_REACH * fresnel_zone / frame.step_x, 0.5)
    furthest = int(np.ceil(reach.max(initial=0)))
    columns = np.rint(position)[:, None] + np.arange(-furthest, furthest + 1)
    reached = np.abs(columns - position[:, None]) <= reach[:, None]
    pick, neighbour = np.nonzero(reached & (np.abs(picked.dip) < STEEPEST_PICK)[:, None])
    column = columns[pick, neighbour]
    aside = (column - position[pick]) * frame.step_x
    crossings = pd.DataFrame(
        {
            "column": column,
            "x": frame.left + frame.step_x * column,
            "depth": picked.depth[pick] + aside * np.tan(picked.dip[pick]),
            "dip": picked.dip[pick],
            "from_pick": np.abs(aside),
            "resolution": RESOLUTION * wavelength[pick],
        }
    ).sort_values(["column", "depth"])
    buried = crossings["depth"] + ground.elevation(crossings["x"].to_numpy()) > crossings["resolution"]
    in_frame = crossings["column"].between(0, frame.columns - 1) & (crossings["depth"] < frame.depth[-1])
    crossings = crossings[buried & in_frame]

    # Of the crossings that make one event, the one nearest to its pick is kept.
    new_event = (crossings["column"].diff() != 0) | (crossings["depth"].diff() > crossings["resolution"])
    crossings = crossings.loc[crossings["from_pick"].groupby(new_event.cumsum()).idxmin()]
    return Elements(*(crossings[name].to_numpy(float) for name in Elements._fields))


def _fold(
    survey: Survey, traces: OffsetClasses, normals: NormalRays, below: np.ndarray, zone: np.ndarray
) -> np.ndarray:
    """Count the traces (event, offset) around each event's Fresnel zone, whose half-width is `zone` metres.

    The count is zero where the event is muted, or where one side has less than half the traces of the other.
    """
    x, row, group = (traces.table[name].to_numpy() for name in ("x", "row", "group"))
    edges = normals.x + np.multiply.outer([-FOLD_REACH, 0, FOLD_REACH], zone)
    fold = np.zeros((len(below), traces.offsets.size))
    for number, offset in enumerate(traces.offsets):
        members = np.flatnonzero(group == number)
        first_live, last_live = (
            survey.start + survey.interval * np.median(survey.traces[name].to_numpy()[row[members]])
            for name in ("first_live", "last_live")
        )
        time = normals.time * np.hypot(1, offset / (2 * below))  # along straight rays
        live = (time > first_live + AFTER_MUTE / survey.frequency) & (
            time < last_live - BEFORE_END / survey.frequency
        )
        migrated = offset < INSIDE_MUTE * MUTE_RATIO * below
        left, right = np.diff(np.searchsorted(np.sort(x[members]), edges), axis=0)
        balanced = np.minimum(left, right) + 1 >= np.maximum(left, right) / 2
        fold[:, number] = (left + right) * (live & migrated & balanced)
    return fold


def _wavelength(estimate: Estimate, elements: Elements) -> np.ndarray:
    return estimate.model.at(elements.x, elements.depth) / estimate.ground.frequency


def _fresnel_angle(estimate: Estimate, elements: Elements) -> np.ndarray:
    """Return the half-width of a plane reflector's Fresnel zone, as an angle in radians."""
    below = elements.depth + estimate.ground.elevation(elements.x)
    return np.sqrt(_wavelength(estimate, elements) / (2 * below))


def _measure_all(
    estimate: Estimate,
    gathers: np.ndarray,
    frame: Frame,
    offsets: np.ndarray,
    elements: Elements,
    fold: np.ndarray,
) -> Moveout:
    """Measure the moveout, in depth samples, of elements that are sorted by column."""
    column = np.rint((elements.x - frame.left) / frame.step_x).astype(int) - frame.first
    sample = (elements.depth - frame.top) / frame.step_z
    # Reflection halves the wavelength, and a vertical trace crosses a dipping reflector obliquely.
    image_wavelength = _wavelength(estimate, elements) / (2 * np.cos(elements.dip) * frame.step_z)

    def in_column(number: int) -> Moveout:
        here = column == number
        return measure(gathers[number], offsets, sample[here], image_wavelength[here], fold[here])

    by_group = np.zeros((0, PAIRS))
    by_event = np.zeros(0)
    no_events = Moveout(by_group, by_group, by_group, by_event, by_event, by_event)
    measured = thread_map(in_column, list(np.unique(column)))
    return Moveout(*map(np.concatenate, zip(no_events, *measured, strict=True)))


def _as_times(
    estimate: Estimate, elements: Elements, moveout: Moveout, step_z: float
) -> tuple[pd.DataFrame, np.ndarray]:
    """Return `events` and `pairs` of an `Analysis`. A metre is worth 2 cos(opening) cos(dip) / v seconds."""
    pairs = reflect(estimate.model, estimate.ground, elements, moveout.offset)
    at_zero_offset = 2 * step_z * np.cos(elements.dip) / estimate.model.at(elements.x, elements.depth)
    time_per_sample = at_zero_offset[:, None] * np.cos(pairs.opening)
    seen = pairs._replace(time=pairs.time + time_per_sample * moveout.shift)
    events = pd.DataFrame({"x": elements.x, "depth": elements.depth}).assign(
        moveout_ms=1e3 * moveout.far_shift * time_per_sample[:, -1],
        semblance=moveout.semblance,
        signal_to_noise=moveout.signal_to_noise,
    )
    return events, np.stack([*seen, moveout.offset, moveout.weight / time_per_sample**2], axis=1)
