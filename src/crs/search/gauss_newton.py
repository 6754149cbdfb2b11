"""Local optimisation of one operator (Heilmann, 2007, section 4.6).

Gauss-Newton steps stand in for the thesis's simplex: each trace's delay against the stacked wavelet
is fitted with the operator's derivatives, so a step costs a few trial operators and two or three suffice.
"""

import numpy as np

from crs.compute.jit import formula, kernel
from crs.compute.vector import LANES, accumulate, load, total
from crs.search.semblance import WAVELET, power_and_significance, project, stack_wavelet
from crs.search.supergather import Supergather, follow, limits_at, nearest_allowed
from crs.search.trials import (
    LINE_PARAMETERS,
    NIP_MATRIX,
    NORMAL_MATRIX,
    T0,
    TrialOperator,
    is_curvature,
    slopes_of,
)
from crs.search.wavelets import delay_template, envelope_peak

# The RMS change of moveout in one step, in periods. Delays are measured by the wavelet's slope, which turns
# at a quarter period. A step of the shortest length changes the stack by 0.03%.
LONGEST_STEP, SHORTEST_STEP = 0.2, 0.004
# A step also moves t0, and the window with it, which can cost a better operator a little significance.
# One that keeps less than this share is taken back.
KEPT_SIGNIFICANCE = 0.97
# A change across a parameter's whole range is penalised like this RMS delay, in periods. That is nothing
# where the geometry resolves the parameter, and holds it still where it does not.
DAMPING = 0.02
TIE = 1e3  # the weight that holds two parameters equal, in multiples of their data weight


@kernel
def refine(gather: Supergather, trial: TrialOperator, steps: int) -> TrialOperator:
    """Move an operator to the nearest envelope peak, and climb to the nearest maximum of semblance.

    The traces must have been chosen. With no `steps`, the operator is only moved.
    """
    samples, windows, geometry = gather.samples, gather.windows, gather.geometry
    wavelet = np.zeros(WAVELET, np.float32)
    template = np.zeros(WAVELET, np.float32)
    delays = np.empty(windows.used[0], np.float32)
    parameters = np.empty(len(trial))
    change = np.empty(len(trial))
    earliest = gather.period / 4  # as `earliest_event`

    follow(windows, geometry, trial)
    stack_wavelet(samples, windows, wavelet)
    parameters[T0] = max(trial[T0] + envelope_peak(wavelet), earliest)
    for k in range(T0 + 1, len(trial)):  # the same moveout needs curvatures in proportion to t0
        parameters[k] = trial[k] * (parameters[T0] / trial[T0] if is_curvature(trial, k) else 1.0)

    best = trial
    best_significance = 0.0
    step_length = 1.0
    for step in range(steps + 1):
        trial = nearest_allowed(gather, max(parameters[T0], earliest), parameters)
        follow(windows, geometry, trial)
        _, significance = power_and_significance(samples, windows)
        if significance < KEPT_SIGNIFICANCE * best_significance:
            break
        best, best_significance = trial, significance
        if step == steps or step_length < SHORTEST_STEP:
            break
        stack_wavelet(samples, windows, wavelet)
        delay_template(wavelet, template)
        project(samples, windows, template, delays)
        step_length = _fit_delays(gather, trial, delays, change)
        for k in range(len(trial)):
            parameters[k] = trial[k] + change[k] * min(1.0, LONGEST_STEP / (step_length + 1e-12))
    return best


@kernel
def _fit_delays(gather: Supergather, trial: TrialOperator, delays: np.ndarray, change: np.ndarray) -> float:
    """Fill in the change of the parameters that best explains the traces' weighted delays.

    Returns the RMS change of moveout that it brings, in periods.
    """
    count = len(trial)
    windows = gather.windows
    # The normal equations, with their right side as the last column, summed lane by lane.
    lane_sums = np.zeros((count, count + 1, LANES), np.float32)
    for i in range(0, windows.used[0], LANES):
        slopes = slopes_of(gather.geometry, i, trial)
        weight = load(windows.early, i) + load(windows.late, i)
        for row in range(count):
            for column in range(row, count):
                accumulate(lane_sums, _entry(count, row, column), weight * slopes[row] * slopes[column])
            accumulate(lane_sums, _entry(count, row, count), load(delays, i) * slopes[row])
    system = np.zeros((count, count + 1))
    for row in range(count):
        for column in range(count + 1):
            system[row, column] = total(load(lane_sums, _entry(count, min(row, column), max(row, column))))

    system[T0, T0] += 1e-9
    weights = system[T0, T0]  # the derivative by t0 is near 1 on every trace
    for k in range(T0 + 1, count):
        whole_range = limits_at(gather, trial[T0]).most_nip if is_curvature(trial, k) else 1.0
        system[k, k] += weights * (DAMPING * gather.period / whole_range) ** 2

    if count > LINE_PARAMETERS and gather.bounds.diffractions:  # both matrices must change alike
        for k in range(3):
            a, b = NORMAL_MATRIX + k, NIP_MATRIX + k
            tie = TIE * (system[a, a] + system[b, b])
            system[a, a] += tie
            system[b, b] += tie
            system[a, b] -= tie
            system[b, a] -= tie

    # Gauss-Jordan elimination. After the pivot of t0, the right side is what a plain shift cannot explain.
    explained = 0.0
    for pivot in range(count):
        if pivot != T0:
            explained += system[pivot, count] ** 2 / system[pivot, pivot]
        for row in range(count):
            factor = system[row, pivot] / system[pivot, pivot] if row != pivot else 0.0
            for column in range(count + 1):
                system[row, column] -= factor * system[pivot, column]
    for k in range(count):
        change[k] = system[k, count] / system[k, k]
    return np.sqrt(max(explained, 0.0) / weights) / gather.period


@formula
def _entry(count: int, row: int, column: int) -> int:
    """Where the lanes of one entry of the normal equations start."""
    return ((count + 1) * row + column) * LANES
