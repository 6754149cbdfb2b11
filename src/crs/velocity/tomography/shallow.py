"""What is known of the velocity without the reflections: that on the datum, and that of the first breaks."""

from typing import Any, Protocol

import numpy as np
import pandas as pd
import xarray as xr

from crs.core.rays.ground import Ground
from crs.core.rays.model import SUPPORT, Model, weights
from crs.velocity.picking.rejection import stacking_velocity
from crs.velocity.tomography.least_squares import Equations, Rows, equations
from crs.velocity.tomography.prior import Prior

NO_REFRACTIONS = pd.DataFrame({"x": [], "depth": [], "velocity": []})
LEAST_RAYS = 0.1  # of the most at any depth of a bin: fewer graze the model's floor, and say little
DEPTHS = np.array([0.35, 0.7])  # shares of the depth that the rays reach. Their velocity resolves about two
PLACES = 2.0  # between independent values along the line, in that depth


def refracted_velocities(near_surface: xr.Dataset) -> pd.DataFrame:
    """Return `x`, `depth` and `velocity` of about independent points in the refractor."""
    x, depth, velocity, rays = (
        near_surface[name].to_numpy() for name in ("x", "depth", "velocity", "coverage")
    )
    rays = np.nan_to_num(rays)
    top = -near_surface["weathering_base"].to_numpy()
    reach = np.max(
        np.where(rays > LEAST_RAYS * rays.max(axis=1, keepdims=True), depth - top[:, None], 0), axis=1
    )
    if not np.median(reach) > 0:
        return NO_REFRACTIONS
    every = max(round(PLACES * np.median(reach) / (x[1] - x[0])), 1)
    bins = np.flatnonzero(reach > 0)[every // 2 :: every].repeat(DEPTHS.size)
    wanted = top[bins] + reach[bins] * np.resize(DEPTHS, bins.size)
    samples = np.searchsorted(depth, wanted).clip(max=depth.size - 1)
    return pd.DataFrame({"x": x[bins], "depth": depth[samples], "velocity": velocity[bins, samples]}).dropna()


def unless_of_a_cap(refracted: pd.DataFrame, picks: pd.DataFrame, ground: Ground) -> pd.DataFrame:
    """Keep the refractor's velocities, unless its top is faster than the earlier picks' stacking velocity.

    First arrivals that run along a hard cap are blind to slower rock below it. Their rays' depth then says
    nothing of the cap's thickness, and only the velocity on the datum is known.
    """
    if refracted.empty or picks.empty:
        return refracted
    earlier = picks[picks["time"] <= picks["time"].median()]
    is_cap = np.median(ground.v0) > np.median(stacking_velocity(earlier))
    return NO_REFRACTIONS if is_cap else refracted


class KnownVelocities(Protocol):
    """Velocities as data with a relative error of one."""

    def residual(self, model: Any) -> np.ndarray: ...

    def equations(self, prior: Prior, model: Any) -> Equations: ...


class ShallowVelocities:
    """The `KnownVelocities` of a line. Each cell has two on the datum."""

    def __init__(self, model: Model, ground: Ground, refracted: pd.DataFrame) -> None:
        x = np.linspace(ground.x[0], ground.x[-1], 2 * model.nodes.shape[0])
        self.x = np.r_[x, refracted["x"]]
        self.depth = np.r_[-ground.elevation(x), refracted["depth"]]
        self.known = np.r_[ground.velocity(x), refracted["velocity"]]
        # The values on the datum share much of their error, so their worth grows slowly with its length.
        on_datum = np.sqrt(max(1.0, np.ptp(x) / model.height))
        worth = np.r_[np.full(x.size, on_datum / x.size), np.ones(len(refracted))]
        self.independent = worth.sum()
        self.weight = np.sqrt(worth) / self.known

    def residual(self, model: Model) -> np.ndarray:
        return self.weight * (self.known - model.at(self.x, self.depth))

    def equations(self, prior: Prior, model: Model) -> Equations:
        """Velocity is linear in the nodes, so these hold for every model on the grid."""
        count_x, count_z = model.nodes.shape
        column, across = weights(self.x, model.left, model.step_x, count_x)
        row, down = weights(self.depth, model.top, model.step_z, count_z)
        derivatives = np.zeros((self.x.size, SUPPORT, count_z))
        derivatives[:, :, :SUPPORT] = np.einsum("n,an,bn->nab", self.weight, across, down)
        rows = Rows(column * count_z + row, derivatives.reshape(self.x.size, -1), self.residual(model))
        return equations(prior, model.nodes, [rows], self.independent)
