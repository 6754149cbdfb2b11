"""Sums of a gather along trial NMO hyperbolae, for velocity analysis and for the trials of `crs init`."""

from typing import NamedTuple

import numpy as np

from crs.compute.jit import Numeric, formula, inner
from crs.compute.vector import (
    LANES,
    floor,
    lanes_below,
    load,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    where_between,
)
from crs.compute.vector import gather as gathered

STRETCH = 1.45  # the largest ratio of time to zero-offset time: a little over offsets of twice the depth
NEVER = 1e30  # samples: later than any time


class NmoGather(NamedTuple):
    """Some traces. All fields but `data` are by trace, and all times are in samples."""

    data: np.ndarray
    offset: np.ndarray  # m
    shift: np.ndarray  # from the time on a hyperbola to the number of its sample
    first_live: np.ndarray
    last_live: np.ndarray


class NmoSums(NamedTuple):
    """Of the live samples along each hyperbola, by (velocity, t0)."""

    near: np.ndarray  # the sum of their nearer half
    far: np.ndarray  # and of the rest
    energy: np.ndarray
    fold: np.ndarray
    moveout: np.ndarray  # samples from the nearest to the farthest


def scan(gather: NmoGather, t0: np.ndarray, slowness: np.ndarray) -> NmoSums:
    """Sum along the hyperbolae of each `slowness`, in samples a metre, by linear interpolation."""
    order = np.argsort(gather.offset, kind="stable")
    # The kernel takes whole vectors of times.
    times = np.pad(t0, (0, -t0.size % LANES), "edge").astype(np.float32)
    sums = NmoSums(*np.zeros((len(NmoSums._fields), slowness.size, times.size), np.float32))
    by_offset = NmoGather(*(np.ascontiguousarray(np.asarray(field)[order], np.float32) for field in gather))
    _scan(by_offset, times, slowness.astype(np.float32), np.zeros((order.size, 2, LANES), np.float32), sums)
    return NmoSums(*(field[:, : t0.size].astype(float) for field in sums))


@inner
def _scan(traces: NmoGather, t0: np.ndarray, slowness: np.ndarray, read: np.ndarray, sums: NmoSums) -> None:
    """`read` is room for each trace's samples, and for the fold up to that trace."""
    for row in range(slowness.size):
        for column in range(0, t0.size, LANES):
            start = load(t0, column)
            fold = energy = span = splat(0)
            nearest = splat(NEVER)
            used = 0
            for trace in range(len(traces.data)):
                time = sqrt(start * start + (traces.offset[trace] * slowness[row]) ** 2)
                if not lanes_below(time - STRETCH * start, 0):
                    break
                live, value = _sample(traces, trace, time)
                live = live * _is_below(time, STRETCH * start)
                fold += live
                energy += live * value * value
                nearest = minimum(nearest, time + NEVER * (1 - live))
                span = maximum(span, live * (time - nearest))
                store(read, 2 * LANES * trace, live * value)
                store(read, 2 * LANES * trace + LANES, fold)
                used += 1
            near = far = splat(0)
            for trace in range(used):
                value = load(read, 2 * LANES * trace)
                if_near = where_between(0, 2 * load(read, 2 * LANES * trace + LANES), fold, value)
                near += if_near
                far += value - if_near
            at = row * t0.size + column
            store(sums.near, at, near)
            store(sums.far, at, far)
            store(sums.energy, at, energy)
            store(sums.fold, at, fold)
            store(sums.moveout, at, span)


@formula
def _sample(traces: NmoGather, trace: int, time: Numeric) -> tuple[Numeric, Numeric]:
    """Return 1 where a trace is live at these times, and its values there."""
    place = time + traces.shift[trace]
    live = (1 - _is_below(place, traces.first_live[trace])) * _is_below(place, traces.last_live[trace])
    before = floor(live * place)
    early, late = gathered(traces.data[trace], before), gathered(traces.data[trace], before + live)
    return live, early + live * (place - before) * (late - early)


@formula
def _is_below(value: Numeric, limit: Numeric) -> Numeric:
    """1 where it is, and 0 elsewhere."""
    return 1 - where_between(limit, value, NEVER, 1)
