"""Check header coordinates against the offsets and against each other.

Each function returns the trace headers corrected, with a warning, or stops. `name` names the data.
"""

import numpy as np
import pandas as pd

from crs.config.input import InputConfig
from crs.core.messages import CrsError, warn
from crs.geometry.binning import KINDS
from crs.geometry.elevations import impossible_ground
from crs.geometry.nulls import FOOT, looks_null
from crs.geometry.offsets import PLACES, offset_ratio
from crs.geometry.origin import Origin
from crs.geometry.projection import epsg_code, to_degrees, to_utm, utm_zone, zone_name
from crs.geometry.units import ANGULAR_UNITS, check_one_unit, look_like_degrees

STATION_HEIGHTS = ["source_elevation", "receiver_elevation", "source_depth"]
SMALLEST_NULL = -999.0  # as a coordinate: a small local grid may well hold (-99, -99)


def project_angles(headers: pd.DataFrame, config: InputConfig, origin: Origin) -> pd.DataFrame:
    """Project longitude and latitude to UTM, if the headers or the offsets show them to be angles.

    Projected headers gain the column `epsg`, the code of their zone.
    """
    name = origin.name
    if config.coordinate_units != "length":
        check_one_unit(headers, origin)
    stated = ANGULAR_UNITS.get(int(headers["coordinate_units"].mode()[0]))
    ratio = offset_ratio(headers)
    if stated and not config.coordinate_units and ratio == 1:
        warn(
            f"{name} calls its coordinates {stated}, but as lengths they match the offsets, and are used so."
        )
        return headers
    if stated:
        if (projected := _projected(headers, stated)) is None:
            raise CrsError(
                f"{name}: the coordinates are said to be {stated}, but are beyond the range of longitude and "
                "latitude. Set `input.coordinate_scalar`, or `input.coordinate_units: length`."
            )
        warn(f"{name}: coordinates in {stated} are projected to {zone_name(projected['epsg'].iloc[0])}.")
        return projected
    if config.coordinate_units or ratio == 1:
        return headers
    suspect = ratio and np.isfinite(ratio) and not _power_of_ten(ratio) and headers["source_northing"].any()
    for unit in ("degrees", "arc_seconds") if suspect else ():
        if (projected := _projected(headers, unit)) is not None and offset_ratio(projected) == 1:
            zone = zone_name(projected["epsg"].iloc[0])
            warn(f"{name}: the offsets show the coordinates to be {unit}. They become {zone}.")
            return projected
    places = headers[PLACES].to_numpy().reshape(-1, 2)
    if ratio is None and look_like_degrees(places):
        raise CrsError(
            f"{name}: the coordinates, such as ({places[0, 0]:g}, {places[0, 1]:g}), look like degrees. "
            "Set `input.coordinate_units` to degrees, or, if they are lengths, to length with the right "
            "`input.coordinate_scalar`."
        )
    return headers


def _projected(headers: pd.DataFrame, unit: str) -> pd.DataFrame | None:
    angles = to_degrees(headers[PLACES].to_numpy(), unit)
    longitude, latitude = angles[:, 0::2], angles[:, 1::2]
    if np.abs(longitude).max() > 360 or np.abs(latitude).max() >= 90:
        return None
    zone, south = utm_zone(np.quantile(longitude, 0.5, method="lower")), bool(np.median(latitude) < 0)
    # (0, 0) stays, as the mark of a missing position.
    east, north = np.where((longitude == 0) & (latitude == 0), 0, to_utm(longitude, latitude, zone, south))
    columns = dict(zip(PLACES, (east[:, 0], north[:, 0], east[:, 1], north[:, 1]), strict=True))
    return headers.assign(**columns, coordinate_units=0, epsg=epsg_code(zone, south))


def _power_of_ten(ratio: float) -> float | None:
    power = 10.0 ** np.rint(np.log10(ratio))
    return float(power) if abs(ratio / power - 1) < 0.06 else None


