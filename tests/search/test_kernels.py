"""Each kernel against a plain NumPy twin."""

import os
import platform
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from stack.stacks import FOLDED, HILLS, line_of, plan_of

from crs.core.aperture import taper
from crs.core.operators import Operator
from crs.core.semblance import MARGIN, WAVELET, power_and_significance, project, spread, stack_wavelet
from crs.core.wavelets import MIDDLE, envelope_peak
from crs.search.balancing import balance
from crs.search.group import Block
from crs.search.supergather import HALF_OFFSET, MIDPOINT, follow, score, select
from crs.stack import summation
from crs.stack.summation import Patches, Summer

TRIAL = (90.3, 0.2, 0.3, 1.1)


@pytest.fixture(scope="module")
def survey():
    """With statics, and mutes that cut through the trial operator."""
    survey = line_of(*FOLDED, surface=HILLS, noise=1.0).survey()
    random, count = np.random.default_rng(0), len(survey.traces)
    first, last = random.integers(0, 110, count), random.integers(100, survey.data.shape[1], count)
    live = (np.arange(survey.data.shape[1]) >= first[:, None]) & (
        np.arange(survey.data.shape[1]) <= last[:, None]
    )
    traces = survey.traces.assign(first_live=first, last_live=last, delay=random.normal(0, 0.005, count))
    return replace(survey, data=survey.data * live, traces=traces, frequency=28.0)


@pytest.fixture(scope="module")
def plan(survey):
    return plan_of(survey)[0]


@pytest.fixture
def column(survey, plan):
    column = Block.around(survey, plan, np.array([70]), "full", 5000).columns[0]
    select(column, TRIAL[0], 1.0, 1.0, column.capacity)
    follow(column.windows, column.geometry, TRIAL)
    return column


def twin_windows(column, tapered=True):
    """The weights and the weighted wavelets of the traces in the aperture."""
    shift, first, last, row, *geometry = column.pool.astype(float).T
    widths = column.limits[[MIDPOINT, HALF_OFFSET], int(TRIAL[0])]
    radius2 = (geometry[0] / widths[0]) ** 2 + (geometry[2] / widths[1]) ** 2
    at = Operator(*TRIAL).times(*geometry) + shift
    live = (at >= first) & (at <= last)
    weight = (taper(radius2) * live)[radius2 < 1]
    traces = column.samples.reshape(-1, column.stride)[row.astype(int)][radius2 < 1]
    places = (at[:, None] + MARGIN + np.arange(WAVELET) - MIDDLE)[radius2 < 1]
    return weight, (weight if tapered else live[radius2 < 1])[:, None] * [
        np.interp(p, np.arange(column.stride), t) for p, t in zip(places, traces, strict=True)
    ]


@pytest.mark.parametrize("tapered", [True, False])
def test_semblance(column, tapered):
    weight, wavelets = twin_windows(column, tapered)
    window = wavelets[:, 12:20]
    if tapered:
        power, found = power_and_significance(column.samples, column.windows)
        assert power == pytest.approx(np.mean((window.sum(axis=0) / weight.sum()) ** 2), rel=1e-3)
    else:
        found = score(column.samples, column.windows, column.geometry, TRIAL)
    assert 100 < np.count_nonzero(weight) < len(weight)
    assert found == pytest.approx(np.sum(window.sum(axis=0) ** 2) / np.sum(window**2), rel=2e-3)


def test_wavelet_and_projection(column):
    weight, wavelets = twin_windows(column)
    wavelet, amplitudes = np.zeros(WAVELET, np.float32), np.zeros(column.windows.used[0], np.float32)
    stack_wavelet(column.samples, column.windows, wavelet)
    project(column.samples, column.windows, wavelet, amplitudes)
    assert wavelet == pytest.approx(wavelets.sum(axis=0) / weight.sum(), abs=1e-5)
    assert amplitudes[: len(weight)] == pytest.approx(wavelets[:, 8:24] @ wavelet[8:24], abs=1e-4)


def test_spreading_is_the_adjoint_of_stacking(column):
    wavelet = np.r_[0, np.random.default_rng(2).standard_normal(WAVELET - 1), 0].astype(np.float32)
    model = np.zeros_like(column.samples)
    spread(model, column.windows, wavelet)
    assert model @ column.samples == pytest.approx(
        twin_windows(column)[1].sum(axis=0) @ wavelet[1:], rel=1e-3
    )


def test_a_full_aperture_is_thinned_to_its_capacity(column):
    select(column, TRIAL[0], 1.0, 1.0, 64)
    assert np.count_nonzero(column.windows.weight[: column.windows.used[0]]) == 64


