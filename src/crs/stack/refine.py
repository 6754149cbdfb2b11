"""Local three-parameter optimisation from the true elevations (Heilmann, 2007, section 4.6).

Gauss-Newton steps stand in for the thesis's simplex: each trace's delay against the stacked wavelet
is fitted with the operator's derivatives, so a step costs five trial operators and two or three suffice.
"""

import numpy as np

from crs.jit import formula, kernel
from crs.semblance import WAVELET, project, significance, stack_wavelet
from crs.stack.aperture import MOST_NIP, Column, Trial, bounded, coordinates, follow, limit, times_of
from crs.vector import LANES, accumulate, load, maximum, total
from crs.wavelets import delay_template, envelope_peak

LONGEST_STEP, SHORTEST_STEP = 0.2, 0.004  # RMS change of moveout, in periods


@kernel
def centre(column: Column, trial: Trial, wavelet: np.ndarray) -> Trial:
    """The operator with the same moveout through the nearest envelope peak."""
    follow(column.windows, column.geometry, trial)
    stack_wavelet(column.samples, column.windows, wavelet)
    t0, sine, normal, nip = trial
    peak = max(t0 + envelope_peak(wavelet), column.period / 4)
    return bounded(column, peak, sine, normal * peak / t0, nip * peak / t0)


@kernel
def refine(column: Column, trial: Trial, steps: int) -> Trial:
    """Climb to the nearest maximum of semblance over the chosen traces, centred on its event."""
    wavelet, template = np.zeros(WAVELET, np.float32), np.zeros(WAVELET, np.float32)
    delays = np.zeros(len(column.windows.weight), np.float32)
    best, most, size = centre(column, trial, wavelet), 0.0, 1.0
    trial = best
    for step in range(steps + 1):
        follow(column.windows, column.geometry, trial)
        value = significance(column.samples, column.windows)
        if value < 0.97 * most:
            break
        best, most = trial, value
        if step == steps or size < SHORTEST_STEP:
            break
        stack_wavelet(column.samples, column.windows, wavelet)
        delay_template(wavelet, template)
        project(column.samples, column.windows, template, delays)
        change, size = _step(column, trial, delays)
        scale = min(1.0, LONGEST_STEP / (size + 1e-12))
        t0, sine, normal, nip = trial
        t0 = max(t0 + scale * change[0], column.period / 4)
        trial = bounded(
            column, t0, sine + scale * change[1], normal + scale * change[2], nip + scale * change[3]
        )
    return best


@kernel
def _step(column: Column, trial: Trial, delays: np.ndarray) -> tuple[np.ndarray, float]:
    """The change of all four numbers that best explains the weighted delays, and its size."""
    t0, sine, normal, nip = trial
    cosine, windows = np.sqrt(1 - sine * sine), column.windows
    system, sums = np.zeros((4, 5)), np.zeros(20 * LANES, np.float32)
    for i in range(0, windows.count[0], LANES):
        mx, me, hx, he = coordinates(column.geometry, i)
        per_time = 1 / maximum(times_of(column.geometry, i, trial), 1.0)
        along, m, h = t0 + mx * sine + me * cosine, mx * cosine - me * sine, hx * cosine - he * sine
        turn = along * m - normal * m * (mx * sine + me * cosine) - nip * h * (hx * sine + he * cosine)
        slopes = (along * per_time, turn * per_time / cosine, 0.5 * m * m * per_time, 0.5 * h * h * per_time)
        weight = load(windows.early, i) + load(windows.late, i)
        for a in range(4):
            for b in range(4):
                accumulate(sums, (5 * a + b) * LANES, weight * slopes[a] * slopes[b])
            accumulate(sums, (5 * a + 4) * LANES, load(delays, i) * slopes[a])
    for k in range(20):
        system[k // 5, k % 5] = total(load(sums, k * LANES))
    weights, hessian = system[0, 0] + 1e-9, system.copy()
    system[0, 0] = weights
    for a in range(1, 4):  # a parameter that the geometry leaves open stays where it is
        span = 1.0 if a == 1 else limit(column, MOST_NIP, t0)
        system[a, a] += weights * (0.02 * column.period / span) ** 2
    change, size = solve(system), 0.0
    for a in range(1, 4):
        for b in range(1, 4):
            size += change[a] * change[b] * (hessian[a, b] - hessian[0, a] * hessian[0, b] / weights)
    return change, np.sqrt(max(size, 0.0) / weights) / column.period


@formula
def solve(system: np.ndarray) -> np.ndarray:
    """Gauss-Jordan elimination, in place, of a small positive definite matrix with its right side appended."""
    size = len(system)
    for pivot in range(size):
        for row in range(size):
            if row != pivot:
                factor = system[row, pivot] / system[pivot, pivot]
                for k in range(size + 1):
                    system[row, k] -= factor * system[pivot, k]
    solution = np.zeros(size)
    for row in range(size):
        solution[row] = system[row, size] / system[row, row]
    return solution
