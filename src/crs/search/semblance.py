"""Sums of trace windows along an operator: the inner loop of every search, in 2-D and 3-D.

An operator is tried in two passes. The first finds, eight traces at a time, where each trace's window
starts (`aim`). The second treats each window as one vector (`window_sums`).
"""

from typing import NamedTuple

import numpy as np

from crs.compute.jit import Numeric, formula, inner
from crs.compute.vector import (
    LANES,
    accumulate,
    floor,
    load,
    load_wide,
    splat,
    store,
    store_index,
    total,
    where_between,
)

# Balanced traces have about ten samples to a period.
WINDOW_SAMPLES = LANES  # of the semblance window: one vector, and 0.8 periods
WAVELET = 4 * LANES  # samples in an event's wavelet, which is centred on the event: three periods
CENTRE = (WAVELET - WINDOW_SAMPLES) // 2  # where the semblance window starts in the wavelet
MARGIN = 3 * LANES  # zeros before and after each trace, so that no wavelet leaves its row
# Traces are balanced to unit RMS. Energy far below that is rounding, and must not look coherent.
QUIET = 1e-4


class Windows(NamedTuple):
    """The traces in an aperture. Arrays hold `used[0]` entries, padded to whole vectors with zero weight."""

    used: np.ndarray
    row: np.ndarray  # flat index of the trace's first sample
    shift: np.ndarray  # sample number minus traveltime: recording delay and statics
    first: np.ndarray  # live sample numbers
    last: np.ndarray
    weight: np.ndarray
    # Set by `aim`:
    at: np.ndarray  # flat index of the wavelet's first sample
    early: np.ndarray  # weight of the sample before the exact time, zero where that is muted
    late: np.ndarray  # and of the sample after it

    @classmethod
    def empty(cls, capacity: int) -> "Windows":
        size = capacity + 3 * LANES  # whole vectors are read and written beyond the last trace
        return cls(
            used=np.zeros(1, np.int64),
            row=np.zeros(size, np.int32),
            shift=np.zeros(size, np.float32),
            first=np.zeros(size, np.float32),
            last=np.zeros(size, np.float32),
            weight=np.zeros(size, np.float32),
            at=np.zeros(size, np.int32),
            early=np.zeros(size, np.float32),
            late=np.zeros(size, np.float32),
        )


@formula
def close(windows: Windows, count: int | np.int64) -> None:
    """End the list of traces at `count`."""
    windows.used[0] = (count + LANES - 1) // LANES * LANES
    for i in range(count, windows.used[0]):
        windows.row[i] = MARGIN
        windows.weight[i] = 0
        windows.first[i], windows.last[i] = 1, 0  # no sample is live


@formula
def aim(windows: Windows, i: int, time: Numeric) -> None:
    """Centre the wavelets of traces i to i + 7 on a vector of traveltimes, in samples."""
    sample = time + load(windows.shift, i)
    first, last = load(windows.first, i), load(windows.last, i)
    weight = where_between(first, sample, last, load(windows.weight, i))
    start = where_between(first, sample, last, sample) - (WAVELET - 1) / 2
    whole = floor(start)
    late = weight * (start - whole)
    store_index(windows.at, i, whole, windows.row)
    store(windows.early, i, weight - late)
    store(windows.late, i, late)


@formula
def _window(samples: np.ndarray, windows: Windows, i: int, offset: int) -> Numeric:
    at = windows.at[i] + offset
    return windows.early[i] * load(samples, at) + windows.late[i] * load(samples, at + 1)


