"""Header coordinates, held against the offsets and against what the ground can be like.

Each function takes the table of trace headers and returns it mended, with a warning, or stops. `name` is
the data's name in messages.
"""

import numpy as np
import pandas as pd

from crs.config.input import InputConfig
from crs.core.messages import CrsError, warn
from crs.geometry.projection import to_degrees, to_utm, utm_zone

KINDS = ("source", "receiver")
PLACES = ["source_easting", "source_northing", "receiver_easting", "receiver_northing"]
HEIGHTS = ["source_elevation", "receiver_elevation", "source_depth"]
ANGLES = {2: "arc_seconds", 3: "degrees", 4: "dms"}
FOOT = 0.3048
HIGHEST = 11_000.0  # m above or below sea level


def distance(headers: pd.DataFrame) -> np.ndarray:
    places = headers[PLACES].to_numpy()
    return np.hypot(places[:, 2] - places[:, 0], places[:, 3] - places[:, 1])


def offset_ratio(headers: pd.DataFrame) -> float | None:
    """Header offset over the distance between the coordinates: 1 if they agree, None if either is missing,
    and NaN if no one factor relates them."""
    found, stated = distance(headers), headers["offset"].abs().to_numpy()
    far = (found >= np.median(found)) & (found > 0) & (stated > 0)
    if far.sum() < len(headers) / 4:
        return None
    low, ratio, high = np.quantile(stated[far] / found[far], [0.25, 0.5, 0.75])
    slack = 0.15 + 0.6 / np.median(stated[far])  # offsets are whole numbers, and may follow the bends
    if high - low > 2 * slack * ratio:
        return np.nan
    return 1.0 if abs(np.log(ratio)) < slack else float(ratio)


def project_angles(headers: pd.DataFrame, config: InputConfig, name: str) -> pd.DataFrame:
    """Longitude and latitude become UTM metres, if the headers say that they are angles or the offsets do."""
    stated = ANGLES.get(int(headers["coordinate_units"].mode()[0]))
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
        warn(f"{name}: coordinates in {stated} are projected to UTM zone {projected[1]} on WGS 84.")
        return projected[0].assign(coordinate_units=0)
    if config.coordinate_units or ratio == 1:
        return headers
    suspect = ratio and np.isfinite(ratio) and not _power_of_ten(ratio) and headers["source_northing"].any()
    for unit in ("degrees", "arc_seconds") if suspect else ():
        if (projected := _projected(headers, unit)) and offset_ratio(projected[0]) == 1:
            warn(
                f"{name}: the offsets show the coordinates to be {unit}. They become UTM zone {projected[1]}."
            )
            return projected[0]
    places = headers[PLACES].to_numpy().reshape(-1, 2)
    if ratio is None and np.ptp(places, axis=0).max() < 0.5 < np.abs(places).max() <= 180:
        raise CrsError(
            f"{name}: the coordinates, such as ({places[0, 0]:g}, {places[0, 1]:g}), look like degrees. "
            "Set `input.coordinate_units` to degrees, or to length if the line is this short."
        )
    return headers


def _projected(headers: pd.DataFrame, unit: str) -> tuple[pd.DataFrame, str] | None:
    angles = to_degrees(headers[PLACES].to_numpy(), unit)
    longitude, latitude = angles[:, 0::2], angles[:, 1::2]
    if np.abs(longitude).max() > 360 or np.abs(latitude).max() >= 90:
        return None
    zone, south = utm_zone(np.quantile(longitude, 0.5, method="lower")), bool(np.median(latitude) < 0)
    # (0, 0) stays, as the mark of a missing position.
    east, north = np.where((longitude == 0) & (latitude == 0), 0, to_utm(longitude, latitude, zone, south))
    columns = dict(zip(PLACES, (east[:, 0], north[:, 0], east[:, 1], north[:, 1]), strict=True))
    return headers.assign(**columns), f"{zone}{'S' if south else 'N'}"


def _power_of_ten(ratio: float) -> float | None:
    power = 10.0 ** np.rint(np.log10(ratio))
    return float(power) if abs(ratio / power - 1) < 0.06 else None


def reconcile_scalars(headers: pd.DataFrame, config: InputConfig, name: str) -> pd.DataFrame:
    """Rescale coordinates whose scalar contradicts the offsets, where only the scalar can be at fault."""
    headers = headers.copy()
    for scalar, rows in headers.groupby("coordinate_scalar").groups.items():
        group = headers.loc[rows]
        if (scale := _correction(offset_ratio(group), float(scalar), config, name)) == 1:
            continue
        warn(
            f"{name}: the coordinate scalar {scalar:g} contradicts the offsets. Coordinates are multiplied "
            f"by {scale:g} to match them; `input.coordinate_scalar` overrides this."
        )
        headers.loc[rows, PLACES] *= scale
        same_scalar = config.elevation_scalar is None and (group["elevation_scalar"] == scalar).all()
        if same_scalar and _impossible_ground(headers.loc[rows]):
            warn(
                f"{name}: elevations have the same scalar and are impossible with it, so they are rescaled "
                "too."
            )
            headers.loc[rows, HEIGHTS] *= scale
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


