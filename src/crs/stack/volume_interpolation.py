"""From a volume's locations to the bins between them.

Each bin blends the four locations around it, carried along their operators. That is the CRS stack of the
bin itself, in an aperture that is the blend of theirs.
"""

import numpy as np

from crs.compute.interpolation import cubic
from crs.compute.jit import inner
from crs.core.volume_operators import VolumeOperator
from crs.core.volumes import Block
from crs.search.plan import SearchPlan
from crs.stack.locations import Wavelets


class BinInterpolator:
    """Fills one block of bins. All results are (bin, time)."""

    def __init__(self, plan: SearchPlan, block: Block, background: VolumeOperator) -> None:
        """`background` has a smooth operator for each of the block's samples."""
        self.plan = plan
        self.block = block
        self.bins = block.bins(plan.bins_across)
        self.shape = len(self.bins), len(plan.time)
        corners, weights = plan.corners_around(self.bins)
        self._target, corner = map(np.ascontiguousarray, np.nonzero(weights > 0))
        self._weight = weights[self._target, corner]
        along, across = corners[:, self._target, corner]
        self._location = along * plan.location_grid.shape[1] + across

        # Where in its location's trace each sample of a bin lies.
        bins = self.bins[self._target]
        step = plan.geometry(plan.locations[self._location]) - plan.geometry(bins)
        step = (step * (2 / plan.at(bins).v0[:, None])).astype(np.float32)
        mx, me, my = step.T[plan.midpoint_fields, :, None]
        operator = VolumeOperator(*(np.asarray(field, np.float32)[self._target] for field in background))
        delay = np.nan_to_num(operator.zero_offset_times(mx, me, my) - operator.t0)
        self._samples = np.arange(len(plan.time), dtype=np.float32) + delay / np.float32(plan.interval)

    def traces(self, traces: np.ndarray) -> np.ndarray:
        """Interpolate (location, time) traces along the background, holding their end values."""
        result = np.zeros(self.shape, np.float32)
        _add_warped(traces, self._location, self._samples, self._weight, self._target, result)
        return result

    def events(self, wavelets: Wavelets) -> np.ndarray:
        """Interpolate events, each along its own operator and without stretch."""
        plan = self.plan
        event, target, weight = self._footprints(wavelets)
        events = wavelets.events
        step = plan.geometry(self.bins)[target] - plan.geometry(events.cmp[event])
        mx, me, my = step[:, plan.midpoint_fields].T
        shift_x, shift_y = wavelets.shift[event].T
        scale = 2 / plan.at(events.cmp[event]).v0
        operator = events.operator.take(event)
        time = operator.zero_offset_times(scale * (mx - shift_x), scale * me, scale * (my - shift_y))
        first = (time - plan.time[0]) / plan.interval - wavelets.lead[event]
        result = np.zeros(self.shape, np.float32)
        _add_shifted(wavelets.samples, event, first, weight, target, result)
        return result

    def _footprints(self, wavelets: Wavelets) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each pair of an event and a bin that it reaches, with its weight there."""
        plan = self.plan
        rows = np.arange(len(wavelets.events))
        hats: list[np.ndarray] = []
        for axis, (name, bins) in enumerate(zip("xy", self.block, strict=True)):
            metres = plan.axis(name)
            knots = metres[plan.location_axes[axis]]
            own = plan.datum[name].to_numpy()[wavelets.events.cmp[rows], None]
            shift, growth = wavelets.shift[rows, axis, None], wavelets.growth[rows, axis, None]
            origin = own + (metres[bins] - own - shift) / growth  # of each bin's ray, on the floating datum
            apart = np.interp(origin, knots, np.arange(knots.size)) - np.searchsorted(knots, own)
            hat = np.maximum(1 - np.abs(apart), 0)
            near = hat.any(axis=1)
            rows, hats = rows[near], [each[near] for each in [*hats, hat]]
        along, across = hats
        weights = (along[:, :, None] * across[:, None, :]).reshape(len(rows), len(self.bins))
        event, target = np.nonzero(weights)
        return rows[event], np.ascontiguousarray(target), weights[event, target]


def warped(traces: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Each trace, read at its own row of fractional `samples`."""
    rows = np.arange(len(traces))
    result = np.zeros(samples.shape, np.float32)
    _add_warped(traces, rows, samples.astype(np.float32), np.ones(len(rows)), rows, result)
    return result


@inner
def _add_warped(
    traces: np.ndarray,
    source: np.ndarray,
    samples: np.ndarray,
    weight: np.ndarray,
    target: np.ndarray,
    out: np.ndarray,
) -> None:
    """For each pair: add the weighted `source` row of `traces`, read at its `samples`, to a `target` row."""
    last = traces.shape[1] - 1
    for pair in range(len(source)):
        trace = traces[source[pair]]
        for k in range(out.shape[1]):
            at = min(max(samples[pair, k], 0), last)
            n = int(at)
            a, b, c, d = cubic(at - n)
            value = (
                a * trace[max(n - 1, 0)]
                + b * trace[n]
                + c * trace[min(n + 1, last)]
                + d * trace[min(n + 2, last)]
            )
            out[target[pair], k] += weight[pair] * value


@inner
def _add_shifted(
    wavelets: np.ndarray,
    source: np.ndarray,
    first: np.ndarray,
    weight: np.ndarray,
    target: np.ndarray,
    out: np.ndarray,
) -> None:
    """For each pair: add a weighted wavelet to a `target` row, from the fractional sample `first` on."""
    length = wavelets.shape[1]
    for pair in range(len(source)):
        if not -length < first[pair] < out.shape[1]:
            continue
        start = int(np.ceil(first[pair]))
        taps = cubic(start - first[pair])
        for tap in range(4):
            for k in range(max(1 - tap, -start, 0), min(length + 1 - tap, out.shape[1] - start)):
                out[target[pair], start + k] += weight[pair] * taps[tap] * wavelets[source[pair], k + tap - 1]
