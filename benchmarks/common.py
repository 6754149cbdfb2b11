"""What the benchmarks share: the plain loop that times are held against, and a stopwatch."""

import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numba import njit

Result = TypeVar("Result")


def timed(run: Callable[[], Result], repeats: int = 3) -> tuple[float, Result]:
    """The least wall time of some runs, after one that compiles."""
    result, seconds = run(), []
    for _ in range(repeats):
        start = time.perf_counter()
        run()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


@njit(fastmath=True)
def plain_semblance(
    traces: np.ndarray, midpoint: np.ndarray, half_offset: np.ndarray, operators: np.ndarray
) -> np.ndarray:
    """Semblance as one would first write it: level ground, no taper, no mutes, an eight-sample window."""
    values, stack = np.zeros(len(operators)), np.zeros(8)
    for number, (t0, sine, normal, nip) in enumerate(operators):
        stack[:] = energy = 0.0
        b, c = normal * (1 - sine**2), nip * (1 - sine**2)
        for trace in range(len(traces)):
            m, h = midpoint[trace], half_offset[trace]
            start = np.sqrt((t0 + sine * m) ** 2 + b * m * m + c * h * h) - 3.5
            whole = int(start)
            for lag in range(8):
                early, late = traces[trace, whole + lag], traces[trace, whole + lag + 1]
                sample = early + (start - whole) * (late - early)
                stack[lag] += sample
                energy += sample * sample
        values[number] = np.sum(stack * stack) / (energy * len(traces))
    return values


def semblance_problem(count: int = 2000) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The arguments of `plain_semblance`: noise traces, and 60 operators at each of 350 times, in samples."""
    random = np.random.default_rng(0)
    trials = random.uniform([-0.05, 0, 0.9], [0.05, 0.03, 1.1], (60, 3))
    operators = np.c_[np.repeat(np.arange(50.0, 400), 60), np.tile(trials, (350, 1))]
    traces = random.standard_normal((count, 501), np.float32)
    return traces, random.uniform(-55, 55, count), random.uniform(0, 175, count), operators


def plain_rate() -> float:
    """Contributions a second on one core. A contribution is one trace's window in one trial operator."""
    problem = semblance_problem()
    return len(problem[0]) * len(problem[3]) / timed(lambda: plain_semblance(*problem))[0]
