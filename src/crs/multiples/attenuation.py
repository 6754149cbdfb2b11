"""Take out of a line's traces what is clearly slower than its primaries.

Neighbouring bins make a supergather with even offsets. Its Radon transform predicts the slow waves, and each
trace loses the prediction of the supergathers around it, matched to its own amplitude and phase.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from crs.compute.interpolation import interpolation, sampled_traces
from crs.compute.parallel import thread_stream
from crs.compute.shelf import Shelf
from crs.core.survey import Survey, absolute_offset
from crs.multiples.radon import Radon
from crs.multiples.recognition import CLEARLY, FEW_MULTIPLES, MANY_MULTIPLES
from crs.multiples.trend import slowest_primaries
from crs.preprocess.cells import Cells
from crs.search.plan import SearchPlan

# In wavelengths under the weathering. Over the first, a multiple of moderate dip still stacks.
GATHER_SPACING, OFFSET_STEP = 0.6, 0.3
MOST_OFFSETS = 100  # which bounds the transform's size, as do the next
MOST_SLOWNESSES = 120
SLOWEST = 0.55  # of the slowest primary's velocity: waves that are shear all the way have a half, or more
SLOWNESS_STEP = 0.3  # periods of moveout between two hyperbolae, at the longest offset and a middle time
# Periods of moveout beyond the primaries', at the far offset. With less, the transform cannot part two waves.
KEPT, REMOVED = 0.6, 1.2
SLOW_WAVES = 0.8  # of the primaries' velocity: that with which a trace is moved to the offset of its class
DAMPING = 0.5  # of the power that a prediction leaves: a weaker one is not adapted, or it would fit primaries
GATHERS_AT_ONCE = 32


Blocks = Iterator[tuple[slice, np.ndarray]]  # rows of a survey, and their samples


class _Block(NamedTuple):
    centres: np.ndarray  # the bins of some supergathers
    rows: slice  # the traces from the first of those up to the last


class Attenuation:
    """Rounds of removal from one survey. They share the first one's transforms, which go on the `shelf`."""

    def __init__(self, survey: Survey, plan: SearchPlan, shelf: Shelf) -> None:
        self._survey, self._plan, self._shelf = survey, plan, shelf
        self._predictor: _Predictor | None = None

    def blocks(self, events: pd.DataFrame, slow_share: float) -> Blocks:
        """Yield the survey's rows, block by block, with their samples less the slow waves.

        `events` are those of `events.sorted_events`. Far from them all, nothing is removed. `slow_share` is
        that of the slow waves among the events of the traces as they came. Where they are few, what lies a
        little under the trend is likelier a primary, on a fold or under a thrust, and is spared.
        """
        survey, plan = self._survey, self._plan
        margin = np.interp(slow_share, (FEW_MULTIPLES, MANY_MULTIPLES), (CLEARLY, 0)) * events["scatter"]
        primaries = events.assign(velocity=events["least_velocity"] * np.exp(-margin))
        predictor = self._predictor or _Predictor(survey, plan, primaries, self._shelf)
        if len(events):
            self._predictor = predictor
        trend = predictor.trend_of(primaries)

        def cleaned(block: _Block) -> tuple[slice, np.ndarray]:
            data = np.asarray(survey.data[block.rows])
            if len(data) and len(events):
                data = data - matched(predictor.slow_waves(block, trend), data, survey.interval, plan.period)
            return block.rows, data

        return thread_stream(cleaned, predictor.blocks())


def gathered(shape: tuple[int, int], blocks: Blocks) -> np.ndarray:
    data = np.zeros(shape, np.float32)
    for rows, samples in blocks:
        data[rows] = samples
    return data


def matched(prediction: np.ndarray, data: np.ndarray, interval: float, period: float) -> np.ndarray:
    """Scale and turn a prediction in windows of each trace, to fit the data. Muted samples stay zero."""
    live = data != 0
    predicted, recorded = (Cells.of(each, interval, period) for each in (prediction * live, data))
    rest = recorded.spectra - predicted.spectra
    own, left = (np.sum(np.abs(each) ** 2, axis=2, keepdims=True) for each in (predicted.spectra, rest))
    common = np.sum(rest * predicted.spectra.conj(), axis=2, keepdims=True)
    factor = 1 + common / (own + DAMPING * left + np.finfo(np.float32).tiny)
    return predicted._replace(spectra=factor * predicted.spectra).scaled(np.ones(1)) * live


