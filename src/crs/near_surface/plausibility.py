"""Offsets and the time axis, held against each other and against the speeds that waves can have.

What the headers alone show to be impossible is an error. What rests on picked arrivals is a warning.
"""

import numpy as np
import pandas as pd

from crs.compute.fitting import median_slope
from crs.core.messages import CrsError, warn
from crs.geometry.origin import Origin
from crs.near_surface.time_zero import FASTEST_WAVE, SLOWEST_WAVE, too_fast, wrong_time_zero
from crs.near_surface.trend import LONGEST_PULSE, TypicalOnsets, typical_onsets
from crs.preprocess.flow import Source

SHORTEST_SPREAD = 1.0  # m: four geophones at the closest spacing in use

TRACES, SAMPLES = 600, 2_000_000  # that are examined, at most
FEWEST_SAMPLES = 32  # in a trace: noise before an arrival, and a few periods after it
WRONG_SCALE = 10  # by which a wrong unit may make the arrivals seem slower than any wave


def check_record_ends(ends: pd.Series, name: str) -> None:
    """Stop if the traces end before the shot, and warn if some do. `ends` are their last samples' times."""
    early = ends < 1e-9  # zero, but for rounding
    remedy = "Give the true time of the first sample, in seconds, as `input.start_time`."
    if early.all():
        raise CrsError(f"{name}: the record ends at {ends.max():g} s, before the shot. {remedy}")
    if early.any():
        warn(f"{name}: {early.sum():,} traces end before the shot, from trace {early.argmax() + 1}. {remedy}")


def check_offsets(offset: np.ndarray, end: float, origin: Origin) -> None:
    """Waves must reach the receivers before the record's `end`, and a spread needs room for its geophones."""
    offset = offset[offset > 0]
    if not offset.size:
        return
    unreached = np.mean(offset > FASTEST_WAVE * end)
    message = (
        f"{origin.name}: offsets run from {offset.min():,.6g} to {offset.max():,.6g} m, but the record "
        f"ends at {end:g} s, so no wave can reach {unreached:.0%} of the traces. {origin.length_remedy}; or "
        "`input.sample_interval` and `input.start_time`."
    )
    if unreached > 0.9:  # next to nothing is left to process
        raise CrsError(message)
    if unreached > 0.5:
        warn(message)
    if offset.max() < SHORTEST_SPREAD:
        warn(f"{origin.name}: the longest offset is only {offset.max():.3g} m. {origin.length_remedy}.")


def check_first_arrivals(
    source: Source, rows: np.ndarray, offset: np.ndarray, name: str, origin: Origin
) -> None:
    """Warn if the first arrivals have an impossible speed, or do not set out at time zero.

    `rows` are the seismic traces of `source`, and `offset` their absolute offsets. `name` names the data.
    Data without first arrivals, such as muted or modelled reflections, draw no warning.
    """
    trend = _trend(source, rows, offset)
    if trend is None:
        return
    speed = 1 / (median_slope(trend.offset, trend.time) or 1e-9)
    if speed < SLOWEST_WAVE or too_fast(trend.offset, trend.time, trend.period / 2):
        warn(
            f"{origin.name}: the first arrivals travel at {speed:,.0f} m/s, but ground carries them at "
            f"{SLOWEST_WAVE:g} to {FASTEST_WAVE:,.0f} m/s. {origin.length_remedy}; "
            "or `input.sample_interval`."
        )
    elif (shot_time := wrong_time_zero(*trend, source.start)) is not None:
        warn(
            f"{name}: the first arrivals set out at about {shot_time:.3f} s, not at zero, if the first "
            f"sample is at {source.start:g} s. Check the recording delay and its sign; `input.start_time` "
            f"of about {round(source.start - shot_time, 3):g} would fit them."
        )


def _trend(source: Source, rows: np.ndarray, offset: np.ndarray) -> TypicalOnsets | None:
    """Return None unless a clear pulse moves out from the shot, as crosstalk does not."""
    if source.samples < FEWEST_SAMPLES:
        return None
    count = min(TRACES, SAMPLES // source.samples, rows.size)
    chosen = np.argsort(offset, kind="stable")[np.linspace(0, rows.size - 1, count).astype(int)]
    data = np.nan_to_num(source.read(rows[chosen]), posinf=0, neginf=0)
    data = data / (np.abs(data).max(axis=1, keepdims=True) + np.float32(1e-37))  # damaged samples may be huge
    data = data - np.median(data, axis=1, keepdims=True)
    time = source.start + source.interval * np.arange(source.samples)
    trend = typical_onsets(data, offset[chosen], time, slowest=SLOWEST_WAVE / WRONG_SCALE)
    if trend is None or not trend.leaves_the_shot():
        return None
    nearest = data[data.any(axis=1)][: max(3, len(data) // 30)].astype(float)
    return trend if _pulse_length(nearest) * source.interval <= LONGEST_PULSE * trend.period else None


def _pulse_length(data: np.ndarray) -> float:
    """The number of samples in which the middle half of a trace's energy typically arrives."""
    total = np.cumsum(data**2, axis=1)
    share = total / total[:, -1:]
    return float(np.median(((share > 0.25) & (share < 0.75)).sum(axis=1)))
