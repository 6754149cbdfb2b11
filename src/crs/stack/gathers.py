"""CRS gathers: the partial CRS stack of Baykulov and Gajewski.

Each bin's operators stack the traces of a narrow range of offsets, and the result is put back on the
operator at the output trace's own offset and elevations. That lowers the noise and fills gaps, and
keeps moveout and amplitudes that change slowly with offset.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from crs.compute.jit import kernel
from crs.compute.parallel import WHOLE, Tile, thread_map
from crs.config.products import GathersConfig
from crs.core.limits import MAX_GATHER_TRACES
from crs.core.messages import CrsError, derived
from crs.core.survey import Survey
from crs.core.wavelets import cubic
from crs.search.plan import SearchPlan
from crs.stack.line import layouts
from crs.stack.operator_map import CROSSFADE, OperatorMap
from crs.stack.summation import FIELDS, VALUE, WEIGHT, Patches, Summer


def gather_geometry(survey: Survey, config: GathersConfig) -> Survey:
    """The survey that the gathers will be, without statics and with no samples yet."""
    traces, stations = survey.traces, survey.stations
    if config.geometry == "regular":
        traces, stations = _regular(survey, config)
    empty = np.broadcast_to(np.float32(0), (len(traces), survey.data.shape[1]))
    whole = traces.assign(delay=0.0, first_live=0, last_live=survey.data.shape[1] - 1)
    return replace(survey, data=empty, traces=whole, stations=stations)


def _regular(survey: Survey, config: GathersConfig) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every bin with every offset whose two ends stand on the line, on the ground."""
    grid, ground = survey.grid, survey.stations.sort_values("x")
    step, longest = config.offset_step or 4 * grid.size_x, 2 * survey.traces["half_offset"].abs().max()
    if config.offset_step is None:
        derived("gathers.offset_step", step)
    if grid.count_x * longest / step > MAX_GATHER_TRACES:
        raise CrsError(
            f"gathers.offset_step of {step:g} m makes over {MAX_GATHER_TRACES:,} traces. Raise it."
        )
    cmp, channel = np.indices((grid.count_x, int(longest / step + 1.5))).reshape(2, -1)
    x, half = grid.x[cmp], channel * step / 2
    keep = (x - half >= ground["x"].iloc[0] - grid.size_x / 2) & (
        x + half <= ground["x"].iloc[-1] + grid.size_x / 2
    )
    traces = pd.DataFrame({"cmp": cmp, "x": x, "y": 0.0, "half_offset": half, "channel": channel + 1})[keep]
    stations: list[pd.DataFrame] = []
    for kind, side in (("source", -1), ("receiver", 1)):
        at, number = np.unique((traces["x"] + side * traces["half_offset"]).round(4), return_inverse=True)
        elevation = np.interp(at, ground["x"], ground["elevation"])
        traces[kind], traces[f"{kind}_elevation"] = number + sum(map(len, stations)), elevation[number]
        place = dict(zip(("easting", "northing"), grid.to_map(at), strict=True))
        stations.append(
            pd.DataFrame({"kind": kind, "x": at, "y": 0.0, **place, "elevation": elevation, "depth": 0.0})
        )
    return traces.assign(shot=traces["source"] + 1).reset_index(drop=True), pd.concat(
        stations, ignore_index=True
    )


def partial_stack(
    survey: Survey, plan: SearchPlan, events: pd.DataFrame, config: GathersConfig, tile: Tile = WHOLE
) -> np.ndarray:
    """The samples of a tile's share of `gather_geometry`."""
    output, window = gather_geometry(survey, config), config.offset_window or 6 * survey.grid.size_x
    if config.offset_window is None:
        derived("gathers.offset_window", window)
    aperture = np.maximum(config.midpoint_fraction * plan.midpoint_aperture, 1.5 * survey.grid.size_x)
    narrow = replace(plan, midpoint_aperture=aperture, offset_aperture=np.full(len(plan.time), 1e9))

    def one_run(layout: OperatorMap) -> np.ndarray:
        summer = Summer(survey.around(layout.bins, aperture.max()))
        wanted = (output.select(output.rows(cmp, cmp)).geometry() for cmp in layout.bins)
        return np.concatenate(
            [_gather(summer, layout, number, each, window) for number, each in enumerate(wanted)]
        )

    runs = thread_map(one_run, layouts(narrow, events, tile), "CRS gathers")
    return np.concatenate([output.data[:0], *runs])


