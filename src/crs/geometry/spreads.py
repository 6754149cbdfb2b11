"""Geometry from the surveyor's and observer's lists instead of the trace headers."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.core.messages import CrsError, some_of, warn
from crs.geometry.units import COORDINATE_UNITS


class Spreads(NamedTuple):
    """`sources` and `receivers` have `station`, `easting`, `northing`, and any of `elevation`, `depth`,
    `uphole` and `static`, in metres and seconds. `channels` has `shot`, `channel`, and their rows in those
    two as `source` and `receiver`. `name` names the files in messages.

    `counts_from_one` says that the lists name no channels, so that the first was taken to be 1.
    `has_two_numbers` says that the trace headers may hold the sources' `station` instead of `shot`.
    """

    sources: pd.DataFrame
    receivers: pd.DataFrame
    channels: pd.DataFrame
    name: str
    in_degrees: bool = False
    counts_from_one: bool = False
    has_two_numbers: bool = False


def number_channels(headers: pd.DataFrame) -> pd.DataFrame:
    """Add `firing`, which counts the records of files in shot order. Count channels if there are none."""
    begins = (headers[["file", "shot"]].diff() != 0).any(axis=1)
    if headers["channel"].any():
        return headers.assign(firing=(begins | (headers["channel"].diff() <= 0)).cumsum())
    warn("The headers have no channel numbers. Traces are counted from 1 in each shot.")
    return headers.assign(firing=begins.cumsum(), channel=begins.groupby(begins.cumsum()).cumcount() + 1)


def from_spreads(headers: pd.DataFrame, spreads: Spreads, name: str) -> pd.DataFrame:
    """Give each trace the positions of its shot and channel. Unlisted traces are left out."""
    channels = spreads.channels.drop_duplicates()
    if spreads.has_two_numbers:
        channels = _by_recorded_number(channels, spreads, headers["shot"].unique())
    if (twice := channels[channels.duplicated(["shot", "channel"])]).size:
        shot, channel = twice[["shot", "channel"]].iloc[0]
        raise CrsError(f"{spreads.name} places channel {channel} of shot {shot} twice. Keep one entry.")
    headers = _number_shots(number_channels(headers), pd.unique(channels["shot"]), spreads.name, name)
    found = headers[["shot", "channel"]].merge(channels, how="left", on=["shot", "channel"])
    listed = found["source"].notna().to_numpy()
    if not listed.any():
        raise CrsError(
            f"No trace of {name} (shots {_span(headers['shot'])}, channels {_span(headers['channel'])}) is "
            f"listed in {spreads.name} (shots {_span(channels['shot'])}, channels "
            f"{_span(channels['channel'])}). Make the numbers agree, or name the header bytes that hold "
            "them in `input.header_bytes`."
        )
    if spreads.counts_from_one:
        _check_channel_numbers(headers, spreads.name, name)
    if not listed.all():
        shot, channel = headers[["shot", "channel"]][~listed].iloc[0]
        warn(
            f"{(~listed).sum():,} traces are not listed in {spreads.name}, and are left out. The first is "
            f"channel {channel} of shot {shot}."
        )
    columns: dict[str, np.ndarray] = {}
    for kind, table in (("source", spreads.sources), ("receiver", spreads.receivers)):
        rows = found[kind].to_numpy()[listed].astype(int)
        columns |= {f"{kind}_{key}": values.to_numpy()[rows] for key, values in table.items()}
    unit = "degrees" if spreads.in_degrees else "length"
    return headers[listed].assign(**columns, offset=0.0, coordinate_units=COORDINATE_UNITS[unit])


def with_channels_of_nodes(headers: pd.DataFrame, spreads: Spreads) -> pd.DataFrame:
    """Give each trace the channel that the lists put at its `node_station`. Others are left out."""
    stations = spreads.receivers["station"].to_numpy()
    links = spreads.channels.assign(node_station=stations[spreads.channels["receiver"]])
    if links.drop_duplicates(["shot", "receiver"]).duplicated(["shot", "node_station"]).any():
        raise CrsError(
            f"{spreads.name} uses a station number on two lines. For nodes, give each its own number."
        )
    keys = ["shot", "node_station"]
    channel = headers[keys].astype(float).merge(links.drop_duplicates(keys), "left")["channel"].to_numpy()
    for column, listed, what in (("shot", links["shot"], "shots"), ("node_station", stations, "stations")):
        absent = [f"{number:g}" for number in np.setdiff1d(headers[column], listed)]
        if absent and np.isnan(channel).all():
            raise CrsError(
                f"{spreads.name} lacks the nodes' {what} {some_of(absent)}. Make the numbers agree."
            )
        if absent:
            warn(f"{spreads.name} lacks the nodes' {what} {some_of(absent)}, which are left out.")
    found = headers.assign(channel=channel).dropna(subset="channel").astype({"channel": int})
    return found.sort_values(["shot", "channel"])


def _by_recorded_number(channels: pd.DataFrame, spreads: Spreads, recorded: np.ndarray) -> pd.DataFrame:
    """Match by field record, unless the shot points match more of the data's shot numbers."""
    points = spreads.sources["station"].to_numpy()[channels["source"]]
    fits_better = np.isin(recorded, points).sum() > np.isin(recorded, channels["shot"]).sum()
    finding = f"In {spreads.name}, shots have both `shot` and `ffid`, which differ. They are matched by"
    if fits_better and (points % 1 == 0).all():
        warn(f"{finding} `shot`, which fits the trace headers better.")
        return channels.assign(shot=points.astype(np.int64))
    warn(f"{finding} `ffid`, and `shot` is their station.")
    return channels


