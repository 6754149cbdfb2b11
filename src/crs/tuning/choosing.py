"""Settings for raw shots: a broad flow that needs no decision, and the few departures that prove themselves.

The broad flow has refraction statics, their mute, and spectral balancing around the frequency of the first
arrivals. A departure is chosen on the odd shots, and is taken only if the even shots confirm it.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from crs import pipeline
from crs.compute.parallel import thread_map
from crs.config import Processing
from crs.config.near_surface import NearSurfaceConfig
from crs.config.preprocess import Deconvolution
from crs.core.messages import log, rounded
from crs.core.survey import absolute_offset
from crs.near_surface.analysis import FirstWavelet, near_surface
from crs.near_surface.surface_waves import SHEAR_LIMIT, ground_roll
from crs.preprocess import execution, steps
from crs.preprocess.corrections import corrected
from crs.preprocess.flow import Flow
from crs.preprocess.repeats import sum_repeats
from crs.preprocess.selection import keep
from crs.preprocess.shots import all_shots, in_line_order, some_shots
from crs.qc.reflections import ReflectedPower, TrialGathers

PIECE = 10_000  # traces from the middle of the line, which bounds the time
VOLUME_PIECE = 25_000  # the same for a volume, whose shots spread their traces over far more bins
SAMPLE_SHOTS = 12  # that are searched for ground roll
# The trial frequencies, in those of the first arrivals. Those have run along the absorbing weathering layer,
# so reflections may be higher in frequency.
FREQUENCIES = 2 ** np.arange(0, 2, 0.5)
HIGHEST = 0.4  # of the Nyquist frequency, for a trial: the balanced spectrum reaches an octave above its peak
MULTIPLES_ROUNDS = 3  # the first uncovers the primaries, and the others take what is nearer to them
CORNERS = 2 ** np.array([-1.5, -1, 1, 1.5])  # of a band-pass about as wide as the balanced spectrum
CAUSAL_DELAY = 0.6  # periods: a minimum-phase wavelet of two octaves peaks early in its second lobe
# Of the uphole time. A buried shot's ghost comes twice that later, and the weathering leaves it about a third
# of the two waves' energy.
GHOST = 2 / 3
GAP = 0.6  # periods, of a deconvolution: it leaves the wavelet's main lobe, and so suits either phase
PHASES = {
    "causal": "as from a hammer or a charge",
    "zero_phase": "as from a vibrator",
    "unknown": "no test could tell, so it is taken as causal. Write zero_phase for a vibrator",
}


class Advice(NamedTuple):
    value: Any
    reason: str


class TriedKeys(NamedTuple):
    """The keys of `preprocess` that are tried."""

    spectral_balance: float
    tail_mute: list | None
    deconvolution: Deconvolution | None


def choose(flow: Flow, config: Processing) -> tuple[dict[str, Advice] | None, FirstWavelet]:
    """Propose values for dotted config keys, each with its reason. There are none without first arrivals.

    `flow` has only the steps that come before the first breaks. `config` holds the user's keys.
    """
    chosen = {}
    flow = _middle(flow)
    repeats = int(flow.geometry.traces.duplicated(["source", "receiver"]).sum())
    if repeats and "sum_repeats" not in config.preprocess.model_fields_set:
        reason = f"{repeats:,} traces examined repeat another's hammer impact"
        chosen["preprocess.sum_repeats"] = Advice(True, reason)
        flow = sum_repeats(flow)
    if config.preprocess.repair:
        flow = execution.with_reversed_receivers(flow)
    given = config.near_surface.model_dump(exclude_unset=True)
    asked = NearSurfaceConfig(triggers=True, statics=True, mute=True).model_copy(update=given)
    table, wavelet = pipeline.first_breaks(flow, asked)
    section, corrections = near_surface(flow, table, wavelet, asked)
    if corrections is None:
        return None, wavelet
    v0 = float(section["v0"].median())
    low, high = 1e3 * np.percentile(corrections.delay, [2, 98])
    chosen["near_surface.triggers"] = Advice(True, "shot times are checked against the first breaks")
    reason = f"refraction statics of {low:.1f} to {high:.1f} ms, over a refractor of {rounded(v0, 2)} m/s"
    chosen["near_surface.statics"] = Advice(True, reason)
    chosen["near_surface.mute"] = Advice(True, "the first arrivals, for two periods")
    chosen["near_surface.wavelet"] = Advice(wavelet.phase, PHASES[wavelet.phase])
    chosen["preprocess.hum"] = Advice(True, "it changes only traces on which hum stands out")

    own_steps = config.preprocess.model_dump(include={"hum", "mute", "bandpass"}, exclude_unset=True)
    flow = corrected(flow, corrections, asked).with_keys(**{"hum": True, **own_steps}, repair=False)
    settings = _settings(flow, config, 1 / wavelet.period)
    trials = _Trials(flow, v0, wavelet.period)
    setting, found = trials.best_of(settings)
    # A tail mute is the last resort. It keeps only wide angles, at which multiples and converted waves are
    # strongest, and a trial cannot tell those from primaries.
    needs_mute = not found.is_significant and "tail_mute" not in config.preprocess.model_fields_set
    if needs_mute and (mute := _ground_roll_mute(flow, v0)):
        setting, found = trials.best_of([setting, *(each._replace(tail_mute=mute) for each in settings)])
    if "deconvolution" not in config.preprocess.model_fields_set:
        gapped = Deconvolution(gap=rounded(GAP / setting.spectral_balance, 2), surface_consistent=True)
        setting, found = trials.best_of([setting, setting._replace(deconvolution=gapped)])
    chosen |= _filters(setting, settings[0], v0, config)
    if not wavelet.lead:
        reason = "s: a causal reflection is strongest after it begins"
        delay = CAUSAL_DELAY / setting.spectral_balance + GHOST * _uphole_time(flow, section)
        chosen["velocity.wavelet_delay"] = Advice(rounded(delay, 2), reason)
    if found.is_significant and not setting.tail_mute:
        # Under a tail mute an event has few offsets. A second dip would mostly fit noise, and multiples could
        # not be told from primaries.
        chosen["stack.max_dips"] = Advice(2, "keeps the diffractions that cross reflections")
        if not flow.geometry.grid.is_volume:
            reason = "takes multiples and converted waves out of the traces"
            chosen["multiples.rounds"] = Advice(MULTIPLES_ROUNDS, reason)
    return chosen, wavelet


def _settings(flow: Flow, config: Processing, frequency: float) -> list[TriedKeys]:
    """List the broad flow, and then the higher frequencies that the user's keys leave open."""
    user = config.preprocess
    higher = frequency * FREQUENCIES[1:]
    frequencies = [rounded(each, 2) for each in (frequency, *higher[higher <= HIGHEST * 0.5 / flow.interval])]
    if user.spectral_balance:
        frequencies = [user.spectral_balance]
    return [TriedKeys(each, user.tail_mute, user.deconvolution) for each in frequencies]


