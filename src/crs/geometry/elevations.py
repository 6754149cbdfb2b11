"""Check that elevations and source depths are physically possible."""

import numpy as np
import pandas as pd

from crs.core.messages import CrsError, warn
from crs.geometry.binning import KINDS
from crs.geometry.nulls import looks_null
from crs.geometry.origin import Origin

LARGEST_ELEVATION = 11_000.0  # m above or below sea level: the deepest sea floor
LOWEST_LAND, HIGHEST_LAND = -500.0, 9000.0  # m: beyond the Dead Sea's shore and Everest
STEEPEST_GROUND = 1.5  # the typical slope of a whole survey: 56 degrees, where loose ground stands at 35
TALLEST_STEP = 100.0  # m from every other station's elevation, however far apart the stations are
SPIKE_SLOPE = 2.0  # 63 degrees, down or up on all sides of a station
SPIKE_HEIGHT = 3.0  # m: more than a bank, or the rounding of elevations to whole metres
NEAR_STATIONS = 4  # two on each side
DEEPEST_HOLE = 200.0  # m: shot holes are tens of metres deep


def check_heights(headers: pd.DataFrame, longest_offset: float, origin: Origin) -> pd.DataFrame:
    """Fill in missing elevations, refuse impossible ones, and ignore impossible source depths."""
    headers = _fill_elevations(headers, origin.name)
    if fault := impossible_ground(headers):
        raise CrsError(f"{origin.name}: {fault}. {origin.height_remedy}.")
    for kind in KINDS:
        _warn_of_spikes(headers, kind, origin)
    return _check_depths(headers, longest_offset, origin.name)


def impossible_ground(headers: pd.DataFrame) -> str | None:
    """Return why no ground can have these elevations, or None. Zeros and null values are ignored."""
    for kind in KINDS:
        places = _places(headers, kind)
        places = places[(places["elevation"] != 0) & ~looks_null(places["elevation"].to_numpy())]
        size = places["elevation"].abs()
        if size.max() > LARGEST_ELEVATION:
            return f"{kind} elevations reach {places['elevation'][size.idxmax()]:,.0f} m"
        steps = places.diff()
        run = np.hypot(steps["easting"], steps["northing"])
        slopes = (steps["elevation"].abs() / run)[run > 0]
        if slopes.size > NEAR_STATIONS and slopes.median() > STEEPEST_GROUND:
            degrees = np.degrees(np.arctan(slopes.median()))
            return f"the ground between {kind}s typically slopes by {degrees:.0f} degrees"
    return None


def _places(headers: pd.DataFrame, kind: str) -> pd.DataFrame:
    names = ["easting", "northing", "elevation"]
    return headers[[f"{kind}_{name}" for name in names]].set_axis(names, axis=1).astype(float)


def _fill_elevations(headers: pd.DataFrame, name: str) -> pd.DataFrame:
    by_kind = [_places(headers, kind).drop_duplicates().assign(kind=kind) for kind in KINDS]
    stations = pd.concat(by_kind, ignore_index=True)
    missing = _null_elevations(stations)
    missing[~missing] = _zero_elevations(stations[~missing])
    if not missing.any():
        return headers
    ends = pd.concat([_places(headers, kind).assign(kind=kind) for kind in KINDS], ignore_index=True)
    station_of_end = ends.groupby(list(ends), sort=False, dropna=False).ngroup().to_numpy()

    lost = stations[missing]
    values = ", ".join(f"{value:g}" for value in lost["elevation"].unique()[:3])
    elevation = stations["elevation"].to_numpy().copy()
    if missing.all():
        warn(f"{name}: no station has an elevation ({values}). The ground is taken to be level, at zero.")
        elevation[:] = 0
    else:
        first = lost.iloc[0]
        more = len(lost.drop_duplicates(["easting", "northing"])) - 1
        others = f" and {more:,} more stations have" if more else " has"
        warn(
            f"{name}: the {first['kind']} at ({first['easting']:.1f}, {first['northing']:.1f}){others} no "
            f"elevation ({values}). It is interpolated from the nearest stations."
        )
        elevation[missing] = _interpolated(stations[~missing], lost)[0]
    source, receiver = np.split(elevation[station_of_end], 2)
    return headers.assign(source_elevation=source, receiver_elevation=receiver)


