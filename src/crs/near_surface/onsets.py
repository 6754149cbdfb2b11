"""A rough first break on every trace: where its energy first rises, along a path that its neighbours share.

Times here are counted in steps of an eighth of a period, from the first sample.
"""

import numpy as np

from crs.compute.fitting import steady_path

STEPS = 8  # to a period
AHEAD = 4  # steps whose energy is set against that of all before: the first lobe of a wavelet
CLEAR_RISE = 30.0  # in energy. A larger rise is no surer, so ground roll cannot outvote a first arrival
CHANCE_RISE = 3.0  # which noise reaches somewhere in most traces
QUIET = 0.1  # the quantile of a trace's energies that stands for its noise, until some has been recorded
MEAN_OVER_QUIET = 4.0  # the mean energy of Gaussian noise in such short windows, over that quantile
FLOOR = 1e-3  # of the largest energy in the next period and a half: anything fainter is only its precursor
SILENCE = 1e-8  # of a trace's largest energy: the noise of a noise-free trace
# What a path pays to move by one period between neighbours, in units of one clear onset.
JUMP = 1.5


def onset_scores(data: np.ndarray, samples_per_period: float, hidden: np.ndarray) -> np.ndarray:
    """(trace, step): up to 1 where the energy rises clearly, and has not done so before.

    The first `hidden` samples of each trace hold interference. What is left of it then counts as noise.
    """
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    data = data * (np.arange(data.shape[1]) >= hidden[:, None])
    # The mean of the two periods before is the level from which an arrival departs.
    half = max(round(samples_per_period), 1)
    level = uniform_filter1d(data, 2 * half + 1, origin=half, mode="constant")
    edges = np.arange(0, data.shape[1], samples_per_period / STEPS)
    total = np.pad(np.cumsum((data - level).astype(float) ** 2, axis=1), ((0, 0), (1, 0)))
    whole, part = np.divmod(edges, 1)
    index = whole.astype(int)
    before = total[:, index] * (1 - part) + total[:, index + 1] * part
    ahead = (before[:, AHEAD:] - before[:, :-AHEAD]) / AHEAD
    noise = np.quantile(ahead, QUIET, axis=1, keepdims=True) + SILENCE * ahead.max(axis=1, keepdims=True)
    first = (hidden[:, None] * STEPS / samples_per_period).clip(0, ahead.shape[1] - 1).astype(int)
    noise = np.maximum(noise, np.take_along_axis(ahead, first, axis=1) * (first > 0))
    noise = noise + FLOOR * maximum_filter1d(ahead, STEPS + 1, origin=-STEPS // 2, mode="nearest")
    passed = np.arange(ahead.shape[1]) - first
    since_first = np.maximum(before[:, :-AHEAD] - np.take_along_axis(before, first, axis=1), 0)
    behind = (since_first + AHEAD * MEAN_OVER_QUIET * noise) / (np.maximum(passed, 0) + AHEAD)
    rise = np.log((ahead + noise + 1e-300) / (behind + noise + 1e-300))
    score = np.tanh(np.maximum(rise, 0) / np.log(CLEAR_RISE)) * (passed >= 0)
    by_chance = np.tanh(np.log(CHANCE_RISE) / np.log(CLEAR_RISE))
    earlier = np.maximum.accumulate(np.pad(score, ((0, 0), (STEPS, 0))), axis=1)[:, :-STEPS]
    return (score - np.maximum(earlier - by_chance, 0)).astype(np.float32)


def rising_path(scores: np.ndarray, largest_steps: np.ndarray) -> np.ndarray:
    """The step in each row that gives the best sum, if it rises by at most so much from row to row."""
    from scipy.ndimage import maximum_filter1d

    best = scores.astype(float)
    for row, reach in enumerate(largest_steps, 1):
        best[row] += maximum_filter1d(best[row - 1], reach + 1, mode="nearest", origin=reach // 2)
    path = [int(best[-1].argmax())]
    for row in range(len(scores) - 2, -1, -1):
        first = max(path[-1] - largest_steps[row], 0)
        path.append(first + int(best[row, first : path[-1] + 1].argmax()))
    return np.array(path[::-1])


def path_along(scores: np.ndarray, trend: np.ndarray) -> np.ndarray:
    """The step in each trace of a shot that gives the best sum, less a price for leaving the line's `trend`.

    Only changes from trace to trace cost, so a mistriggered shot is followed all the same.
    """
    return steady_path(scores, JUMP / STEPS, np.diff(np.rint(trend).astype(int)))
