"""All that can be settled and checked before a sample is read: the traces, their order, and the time axis."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from crs.config.preprocess import PreprocessConfig
from crs.core.limits import MAX_OPERATOR, MAX_SAMPLES
from crs.core.messages import CrsError
from crs.geometry.binning import Geometry
from crs.preprocess import selection
from crs.preprocess.field_statics import field_statics
from crs.preprocess.filters import resampling_ratio

NearSurface = Callable[[np.ndarray], np.ndarray]  # m/s as a function of x


class Source(Protocol):
    """Traces on one time axis, which can be read by row."""

    @property
    def start(self) -> float: ...
    @property
    def interval(self) -> float: ...
    @property
    def samples(self) -> int: ...
    def read(self, rows: np.ndarray) -> np.ndarray: ...


class Tables(NamedTuple):
    """The contents of the files that the config names."""

    kill: pd.DataFrame | None = None
    reverse: pd.DataFrame | None = None
    statics: pd.DataFrame | None = None


@dataclass(frozen=True)
class Recipe:
    """`geometry.traces` is in the survey's order, and has `shift` (field statics, s) and `reverse`."""

    source: Source
    geometry: Geometry
    config: PreprocessConfig
    interval: float  # after resampling
    time: np.ndarray  # after correlation and resampling
    kept: slice  # of `time`
    period: float | None = None  # dominant, once it is known


def make_recipe(
    source: Source, geometry: Geometry, config: PreprocessConfig, tables: Tables, velocity: NearSurface | None
) -> Recipe:
    interval, time = _time_axis(source, config)
    _check_steps(config, interval, time)
    lists = {}
    for key in ("kill", "reverse"):
        entries = getattr(config, key) if getattr(tables, key) is None else getattr(tables, key)
        lists[key] = selection.listed(geometry, entries, key)
    near_surface = velocity(geometry.stations["x"].to_numpy()) if velocity else None
    shift = field_statics(geometry, config, tables.statics, near_surface)
    if np.abs(shift).max() > time[-1] - time[0] and shift.any():
        raise CrsError(
            f"Field statics reach {1e3 * np.abs(shift).max():,.0f} ms, more than the traces' length. Check "
            "their unit, `preprocess.flat_datum` and the replacement velocity."
        )
    geometry = geometry._replace(traces=geometry.traces.assign(shift=shift, reverse=lists["reverse"]))
    geometry = selection.keep(geometry, selection.chosen(geometry, config.select) & ~lists["kill"])
    return Recipe(source, _sorted(geometry), config, interval, time, _kept(time, interval, config))


def _sorted(geometry: Geometry) -> Geometry:
    traces = geometry.traces
    offset = (traces["half_offset"].abs() / geometry.grid.size_x).round(9)
    order = np.lexsort((traces["shot"], traces["receiver"], traces["source"], offset, traces["cmp"]))
    return geometry._replace(traces=traces.iloc[order].reset_index(drop=True))


def _time_axis(source: Source, config: PreprocessConfig) -> tuple[float, np.ndarray]:
    samples, interval = source.samples, source.interval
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
        if not 8 <= wanted <= min(MAX_SAMPLES, 100 * samples):
            raise CrsError(
                f"`preprocess.resample` of {config.resample:g} s makes {wanted:,.0f} samples from "
                f"{samples:,}. The limits are 8, a hundred times the input, and {MAX_SAMPLES:,}. Give the "
                "interval in seconds."
            )
        ratio = resampling_ratio(interval, config.resample)
        samples, interval = int((samples - 1) * ratio) + 1, float(f"{interval / ratio:.12g}")
    if samples < 8:
        raise CrsError(f"The traces have {samples} samples, which is too few to process.")
    return interval, source.start + interval * np.arange(samples)


def _kept(time: np.ndarray, interval: float, config: PreprocessConfig) -> slice:
    first, last = config.select.time or (time[0], time[-1])
    begin, end = np.searchsorted(time, [first - 1e-3 * interval, last + 1e-3 * interval])
    if end - begin < 8:
        raise CrsError(
            f"`preprocess.select.time` keeps {end - begin} samples. The traces run from {time[0]:g} to "
            f"{time[-1]:g} s; give seconds."
        )
    return slice(int(begin), int(end))


def _check_steps(config: PreprocessConfig, interval: float, time: np.ndarray) -> None:
    duration = time[-1] - time[0]
    if config.bandpass and config.bandpass[1] >= 0.5 / interval:
        raise CrsError(f"`preprocess.bandpass` lies above the Nyquist frequency, {0.5 / interval:g} Hz.")
    if config.agc and not 2 * interval <= config.agc <= 10 * duration:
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
