"""Source and receiver positions from midpoints and offsets, for files that hold nothing else."""

import numpy as np
import pandas as pd

from crs.core.messages import CrsError, warn
from crs.geometry.line import fit_line
from crs.geometry.offsets import PLACES
from crs.geometry.origin import Origin


def from_cdp_numbers(headers: pd.DataFrame, spacing: float, origin: Origin) -> pd.DataFrame:
    """Place the traces on a straight line due east, with CDP n at n times `spacing`."""
    name = origin.name
    for field, place in (("cdp", origin.cdp), ("offset", origin.offset)):
        if not headers[field].any():
            raise CrsError(f"{name} has no {place}, so `geometry.cdp_spacing` cannot place its traces.")
    source, receiver = _ends(headers, spacing * headers["cdp"].to_numpy(), spacing, name)
    return headers.assign(
        source_easting=source, source_northing=0.0, receiver_easting=receiver, receiver_northing=0.0
    )


def from_cdp_coordinates(headers: pd.DataFrame, name: str) -> pd.DataFrame:
    """Place sources and receivers half an offset from each midpoint, along the line of midpoints."""
    points = headers[["cdp_easting", "cdp_northing"]].to_numpy()
    distinct = np.unique(points, axis=0)
    origin, along = fit_line(distinct, distinct[0])
    x, y = (distinct - origin) @ along, (distinct - origin) @ [-along[1], along[0]]
    spacing = float(np.median(np.diff(np.sort(x))))
    if np.ptp(y) > 0.1 * np.ptp(x):
        raise CrsError(
            f"{name} has CDP coordinates only, and they do not follow a straight line. Supply source and "
            "receiver positions, or set `geometry.cdp_spacing` to straighten a 2-D line."
        )
    warn(f"{name} has no source and receiver coordinates. They are derived from CDP coordinates and offsets.")
    ends = _ends(headers, (points - origin) @ along, spacing, name)
    places = np.hstack([origin + np.outer(end, along) for end in ends])
    return headers.assign(**dict(zip(PLACES, places.T, strict=True)))


def _ends(
    headers: pd.DataFrame, midpoint: np.ndarray, spacing: float, name: str
) -> tuple[np.ndarray, np.ndarray]:
    half = headers["offset"].to_numpy() / 2
    shots = [rows for rows in headers.groupby("shot").indices.values() if len(rows) > 2]
    if headers["shot"].nunique() > 1 and shots:
        half = _oriented(half, midpoint, shots, spacing, name)
    # Whole-metre offsets scatter each station by a quarter of a metre either way.
    scatter = min(0.51, spacing / 3)
    return _snapped(midpoint - half, scatter), _snapped(midpoint + half, scatter)


def _oriented(half: np.ndarray, midpoint: np.ndarray, shots: list, spacing: float, name: str) -> np.ndarray:
    """Offsets come with either sign or none. Take the signs that keep each shot's source in one place."""
    oriented, misfits = half.copy(), []
    for rows in shots:
        size, x = np.abs(half[rows]), midpoint[rows]
        sources = x[np.argmax(size)] + np.array([[-1], [1]]) * size.max()
        misfit = np.abs(np.abs(x - sources) - size).mean(axis=1)
        oriented[rows] = np.copysign(size, x - sources[np.argmin(misfit)])
        misfits.append(misfit.min())
    if np.median(misfits) > spacing:
        warn(
            f"{name}: with CDPs {spacing:g} m apart, the traces of a shot do not share one source position. "
            "Check `geometry.cdp_spacing` and `input.units`, or for CDP coordinates "
            "`input.coordinate_scalar` and `input.coordinate_units`."
        )
        return half
    alone = np.setdiff1d(np.arange(half.size), np.concatenate(shots))
    oriented[alone] *= np.sign(np.median(np.sign(oriented * half))) or 1
    return oriented


def _snapped(x: np.ndarray, scatter: float) -> np.ndarray:
    """Replace each narrow cluster of positions by its mean."""
    values, which = np.unique(x, return_inverse=True)
    clusters = pd.Series(x).groupby(np.cumsum(np.diff(values, prepend=values[0]) > scatter)[which])
    narrow = clusters.transform("max") - clusters.transform("min") <= 2 * scatter
    return np.where(narrow, clusters.transform("mean"), x)
