"""The semblance kernel against a plain numba loop, on one core: python benchmarks/semblance.py

Both score the same operators on the same traces with the same window. Ours also handles elevations,
statics, mutes and tapers.
"""

import numpy as np
from common import plain_semblance, semblance_problem, timed
from numba import njit

from crs.semblance import MARGIN, Windows
from crs.stack.aperture import score
from crs.stack.parameters import HX, MX


@njit
def score_all(
    samples: np.ndarray, windows: Windows, geometry: np.ndarray, operators: np.ndarray
) -> np.ndarray:
    values = np.zeros(len(operators))
    for number, (t0, sine, normal, nip) in enumerate(operators):
        values[number] = score(samples, windows, geometry, (t0, sine, normal, nip)) / windows.used[0]
    return values


def main() -> None:
    print("traces  plain loop  ours      ratio  (contributions a second)")
    for count in (1024, 2000):
        traces, midpoint, half_offset, operators = problem = semblance_problem(count)
        padded, windows = (
            np.pad(traces, ((0, 0), (MARGIN, 560 - MARGIN - traces.shape[1]))),
            Windows.empty(count),
        )
        windows.used[0], windows.row[:count] = count, MARGIN + padded.shape[1] * np.arange(count)
        windows.last[:], windows.weight[:] = traces.shape[1] - 1, 1
        geometry = np.zeros((5, len(windows.row)), np.float32)
        geometry[MX, :count], geometry[HX, :count] = midpoint, half_offset
        slow, expected = timed(lambda: plain_semblance(*problem))  # noqa: B023
        fast, found = timed(lambda: score_all(padded.ravel(), windows, geometry, operators), 9)  # noqa: B023
        np.testing.assert_allclose(found, expected, rtol=5e-3)
        work = count * len(operators)
        print(f"{count:6}  {work / slow:10.3g}  {work / fast:8.3g}  {slow / fast:5.1f}")


if __name__ == "__main__":
    main()
