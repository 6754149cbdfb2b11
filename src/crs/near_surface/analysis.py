"""The two steps of the near surface: the table of first breaks, and the model with its corrections."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from crs.config.near_surface import NearSurfaceConfig
from crs.config.preprocess import PreprocessConfig
from crs.core.messages import CrsError, derived, warn
from crs.core.survey import absolute_offset
from crs.near_surface import delay_times
from crs.near_surface.curve import typical_curve
from crs.near_surface.decomposition import BreakEquations
from crs.near_surface.delay_times import DelayTimes
from crs.near_surface.first_breaks import FirstBreaks, pick_first_breaks, raw_period
from crs.near_surface.section import empty_section, model_maps, model_section
from crs.near_surface.shot_times import misplaced_stations, shot_times
from crs.near_surface.weathering import WeatheringModel, invert
from crs.preprocess.corrections import Corrections
from crs.preprocess.execution import with_reversed_receivers
from crs.preprocess.field_statics import along_line
from crs.preprocess.flow import Flow

COLUMNS = ["shot", "channel", "time", "weight", "trigger"]
ACAUSAL = 0.1  # periods by which the nearest arrivals must outrun the refractor in a zero-phase wavelet
NO_ARRIVALS = (
    "No first arrivals were found: the traces do not begin with direct or refracted waves. So there is no "
    "near-surface model, and no refraction statics, trigger corrections or mute."
)


class FirstWavelet(NamedTuple):
    """The wavelet of the first arrivals."""

    period: float  # s, dominant in the first arrivals
    lead: float  # s by which an arrival begins before its time: zero unless it is of zero phase


class NearSurface(NamedTuple):
    section: xr.Dataset  # the contents of `near_surface.nc`
    corrections: Corrections | None  # None if there are no first arrivals


def first_breaks(
    flow: Flow, config: NearSurfaceConfig, given: pd.DataFrame | None = None
) -> tuple[pd.DataFrame, FirstWavelet]:
    """Pick the first breaks, or take the user's, and find the trigger errors.

    Args:
        flow: Of the survey. Of its steps, only correlation and the corrections of polarity are applied.
        config: The `near_surface` section.
        given: The user's picks, with `shot`, `channel`, `time` and perhaps `weight` and `trigger`.

    Returns:
        table: The `COLUMNS`, with a row for each trace in the input's order, or none if there are no first
            arrivals. `time` is in seconds after the shot, which was fired at `trigger` in the record.
        wavelet: For `near_surface`.
    """
    flow = _raw(flow)
    traces = flow.geometry.traces
    at_shot = traces["half_offset"].abs().to_numpy() < 1e-3 * flow.geometry.grid.size_x
    picked = pick_first_breaks(flow)
    if picked is None:
        wavelet = FirstWavelet(raw_period(flow), 0.0)
        time = weight = np.zeros(len(traces))
    else:
        # At the shot itself the ground is struck, and carries no wave that could be timed.
        weight = picked.weight * ~at_shot
        lead = picked.to_peak if _is_zero_phase(flow, picked, weight, config) else 0.0
        wavelet = FirstWavelet(picked.period, lead)
        time = picked.time + lead
    if given is not None:
        own = by_trace(traces, given)
        time, weight = own["time"].to_numpy() + own["trigger"].to_numpy(), own["weight"].to_numpy()
    if not weight.any():
        return pd.DataFrame(columns=COLUMNS), wavelet
    trigger, agreed = shot_times(flow.geometry, time, weight, wavelet.period, flow.time[0])
    time = np.where(weight > 0, time, agreed.time) - trigger
    table = traces[["shot", "channel"]].assign(
        time=np.where(at_shot & (weight == 0), 0, time).round(7),
        weight=weight.round(3),
        trigger=trigger.round(7),
    )
    return table.iloc[np.argsort(traces["row"].to_numpy())].reset_index(drop=True), wavelet


def near_surface(
    flow: Flow, table: pd.DataFrame, wavelet: FirstWavelet, config: NearSurfaceConfig
) -> NearSurface:
    """Invert the first breaks for the weathering layer and the refractor below it.

    Args:
        flow: The one that was picked.
        table, wavelet: As `first_breaks` returns them.
        config: The `near_surface` section.
    """
    geometry = flow.geometry
    traces, stations, _ = geometry
    offset = absolute_offset(traces)
    curve = None
    if len(table):
        time, weight, trigger = by_trace(traces, table).to_numpy().T
        curve = typical_curve(offset, time, weight, wavelet.period)
    if curve is None:
        warn(NO_ARRIVALS)
        return NearSurface(empty_section(geometry.grid), None)
    given = config.weathering_velocity
    slow = along_line(given, stations["x"].to_numpy()) if given else None
    model: DelayTimes | WeatheringModel
    if geometry.grid.is_volume:
        model = delay_times.invert(geometry, time, weight, curve, wavelet.period, slow)
        section, statics = model_maps(model, geometry, curve.farthest), model.statics()
    else:
        model = invert(geometry, time, weight, curve, wavelet.period, slow)
        section, statics = model_section(model, geometry.grid, curve.farthest), model.statics(stations)
        refracted = np.isfinite(model.time) & (offset >= curve.knee)
        residual = np.where(refracted, time - model.time, 0)
        misplaced_stations(geometry, residual, weight * refracted, 1 / curve.refractor, wavelet.period)
    derived("near_surface.weathering_velocity", round(float(model.layer["velocity"].median())))
    # The decomposition follows the picks more closely than the model, and reaches the longest offsets.
    arrival = BreakEquations(geometry, wavelet.period).fit(time, weight).time - wavelet.lead
    section.attrs |= {"misfit_ms": 1e3 * model.misfit, "frequency": 1 / wavelet.period}
    return NearSurface(section, Corrections(trigger, arrival, statics))


def by_trace(traces: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """The `time`, `weight` and `trigger` of each trace; zero for one that the table lacks.

    Where shot numbers repeat, the table's rows go to the traces in the input's order.
    """
    keys = ["shot", "channel", "repeat"]
    ours = traces.sort_values("row")[["shot", "channel"]]
    ours["repeat"] = ours.groupby(["shot", "channel"]).cumcount()
    theirs = table.reindex(columns=COLUMNS).astype({"shot": int, "channel": int})
    theirs = theirs.fillna({"weight": 1.0, "trigger": 0.0}).assign(
        repeat=theirs.groupby(["shot", "channel"]).cumcount()
    )
    found = ours.merge(theirs, "left", keys).set_axis(ours.index).sort_index()
    if found["time"].isna().all():
        raise CrsError(
            f"No first break of the table is on a trace of the survey, whose shots are "
            f"{ours['shot'].min()} to {ours['shot'].max()}. Give `near_surface.picks` the shot and channel "
            "numbers of the trace headers."
        )
    found["trigger"] = found["trigger"].fillna(found["trigger"].groupby(traces["record"]).transform("median"))
    found["weight"] *= found["time"].notna()
    return found[["time", "weight", "trigger"]].fillna(0.0)


def _raw(flow: Flow) -> Flow:
    config = PreprocessConfig(correlate=flow.config.correlate, resample=flow.config.resample, repair=False)
    geometry = flow.geometry._replace(traces=flow.geometry.traces.assign(shift=0.0))
    raw = replace(flow, config=config, geometry=geometry, kept=slice(None))
    return with_reversed_receivers(raw, quietly=True)


def _is_zero_phase(flow: Flow, picked: FirstBreaks, weight: np.ndarray, config: NearSurfaceConfig) -> bool:
    if config.wavelet:
        return config.wavelet == "zero_phase"
    offset = absolute_offset(flow.geometry.traces)
    curve = typical_curve(offset, picked.time, weight, picked.period)
    early = (curve.offset[0] / curve.refractor - curve.time[0]) / picked.period if curve else 0.0
    # Earlier than a whole period is no wavelet's doing, but a wrong time zero.
    zero_phase = bool(flow.config.correlate) or ACAUSAL < early < 1
    derived("near_surface.wavelet", "zero_phase" if zero_phase else "causal")
    return zero_phase
