"""How much of some traces' power lies in reflections: events that are hyperbolic at a plausible velocity.

Near and far offsets are stacked apart along each trial hyperbola, and the two stacks are multiplied. Random
noise gives nothing on average. Nor does ground roll, which may fit one half of a hyperbola but not both.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.core.survey import absolute_offset

VELOCITIES = 48  # evenly spaced in squared slowness, as moveout is
PLAUSIBLE = (0.55, 2.2)  # times the velocity under the weathering
STRETCH = 1.4  # the largest ratio of time to zero-offset time: offsets of twice the depth
FEWEST = 8  # live traces in each half
LEAST_MOVEOUT = 1.5  # periods across the live traces: with less, any slow wave or crosstalk fits a hyperbola
WINDOW = 2  # periods


class Evidence(NamedTuple):
    share: float  # of the power, on average over the gathers' times
    error: float  # its standard deviation
    velocity: float  # m/s: the typical NMO velocity of the clearest reflections


class Gather:
    """The traces of a few neighbouring bins, and where each trial hyperbola crosses them."""

    def __init__(self, traces: pd.DataFrame, time: np.ndarray, v0: float, every: int) -> None:
        """Hyperbolae start at `every` so many samples of `time`."""
        offset = absolute_offset(traces)
        self.order = np.argsort(offset, kind="stable")
        height = (traces["source_elevation"] + traces["receiver_elevation"]).to_numpy()[self.order, None]
        t0 = time[time > 0][::every]
        self.step = every * (time[1] - time[0])
        slowest, fastest = v0 * np.array(PLAUSIBLE)
        slowness = np.sqrt(np.linspace(slowest**-2, fastest**-2, VELOCITIES))[:, None, None]
        moved = np.hypot(t0, offset[self.order, None] * slowness)
        sample = np.rint((moved + (height - height.mean()) / v0 - time[0]) / (time[1] - time[0])).astype(
            np.int32
        )
        usable = (moved < STRETCH * t0) & (sample > 0) & (sample < time.size)
        self.velocities = 1 / slowness.ravel()
        self.times = moved.astype(np.float32)
        # Sample 0 of the first trace stands for all that are not usable, and is set to zero.
        self.index = np.where(usable, sample + time.size * np.arange(len(traces), dtype=np.int32)[:, None], 0)

    def products(self, data: np.ndarray, period: float) -> np.ndarray:
        """(2, time): the largest product of the two halves less the size of the lowest, and its velocity.

        The best of many trials is positive even in noise, but there the worst is just as negative.

        Each counts by the share of the traces that are live, so that a mute has its price.
        """
        from scipy.ndimage import uniform_filter1d

        flat = data[self.order].ravel()
        flat[0] = 0
        values = flat[self.index]
        rank = np.cumsum(values != 0, axis=1, dtype=np.int16)
        half = rank[:, -1] // 2
        near = np.sum(values, axis=1, where=rank <= half[:, None])
        ends = np.stack([(rank > 0).argmax(axis=1), (rank == rank[:, -1:]).argmax(axis=1)], axis=1)
        moveout = np.diff(np.take_along_axis(self.times, ends, axis=1), axis=1)[:, 0]
        enough = (half >= FEWEST) & (moveout >= LEAST_MOVEOUT * period)
        near, far = (
            stack * enough / np.sqrt(np.maximum(half, 1) * len(data) / 2)
            for stack in (near, values.sum(axis=1) - near)
        )
        products = uniform_filter1d(near * far, max(round(WINDOW * period / self.step), 1), axis=1)
        return np.array(
            [products.max(axis=0) + products.min(axis=0), self.velocities[products.argmax(axis=0)]]
        )


def evidence(gathers: list[Gather], data: list[np.ndarray], period: float) -> Evidence:
    """For each gather's traces, of unit power and with muted samples at zero."""
    excess, velocity = np.hstack(
        [gather.products(traces, period) for gather, traces in zip(gathers, data, strict=True)]
    )
    independent = max(excess.size * gathers[0].step / (WINDOW * period), 1)
    # Reflections add only to the positive side, so the negative one shows the noise.
    variance = 2 * np.mean(np.minimum(excess, 0) ** 2)
    typical = np.quantile(velocity, 0.5, weights=np.maximum(excess, 0) ** 2 + 1e-30, method="inverted_cdf")
    return Evidence(float(excess.mean()), float(np.sqrt(variance / independent)), float(typical))
