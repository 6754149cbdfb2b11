"""A conventional stack with its own velocity analysis, which owes nothing to the CRS operators.

It shares with the CRS stack only the traces, their statics, the datum and the range of velocities.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, uniform_filter1d

from crs.compute.fitting import indicator, steady_path
from crs.compute.interpolation import interpolation
from crs.compute.parallel import WHOLE, Tile, thread_map
from crs.core.survey import Survey, absolute_offset
from crs.datum.floating import datum_statics
from crs.products.nmo_scan import STRETCH, NmoGather, scan
from crs.search.plan import SearchPlan
from crs.stack.line import BINS_IN_RUN

VELOCITIES = 64  # evenly spaced in slowness
SPACING = 0.5  # between analyses, in the longest offset: velocities resolve no less
GATHER_BINS = 7  # of a supergather
GATHER_TRACES = 240  # at most
STEPS = 4  # to a period, in a panel
FEWEST = 6  # live traces: semblance is weighted down where there are so few
# What a velocity function pays to cross the whole panel, in periods of good semblance: about one event.
CROSSING = 1.0


class VelocityAnalysis(NamedTuple):
    bins: np.ndarray  # (analysis,)
    time: np.ndarray  # s
    trials: np.ndarray  # m/s
    semblance: np.ndarray  # (analysis, time, trial)
    picked: np.ndarray  # (analysis, time), m/s


def analyse_velocities(survey: Survey, plan: SearchPlan) -> VelocityAnalysis:
    """Semblance panels along the line, and the smooth path through each that gathers most of it."""
    cmp = survey.traces["cmp"].to_numpy()
    count = 1 + int(np.ptp(cmp) * survey.grid.size_x / (SPACING * plan.longest_offset))
    bins = np.unique(np.quantile(cmp, (np.arange(count) + 0.5) / count, method="nearest"))
    time = np.arange(max(plan.time[0], plan.period), plan.time[-1], plan.period / STEPS)
    trials = 1 / np.linspace(1 / plan.velocities.slowest.min(), 1 / plan.velocities.fastest.max(), VELOCITIES)

    def panel(centre: int) -> np.ndarray:
        rows = survey.rows(centre - GATHER_BINS // 2, centre + GATHER_BINS // 2)
        gather = survey.select(slice(rows.start, rows.stop, 1 + (rows.stop - rows.start) // GATHER_TRACES))
        level = np.sqrt(np.mean(gather.data.astype(float) ** 2, axis=1, keepdims=True)) + 1e-300
        live = gather.column("first_live"), gather.column("last_live")
        traces = NmoGather(gather.data / level, absolute_offset(gather.traces), _shift(gather, plan), *live)
        return semblance_panel(traces, time / survey.interval, 1 / (trials * survey.interval)).T

    semblance = np.array(thread_map(panel, list(bins)))
    # Neighbouring panels help each other over their gaps, and all are scaled to the line's good events.
    scores = gaussian_filter(semblance, (0.7, 0, 0.5), mode="nearest") / (
        np.quantile(semblance, 0.999) + 1e-30
    )
    price = CROSSING * STEPS / VELOCITIES
    slowness = np.array([1 / trials[steady_path(each**2, price)] for each in scores])
    picked = 1 / gaussian_filter(slowness, (0.5, STEPS), mode="nearest")
    return VelocityAnalysis(bins, time, trials, semblance.astype(np.float32), picked)


def semblance_panel(traces: NmoGather, t0: np.ndarray, slowness: np.ndarray) -> np.ndarray:
    """(slowness, t0), in the units of `scan`. The times must be `STEPS` to a period."""
    sums = scan(traces, t0, slowness)
    # Each trace's own power is taken off, since that is all that noise gives on average.
    crossed = uniform_filter1d((sums.near + sums.far) ** 2 - sums.energy, STEPS + 1)
    energy = uniform_filter1d((sums.fold + FEWEST) * sums.energy, STEPS + 1)
    return np.maximum(crossed, 0) / (energy + 1e-6 * energy.max(axis=1, keepdims=True) + 1e-300)


def nmo_stack(survey: Survey, plan: SearchPlan, analysis: VelocityAnalysis, tile: Tile = WHOLE) -> np.ndarray:
    """(bin, time): the mean of each bin's live traces, after elevation statics and normal moveout."""
    by_time = np.array([np.interp(plan.time, analysis.time, 1 / each) for each in analysis.picked])

    def one_run(bins: np.ndarray) -> np.ndarray:
        near = survey.select(survey.rows(bins[0], bins[-1]))
        cmp = near.traces["cmp"].to_numpy()
        values, live = _corrected(near, plan, plan.time, 1 / (interpolation(analysis.bins, cmp) @ by_time))
        by_bin = indicator(cmp - bins[0], bins.size).T
        total, fold = by_bin @ values, by_bin @ live
        # Where mutes leave few traces, their mean would be high-amplitude noise.
        least = np.sqrt(np.bincount(cmp - bins[0], minlength=bins.size))[:, None]
        return total / np.maximum(fold, least.clip(1))

    runs = thread_map(one_run, tile.share(plan.runs(BINS_IN_RUN)))
    return np.concatenate([np.zeros((0, plan.time.size)), *runs]).astype(np.float32)


def _shift(gather: Survey, plan: SearchPlan) -> np.ndarray:
    """By trace, the samples from a time at the datum to the number of its sample."""
    return (gather.column("delay") + datum_statics(gather, plan.datum) - gather.start) / gather.interval


def _corrected(
    gather: Survey, plan: SearchPlan, t0: np.ndarray, velocity: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(trace, t0): the samples along hyperbolae, by linear interpolation, and whether each is live."""
    traces = gather.traces
    moveout = (2 * traces["half_offset"].to_numpy()[:, None] / velocity).astype(np.float32)
    t0 = t0.astype(np.float32)
    time = np.sqrt(t0**2 + moveout**2)
    place = time / np.float32(gather.interval) + _shift(gather, plan)[:, None].astype(np.float32)
    first, last = (traces[name].to_numpy(np.float32)[:, None] for name in ("first_live", "last_live"))
    live = (place >= first) & (place < last) & (time < STRETCH * t0)
    whole = np.floor(place) * live
    index = whole.astype(np.int32) + gather.data.shape[1] * np.arange(len(traces))[:, None]
    samples = np.ravel(gather.data)
    before, after = samples.take(index), samples.take(index + 1)
    return (before + (after - before) * (place - whole)) * live, live
