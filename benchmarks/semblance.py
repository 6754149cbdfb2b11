"""The semblance kernels against a plain numba loop, on one core: python benchmarks/semblance.py

All score the same operators on the same traces with the same window. Ours also handle elevations, statics and
mutes. `score` interpolates as the plain loop does. `rough_score`, which ranks the global search's trials,
takes the nearest sample. The traces are noise with ten samples to a period, as the searches have them.
To leave AVX-512 out, set NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=+avx2,+fma.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from common import plain_semblance, semblance_problem, timed
from numba import njit

from crs.core.survey import HX, LINE_FIELDS, MX
from crs.modelling.wavelets import coloured_noise
from crs.search.balancing import SAMPLES_PER_PERIOD
from crs.search.semblance import MARGIN, Windows
from crs.search.supergather import rough_score, score

TURNS = 5  # that the kernels take, so that all meet the machine's quiet moments


@njit
def score_all(
    kernel: Callable, samples: np.ndarray, windows: Windows, geometry: np.ndarray, operators: np.ndarray
) -> np.ndarray:
    values = np.zeros(len(operators))
    for number, (t0, sine, normal, nip) in enumerate(operators):
        values[number] = kernel(samples, windows, geometry, (t0, sine, normal, nip)) / windows.used[0]
    return values


def main() -> None:
    traces, midpoint, half_offset, operators = semblance_problem()
    count, samples = traces.shape
    traces = coloured_noise(np.random.default_rng(0), count, np.arange(samples), 1 / SAMPLES_PER_PERIOD)
    padded = np.pad(traces, ((0, 0), (MARGIN, 560 - MARGIN - samples)))
    windows = Windows.empty(count)
    windows.used[0], windows.row[:count] = count, MARGIN + padded.shape[1] * np.arange(count)
    windows.last[:] = samples - 1
    geometry = np.zeros((LINE_FIELDS, len(windows.row)), np.float32)
    geometry[MX, :count], geometry[HX, :count] = midpoint, half_offset

    ours = padded.ravel(), windows, geometry, operators
    runs = {
        "plain loop": (partial(plain_semblance, traces, midpoint, half_offset, operators), 1),
        "score": (partial(score_all, score, *ours), 12),
        "rough_score": (partial(score_all, rough_score, *ours), 12),
    }
    seconds, values = dict.fromkeys(runs, np.inf), {}
    for _ in range(TURNS):
        for name, run in runs.items():
            took, values[name] = timed(*run)
            seconds[name] = min(seconds[name], took)
    np.testing.assert_allclose(values["score"], values["plain loop"], rtol=5e-3)
    for name, took in seconds.items():
        agreement = np.corrcoef(values[name], values["plain loop"])[0, 1]
        print(
            f"{name:12}{count * len(operators) / took:9.3g} contributions a second;"
            f"{seconds['plain loop'] / took:5.1f} times; the scores correlate by {agreement:.3f}"
        )


if __name__ == "__main__":
    main()
