"""Preprocessing of a whole survey, streamed in blocks of shots."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from crs.compute.parallel import thread_map
from crs.core.messages import CrsError, derived, warn
from crs.core.survey import Survey
from crs.preprocess import steps
from crs.preprocess.frequency import dominant_frequency
from crs.preprocess.polarity import reversed_receivers
from crs.preprocess.recipe import Recipe

BLOCK = 2**18  # samples
PILOT_SHOTS, PILOT_TRACES = 12, 400
POLARITY_SHOTS = 16  # for each receiver
OFF = "`preprocess.repair: false` leaves them as they are."
# What only preprocessing needs of the trace table.
WORKING = [
    "row", "record", "shift", "reverse", "pilot", "source_static", "receiver_static", "applied_static",
    "source_uphole", "source_station", "receiver_station",
]  # fmt: skip
REPORTS = {
    "nan": "have NaN or infinite samples; a few are interpolated, and a trace with more is muted",
    "dead": "are dead (constant), and do not count",
    "loud": "are over a thousand times louder than their neighbours, and are muted",
    "clipped": "are clipped; their peaks are restored, and a trace with over a tenth clipped is muted",
    "reversed": "have the opposite polarity to their neighbours, and are turned over",
}


def calibrate(recipe: Recipe) -> tuple[Recipe, float]:
    """The recipe completed from some shots (reversed receivers, period), and the dominant frequency."""
    if recipe.config.repair and recipe.geometry.grid.count_y == 1:
        recipe = _with_reversed_receivers(recipe)
    frequency = _frequency(recipe)
    recipe = replace(recipe, period=1 / frequency)
    if recipe.config.deconvolution:
        derived("preprocess.deconvolution.length", steps.operator_length(recipe))
    if recipe.config.air_mute:
        derived("preprocess.air_mute.width", steps.air_width(recipe))
    if recipe.config.deconvolution or recipe.config.air_mute:
        frequency = _frequency(recipe)
    derived("frequency", frequency)
    return recipe, frequency


def preprocess(recipe: Recipe, frequency: float, allocate: Callable[[tuple[int, int]], Any]) -> Survey:
    """Process every trace once, into the array or the file that `allocate` makes for a shape."""
    traces, time = recipe.geometry.traces, recipe.time[recipe.kept]
    data = allocate((len(traces), time.size))
    first, last, faults = (np.zeros(len(traces), np.int32) for _ in range(3))

    def run(rows: np.ndarray) -> None:
        data[rows], first[rows], last[rows], faults[rows] = steps.process(recipe, traces.iloc[rows])

    thread_map(run, _blocks(recipe, _shots(traces)), "Preprocessing")
    _report(traces, faults)
    table = traces.drop(columns=WORKING, errors="ignore").assign(first_live=first, last_live=last, delay=0.0)
    _, stations, grid = recipe.geometry
    return Survey(data, table, stations, grid, round(float(time[0]), 9), recipe.interval, frequency)


def example_shot(recipe: Recipe) -> dict[str, Any]:
    """A full shot near the middle of the line, as read and as processed. `offset` is signed."""
    traces = recipe.geometry.traces
    shots = _along_line(traces, _shots(traces))
    sizes = np.array([rows.size for rows in shots])
    full = np.flatnonzero(sizes >= 0.9 * sizes.max())
    shot = traces.iloc[shots[full[np.argmin(np.abs(full - len(shots) / 2))]]]
    return {
        "shot": int(shot["shot"].iloc[0]),
        "offset": 2 * shot["half_offset"].to_numpy(),
        "before": np.nan_to_num(steps.read(recipe, shot["row"].to_numpy())),
        "time_before": recipe.source.start + recipe.source.interval * np.arange(recipe.source.samples),
        "after": steps.process(recipe, shot).data,
        "time_after": recipe.time[recipe.kept],
    }


def some_shots(traces: pd.DataFrame, count: int) -> list[np.ndarray]:
    """The rows of about `count` shots from all along the line, each in order along its spread."""
    shots = _along_line(traces, _shots(traces))
    return [shots[n] for n in np.unique(((np.arange(count) + 0.5) * len(shots) / count).astype(int))]


def _shots(traces: pd.DataFrame) -> list[np.ndarray]:
    order = np.lexsort((traces["receiver"], traces["record"]))
    return np.split(order, np.flatnonzero(np.diff(traces["record"].to_numpy()[order])) + 1)


def _along_line(traces: pd.DataFrame, shots: list[np.ndarray]) -> list[np.ndarray]:
    source = traces["source"].to_numpy()
    return sorted(shots, key=lambda rows: source[rows[0]])


def _blocks(recipe: Recipe, shots: list[np.ndarray]) -> list[np.ndarray]:
    ends = np.cumsum([rows.size for rows in shots])
    number = ends * max(recipe.source.samples, recipe.time.size) // BLOCK
    return np.split(np.concatenate(shots), ends[:-1][np.diff(number) > 0])


def _with_reversed_receivers(recipe: Recipe) -> Recipe:
    traces, stations = recipe.geometry.traces, recipe.geometry.stations
    share = POLARITY_SHOTS * traces["receiver"].nunique() / len(traces)
    receiver, row = traces["receiver"].to_numpy(), traces["row"].to_numpy()
    sign = np.where(traces["reverse"], -1, 1).astype(np.float32)[:, None]
    shots = (
        (np.nan_to_num(steps.read(recipe, row[rows]), posinf=0, neginf=0) * sign[rows], receiver[rows])
        for rows in some_shots(traces, int(np.ceil(min(share, 1) * traces["record"].nunique())))
    )
    with np.errstate(all="ignore"):  # junk traces are not muted yet
        found = reversed_receivers(shots, len(stations))
    if not found.any():
        return recipe
    places = ", ".join(f"{x:.6g}" for x in stations["x"][found][:8])
    warn(
        f"{found.sum()} receivers have reversed polarity in all shots, and are turned over (x = {places} "
        f"m). {OFF}"
    )
    traces = traces.assign(reverse=traces["reverse"] ^ found[receiver])
    return replace(recipe, geometry=recipe.geometry._replace(traces=traces))


def _frequency(recipe: Recipe) -> float:
    traces = recipe.geometry.traces
    wanted = int(np.clip(PILOT_TRACES * traces["record"].nunique() / len(traces), PILOT_SHOTS, PILOT_TRACES))
    for count in (wanted, traces["record"].nunique()):  # all shots, if the first few are dead
        shots, pieces = some_shots(traces, count), []
        every = max(1, sum(map(len, shots)) // PILOT_TRACES) if count == wanted else 1
        for rows in _blocks(recipe, shots):
            data = steps.process(recipe, traces.iloc[rows]).data
            pieces.append(data[data.any(axis=1)][::every].copy())
            if count != wanted and sum(map(len, pieces)) > PILOT_TRACES:
                break
        if sum(map(len, pieces)):
            return dominant_frequency(np.concatenate(pieces), recipe.interval)
    if recipe.config.mute or recipe.config.tail_mute or recipe.config.air_mute:
        raise CrsError(
            "No sample is left after the mutes of `preprocess`. They are [offset, time] in metres and "
            f"seconds, and the traces run from {recipe.time[0]:g} to {recipe.time[-1]:g} s."
        )
    raise CrsError(
        "Every trace is dead: all samples are constant or NaN. Check `input.sample_format` and the file."
    )


def _report(traces: pd.DataFrame, faults: np.ndarray) -> None:
    for bit, name in enumerate(steps.FAULTS):
        found = traces[(faults >> bit & 1) == 1].sort_values("row")
        if len(found):
            pairs = found[["shot", "channel"]].head(4).itertuples(index=False)
            examples = ", ".join(f"{shot}/{channel}" for shot, channel in pairs) + ", ..." * (len(found) > 4)
            switch = "" if name in ("nan", "dead") else f" {OFF}"
            warn(f"{len(found):,} traces {REPORTS[name]} (shot/channel {examples}).{switch}")
