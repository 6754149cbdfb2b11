"""Users' tables of shots, receivers, statics and bad traces."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from crs.core.messages import CrsError, warn
from crs.geometry.spreads import Spreads
from crs.io.tables import places
from crs.io.tables.columns import Column
from crs.io.tables.headings import LABEL, LENGTH, MILLISECONDS, WORD, known_unit, words
from crs.io.tables.places import Axes
from crs.io.tables.reader import refuse_blanks, refuse_fractions, refuse_rows, take_columns
from crs.io.tables.runs import link_channels
from crs.io.tables.sheet import VERSION, Sheet, read_sheet

KIND_SPELLINGS = {
    **dict.fromkeys(["source", "sources", "shot", "shots", "src", "sou", "sp", "s"], "source"),
    **dict.fromkeys(["receiver", "receivers", "geophone", "rec", "rcv", "rp", "r", "g"], "receiver"),
}
OWNERS = {"source": "source shot src sou s", "receiver": "receiver station geophone rec rcv g"}
FARTHEST_RECEIVERS = 1.0  # degrees: no spread reaches so far from its shots
_WHOLE_NUMBERS = re.compile(r"\d+(\.0+)?([-:,; ]+\d+)*")  # 5, or 5-8, or 5 7


def _holds_kinds(cells: pd.Series, table: pd.DataFrame) -> bool:
    return set(cells.str.lower()) <= {"", *KIND_SPELLINGS}


def _holds_channels(cells: pd.Series, table: pd.DataFrame) -> bool:
    """Tell whether a column lists whole numbers, unless it is a first column that counts the rows."""
    counts_rows = cells.name == 0 and any(
        cells.tolist() == [str(first + row) for row in range(cells.size)] for first in (0, 1)
    )
    return not counts_rows and all(_WHOLE_NUMBERS.fullmatch(cell) for cell in cells.unique() if cell)


SHOT = Column("shot", LABEL, loose="source shot_point source_point sp")
RECORD = Column("ffid", LABEL, "record field_record fldr", instead_of="shot")
STATION = Column("station", LABEL, "receiver stn", "geophone rec receiver_station receiver_point point peg")
ELEVATION = Column(
    "elevation",
    LENGTH,
    "z elev height altitude",
    "alt surface_elevation ground_elevation",
    hints="z elevation elev height altitude topo topography",
)
STATIC = Column("static_ms", MILLISECONDS, loose="statics static_correction field_static total_static")
SOURCE_DEPTH = Column("depth", LENGTH, "source_depth shot_depth", "hole_depth charge_depth", hints="depth")
UPHOLE_TIME = Column("uphole_ms", MILLISECONDS, "uphole_time", "uht tuh")
FIRST_RECEIVER = Column("first_receiver", LABEL, "first_station first_geophone", "from_receiver first_rec")
LAST_RECEIVER = Column("last_receiver", LABEL, "last_station last_geophone", "to_receiver last_rec")
FIRST_CHANNEL = Column("first_channel", loose="from_channel first_chan", hints="channel chan ch")
LAST_CHANNEL = Column("last_channel", loose="to_channel last_chan")
CHANNELS = Column(
    "channels",
    synonyms="channel_count number_of_channels n_channels",
    loose="num_channels no_of_channels n_chan",
    hints="channels nchan",
)
OF_SHOTS = (SOURCE_DEPTH, UPHOLE_TIME, FIRST_RECEIVER, LAST_RECEIVER, FIRST_CHANNEL, LAST_CHANNEL, CHANNELS)
AXIS_COLUMNS = [column for axes in places.AXIS_PAIRS for column in axes]

DELAY = Column("delay_ms", MILLISECONDS, instead_of="static_ms")
REFRACTION_STATIC = Column("near_surface_ms", MILLISECONDS)
KIND = Column("kind", WORD, "type", "s_r r_s source_receiver", resembles=_holds_kinds)
POINT = Column("station", LABEL, "shot point receiver stn", "source geophone sp shot_point")

RECORDED_SHOT = Column("shot", LABEL, f"{RECORD.name} {RECORD.synonyms}", SHOT.loose)
CHANNEL = Column(
    "channel",
    LABEL,
    "trace chan",
    "ch channels traces tracf",
    hints="channel channels chan chans ch trace traces tr trc receiver receivers rec geophone geophones",
    resembles=_holds_channels,
    remedy="List one channel in each row, under `channel`. If whole shots are meant, add that column empty.",
)
RANGE_ENDS = {"last", "to", "end", "thru", "through", "until"}


def read_spreads(shots: Path, receivers: Path, unit: float, channels: int | None) -> Spreads:
    """Read both tables. `unit`, in metres, applies where a heading has none. `channels` is the highest.

    Nodes have no channels, so for them it is None, and every receiver may have one.
    A shot has a row for each unbroken run of receivers: `channels` of them from `first_receiver` on, in the
    order of their numbers, are recorded from `first_channel` on.
    """
    shared = [*AXIS_COLUMNS, ELEVATION, STATIC]
    shot_sheet = read_sheet(shots, [SHOT, places.X], [RECORD, *_of(OWNERS["source"], shared), *OF_SHOTS])
    receiver_sheet = read_sheet(receivers, [STATION, places.X], _of(OWNERS["receiver"], shared))
    shot_axes, receiver_axes = places.shared_axes(shot_sheet, receiver_sheet)
    numbers = [column for column in (RECORD, SHOT) if shot_sheet.has(column)]
    if not numbers:
        raise CrsError(f"{shots}: the shot numbers are empty. Fill them in.")
    fired = _stations(shot_sheet, numbers[0], shot_axes, [*numbers[1:], *OF_SHOTS], unit)
    laid = _stations(receiver_sheet, STATION, receiver_axes, [], unit).sort_values("station")
    remedy = "Give every receiver a number of its own, also on different lines."
    refuse_rows(
        receivers, laid["station"].duplicated(), f"this station is also listed with other values. {remedy}"
    )
    angles = {places.in_degrees(shot_sheet, shot_axes), places.in_degrees(receiver_sheet, receiver_axes)}
    if len(angles) > 1 and abs(fired["easting"].median() - laid["easting"].median()) > FARTHEST_RECEIVERS:
        raise CrsError(
            f"Only one of {shots} and {receivers} is in degrees. Give both tables the same coordinates."
        )

    refuse_fractions(shots, fired, [numbers[0], FIRST_CHANNEL, LAST_CHANNEL, CHANNELS])
    records = fired[numbers[0].name]
    fired["station"] = fired[numbers[-1].name].fillna(records)
    links = link_channels(shots, fired, laid["station"].to_numpy(), channels or len(laid))
    links.insert(0, "shot", records.to_numpy(np.int64)[links["source"]])
    return Spreads(
        _points(fired),
        _points(laid),
        links,
        f"{shots} and {receivers.name}",
        in_degrees=any(angles),
        counts_from_one="first_channel" not in fired,
        has_two_numbers=not fired["station"].equals(records),
    )


def _of(owners: str, columns: list[Column]) -> list[Column]:
    """Let the columns' headings begin with their owner, as in `source_x` and `rec_elev`."""
    extended = []
    for column in columns:
        name, synonyms, _ = column.spellings()
        owned = " ".join(owner + spelling for owner in owners.split() for spelling in name + synonyms)
        extended.append(replace(column, loose=f"{column.loose} {owned}"))
    return extended


