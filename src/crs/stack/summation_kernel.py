"""The inner loop of every stack.

A whole aperture does not fit in the cache, so each trace is read once from start to end, and the vector
runs across the patches of an output point. Samples are interpolated with Catmull-Rom cubics.
"""

from typing import Any, NamedTuple

import numpy as np

from crs.compute.jit import formula, inner
from crs.compute.vector import (
    LANES,
    accumulate,
    floor,
    lane_numbers,
    load,
    load_row,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    total,
    where_between,
)
from crs.core.aperture import PLATEAU
from crs.core.operators import traveltime
from crs.core.operators3d import traveltime3d
from crs.core.survey import HE, HX, HY, LINE_FIELDS, ME, MX, MY
from crs.core.wavelets import cubic, smoothstep

# Sums over the live samples: weighted values and their squares, weights and their squares, and a count.
# POSSIBLE is the weight that the aperture would have with no sample muted.
VALUE, ENERGY, WEIGHT, SQUARES, FOLD, POSSIBLE, FIELDS = range(7)
# The rows of `Workspace.patches`: the first sample less t0; the aperture in offset, its drift and its
# ellipse in midpoint; the emergence angle's cosine; and from OPERATOR on, the operator's numbers.
LAG, PER_OFFSET, DRIFT, XX, XY, YY, COSINE, OPERATOR = range(8)
# The rows of `Workspace.aimed`: a trace's weight and first sample, and from TAPS on its four weighted taps.
TRACE_WEIGHT, START, TAPS = range(3)
# A trace's row of the data, and in samples its static and its live range.
TIMING = np.dtype([("row", np.int64), ("delay", float), ("first", float), ("last", float)])
CHUNK = 2**16  # samples of traces, 256 kB, that stay in the cache while every output point takes its turn


class InputTraces(NamedTuple):
    data: np.ndarray  # (row, sample)
    geometry: np.ndarray  # of the traces to sum, as `Survey.geometry`
    timing: np.ndarray  # a record of TIMING for each


class Outputs(NamedTuple):
    """The output points."""

    points: np.ndarray  # rows as in `Survey.geometry`
    samples_per_metre: np.ndarray  # 2 / (v0 * interval)
    first_slot: np.ndarray  # of each point's patches, and the end of the last one's
    weights: np.ndarray  # (point, trace)


class Workspace(NamedTuple):
    patches: np.ndarray  # (field, slot)
    sums: np.ndarray  # (slot, field, sample)
    whole_patches: np.ndarray  # (field, slot): sums from WEIGHT on that hold for all of a patch's samples
    # Of the trace at hand:
    aimed: np.ndarray  # (field, slot)
    vectors: np.ndarray  # the first slot of each vector of patches whose apertures it is in
    edge: np.ndarray  # its samples for a patch that meets a mute

    @classmethod
    def for_patches(cls, patches: np.ndarray, length: int) -> "Workspace":
        slots = patches.shape[1]
        return cls(
            patches=patches,
            sums=np.zeros((slots, FIELDS, length), np.float32),
            whole_patches=np.zeros((FIELDS, slots), np.float32),
            aimed=np.zeros((TAPS + 4, slots), np.float32),
            vectors=np.zeros(slots, np.int64),
            edge=np.zeros(length + 3, np.float32),
        )


