"""Operators for the samples between events.

Maximising semblance there would paint events into noise. They are interpolated from the significant
events instead, so weak reflections that run with their neighbours still stack.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter, map_coordinates

from crs.search.plan import SearchPlan


class Background:
    """Horizontal slowness, K_N / K_NIP and squared NMO slowness, on a grid of columns and periods."""

    def __init__(self, events: pd.DataFrame, plan: SearchPlan) -> None:
        self.plan = plan
        self.time = plan.time[0] + plan.period * np.arange((plan.time[-1] - plan.time[0]) / plan.period + 1)
        usual = np.stack(
            [np.interp(self.time, plan.time, plan.velocities_at(x)[2]) for x in plan.at(plan.columns)[0]]
        )
        sample = np.searchsorted(self.time, events["t0"] - plan.period / 2).clip(0, len(self.time) - 1)
        place, v0 = (
            (np.searchsorted(plan.columns, events["cmp"]), sample),
            plan.at(events["cmp"].to_numpy())[2],
        )
        *dips, normal, nip = plan.operators(events).averaged()
        # A diffraction's dip and curvature say little about the layers around it.
        weight = events["significance"].to_numpy() / (1 + (2 * normal / nip) ** 4)
        weight = weight / weight.mean() if len(events) else weight
        values = 1, *(dip / v0 for dip in dips), normal / nip, np.log(nip * (usual[place] / v0) ** 2)
        sums = np.zeros((len(values), *usual.shape))
        for field, value in zip(sums, values, strict=True):
            np.add.at(field, place, weight * value)
        shape = (*map(len, plan.column_axes), len(self.time))
        # Near events outweigh far ones; with none anywhere, a level operator of the usual velocity is left.
        blurred: Any = sum(
            gaussian_filter(sums.reshape(-1, *shape), (0, w, w * plan.is_volume, w), mode="constant") / w**2
            for w in (1.5, 4, 12)
        )
        self.fields = blurred[1:] / (blurred[0] + 1e-7)
        self.fields[-1] = np.exp(self.fields[-1]) / usual.reshape(shape) ** 2

    def operators(self, bins: np.ndarray, t0: np.ndarray) -> Any:
        """Each field is (bin, t0)."""
        place = np.broadcast_arrays(*self.plan.among_columns(bins)[..., None], np.arange(len(self.time)))
        fields = np.stack([map_coordinates(field, place, order=1, mode="nearest") for field in self.fields])
        *slowness, ratio, square = interpolate(fields, self.time, t0, 2)
        v0 = self.plan.at(bins)[2][:, None]
        dips = np.stack(slowness) * v0
        dips /= np.maximum(np.linalg.norm(dips, axis=0) / 0.995, 1)
        return self.plan.kind.spherical(
            np.broadcast_to(t0, ratio.shape), *dips, ratio * square * v0**2, square * v0**2
        )


def interpolate(values: np.ndarray, known: np.ndarray, wanted: np.ndarray, axis: int) -> np.ndarray:
    """Linear along one axis, and constant beyond its ends."""
    place = np.interp(wanted, known, np.arange(len(known)))
    left, right = (np.take(values, index.astype(int), axis) for index in (place, np.ceil(place)))
    return left + (right - left) * (place % 1).reshape(-1, *[1] * (values.ndim - axis - 1))
