"""Local optimisation of all parameters from the true elevations (Heilmann, 2007, section 4.6).

Gauss-Newton steps stand in for the thesis's simplex: each trace's delay against the stacked wavelet
is fitted with the operator's derivatives, so a step costs a few trial operators and two or three suffice.
"""

import numpy as np

from crs.compute.jit import formula, kernel
from crs.compute.vector import LANES, accumulate, load, total
from crs.core.semblance import WAVELET, power_and_significance, project, stack_wavelet
from crs.core.wavelets import delay_template, envelope_peak
from crs.search.supergather import MOST_NIP, Column, bounded, follow, limit
from crs.search.trials import Trial, slopes_of

LONGEST_STEP, SHORTEST_STEP = 0.2, 0.004  # RMS change of moveout, in periods


@kernel
def refine(column: Column, trial: Trial, steps: int) -> Trial:
    """Move to the nearest envelope peak, and climb to the nearest maximum of semblance."""
    samples, windows, geometry = column.samples, column.windows, column.geometry
    wavelet, template = np.zeros(WAVELET, np.float32), np.zeros(WAVELET, np.float32)
    delays, values = np.empty(windows.used[0], np.float32), np.empty(len(trial))
    follow(windows, geometry, trial)
    stack_wavelet(samples, windows, wavelet)
    values[0] = max(trial[0] + envelope_peak(wavelet), column.period / 4)
    for k in range(1, len(trial)):  # the same moveout needs curvatures in proportion to t0
        values[k] = trial[k] * (values[0] / trial[0] if _is_curvature(trial, k) else 1.0)
    best, most, size = trial, 0.0, 1.0
    for step in range(steps + 1):
        trial = bounded(column, max(values[0], column.period / 4), values)
        follow(windows, geometry, trial)
        value = power_and_significance(samples, windows)[1]
        if value < 0.97 * most:
            break
        best, most = trial, value
        if step == steps or size < SHORTEST_STEP:
            break
        stack_wavelet(samples, windows, wavelet)
        delay_template(wavelet, template)
        project(samples, windows, template, delays)
        size = _step(column, trial, delays, values)
        for k in range(len(trial)):
            values[k] = trial[k] + values[k] * min(1.0, LONGEST_STEP / (size + 1e-12))
    return best


@formula
def _is_curvature(trial: Trial, k: int) -> bool:
    return k >= (2 if len(trial) == 4 else 3)


@kernel
def _step(column: Column, trial: Trial, delays: np.ndarray, change: np.ndarray) -> float:
    """Fill in the change that best explains the weighted delays, and return its size."""
    count, windows = len(trial), column.windows
    system, sums = np.zeros((count, count + 1)), np.zeros((count, count + 1, LANES), np.float32)
    for i in range(0, windows.used[0], LANES):
        slopes, weight = slopes_of(column.geometry, i, trial), load(windows.early, i) + load(windows.late, i)
        for a in range(count):
            for b in range(a, count):
                accumulate(sums, ((count + 1) * a + b) * LANES, weight * slopes[a] * slopes[b])
            accumulate(sums, ((count + 1) * a + count) * LANES, load(delays, i) * slopes[a])
    for a in range(count):
        for b in range(count + 1):
            system[a, b] = total(load(sums, ((count + 1) * min(a, b) + max(a, b)) * LANES))
    weights = system[0, 0] = system[0, 0] + 1e-9
    for a in range(1, count):  # a parameter that the geometry leaves open stays where it is
        span = limit(column, MOST_NIP, trial[0]) if _is_curvature(trial, a) else 1.0
        system[a, a] += weights * (0.02 * column.period / span) ** 2
    # Gauss-Jordan elimination. After the first pivot, the right side is what a plain shift cannot explain.
    size = 0.0
    for pivot in range(count):
        if pivot:
            size += system[pivot, count] ** 2 / system[pivot, pivot]
        for a in range(count):
            factor = system[a, pivot] / system[pivot, pivot] if a != pivot else 0.0
            for b in range(count + 1):
                system[a, b] -= factor * system[pivot, b]
    for a in range(count):
        change[a] = system[a, count] / system[a, a]
    return np.sqrt(max(size, 0.0) / weights) / column.period
