"""The inner loop of every stack.

A whole aperture does not fit in the cache, so the traces are taken a few at a time. They are first aimed at
a vector of patches, and then each patch sums them in registers. Samples are interpolated with Catmull-Rom
cubics.
"""

from typing import NamedTuple

import numpy as np

from crs.compute.interpolation import cubic, smoothstep
from crs.compute.jit import Numeric, formula, inner
from crs.compute.vector import (
    LANES,
    WIDE_LANES,
    accumulate,
    floor,
    lane_numbers,
    lanes_below,
    load,
    load_wide,
    load_wide_row,
    lowest_bit,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    where_between,
    wide_lane_numbers,
)
from crs.core.aperture import STACK_PLATEAU
from crs.core.operators import traveltime
from crs.core.survey import HE, HX, HY, LINE_FIELDS, ME, MX, MY
from crs.core.volume_operators import volume_traveltime

# Sums over the live samples: weighted values and their squares, weights and their squares, and a count.
# POSSIBLE is the weight that the aperture would have with no sample muted.
VALUE, ENERGY, WEIGHT, SQUARES, FOLD, POSSIBLE, FIELDS = range(7)
# The rows of `Workspace.patches`: the first sample less t0; the aperture in offset, its drift and its
# ellipse in midpoint; the emergence angle's cosine; and from OPERATOR on, the operator's numbers.
LAG, PER_OFFSET, DRIFT, XX, XY, YY, COSINE, OPERATOR = range(8)
# The fields of `Workspace.aimed`: a trace's weight and first sample, and from TAPS on its four weighted taps.
TRACE_WEIGHT, START, TAPS = range(3)
AIMS = TAPS + 4
# A trace's row of the data, and in samples its static and its live range.
TIMING = np.dtype([("row", np.int64), ("delay", float), ("first", float), ("last", float)])
# The fields of `Workspace.near`: a trace's weight and timing, and from PLACE on its geometry.
NEAR_WEIGHT, DELAY, FIRST, LAST, PLACE = range(5)
SLOTS = WIDE_LANES  # patches that are aimed at together
CHUNK = 48  # traces, whose aims and whose samples for one patch fit in the first-level cache together


class InputTraces(NamedTuple):
    data: np.ndarray  # (row, sample)
    geometry: np.ndarray  # of the traces to sum, as `Survey.geometry`
    timing: np.ndarray  # a record of TIMING for each


class Outputs(NamedTuple):
    points: np.ndarray  # rows as in `Survey.geometry`
    samples_per_metre: np.ndarray  # 2 / (v0 * interval)
    first_slot: np.ndarray  # of each point's patches, and the end of the last one's
    weights: np.ndarray  # (point, trace)
    wanted: np.ndarray  # the traces that have a weight at any of the points


class Workspace(NamedTuple):
    patches: np.ndarray  # (field, slot)
    sums: np.ndarray  # (slot, field, sample)
    whole_patches: np.ndarray  # (field, slot): sums from WEIGHT on that hold for all of a patch's samples
    near: np.ndarray  # (trace, field), of the chunk's traces that count at the point at hand
    near_numbers: np.ndarray
    # These describe the chunk's traces that are in an aperture of the patches at hand:
    aimed: np.ndarray  # (trace, field, patch), flattened
    inside: np.ndarray  # their numbers
    source: np.ndarray  # the flat index of their first samples in the data
    edge: np.ndarray  # the samples of one, for a patch that meets a mute

    @classmethod
    def for_patches(cls, patches: np.ndarray, length: int) -> "Workspace":
        slots = patches.shape[1]
        return cls(
            patches=patches,
            sums=np.zeros((slots, FIELDS, length), np.float32),
            whole_patches=np.zeros((FIELDS, slots), np.float32),
            near=np.zeros((CHUNK, PLACE + HY + 1), np.float32),
            near_numbers=np.zeros(CHUNK, np.int64),
            aimed=np.zeros(CHUNK * AIMS * SLOTS, np.float32),
            inside=np.zeros(CHUNK, np.int64),
            source=np.zeros(CHUNK, np.int64),
            edge=np.zeros(length + 3, np.float32),
        )


@inner
def sum_traces(traces: InputTraces, outputs: Outputs, template: tuple, drifts: bool, work: Workspace) -> None:
    """Add every trace to every patch in whose aperture it is. `template` is as long as a row of geometry."""
    for first in range(0, len(outputs.wanted), CHUNK):
        chunk = outputs.wanted[first : first + CHUNK]
        for point in range(len(outputs.points)):
            near = _gather_near(traces, chunk, outputs, point, template, work)
            scale = np.float32(outputs.samples_per_metre[point])
            for slot in range(outputs.first_slot[point], outputs.first_slot[point + 1] if near else 0, SLOTS):
                count, whole, edges = _aim_all(traces, near, scale, slot, template, drifts, work)
                while whole:
                    _add_whole(traces.data, count, work, slot, _first_lane(whole))
                    whole &= whole - np.uint64(1)
                for number in range(count if edges else 0):
                    at_edge = lanes_below(load_wide(work.aimed, (AIMS * number + TRACE_WEIGHT) * SLOTS), 0)
                    while at_edge:
                        _add_at_edge(traces, number, work, slot, _first_lane(at_edge))
                        at_edge &= at_edge - np.uint64(1)


