"""CRS gathers: the partial CRS stack of Baykulov and Gajewski.

Each bin's operators stack the traces of a narrow range of offsets, and the result is put back on the
operator at the output trace's own offset and elevations. That lowers the noise and fills gaps, and
keeps moveout and amplitudes that change slowly with offset.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from crs.compute.interpolation import cubic
from crs.compute.jit import kernel
from crs.compute.parallel import WHOLE, Tile
from crs.config.products import GathersConfig
from crs.core.events import EventTable
from crs.core.limits import MAX_GATHER_TRACES
from crs.core.messages import CrsError, derived
from crs.core.patches import CROSSFADE
from crs.core.survey import HX, Survey, absolute_offset
from crs.search.plan import SearchPlan
from crs.stack.line import map_runs
from crs.stack.operator_map import OperatorMap
from crs.stack.summation import FIELDS, VALUE, WEIGHT, Patches, Summation

# In bins. With a shot at every station, a bin's offsets are four bins apart; the window takes in the next.
OFFSET_STEP, OFFSET_WINDOW = 4, 6
FEWEST_GATHER_BINS = 1.5  # of the midpoint aperture: a bin's neighbours have the offsets that it lacks
# A mean over less weight than this, or over less of the patches' cover, fades out instead of being raised.
LEAST_WEIGHT, LEAST_COVER = 0.25, 0.5


def gather_geometry(survey: Survey, config: GathersConfig) -> Survey:
    """The survey that the gathers will be, without statics and with no samples yet."""
    traces, stations = survey.traces, survey.stations
    if config.geometry == "regular":
        traces, stations = _regular_geometry(survey, config)
    samples = survey.data.shape[1]
    empty = np.broadcast_to(np.float32(0), (len(traces), samples))
    unmuted = traces.assign(delay=0.0, first_live=0, last_live=samples - 1)
    return replace(survey, data=empty, traces=unmuted, stations=stations)


def _regular_geometry(survey: Survey, config: GathersConfig) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Traces and stations for every bin with every offset whose two ends stand on the line, on the ground."""
    grid = survey.grid
    ground = survey.stations.sort_values("x")
    longest = absolute_offset(survey.traces).max()
    step = config.offset_step or OFFSET_STEP * grid.size_x
    if config.offset_step is None:
        derived("gathers.offset_step", step)
    if grid.count_x * longest / step > MAX_GATHER_TRACES:
        raise CrsError(
            f"gathers.offset_step of {step:g} m makes over {MAX_GATHER_TRACES:,} traces. Raise it."
        )
    cmp, channel = np.indices((grid.count_x, int(longest / step + 1.5))).reshape(2, -1)
    x, half_offset = grid.x[cmp], channel * step / 2
    first_x = ground["x"].iloc[0] - grid.size_x / 2
    last_x = ground["x"].iloc[-1] + grid.size_x / 2
    traces = pd.DataFrame({"cmp": cmp, "x": x, "y": 0.0, "half_offset": half_offset, "channel": channel + 1})
    traces = traces[(x - half_offset >= first_x) & (x + half_offset <= last_x)].reset_index(drop=True)

    stations: list[pd.DataFrame] = []
    for kind, side in (("source", -1), ("receiver", 1)):
        x, number = np.unique((traces["x"] + side * traces["half_offset"]).round(4), return_inverse=True)
        elevation = np.interp(x, ground["x"], ground["elevation"])
        easting, northing = grid.to_map(x)
        traces[kind] = number + sum(map(len, stations))
        traces[f"{kind}_elevation"] = elevation[number]
        places = pd.DataFrame({"kind": kind, "x": x, "y": 0.0, "easting": easting, "northing": northing})
        stations.append(places.assign(elevation=elevation, depth=0.0))
    return traces.assign(shot=traces["source"] + 1), pd.concat(stations, ignore_index=True)