@inner
def sum_traces(traces: InputTraces, outputs: Outputs, template: tuple, drifts: bool, work: Workspace) -> None:
    """Add every trace to every patch in whose aperture it is. `template` is as long as a row of geometry."""
    chunk_length = max(CHUNK // traces.data.shape[1], 1)
    for chunk in range(0, len(traces.timing), chunk_length):
        for point in range(len(outputs.points)):
            for trace in range(chunk, min(chunk + chunk_length, len(traces.timing))):
                trace_weight = outputs.weights[point, trace]
                if not trace_weight > 0:
                    continue
                place = _seen_from(outputs.points[point], traces.geometry[trace], template)
                count = 0
                for slot in range(outputs.first_slot[point], outputs.first_slot[point + 1], LANES):
                    radius_squared = _radius_squared(work.patches, slot, place, drifts)
                    inside = maximum((1 - radius_squared) / (1 - PLATEAU), 0)
                    if total(inside) > 0:
                        weight = trace_weight * smoothstep(minimum(inside, 1))
                        time = _times(work.patches, slot, place, outputs.samples_per_metre[point])
                        _aim(work, slot, time, weight, traces.timing[trace])
                        work.vectors[count] = slot
                        count += 1
                for vector in range(count):
                    for slot in range(work.vectors[vector], work.vectors[vector] + LANES):
                        _add(traces, trace, work, np.uint32(slot))


@formula
def _seen_from(point: np.ndarray, trace: np.ndarray, template: tuple) -> tuple:
    """A trace's geometry in metres, with its midpoint counted from an output point."""
    mx, me = np.float32(trace[MX] - point[MX]), np.float32(trace[ME] - point[ME])
    hx, he = np.float32(trace[HX]), np.float32(trace[HE])
    if len(template) == LINE_FIELDS:
        return mx, me, hx, he
    return mx, me, hx, he, np.float32(trace[MY] - point[MY]), np.float32(trace[HY])


@formula
def _radius_squared(patches: np.ndarray, slot: int, place: tuple, drifts: bool) -> Any:
    """Where a trace lies in the apertures of a vector of patches: 0 at the centre, and 1 on the rim."""
    mx, hx = place[MX], place[HX]
    if len(place) == LINE_FIELDS:
        centred = splat(mx)
        if drifts:
            bend = hx * load_row(patches, DRIFT, slot)
            centred -= hx * bend / (1 + sqrt(1 + bend * bend))
        return centred * centred * load_row(patches, XX, slot) + hx * hx * load_row(patches, PER_OFFSET, slot)
    my, hy = place[MY], place[HY]
    in_midpoint = (
        mx * mx * load_row(patches, XX, slot)
        + (mx + mx) * my * load_row(patches, XY, slot)
        + my * my * load_row(patches, YY, slot)
    )
    return in_midpoint + (hx * hx + hy * hy) * load_row(patches, PER_OFFSET, slot)


@formula
def _parameters(patches: np.ndarray, first: int, slot: int) -> tuple:
    """Three of the operators' numbers, from the `first` on."""
    row = OPERATOR + first
    return load_row(patches, row, slot), load_row(patches, row + 1, slot), load_row(patches, row + 2, slot)


@formula
def _times(patches: np.ndarray, slot: int, place: tuple, scale: float) -> Any:
    """A trace's traveltimes, in samples, on the operators of a vector of patches."""
    mx, me = scale * place[MX], scale * place[ME]
    hx, he = scale * place[HX], scale * place[HE]
    cosine = load_row(patches, COSINE, slot)
    if len(place) == LINE_FIELDS:
        t0 = load_row(patches, OPERATOR, slot)
        sine, normal, nip = _parameters(patches, 1, slot)
        return traveltime(t0, sine, cosine, normal, nip, mx, me, hx, he, False)
    time_and_dips = _parameters(patches, 0, slot)
    normal_matrix = _parameters(patches, 3, slot)
    nip_matrix = _parameters(patches, 6, slot)
    operator = time_and_dips + normal_matrix + nip_matrix
    return traveltime3d(operator, cosine, mx, me, hx, he, scale * place[MY], scale * place[HY])


@formula
def _aim(work: Workspace, slot: int, time: Any, weight: Any, timing: Any) -> None:
    """Fill `aimed` for a vector of patches. Its weight is negative where one meets a mute or an end."""
    slots, length = work.aimed.shape[1], work.sums.shape[2]
    first, last = timing.first, timing.last
    start = time + load_row(work.patches, LAG, slot) + timing.delay
    accumulate(work.whole_patches, POSSIBLE * slots + slot, weight)
    weight = where_between(first - length, start, last, weight if first < last else splat(0))
    throughout = where_between(first + 1, floor(start), last - length - 1, weight)  # live, with all taps
    accumulate(work.whole_patches, WEIGHT * slots + slot, throughout)
    accumulate(work.whole_patches, SQUARES * slots + slot, throughout * throughout)
    accumulate(work.whole_patches, FOLD * slots + slot, where_between(1e-30, throughout, 1e30, 1))
    store(work.aimed, TRACE_WEIGHT * slots + slot, 2 * throughout - weight)
    store(work.aimed, START * slots + slot, floor(start))
    taps = cubic(start - floor(start))
    for tap in range(4):
        store(work.aimed, (TAPS + tap) * slots + slot, weight * taps[tap])


@formula
def _add(traces: InputTraces, trace: int, work: Workspace, slot: Any) -> None:
    """Add one trace to one patch."""
    length = work.sums.shape[2]
    if work.aimed[TRACE_WEIGHT, slot] < 0:
        _add_at_edge(traces, trace, work, slot)
    elif work.aimed[TRACE_WEIGHT, slot] > 0:
        source = traces.timing[trace].row * traces.data.shape[1] + int(work.aimed[START, slot])
        target = FIELDS * length * np.int64(slot)
        sample = 0
        while sample < length:
            value = _interpolated(traces.data, source + sample, work.aimed, slot)
            accumulate(work.sums, target + VALUE * length + sample, value)
            accumulate(work.sums, target + ENERGY * length + sample, value * value)
            sample += LANES


@formula
def _add_at_edge(traces: InputTraces, trace: int, work: Workspace, slot: int) -> None:
    """The same with a weight for each sample, so that muted samples do not count as fold."""
    length = work.sums.shape[2]
    start = int(work.aimed[START, slot])
    first, last = int(traces.timing[trace].first), int(traces.timing[trace].last)
    row = np.uint64(traces.timing[trace].row)
    for k in range(length + 3):  # the outer taps repeat the last live sample
        work.edge[k] = traces.data[row, np.uint64(min(max(start + k - 1, first), last))]
    for sample in range(0, length, LANES):
        live = where_between(first, start + sample + lane_numbers(), last - 1, 1)
        value = live * _interpolated(work.edge, sample + 1, work.aimed, slot)
        weight = live * -work.aimed[TRACE_WEIGHT, slot]
        from_value_to_fold = value, value * value, weight, weight * weight, live
        for field, amount in enumerate(from_value_to_fold):
            accumulate(work.sums, (FIELDS * np.int64(slot) + field) * length + sample, amount)


@formula
def _interpolated(samples: np.ndarray, at: int, aimed: np.ndarray, slot: int) -> Any:
    value = aimed[TAPS, slot] * load(samples, at - 1) + aimed[TAPS + 1, slot] * load(samples, at)
    value += aimed[TAPS + 2, slot] * load(samples, at + 1)
    return value + aimed[TAPS + 3, slot] * load(samples, at + 2)
