"""From first breaks to the near-surface model of a line or a volume, and how well that fits them."""

import numpy as np
import pandas as pd
import xarray as xr

from crs.compute.fitting import scatter
from crs.core.messages import warn
from crs.geometry.binning import Geometry
from crs.near_surface import delay_times, refractor
from crs.near_surface.curve import Curve, typical_curve
from crs.near_surface.misplaced import misplaced_stations
from crs.near_surface.section import model_maps, model_section
from crs.near_surface.weathering import EARLIER

LARGEST_MISFIT = 1 / 8  # periods: statics that are as far off halve the power of a stack

NearSurfaceModel = refractor.LineModel | delay_times.DelayTimes


def invert_first_breaks(
    geometry: Geometry, picks: pd.DataFrame, curve: Curve, period: float, slow: np.ndarray | None
) -> tuple[xr.Dataset, np.ndarray]:
    """Return the model as it is stored, and each station's refraction static in seconds.

    The arguments are those of `refractor.invert`. A poor fit and misplaced stations draw warnings.
    """
    depth = geometry.stations["depth"].to_numpy()
    model, section = _inverted(geometry, picks, curve, period, slow)
    if len(model.weathering.velocity) > 1:
        curve = _without_weathering(curve, picks, model, depth, period)
        model, section = _inverted(geometry, picks, curve, period, slow)

    is_refracted = np.isfinite(model.time) & (picks["offset"].to_numpy() >= curve.knee)
    residual = np.where(is_refracted, picks["time"] - model.time, 0)
    weight = picks["weight"].to_numpy() * is_refracted
    if not geometry.grid.is_volume:
        misplaced_stations(geometry, residual, weight, 1 / curve.refractor, period)
    # What a whole record is off by is its trigger's jitter, which is no fault of the model.
    jitter = pd.Series(residual).where(weight > 0).groupby(geometry.traces["record"]).transform("median")
    misfit = scatter(residual - jitter.fillna(0).to_numpy(), weight)
    if misfit > LARGEST_MISFIT * period:
        warn(
            f"The near-surface model misses the first breaks by {1e3 * misfit:.2g} ms, so its statics are "
            "unsure. Look at the first breaks in the report, and at the stations' positions."
        )
    section.attrs |= {"misfit_ms": 1e3 * misfit, "frequency": 1 / period}
    return section, model.weathering.statics(depth)


def _inverted(
    geometry: Geometry, picks: pd.DataFrame, curve: Curve, period: float, slow: np.ndarray | None
) -> tuple[NearSurfaceModel, xr.Dataset]:
    if geometry.grid.is_volume:
        maps = delay_times.invert(geometry, picks, curve, period, slow)
        return maps, model_maps(maps, geometry, curve.farthest)
    model = refractor.invert(geometry, picks, curve, period, slow)
    return model, model_section(model, geometry, curve.farthest)


def _without_weathering(
    curve: Curve, picks: pd.DataFrame, model: NearSurfaceModel, depth: np.ndarray, period: float
) -> Curve:
    """Read the refractor's velocities from its own picks, since a lower layer's head wave blurs the curve."""
    weathering = model.weathering
    delay = weathering.delay(depth, weathering.refractor)
    time = picks["time"].to_numpy() - delay[picks["source"]] - delay[picks["receiver"]]
    is_refracted = model.time < weathering.first_time(picks, depth) - EARLIER * period
    own = typical_curve(picks["offset"].to_numpy(), time, picks["weight"].to_numpy() * is_refracted, period)
    return curve._replace(refractor=own.refractor, deepest=own.deepest) if own else curve