@pytest.mark.parametrize("drift", [None, 6e-4])
def test_summation(survey, plan, drift):
    operator = Operator(
        np.array([0.36, 0.5, 0.83]), np.array([0.2, -0.4, 0.0]), np.full(3, 0.3), np.full(3, 1.1)
    )
    start, point = np.rint(operator.t0 / 0.004).astype(int) - 8, plan.points([70])
    patches = Patches(operator, start, np.full(3, 120.0), np.full(3, 500.0), 16, drift and np.full(3, drift))
    sums = Summer(survey).sums(patches, np.zeros(3, int), point, 2000.0)

    mx, me, hx, he = (survey.geometry() - point).T[..., None]
    first, last, delay = (
        survey.traces[[name]].to_numpy()[..., None] for name in ("first_live", "last_live", "delay")
    )
    centre = (np.sqrt(1 + (hx * drift) ** 2) - 1) / drift if drift else 0
    weight = (taper(((mx - centre) / 120) ** 2 + (hx / 250) ** 2) * (np.abs(mx) < 120))[..., None]
    moveout = operator.times(*np.array([mx, me, hx, he]) / 1000) - operator.t0
    whole, f = np.divmod((moveout[..., None] + delay) / 0.004 + start[:, None] + np.arange(16), 1)
    live = weight * (whole >= first) * (whole < last)
    rows = np.arange(len(survey.data))[:, None, None]
    a, b, c, d = (survey.data[rows, np.clip(whole + tap, first, last).astype(int)] for tap in (-1, 0, 1, 2))
    value = live * (b + f * (c - a + f * (2 * a - 5 * b + 4 * c - d + f * (3 * (b - c) + d - a))) / 2)
    expected = {"VALUE": value, "ENERGY": value**2, "WEIGHT": live, "SQUARES": live**2, "FOLD": live > 0}
    for name, terms in expected.items():
        assert sums[:, getattr(summation, name)] == pytest.approx(
            terms.sum(axis=0), abs=1 if name == "FOLD" else 0.02
        )


@pytest.mark.parametrize("interval", [0.001, 0.004, 0.006])
def test_balancing_keeps_times_and_evens_out_amplitudes(interval):
    survey = line_of(*FOLDED, interval=interval).survey().select(slice(900, 940))
    sine = np.sin(2 * np.pi * 30 * survey.time) * np.geomspace(1e-6, 1e6, 40)[:, None]
    balanced = balance(replace(survey, data=sine.astype(np.float32)), 1 / 30)
    samples = np.arange(30, int(0.7 / balanced.interval))
    expected = np.sqrt(2) * np.sin(2 * np.pi * 30 * samples * balanced.interval)
    assert 8 <= balanced.period <= 12
    assert np.abs(balanced.samples[:, MARGIN + samples] - expected).max() < 0.04


@pytest.mark.parametrize("phase", [0, 1, 2, 3])
@pytest.mark.parametrize("lag", [-3.3, 0.0, 4.6])
def test_the_envelope_peak_does_not_depend_on_phase(lag, phase):
    periods = (np.arange(WAVELET) - MIDDLE - lag) / 10
    wavelet = np.exp(-((periods / 0.55) ** 2)) * np.cos(2 * np.pi * periods + phase)
    assert envelope_peak(wavelet.astype(np.float32)) == pytest.approx(lag, abs=0.4)


AVX2_ALONE = """
import numba, numpy as np
from crs.compute.jit import OPTIONS
from crs.core.semblance import Windows
from crs.search.supergather import score

windows, geometry = Windows.empty(64), np.zeros((5, 88), np.float32)
random = np.random.default_rng(0)
samples, geometry[1:] = random.standard_normal(64 * 208, np.float32), random.uniform(-20, 20, (4, 88))
windows.used[0], windows.row[:64], windows.last[:], windows.weight[:] = 64, 24 + 208 * np.arange(64), 150, 1
compiled = numba.njit(_nrt=False, **OPTIONS)(score.py_func)
print(compiled(samples, windows, geometry, (90.3, 0.2, 0.3, 1.1)))
code = compiled.inspect_asm(compiled.signatures[0])
print(sum("ps" in line and "ymm" in line for line in code.splitlines()), code.count("zmm"))
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="AVX2 is an x86 instruction set")
def test_semblance_is_right_and_vectorised_with_avx2_alone(tmp_path):
    def run(**environment):
        command, environment = [sys.executable, "-c", AVX2_ALONE], {**os.environ, **environment}
        return subprocess.run(
            command, env=environment, capture_output=True, text=True, check=True
        ).stdout.split()

    native = run()
    value, wide, wider = run(
        NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="+avx2,+fma", CRS_CACHE=str(tmp_path)
    )
    assert float(value) == pytest.approx(float(native[0]), rel=1e-4)
    assert int(wide) > 20
    assert int(wider) == 0
