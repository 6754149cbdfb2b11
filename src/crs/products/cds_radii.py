"""The curvature of the CDS stack's diffraction operator, for every location, dip and time.

Both functions return the `nip` of `crs.core.operators.Operator` as (location, sine, time).
"""

import numpy as np
from scipy.ndimage import gaussian_filter

from crs.compute.parallel import thread_map
from crs.core.rays.model import Model
from crs.core.rays.tracing import trace
from crs.core.survey import Survey
from crs.search.group import LocationGroup
from crs.search.initial import SEARCH_TRACES
from crs.search.plan import SearchPlan
from crs.search.scan import A, Box, C, scan
from crs.search.supergather import limits_by_time

STEEPEST_RAY = 0.99  # the limit of a ray's sine, where the model is faster than v0
MOST_NIP = 10  # near a caustic the curvature has no bound. This is a third of v0 as NMO velocity
SIGNIFICANT = 10.0  # semblance times fold that a one-parameter search rarely reaches in noise
# Gaussian widths in dips and in half periods: about as far as neighbouring operators see one event.
BLUR = (1.5, 2.5)
USUAL_WEIGHT = 0.01  # of the usual velocity: as much as events of 1.3 times SIGNIFICANT all around


def from_model(
    model: Model, plan: SearchPlan, locations: np.ndarray, sines: np.ndarray, time: np.ndarray
) -> np.ndarray:
    """Find the curvatures by tracing rays down. `time` must be 1, 2, 3... times its first value.

    The wave from a point source on the ray, coming back up, has the second time derivative q1 / q2 of
    the ray's plane-wave and point-source solutions. The velocity gradient at the datum adds to what
    the data measure along it.
    """

    def one_location(location: int) -> np.ndarray:
        x, elevation, v0 = plan.at(location)
        velocity = model.at(x, -elevation)
        step = 1e-3 * model.step_z
        gradient_x = (model.at(x + step, -elevation) - velocity) / step
        gradient_z = (model.at(x, step - elevation) - velocity) / step
        sine = np.clip(sines * velocity / v0, -STEEPEST_RAY, STEEPEST_RAY)[:, None]
        cosine = np.sqrt(1 - sine**2)
        rays = trace(model, x, -elevation, -np.arcsin(sine[:, 0]), time[-1] / 2, len(time))
        across_ray = gradient_x * cosine + gradient_z * sine
        along_ray = gradient_x * sine - gradient_z * cosine
        by_gradient = (2 * sine * cosine * across_ray + sine**2 * along_ray) / velocity**2
        second_derivative = cosine**2 * rays["q1"] / rays["q2"] - by_gradient
        nip = second_derivative * v0**2 * time / 2 / (1 - sines[:, None] ** 2)
        return np.clip(np.nan_to_num(nip), -MOST_NIP, MOST_NIP)

    return np.stack(thread_map(one_location, locations.tolist(), "tracing rays"))


def from_data(
    survey: Survey, plan: SearchPlan, locations: np.ndarray, sines: np.ndarray, time: np.ndarray
) -> np.ndarray:
    """Find the curvatures of some neighbouring locations by a semblance search at each dip.

    Where a dip holds no event, the best radius would fit noise. It is taken from the nearest events
    instead, and from the usual velocity far from all.
    """
    group = LocationGroup.around(survey, plan, locations, "full", SEARCH_TRACES)
    shape = len(sines), len(time)
    # One scan covers every pair of a dip and a time.
    sine = np.repeat(sines, len(time))
    t0 = np.tile(time / group.interval, len(sines))
    cosine_squared = 1 - sine**2
    curvatures = []
    for gather, location in zip(group.supergathers, locations, strict=True):
        limits = limits_by_time(gather, t0)
        box = Box.at(np.zeros((len(t0), 3))).with_value(A, sine)
        box = box.with_range(C, limits["least_nip"] * cosine_squared, limits["most_nip"] * cosine_squared)
        best = scan(gather, t0, box, diffraction=True)
        nip = (best.coefficients[:, C] / cosine_squared).reshape(shape)
        weight = np.maximum(best.significance.reshape(shape) / SIGNIFICANT - 1, 0) ** 4

        x, _, v0 = plan.at(location)
        usual = (v0 / np.interp(time, plan.time, plan.velocities_at(x).usual)) ** 2
        excess = gaussian_filter(weight * (nip - usual), BLUR, mode="nearest")
        curvatures.append(usual + excess / (gaussian_filter(weight, BLUR, mode="nearest") + USUAL_WEIGHT))
    return np.stack(curvatures)
