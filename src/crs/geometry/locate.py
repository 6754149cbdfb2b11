"""From trace headers as they come to headers whose positions can be trusted."""

import numpy as np
import pandas as pd

from crs.config.geometry import GeometryConfig
from crs.config.input import InputConfig
from crs.core.messages import CrsError, warn
from crs.geometry import coordinates
from crs.geometry.midpoints import from_cdp_coordinates, from_cdp_numbers
from crs.geometry.spreads import Spreads, from_spreads, number_channels

# SEG-Y trace identification codes: dummy, time break, uphole, sweep, timing, water break, gun signatures,
# horizontal and rotated components, and vibrator signals.
AUXILIARY = [*range(3, 11), 13, 14, 16, 17, *range(18, 23)]
DEAD = 2


def locate(
    headers: pd.DataFrame, spreads: Spreads | None, files: InputConfig, config: GeometryConfig, name: str
) -> pd.DataFrame:
    """The seismic traces' headers, with source and receiver positions in metres. The index is kept."""
    headers = seismic_only(headers, name)
    if spreads:
        headers = from_spreads(headers, spreads, name)
        name = spreads.name
        if files.coordinate_units:
            codes = {unit: code for code, unit in coordinates.ANGLES.items()}
            headers["coordinate_units"] = codes.get(files.coordinate_units, 1)
        headers = coordinates.drop_unplaced(coordinates.project_angles(headers, files, name), name)
    elif config.cdp_spacing:
        headers = from_cdp_numbers(headers, config.cdp_spacing, name)
    else:
        headers = _from_headers(headers, files, name)
    return coordinates.check_heights(headers, name)


def seismic_only(headers: pd.DataFrame, name: str) -> pd.DataFrame:
    code = headers["trace_type"]
    auxiliary, dead = code.isin(AUXILIARY), code == DEAD
    if (auxiliary | dead).all():
        warn(f"{name} marks every trace as dead or auxiliary (byte 29). The marks are ignored.")
        return headers
    for marked, what in ((auxiliary, "auxiliary or horizontal-component"), (dead, "dead")):
        if marked.any():
            warn(f"{name}: {marked.sum():,} traces that are marked as {what} are left out.")
    return headers[~(auxiliary | dead)] if (auxiliary | dead).any() else headers


def split_pilots(headers: pd.DataFrame, channel: int, name: str) -> pd.DataFrame:
    """The traces other than the recorded sweeps on `channel`, each with the row of its own as `pilot`."""
    firing = number_channels(headers)["firing"] if channel > 0 else headers["shot"]
    is_pilot = headers["channel"] == channel
    if (twice := is_pilot & headers["trace_type"].isin(AUXILIARY)).any():  # auxiliaries may count from 1 too
        is_pilot, firing = twice, headers["shot"]
    rows = pd.Series(headers.index[is_pilot], firing[is_pilot].to_numpy())
    pilot = firing.map(rows[~rows.index.duplicated()])
    if pilot.isna().any():
        shot = headers["shot"][pilot.isna()].iloc[0]
        raise CrsError(
            f"{name}: shot {shot} has no channel {channel}. Check `preprocess.correlate.pilot_channel`."
        )
    return headers.assign(pilot=pilot.astype(np.int64))[~is_pilot]


def _from_headers(headers: pd.DataFrame, config: InputConfig, name: str) -> pd.DataFrame:
    empty = [
        kind
        for kind in coordinates.KINDS
        if not headers[[f"{kind}_easting", f"{kind}_northing"]].any(axis=None)
    ]
    midpoints = headers[["cdp_easting", "cdp_northing"]]
    if len(empty) == 2 and headers["offset"].any() and midpoints.nunique().max() > 1:
        return from_cdp_coordinates(headers, name)
    # One shot at the origin, or one receiver there, is a geometry.
    lone = {"source": headers["shot"].nunique() == 1, "receiver": headers["channel"].nunique() == 1}
    if len(empty) == 2 or (empty and not lone[empty[0]] and coordinates.offset_ratio(headers) != 1):
        raise CrsError(_no_geometry(headers, empty, name))
    headers = coordinates.project_angles(headers, config, name)
    headers = coordinates.drop_unplaced(coordinates.reconcile_scalars(headers, config, name), name)
    if not coordinates.distance(headers).any():
        raise CrsError(
            f"{name}: every source is at its receiver, as in a stacked section. CRS processing needs "
            "prestack data. If these are midpoints of prestack traces, set `geometry.cdp_spacing`."
        )
    return headers


def _no_geometry(headers: pd.DataFrame, empty: list[str], name: str) -> str:
    fields = {"source": "source x and y (bytes 73, 77)", "receiver": "receiver x and y (bytes 81, 85)"}
    ways = "tables as `geometry.shots` and `geometry.receivers`, SPS files as `geometry.sps`"
    if headers["cdp"].any() and headers["offset"].any():
        ways = f"`geometry.cdp_spacing` (it has CDP numbers and offsets), {ways}"
    return (
        f"{name} has no geometry: the coordinates {' and '.join(fields[kind] for kind in empty)} are zero in "
        f"every trace. Supply {ways}, or other header positions as `input.header_bytes`."
    )
