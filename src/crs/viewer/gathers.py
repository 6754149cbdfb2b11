"""Shot, receiver and CMP gathers: raw, processed, and what was removed."""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from crs.compute.interpolation import sampled_traces
from crs.config.preprocess import Corners
from crs.core.messages import CrsError
from crs.core.survey import Survey, absolute_offset
from crs.geometry.binning import KINDS, Geometry
from crs.io.store.files import release_samples
from crs.io.tables.edits import read_mutes
from crs.near_surface.analysis import COLUMNS
from crs.plots import style
from crs.preprocess import filters, steps
from crs.preprocess.flow import FEWEST_SAMPLES
from crs.preprocess.frequency import mean_spectrum
from crs.preprocess.mutes import drawn_mutes
from crs.preprocess.removed import removed
from crs.products.nmo_scan import NmoGather
from crs.products.panels import with_normal_moveout
from crs.viewer.line import OpenLine, signature
from crs.viewer.panels import Asked, Gain, InText, Panel, axis, panel, trace_axis, with_gain

Kind = Literal["shot", "receiver", "cmp"]
MOST_TRACES = 1500  # of a gather at once, which is about a screen's pixels. A larger one comes in parts
GROUPED_BY = {"shot": "record", "receiver": "receiver", "cmp": "cmp"}
SAME_TRACE = ["shot", "channel", "x", "half_offset"]  # in the field files and among the processed traces
BEFORE_ZERO = 0.1  # of the record: with a linear moveout, arrivals that are faster come before time zero
OUT_OF_DATE = "These traces are from the last run, and the settings have changed since."


class GatherAsked(Asked):
    """The gather is that of the `number`, unless a `shot`, an `x` or a `place` on the map is given."""

    kind: Kind = "shot"
    number: int = Field(0, ge=0)
    shot: int | None = None
    x: float | None = None
    y: float = 0.0
    place: Annotated[tuple[float, float], InText] | None = None
    stage: Literal["raw", "processed", "removed"] = "raw"
    band: Annotated[Corners, InText] | None = None
    gain: Gain = "balance"
    moveout: Literal["none", "linear", "normal"] = "none"
    velocity: float = Field(2000, ge=1)


class SpectrumAsked(GatherAsked):
    traces: Annotated[tuple[int, int], InText]  # the first and the last of the window
    times: Annotated[tuple[float, float], InText]


