"""Moveout correction and cross-correlation with the pilot (Heilmann, 2007, sections 5.1.1 and 5.1.2).

The thesis correlates a trace with the stack of every supergather that holds it, and sums. That is
linear, so the stacks are first moved out to the trace and summed into one pilot, which is correlated once.
"""

from typing import NamedTuple

import numpy as np

from crs.compute.jit import kernel
from crs.compute.parallel import WHOLE, Tile, thread_map
from crs.compute.vector import LANES, load, splat, store
from crs.config.statics import StaticsConfig
from crs.core.events import EventTable
from crs.core.survey import Survey
from crs.search.balancing import PERIOD_FACTOR, Band, balance, band_interval
from crs.search.extraction import as_trial
from crs.search.group import LocationGroup
from crs.search.plan import SearchPlan, squares
from crs.search.semblance import WAVELET, spread
from crs.search.supergather import Supergather, choose_traces, follow
from crs.search.thinning import Thinning
from crs.search.trials import T0
from crs.search.wavelets import isolate

TRACES_IN_RUN = 8192  # that are correlated together: tens of megabytes with their pilots
TRACES_IN_SQUARE = 12_000  # more in a volume, where a larger run shares more of its locations
LARGEST_STATIC = 1.25  # periods, by default: enough to repair a skip of one cycle, and not of two
# The lags reach this many times the largest static. A trace has two statics, seldom both the largest.
LAG_REACH = 1.6


class Correlations(NamedTuple):
    values: np.ndarray  # (trace, lag); the lag is the trace's delay, and zero at the middle sample
    # By trace: the energy of the pilot's derivative, to which the curvature of a peak is proportional.
    sharpness: np.ndarray
    row: np.ndarray  # by trace: its row in the survey

    @classmethod
    def join(cls, runs: list["Correlations"]) -> "Correlations":
        """Join the runs in the survey's order. They are taken out of the list, to save memory."""
        count, lags = sum(len(run.row) for run in runs), runs[0].values.shape[1]
        joined = cls(np.empty((count, lags), np.float32), np.empty(count, np.float32), np.arange(count))
        while runs:
            values, sharpness, row = runs.pop()
            joined.values[row] = values
            joined.sharpness[row] = sharpness
        return joined


def largest_static(plan: SearchPlan, config: StaticsConfig) -> float:
    """The largest static that one station may have, in seconds."""
    default = np.inf if config.max_step else LARGEST_STATIC * plan.period
    return config.max_shift or default


def correlate(
    survey: Survey,
    plan: SearchPlan,
    events: EventTable,
    config: StaticsConfig,
    band: Band,
    tile: Tile = WHOLE,
) -> list[Correlations]:
    """Correlate each trace with its pilot: the events' wavelets, moved out along their operators.

    Args:
        survey: The traces, with the statics known so far.
        plan: Datum, apertures and locations.
        events: Optimised events of the whole line, with their wavelets in this band.
        config: The `statics` section.
        band: The band of the balanced traces to correlate, at whose interval the lags are.
        tile: The share of the traces to correlate.

    Returns:
        The correlations of each run of the tile's traces.
    """
    interval = band_interval(survey.interval, plan.period, band)
    largest_change = min(largest_static(plan, config), config.max_step or np.inf)
    longest_lag = min(LAG_REACH * largest_change, plan.time[-1] / 2)
    longest_lag += plan.period * PERIOD_FACTOR[band] / 4  # the flank of a peak there
    lags = 2 * LANES * int(np.ceil(longest_lag / interval / LANES))
    wavelets = (events.wavelet * _pilot_weights(events, plan, config)[:, None]).astype(np.float32)
    rows_by_bin = events.rows_by_bin()
    with_events = np.array(list(rows_by_bin), int)
    at_locations = plan.datum[survey.grid.axes].to_numpy()[with_events]

    def one_run(rows: np.ndarray) -> Correlations:
        run = survey.select(rows)
        midpoints = run.traces[survey.grid.axes].to_numpy()
        outside = at_locations - at_locations.clip(midpoints.min(axis=0), midpoints.max(axis=0))
        locations = with_events[np.linalg.norm(outside, axis=1) < plan.midpoint_aperture.max()]
        result = Correlations(np.zeros((len(rows), lags), np.float32), np.zeros(len(rows), np.float32), rows)
        if len(locations):
            balanced = balance(run, plan.period, band, config.balance_traces)
            group = LocationGroup(run, balanced, plan, locations, Thinning.none(len(rows)))
            pilots = np.zeros_like(balanced.samples)
            for gather, location in zip(group.supergathers, locations, strict=True):
                here = rows_by_bin[location]
                operators = group.in_samples(events.operator.take(here))
                _move_out(gather._replace(samples=pilots.ravel()), operators, wavelets[here])
            _correlate(balanced.samples, pilots, result.values, result.sharpness)
        if config.normalise_correlations:
            scale = 1 / (np.sqrt(np.mean(result.values.astype(float) ** 2, axis=1)) + 1e-30)
            result.values[:] *= scale[:, None]
            result.sharpness[:] *= scale
        return result

    return thread_map(one_run, tile.share(_runs(survey, plan)), "correlating")


