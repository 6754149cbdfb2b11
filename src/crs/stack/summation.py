"""Sum the traces along many operators of one output point.

Here the vector runs across operators and each trace is read once from start to end, because a whole
aperture does not fit in the cache. Samples are interpolated with Catmull-Rom cubics.
"""

from typing import Any, NamedTuple

import numpy as np

from crs.jit import formula, kernel
from crs.operators import Operator, traveltime
from crs.stack.aperture import PLATEAU
from crs.stack.block import trace_geometry
from crs.survey import Survey
from crs.vector import LANES, accumulate, floor, load, maximum, minimum, splat, sqrt, store, where_between
from crs.wavelets import cubic, smoothstep

VALUE, ENERGY, WEIGHT, SQUARES, FOLD = range(5)


class Patches(NamedTuple):
    """Runs of output samples, each stacked along one operator's moveout and so without stretch."""

    operator: Operator  # t0 in seconds
    start: np.ndarray  # the run's first output sample
    midpoint_aperture: np.ndarray
    offset_aperture: np.ndarray
    length: int  # samples, a multiple of LANES

    def take(self, rows: Any) -> "Patches":
        operator = Operator(*(field[rows] for field in self.operator))
        return Patches(
            operator, self.start[rows], self.midpoint_aperture[rows], self.offset_aperture[rows], self.length
        )


def trace_table(survey: Survey) -> np.ndarray:
    """`trace_geometry`, then the delay in samples, the live range, and a weight of 1."""
    traces = survey.traces
    delay = traces["delay"].to_numpy() / survey.interval
    return np.c_[
        trace_geometry(survey), delay, traces["first_live"], traces["last_live"], np.ones(len(traces))
    ].copy("C")


def patch_table(patches: Patches, survey: Survey, drift: np.ndarray | float = 0.0) -> np.ndarray:
    """What `sum_along` takes of the patches, in samples.

    With `drift`, 2 sin(angle) K_NIP, the aperture follows the common-reflection-point trajectory.
    """
    t0, sine, normal, nip = patches.operator
    t0 = t0 / survey.interval
    apertures = 1 / patches.midpoint_aperture, 2 / patches.offset_aperture
    fields = t0, sine, np.sqrt(1 - sine**2), normal, nip, *apertures, patches.start - t0, drift + 0 * t0
    return np.stack(fields).astype(np.float32)


def sum_along(
    survey: Survey,
    traces: np.ndarray,
    rows: np.ndarray,
    point: tuple[float, float, float],
    patches: np.ndarray,
    length: int,
) -> np.ndarray:
    """(patch, [VALUE, ENERGY, WEIGHT, SQUARES, FOLD], sample): sums over the live samples of `rows`.

    `traces` and `patches` are the two tables above, and `point` is the output's x, elevation and v0.
    """
    sums = np.zeros((patches.shape[1], 5, length), np.float32)
    padded = np.full((len(patches), -(-patches.shape[1] // LANES) * LANES), np.nan, np.float32)
    padded[:, : patches.shape[1]] = patches
    data = survey.data.view()
    data.flags.writeable = False  # one compiled version serves memory and mapped files
    _sum(data, traces, rows, point[0], point[1], 2 / (point[2] * survey.interval), padded, sums)
    return sums


def mean(sums: np.ndarray) -> np.ndarray:
    """Fades out where less than one whole trace is live, as on the rim of an aperture at a mute."""
    return sums[:, VALUE].astype(float) / np.maximum(sums[:, WEIGHT], 1)


@formula
def _times(patches: np.ndarray, p: int, mx: float, me: float, hx: float, he: float) -> Any:
    size = patches.shape[1]
    t0, sine, cosine = load(patches, p), load(patches, size + p), load(patches, 2 * size + p)
    normal, nip = load(patches, 3 * size + p), load(patches, 4 * size + p)
    return traveltime(t0, sine, cosine, normal, nip, mx, me, hx, he)


@kernel
def _sum(
    data: np.ndarray, traces: np.ndarray, rows: np.ndarray, x: float, elevation: float, scale: float,
    patches: np.ndarray, sums: np.ndarray,
) -> None:  # fmt: skip
    size, length, samples = patches.shape[1], sums.shape[2], data.shape[1]
    lanes, inner = np.zeros((6, size), np.float32), np.zeros((len(sums), 3), np.float32)
    drifts = False
    for p in range(len(sums)):
        drifts |= patches[8, p] != 0
    for row in rows:
        mx, me, hx, he = traces[row, 0] - x, traces[row, 1] - elevation, traces[row, 2], traces[row, 3]
        first, last = int(traces[row, 5]), int(traces[row, 6])
        for p in range(0, size, LANES):
            centred, bend = splat(mx), hx * load(patches, 8 * size + p)
            if drifts:
                centred -= hx * bend / (1 + sqrt(1 + bend * bend))
            across, along = centred * load(patches, 5 * size + p), hx * load(patches, 6 * size + p)
            weight = smoothstep(minimum(maximum((1 - across * across - along * along) / (1 - PLATEAU), 0), 1))
            time = _times(patches, p, scale * mx, scale * me, scale * hx, scale * he)
            start = time + load(patches, 7 * size + p) + traces[row, 4]
            weight = where_between(first - length, start, last, traces[row, 7] * weight)
            store(lanes, p, weight)
            store(lanes, size + p, floor(start))
            for tap, share in enumerate(cubic(start - floor(start))):
                store(lanes, (2 + tap) * size + p, weight * share)
        for p in range(len(sums)):
            w = lanes[0, p]
            if not w > 0:
                continue
            k, a, b, c, d = int(lanes[1, p]), lanes[2, p], lanes[3, p], lanes[4, p], lanes[5, p]
            if k > first and k + length + 1 <= last:
                for j in range(0, length, LANES):
                    at = row * samples + k + j
                    value = (
                        a * load(data, at - 1)
                        + b * load(data, at)
                        + c * load(data, at + 1)
                        + d * load(data, at + 2)
                    )
                    accumulate(sums, 5 * p * length + j, value)
                    accumulate(sums, (5 * p + ENERGY) * length + j, value * value)
                inner[p, 0], inner[p, 1], inner[p, 2] = inner[p, 0] + w, inner[p, 1] + w * w, inner[p, 2] + 1
                continue
            for j in range(
                max(first - k, 0), min(last - k, length)
            ):  # the patch meets a mute or the trace's end
                edge = a * data[row, max(k + j - 1, first)] + b * data[row, k + j]
                edge += c * data[row, k + j + 1] + d * data[row, min(k + j + 2, last)]
                for field, amount in enumerate((edge, edge * edge, w, w * w, np.float32(1))):
                    sums[p, field, j] += amount
    for p in range(len(sums)):
        for field in range(3):
            for j in range(length):
                sums[p, WEIGHT + field, j] += inner[p, field]