class _Predictor:
    def __init__(self, survey: Survey, plan: SearchPlan, primaries: pd.DataFrame, shelf: Shelf) -> None:
        self.survey, self.plan, self.shelf = survey, plan, shelf
        v0, spread = float(plan.datum["v0"].median()), plan.longest_offset
        wavelength, last_bin = v0 * plan.period, survey.grid.count_x - 1
        self.every = max(round(GATHER_SPACING * wavelength / survey.grid.size_x), 1)
        self.centres = np.arange(0, last_bin + self.every + 1, self.every)
        self.step = max(OFFSET_STEP * wavelength, spread / MOST_OFFSETS)
        self.offsets = self.step * np.arange(round(spread / self.step) + 1)
        self.primary = self.trend_of(primaries)

        slowest = SLOWEST * self.primary.min(where=self.primary > 0, initial=v0)
        middle = survey.time[-1] / 2
        moveout = np.hypot(middle, spread / slowest) - middle
        count = min(int(moveout / (SLOWNESS_STEP * plan.period)) + 2, MOST_SLOWNESSES)
        self.slowness = np.sqrt((middle + np.linspace(0, moveout, count)) ** 2 - middle**2) / spread
        self.radon = Radon(self.offsets, survey.time, self.slowness, plan.period)

    def trend_of(self, primaries: pd.DataFrame) -> np.ndarray:
        """Their least velocity, by (gather, time)."""
        grid, time = self.survey.grid, self.survey.time
        x = grid.x[self.centres.clip(max=grid.count_x - 1), None]
        times = np.broadcast_to(time, (len(x), time.size))
        return slowest_primaries(primaries, x, times, self.plan.longest_offset, self.plan.period)

    def blocks(self) -> list[_Block]:
        starts = range(0, self.centres.size - 1, GATHERS_AT_ONCE - 1)
        runs = [self.centres[first : first + GATHERS_AT_ONCE] for first in starts]
        return [_Block(run, self.survey.rows(run[0], run[-1] - 1)) for run in runs]

    def slow_waves(self, block: _Block, trend: np.ndarray) -> np.ndarray:
        """Predict on a block's traces what is clearly slower than the `trend`."""
        model, longest = self.shelf.get(block.centres[0], partial(self._transform, block))
        slow = self.radon.gathers(model * self._slow_part(trend[block.centres // self.every].T, longest))
        own = self.survey.select(block.rows)
        predicted = self._shares(own, block.centres) @ slow.swapaxes(1, 2).reshape(-1, slow.shape[1])
        return sampled_traces(predicted, self._places(own, to_class=False))

    def _transform(self, block: _Block) -> tuple[np.ndarray, np.ndarray]:
        """Return the models of a block's supergathers, and the longest live offset of each."""
        first, last = block.centres[0] - self.every, block.centres[-1] + self.every
        around = self.survey.select(self.survey.rows(first + 1, last - 1))
        to_cells = self._shares(around, np.r_[first, block.centres, last]).T.tocsr()
        moved = sampled_traces(np.asarray(around.data), self._places(around, to_class=True))
        shape = self.offsets.size, -1, self.survey.time.size
        sums, fold = (
            (to_cells @ each).reshape(shape)[:, 1:-1].swapaxes(1, 2).astype(np.float32, order="C")
            for each in (moved, (moved != 0).astype(np.float32))
        )
        gathers = sums / np.maximum(fold, np.float32(1e-6))
        size = np.abs(gathers).max() or np.float32(1)  # so that squares neither overflow nor vanish
        longest = np.max(self.offsets[:, None] * fold.any(axis=1), axis=0)
        return size * self.radon.invert(gathers / size, np.sqrt(fold)), longest

    def _classes(self, traces: Survey) -> np.ndarray:
        return np.rint(absolute_offset(traces.traces) / self.step).astype(int).clip(max=self.offsets.size - 1)

    def _shares(self, traces: Survey, centres: np.ndarray) -> sparse.csr_array:
        """(trace, offset class and supergather): each trace belongs to the two supergathers beside it."""
        shares = interpolation(centres, traces.column("cmp")).tocoo()
        cells = self._classes(traces)[shares.row] * centres.size + shares.col
        shape = len(traces.traces), self.offsets.size * centres.size
        return sparse.csr_array((shares.data.astype(np.float32), (shares.row, cells)), shape)

    def _places(self, traces: Survey, to_class: bool) -> np.ndarray:
        """The samples to read, to move traces to the datum and to the offset of their class, or back."""
        time, bins = traces.time, traces.column("cmp")
        _, datum, v0 = self.plan.at(bins)
        height = traces.column("source_elevation") + traces.column("receiver_elevation") - 2 * datum
        static = (traces.column("delay") + height / v0)[:, None]
        velocity = SLOW_WAVES * np.maximum(self.primary[bins // self.every], v0[:, None] * SLOWEST)
        farther = absolute_offset(traces.traces) ** 2 - self.offsets[self._classes(traces)] ** 2
        moveout = farther[:, None] / velocity**2
        if to_class:
            read = np.sqrt(np.maximum(time**2 + moveout, 0)) * (time > 0) + static
        else:
            read = np.sqrt(np.maximum((time - static).clip(0) ** 2 - moveout, 0))
        return (read - time[0]) / traces.interval

    def _slow_part(self, primary: np.ndarray, longest: np.ndarray) -> np.ndarray:
        """(slowness, time, gather), from 0 to 1: where the model is clearly slower than the `primary`."""
        time = self.survey.time[:, None]
        # A primary ends at the longest live offset, or at about twice its depth.
        far = np.minimum(longest, primary * time.clip(0))
        of_primary = np.hypot(time, far / np.maximum(primary, 1))
        moveout = far.astype(np.float32) * self.slowness[:, None, None].astype(np.float32)
        lag = np.sqrt(time.astype(np.float32) ** 2 + moveout**2) - of_primary.astype(np.float32)
        return np.clip((lag / float(self.plan.period) - KEPT) / (REMOVED - KEPT), 0, 1)
