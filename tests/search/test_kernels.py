"""The kernels of the search against plain NumPy twins."""

import os
import platform
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from stack.stacks import FOLDED, line_of, muted_survey, plan_of

from crs.core.aperture import taper
from crs.core.operators import Operator
from crs.search.balancing import balance
from crs.search.group import LocationGroup
from crs.search.semblance import MARGIN, WAVELET, power_and_significance, project, spread, stack_wavelet
from crs.search.supergather import choose_traces, follow, rough_score, score
from crs.search.wavelets import MIDDLE

TRIAL = (90.3, 0.2, 0.3, 1.1)


@pytest.fixture(scope="module")
def survey():
    return muted_survey()


@pytest.fixture(scope="module")
def plan(survey):
    return plan_of(survey)[0]


@pytest.fixture
def gather(survey, plan):
    gather = LocationGroup.around(survey, plan, np.array([70]), "full", 5000).supergathers[0]
    choose_traces(gather, TRIAL[0], 1.0, 1.0, gather.capacity)
    follow(gather.windows, gather.geometry, TRIAL)
    return gather


def twin_windows(gather, tapered=True):
    """The weights and the weighted wavelets of the traces in the aperture."""
    shift, first, last, row, *geometry = gather.pool.astype(float).T
    widths = gather.limits[["midpoint", "half_offset"]][int(TRIAL[0])]
    radius2 = (geometry[0] / widths[0]) ** 2 + (geometry[2] / widths[1]) ** 2
    at = Operator(*TRIAL).times(*geometry, hyperbolic=not tapered) + shift  # as `score` or `follow`
    live = (at >= first) & (at <= last)
    weight = (taper(radius2) * live)[radius2 < 1]
    traces = gather.samples.reshape(-1, gather.stride)[row.astype(int)][radius2 < 1]
    places = (at[:, None] + MARGIN + np.arange(WAVELET) - MIDDLE)[radius2 < 1]
    return weight, (weight if tapered else live[radius2 < 1])[:, None] * [
        np.interp(p, np.arange(gather.stride), t) for p, t in zip(places, traces, strict=True)
    ]


@pytest.mark.parametrize("tapered", [True, False])
def test_semblance(gather, tapered):
    weight, wavelets = twin_windows(gather, tapered)
    window = wavelets[:, 12:20]
    if tapered:
        power, found = power_and_significance(gather.samples, gather.windows)
        assert power == pytest.approx(np.mean((window.sum(axis=0) / weight.sum()) ** 2), rel=1e-3)
    else:
        found = score(gather.samples, gather.windows, gather.geometry, TRIAL)
    assert 100 < np.count_nonzero(weight) < len(weight)
    assert found == pytest.approx(np.sum(window.sum(axis=0) ** 2) / np.sum(window**2), rel=2e-3)


@pytest.mark.parametrize("roundness", [1.0, 0.3, 0.01])
def test_a_less_round_aperture_fills_its_corners(gather, roundness):
    choose_traces(gather._replace(roundness=roundness), TRIAL[0], 1.0, 1.0, gather.capacity)
    widths = gather.limits[["midpoint", "half_offset"]][int(TRIAL[0])]
    squares = np.array([gather.midpoint_squared, gather.half_offset_squared]) / np.c_[list(widths)] ** 2
    radius2 = squares.max(axis=0) + roundness * squares.min(axis=0)
    weight = taper(1 - (1 - radius2[radius2 < 1]) / roundness)
    np.testing.assert_allclose(gather.windows.weight[: weight.size], weight, atol=1e-3)
    assert np.any(squares.sum(axis=0)[radius2 < 1] > 1) == (roundness < 1)


def test_rough_semblance_takes_the_nearest_samples(gather):
    shift, first, last, row, *geometry = gather.pool.astype(float).T
    widths = gather.limits[["midpoint", "half_offset"]][int(TRIAL[0])]
    at = Operator(*TRIAL).times(*geometry, hyperbolic=True) + shift
    used = (
        ((geometry[0] / widths[0]) ** 2 + (geometry[2] / widths[1]) ** 2 < 1) & (at >= first) & (at <= last)
    )
    places = np.rint(at[used, None] + MARGIN - 3.5).astype(int) + np.arange(8)
    window = gather.samples.reshape(-1, gather.stride)[row[used, None].astype(int), places]
    found = rough_score(gather.samples, gather.windows, gather.geometry, TRIAL)
    assert found == pytest.approx(np.sum(window.sum(axis=0) ** 2) / np.sum(window**2), rel=2e-3)


def test_wavelet_and_projection(gather):
    weight, wavelets = twin_windows(gather)
    wavelet, amplitudes = np.zeros(WAVELET, np.float32), np.zeros(gather.windows.used[0], np.float32)
    stack_wavelet(gather.samples, gather.windows, wavelet)
    project(gather.samples, gather.windows, wavelet, amplitudes)
    assert wavelet == pytest.approx(wavelets.sum(axis=0) / weight.sum(), abs=1e-5)
    assert amplitudes[: len(weight)] == pytest.approx(wavelets[:, 8:24] @ wavelet[8:24], abs=1e-4)


def test_spreading_is_the_adjoint_of_stacking(gather):
    wavelet = np.r_[0, np.random.default_rng(2).standard_normal(WAVELET - 1), 0].astype(np.float32)
    model = np.zeros_like(gather.samples)
    spread(model, gather.windows, wavelet)
    assert model @ gather.samples == pytest.approx(
        twin_windows(gather)[1].sum(axis=0) @ wavelet[1:], rel=1e-3
    )


@pytest.mark.parametrize("capacity", [1, 63, 64, 65, 5000])
def test_the_first_traces_inside_the_aperture_are_chosen(gather, capacity):
    _, _, _, row, mx, _, hx, _ = gather.pool.astype(float).T
    widths = gather.limits[["midpoint", "half_offset"]][int(TRIAL[0])]
    radius2 = (mx / widths[0]) ** 2 + (hx / widths[1]) ** 2
    wanted = np.flatnonzero(radius2 < 1)[:capacity]
    choose_traces(gather, TRIAL[0], 1.0, 1.0, capacity)
    assert np.array_equal(gather.windows.row[: len(wanted)], row[wanted] * gather.stride + MARGIN)
    assert gather.radius_squared[: len(wanted)] == pytest.approx(radius2[wanted], abs=1e-6)
    assert not gather.windows.weight[len(wanted) : gather.windows.used[0]].any()


@pytest.mark.parametrize("interval", [0.001, 0.004, 0.006])
def test_balancing_keeps_times_and_evens_out_amplitudes(interval):
    survey = line_of(*FOLDED, interval=interval).survey().select(slice(900, 940))
    sine = np.sin(2 * np.pi * 30 * survey.time) * np.geomspace(1e-6, 1e6, 40)[:, None]
    balanced = balance(replace(survey, data=sine.astype(np.float32)), 1 / 30)
    samples = np.arange(30, int(0.7 / balanced.interval))
    expected = np.sqrt(2) * np.sin(2 * np.pi * 30 * samples * balanced.interval)
    assert 8 <= balanced.period <= 12
    assert np.abs(balanced.samples[:, MARGIN + samples] - expected).max() < 0.04


AVX2_ALONE = """
import numba, numpy as np
from crs.compute.jit import OPTIONS
from crs.search.semblance import Windows
from crs.search.supergather import score

windows, geometry = Windows.empty(64), np.zeros((4, 88), np.float32)
random = np.random.default_rng(0)
samples, geometry[:] = random.standard_normal(64 * 208, np.float32), random.uniform(-20, 20, (4, 88))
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