@formula
def _gather_near(
    traces: InputTraces, chunk: np.ndarray, outputs: Outputs, point: int, template: tuple, work: Workspace
) -> int:
    """Fill `work.near` with the traces of a chunk that count at a point, and return their number."""
    count = 0
    for trace in chunk:
        if outputs.weights[point, trace] > 0:
            timing, near = traces.timing[trace], work.near[count]
            near[NEAR_WEIGHT], near[DELAY] = outputs.weights[point, trace], timing.delay
            near[FIRST], near[LAST] = timing.first, timing.last
            for field, value in enumerate(
                _seen_from(outputs.points[point], traces.geometry[trace], template)
            ):
                near[PLACE + field] = value
            work.near_numbers[count] = trace
            count += 1
    return count


@formula
def _aim_all(
    traces: InputTraces, near: int, scale: Numeric, slot: int, template: tuple, drifts: bool, work: Workspace
) -> tuple[int, Numeric, Numeric]:
    """Aim the `near` traces at a vector of patches.

    Returns how many are inside, and a bit for each patch on which any is live throughout, or only in part.
    """
    count = 0
    possible = weights = squares = fold = at_edges = _zeros()
    for number in range(near):
        seen = work.near[number]
        place = _place(seen, template)
        radius_squared = _radius_squared(work.patches, slot, place, drifts)
        if not lanes_below(radius_squared, 1):
            continue
        inside = maximum((1 - radius_squared) / (1 - STACK_PLATEAU), 0)
        weight = seen[NEAR_WEIGHT] * smoothstep(minimum(inside, 1))
        live, throughout = _aim(work, count, slot, _times(work.patches, slot, place, scale), weight, seen)
        trace = work.inside[count] = work.near_numbers[number]
        work.source[count] = traces.timing[trace].row * traces.data.shape[1]
        count += 1
        possible += weight
        weights += throughout
        squares += throughout * throughout
        fold += where_between(1e-30, throughout, 1e30, 1)
        at_edges += live - throughout
    slots = work.whole_patches.shape[1]
    accumulate(work.whole_patches, POSSIBLE * slots + slot, possible)
    accumulate(work.whole_patches, WEIGHT * slots + slot, weights)
    accumulate(work.whole_patches, SQUARES * slots + slot, squares)
    accumulate(work.whole_patches, FOLD * slots + slot, fold)
    return count, lanes_below(0 - weights, 0), lanes_below(0 - at_edges, 0)


@formula
def _first_lane(bits: Numeric) -> Numeric:
    return np.int64(lowest_bit(bits))


@formula
def _zeros() -> Numeric:
    return 0 * wide_lane_numbers()


@formula
def _place(seen: np.ndarray, template: tuple) -> tuple:
    """What `_seen_from` gave, from a row of `Workspace.near`."""
    on_line = seen[PLACE + MX], seen[PLACE + ME], seen[PLACE + HX], seen[PLACE + HE]
    if len(template) == LINE_FIELDS:
        return on_line
    return (*on_line, seen[PLACE + MY], seen[PLACE + HY])


@formula
def _seen_from(point: np.ndarray, trace: np.ndarray, template: tuple) -> tuple:
    """A trace's geometry in metres, with its midpoint counted from an output point."""
    mx, me = np.float32(trace[MX] - point[MX]), np.float32(trace[ME] - point[ME])
    hx, he = np.float32(trace[HX]), np.float32(trace[HE])
    if len(template) == LINE_FIELDS:
        return mx, me, hx, he
    return mx, me, hx, he, np.float32(trace[MY] - point[MY]), np.float32(trace[HY])


@formula
def _radius_squared(patches: np.ndarray, slot: int, place: tuple, drifts: bool) -> Numeric:
    """Where a trace lies in the apertures of a vector of patches: 0 at the centre, and 1 on the rim."""
    mx, hx = place[MX], place[HX]
    if len(place) == LINE_FIELDS:
        centred = mx + _zeros()
        if drifts:
            bend = hx * load_wide_row(patches, DRIFT, slot)
            centred -= hx * bend / (1 + sqrt(1 + bend * bend))
        return centred * centred * load_wide_row(patches, XX, slot) + hx * hx * load_wide_row(
            patches, PER_OFFSET, slot
        )
    my, hy = place[MY], place[HY]
    in_midpoint = (
        mx * mx * load_wide_row(patches, XX, slot)
        + (mx + mx) * my * load_wide_row(patches, XY, slot)
        + my * my * load_wide_row(patches, YY, slot)
    )
    return in_midpoint + (hx * hx + hy * hy) * load_wide_row(patches, PER_OFFSET, slot)


