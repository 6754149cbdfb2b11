"""What the tomography of a line or a volume starts from: a constant gradient, and limits of velocity."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.core.messages import derived
from crs.core.sections import stacking_velocity
from crs.search.ranges import FASTEST_LAYER

# The start model's trial gradients, times the two-way time of the late picks. Over that time, velocity
# grows by exp(product / 2): from not at all to 4.5 times.
TRIAL_GROWTHS = np.linspace(1e-3, 3, 61)
LATE_PERCENTILE = 90  # of the picks' times; not the latest, which may be a stray
SURFACE_PULL = 0.05  # the weight of v0 beside the picks: it decides where they all lie at one time
GUESSED_GROWTH = 1.0  # the same for the whole record, where nothing is known: 1.6 times, as in many basins
# The default limits of velocity, over the lowest and the highest that the datum or the picks have. Stacking
# velocities are means from the top, which single layers exceed by far.
LOWEST_SHARE, HIGHEST_SHARE = 0.7, 2.0


class Gradient(NamedTuple):
    """Velocity that grows linearly with the depth under the ground."""

    top: float  # m/s
    gradient: float  # 1/s

    def depth_at(self, time: float) -> float:
        """How far under the ground a vertical ray turns that takes this two-way time."""
        return float(self.top * np.expm1(self.gradient * time / 2) / self.gradient)

    def at(self, burial: np.ndarray) -> np.ndarray:
        """In the air it stops at half the velocity on top, so that it stays positive."""
        return self.top + np.maximum(self.gradient * burial, -self.top / 2)


def best_gradient(picks: pd.DataFrame, v0: np.ndarray) -> Gradient:
    """Find the constant gradient that best explains the picks' stacking velocities.

    Under a gradient g, the squared stacking velocity at two-way time t is top^2 (exp(g t) - 1) / (g t).
    So for each trial gradient every pick implies a velocity on top, and the best trial makes those agree.
    """
    time = picks["time"].to_numpy()
    log_stacking = np.log(stacking_velocity(picks))
    log_v0 = np.log(np.median(v0))
    trials = []
    for gradient in TRIAL_GROWTHS / np.percentile(time, LATE_PERCENTILE):
        log_tops = log_stacking - np.log(np.expm1(gradient * time) / (gradient * time)) / 2
        log_top = np.median(log_tops)
        misfit = np.abs(log_tops - log_top).mean() + SURFACE_PULL * abs(log_top - log_v0)
        trials.append((misfit, Gradient(float(np.exp(log_top)), float(gradient))))
    _, best = min(trials)
    return best


def velocity_limits(picks: pd.DataFrame, v0: np.ndarray) -> tuple[float, float]:
    """Choose the lowest and the highest velocity that a model may have. A few stray picks do not count."""
    slow, fast = np.percentile(stacking_velocity(picks), [100 - LATE_PERCENTILE, LATE_PERCENTILE])
    lowest = LOWEST_SHARE * min(slow, v0.min())
    highest = max(min(HIGHEST_SHARE * fast, FASTEST_LAYER), max(fast, v0.max()) / LOWEST_SHARE)
    limits = float(f"{lowest:.3g}"), float(f"{highest:.3g}")
    derived("velocity.range", list(limits))
    return limits
