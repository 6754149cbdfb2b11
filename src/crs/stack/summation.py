"""Sum the traces along many operators of neighbouring output points, in 2-D and 3-D.

Here the vector runs across operators and each trace is read once from start to end, because a whole
aperture does not fit in the cache. Samples are interpolated with Catmull-Rom cubics.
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
from crs.core.survey import Survey
from crs.core.wavelets import cubic, smoothstep
from crs.search.trials import row

# Sums over the live samples: weighted values and their squares, weights and their squares, and a count.
# The last is the weight that the aperture would have with no sample muted.
FIELDS = 6
VALUE, ENERGY, WEIGHT, SQUARES, FOLD, POSSIBLE = range(FIELDS)
CHUNK = 2**16  # samples of traces that stay in the cache while every output point takes its turn
_LAG, _PER_OFFSET, _DRIFT, _XX, _XY, _YY, _COSINE, _OPERATOR = range(8)  # rows of the kernel's patches


class Patches(NamedTuple):
    """Runs of output samples, each stacked along one operator's moveout and so without stretch."""

    operator: Any  # an `Operator` or `Operator3d` of arrays, with t0 in seconds
    start: np.ndarray  # the run's first output sample
    midpoint_aperture: np.ndarray
    offset_aperture: np.ndarray
    length: int  # samples, a multiple of LANES
    # 2-D: with 2 sin(angle) K_NIP, the aperture follows the common-reflection-point trajectory.
    drift: np.ndarray | None = None
    # 3-D: (patch, [xx, xy, yy]) of a form that is 1 on the rim of an ellipse within the midpoint aperture.
    ellipse: np.ndarray | None = None

    def take(self, rows: Any) -> "Patches":
        fields = (value[rows] if isinstance(value, np.ndarray) else value for value in self[1:])
        return Patches(type(self.operator)(*(field[rows] for field in self.operator)), *fields)  # type: ignore[arg-type]


class _Traces(NamedTuple):
    data: np.ndarray
    geometry: np.ndarray
    timing: np.ndarray  # (trace, [delay, first live sample, last])


class _Work(NamedTuple):
    patches: np.ndarray
    sums: np.ndarray
    whole: np.ndarray  # the fields from WEIGHT on, of the traces that are live throughout a patch
    lanes: np.ndarray  # for one trace: its weight, first sample and four taps in each patch
    groups: np.ndarray  # and the vectors of patches that it is in
    edge: np.ndarray  # and its samples for a patch that meets a mute


