"""All that can be settled and checked before a sample is read: the traces, their order, and the time axis."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from crs.config.preprocess import PreprocessConfig
from crs.core.limits import MAX_OPERATOR, MAX_SAMPLES
from crs.core.messages import CrsError
from crs.geometry.binning import Geometry
from crs.preprocess import selection
from crs.preprocess.field_statics import field_statics
from crs.preprocess.filters import resampling_ratio
from crs.preprocess.mutes import drawn_mutes
from crs.preprocess.surface_consistent import Terms

NearSurfaceVelocity = Callable[[pd.DataFrame], np.ndarray]  # m/s at stations, or at `Grid.places`

FEWEST_SAMPLES = 8  # in a trace: one semblance window
MOST_UPSAMPLING = 100  # new samples for each old one
TIME_SLACK = 1e-3  # of a sample, so that rounding cannot drop one at either end of `select.time`
LONGEST_AGC = 10  # trace lengths: a longer window was probably given in milliseconds


class Source(Protocol):
    """Traces on one time axis, which can be read by row."""

    @property
    def start(self) -> float: ...
    @property
    def interval(self) -> float: ...
    @property
    def samples(self) -> int: ...
    @property
    def read(self) -> Callable[[np.ndarray], np.ndarray]: ...


@dataclass(frozen=True)
class DerivedSource:
    """A `Source` that reads through another one."""

    start: float
    interval: float
    samples: int
    read: Callable[[np.ndarray], np.ndarray]


class Tables(NamedTuple):
    """The contents of the files that the config names."""

    kill: pd.DataFrame | None = None
    reverse: pd.DataFrame | None = None
    statics: pd.DataFrame | None = None
    edits: pd.DataFrame | None = None
    mutes: pd.DataFrame | None = None


@dataclass(frozen=True)
class Flow:
    """What to read and what to do to it. It holds no samples.

    `geometry.traces` is in the survey's order, and has `shift` (field statics, s) and `reverse`. The first
    breaks may add `trigger` and `arrival`: when the shot was fired and its first wave came, before `shift`.
    A user's edits may add `top_mute` and `tail_mute` (s), and `by_eye`, which marks a settled polarity.
    """

    source: Source
    geometry: Geometry
    config: PreprocessConfig
    interval: float  # s, after resampling
    time: np.ndarray  # s, (sample,), after correlation and resampling
    kept: slice  # of `time`
    period: float | None = None  # s, dominant; None until `flow.calibrate` has measured it
    arrivals_last: float | None = None  # s, for a mute on the traces' `arrival`; by default some periods
    # What `flow.calibrate` measures for the steps that need it.
    reflections: np.ndarray | None = None  # their spectrum, for the ground-roll filter
    terms: Terms | None = None  # of the surface-consistent steps

    def with_keys(self, **keys: Any) -> "Flow":
        """Return this flow with other values for some keys of the config."""
        return replace(self, config=self.config.model_copy(update=keys))


def make_flow(
    source: Source,
    geometry: Geometry,
    config: PreprocessConfig,
    tables: Tables,
    velocity: NearSurfaceVelocity | None,
) -> Flow:
    """Check the settings against the data, choose and sort the traces, and work out their field statics.

    Args:
        source: The field records, of which only the time axis is looked at here.
        geometry: All traces and stations, binned. The column `row` is each trace's place in `source`.
        config: The `preprocess` section.
        tables: The contents of the files that it names.
        velocity: The near-surface velocity in m/s at the stations. It may be None if no static needs it.

    Returns:
        The flow for `flow.calibrate`. Settings that do not fit the data raise a `CrsError`.
    """
    interval, time = _time_axis(source, config)
    _check_steps(config, interval, time)
    kill = _listed_traces(geometry, config, tables, "kill")
    reverse = _listed_traces(geometry, config, tables, "reverse")
    near_surface = velocity(geometry.stations) if velocity else None
    shift = field_statics(geometry, config, tables.statics, near_surface)
    if np.abs(shift).max() > time[-1] - time[0] and shift.any():
        raise CrsError(
            f"Field statics reach {1e3 * np.abs(shift).max():,.0f} ms, more than the traces' length. Check "
            "their unit, `preprocess.flat_datum` and the replacement velocity."
        )
    traces = geometry.traces.assign(shift=shift, reverse=reverse)
    if tables.edits is not None:
        killed, traces["by_eye"] = selection.edited(geometry, tables.edits)
        kill = kill | killed
        traces["reverse"] ^= traces["by_eye"]
    if tables.mutes is not None:
        traces = traces.assign(**drawn_mutes(tables.mutes, geometry))
    geometry = geometry._replace(traces=traces)
    geometry = selection.keep(geometry, selection.chosen(geometry, config.select) & ~kill)
    return Flow(source, _sorted(geometry), config, interval, time, kept_samples(time, interval, config))


def _listed_traces(geometry: Geometry, config: PreprocessConfig, tables: Tables, key: str) -> np.ndarray:
    """Whether `kill` or `reverse` names each trace, in its table file or else in the config itself."""
    table = getattr(tables, key)
    return selection.listed(geometry, getattr(config, key) if table is None else table, key)


def _sorted(geometry: Geometry) -> Geometry:
    """By bin, and then by absolute offset. Offsets that differ only by rounding count as equal."""
    traces = geometry.traces
    offset = (traces["half_offset"].abs() / geometry.grid.size_x).round(9)
    order = np.lexsort((traces["shot"], traces["receiver"], traces["source"], offset, traces["cmp"]))
    return geometry._replace(traces=traces.iloc[order].reset_index(drop=True))


def _time_axis(source: Source, config: PreprocessConfig) -> tuple[float, np.ndarray]:
    """The sample interval, and the times of the samples, after correlation and resampling."""
    samples = source.samples
    interval = source.interval
    if sweep := config.correlate:
        samples -= round(sweep.length / interval) - 1
        if not 1 < samples <= source.samples - 1:
            raise CrsError(
                f"`preprocess.correlate.length` is {sweep.length:g} s, and the traces are "
                f"{source.samples * interval:g} s long. Uncorrelated traces are longer than their sweep."
            )
        if sweep.frequencies and max(sweep.frequencies) > 0.5 / interval:
            raise CrsError(
                f"`preprocess.correlate.frequencies` exceed the Nyquist frequency, {0.5 / interval:g} Hz."
            )
    if config.resample:
        wanted = samples * interval / config.resample
        if not FEWEST_SAMPLES <= wanted <= min(MAX_SAMPLES, MOST_UPSAMPLING * samples):
            raise CrsError(
                f"`preprocess.resample` of {config.resample:g} s makes {wanted:,.0f} samples from "
                f"{samples:,}. The limits are {FEWEST_SAMPLES}, a hundred times the input, and "
                f"{MAX_SAMPLES:,}. Give the interval in seconds."
            )
        ratio = resampling_ratio(interval, config.resample)
        samples = int((samples - 1) * ratio) + 1
        interval = float(f"{interval / ratio:.12g}")  # without the division's rounding error
    if samples < FEWEST_SAMPLES:
        raise CrsError(f"The traces have {samples} samples, which is too few to process.")
    return interval, source.start + interval * np.arange(samples)


def kept_samples(time: np.ndarray, interval: float, config: PreprocessConfig) -> slice:
    first, last = config.select.time or (time[0], time[-1])
    slack = TIME_SLACK * interval
    begin, end = np.searchsorted(time, [first - slack, last + slack])
    if end - begin < FEWEST_SAMPLES:
        raise CrsError(
            f"`preprocess.select.time` keeps {end - begin} samples. The traces run from {time[0]:g} to "
            f"{time[-1]:g} s; give seconds."
        )
    return slice(int(begin), int(end))


def _check_steps(config: PreprocessConfig, interval: float, time: np.ndarray) -> None:
    duration = time[-1] - time[0]
    if config.bandpass and config.bandpass[1] >= 0.5 / interval:
        raise CrsError(f"`preprocess.bandpass` lies above the Nyquist frequency, {0.5 / interval:g} Hz.")
    if config.spectral_balance and not 1 / duration < config.spectral_balance < 0.5 / interval:
        raise CrsError(
            f"`preprocess.spectral_balance` is {config.spectral_balance:g} Hz, but the traces hold only "
            f"{1 / duration:.3g} to {0.5 / interval:g} Hz. Give the reflections' dominant frequency."
        )
    if config.agc and not 2 * interval <= config.agc <= LONGEST_AGC * duration:
        raise CrsError(
            f"`preprocess.agc` is {config.agc:g} s, for traces of {duration:g} s sampled at {interval:g} s. "
            "Give a window of several periods, in seconds."
        )
    if design := config.deconvolution:
        longest = min(duration / 2, MAX_OPERATOR * interval)
        if (design.gap or 0) + (design.length or 0) > longest:
            raise CrsError(
                f"The gap and length of `preprocess.deconvolution` may add up to {longest:g} s at most "
                f"(half the trace, and {MAX_OPERATOR:,} samples). Give seconds."
            )
        if design.window and (design.window[0] >= time[-1] or design.window[1] <= time[0]):
            raise CrsError(
                f"`preprocess.deconvolution.window` lies outside the traces, which end at {time[-1]:g} s."
            )
