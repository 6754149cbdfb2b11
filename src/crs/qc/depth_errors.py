"""How far off the velocities and the depths may be. All errors are one standard deviation.

The depth's error is that of a reflector whose vertical time stays as it is. It has five independent parts:
what the ensemble of models allows, how far the last updates still moved, a bias that the picks may share, the
near surface, and the wavelet.
"""

import numpy as np
import pandas as pd
import xarray as xr

from crs.core.rays.model import Model
from crs.velocity.tomography.line import Estimate, reflection_points

GUESSED = 0.25  # the relative error of a model that no pick supports
# The ensemble takes the picks' errors for independent. What a smooth model leaves of their stacking
# velocities is mostly geology, multiples and long offsets, and this share of it is taken to be common to all.
SHARED = 0.3
# Of the statics: the first breaks give the weathering's delay to a fifth. Residual statics leave out their
# long wavelengths, which are taken to be a fifth of the short ones.
WEATHERING, LONG_STATICS = 0.2, 0.2
WAVELET = 1 / 7  # periods of two-way time: a reflector may lie anywhere in the main lobe's half period


def with_errors(
    section: xr.Dataset, estimate: Estimate, alternatives: list[Model], statics: pd.DataFrame
) -> xr.Dataset:
    """Add `velocity_error` and `depth_error` to an estimate's section. They are NaN above the datum.

    `alternatives` are the models of the updates next to this one, and `statics` is `statics.csv`.
    """
    depth = section["depth"].to_numpy()
    model, ground = estimate.model, estimate.ground
    velocity = model.on_grid(ground.x, depth)
    below = depth + ground.datum[:, None]
    # Seconds of one-way time for each m/s, in each sample's stretch of the way down.
    sensitivity = np.clip(below, 0, depth[1] - depth[0]) / velocity**2

    velocity_variance, time_variance = np.zeros((2, *velocity.shape))
    for ensemble in (estimate.deviations, [alternative.nodes - model.nodes for alternative in alternatives]):
        for nodes in ensemble:
            change = model._replace(nodes=nodes).on_grid(ground.x, depth)
            velocity_variance += change**2 / len(ensemble)
            time_variance += np.cumsum(sensitivity * change, axis=1) ** 2 / len(ensemble)

    bias = _shared_error(estimate)
    velocity_variance += (bias * velocity) ** 2
    time_variance += (bias * np.cumsum(sensitivity * velocity, axis=1)) ** 2
    time_variance += _static_error(statics, ground.x)[:, None] ** 2 + (WAVELET / 2 / ground.frequency) ** 2
    errors = {"velocity": np.sqrt(velocity_variance), "depth": velocity * np.sqrt(time_variance)}
    variables = {}
    for name, error in errors.items():
        about = {"units": section[name].attrs["units"], "long_name": f"standard deviation of the {name}"}
        under_datum = np.where(below < 0, np.nan, error).astype(np.float32)
        variables[f"{name}_error"] = ("cmp", "depth"), under_datum, about
    return section.assign(variables)


def _shared_error(estimate: Estimate) -> float:
    """Return the relative error of velocity that all depths share."""
    if not len(estimate.deviations):
        return GUESSED
    k_nip_residual = reflection_points(estimate)["residual"].abs().median() / 100
    return SHARED * k_nip_residual / 2


def _static_error(statics: pd.DataFrame, x: np.ndarray) -> np.ndarray:
    """Return the error in seconds of the one-way time through the near surface."""
    statics = statics.sort_values("x")
    weathering = np.interp(x, statics["x"], statics["near_surface_ms"])
    if weathering.any():
        return WEATHERING * weathering / 1e3
    return np.full(x.size, LONG_STATICS * statics["delay_ms"].std(ddof=0) / 1e3)
