"""Which receiver each channel recorded, from the runs of channels in a shot table."""

from pathlib import Path

import numpy as np
import pandas as pd

from crs.core.messages import CrsError, warn

# Station numbers have a gap where they step by more than this many times their usual step: one missing
# station makes it two.
GAP = 1.5


def link_channels(shots: Path, fired: pd.DataFrame, stations: np.ndarray, highest: int) -> pd.DataFrame:
    """Return `channel`, with its rows in the shot table and in `stations` as `source` and `receiver`.

    Args:
        shots: The shot table's path, for messages.
        fired: A row for each unbroken run of channels, indexed by line number.
        stations: The receivers' numbers, in increasing order.
        highest: The data's highest channel.
    """
    defaults = {"first_receiver": stations[0], "first_channel": 1}
    runs = fired.reindex(columns=[*defaults, "last_receiver", "last_channel", "channels"]).fillna(defaults)
    if "first_receiver" not in fired:
        _check_fixed_spread(shots, int(runs["first_channel"].min()), highest, stations)
    parts = []
    # The steps between stations within runs that have no stated end.
    crossed = np.zeros(stations.size - 1, bool)
    for source, (line, run) in enumerate(zip(runs.index, runs.to_dict("records"), strict=True)):
        rows = _receivers(f"{shots}, line {line}", run, stations, highest)
        if np.isnan(run["last_receiver"]):
            crossed[rows[:-1]] = True
        channels = run["first_channel"] + np.arange(rows.size)
        parts.append(np.column_stack(np.broadcast_arrays(channels, source, rows)))
    if "first_receiver" in fired and (gaps := np.flatnonzero(crossed & _gaps(stations))).size:
        warn(
            f"The spreads of {shots} cross {_describe(gaps, stations)}. Channels go on at the next listed "
            "station. If a receiver's row is missing, restore it: all later channels are misplaced. If the "
            "gap is real, a column `last_receiver` confirms it."
        )
    return pd.DataFrame(np.concatenate(parts).astype(np.int64), columns=["channel", "source", "receiver"])


def _check_fixed_spread(shots: Path, lowest: int, highest: int, stations: np.ndarray) -> None:
    """Without `first_receiver`, every station must have a channel."""
    if stations.size in (highest, highest - lowest + 1):
        return
    advice = ""
    if (gaps := np.flatnonzero(_gaps(stations))).size:
        advice = f" Or restore the missing rows: there is {_describe(gaps, stations)}."
    elif stations.size == highest + 1:
        advice = " If the channels count from 0, add a column `first_channel` of 0 instead."
    raise CrsError(
        f"{shots} needs a column `first_receiver`, the station of each shot's first channel, because the "
        f"data have channels up to {highest} and the receiver table has {stations.size} stations.{advice}"
    )


def _receivers(where: str, run: dict, stations: np.ndarray, highest: int) -> np.ndarray:
    """Return the rows of the stations that one run records, in the order of its channels."""
    counts = {run["channels"], run["last_channel"] - run["first_channel"] + 1}
    counts = {int(count) for count in counts if not np.isnan(count)}
    if len(counts) > 1:
        raise CrsError(f"{where}: `channels` and `last_channel` disagree. Correct one of them.")
    if min(counts, default=0) < 0:
        raise CrsError(f"{where}: the number of channels is negative. Count from the lowest channel.")
    first = _row(where, "first", run["first_receiver"], stations)
    if np.isnan(run["last_receiver"]):
        count = counts.pop() if counts else highest - int(run["first_channel"]) + 1
        return np.arange(first, min(first + count, stations.size))
    last = _row(where, "last", run["last_receiver"], stations)
    step = 1 if last >= first else -1
    rows = np.arange(first, last + step, step)
    count = counts.pop() if counts else min(rows.size, highest - int(run["first_channel"]) + 1)
    if count != rows.size:
        raise CrsError(
            f"{where}: {count} channels lie on stations {stations[first]:.10g} to {stations[last]:.10g}, but "
            f"the receiver table has {rows.size} of those. List every receiver, and give a spread with a gap "
            "a row for each part."
        )
    return rows


def _row(where: str, end: str, station: float, stations: np.ndarray) -> int:
    row = int(np.searchsorted(stations, station))
    if row == stations.size or stations[row] != station:
        raise CrsError(f"{where}: the {end} receiver, {station:.10g}, is not in the receiver table. Add it.")
    return row


def _gaps(stations: np.ndarray) -> np.ndarray:
    """Tell for each step from one station to the next whether it skips numbers."""
    steps = np.diff(stations)
    return steps > GAP * np.quantile(steps, 0.5, method="lower") if steps.size else np.zeros(0, bool)


def _describe(gaps: np.ndarray, stations: np.ndarray) -> str:
    more = f" (and {gaps.size - 1} more)" if gaps.size > 1 else ""
    before, after = stations[gaps[0] : gaps[0] + 2]
    return f"a gap in the receivers' station numbers, between {before:.10g} and {after:.10g}{more}"
