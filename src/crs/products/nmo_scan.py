"""Sums of a gather along trial NMO hyperbolae, for velocity analysis and for the trials of `crs init`."""

from typing import NamedTuple

import numpy as np

from crs.compute.jit import inner

STRETCH = 1.45  # the largest ratio of time to zero-offset time: a little over offsets of twice the depth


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
    by_trace = (np.asarray(field, float)[order] for field in gather[1:])
    sums = NmoSums(*np.zeros((len(NmoSums._fields), slowness.size, t0.size)))
    _scan(
        NmoGather(gather.data[order].astype(np.float32), *by_trace), t0, slowness, np.zeros(order.size), sums
    )
    return sums


@inner
def _scan(gather: NmoGather, t0: np.ndarray, slowness: np.ndarray, values: np.ndarray, sums: NmoSums) -> None:
    for row in range(slowness.size):
        for column in range(t0.size):
            fold = 0
            nearest = 0.0
            for trace in range(len(gather.data)):
                time = np.sqrt(t0[column] ** 2 + (gather.offset[trace] * slowness[row]) ** 2)
                if time >= STRETCH * t0[column]:
                    break
                place = time + gather.shift[trace]
                if gather.first_live[trace] <= place < gather.last_live[trace]:
                    before, after = gather.data[trace, int(place)], gather.data[trace, int(place) + 1]
                    values[fold] = before + (after - before) * (place - int(place))
                    nearest = nearest if fold else time
                    sums.moveout[row, column] = time - nearest
                    fold += 1
            sums.fold[row, column] = fold
            for number in range(fold):
                half = sums.near if number < fold // 2 else sums.far
                half[row, column] += values[number]
                sums.energy[row, column] += values[number] ** 2
