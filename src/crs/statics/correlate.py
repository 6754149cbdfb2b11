"""Correlate each trace with its pilot.

The thesis correlates a trace with the stack of every supergather that holds it, and sums. That is
linear, so the stacks are first moved out to the trace and summed into one pilot, which is correlated once.
"""

from typing import NamedTuple

import numpy as np

from crs.compute.jit import kernel
from crs.compute.parallel import WHOLE, Tile, thread_map
from crs.compute.vector import LANES, load, splat, store
from crs.config.statics import StaticsConfig
from crs.core.semblance import WAVELET, spread
from crs.core.survey import Survey
from crs.core.wavelets import isolate
from crs.horizons.linking import OPERATOR
from crs.search.balancing import LONGER, Band, balance, band_interval
from crs.search.extraction import operator_of
from crs.search.group import Block
from crs.search.optimisation import Events
from crs.search.plan import SearchPlan
from crs.search.supergather import Column, follow, select

TRACES = 8192  # correlated together


class Correlations(NamedTuple):
    values: np.ndarray  # (trace, lag); the lag is the trace's delay, and zero at the middle sample
    sharpness: (
        np.ndarray
    )  # by trace: energy of the pilot's derivative, to which a peak's curvature is proportional


def largest_static(plan: SearchPlan, config: StaticsConfig) -> float:
    return config.max_shift or 1.25 * plan.period


def correlate(
    survey: Survey, plan: SearchPlan, events: Events, config: StaticsConfig, band: Band, tile: Tile = WHOLE
) -> list[Correlations]:
    """For each of the tile's runs of traces."""
    table, x = events.table, plan.at(events.table["cmp"].to_numpy())[0]
    # An event is in as many supergathers as its aperture is wide.
    weight = plan.midpoint_aperture.max() / plan.apertures(table["t0"])[0]
    if config.weight_by_coherence:
        weight = weight * (table["significance"] / table["fold"]).to_numpy()
    for values, zone in ((table["t0"].to_numpy(), config.time_range), (x, config.x_range)):
        weight = weight * ((values >= zone[0]) & (values <= zone[1]) if zone else 1)
    interval = band_interval(survey.interval, plan.period, band)
    reach = min(1.6 * largest_static(plan, config), plan.time[-1] / 2) + plan.period * LONGER[band] / 4
    lags = 2 * LANES * int(np.ceil(reach / interval / LANES))
    operators = np.ascontiguousarray(table[OPERATOR].to_numpy(float) / [interval, 1, 1, 1])
    wavelets, rows = (events.wavelets * weight[:, None]).astype(np.float32), table.groupby("cmp").indices

    def one_run(first: int) -> Correlations:
        run = survey.select(slice(first, first + TRACES))
        bins, reach = run.traces["cmp"].to_numpy(), plan.midpoint_aperture.max() / survey.grid.size_x + 1
        near = np.array([each for each in rows if bins[0] - reach < each < bins[-1] + reach], int)
        result = Correlations(np.zeros((len(bins), lags), np.float32), np.zeros(len(bins), np.float32))
        if len(near):
            block = Block(run, balance(run, plan.period, band, config.balance_traces), plan, near, len(bins))
            pilots = np.zeros_like(block.balanced.samples)
            for column, each in zip(block.columns, near, strict=True):
                _move_out(
                    column._replace(samples=pilots.ravel()), operators[rows[each]], wavelets[rows[each]]
                )
            _correlate(block.balanced.samples, pilots, *result)
        if config.normalise_correlations:
            scale = 1 / (np.sqrt(np.mean(result.values.astype(float) ** 2, axis=1)) + 1e-30)
            result.values[:] *= scale[:, None]
            result.sharpness[:] *= scale
        return result

    runs = range(0, len(survey.traces), TRACES)
    return thread_map(one_run, tile.share(runs), "correlating")


@kernel
def _move_out(column: Column, operators: np.ndarray, wavelets: np.ndarray) -> None:
    own = np.empty(WAVELET + 1, np.float32)
    for row in range(len(operators)):
        select(column, operators[row, 0], 1.0, 1.0, column.capacity)
        follow(column.windows, column.geometry, operator_of(column, operators[row]))
        isolate(wavelets[row], column.period, own)
        spread(column.samples, column.windows, own)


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
            a = b = c = d = splat(0)
            for k in range(0, stride, 2):
                a, b = a + pilot[k] * load(trace, k + lag), b + pilot[k] * load(trace, k + lag + LANES)
                c, d = (
                    c + pilot[k + 1] * load(trace, k + 1 + lag),
                    d + pilot[k + 1] * load(trace, k + 1 + lag + LANES),
                )
            store(out, row * lags + lag, a + c)
            store(out, row * lags + lag + LANES, b + d)
        energy = np.float32(0)
        for k in range(stride - 1):
            energy += (pilot[k + 1] - pilot[k]) ** 2
        sharpness[row] = energy
