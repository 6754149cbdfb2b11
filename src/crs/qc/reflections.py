"""How much of some traces' power lies in reflections: events that are hyperbolic at a plausible velocity.

Near and far offsets are stacked apart along each trial hyperbola, and the two stacks are multiplied. Random
noise gives nothing on average. Nor does ground roll, which may fit one half of a hyperbola but not both.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.core.survey import absolute_offset
from crs.preprocess import steps
from crs.preprocess.filters import bandpass
from crs.preprocess.flow import Flow
from crs.preprocess.steps import Processed
from crs.products.nmo_scan import NmoGather, scan

PLACES = 20  # gathers along a survey
GATHER_TRACES = 200  # from at most so many bins, across which a moderate dip still stacks
GATHER_BINS = 9
# In frequencies of the first arrivals, the flank of a low cut. Below it, waves that are guided in the
# weathering layer fit hyperbolae as well as reflections do, so what is found there does not count.
GUIDED = 2 ** np.array([-1, -0.25])
STARTS = 2**2.5  # of hyperbolae in a period of the first arrivals: two in the shortest that a trial may have
SIGNIFICANT = 3.0  # standard deviations
# Times the reflections' share of the power. A trial sees only a few bins, and not what a higher frequency
# loses to errors of statics and velocity, or a mute to the lack of near offsets. A small gain would not last.
WORTHWHILE = 1.5
VELOCITIES = 48  # evenly spaced in squared slowness, as moveout is
PLAUSIBLE = (0.55, 2.2)  # times the velocity under the weathering
FEWEST = 8  # live traces in each half
LEAST_MOVEOUT = 1.5  # periods across the live traces: with less, any slow wave or crosstalk fits a hyperbola
WINDOW = 2  # periods


class ReflectedPower(NamedTuple):
    share: float  # of the power, on average over the gathers' times
    error: float  # its standard deviation

    @property
    def is_significant(self) -> bool:
        return self.share > SIGNIFICANT * self.error

    def beats(self, other: "ReflectedPower") -> bool:
        is_sure = self.share - other.share > SIGNIFICANT * np.hypot(self.error, other.error)
        return bool(is_sure and self.is_significant and self.share > WORTHWHILE * other.share)


class TrialGathers:
    """Gathers along a survey, in which the reflections that a flow leaves are measured."""

    def __init__(self, traces: pd.DataFrame, flow: Flow, v0: float, period: float) -> None:
        """`traces` are some rows of the flow's, and `period` is that of the first arrivals."""
        self.tables = _gathers(traces, flow.geometry.grid.count_y)
        every = max(int(period / STARTS / flow.interval), 1)
        self.scans = [Gather(each, flow.time[flow.kept], v0, every) for each in self.tables]
        stopped, passed = GUIDED / period
        self.above_guided = stopped, passed, 1 / flow.interval, 2 / flow.interval  # it has no high cut

    def measure(
        self, flow: Flow, period: float, band: tuple[float, float, float, float] | None = None
    ) -> ReflectedPower:
        """The flow must leave traces of unit power and this `period`. Only their `band` counts, if given."""
        blocks = [steps.process(flow, traces) for traces in self.tables]
        for corners in filter(None, [self.above_guided, band]):
            blocks = [each._replace(data=bandpass(each.data, flow.interval, corners)) for each in blocks]
        return reflected_power(self.scans, blocks, period)


def _gathers(traces: pd.DataFrame, bins_across: int) -> list[pd.DataFrame]:
    if traces.empty:
        return []
    gathers = []
    bins = np.array(np.divmod(traces["cmp"].to_numpy(), bins_across))
    for centre in np.unique(traces["cmp"].quantile(np.linspace(0, 1, PLACES + 2)[1:-1], "nearest")):
        along, _ = divmod(centre, bins_across)
        middle = np.median(bins[1, bins[0] == along])
        apart = pd.Series(np.hypot(bins[0] - along, bins[1] - middle), traces.index)
        nearest = apart[apart <= GATHER_BINS // 2].nsmallest(GATHER_TRACES).index
        gathers.append(traces.loc[nearest].sort_values(["record", "receiver"]))
    return gathers


class Gather:
    """The traces of a few neighbouring bins, and the hyperbolae that are tried on them."""

    def __init__(self, traces: pd.DataFrame, time: np.ndarray, v0: float, every: int) -> None:
        """Hyperbolae start at `every` so many samples of `time`."""
        self.offset = absolute_offset(traces)
        self.interval = time[1] - time[0]
        self.step = every * self.interval
        self.t0 = time[time > 0][::every] / self.interval
        slowest, fastest = v0 * np.array(PLAUSIBLE)
        self.velocities = np.linspace(slowest**-2, fastest**-2, VELOCITIES) ** -0.5
        height = (traces["source_elevation"] + traces["receiver_elevation"]).to_numpy()
        self.shift = ((height - height.mean()) / v0 - time[0]) / self.interval

    def products(self, block: Processed, period: float) -> np.ndarray:
        """At each time, the largest product of the two halves less the size of the lowest.

        The best of many trials is positive even in noise, but there the worst is just as negative.

        Each counts by the share of the traces that are live, so that a mute has its price.
        """
        from scipy.ndimage import uniform_filter1d

        gather = NmoGather(block.data, self.offset, self.shift, block.first_live, block.last_live)
        sums = scan(gather, self.t0, 1 / (self.velocities * self.interval))
        half = sums.fold // 2
        testable = (half >= FEWEST) & (sums.moveout >= LEAST_MOVEOUT * period / self.interval)
        products = testable * sums.near * sums.far / (np.maximum(half, 1) * len(block.data) / 2)
        products = uniform_filter1d(products, max(round(WINDOW * period / self.step), 1), axis=1)
        return products.max(axis=0) + products.min(axis=0)


def reflected_power(gathers: list[Gather], blocks: list[Processed], period: float) -> ReflectedPower:
    """Measure the reflections in each gather's processed traces, which must have unit power."""
    by_gather = [gather.products(block, period) for gather, block in zip(gathers, blocks, strict=True)]
    excess = np.array(by_gather)  # (gather, time)
    independent = max(excess.size * gathers[0].step / (WINDOW * period), 1)
    # Reflections add only to the positive side, so the negative one shows the noise.
    variance = 2 * np.mean(np.minimum(excess, 0) ** 2)
    return ReflectedPower(float(excess.mean()), float(np.sqrt(variance / independent)))