def partial_stack(
    survey: Survey, plan: SearchPlan, events: EventTable, config: GathersConfig, tile: Tile = WHOLE
) -> np.ndarray:
    """Denoise and regularise the prestack traces along the operators.

    Args:
        survey: The traces, with their residual statics.
        plan: Datum and apertures.
        events: Optimised events at the locations of the whole line.
        config: The `gathers` section.
        tile: The share of the bins to make gathers for.

    Returns:
        (trace, sample) for the tile's rows of `gather_geometry`.
    """
    output = gather_geometry(survey, config)
    window = config.offset_window or OFFSET_WINDOW * survey.grid.size_x
    if config.offset_window is None:
        derived("gathers.offset_window", window)
    least_aperture = FEWEST_GATHER_BINS * survey.grid.size_x
    aperture = np.maximum(config.midpoint_fraction * plan.midpoint_aperture, least_aperture)
    all_offsets = np.full(len(plan.time), 1e9)
    narrow = replace(plan, midpoint_aperture=aperture, offset_aperture=all_offsets)

    def one_run(operators: OperatorMap) -> np.ndarray:
        summation = Summation(survey.around(operators.bins, aperture.max()))
        gathers = []
        for number, cmp in enumerate(operators.bins):
            wanted = output.select(output.rows(cmp, cmp)).geometry()
            gathers.append(_gather(summation, operators, number, wanted, window))
        return np.concatenate(gathers)

    runs = map_runs(one_run, narrow, events, tile)
    return np.concatenate([output.data[:0], *runs])


def _gather(
    summation: Summation, operators: OperatorMap, number: int, wanted: np.ndarray, window: float
) -> np.ndarray:
    """The traces of one of the map's bins, for the rows of `Survey.geometry` that are `wanted`.

    Events of different dip add, and the background fills what they leave.
    """
    plan = operators.plan
    gather = np.zeros((len(wanted), len(plan.time)), np.float32)
    if not len(wanted):
        return gather
    point = plan.geometry(operators.bins[number])
    v0 = float(plan.at(operators.bins[number]).v0)
    # Traces are stacked in offset classes a window apart. An output trace blends the two around it.
    lower_offset, upper_share = np.divmod(2 * np.abs(wanted[:, HX]) / window, 1)
    classes = np.unique(np.r_[lower_offset, lower_offset + 1])
    lower_class: Any = np.searchsorted(classes, lower_offset)
    triangles = np.float32(1 - np.abs(2 * np.abs(summation.geometry[:, HX]) / window - classes[:, None]))

    def moved_out(patches: Patches, tapers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The patches' tapered partial stacks, and their tapers, each summed as (wanted trace, time)."""
        count = len(patches.start)
        near = summation.within(point[None], patches.midpoint_aperture.max(initial=0))
        offset_class, patch = np.indices((len(classes), count)).reshape(2, -1)
        points = np.tile(point, (len(classes), 1))
        sums = summation.sums(patches.take(patch), offset_class, points, v0, near * triangles)
        sums = sums.reshape(len(classes), count, FIELDS, patches.length)
        moveout = patches.operator.times(*(2 / v0 * (wanted - point).T[..., None])) - patches.operator.t0
        values, cover = np.zeros((2, *gather.shape), np.float32)
        _place(sums, lower_class, upper_share, tapers, patches.start + moveout / plan.interval, values, cover)
        return values, cover

    unowned = np.ones(gather.shape, np.float32)
    here = operators.event_traces == number
    for rank in np.unique(operators.events.rank[here]):
        rows = here & (operators.events.rank == rank)
        values, cover = moved_out(operators.event_patches.take(rows), operators.ownership[rows])
        gather += values / np.maximum(cover, 1)
        unowned *= 1 - cover.clip(0, 1)
    background = operators.background_patches.take(operators.background_traces == number)
    values, cover = moved_out(background, np.tile(CROSSFADE, (len(background.start), 1)))
    return gather + unowned * values / np.maximum(cover, LEAST_COVER)


@kernel
def _place(
    sums: np.ndarray,
    lower_class: np.ndarray,
    upper_share: np.ndarray,
    tapers: np.ndarray,
    start: np.ndarray,
    values: np.ndarray,
    cover: np.ndarray,
) -> None:
    """Add each patch to each trace from the sample `start` (trace, patch) on, which need not be whole."""
    length, samples = tapers.shape[1], values.shape[1]
    for trace in range(len(start)):
        lower, upper = sums[lower_class[trace]], sums[lower_class[trace] + 1]
        share = upper_share[trace]
        for patch in range(start.shape[1]):
            if not -length < start[trace, patch] < samples:
                continue
            whole = int(np.floor(start[trace, patch]))
            taps = cubic(start[trace, patch] - whole)
            for k in range(max(1 - whole, 0), min(samples - 2 - whole, length)):
                value = (1 - share) * lower[patch, VALUE, k] + share * upper[patch, VALUE, k]
                weight = (1 - share) * lower[patch, WEIGHT, k] + share * upper[patch, WEIGHT, k]
                value *= tapers[patch, k] / max(weight, LEAST_WEIGHT)
                for tap in range(4):
                    values[trace, whole + k + tap - 1] += taps[tap] * value
                    cover[trace, whole + k + tap - 1] += taps[tap] * tapers[patch, k]
