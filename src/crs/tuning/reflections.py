"""How much of some traces' power lies in reflections: events that are hyperbolic at a plausible velocity.

Near and far offsets are stacked apart along each trial hyperbola, and the two stacks are multiplied. Random
noise gives nothing on average. Nor does ground roll, which may fit one half of a hyperbola but not both.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.compute.jit import inner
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


class Hyperbolae(NamedTuple):
    """A gather's trial hyperbolae, with all times in samples."""

    t0: np.ndarray
    slowness: np.ndarray  # samples a metre
    offset: np.ndarray  # of each trace, rising
    shift: np.ndarray  # of each trace: from the time on a hyperbola to the number of its sample


class Gather:
    """The traces of a few neighbouring bins, and the hyperbolae that are tried on them."""

    def __init__(self, traces: pd.DataFrame, time: np.ndarray, v0: float, every: int) -> None:
        """Hyperbolae start at `every` so many samples of `time`."""
        offset = absolute_offset(traces)
        self.order = np.argsort(offset, kind="stable")
        height = (traces["source_elevation"] + traces["receiver_elevation"]).to_numpy()[self.order]
        self.interval = time[1] - time[0]
        self.step = every * self.interval
        slowest, fastest = v0 * np.array(PLAUSIBLE)
        self.velocities = np.linspace(slowest**-2, fastest**-2, VELOCITIES) ** -0.5
        self.trials = Hyperbolae(
            t0=time[time > 0][::every] / self.interval,
            slowness=1 / (self.velocities * self.interval),
            offset=offset[self.order].astype(float),
            shift=((height - height.mean()) / v0 - time[0]) / self.interval,
        )

    def products(self, data: np.ndarray, period: float) -> np.ndarray:
        """(2, time): the largest product of the two halves less the size of the lowest, and its velocity.

        The best of many trials is positive even in noise, but there the worst is just as negative.

        Each counts by the share of the traces that are live, so that a mute has its price.
        """
        from scipy.ndimage import uniform_filter1d

        products = np.zeros((VELOCITIES, self.trials.t0.size))
        scratch = np.zeros((2, len(data)))
        least = LEAST_MOVEOUT * period / self.interval
        multiply_halves(data[self.order].astype(np.float32), self.trials, least, scratch, products)
        products = uniform_filter1d(products, max(round(WINDOW * period / self.step), 1), axis=1)
        return np.array(
            [products.max(axis=0) + products.min(axis=0), self.velocities[products.argmax(axis=0)]]
        )


@inner
def multiply_halves(
    data: np.ndarray, trials: Hyperbolae, least_moveout: float, scratch: np.ndarray, products: np.ndarray
) -> None:
    """Fill `products` (velocity, t0) with the near stack times the far one. Zeros count as muted."""
    values, times = scratch[0], scratch[1]
    for row in range(trials.slowness.size):
        for column in range(trials.t0.size):
            t0 = trials.t0[column]
            live = 0
            for trace in range(len(data)):
                time = np.sqrt(t0**2 + (trials.offset[trace] * trials.slowness[row]) ** 2)
                if time >= STRETCH * t0:
                    break
                sample = int(time + trials.shift[trace] + 0.5)
                if 0 < sample < data.shape[1] and data[trace, sample] != 0:
                    values[live] = data[trace, sample]
                    times[live] = time
                    live += 1
            half = live // 2
            if half >= FEWEST and times[live - 1] - times[0] >= least_moveout:
                near = far = 0.0
                for number in range(half):
                    near += values[number]
                for number in range(half, live):
                    far += values[number]
                products[row, column] = near * far / (half * len(data) / 2)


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