def _check_channel_numbers(headers: pd.DataFrame, table: str, name: str) -> None:
    """Warn if the data's channels are not 1, 2, 3 and so on, as a list that names none is taken to mean."""
    lowest = headers.groupby("shot")["channel"].min()
    numbers = np.unique(headers["channel"])
    skips = np.flatnonzero(np.diff(numbers) > 1)
    if (lowest != 1).mean() > 0.5:  # in a few shots, channel 1 is merely dead
        shot = (lowest != 1).idxmax()
        warn(
            f"Shot {shot} of {name} begins with channel {lowest[shot]}, but {table} put channel 1 on the "
            "first receiver. If the lowest channel lies there, all traces are misplaced: give the shot table "
            f"a column for it (`first_channel: {lowest[shot]}`). A `first_channel` of 1 confirms the table."
        )
    elif skips.size:
        warn(
            f"The channel numbers of {name} skip from {numbers[skips[0]]} to {numbers[skips[0] + 1]}, and so "
            f"as many receivers of {table} are skipped. If none should be, give each shot a row for each run "
            "of channels, with its `first_channel`."
        )


def _number_shots(headers: pd.DataFrame, listed: np.ndarray, table: str, name: str) -> pd.DataFrame:
    """Records without numbers of their own take those of the list, if there are just as many."""
    records, numbers = headers["firing"].nunique(), headers["shot"].nunique()
    in_shot_order = len(headers) > 2 * records
    if numbers == records or not in_shot_order:
        return headers
    if records == listed.size and not set(listed) <= set(headers["shot"]):
        warn(
            f"The shot numbers of {name} are absent or repeated. Its records are matched to {table} in order."
        )
        return headers.assign(shot=listed[headers["firing"].to_numpy() - 1])
    if numbers == 1 and listed.size > 1:
        raise CrsError(
            f"All {records} records of {name} have the shot number {headers['shot'].iloc[0]}, and {table} "
            f"lists {listed.size} shots. List exactly one shot for each record, in the same order."
        )
    return headers


def _span(numbers: pd.Series) -> str:
    return f"{numbers.min()} to {numbers.max()}"