@formula
def _parameters(patches: np.ndarray, first: int, slot: int) -> tuple:
    """Three of the operators' numbers, from the `first` on."""
    row = OPERATOR + first
    return (
        load_wide_row(patches, row, slot),
        load_wide_row(patches, row + 1, slot),
        load_wide_row(patches, row + 2, slot),
    )


@formula
def _times(patches: np.ndarray, slot: int, place: tuple, scale: float) -> Numeric:
    """A trace's traveltimes, in samples, on the operators of a vector of patches."""
    mx, me = scale * place[MX], scale * place[ME]
    hx, he = scale * place[HX], scale * place[HE]
    cosine = load_wide_row(patches, COSINE, slot)
    if len(place) == LINE_FIELDS:
        t0 = load_wide_row(patches, OPERATOR, slot)
        sine, normal, nip = _parameters(patches, 1, slot)
        return traveltime(t0, sine, cosine, normal, nip, mx, me, hx, he, False)
    time_and_dips = _parameters(patches, 0, slot)
    normal_matrix = _parameters(patches, 3, slot)
    nip_matrix = _parameters(patches, 6, slot)
    operator = time_and_dips + normal_matrix + nip_matrix
    return volume_traveltime(operator, cosine, mx, me, hx, he, scale * place[MY], scale * place[HY])


@formula
def _aim(
    work: Workspace, number: int, slot: int, time: Numeric, weight: Numeric, seen: np.ndarray
) -> tuple[Numeric, Numeric]:
    """Fill one trace's part of `aimed`. Its weight there is negative where a patch meets a mute or an end.

    Returns the weights where any of a patch is live, and where all of it is.
    """
    first, last = seen[FIRST], seen[LAST]
    length = np.float32(work.sums.shape[2])
    start = time + load_wide_row(work.patches, LAG, slot) + seen[DELAY]
    live = where_between(first - length, start, last, weight if first < last else _zeros())
    throughout = where_between(first + 1, floor(start), last - length - 1, live)  # with all taps
    store(work.aimed, (AIMS * number + TRACE_WEIGHT) * SLOTS, 2 * throughout - live)
    store(work.aimed, (AIMS * number + START) * SLOTS, floor(start))
    taps = cubic(start - floor(start))
    for tap in range(4):
        store(work.aimed, (AIMS * number + TAPS + tap) * SLOTS, live * taps[tap])
    return live, throughout


@formula
def _add_whole(data: np.ndarray, count: int, work: Workspace, slot: int, lane: int) -> None:
    """Add to one patch the aimed traces that are live on all of it."""
    length = work.sums.shape[2]
    target = FIELDS * length * (slot + lane)
    aimed = work.aimed
    for sample in range(0, length, LANES):
        values = energy = splat(0)
        for number in range(count):
            aim = AIMS * SLOTS * number + lane
            if _field(aimed, aim, TRACE_WEIGHT) > 0:
                at = work.source[number] + int(_field(aimed, aim, START)) + sample
                value = _interpolated(data, at, aimed, aim)
                values += value
                energy += value * value
        accumulate(work.sums, target + VALUE * length + sample, values)
        accumulate(work.sums, target + ENERGY * length + sample, energy)


@formula
def _add_at_edge(traces: InputTraces, number: int, work: Workspace, slot: int, lane: int) -> None:
    """Add one aimed trace with a weight for each sample, so that muted samples do not count as fold."""
    length = work.sums.shape[2]
    timing = traces.timing[work.inside[number]]
    aimed = work.aimed
    aim = AIMS * SLOTS * number + lane
    start = int(_field(aimed, aim, START))
    first, last = int(timing.first), int(timing.last)
    for k in range(length + 3):  # the outer taps repeat the last live sample
        work.edge[k] = traces.data[np.uint64(timing.row), np.uint64(min(max(start + k - 1, first), last))]
    for sample in range(0, length, LANES):
        live = where_between(first, start + sample + lane_numbers(), last - 1, 1)
        value = live * _interpolated(work.edge, sample + 1, aimed, aim)
        weight = live * -_field(aimed, aim, TRACE_WEIGHT)
        from_value_to_fold = value, value * value, weight, weight * weight, live
        for field, amount in enumerate(from_value_to_fold):
            accumulate(work.sums, (FIELDS * (slot + lane) + field) * length + sample, amount)


@formula
def _field(aimed: np.ndarray, aim: int, field: int) -> Numeric:
    """Read a field of one trace's aim at one patch. An unsigned index spares the test for a negative one."""
    return aimed[np.uint64(aim + field * SLOTS)]


@formula
def _interpolated(samples: np.ndarray, at: int, aimed: np.ndarray, aim: int) -> Numeric:
    value = _field(aimed, aim, TAPS) * load(samples, at - 1)
    value += _field(aimed, aim, TAPS + 1) * load(samples, at)
    value += _field(aimed, aim, TAPS + 2) * load(samples, at + 1)
    return value + _field(aimed, aim, TAPS + 3) * load(samples, at + 2)