def _runs(survey: Survey, plan: SearchPlan) -> list[np.ndarray]:
    """The rows of neighbouring traces: stretches of a line, or squares of a volume."""
    count = len(survey.traces)
    if not plan.is_volume:
        return np.split(np.arange(count), range(TRACES_IN_RUN, count, TRACES_IN_RUN))
    side = np.sqrt(TRACES_IN_SQUARE * len(plan.datum) / count)
    every_bin = np.arange(len(plan.datum)).reshape(plan.shape)
    runs = (survey.rows_around(square.ravel(), 0) for square in squares(every_bin, max(round(side), 1)))
    return [rows for rows in runs if len(rows)]


def _pilot_weights(events: EventTable, plan: SearchPlan, config: StaticsConfig) -> np.ndarray:
    # A trace is in as many supergathers as the aperture is wide, which must not favour late events.
    weight = plan.midpoint_aperture.max() / plan.midpoint_aperture_at(events.t0)
    if config.weight_by_coherence:
        weight = weight * (events.significance / events.fold)
    for values, zone in ((events.t0, config.time_range), (plan.at(events.cmp).x, config.x_range)):
        if zone:
            first, last = zone
            weight = weight * ((values >= first) & (values <= last))
    return weight


@kernel
def _move_out(pilots: Supergather, operators: np.ndarray, wavelets: np.ndarray) -> None:
    """Add the events of one location to the pilots of the traces in their apertures."""
    own_part = np.empty(WAVELET + 1, np.float32)
    for row in range(len(operators)):
        choose_traces(pilots, operators[row, T0], 1.0, 1.0, pilots.capacity)
        follow(pilots.windows, pilots.geometry, as_trial(pilots, operators[row]))
        isolate(wavelets[row], pilots.period, own_part)
        spread(pilots.samples, pilots.windows, own_part)


@kernel
def _correlate(samples: np.ndarray, pilots: np.ndarray, out: np.ndarray, sharpness: np.ndarray) -> None:
    """The trace is not windowed, so long lags are not tapered (Heilmann, 2007, section 5.1.2)."""
    stride, lags = samples.shape[1], out.shape[1]
    trace = np.zeros(stride + lags, np.float32)
    for row in range(len(samples)):
        pilot = pilots[row]
        for k in range(stride):
            trace[lags // 2 + k] = samples[row, k]
        for lag in range(0, lags, 2 * LANES):
            # Two vectors of lags, for even and odd samples: four sums that need not wait for each other.
            low_even = high_even = low_odd = high_odd = splat(0)
            for k in range(0, stride, 2):
                low_even += pilot[k] * load(trace, k + lag)
                high_even += pilot[k] * load(trace, k + lag + LANES)
                low_odd += pilot[k + 1] * load(trace, k + 1 + lag)
                high_odd += pilot[k + 1] * load(trace, k + 1 + lag + LANES)
            store(out, row * lags + lag, low_even + low_odd)
            store(out, row * lags + lag + LANES, high_even + high_odd)
        energy = np.float32(0)
        for k in range(stride - 1):
            energy += (pilot[k + 1] - pilot[k]) ** 2
        sharpness[row] = energy