def _filters(setting: TriedKeys, broad: TriedKeys, v0: float, config: Processing) -> dict[str, Advice]:
    """Spectral balancing, or else the filters that preserve relative amplitudes if the user wants those."""
    chosen = {}
    frequency = setting.spectral_balance
    departs = frequency != broad.spectral_balance
    origin = "where reflections are clearest" if departs else "that of the first arrivals"
    if config.preserves_amplitudes():
        corners = [rounded(corner, 2) for corner in frequency * CORNERS]
        chosen["preprocess.bursts"] = Advice(True, "it changes only noise that neighbouring traces lack")
        if not setting.tail_mute:
            chosen["preprocess.ground_roll"] = Advice(rounded(SHEAR_LIMIT * v0, 2), "m/s: none is faster")
        chosen["preprocess.surface_consistent_gain"] = Advice(True, "relative amplitudes are preserved")
        chosen["preprocess.bandpass"] = Advice(corners, f"Hz: around {frequency:g} Hz, {origin}")
    else:
        reason = f"Hz, {origin}. Amplitudes are not preserved, unless `crs init` is given null for this key"
        chosen["preprocess.spectral_balance"] = Advice(frequency, reason)
    if setting.tail_mute != broad.tail_mute:
        chosen["preprocess.tail_mute"] = Advice(setting.tail_mute, "the ground roll, which hides reflections")
    if setting.deconvolution and not broad.deconvolution:
        design = setting.deconvolution.model_dump(exclude_unset=True)
        chosen["preprocess.deconvolution"] = Advice(
            design, "against ghosts and ringing, which blur the stack"
        )
    return chosen


