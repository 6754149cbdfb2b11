"""How much of some traces' power lies in reflections: events that are hyperbolic at a plausible velocity.

Near and far offsets are stacked apart along each trial hyperbola, and the two stacks are multiplied. Random
noise gives nothing on average. Nor does ground roll, which may fit one half of a hyperbola but not both.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.core.survey import absolute_offset
from crs.preprocess.steps import Processed
from crs.products.nmo_scan import NmoGather, scan

VELOCITIES = 48  # evenly spaced in squared slowness, as moveout is
PLAUSIBLE = (0.55, 2.2)  # times the velocity under the weathering
FEWEST = 8  # live traces in each half
LEAST_MOVEOUT = 1.5  # periods across the live traces: with less, any slow wave or crosstalk fits a hyperbola
WINDOW = 2  # periods


class ReflectedPower(NamedTuple):
    share: float  # of the power, on average over the gathers' times
    error: float  # its standard deviation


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
    excess = np.hstack(
        [gather.products(block, period) for gather, block in zip(gathers, blocks, strict=True)]
    )
    independent = max(excess.size * gathers[0].step / (WINDOW * period), 1)
    # Reflections add only to the positive side, so the negative one shows the noise.
    variance = 2 * np.mean(np.minimum(excess, 0) ** 2)
    return ReflectedPower(float(excess.mean()), float(np.sqrt(variance / independent)))