def _stations(sheet: Sheet, key: Column, axes: Axes, extras: list[Column], unit: float) -> pd.DataFrame:
    """Return a table of shots or receivers with `easting` and `northing`, in metres or degrees."""
    table = take_columns(sheet, [key, axes.east], [axes.north, ELEVATION, STATIC, *extras]).drop_duplicates()
    if axes == places.MAP and "northing" not in table:
        warn(f"{sheet.path} has `easting` but no `northing`. The line is taken to run due east.")
    if "elevation" not in table:
        warn(f"{sheet.path} has no `elevation` column. Elevations are taken from the trace headers.")
    for column in (axes.north, ELEVATION, FIRST_RECEIVER):
        if column.name in table:
            refuse_blanks(sheet.path, column.name, table[column.name].isna())
    horizontal = () if places.in_degrees(sheet, axes) else axes
    for column in (ELEVATION, SOURCE_DEPTH, *horizontal):
        if column.name in table and not known_unit(sheet.claim(column).unit):
            table[column.name] *= unit
    return table.rename(columns={axes.east.name: "easting", axes.north.name: "northing"})


def _points(table: pd.DataFrame) -> pd.DataFrame:
    points = table.filter(["station", "easting", "northing", "elevation", "depth"])
    points = points.assign(northing=points.get("northing", 0.0))
    for name in ("static", "uphole"):
        if f"{name}_ms" in table:
            points[name] = table[f"{name}_ms"] / 1e3
    return points.fillna(0).reset_index(drop=True)


