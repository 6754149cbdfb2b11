from dataclasses import replace

import numpy as np
import pytest
from field_files import CLEAN, assert_same, crew, load, pairs, ricker

from crs.core.messages import CrsError
from crs.preprocess.editing import recorded_range


@pytest.fixture
def run(tmp_path):
    def run(data, line=CLEAN, **steps):
        (tmp_path / "line.sgy").write_bytes(replace(line, data=data).segy())
        return load(tmp_path / "line.sgy", steps=steps)

    return run


def row_of(survey):
    """Of trace 40 of the file."""
    return int(np.flatnonzero((survey.traces["shot"] == 104) & (survey.traces["channel"] == 5))[0])


@pytest.mark.parametrize(
    ("trace", "warning"),
    [
        (0, "dead"),
        (7, "dead"),
        (np.nan, "NaN"),
        (np.where(np.arange(120) < 50, np.inf, 1), "NaN"),
        (1e30 * CLEAN.data[0], "neighbours' amplitude"),
        (np.clip(CLEAN.data[40], -0.05, 0.05), "clipped"),
    ],
)
def test_a_hopeless_trace_is_muted(run, caplog, trace, warning):
    data, clean = CLEAN.data.copy(), run(CLEAN.data)
    data[40] = trace
    survey, row = run(data), row_of(clean)
    assert not survey.data[row].any() and survey.traces["last_live"][row] < survey.traces["first_live"][row]
    others = np.arange(96) != row
    assert_same(survey.select(others), clean.select(others))
    assert warning in caplog.text and "104/5" in caplog.text


def test_one_nan_is_interpolated(run, caplog):
    data = CLEAN.data.copy()
    data[40, 5] = np.nan
    assert_same(run(data), run(CLEAN.data), amplitude=0.04)
    assert "NaN" in caplog.text


def test_clipped_peaks_are_restored(run, caplog):
    data = CLEAN.data.copy()
    data[40] = data[40].clip(-0.6, 0.6)
    assert_same(run(data), run(CLEAN.data), amplitude=0.08)
    assert "clipped" in caplog.text


@pytest.mark.parametrize("rows", [[40], [0], [14, 17, 95]])
def test_reversed_traces(run, caplog, rows):
    data = CLEAN.data.copy()
    data[rows] *= -1
    assert_same(run(data), run(CLEAN.data))
    assert f"{len(rows)} traces have the opposite polarity" in caplog.text
    assert (run(data, repair=False).data != run(CLEAN.data).data).any(axis=1).sum() == len(rows)


def test_reversed_receivers_in_noise_too_strong_for_one_shot(run, caplog):
    source, receiver = pairs(40, range(-15, 16))
    line = crew(source, receiver)
    noisy = line.data + 0.16 * np.random.default_rng(0).standard_normal(line.data.shape)
    clean = run(noisy, line)
    assert not caplog.text
    assert_same(run(noisy * np.where(np.isin(receiver, [300, 500, 510]), -1, 1)[:, None], line), clean)
    assert "3 receivers have reversed polarity" in caplog.text


def test_statics_of_half_a_period_are_no_reversal(run, caplog):
    data = CLEAN.data.copy()
    data[3::5] = np.roll(data[3::5], 5, axis=1)
    np.testing.assert_array_equal(np.sort(run(data).data, axis=0), np.sort(data, axis=0))
    assert not caplog.text


def test_coarse_integers_are_not_clipped(run, caplog):
    data = np.rint(2 * CLEAN.data)
    np.testing.assert_array_equal(np.sort(run(data).data, axis=0), np.sort(data, axis=0))
    assert not caplog.text


def test_an_earlier_mute_is_found_but_silence_is_not():
    time = 0.002 * np.arange(120)
    data = np.array(
        [CLEAN.data[0] * (time > 0.041) * (time < 0.201), ricker(time - 0.07, 45) + ricker(time - 0.16, 45)]
    )
    data[1, np.abs(data[1]) < 1e-9] = 0
    assert np.transpose(recorded_range(data)).tolist() == [[21, 100], [0, 119]]


def test_all_dead(run):
    with pytest.raises(CrsError, match="Every trace is dead"):
        run(0 * CLEAN.data)


def test_threads_and_blocks_leave_no_mark(run, monkeypatch):
    steps = {"fk_filter": [300, 600], "deconvolution": True, "bandpass": [5, 10, 80, 120], "agc": 0.1}
    monkeypatch.setattr("crs.compute.parallel._threads", 1)
    whole = run(CLEAN.data, **steps)
    monkeypatch.setattr("crs.preprocess.execution.BLOCK", 1000)
    single = run(CLEAN.data, **steps)
    monkeypatch.setattr("crs.compute.parallel._threads", 3)
    assert_same(run(CLEAN.data, **steps), single)
    assert_same(single, whole, amplitude=1e-4)
