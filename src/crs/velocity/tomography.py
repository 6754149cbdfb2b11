"""NIP-wave tomography: from picks to a smooth model (Heilmann, 2007, section 5.2).

The search fits one curvature to a long spread, which is not the curvature at zero offset. So each
pick's operator is compared with the modelled times over that same spread.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from crs.config.velocity import VelocityConfig
from crs.core.limits import MAX_MODEL_ENTRIES
from crs.core.messages import CrsError, derived, warn
from crs.core.rays.ground import Ground
from crs.core.rays.model import Function, Model, from_function
from crs.core.rays.reflections import Pairs, normal_rays
from crs.velocity.inversion import PAIRS, Fit, Moveouts, coverage, fit, invert
from crs.velocity.prior import Scales, regional_depth
from crs.velocity.rejection import stacking_velocity

FEWEST_PICKS = 6
MOST_ROWS = 30  # of nodes in the default grid
# Gauss-Legendre quadrature over a pick's spread.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(PAIRS)


@dataclass(frozen=True)
class Estimate:
    """A model, and what an update of it needs to know."""

    model: Model
    reference: np.ndarray  # the nodes that the model departs from: a user's start model, or zero
    coverage: np.ndarray  # rays through each node's cell
    scales: Scales
    ground: Ground
    picks: pd.DataFrame


def tomography(
    picks: pd.DataFrame, ground: Ground, config: VelocityConfig, start: Function | None = None
) -> Estimate:
    """Invert picks on ever finer grids. `start` gives a start model's velocity at (x, depth)."""
    if len(picks) < FEWEST_PICKS:
        raise CrsError(
            f"Too few picks for a velocity model: picks.csv has {len(picks)}, and the tomography needs "
            f"{FEWEST_PICKS}. The time sections do not depend on it. If stack.nc shows reflections, lower "
            "picks.min_significance or give your own picks in picks.path. Or give velocity.model."
        )
    data, (top, gradient) = moveouts(picks, ground), _gradient(picks, ground)
    # A depth under the ground that no pick reaches, and the velocity half way there.
    thickness = 1.2 * top * np.expm1(gradient * picks["time"].max() / 2) / gradient
    extent = (ground.x[0], ground.x[-1]), (-ground.summit, thickness - ground.datum.min())
    wavelength = (top + gradient * thickness / 2) / ground.frequency
    spacing = np.array(config.node_spacing or _node_spacing(wavelength, thickness, np.ptp(extent[1])))
    regional = regional_depth(ground, thickness)

    def trend(x: np.ndarray, depth: np.ndarray) -> np.ndarray:
        return top + np.maximum(gradient * (depth - np.interp(x, ground.x, regional)), -top / 2)

    velocity = start or trend
    if config.node_spacing:
        _check_size(spacing, np.ptp(extent, axis=1), picks["far_offset"].max())
    scales = Scales(1 / 8, 1.0, 1 / 16, 1.0)
    for coarseness in (4, 2, 1):
        model = from_function(velocity, *extent, tuple(coarseness * spacing))
        reference = from_function(start or (lambda x, _: 0 * x), *extent, tuple(coarseness * spacing)).nodes
        result, scales = invert(model, reference, ground, data, scales, config.smoothing)
        velocity = result.model.at
    _check(result)
    return Estimate(result.model, reference, coverage(result, ground).nodes, scales, ground, picks)


