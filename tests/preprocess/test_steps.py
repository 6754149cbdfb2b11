"""Each step against a known answer, through the same path as a file's traces."""

import numpy as np
import pandas as pd
import pytest
from field_files import CLEAN, assert_same, crew, load, pairs, ricker
from pydantic import ValidationError

from crs.config.preprocess import PreprocessConfig
from crs.core.messages import CrsError
from crs.geometry import survey_from_arrays
from crs.preprocess.frequency import dominant_frequency

DT = 0.002
TIME = DT * np.arange(500)
OFFSET = 10.0 * np.arange(1, 13)


def shot(data, offset=OFFSET, interval=DT, **steps):
    """One shot after preprocessing, with its traces in the order given."""
    data = np.broadcast_to(data, (len(offset), np.shape(data)[-1]))
    headers = pd.DataFrame({"source_easting": 0.0, "receiver_easting": offset})
    survey = survey_from_arrays(data, headers, 0, interval, preprocess=PreprocessConfig(**steps))
    return survey.select(np.argsort(survey.traces["channel"].to_numpy()))


def decibels(error, reference):
    return 10 * np.log10(np.sum(np.square(error)) / np.sum(np.square(reference)))


def tone(frequency, time=TIME):
    return np.sin(2 * np.pi * frequency * time + 0.3)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "line.sgy").write_bytes(CLEAN.segy())
    return tmp_path / "line.sgy"


def test_bandpass():
    found = shot(5 + tone(4) + tone(40) + tone(80) + tone(150), bandpass=[10, 20, 60, 100]).data[0]
    np.testing.assert_allclose(found[150:350], (tone(40) + tone(80) / 2)[150:350], atol=0.01)


@pytest.mark.parametrize("interval", [0.001, 0.003, 0.004])
def test_resampling_keeps_times_and_removes_aliases(interval):
    survey = shot(ricker(TIME - 0.5, 25) + (interval > DT) * tone(220), resample=interval)
    assert survey.interval == interval and TIME[-1] - interval < survey.time[-1] <= TIME[-1] + 1e-9
    np.testing.assert_allclose(survey.data[0, 20:-20], ricker(survey.time - 0.5, 25)[20:-20], atol=0.005)


def sweep(time):
    return np.sin(2 * np.pi * (10 * time + 17.5 * time**2)) * ((time >= 0) & (time < 2))


def test_vibroseis_with_a_linear_sweep():
    time = DT * np.arange(1300)
    survey = shot(
        2 * sweep(time - 0.1) - sweep(time - 0.4),
        correlate={"frequencies": [10, 80], "length": 2, "taper": 0},
    )
    assert survey.data.shape[1] == 301
    assert (survey.data[0].argmax(), survey.data[0].argmin()) == (50, 200)
    np.testing.assert_allclose(survey.data[0, [50, 200]], [2, -1], atol=0.04)


@pytest.mark.parametrize("code", [1, 6])
def test_vibroseis_with_each_shots_pilot(tmp_path, code):
    line, time = crew(*pairs(4), samples=1300), DT * np.arange(1300)
    pilot, polarity = line.fields[13] == 1, (-1) ** line.fields[9]
    line.data[:] = polarity[:, None] * np.where(pilot[:, None], sweep(time), 3 * sweep(time - 0.25))
    (tmp_path / "a.sgy").write_bytes(line.with_fields({29: np.where(pilot, code, 1)}).segy())
    survey = load(tmp_path / "a.sgy", steps={"correlate": {"pilot_channel": 1, "length": 2}})
    assert len(survey.data) == 44 and (survey.data.argmax(axis=1) == 125).all()
    np.testing.assert_allclose(survey.data[:, 125], 3, rtol=1e-3)


def test_divergence():
    velocity = 2000 + 1000 * TIME
    spread = tone(30) / np.maximum(TIME * (velocity / 2000) ** 2, 1e-9)
    np.testing.assert_allclose(
        shot(spread, divergence=[[0, 2000], [1, 3000]]).data[0, 1:], tone(30)[1:], atol=1e-5
    )
    np.testing.assert_allclose(shot(tone(30), divergence=1.5).data[0], tone(30) * TIME**1.5, atol=1e-6)


