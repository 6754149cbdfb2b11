"""The semblance kernel against a plain numba loop, on one core: python benchmarks/semblance.py

Both score the same operators on the same traces with the same window. Ours also handles elevations,
statics and mutes.
"""

import numpy as np
from common import plain_semblance, semblance_problem, timed
from numba import njit

from crs.core.semblance import MARGIN, Windows
from crs.core.survey import HX, LINE_FIELDS, MX
from crs.search.supergather import score


@njit
def score_all(
    samples: np.ndarray, windows: Windows, geometry: np.ndarray, operators: np.ndarray
) -> np.ndarray:
    values = np.zeros(len(operators))
    for number, (t0, sine, normal, nip) in enumerate(operators):
        values[number] = score(samples, windows, geometry, (t0, sine, normal, nip)) / windows.used[0]
    return values


def main() -> None:
    traces, midpoint, half_offset, operators = problem = semblance_problem()
    count, padded = len(traces), np.pad(traces, ((0, 0), (MARGIN, 560 - MARGIN - traces.shape[1])))
    windows = Windows.empty(count)
    windows.used[0], windows.row[:count] = count, MARGIN + padded.shape[1] * np.arange(count)
    windows.last[:] = traces.shape[1] - 1
    geometry = np.zeros((LINE_FIELDS, len(windows.row)), np.float32)
    geometry[MX, :count], geometry[HX, :count] = midpoint, half_offset
    slow = fast = np.inf
    for _ in range(5):  # in turns, so that both meet the machine's quiet moments
        seconds, expected = timed(lambda: plain_semblance(*problem), 1)
        slow = min(slow, seconds)
        seconds, found = timed(lambda: score_all(padded.ravel(), windows, geometry, operators), 12)
        fast = min(fast, seconds)
    np.testing.assert_allclose(found, expected, rtol=5e-3)
    work = count * len(operators)
    print(f"contributions a second: plain loop {work / slow:.3g}, ours {work / fast:.3g}")
    print(f"ratio: {slow / fast:.1f}")


if __name__ == "__main__":
    main()