def moveouts(picks: pd.DataFrame, ground: Ground) -> Moveouts:
    """The picks' operators (eq. 3.11) as times between points on the datum."""
    x, t0, v0, k_nip, k_n, error, near, far = (
        picks[name].to_numpy(float)[:, None]
        for name in ("x", "time", "v0", "k_nip", "k_n", "k_nip_error", "near_offset", "far_offset")
    )
    angle = np.radians(picks["angle"].to_numpy(float))[:, None]
    sin, cos = np.sin(angle), np.cos(angle)

    def operator(source: np.ndarray, receiver: np.ndarray, curvature: np.ndarray) -> np.ndarray:
        low, high = ground.elevation(source), ground.elevation(receiver)
        mx, me = (source + receiver) / 2 - x, (low + high) / 2 - ground.elevation(x)
        across = ((receiver - source) * cos - (high - low) * sin) / 2
        bend = k_n * (mx * cos - me * sin) ** 2 + curvature * across**2
        return np.sqrt(np.maximum((t0 + 2 * (mx * sin + me * cos) / v0) ** 2 + 2 * t0 / v0 * bend, 0))

    def times(pairs: Pairs) -> np.ndarray:
        return operator(pairs.source, pairs.receiver, k_nip)

    offset = near + (far - near) * (_POINTS + 1) / 2
    ends = x - offset / 2, x + offset / 2
    spread = operator(*ends, k_nip + error) - operator(*ends, k_nip)
    spread -= np.average(spread, 1, _WEIGHTS)[:, None]
    weight = _WEIGHTS / np.maximum(np.sum(_WEIGHTS * spread**2, axis=1, keepdims=True), 1e-30)
    return Moveouts(normal_rays(picks, ground), offset, weight, times, np.ones(len(picks), int))


def reflection_points(estimate: Estimate) -> pd.DataFrame:
    """The picks in depth, with how well the model explains them.

    `dip` is in degrees, positive where the reflector deepens with x. `residual` is the picked minus
    the modelled k_nip, in per cent; `weight` runs from 1 down to 0 for an outlier.
    """
    picks = estimate.picks
    result = fit(estimate.model, estimate.ground, moveouts(picks, estimate.ground))
    return picks[["x", "time", "horizon"]].assign(
        point_x=result.elements.x,
        point_depth=result.elements.depth,
        dip=np.degrees(result.elements.dip),
        residual=100 * result.residual[:, 0] * picks["k_nip_error"] / picks["k_nip"],
        weight=result.trust,
    )


def _gradient(picks: pd.DataFrame, ground: Ground) -> tuple[float, float]:
    """The velocity on top and the constant gradient that best explain the picks' stacking velocities."""
    time, stacking = picks["time"].to_numpy(), np.log(stacking_velocity(picks))
    near_surface, trials = np.log(np.median(ground.v0)), []
    for gradient in np.linspace(1e-3, 3, 61) / np.percentile(time, 90):
        top = stacking - np.log(np.expm1(gradient * time) / (gradient * time)) / 2
        middle = np.median(top)
        trials.append((np.abs(top - middle).mean() + 0.05 * abs(middle - near_surface), middle, gradient))
    _, top, gradient = min(trials)
    return float(np.exp(top)), float(gradient)


def _node_spacing(wavelength: float, thickness: float, height: float) -> tuple[float, float]:
    """A wavelength in depth, and twice that along the line. `height` includes the relief."""
    step = float(f"{max(wavelength, thickness / MOST_ROWS, height / (3 * MOST_ROWS)):.2g}")
    derived("velocity.node_spacing", [2 * step, step])
    return 2 * step, step


def _check_size(spacing: np.ndarray, size: np.ndarray, spread: float) -> None:
    columns, rows = size / spacing + 3
    if columns * rows * rows * min(spread / spacing[0] + 6, columns) > MAX_MODEL_ENTRIES:
        raise CrsError(
            f"velocity.node_spacing gives a grid of {columns:.0f} by {rows:.0f} nodes, whose equations would "
            f"have over {MAX_MODEL_ENTRIES:,} entries. Give larger steps, in metres."
        )


def _check(result: Fit) -> None:
    trusted = int(np.sum(result.trust > 0.5))
    if trusted < FEWEST_PICKS:
        raise CrsError(
            f"Too few picks for a velocity model: a smooth model explains only {trusted} of those in "
            "picks.csv. The time sections do not depend on it. Check near_surface_velocity and "
            "stack.velocity_range, or give picks.path or velocity.model."
        )
    if trusted < 0.6 * len(result.trust):
        warn(
            f"The velocity model explains only {trusted} of {len(result.trust)} picks, so depths are unsure."
        )
