"""The two steps of the near surface: the table of first breaks, and the model with its corrections."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from crs.config.near_surface import NearSurfaceConfig
from crs.core.messages import CrsError, derived, some_of, warn
from crs.core.survey import absolute_offset
from crs.near_surface.curve import typical_curve
from crs.near_surface.decomposition import BreakEquations
from crs.near_surface.first_breaks import pick_first_breaks
from crs.near_surface.inversion import invert_first_breaks
from crs.near_surface.phase import Phase, wavelet_phase
from crs.near_surface.raw_traces import raw_flow, read_raw
from crs.near_surface.section import empty_section
from crs.near_surface.time_zero import sure_time_zero
from crs.near_surface.trend import first_arrivals, raw_period
from crs.near_surface.triggers import record_shifts
from crs.preprocess.corrections import Corrections
from crs.preprocess.field_statics import along_line
from crs.preprocess.flow import Flow
from crs.preprocess.shots import some_shots

COLUMNS = ["shot", "channel", "time", "weight", "trigger"]
SAMPLE_SHOTS = 24  # that give the line's typical first arrival
UNKNOWN_PHASE = (
    "The data do not tell the wavelet's phase, so it is taken as causal, as from a hammer or a charge. "
    "Set `near_surface.wavelet` to `causal`, or to `zero_phase` for a vibrator."
)
NO_ARRIVALS = (
    "No first arrivals were found: the traces do not begin with direct or refracted waves. So there is no "
    "near-surface model, and no refraction statics, trigger corrections or mute."
)


class FirstWavelet(NamedTuple):
    """The wavelet of the first arrivals, and what came before them."""

    period: float  # s, dominant in the first arrivals
    lead: float  # s by which an arrival begins before its time: zero unless it is of zero phase
    phase: Phase = "unknown"
    refused: str = ""  # the name of an earlier arrival that did not come through the ground
    shown: Phase = "unknown"  # by the data, whatever `phase` the config gives


class NearSurface(NamedTuple):
    section: xr.Dataset  # the contents of `near_surface.nc`
    corrections: Corrections | None  # None if there are no first arrivals


def first_breaks(
    flow: Flow,
    config: NearSurfaceConfig,
    given: pd.DataFrame | None = None,
    edits: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, FirstWavelet]:
    """Pick the first breaks, or take the user's, and find the trigger errors.

    Args:
        flow: Of the survey. Of its steps, only correlation and the corrections of polarity are applied.
        config: The `near_surface` section.
        given: The user's picks, with `shot`, `channel`, `time` and perhaps `weight` and `trigger`.
        edits: Corrections to some breaks, with `shot`, `channel` and the record's `time`, or NaN for none.

    Returns:
        table: The `COLUMNS`, with a row for each trace in the input's order, or none if there are no first
            arrivals. `time` is in seconds after the shot, which was fired at `trigger` in the record.
        wavelet: For `near_surface`.
    """
    flow = raw_flow(flow)
    traces = flow.geometry.traces
    offset = absolute_offset(traces)
    at_shot = offset < 2e-3 * flow.geometry.grid.size_x
    sample = np.concatenate(some_shots(traces, SAMPLE_SHOTS))
    data = read_raw(flow, sample)
    arrivals = first_arrivals(data, offset[sample], flow.time)
    refused = (arrivals.refused and arrivals.refused.interference()) or ""
    if refused:
        warn(refusal(refused, arrivals.trend is not None))
    if arrivals.trend is None:
        wavelet = FirstWavelet(raw_period(data, flow.interval), 0.0, refused=refused)
        time = weight = np.zeros(len(traces))
    else:
        picked = pick_first_breaks(flow, arrivals)
        # At the shot itself the ground is struck, and carries no wave that could be timed.
        weight = picked.weight * ~at_shot
        shown = wavelet_phase(flow, picked._replace(weight=weight), refused == "crosstalk")
        phase = config.wavelet or shown
        if not config.wavelet:
            derived("near_surface.wavelet", phase)
        if phase == "unknown" and given is None:
            warn(UNKNOWN_PHASE)
        lead = picked.to_peak if phase == "zero_phase" else 0.0
        wavelet = FirstWavelet(picked.period, lead, phase, refused, shown)
        time = picked.time + lead
    if given is not None:
        own = by_trace(traces, given)
        _count_unmatched(traces, given, "picks")
        time, weight = own["time"].to_numpy() + own["trigger"].to_numpy(), own["weight"].to_numpy()
    if edits is not None:
        time, weight = _edited(traces, time, weight, edits)
    if not weight.any():
        return pd.DataFrame(columns=COLUMNS), wavelet
    fitted = BreakEquations(flow.geometry, wavelet.period).fit(time, weight)
    trigger = record_shifts(flow, fitted, weight, wavelet.period).trigger
    _name_trigger_errors(traces, trigger)
    curve = typical_curve(offset, time - trigger, weight, wavelet.period)
    zero = sure_time_zero(curve.offset, curve.time, wavelet.period, flow.time[0]) if curve else None
    if zero is not None:
        warn(
            f"The first breaks set out at {zero:.4g} s, which is taken as the time of the shots. "
            f"`input.start_time: {flow.time[0] - zero:.4g}` says the same."
        )
        trigger += zero
    time = np.where(weight > 0, time, fitted.time) - trigger
    table = traces[["shot", "channel"]].assign(
        time=np.where(at_shot & (weight == 0), 0, time).round(7),
        weight=weight.round(3),
        trigger=trigger.round(7),
    )
    return table.iloc[np.argsort(traces["row"].to_numpy())].reset_index(drop=True), wavelet


def near_surface(
    flow: Flow, table: pd.DataFrame, wavelet: FirstWavelet, config: NearSurfaceConfig
) -> NearSurface:
    """Invert the first breaks for the weathering and the refractor below it.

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
    picks = traces[["source", "receiver"]].assign(offset=offset, time=time, weight=weight)
    section, statics = invert_first_breaks(geometry, picks, curve, wavelet.period, slow)
    derived("near_surface.weathering_velocity", round(float(section["weathering_velocity"].median())))
    # The decomposition follows the picks more closely than the model, and reaches the longest offsets.
    arrival = BreakEquations(geometry, wavelet.period).fit(time, weight).time - wavelet.lead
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