def read_curve(path: Path, unit: float) -> np.ndarray:
    """Read the points of a crooked line, in their order, as (easting, northing) in metres."""
    sheet = read_sheet(path, [places.X], [*places.MAP, places.Y])
    axes = next((each for each in (places.MAP, places.PLAIN) if sheet.has(*each)), None)
    if axes is None:
        raise CrsError(f"{path} needs `easting` and `northing`, in the map frame of the stations.")
    scales = [1.0 if known_unit(sheet.claim(axis).unit) else unit for axis in axes]
    points = take_columns(sheet, axes).to_numpy() * scales
    points = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
    if len(points) < 2:
        raise CrsError(f"{path} has only one point. List those of the line, from its start to its end.")
    return points


def read_statics(path: Path) -> pd.DataFrame:
    """Read `shift` in seconds, `kind` if given, and `easting` with `northing`, or `station`, or `x`.

    The file has `static_ms`, which is added to the times, or `delay_ms`, which is subtracted together
    with any `near_surface_ms`.
    """
    sheet = read_sheet(path, [STATIC], [DELAY, REFRACTION_STATIC, KIND, POINT, *places.MAP, *places.PLAIN])
    keys = _static_keys(sheet)
    shift = STATIC if sheet.has(STATIC) or DELAY.name not in sheet.claims else DELAY
    across = [replace(places.Y, synonyms="northing")] if keys == [places.X] else []
    weathering = [REFRACTION_STATIC] if shift == DELAY else []
    table = take_columns(sheet, [*keys, shift], [KIND, *across, *weathering], own="elevation x")
    if REFRACTION_STATIC.name in table:
        table[DELAY.name] += table[REFRACTION_STATIC.name].fillna(0)
    statics = table[[column.name for column in keys]]
    if len(keys) == 2:
        statics = statics.set_axis(["easting", "northing"], axis="columns")
    per_second = -1e3 if shift == DELAY else 1e3
    statics = statics.assign(shift=table[shift.name] / per_second)
    if "kind" in table:
        statics["kind"] = table["kind"].map(KIND_SPELLINGS)
        refuse_rows(path, statics["kind"].isna(), "`kind` must be source or receiver.")
    elif kind := _kind_in_heading(sheet):
        statics["kind"] = kind
    if not sheet.has(VERSION):  # the workflow lists shots at one place, but at two depths, apart
        _check_repeats(path, statics, table.attrs["unused"])
    return statics


def _static_keys(sheet: Sheet) -> list[Column]:
    for keys in (places.MAP, places.PLAIN, [POINT], [places.X]):
        if sheet.has(*keys):
            return list(keys)
    raise CrsError(
        f"{sheet.path} needs `easting` and `northing`, or `station`, or `x`, to say where each static is. "
        f"It has: {', '.join(sheet.headings)[:200]}."
    )


def _kind_in_heading(sheet: Sheet) -> str | None:
    """Statics that are listed by `shot` do not hold for the receivers of the same numbers."""
    claims = sheet.claims.get(POINT.name, [])
    kinds = {KIND_SPELLINGS.get(words(sheet.headings[claim.place])[0]) for claim in claims}
    return kinds.pop() if len(kinds) == 1 else None


def _check_repeats(path: Path, statics: pd.DataFrame, unused: list[str]) -> None:
    distinct = statics.drop_duplicates()
    repeated = distinct.duplicated(distinct.columns.drop("shift"))
    if not repeated.any():
        return
    fault = f"{path}, line {repeated.idxmax()}: this place has another static above"
    if unused:
        raise CrsError(
            f"{fault}, and {', '.join(unused)} cannot be used to tell them apart. Mark sources and receivers "
            "in a column `kind`, and keep one row for each."
        )
    warn(f"{fault}, but gets only one. If they are for a source and a receiver, say so in a column `kind`.")


def read_trace_list(path: Path) -> pd.DataFrame:
    """Read `shot` and `channel`. An empty channel stands for the whole shot."""
    sheet = read_sheet(path, [RECORDED_SHOT], [CHANNEL])
    for heading in sheet.headings:
        if RANGE_ENDS & set(words(heading)):
            raise CrsError(
                f"{path}: `{heading}` seems to end a range, but a row stands for one shot or one trace. List "
                "them singly, or give ranges in the config, as in `[{shot: 30-35, channel: 7-9}]`."
            )
    # Which of two shot numbers the trace headers hold is not known here, so neither has the better claim.
    numbers = sheet.claims[RECORDED_SHOT.name]
    sheet.claims[RECORDED_SHOT.name] = [claim._replace(rank=max(claim.rank, 1)) for claim in numbers]
    table = take_columns(sheet, [RECORDED_SHOT], [CHANNEL])
    refuse_fractions(path, table, [RECORDED_SHOT, CHANNEL])
    return table.reindex(columns=["shot", "channel"])
