"""First breaks as refraction programs store them: by the positions of source and receiver along a profile."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from crs.core.messages import CrsError, warn
from crs.geometry.binning import KINDS, Geometry
from crs.io.tables.text import read_lines

COLUMNS = ["source", "receiver", "time"]
SAME_PLACE = 0.5  # of a bin


def by_position(path: Path) -> pd.DataFrame | None:
    """Read the `COLUMNS` of a pyGIMLi, Refrapy or SeisImager file. Return None for any other table."""
    # Some files of Refrapy have a backslash and an s for each space in their headings.
    lines = [text.replace("\\s", " ") for text in read_lines(path)]
    is_unified = any(re.match(r"\s*#\s*(s\s+g|g\s+s)\b", text, re.I) for text in lines)
    if not is_unified and not (lines and re.match(r"\s*1996\s+\d+\s+[\d.]+\s*$", lines[0])):
        return None
    try:
        table = _unified(lines) if is_unified else _seisimager(lines)
    except (ValueError, IndexError, KeyError):
        program = "pyGIMLi or Refrapy" if is_unified else "SeisImager"
        raise CrsError(
            f"{path} begins as a file of {program}, but is cut short or damaged. Export it again."
        ) from None
    if table.empty or not np.isfinite(table[COLUMNS[:2]]).all(axis=None):
        raise CrsError(f"{path} has no first breaks with positions. Export it again.")
    return table


def _unified(lines: list[str]) -> pd.DataFrame:
    """A count, the points, another count, and the data under their headings. Points count from 1."""
    headings = next(text for text in lines if re.match(r"\s*#\s*[sg]\s+[sg]\b", text, re.I)).lower()
    rows = [cells for text in lines if (cells := text.partition("#")[0].split())]
    points = int(rows[0][0])
    x = pd.Series([float(row[0]) for row in rows[1 : 1 + points]], range(1, points + 1))
    count = int(rows[1 + points][0])
    values = np.array(rows[2 + points :][:count], float)
    data = pd.DataFrame(values, columns=headings.replace("#", " ").split())
    if len(data) < count:
        raise IndexError
    time = data["t/ms"] / 1000 if "t/ms" in data else data["t/s" if "t/s" in data else "t"]
    source, receiver = (x.loc[data[name]].to_numpy() for name in "sg")
    return pd.DataFrame(
        {"source": source, "receiver": receiver, "time": time.mask(data.get("valid", time * 0 + 1) == 0)}
    )


def _seisimager(lines: list[str]) -> pd.DataFrame:
    """Each shot has its position and its count, and then positions with milliseconds and a mark of 1."""
    rows = iter([[float(cell) for cell in text.split()] for text in lines[1:] if text.strip()])
    picks = []
    for _ in range(int(next(rows, [])[1])):
        source, count = next(rows, [])[:2]
        for _ in range(int(count)):
            receiver, milliseconds, mark = next(rows, [])[:3]
            picks.append((source, receiver, milliseconds / 1000 if mark else np.nan))
    return pd.DataFrame(picks, columns=COLUMNS)


def on_traces(path: Path, picks: pd.DataFrame, geometry: Geometry) -> pd.DataFrame:
    """Give picks their `shot` and `channel`. Their positions are eastings, or count along the line.

    A file that fits the line from both ends is taken to run as the eastings do, or else as x does.
    """
    stations, reach = geometry.stations, SAME_PLACE * geometry.grid.size_x
    x, first = stations["x"], picks[list(KINDS)].min(axis=None)
    best = None
    for places in (stations["easting"], x, x - x.min() + first, x.max() - x + first):
        ours = pd.DataFrame({kind: places.to_numpy()[geometry.traces[kind]] for kind in KINDS})
        theirs = picks.assign(**{kind: _nearest(np.unique(ours[kind]), picks[kind], reach) for kind in KINDS})
        ours[["shot", "channel"]] = geometry.traces[["shot", "channel"]].to_numpy()
        matched = theirs.reset_index(names="pick").merge(ours, on=list(KINDS))
        if best is None or matched["pick"].nunique() > best["pick"].nunique():
            best = matched
    assert best is not None
    unmatched = len(picks) - best["pick"].nunique()
    if unmatched > len(picks) / 2:
        raise CrsError(
            f"{path}: {unmatched:,} of its {len(picks):,} picks lie at no trace of the line. Give "
            "it the positions of the geometry, in metres."
        )
    if unmatched:
        warn(f"{path}: {unmatched:,} of its {len(picks):,} picks lie at no trace, and are not used.")
    return best[["shot", "channel", "time"]]


def _nearest(places: np.ndarray, wanted: pd.Series, reach: float) -> np.ndarray:
    nearest = places[np.searchsorted((places[:-1] + places[1:]) / 2, wanted)]
    return np.where(np.abs(nearest - wanted) <= reach, nearest, np.nan)
