"""How far off the velocities and the depths may be. All errors are one standard deviation.

The depth's error is that of a reflector whose vertical time stays as it is. It has six independent parts:
what the ensemble of models allows, a last fall of velocity that multiples may have made, a bias that the
picks may share, how far the last updates still moved, the near surface, and the wavelet.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
import xarray as xr

from crs.core.rays.model import Model
from crs.core.rays.volume import DEPTH, VolumeModel
from crs.velocity.tomography.line import Estimate, reflection_points
from crs.velocity.tomography.volume import VolumeEstimate

GUESSED = 0.25  # the relative error of a model that no pick supports
# The ensemble has no error that all picks share. What a smooth model leaves of their stacking
# velocities is mostly geology, multiples and long offsets, and this share of it is taken to be common to all.
SHARED = 0.3
# Of a fall that no deeper rise bears out: one such in four is taken to be made by multiples.
OF_LAST_FALL = 0.5
SHALLOWEST = 5  # the percentile of the picks' depths above which a hard cap may lie, as first breaks show
# Of the statics: the first breaks give the weathering's delay to a tenth. Residual statics leave out their
# long wavelengths, which are taken to be a fifth of the short ones.
WEATHERING, LONG_STATICS = 0.1, 0.2
# Periods of two-way time, whatever the statics are. A reflector may lie anywhere in its wavelet's main lobe,
# and first breaks lag their onsets by an unknown part of one.
WAVELET = 1 / 7
ROWS_IN_A_CELL = 3  # of a volume's model, at which its error is summed


def possible_changes(
    model: Model | VolumeModel, deviations: np.ndarray, points: pd.DataFrame
) -> Iterator[np.ndarray]:
    """Yield independent changes to a model's nodes, whose squares add up to their variance.

    `deviations` are the ensemble's, and `points` are the picks in depth.
    """
    yield from deviations / np.sqrt(max(len(deviations), 1))
    if points.empty:
        yield GUESSED * model.nodes
        return
    k_nip_residual = points["residual"].abs().median() / 100
    yield SHARED * k_nip_residual / 2 * model.nodes
    depth = model.node_depth if isinstance(model, Model) else model.node_axis(DEPTH)
    deep = model.nodes * (depth >= np.nanpercentile(points["point_depth"], SHALLOWEST))
    is_under_fastest = np.arange(depth.size) > deep.argmax(axis=-1, keepdims=True)
    yield OF_LAST_FALL * is_under_fastest * (deep.max(axis=-1, keepdims=True) - model.nodes)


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
    of_nodes = list(possible_changes(model, estimate.deviations, reflection_points(estimate)))
    of_nodes += [(other.nodes - model.nodes) / np.sqrt(len(alternatives)) for other in alternatives]
    changes = (model._replace(nodes=each).on_grid(ground.x, depth) for each in of_nodes)
    at_surface = np.hypot(_static_error(statics, ground.x), WAVELET / 2 / ground.frequency)
    errors = _errors(velocity, below, changes, at_surface[:, None])
    variables = {}
    for name, error in errors.items():
        about = {"units": section[name].attrs["units"], "long_name": f"standard deviation of the {name}"}
        under_datum = np.where(below < 0, np.nan, error).astype(np.float32)
        variables[f"{name}_error"] = ("cmp", "depth"), under_datum, about
    return section.assign(variables)


def volume_errors(estimate: VolumeEstimate, stations: pd.DataFrame) -> tuple[pd.DataFrame, VolumeModel]:
    """Return the points with their `depth_error` and depth `below` the datum, and that error's spline."""
    model, ground, points, deviations = estimate
    ranges = np.array([model.node_axis(axis)[[1, -2]] for axis in range(3)])
    steps = np.array(model.steps) / [1, 1, ROWS_IN_A_CELL]
    of_weathering = WEATHERING * float(np.mean(stations.get("near_surface_ms", 0.0))) / 1e3
    at_surface = np.hypot(of_weathering, WAVELET / 2 / ground.frequency)

    def error_on(x: np.ndarray, y: np.ndarray, depth: np.ndarray) -> np.ndarray:
        axes = x.ravel(), y.ravel(), depth.ravel()
        of_nodes = possible_changes(model, deviations, points)
        changes = (model._replace(nodes=each).on_grid(*axes) for each in of_nodes)
        below = depth + ground.elevation(x, y)
        return _errors(model.on_grid(*axes), below, changes, at_surface)["depth"]

    error = VolumeModel.following(error_on, ranges, steps.tolist())
    places = points[["point_x", "point_y", "point_depth"]].dropna()
    x, y, depth = places.to_numpy().T
    found = places[[]].assign(depth_error=error.at(x, y, depth), below=depth + ground.elevation(x, y))
    return points.join(found), error


def _errors(
    velocity: np.ndarray, below: np.ndarray, changes: Iterable[np.ndarray], at_surface: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the errors of `velocity` and of `depth`, on a grid whose last axis runs down.

    Args:
        velocity, below: Each sample's, and its metres below the datum.
        changes: Of the velocity. Their squares add up to its variance.
        at_surface: The error of the one-way time that all depths share.
    """
    # Seconds of one-way time for each m/s, in each sample's stretch of the way down.
    sensitivity = np.clip(below, 0, np.ptp(below.ravel()[:2])) / velocity**2
    velocity_variance, time_variance = np.zeros((2, *velocity.shape))
    for change in changes:
        velocity_variance += change**2
        time_variance += np.cumsum(sensitivity * change, axis=-1) ** 2
    return {
        "velocity": np.sqrt(velocity_variance),
        "depth": velocity * np.sqrt(time_variance + at_surface**2),
    }


def _static_error(statics: pd.DataFrame, x: np.ndarray) -> np.ndarray:
    """Return the error in seconds of the one-way time through the near surface."""
    statics = statics.sort_values("x")
    weathering = np.interp(x, statics["x"], statics["near_surface_ms"])
    if weathering.any():
        return WEATHERING * weathering / 1e3
    return np.full(x.size, LONG_STATICS * statics["delay_ms"].std(ddof=0) / 1e3)