def refusal(name: str, is_picked_behind: bool) -> str:
    """The warning about an arrival that did not come through the ground."""
    signs = {
        "crosstalk": "reaches all offsets at once, faster than any wave in the ground",
        "the air wave": "travels at the speed of sound",
    }
    outcome = "The arrivals behind it are picked." if is_picked_behind else "Give `near_surface_velocity`."
    return (
        f"The first energy {signs[name]}. It is taken for {name}, unless the coordinates are wrong. {outcome}"
    )


def _count_unmatched(traces: pd.DataFrame, table: pd.DataFrame, key: str) -> None:
    ours, theirs = (
        pd.MultiIndex.from_frame(each[["shot", "channel"]].astype(int)) for each in (traces, table)
    )
    if len(unmatched := theirs[~theirs.isin(ours)]):
        warn(
            f"{len(unmatched):,} of the {len(table):,} rows of `near_surface.{key}` match no trace that "
            f"is kept, such as channel {unmatched[0][1]} of shot {unmatched[0][0]}. Number them as the trace "
            "headers do."
        )


def _edited(
    traces: pd.DataFrame, time: np.ndarray, weight: np.ndarray, edits: pd.DataFrame
) -> tuple[np.ndarray, np.ndarray]:
    """Put the user's times in place of the picked ones, with full weight."""
    keys = ["shot", "channel"]
    ours, theirs = (pd.MultiIndex.from_frame(table[keys].astype(int)) for table in (traces, edits))
    _count_unmatched(traces, edits, "edits")
    row = theirs.get_indexer(ours)
    own = edits["time"].to_numpy(float)[row]
    is_moved = (row >= 0) & np.isfinite(own)
    return np.where(is_moved, own, time), np.where(row >= 0, is_moved, weight)


def _name_trigger_errors(traces: pd.DataFrame, trigger: np.ndarray) -> None:
    wrong = traces.assign(late=1e3 * trigger)[trigger != 0].groupby("record")[["shot", "late"]].first()
    if len(wrong):
        listed = [f"{record.shot} ({record.late:+.3g} ms)" for record in wrong.itertuples()]
        warn(f"The first breaks show trigger errors in {len(listed)} of the shots: {some_of(listed)}.")