def test_balance_and_agc_count_only_live_samples():
    loud = OFFSET[:, None] * tone(25) * np.where(TIME < 0.1, 1000, 1)
    balanced = shot(loud, balance=True, mute=[[0, 0.2]]).data
    np.testing.assert_allclose(balanced[:, 120:], np.tile(2**0.5 * tone(25)[120:], (12, 1)), atol=0.01)
    gained = shot(loud * np.exp(-2 * TIME), agc=0.08, mute=[[0, 0.2]]).data
    np.testing.assert_allclose(gained[3, 120:-20], 2**0.5 * tone(25)[120:-20], atol=0.04)


def test_mutes_and_live_ranges():
    survey = shot(tone(50), -OFFSET, mute=[[0, 0.101], [100, 0.301]], tail_mute=[[10, 0.051], [20, 0.801]])
    first, last = survey.traces["first_live"], survey.traces["last_live"]
    assert first[0] > last[0] and not survey.data[0].any()
    assert first[1:].tolist() == [71, 81, 91, 101, 111, 121, 131, 141, 151, 151, 151] and set(last[1:]) == {
        400
    }
    assert not survey.data[4, :101].any() and not survey.data[4, 401:].any()
    np.testing.assert_allclose(survey.data[4, 108:394], tone(50)[108:394], atol=1e-6)


def test_air_mute():
    air, reflection = ricker(TIME - OFFSET[:, None] / 340, 60), ricker(TIME - 0.6, 60)
    assert decibels(shot(10 * air + reflection, air_mute=True).data - reflection, 10 * air) < -60


def test_spiking_deconvolution():
    spikes = np.zeros(500)
    spikes[[60, 210, 380]] = 1, -0.6, 0.8
    wavelet = 0.8 ** np.arange(60) * np.sin(0.5 * np.arange(1, 61)) / np.sin(0.5)  # minimum phase
    found = shot(np.convolve(spikes, wavelet)[:500], deconvolution={"length": 0.02, "white_noise": 1e-6})
    np.testing.assert_allclose(found.data[0], spikes, atol=0.01)
    whitened = shot(np.convolve(spikes, wavelet)[:500], deconvolution=True)
    assert np.corrcoef(whitened.data[0], spikes)[0, 1] > 0.9


def test_predictive_deconvolution_removes_a_reverberation():
    ringing = sum((-0.6) ** n * ricker(TIME - 0.1 - 0.08 * n, 50) for n in range(11))
    found = shot(ringing, deconvolution={"gap": 0.06, "length": 0.04, "white_noise": 1e-4}).data[0]
    np.testing.assert_allclose(found, ricker(TIME - 0.1, 50), atol=0.02)


@pytest.mark.parametrize("irregular", [False, True])
def test_fk_filter_on_a_split_spread(irregular):
    offset = 4.0 * np.r_[-50:-3, 4:61]
    if irregular:
        offset = np.delete(offset + np.random.default_rng(0).uniform(-1.5, 1.5, offset.size), [9, 30, 70, 71])
    roll = 5 * ricker(TIME - 0.1 - np.abs(offset)[:, None] / 350, 15)
    reflection = ricker(TIME - np.hypot(0.4, offset / 2500)[:, None], 40)
    assert decibels(shot(roll + reflection, offset, fk_filter=[500, 900]).data - reflection, roll) < -15
    assert decibels(shot(reflection, offset, fk_filter=[500, 900]).data - reflection, reflection) < -22


