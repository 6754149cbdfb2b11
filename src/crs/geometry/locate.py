"""Give the traces checked positions, from their headers or from geometry files."""

import numpy as np
import pandas as pd

from crs.config.geometry import GeometryConfig
from crs.config.input import InputConfig
from crs.core.messages import CrsError, warn
from crs.geometry import coordinates, units
from crs.geometry.binning import KINDS
from crs.geometry.elevations import check_heights
from crs.geometry.midpoints import from_cdp_coordinates, from_cdp_numbers
from crs.geometry.offsets import distance, offset_ratio
from crs.geometry.origin import Origin, station_files
from crs.geometry.spreads import Spreads, from_spreads, number_channels

# SEG-Y trace identification codes: dummy, time break, uphole, sweep, timing, water break, gun signatures,
# horizontal and rotated components, and vibrator signals.
AUXILIARY = [*range(3, 11), 13, 14, 16, 17, *range(18, 23)]
DEAD = 2
# The values of `input.header_bytes` that read floats at the standard's places.
FLOAT_ENDS = (
    "source_easting: [73, float32], source_northing: [77, float32], "
    "receiver_easting: [81, float32], receiver_northing: [85, float32]"
)
FLOAT_MIDPOINTS = "cdp_easting: [181, float32], cdp_northing: [185, float32]"


def locate(
    headers: pd.DataFrame, spreads: Spreads | None, files: InputConfig, config: GeometryConfig, data: Origin
) -> tuple[pd.DataFrame, Origin]:
    """Return the seismic traces' headers with positions in metres, and their origin. The index is kept."""
    headers = seismic_only(headers, data)
    origin = data
    if spreads:
        origin = station_files(spreads.name)
        headers = from_spreads(headers, spreads, data.name)
        if files.coordinate_units:
            headers["coordinate_units"] = units.COORDINATE_UNITS[files.coordinate_units]
        headers = coordinates.drop_unplaced(coordinates.project_angles(headers, files, origin), origin)
    elif config.cdp_spacing:
        origin = data._replace(length_remedy="Check `geometry.cdp_spacing`, the offsets and `input.units`")
        headers = from_cdp_numbers(headers, config.cdp_spacing, origin)
    else:
        headers = _from_headers(headers, files, origin)
    units.check_on_earth(headers, origin)
    return check_heights(headers, distance(headers).max(), origin), origin


def seismic_only(headers: pd.DataFrame, origin: Origin) -> pd.DataFrame:
    """Leave out the traces that their headers mark as auxiliary or dead."""
    name = origin.name
    code = headers["trace_type"]
    auxiliary, dead = code.isin(AUXILIARY), code == DEAD
    unwanted = auxiliary | dead
    if unwanted.all():
        warn(f"{name} marks every trace as dead or auxiliary ({origin.trace_type}). The marks are ignored.")
        return headers
    for marked, what in ((auxiliary, "auxiliary or horizontal-component"), (dead, "dead")):
        if marked.any():
            warn(f"{name}: {marked.sum():,} traces that are marked as {what} are left out.")
    return headers[~unwanted] if unwanted.any() else headers


def split_pilots(headers: pd.DataFrame, channel: int, name: str) -> pd.DataFrame:
    """Take out the sweeps recorded on `channel`, and give each other trace its sweep's row as `pilot`."""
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


def _from_headers(headers: pd.DataFrame, config: InputConfig, origin: Origin) -> pd.DataFrame:
    empty = [kind for kind in KINDS if not headers[[f"{kind}_easting", f"{kind}_northing"]].any(axis=None)]
    midpoints = headers[["cdp_easting", "cdp_northing"]]
    if len(empty) == 2 and headers["offset"].any() and midpoints.nunique().max() > 1:
        return from_cdp_coordinates(_midpoints_in_metres(headers, config, origin), origin.name)
    # One shot at the origin, or one receiver there, is a geometry.
    lone = {"source": headers["shot"].nunique() == 1, "receiver": headers["channel"].nunique() == 1}
    if len(empty) == 2 or (empty and not lone[empty[0]] and offset_ratio(headers) != 1):
        raise CrsError(_no_geometry(headers, empty, origin))
    units.check_floats(headers, origin, FLOAT_ENDS)
    headers = coordinates.project_angles(headers, config, origin)
    headers = coordinates.reconcile_scalars(headers, config, origin.name)
    headers = coordinates.drop_unplaced(headers, origin)
    if not distance(headers).any():
        raise CrsError(
            f"{origin.name}: every source is at its receiver, as in a stacked section. CRS processing needs "
            "prestack data. If these are midpoints of prestack traces, set `geometry.cdp_spacing`."
        )
    return headers


def _midpoints_in_metres(headers: pd.DataFrame, config: InputConfig, origin: Origin) -> pd.DataFrame:
    """Check and project CDP coordinates, as if source and receiver stood at the midpoint."""
    axes = ("easting", "northing")
    headers = headers.assign(**{f"{kind}_{axis}": headers[f"cdp_{axis}"] for kind in KINDS for axis in axes})
    units.check_floats(headers, origin, FLOAT_MIDPOINTS)
    headers = coordinates.drop_unplaced(coordinates.project_angles(headers, config, origin), origin)
    return headers.assign(**{f"cdp_{axis}": headers[f"source_{axis}"] for axis in axes})


def _no_geometry(headers: pd.DataFrame, empty: list[str], origin: Origin) -> str:
    fields = " and ".join(getattr(origin, kind) for kind in empty)
    ways = ["tables as `geometry.shots` and `geometry.receivers`", "SPS files as `geometry.sps`"]
    if headers["cdp"].any() and headers["offset"].any():
        ways.insert(0, "`geometry.cdp_spacing` (it has CDP numbers and offsets)")
    if origin.movable:
        ways.append("other header positions as `input.header_bytes`")
    return (
        f"{origin.name} has no geometry: the coordinates {fields} are zero or absent in every trace. "
        f"Supply {', '.join(ways[:-1])}, or {ways[-1]}."
    )