def reconcile_scalars(headers: pd.DataFrame, config: InputConfig, name: str) -> pd.DataFrame:
    """Rescale coordinates whose scalar contradicts the offsets, where only the scalar can be at fault."""
    for scalar, rows in headers.groupby("coordinate_scalar").groups.items():
        group = headers if len(rows) == len(headers) else headers.loc[rows]  # a long line's table is large
        if (scale := _correction(offset_ratio(group), float(scalar), config, name)) == 1:
            continue
        warn(
            f"{name}: the coordinate scalar {scalar:g} contradicts the offsets. Coordinates are multiplied "
            f"by {scale:g} to match them; `input.coordinate_scalar` overrides this."
        )
        headers = headers.copy()
        headers.loc[rows, PLACES] *= scale
        same_scalar = config.elevation_scalar is None and (group["elevation_scalar"] == scalar).all()
        if same_scalar and impossible_ground(headers.loc[rows]):
            warn(
                f"{name}: elevations have the same scalar and are impossible with it, so they are rescaled "
                "too."
            )
            headers.loc[rows, STATION_HEIGHTS] *= scale
    return headers


def _correction(ratio: float | None, scalar: float, config: InputConfig, name: str) -> float:
    if ratio is None or ratio == 1:
        return 1.0
    if config.coordinate_scalar is None and np.isfinite(ratio):
        applied = scalar if scalar > 0 else 1 / max(-scalar, 1)
        true = _power_of_ten(ratio * applied)
        if true and (ratio < 1 or not _power_of_ten(applied)):
            return true / applied
        if true:
            right = true if true >= 1 else -1 / true
            raise CrsError(
                f"{name}: the header offsets are {true / applied:g} times the distances between the "
                f"coordinates. Either the coordinate scalar {scalar:g} is wrong, or the offsets are not in "
                f"whole metres or feet. Set `input.coordinate_scalar` to {right:g} if the offsets are "
                f"right, or to {scalar or 1:g} if not."
            )
        if config.units is None and abs(abs(np.log(ratio)) + np.log(FOOT)) < 0.06:
            raise CrsError(
                f"{name}: the header offsets are {ratio:.3g} times the distances between the coordinates, "
                "so one is in feet and the other in metres. Set `input.units` to the unit of the "
                "coordinates."
            )
    warn(f"{name}: the header offsets disagree with the coordinates. Only the coordinates are used.")
    return 1.0


def drop_unplaced(headers: pd.DataFrame, origin: Origin) -> pd.DataFrame:
    """Leave out traces at (-9999, -9999), or at (0, 0) far from the line. Stop at other stray positions."""
    name = origin.name
    points = headers[PLACES].to_numpy().reshape(-1, 2)
    if not np.isfinite(points).all():
        raise CrsError(f"{name}: some coordinates are not numbers. {origin.length_remedy}.")
    east, north = points.T
    null = (east == north) & (east <= SMALLEST_NULL) & looks_null(east)
    blank = null | ~points.any(axis=1)
    if blank.all():
        raise CrsError(f"{name}: every position is zero or a null value. {origin.length_remedy}.")
    centre = np.median(points[~blank][0::3], axis=0)
    away = np.hypot(*(points - centre).T)
    radius = np.quantile(away[~blank], 0.9)
    stray = away > 20 * radius if radius else np.zeros(len(points), bool)
    if (wrong := np.flatnonzero(stray & ~blank)).size:
        raise CrsError(
            f"{name}: the {KINDS[wrong[0] % 2]} of trace {headers.index[wrong[0] // 2] + 1} is at "
            f"({east[wrong[0]]:.1f}, {north[wrong[0]]:.1f}), {away[wrong[0]]:,.0f} m from the rest. "
            f"{origin.length_remedy}."
        )
    unplaced = (stray | null).reshape(-1, 2).any(axis=1)
    if unplaced.all():
        raise CrsError(
            f"{name}: no trace has both {origin.source} and {origin.receiver}. CRS processing needs prestack "
            f"data; the `geometry` section can supply their positions. {origin.length_remedy}."
        )
    if unplaced.any():
        warn(f"{name}: {unplaced.sum():,} traces have no source or receiver coordinates, and are left out.")
    return headers[~unplaced] if unplaced.any() else headers
