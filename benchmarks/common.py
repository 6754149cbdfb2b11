"""What the benchmarks share: the plain loop that times are held against, a stopwatch, and timed runs."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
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


def command(folder: Path, *arguments: str, **environment: str) -> float:
    """The wall time of a `crs` command. A run gets two cores."""
    options = ["--cores", "2", "--quiet"] if arguments[0] in ("run", "demo") else []
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "crs", *arguments, *options],
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.DEVNULL,
        check=True,
    )
    return time.perf_counter() - start


def rule_costs(results: Path) -> pd.DataFrame:
    """For each rule of a run: its `jobs`, their wall `seconds` in all, and the largest one's `MB`."""
    files = sorted((results / "benchmarks").glob("*.tsv"))
    jobs = pd.concat(pd.read_csv(file, sep="\t").assign(rule=file.stem) for file in files)
    rules = jobs.groupby(jobs["rule"].str.replace(r"[._](\d+(of\d+)?|final|stack\.).*", "", regex=True))
    return rules.agg(jobs=("s", "size"), seconds=("s", "sum"), MB=("max_rss", "max")).round()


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