class Summer:
    """Holds some traces ready to be summed."""

    def __init__(self, near: Survey) -> None:
        self.geometry, self.interval = near.geometry(), near.interval
        traces = near.traces
        self._timing = np.stack(
            [traces["delay"] / near.interval, traces["first_live"], traces["last_live"]], axis=1
        )
        self._data = near.data.view()
        self._data.flags.writeable = False  # one compiled version serves memory and mapped files

    def within(self, points: np.ndarray, reach: Any) -> np.ndarray:
        """(point, trace): whether a midpoint lies within `reach` of a row of `SearchPlan.points`."""
        distance2 = sum(
            (self.geometry[:, axis] - points[:, [axis]]) ** 2 for axis in range(0, points.shape[1], 4)
        )
        return distance2 < np.reshape(reach, (-1, 1)) ** 2

    def sums(
        self,
        patches: Patches,
        owner: np.ndarray,
        points: np.ndarray,
        v0: Any,
        weights: np.ndarray | None = None,
    ) -> np.ndarray:
        """(patch, field, sample).

        `owner` says, in order, which of the output points each patch belongs to. `weights` are (point,
        trace), and multiply the aperture's taper.
        """
        counts, operator = np.bincount(owner, minlength=len(points)), patches.operator
        if weights is None:
            reach = np.zeros(len(points))
            np.maximum.at(reach, owner, patches.midpoint_aperture)
            weights = self.within(points, reach)
        ends = np.r_[0, np.cumsum(-(-counts // LANES) * LANES)]  # each point's patches fill whole vectors
        slots = ends[owner] + np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
        t0, drift = (
            operator.t0 / self.interval,
            np.zeros(len(owner)) if patches.drift is None else patches.drift,
        )
        ellipse = (
            np.outer(patches.midpoint_aperture**-2.0, [1, 0, 1])
            if patches.ellipse is None
            else patches.ellipse
        )
        cosine = np.sqrt(1 - sum(dip**2 for dip in operator.averaged()[:-2]))
        table = np.full((_OPERATOR + len(operator), ends[-1]), np.nan, np.float32)
        table[:, slots] = (
            patches.start - t0,
            (2 / patches.offset_aperture) ** 2,
            drift,
            *ellipse.T,
            cosine,
            t0,
            *operator[1:],
        )
        sums = np.zeros((ends[-1], FIELDS, patches.length), np.float32)
        whole, lanes = np.zeros((4, ends[-1]), np.float32), np.zeros((6, ends[-1]), np.float32)
        traces, work = (
            _Traces(self._data, self.geometry, self._timing),
            _Work(
                table,
                sums,
                whole,
                lanes,
                np.zeros(ends[-1], np.int64),
                np.zeros(patches.length + 3, np.float32),
            ),
        )
        outputs = np.c_[points, np.broadcast_to(2 / (v0 * self.interval), len(points))]
        _sum(
            traces,
            weights.astype(np.float32),
            outputs,
            ends,
            (0.0,) * points.shape[1],
            patches.drift is not None,
            work,
        )
        sums[:, WEIGHT:] += whole.T[..., None]
        return sums[slots]


def mean(sums: np.ndarray) -> np.ndarray:
    """Fades out where mutes or the record's end leave so few traces that their mean would be loud noise."""
    return sums[:, VALUE].astype(float) / np.maximum(
        sums[:, WEIGHT], np.maximum(np.sqrt(sums[:, POSSIBLE]) / 2, 1)
    )


@inner
def _sum(
    traces: _Traces,
    weights: np.ndarray,
    outputs: np.ndarray,
    ends: np.ndarray,
    like: tuple,
    drifts: bool,
    work: _Work,
) -> None:
    """`outputs` has the points and their 2 / (v0 * interval). `like` is as long as a row of the geometry."""
    step = max(CHUNK // traces.data.shape[1], 1)
    for chunk in range(0, len(traces.data), step):
        for point, output in enumerate(outputs):
            for trace in range(chunk, min(chunk + step, len(traces.data))):
                if weights[point, trace] > 0:
                    place, count = _place(traces.geometry[trace], output, like), 0
                    for p in range(ends[point], ends[point + 1], LANES):
                        inside = maximum((1 - _radius2(work.patches, p, place, drifts)) / (1 - PLATEAU), 0)
                        if total(inside) > 0:
                            weight = weights[point, trace] * smoothstep(minimum(inside, 1))
                            _aim(
                                work,
                                p,
                                _times(work.patches, p, place, output[-1]),
                                weight,
                                traces.timing[trace],
                            )
                            work.groups[count], count = p, count + 1
                    for group in range(count):
                        for p in range(work.groups[group], work.groups[group] + LANES):
                            _add(traces, trace, work, np.uint32(p))


@formula
def _place(trace: np.ndarray, point: np.ndarray, like: tuple) -> tuple:
    """A trace's geometry as seen from an output point."""
    f = np.float32
    line = f(trace[0] - point[0]), f(trace[1] - point[1]), f(trace[2]), f(trace[3])
    if len(like) == 4:
        return line
    return line + (f(trace[4] - point[4]), f(trace[5]))


@formula
def _radius2(patches: np.ndarray, p: int, place: tuple, drifts: bool) -> Any:
    mx, hx = place[0], place[2]
    if len(place) == 4:
        centred = splat(mx)
        if drifts:
            bend = hx * row(patches, _DRIFT, p)
            centred -= hx * bend / (1 + sqrt(1 + bend * bend))
        return centred * centred * row(patches, _XX, p) + hx * hx * row(patches, _PER_OFFSET, p)
    my, hy = place[4], place[5]
    midpoint = (
        mx * mx * row(patches, _XX, p)
        + (mx + mx) * my * row(patches, _XY, p)
        + my * my * row(patches, _YY, p)
    )
    return midpoint + (hx * hx + hy * hy) * row(patches, _PER_OFFSET, p)


@formula
def _times(patches: np.ndarray, p: int, place: tuple, scale: float) -> Any:
    mx, me, hx, he = scale * place[0], scale * place[1], scale * place[2], scale * place[3]
    first, cosine = _OPERATOR, row(patches, _COSINE, p)
    a, b, c, d = (
        row(patches, first, p),
        row(patches, first + 1, p),
        row(patches, first + 2, p),
        row(patches, first + 3, p),
    )
    if len(place) == 4:
        return traveltime(a, b, cosine, c, d, mx, me, hx, he)
    e, f, g = row(patches, first + 4, p), row(patches, first + 5, p), row(patches, first + 6, p)
    operator = a, b, c, d, e, f, g, row(patches, first + 7, p), row(patches, first + 8, p)
    return traveltime3d(operator, cosine, mx, me, hx, he, scale * place[4], scale * place[5])


@formula
def _aim(work: _Work, p: int, time: Any, weight: Any, timing: np.ndarray) -> None:
    """Fill `lanes` for patches p to p + 7. Its weight is negative where one meets a mute or an end."""
    size, length, first, last = work.lanes.shape[1], work.sums.shape[2], timing[1], timing[2]
    start = time + row(work.patches, _LAG, p) + timing[0]
    accumulate(work.whole, 3 * size + p, weight)
    weight = where_between(first - length, start, last, weight if first < last else splat(0))
    throughout = where_between(first + 1, floor(start), last - length - 1, weight)
    accumulate(work.whole, p, throughout)
    accumulate(work.whole, size + p, throughout * throughout)
    accumulate(work.whole, 2 * size + p, where_between(1e-30, throughout, 1e30, 1))
    store(work.lanes, p, 2 * throughout - weight)
    store(work.lanes, size + p, floor(start))
    a, b, c, d = cubic(start - floor(start))
    store(work.lanes, 2 * size + p, weight * a)
    store(work.lanes, 3 * size + p, weight * b)
    store(work.lanes, 4 * size + p, weight * c)
    store(work.lanes, 5 * size + p, weight * d)


@formula
def _add(traces: _Traces, trace: int, work: _Work, p: Any) -> None:
    lanes, length = work.lanes, work.sums.shape[2]
    if lanes[0, p] < 0:
        _add_edge(traces, trace, work, p)
    elif lanes[0, p] > 0:
        source, target, j = trace * traces.data.shape[1] + int(lanes[1, p]), FIELDS * length * np.int64(p), 0
        while j < length:
            value = _interpolated(traces.data, source + j, lanes, p)
            accumulate(work.sums, target + j, value)
            accumulate(work.sums, target + ENERGY * length + j, value * value)
            j += LANES


@formula
def _add_edge(traces: _Traces, trace: int, work: _Work, p: int) -> None:
    """The same lane by lane, so that muted samples do not count as fold."""
    lanes, length, edge = work.lanes, work.sums.shape[2], work.edge
    k, first, last = int(lanes[1, p]), int(traces.timing[trace, 1]), int(traces.timing[trace, 2])
    for j in range(length + 3):
        edge[j] = traces.data[trace, np.uint64(min(max(k + j - 1, first), last))]
    for j in range(0, length, LANES):
        live = where_between(first, k + j + lane_numbers(), last - 1, 1)
        value, weight = live * _interpolated(edge, j + 1, lanes, p), live * -lanes[0, p]
        for field, amount in enumerate((value, value * value, weight, weight * weight, live)):
            accumulate(work.sums, (FIELDS * np.int64(p) + field) * length + j, amount)


@formula
def _interpolated(samples: np.ndarray, at: int, lanes: np.ndarray, p: int) -> Any:
    early = lanes[2, p] * load(samples, at - 1) + lanes[3, p] * load(samples, at)
    return early + lanes[4, p] * load(samples, at + 1) + lanes[5, p] * load(samples, at + 2)