class Gathers(NamedTuple):
    """All of one kind."""

    rows: list[np.ndarray]  # of the raw flow's traces
    places: pd.DataFrame  # `x`, a volume's `y`, `easting`, `northing` and a `title` for each

    @classmethod
    def of(cls, geometry: Geometry, kind: Kind) -> "Gathers":
        traces, stations, grid = geometry
        within = {"shot": traces["receiver"], "receiver": traces["source"], "cmp": absolute_offset(traces)}
        groups = traces[GROUPED_BY[kind]].to_numpy()
        order = np.lexsort((within[kind], groups))
        wholes = np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)
        parts = [np.array_split(rows, -(-rows.size // MOST_TRACES)) for rows in wholes]
        rows = [part for whole in parts for part in whole]
        first = traces.iloc[[part[0] for part in rows]]
        if kind == "cmp":
            places = grid.places().iloc[first["cmp"]]
            titles = [f"CMP {number + 1}" for number in first["cmp"]]
        else:
            places = stations.iloc[first["source" if kind == "shot" else "receiver"]]
            titles = [f"Shot {shot}" if kind == "shot" else "Receiver" for shot in first["shot"]]
        of_whole = [_part_in_words(number, len(whole)) for whole in parts for number in range(len(whole))]
        where = [_in_words(place) for place in places[grid.axes].to_dict("records")]
        titles = [
            f"{title} at {place}{part}" for title, place, part in zip(titles, where, of_whole, strict=True)
        ]
        places = places[[*grid.axes, "easting", "northing"]].assign(
            title=titles, shot=first["shot"].to_numpy()
        )
        return cls(rows, places.reset_index(drop=True))

    def number_of(self, asked: GatherAsked) -> int:
        places = self.places
        if asked.shot is not None:
            if not (is_it := places["shot"] == asked.shot).any():
                first, last = places["shot"].min(), places["shot"].max()
                raise CrsError(f"There is no shot {asked.shot}. They run from {first} to {last}.")
            return int(is_it.idxmax())
        if asked.place:
            return int(np.argmin(np.hypot(*(places[["easting", "northing"]] - asked.place).to_numpy().T)))
        if asked.x is not None:
            return int(np.argmin(np.hypot(places["x"] - asked.x, places.get("y", asked.y) - asked.y)))
        return min(asked.number, len(places) - 1)


def _in_words(place: dict[Any, float]) -> str:
    return ", ".join(f"{name} = {round(metres, 2) + 0:,.6g} m" for name, metres in place.items())


def _part_in_words(number: int, count: int) -> str:
    return f", part {number + 1} of {count}" if count > 1 else ""


def gathers_of(line: OpenLine, kind: Kind) -> Gathers:
    geometry = line.raw.geometry
    return line.held(f"gathers {kind}", id(geometry), lambda: Gathers.of(geometry, kind))


def gather(line: OpenLine, asked: GatherAsked) -> Panel:
    """With each trace's headers. Its `first_break` and mutes are in the record's time, before `lag`."""
    gathers = gathers_of(line, asked.kind)
    number = gathers.number_of(asked)
    rows = gathers.rows[number]
    headers = _headers(line, rows)
    data, time = _samples(line, rows, asked)
    data, time, lag = _with_moveout(
        with_gain(data, asked.gain), time, headers["offset"].abs().to_numpy(), asked
    )
    if asked.kind == "shot":
        across = trace_axis(headers["channel"].to_numpy(), "Channel")
    else:
        across = trace_axis(headers["offset"].to_numpy(), style.OFFSET)
    is_stale = asked.stage != "raw" and not all(map(line.is_current, _behind_traces(line)))
    return panel(
        data,
        across,
        axis(time, "Time less offset over velocity (s)" if asked.moveout == "linear" else "Time (s)"),
        **gathers.places.iloc[number].drop("shot"),
        number=number,
        count=len(gathers.rows),
        traces=headers.assign(lag=lag),
        note=OUT_OF_DATE if is_stale else "",
    )


def spectrum(line: OpenLine, asked: SpectrumAsked) -> dict[str, Any]:
    """The mean amplitude spectra of a window, in decibels under each one's peak: as shown, and raw."""
    gathers = gathers_of(line, asked.kind)
    first, last = sorted(max(each, 0) for each in asked.traces)
    rows = gathers.rows[gathers.number_of(asked)][first : last + 1]
    if not rows.size:
        raise CrsError("The window holds no trace. Drag a larger one.")
    offset = absolute_offset(line.raw.geometry.traces.iloc[rows])
    versions: dict[str, GatherAsked] = {"Raw": asked.model_copy(update={"stage": "raw", "band": None})}
    if asked.stage != "raw" or asked.band:
        versions["As shown"] = asked
    curves = []
    for name, version in versions.items():
        data, time = _samples(line, rows, version)
        data, time, _ = _with_moveout(data, time, offset, version)
        window = data[:, (time >= min(asked.times)) & (time <= max(asked.times))]
        if window.shape[1] < FEWEST_SAMPLES:
            raise CrsError(
                f"The window holds under {FEWEST_SAMPLES} samples of each trace. Drag a longer one."
            )
        frequency, decibels = mean_spectrum(window, time[1] - time[0])
        curves.append({"name": name, "frequency": frequency, "decibels": decibels})
    return {"curves": curves}


def _behind_traces(line: OpenLine) -> list[str]:
    """The results whose settings make the processed traces."""
    of_first_breaks = ["first_breaks.csv", "near_surface.nc"] if line.config.near_surface.corrects() else []
    return ["traces/headers.npz", *of_first_breaks, "traces/samples.npy"]


def _headers(line: OpenLine, rows: np.ndarray) -> pd.DataFrame:
    geometry, config = line.raw.geometry, line.config
    traces = geometry.traces.iloc[rows].reset_index(drop=True)
    headers = traces[["shot", "channel"]].assign(
        trace=traces["row"] + 1,
        cmp=traces["cmp"] + 1,
        offset=2 * traces["half_offset"],
        left_out=line.marks["left_out"].to_numpy()[rows],
    )
    for kind in KINDS:
        stations = geometry.stations.iloc[traces[kind]]
        for name in ("x", "easting", "northing", "elevation"):
            headers[f"{kind}_{name}"] = stations[name].to_numpy().round(3)

    picked = _first_breaks(line).reindex(pd.MultiIndex.from_frame(traces[["shot", "channel"]]))
    trigger = picked["trigger"].fillna(picked["trigger"].groupby(level="shot").transform("median")).fillna(0)
    fired = trigger.to_numpy() * config.near_surface.triggers
    if config.preprocess.mutes:
        drawn = read_mutes(config.preprocess.mutes, line.raw.time[-1])
        traces = traces.assign(**drawn_mutes(drawn, geometry._replace(traces=traces)))
    unmuted = steps.mute_times(config.preprocess, traces)
    return headers.assign(
        first_break=(picked["time"] + trigger).to_numpy(),
        weight=picked["weight"].to_numpy(),
        fired=fired,
        top_mute=unmuted.begin + fired,
        tail_mute=unmuted.end + fired,
    )


def _first_breaks(line: OpenLine) -> pd.DataFrame:
    """Those of the last run, by shot and channel."""

    def indexed() -> pd.DataFrame:
        table = line.table("first_breaks.csv")
        table = pd.DataFrame(columns=COLUMNS, dtype=float) if table is None else table
        return table.drop_duplicates(["shot", "channel"]).set_index(["shot", "channel"])

    return line.held("first breaks", signature(line.folder / "first_breaks.csv"), indexed)


def _samples(line: OpenLine, rows: np.ndarray, asked: GatherAsked) -> tuple[np.ndarray, np.ndarray]:
    """Return the traces of the stage and the band that were asked for, and their times."""
    if asked.stage == "raw":
        data, time = _raw(line, rows), line.raw.time
    else:
        survey = line.survey()
        stored = _stored_rows(line, survey)[rows]
        data, time = survey.data[stored] * (stored >= 0)[:, None], survey.time
        release_samples()
        if asked.stage == "removed":
            period = 1 / survey.frequency / survey.interval
            data = removed(_with_statics(line, survey, rows, stored), data, period)
    if asked.band:
        data = filters.bandpass(data, time[1] - time[0], asked.band) * (data != 0)
    return data, time


def _raw(line: OpenLine, rows: np.ndarray) -> np.ndarray:
    traces = line.raw.geometry.traces.iloc[rows].assign(reverse=line.marks["reverse"].to_numpy()[rows])
    return steps.edited(line.raw, traces)[0]


def _stored_rows(line: OpenLine, survey: Survey) -> np.ndarray:
    """By raw trace, its row among the processed ones, or -1 if it was left out."""
    traces = line.raw.geometry.traces

    def match() -> np.ndarray:
        theirs = survey.traces[SAME_TRACE].drop_duplicates().reset_index(names="stored")
        return traces[SAME_TRACE].merge(theirs, "left")["stored"].fillna(-1).to_numpy(int)

    return line.held("stored rows", (id(traces), signature(line.folder / "traces/geometry.npz")), match)


def _with_statics(line: OpenLine, survey: Survey, rows: np.ndarray, stored: np.ndarray) -> np.ndarray:
    """The raw traces on the time axis of the processed ones."""
    raw = line.raw

    def applied(traces: pd.DataFrame) -> np.ndarray:
        return np.asarray(traces.get("applied_static", np.zeros(len(traces))))

    shift = (applied(survey.traces.iloc[stored]) - applied(raw.geometry.traces.iloc[rows])) * (stored >= 0)
    triggers = _first_breaks(line)["trigger"]
    if line.config.near_surface.triggers and len(triggers):  # what all shots share has moved the axis itself
        shift -= raw.interval * round(triggers.median() / raw.interval)
    data = filters.shift(_raw(line, rows), shift / raw.interval)
    return sampled_traces(data, np.tile((survey.time - raw.time[0]) / raw.interval, (rows.size, 1)))


def _with_moveout(
    data: np.ndarray, time: np.ndarray, offset: np.ndarray, asked: GatherAsked
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the traces, their times, and the seconds by which a linear moveout has brought each forward."""
    interval, lag = time[1] - time[0], np.zeros(offset.size)
    if asked.moveout == "linear":
        lag, lead = offset / asked.velocity, round(BEFORE_ZERO * time.size)
        data = sampled_traces(data, np.arange(time.size) - lead + lag[:, None] / interval)
        time = time - lead * interval
    elif asked.moveout == "normal":
        gather = NmoGather(data, offset, np.full(offset.size, -time[0] / interval), lag, lag)
        data = with_normal_moveout(gather, time, asked.velocity)
    return data, time, lag