def _uphole_time(flow: Flow, near_surface: xr.Dataset) -> float:
    """The typical seconds from a shot up to the ground."""
    depth = float(flow.geometry.stations.query("kind == 'source'")["depth"].median())
    in_weathering = np.minimum(near_surface["elevation"] - near_surface["weathering_base"], depth)
    time = in_weathering / near_surface["weathering_velocity"] + (depth - in_weathering) / near_surface["v0"]
    return float(np.median(time))


def _ground_roll_mute(flow: Flow, v0: float) -> list | None:
    """The `tail_mute` along the front of the ground roll, if there is any."""
    traces = flow.geometry.traces
    sample = traces.iloc[np.concatenate(some_shots(traces, SAMPLE_SHOTS))]
    front = ground_roll(steps.edited(flow, sample)[0], absolute_offset(sample), flow.time, v0)
    longest = float(absolute_offset(traces).max())
    return [[0, 0], [rounded(longest, 3), rounded(longest / front, 3)]] if front else None


class _Trials:
    """Gathers along the line, and what different settings make of their reflections."""

    def __init__(self, flow: Flow, v0: float, period: float) -> None:
        self.flow = flow
        traces = flow.geometry.traces
        is_odd = traces["source"].rank(method="dense") % 2 == 1
        halves = {"odd": traces[is_odd], "even": traces[~is_odd]}
        self.gathers = {name: TrialGathers(half, flow, v0, period) for name, half in halves.items()}
        self.measured: dict[str, ReflectedPower] = {}

    def best_of(self, settings: list[TriedKeys]) -> tuple[TriedKeys, ReflectedPower]:
        """Return the first setting unless another is surely better, and what the even shots make of it."""
        broad = settings[0]
        if not self.gathers["even"].tables:  # there is only one shot
            return broad, ReflectedPower(0.0, 0.0)
        shares = thread_map(lambda setting: self._measure(setting, "odd").share, settings)
        best = settings[int(np.argmax(shares))]
        before = self._measure(broad, "even")
        if best == broad:
            return broad, before
        after = self._measure(best, "even")
        return (best, after) if after.beats(before) else (broad, before)

    def _measure(self, setting: TriedKeys, shots: str) -> ReflectedPower:
        name = f"{setting} on the {shots} shots"
        if name not in self.measured:
            self.measured[name] = self._reflections(setting, self.gathers[shots])
            log.info("%s: reflections hold %.4f +- %.4f of the power", name, *self.measured[name])
        return self.measured[name]

    def _reflections(self, setting: TriedKeys, gathers: TrialGathers) -> ReflectedPower:
        period = 1 / setting.spectral_balance
        flow = replace(self.flow.with_keys(**setting._asdict()), period=period)
        if setting.deconvolution and setting.deconvolution.surface_consistent:
            flow = replace(flow, terms=execution.surface_consistent_terms(flow))
        return gathers.measure(flow, period)


def _middle(flow: Flow) -> Flow:
    """Whole neighbouring shots, with about `PIECE` traces."""
    traces = flow.geometry.traces
    shots = in_line_order(traces, all_shots(traces))
    if flow.geometry.grid.is_volume:
        places = flow.geometry.stations[["x", "y"]].to_numpy()[
            traces["source"].to_numpy()[[rows[0] for rows in shots]]
        ]
        nearest = np.argsort(np.linalg.norm(places - np.median(places, axis=0), axis=1), kind="stable")
        shots = [shots[n] for n in nearest[: max(len(shots) * VOLUME_PIECE // len(traces), SAMPLE_SHOTS)]]
    else:
        spare = max(len(shots) - max(len(shots) * PIECE // len(traces), SAMPLE_SHOTS), 0) // 2
        shots = shots[spare : len(shots) - spare]
    inside = np.zeros(len(traces), bool)
    inside[np.concatenate(shots)] = True
    return replace(flow, geometry=keep(flow.geometry, inside))
