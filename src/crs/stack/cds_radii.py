"""The curvature of the diffraction operator, for every column, dip and time.

Both functions return the `nip` of `crs.core.operators.Operator` as (column, sine, time).
"""

import numpy as np
from scipy.ndimage import gaussian_filter

from crs.compute.parallel import thread_map
from crs.core.rays.model import Model
from crs.core.rays.tracing import trace
from crs.core.survey import Survey
from crs.search.group import Block
from crs.search.initial import TRACES
from crs.search.plan import SearchPlan
from crs.search.scan import C, scan
from crs.search.supergather import LEAST_NIP, MOST_NIP

SIGNIFICANT = 10.0  # semblance times fold that a one-parameter search rarely reaches in noise


def from_model(
    model: Model, plan: SearchPlan, columns: np.ndarray, sines: np.ndarray, time: np.ndarray
) -> np.ndarray:
    """By ray tracing down from the datum. `time` must be 1, 2, 3... times its first value.

    The wave from a point source on the ray, coming back up, has the second time derivative q1 / q2 of
    the ray's plane-wave and point-source solutions. The velocity gradient at the datum adds to what
    the data measure along it.
    """

    def one_column(column: int) -> np.ndarray:
        x, elevation, v0 = plan.at(column)
        v, step = model.at(x, -elevation), 1e-3 * model.step_z
        v_x, v_z = (model.at(x + step, -elevation) - v) / step, (model.at(x, step - elevation) - v) / step
        sine = np.clip(sines * v / v0, -0.99, 0.99)[:, None]
        cosine = np.sqrt(1 - sine**2)
        rays = trace(model, x, -elevation, -np.arcsin(sine[:, 0]), time[-1] / 2, len(time))
        across, along = v_x * cosine + v_z * sine, v_x * sine - v_z * cosine
        second = cosine**2 * rays["q1"] / rays["q2"] - (2 * sine * cosine * across + sine**2 * along) / v**2
        return np.clip(np.nan_to_num(second * v0**2 * time / 2 / (1 - sines[:, None] ** 2)), -10, 10)

    return np.stack(thread_map(one_column, columns.tolist(), "tracing rays"))


def from_data(
    survey: Survey, plan: SearchPlan, bins: np.ndarray, sines: np.ndarray, time: np.ndarray
) -> np.ndarray:
    """By a semblance search at each dip, for one block of columns.

    Where a dip holds no event, the best radius would fit noise. It is taken from the nearest events
    instead, and from the usual velocity far from all.
    """
    block, radii = Block.around(survey, plan, bins, "full", TRACES), []
    nodes = time / block.interval
    for column, x, v0 in zip(block.columns, plan.at(bins)[0], plan.at(bins)[2], strict=True):
        bounds = column.limits[[LEAST_NIP, MOST_NIP]][
            :, np.minimum(nodes.astype(int), column.limits.shape[1] - 1)
        ]
        box = np.zeros((2, len(sines), len(nodes), 3))
        box[..., 0], box[..., C] = sines[:, None], bounds[:, None] * (1 - sines[:, None] ** 2)
        best = scan(column, np.tile(nodes, len(sines)), box.reshape(2, -1, 3), 1.0, 1.0, True)[0]
        nip, value = best[:, C:].T.reshape(2, len(sines), len(nodes))
        usual = (v0 / np.interp(time, plan.time, plan.velocities_at(x)[2])) ** 2
        weight = np.maximum(value / SIGNIFICANT - 1, 0) ** 4
        sums = np.stack([weight, weight * (nip / (1 - sines[:, None] ** 2) - usual)])
        weights, excess = gaussian_filter(sums, (0, 1.5, 2.5), mode="nearest")
        radii.append(usual + excess / (weights + 0.01))
    return np.stack(radii)