def _gather(
    summer: Summer, layout: OperatorMap, number: int, wanted: np.ndarray, window: float
) -> np.ndarray:
    """For some rows of `Survey.geometry`. Events of different dip add; the background fills the rest."""
    gather, free = np.zeros((len(wanted), layout.shape[1]), np.float32), np.float32(1)
    if not len(wanted):
        return gather
    point, v0 = layout.plan.points(layout.bins[number]), float(layout.plan.at(layout.bins[number])[2])
    lower, share = np.divmod(2 * np.abs(wanted[:, 2]) / window, 1)
    classes, lower = np.unique(np.r_[lower, lower + 1], return_inverse=True)
    triangles = np.float32(1 - np.abs(2 * np.abs(summer.geometry[:, 2]) / window - classes[:, None]))

    def move_out(patches: Patches, tapers: np.ndarray) -> np.ndarray:
        """([tapered samples, tapers], wanted trace, time), each summed over the patches."""
        count, near = len(patches.start), summer.within(point[None], patches.midpoint_aperture.max(initial=0))
        owner, repeated = np.indices((len(classes), count)).reshape(2, -1)
        sums = summer.sums(
            patches.take(repeated), owner, np.tile(point, (len(classes), 1)), v0, near * triangles
        )
        sums = sums.reshape(len(classes), count, FIELDS, patches.length)
        moveout = patches.operator.times(*(2 / v0 * (wanted - point).T[..., None])) - patches.operator.t0
        out = np.zeros((2, *gather.shape), np.float32)
        _place(sums, lower[: len(wanted)], share, tapers, patches.start + moveout / layout.interval, out)
        return out

    mine, dips = layout.event_rows == number, layout.table["dip"].to_numpy()
    for dip in np.unique(dips[mine]):
        values, cover = move_out(layout.events.take(mine & (dips == dip)), layout.owned[mine & (dips == dip)])
        gather, free = gather + values / np.maximum(cover, 1), free * (1 - cover.clip(0, 1))
    fill = layout.fill.take(layout.fill_rows == number)
    values, cover = move_out(fill, np.tile(CROSSFADE, (len(fill.start), 1)))
    return gather + free * values / np.maximum(cover, 0.5)


@kernel
def _place(
    sums: np.ndarray,
    lower: np.ndarray,
    share: np.ndarray,
    tapers: np.ndarray,
    start: np.ndarray,
    out: np.ndarray,
) -> None:
    for trace in range(len(start)):
        below, above = sums[lower[trace]], sums[lower[trace] + 1]
        for patch in range(start.shape[1]):
            if not -tapers.shape[1] < start[trace, patch] < out.shape[2]:
                continue
            whole = int(np.floor(start[trace, patch]))
            taps = cubic(start[trace, patch] - whole)
            for j in range(max(1 - whole, 0), min(out.shape[2] - 2 - whole, tapers.shape[1])):
                value = (1 - share[trace]) * below[patch, VALUE, j] + share[trace] * above[patch, VALUE, j]
                weight = (1 - share[trace]) * below[patch, WEIGHT, j] + share[trace] * above[patch, WEIGHT, j]
                value *= tapers[patch, j] / max(weight, 0.25)
                for tap in range(4):
                    out[0, trace, whole + j + tap - 1] += taps[tap] * value
                    out[1, trace, whole + j + tap - 1] += taps[tap] * tapers[patch, j]
