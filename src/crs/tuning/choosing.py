"""Settings for raw shots, chosen by trial on a piece of the line: those that bring out its reflections."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from crs.compute.parallel import thread_map
from crs.config.near_surface import NearSurfaceConfig
from crs.core.messages import log
from crs.core.survey import absolute_offset
from crs.near_surface.analysis import first_breaks, near_surface
from crs.near_surface.first_arrivals import ground_roll
from crs.preprocess import execution, gain, steps
from crs.preprocess.bursts import without_bursts
from crs.preprocess.corrections import corrected
from crs.preprocess.flow import Flow
from crs.preprocess.hum import remove_hum
from crs.preprocess.repeats import sum_repeats
from crs.preprocess.selection import keep
from crs.preprocess.shots import all_shots, in_line_order, some_shots
from crs.search.ranges import SLOWEST_SHARE
from crs.tuning.reflections import Gather, ReflectedPower, reflected_power
from crs.tuning.suggest import SHEAR_LIMIT, rounded

PIECE = 10_000  # traces from the middle of the line, which bounds the time
VOLUME_PIECE = 25_000  # the same for a volume, whose shots spread their traces over far more bins
PLACES = 10  # gathers along it
GATHER_TRACES = 200  # from at most so many bins, across which a moderate dip still stacks
GATHER_BINS = 9
SAMPLE_SHOTS = 12  # that are searched for hum, bursts and ground roll
# The trial bands are an octave wide and half an octave apart. These are their middles, in dominant
# frequencies of the first arrivals, which have lost their high frequencies along the weathering.
BANDS = 2 ** np.arange(-1.5, 2.6, 0.5)
HIGHEST = 0.55  # of the Nyquist frequency, for a middle
SIGNIFICANT = 3.0  # standard deviations, for a band's reflections to count
WORTHWHILE = 0.25  # of the best band's reflections: a band with less adds more noise than it adds signal
# In the first arrivals' dominant frequencies. A short spread shows too little moveout to judge the low bands
# by, so they are not all given up for that.
HIGHEST_LOW_CUT = 1.2
# In the first arrivals' dominant frequencies. Higher bands may join, but seldom hold reflections alone.
HIGHEST_START = 3.0
VALLEY = 1.3  # a rise by more than this, after a fall, is no ripple but another hump
BLIND_WIDTH = 3.0  # from corner to corner, of a band that is chosen without evidence
FLANK = 1.4  # from a corner of the band-pass to the next: half an octave rings little
CAUSAL_DELAY = 0.6  # periods: a minimum-phase wavelet of two octaves peaks early in its second lobe
AGC_PERIODS = 8
AHEAD = 1.3  # times the speed of strong ground roll's front: its low frequencies run ahead of that
GAIN = 1.03  # in the reflections' share, for a step to be taken
LAST_RESORT = 1.5  # the same for the tail mute, which costs the near offsets
SLOWER = 0.9  # than the refractor, for reflections to show that it is only a thin fast layer
AFFECTED = 0.005  # of the traces, for hum or bursts to be worth a step


class Advice(NamedTuple):
    value: Any
    reason: str


def choose(flow: Flow) -> dict[str, Advice] | None:
    """Values for dotted config keys, each with its reason. None if the survey has no first arrivals.

    `flow` has only the steps that come before the first breaks.
    """
    chosen = {}
    flow = _middle(flow)
    if repeats := int(flow.geometry.traces.duplicated(["source", "receiver"]).sum()):
        chosen["preprocess.sum_repeats"] = Advice(
            True, f"{repeats:,} traces examined repeat another's hammer impact"
        )
        flow = sum_repeats(flow)
    if flow.config.repair:
        flow = execution.with_reversed_receivers(flow)
    asked = NearSurfaceConfig(triggers=True, statics=True, mute=True)
    table, wavelet = first_breaks(flow, asked)
    section, corrections = near_surface(flow, table, wavelet, asked)
    if corrections is None:
        return None
    v0 = float(section["v0"].median())
    low, high = 1e3 * np.percentile(corrections.delay, [2, 98])
    chosen["near_surface.triggers"] = Advice(True, "shot times are checked against the first breaks")
    chosen["near_surface.statics"] = Advice(
        True, f"refraction statics of {low:.1f} to {high:.1f} ms, over a refractor of {rounded(v0, 2)} m/s"
    )
    chosen["near_surface.mute"] = Advice(True, "the first arrivals, for two periods")

    flow = replace(corrected(flow, corrections, asked), period=wavelet.period)
    noise, strong_front = _noise(flow, v0)
    front = rounded(strong_front or SHEAR_LIMIT * v0, 2)
    chosen |= noise
    trials = _Trials(flow.with_keys(hum="preprocess.hum" in noise, repair=False), v0, wavelet.period)
    ahead = rounded(min(AHEAD * front, SHEAR_LIMIT * v0), 2)
    longest = float(absolute_offset(flow.geometry.traces).max())
    tail = [[0, 0], [rounded(longest, 3), rounded(longest / front, 3)]]
    band, period, guided = _best_band(trials, wavelet.period, tail)
    chosen |= _against_ground_roll(trials, ahead, tail, band.value, period, is_strong=bool(strong_front))
    found = trials.reflected_power(band.value, period, tail_mute=tail)
    is_clear = found.share > SIGNIFICANT * found.error
    if is_clear and found.velocity < SLOWER * v0:
        reason = "m/s: of the reflections. The first arrivals run faster, in a thin hard layer"
        chosen = {"near_surface_velocity": Advice(rounded(found.velocity, 2), reason), **chosen}
    elif guided and not is_clear:
        reason = "m/s: of guided waves. The first arrivals run faster, and no reflection is clear"
        chosen = {"near_surface_velocity": Advice(rounded(guided, 2), reason), **chosen}
    chosen["preprocess.bandpass"] = band
    chosen["preprocess.agc"] = Advice(rounded(AGC_PERIODS * period, 2), f"s: {AGC_PERIODS} periods")
    if not wavelet.lead:
        reason = "s: the arrivals are causal, so a reflection is strongest after it begins"
        chosen["velocity.wavelet_delay"] = Advice(rounded(CAUSAL_DELAY * period, 2), reason)
    if is_clear and "preprocess.tail_mute" not in chosen:
        # Under a tail mute an event has few offsets, and a second dip would mostly fit noise.
        chosen["stack.max_dips"] = Advice(2, "keeps the diffractions that cross reflections")
    return chosen


class _Band(NamedTuple):
    corners: Advice
    period: float  # s, of the reflections
    guided: float  # m/s: the velocity of guided waves, or zero if none were seen


class _Trials:
    """A few gathers along the line, and what different settings make of their reflections."""

    def __init__(self, flow: Flow, v0: float, period: float) -> None:
        self.flow = flow
        self.v0 = v0
        traces = flow.geometry.traces
        self.traces = []
        across = flow.geometry.grid.count_y
        bins = np.array(np.divmod(traces["cmp"].to_numpy(), across))
        for centre in np.unique(traces["cmp"].quantile(np.linspace(0, 1, PLACES + 2)[1:-1], "nearest")):
            along, _ = divmod(centre, across)
            middle = np.median(bins[1, bins[0] == along])
            apart = pd.Series(np.hypot(bins[0] - along, bins[1] - middle), traces.index)
            nearest = apart[apart <= GATHER_BINS // 2].nsmallest(GATHER_TRACES).index
            self.traces.append(traces.loc[nearest].sort_values(["record", "receiver"]))
        every = max(int(period / BANDS[-1] / 2 / flow.interval), 1)
        self.gathers = [Gather(each, flow.time[flow.kept], v0, every) for each in self.traces]

    def reflected_power(self, corners: list[float], period: float, **keys: Any) -> ReflectedPower:
        flow = replace(
            self.flow.with_keys(bandpass=tuple(corners), agc=AGC_PERIODS * period, **keys), period=period
        )
        if flow.config.ground_roll:
            flow = replace(flow, reflections=execution.measure_reflections(flow))
        found = reflected_power(self.gathers, [steps.process(flow, each) for each in self.traces], period)
        log.info(
            "Band %s, %s: reflections hold %.4f +- %.4f of the power, at %.0f m/s", corners, keys, *found
        )
        return found


def _best_band(trials: _Trials, period: float, tail: list) -> _Band:
    """The bands are judged outside the ground roll, which is muted."""
    middles = BANDS / period
    middles = middles[middles <= max(HIGHEST * 0.5 / trials.flow.interval, middles[0])]
    octaves = [(list(middle * 2 ** np.array([-0.75, -0.25, 0.25, 0.75])), 1 / middle) for middle in middles]
    share, error, velocity = np.transpose(
        thread_map(lambda octave: trials.reflected_power(*octave, tail_mute=tail), octaves)
    )
    # An octave holds as many independent samples as its frequency is high.
    share *= (share > SIGNIFICANT * error) * middles
    # What is both lower and much slower than the first arrivals is guided between them and the ground.
    guided = (share > 0) & (middles < 0.99 / period) & (velocity < SLOWEST_SHARE * trials.v0)
    share[guided] = 0
    if share.any():
        likely = share * middles * (middles <= HIGHEST_START / period)
        good = _bands_around(share, int(np.argmax(likely if likely.any() else share)))
        centre = np.exp(np.average(np.log(middles[good]), weights=share[good]))
        low, high = min(middles[good][0] / 2**0.25, HIGHEST_LOW_CUT / period), middles[good][-1] * 2**0.25
        reason = f"Hz: reflections are clearest near {middles[good][share[good].argmax()]:.0f} Hz"
    elif guided.any():
        low = FLANK * middles[guided][-1] * 2**0.25
        centre, high = low * BLIND_WIDTH**0.5, low * BLIND_WIDTH
        reason = "Hz: above the guided waves. No band showed reflections"
    else:
        centre = 1 / period
        low, high = centre / 2, centre * 2
        reason = "Hz: the first arrivals' band. No band showed reflections"
    top = min(high * FLANK, 0.5 / trials.flow.interval)
    corners = [rounded(corner, 2) for corner in (low / FLANK, low, min(high, top / 1.1), top)]
    return _Band(Advice(corners, reason), float(1 / centre), float(velocity[guided].max(initial=0)))


def _bands_around(merit: np.ndarray, start: int) -> np.ndarray:
    """The bands around `start` that are worthwhile, as far as the first valley on each side.

    Guided waves make a hump of their own, below the reflections'. So the caller's start favours high bands.
    """
    good = np.arange(merit.size) == start
    for bands in (range(start + 1, merit.size), range(start - 1, -1, -1)):
        before, has_fallen = merit[start], False
        for band in bands:
            if merit[band] < WORTHWHILE * merit[good].max() or (has_fallen and merit[band] > VALLEY * before):
                break
            good[band] = True
            has_fallen |= merit[band] < before
            before = merit[band]
    return good


def _against_ground_roll(
    trials: _Trials, front: float, tail: list, corners: list[float], period: float, is_strong: bool
) -> dict[str, Advice]:
    settings: list[dict[str, Any]] = [{}, {"ground_roll": front}, {"tail_mute": tail}]
    plain, filtered, muted = thread_map(
        lambda keys: trials.reflected_power(corners, period, **keys), settings
    )
    # Reflections too weak for these few gathers to prove are surely lost in ground roll that is strong.
    least = 0 if is_strong else SIGNIFICANT * muted.error
    if muted.share > max(LAST_RESORT * max(plain.share, filtered.share), least):
        return {"preprocess.tail_mute": Advice(tail, "the ground roll, which no filter could clear")}
    if filtered.share > max(GAIN * plain.share, SIGNIFICANT * filtered.error):
        reason = (
            f"m/s: its front. The reflections' share rises from {plain.share:.1%} to {filtered.share:.1%}"
        )
        return {"preprocess.ground_roll": Advice(front, reason)}
    return {}


def _noise(flow: Flow, v0: float) -> tuple[dict[str, Advice], float | None]:
    """The steps against hum and bursts that a sample calls for, and the speed of any strong ground roll."""
    assert flow.period
    traces = flow.geometry.traces
    shots = some_shots(traces, SAMPLE_SHOTS)
    raw = [steps.edited(flow, traces.iloc[rows])[0] for rows in shots]
    quiet = [remove_hum(shot, flow.interval) for shot in raw]
    calm = [without_bursts(shot, flow.interval, flow.period) for shot in quiet]
    chosen = {}
    window = round(AGC_PERIODS * flow.period / flow.interval)
    for key, what, before, after in (
        ("hum", "mains hum", np.vstack(raw), np.vstack(quiet)),
        ("bursts", "bursts of noise", np.vstack(quiet), np.vstack(calm)),
    ):
        levelled = gain.agc(before, before != 0, window)
        removed = (1 - after / np.where(levelled == 0, 1, before)) * levelled
        share = float(np.mean(np.mean(removed**2, axis=1) > 0.1))  # a tenth of a trace's power
        if share > AFFECTED:
            chosen[f"preprocess.{key}"] = Advice(True, f"{share:.0%} of the traces have {what}")
    offset = absolute_offset(traces)[np.concatenate(shots)]
    return chosen, ground_roll(np.vstack(quiet), offset, flow.time, SHEAR_LIMIT * v0)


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