@formula
def window_sums(samples: np.ndarray, windows: Windows) -> tuple[Numeric, Numeric]:
    """The weighted samples of the semblance window, and their squares, each summed over the traces."""
    sum_a = sum_b = energy_a = energy_b = splat(0)  # two of each, so that no addition waits for the last
    for pair in range(windows.used[0] // 2):
        a, b = _window(samples, windows, 2 * pair, CENTRE), _window(samples, windows, 2 * pair + 1, CENTRE)
        sum_a, energy_a = sum_a + a, energy_a + a * a
        sum_b, energy_b = sum_b + b, energy_b + b * b
    return sum_a + sum_b, energy_a + energy_b


@formula
def aim_plain(windows: Windows, i: int, time: Numeric) -> None:
    """As `aim`, for `plain_sums` and sixteen traces. A muted one is sent to the zeros before its start."""
    start = _window_start(windows, i, time)
    whole = floor(start)
    store_index(windows.at, i, whole, windows.row)
    store(windows.late, i, start - whole)


@formula
def aim_nearest(windows: Windows, i: int, time: Numeric) -> None:
    """As `aim_plain`, for `nearest_sums`."""
    store_index(windows.at, i, floor(_window_start(windows, i, time) + 0.5), windows.row)


@formula
def _window_start(windows: Windows, i: int, time: Numeric) -> Numeric:
    sample = time + load_wide(windows.shift, i)
    first, last = load_wide(windows.first, i), load_wide(windows.last, i)
    return where_between(first, sample, last, sample + (MARGIN - (WINDOW_SAMPLES - 1) / 2)) - MARGIN


@formula
def nearest_sums(samples: np.ndarray, windows: Windows) -> tuple[Numeric, Numeric]:
    """As `plain_sums` with each window at its nearest sample, which takes half of the loads.

    That shifts a trace by up to a twentieth of a period, and lowers every event's semblance by 3%.
    """
    sum_a = sum_b = energy_a = energy_b = energy_c = energy_d = splat(0)
    at = windows.at
    for four in range(windows.used[0] // 4):
        a, b = load(samples, at[4 * four]), load(samples, at[4 * four + 1])
        c, d = load(samples, at[4 * four + 2]), load(samples, at[4 * four + 3])
        sum_a, energy_a, energy_c = sum_a + (a + c), energy_a + a * a, energy_c + c * c
        sum_b, energy_b, energy_d = sum_b + (b + d), energy_b + b * b, energy_d + d * d
    return sum_a + sum_b, (energy_a + energy_b) + (energy_c + energy_d)


@formula
def _plain_window(samples: np.ndarray, windows: Windows, i: int) -> Numeric:
    early = load(samples, windows.at[i])
    return early + windows.late[i] * (load(samples, windows.at[i] + 1) - early)


@formula
def plain_sums(samples: np.ndarray, windows: Windows) -> tuple[Numeric, Numeric]:
    """As `window_sums` without the weights, which cost a fifth of the time."""
    sum_a = sum_b = energy_a = energy_b = splat(0)
    for pair in range(windows.used[0] // 2):
        a, b = _plain_window(samples, windows, 2 * pair), _plain_window(samples, windows, 2 * pair + 1)
        sum_a, energy_a = sum_a + a, energy_a + a * a
        sum_b, energy_b = sum_b + b, energy_b + b * b
    return sum_a + sum_b, energy_a + energy_b


@formula
def significance(sums: Numeric, energy: Numeric, count: int) -> float:
    """Semblance times fold: about 1 for noise at any fold, so that muted traces cannot bias a search."""
    return total(sums * sums) / (total(energy) + QUIET * WINDOW_SAMPLES * (count + 1))


@formula
def weight_sums(windows: Windows) -> tuple[float, float]:
    """Sum the live traces' weights, and their squares."""
    weights = squares = splat(1e-12)
    for i in range(0, windows.used[0], LANES):
        weight = load(windows.early, i) + load(windows.late, i)
        weights += weight
        squares += weight * weight
    return total(weights), total(squares)


@formula
def effective_fold(windows: Windows) -> float:
    """The number of equally weighted traces that would lower noise as much."""
    weights, squares = weight_sums(windows)
    return weights**2 / squares


@inner
def power_and_significance(samples: np.ndarray, windows: Windows) -> tuple[float, float]:
    """The stack's mean square in the semblance window, and semblance times fold."""
    sums, energy = window_sums(samples, windows)
    weights, _ = weight_sums(windows)
    power = total(sums * sums) / (WINDOW_SAMPLES * weights**2)
    return power, significance(sums, energy, windows.used[0])


@inner
def stack_wavelet(samples: np.ndarray, windows: Windows, wavelet: np.ndarray) -> None:
    """Fill `wavelet` with the weighted mean of the traces."""
    weights, _ = weight_sums(windows)
    first = second = third = fourth = splat(0)  # its four vectors, so that each trace is visited once
    for i in range(windows.used[0]):
        first += _window(samples, windows, i, 0)
        second += _window(samples, windows, i, LANES)
        third += _window(samples, windows, i, 2 * LANES)
        fourth += _window(samples, windows, i, 3 * LANES)
    for number, sums in enumerate((first, second, third, fourth)):
        store(wavelet, number * LANES, sums / weights)


@inner
def project(samples: np.ndarray, windows: Windows, template: np.ndarray, out: np.ndarray) -> None:
    """Each weighted trace's dot product with the middle half of a wavelet-long template."""
    upper, lower = load(template, LANES), load(template, 2 * LANES)
    for i in range(windows.used[0]):
        out[i] = total(
            upper * _window(samples, windows, i, LANES) + lower * _window(samples, windows, i, 2 * LANES)
        )


@inner
def spread(samples: np.ndarray, windows: Windows, wavelet: np.ndarray) -> None:
    """The adjoint of stacking: add the weighted wavelet, which follows one zero, to every trace."""
    for i in range(windows.used[0]):
        start, early, late = windows.at[i], windows.early[i], windows.late[i]
        for k in range(0, WAVELET, LANES):
            accumulate(samples, start + k, early * load(wavelet, k + 1) + late * load(wavelet, k))