def _null_elevations(stations: pd.DataFrame) -> np.ndarray:
    """Mark the stations that hold a value such as -9999, unless the ground around them confirms it."""
    elevation = stations["elevation"].to_numpy()
    marker = looks_null(elevation)
    off_land = ~((elevation > LOWEST_LAND) & (elevation < HIGHEST_LAND))
    certain = marker & off_land
    # Level ground may lie at 99.9 m, but then most stations do.
    share = stations.groupby("elevation")["elevation"].transform("size").to_numpy() / len(stations)
    suspect = marker & ~off_land & ((elevation < 0) | (share < 0.5))
    # One other value off the land is somebody's own marker. Many come from a wrong scalar.
    if np.unique(elevation[off_land & ~marker]).size == 1:
        suspect |= off_land & ~marker
    known = stations[~(certain | suspect)]
    missing = certain.copy()
    for value in np.unique(elevation[suspect]) if len(known) else []:
        missing[elevation == value] = _off_the_ground(known, stations[elevation == value])
    return missing


def _zero_elevations(stations: pd.DataFrame) -> np.ndarray:
    """Mark zeros as missing if all of their kind are zero, or the ground nearby is not at sea level."""
    zero = stations["elevation"] == 0
    missing = np.zeros(len(stations), bool)
    if zero.any() and not zero.all():
        missing[zero] = _off_the_ground(stations[~zero], stations[zero])
        missing |= zero.groupby(stations["kind"]).transform("all").to_numpy()
    return missing


def _off_the_ground(known: pd.DataFrame, suspects: pd.DataFrame) -> np.ndarray:
    """Mark those `suspects`, all of one elevation, that are over 45 degrees above or below the known ground.

    The middle of a long run of them is far from any such cliff, so all count if the ground never comes near.
    """
    value = suspects["elevation"].iloc[0]
    expected, apart = _interpolated(known, suspects)
    nearest_approach = (known["elevation"] - value).abs().min()
    return (np.abs(expected - value) > apart) | (nearest_approach > min(apart.min(), TALLEST_STEP))


def _interpolated(known: pd.DataFrame, wanted: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Interpolate elevations from the two nearest known places, and return the mean distance to those."""
    from scipy.spatial import KDTree

    axes = ["easting", "northing"]
    known = known.drop_duplicates(axes)
    apart, nearest = KDTree(known[axes]).query(wanted[axes], k=[1, min(2, len(known))])
    weights = 1 / (apart + 1e-9)
    return np.average(known["elevation"].to_numpy()[nearest], axis=1, weights=weights), apart.mean(axis=1)


def _warn_of_spikes(headers: pd.DataFrame, kind: str, origin: Origin) -> None:
    """Warn of a station far above or below all its neighbours but one. A cliff's edge is no such spike."""
    places = _places(headers, kind).drop_duplicates()
    elevation = places["elevation"].to_numpy()
    if len(places) <= NEAR_STATIONS or np.ptp(elevation) <= SPIKE_HEIGHT:
        return
    from scipy.spatial import KDTree

    points = places[["easting", "northing"]].to_numpy()
    apart, nearest = KDTree(points).query(points, k=range(2, NEAR_STATIONS + 2))
    around = np.sort(elevation[nearest], axis=1)
    height = np.abs(elevation - elevation.clip(around[:, 1], around[:, -2]))
    spikes = height > np.maximum(SPIKE_SLOPE * apart.mean(axis=1), SPIKE_HEIGHT)
    if spikes.any():
        worst = np.argmax(height * spikes)
        warn(
            f"{origin.name}: the {kind} at ({points[worst, 0]:.1f}, {points[worst, 1]:.1f}) has the "
            f"elevation {elevation[worst]:g} m, among neighbours at {np.median(around[worst]):g} m (such "
            f"spikes: {spikes.sum():,}). It is used as it is; correct it if it is wrong."
        )


def _check_depths(headers: pd.DataFrame, longest_offset: float, name: str) -> pd.DataFrame:
    depth = headers["source_depth"]
    null = looks_null(depth.to_numpy()) & ~depth.between(0, DEEPEST_HOLE)
    if (depth[~null] < 0).any():  # where depths count upwards, -9.9 is one of them
        null &= ~depth.between(-DEEPEST_HOLE, 0)
    if null.any():
        usual = 0.0 if null.all() else depth[~null].median()
        warn(f"{name}: some sources have no depth ({depth[null].iloc[0]:g}). {abs(usual):g} m is used.")
        depth = depth.mask(null, usual)
    if depth.abs().max() > longest_offset > 0:
        warn(f"{name}: source depths up to {depth.abs().max():,.0f} m exceed every offset, and are ignored.")
        return headers.assign(source_depth=0.0, source_uphole=0.0)
    if (depth < 0).any():
        warn(f"{name}: negative source depths are taken as depths below the ground.")
    return headers.assign(source_depth=depth.abs())