def test_selection(path):
    whole = load(path)
    part = load(
        path,
        steps={"select": {"shot": [102, "104-107"], "offset": [20, 50], "x": [80, 170], "time": [0.02, 0.2]}},
    )
    t = whole.traces.round(6)
    wanted = (
        t["shot"].isin([102, 104, 105, 106, 107])
        & t["half_offset"].abs().between(10, 25)
        & t["x"].between(80, 170)
    )
    np.testing.assert_array_equal(part.data, whole.data[wanted][:, 10:101])
    np.testing.assert_allclose(part.grid.x[part.traces["cmp"]], t["x"][wanted])
    np.testing.assert_allclose(
        part.stations["x"][part.traces["receiver"]], whole.stations["x"][t["receiver"][wanted]]
    )
    assert (part.start, part.grid.first_x, part.traces["cmp"].max() + 1) == (0.02, 90, part.grid.count_x)
    assert len(part.stations) == part.traces["source"].nunique() + part.traces["receiver"].nunique()


def test_kill_and_reverse_lists(path, caplog):
    table = path.with_name("kill.csv")
    table.write_text("FFID;Channel\n103;\n105;2\n105;3\n")
    listed = load(path, steps={"kill": [{"shot": 103}, {"shot": 105, "channel": "2-3"}, {"shot": 9}]})
    assert len(listed.traces) == 82 and "Entry 3 of `preprocess.kill` matches no trace" in caplog.text
    assert_same(load(path, steps={"kill": table}), listed)
    whole, turned = load(path), load(path, steps={"reverse": [{"receiver_x": [130, 130]}], "repair": False})
    at = np.isclose(whole.stations["x"][whole.traces["receiver"]], 130)
    assert at.sum() == 6
    np.testing.assert_array_equal(turned.data, np.where(at[:, None], -whole.data, whole.data))


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ({"mute": [[0, 100]]}, "No sample is left"),
        ({"agc": 500}, "in seconds"),
        ({"bandpass": [300, 400, 500, 600]}, "Nyquist"),
        ({"resample": 1e-7}, "limits"),
        ({"select": {"time": [100, 500]}}, "give seconds"),
        ({"select": {"shot": 99}}, "leave no trace"),
        ({"deconvolution": {"length": 80}}, "at most"),
        ({"correlate": {"frequencies": [10, 80], "length": 1e9}}, "longer than their sweep"),
        ({"field_statics": True}, "are zero"),
        ({"uphole": True, "replacement_velocity": 2000}, "no shot has both"),
        ({"flat_datum": 9000, "replacement_velocity": 2000}, "more than the traces"),
    ],
)
def test_settings_that_do_not_fit_the_data(steps, cause):
    with pytest.raises(CrsError, match=cause):
        shot(tone(30), **steps)


@pytest.mark.parametrize(
    "steps",
    [
        {"bandpass": [50, 40, 30, 20]},
        {"kill": [{}]},
        {"kill": [{"shot": "9-3"}]},
        {"correlate": {"length": 2}},
        {"replacement_velocity": 2000},
        {"mute": [[-100, 0.2], [100, 0.2]]},
    ],
)
def test_senseless_settings(steps):
    with pytest.raises(ValidationError):
        PreprocessConfig(**steps)


@pytest.mark.parametrize(
    "trouble", ["none", "white noise", "ground roll", "hum", "loud traces", "muted", "agc"]
)
@pytest.mark.parametrize("frequency", [18, 45])
def test_dominant_frequency(trouble, frequency):
    random, time = np.random.default_rng(0), DT * np.arange(1000)
    data = sum(
        random.normal(size=(60, 1)) * ricker(time - random.uniform(0, 2, (60, 1)), frequency)
        for _ in range(40)
    )
    roll = 30 * ricker(time - np.linspace(0.2, 1.8, 60)[:, None], frequency / 3)
    data = {
        "none": data,
        "white noise": data + data.std() * random.normal(size=data.shape),
        "ground roll": data + roll,
        "hum": data + 0.5 * data.std() * tone(60, time),
        "loud traces": data + 1000 * (np.arange(60) % 6 == 0)[:, None] * tone(5, time),
        "muted": data * (time > 1.2),
        "agc": shot(data + roll, 10.0 * np.arange(60), agc=5 / frequency).data,
    }[trouble]
    found = dominant_frequency(data, DT)
    assert found == pytest.approx(frequency, rel=0.12)
    assert dominant_frequency(1e-12 * data, DT / 10) == pytest.approx(10 * found, rel=0.01)
