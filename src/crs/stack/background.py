"""Operators for the samples between events.

Maximising semblance there would paint events into noise. They are interpolated from the significant
events instead, so weak reflections that run with their neighbours still stack.
"""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter

from crs.operators import Operator
from crs.stack.plan import Plan


class Background:
    """Horizontal slowness, squared NMO slowness and K_N / K_NIP on a grid of columns and periods."""

    def __init__(self, events: pd.DataFrame, plan: Plan) -> None:
        self.plan = plan
        self.time = plan.time[0] + plan.period * np.arange((plan.time[-1] - plan.time[0]) / plan.period + 1)
        usual = np.stack(
            [np.interp(self.time, plan.time, plan.velocities_at(x)[2]) for x in plan.at(plan.columns)[0]]
        )
        place = (
            np.searchsorted(plan.columns, events["cmp"]),
            np.searchsorted(self.time, events["t0"] - plan.period / 2),
        )
        place = place[0], np.minimum(place[1], len(self.time) - 1)
        v0, ratio = plan.at(events["cmp"].to_numpy())[2], (events["normal"] / events["nip"]).to_numpy()
        # A diffraction's dip and curvature say little about the layers around it.
        weight = events["significance"].to_numpy() / (1 + (ratio / 0.5) ** 4)
        weight = weight / weight.mean() if len(events) else weight
        values = 1, events["sine"] / v0, ratio, np.log(events["nip"] * (usual[place] / v0) ** 2)
        sums = np.zeros((4, *usual.shape))
        for field, value in zip(sums, values, strict=True):
            np.add.at(field, place, weight * np.asarray(value))
        # Near events outweigh far ones; with none anywhere, a level operator of the usual velocity is left.
        blurred = sum(gaussian_filter(sums, (0, w, w), mode="constant") / w**2 for w in (1.5, 4, 12))
        slowness, ratio, excess = blurred[1:] / (blurred[0] + 1e-7)
        self.fields = np.stack([slowness, ratio, np.exp(excess) / usual**2])

    def operators(self, bins: np.ndarray, t0: np.ndarray) -> Operator:
        """Each field is (bin, t0)."""
        fields = interpolate(interpolate(self.fields, self.plan.columns, bins, 1), self.time, t0, 2)
        v0 = self.plan.at(bins)[2][:, None]
        sine, nip = np.clip(fields[0] * v0, -0.999, 0.999), fields[2] * v0**2
        return Operator(np.broadcast_to(t0, sine.shape), sine, fields[1] * nip, nip)


def interpolate(values: np.ndarray, known: np.ndarray, wanted: np.ndarray, axis: int) -> np.ndarray:
    """Linear along one axis, and constant beyond its ends."""
    place = np.interp(wanted, known, np.arange(len(known)))
    left, right = (np.take(values, index.astype(int), axis) for index in (place, np.ceil(place)))
    return left + (right - left) * (place % 1).reshape(-1, *[1] * (values.ndim - axis - 1))