def drop_unplaced(headers: pd.DataFrame, name: str) -> pd.DataFrame:
    """Leave out traces at (0, 0) where that is far from the line, and stop at any other stray position."""
    points = headers[PLACES].to_numpy().reshape(-1, 2)
    if not np.isfinite(points).all():
        raise CrsError(f"{name}: some coordinates are not numbers. Check `input.header_bytes`.")
    blank = ~points.any(axis=1)
    placed = points[~blank]
    centre = np.median(placed[0::3], axis=0)
    away = np.hypot(*(points - centre).T)
    radius = np.quantile(away[~blank], 0.9)
    stray = away > 20 * radius if radius else np.zeros(len(points), bool)
    if (wrong := np.flatnonzero(stray & ~blank)).size:
        east, north = points[wrong[0]]
        raise CrsError(
            f"{name}: the {KINDS[wrong[0] % 2]} of trace {headers.index[wrong[0] // 2] + 1} is at "
            f"({east:.1f}, {north:.1f}), {away[wrong[0]]:,.0f} m from the rest. Correct its coordinates or "
            "its scalar, or set `input.coordinate_scalar`."
        )
    unplaced = stray.reshape(-1, 2).any(axis=1)
    if unplaced.all():
        raise CrsError(
            f"{name}: no trace has both source and receiver coordinates (bytes 73, 77 and 81, 85). CRS "
            "processing needs prestack data; `input.header_bytes` and the `geometry` section can supply "
            "their positions."
        )
    if unplaced.any():
        warn(f"{name}: {unplaced.sum():,} traces have no source or receiver coordinates, and are left out.")
    return headers[~unplaced] if unplaced.any() else headers


def _impossible_ground(headers: pd.DataFrame) -> str | None:
    for kind in KINDS:
        places = headers[[f"{kind}_easting", f"{kind}_northing", f"{kind}_elevation"]].to_numpy()
        if not np.abs(places[:, 2]).max() <= HIGHEST:
            return f"{kind} elevations reach {places[np.argmax(np.abs(places[:, 2])), 2]:,.0f} m"
        steps = np.diff(places[places[:, 2] != 0], axis=0)
        run = np.hypot(steps[:, 0], steps[:, 1])
        if (run > 0).sum() > 4 and (slope := np.median(np.abs(steps[run > 0, 2]) / run[run > 0])) > 1.5:
            return (
                f"the ground between {kind}s typically slopes by {np.degrees(np.arctan(slope)):.0f} degrees"
            )
    return None


def check_heights(headers: pd.DataFrame, name: str) -> pd.DataFrame:
    """Refuse impossible elevations, fill in missing ones, and ignore impossible source depths."""
    if fault := _impossible_ground(headers):
        raise CrsError(
            f"{name}: {fault}. Check the elevations and their unit, or set `input.elevation_scalar`."
        )
    depth = headers["source_depth"]
    if depth.abs().max() > distance(headers).max() > 0:
        warn(f"{name}: source depths up to {depth.abs().max():,.0f} m exceed every offset, and are ignored.")
        headers = headers.assign(source_depth=0.0, source_uphole=0.0)
    elif (depth < 0).any():
        warn(f"{name}: negative source depths are taken as depths below the ground.")
        headers = headers.assign(source_depth=depth.abs())
    return _fill_elevations(headers, name)


def _fill_elevations(headers: pd.DataFrame, name: str) -> pd.DataFrame:
    """A zero is missing if all of its kind are zero, or if it would be a cliff away from its neighbours."""
    heights = headers[HEIGHTS[:2]].to_numpy().ravel().copy()
    zero = heights == 0
    if zero.all() or not zero.any():
        return headers
    from scipy.spatial import KDTree

    points = headers[PLACES].to_numpy().reshape(-1, 2)
    known, first = np.unique(points[~zero], axis=0, return_index=True)
    apart, nearest = KDTree(known).query(points[zero], k=[1, min(2, len(known))])
    weights = 1 / (apart + 1e-9)
    filled = (heights[~zero][first][nearest] * weights).sum(axis=1) / weights.sum(axis=1)
    whole_kind = np.tile(zero.reshape(-1, 2).all(axis=0), len(headers))[zero]
    missing = whole_kind | (np.abs(filled) > apart.mean(axis=1))
    if not missing.any():
        return headers
    heights[zero] = np.where(missing, filled, 0)
    count = len(np.unique(points[zero][missing], axis=0))
    warn(f"{name}: {count:,} stations have no elevation (zero). It is interpolated from their neighbours.")
    return headers.assign(source_elevation=heights[0::2], receiver_elevation=heights[1::2])
