"""Each step against noise, on raw shots whose noise-free traces are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from near_surface.raw_lines import LAYER, LINE, correlation, flow_of, varied

from crs.modelling import RawLine
from crs.preprocess import filters
from crs.preprocess.cells import Cells
from crs.preprocess.execution import calibrate, preprocess
from crs.preprocess.hum import remove_hum
from crs.preprocess.repeats import sum_repeats

QUIET = RawLine(replace(LINE, noise=0.1), LAYER)
MUTE = [[0, 0.12], [600, 0.38]]


def processed(raw, data=None, **keys):
    survey = preprocess(*calibrate(flow_of(raw, data, repair=False, **keys)), np.empty)
    return survey.data, survey


def test_cells_give_the_traces_back():
    data = np.random.default_rng(0).standard_normal((3, 211)).astype(np.float32)
    assert Cells.of(data, 0.004, 0.03).scaled(np.ones(1)) == pytest.approx(data, abs=1e-5)


@pytest.mark.parametrize("frequency", [50, 60, 150])
def test_hum_goes_and_other_traces_stay_as_they_are(frequency):
    raw = varied(QUIET, interval=0.002)
    clean = raw.samples()[:400]
    hum = np.sin(2 * np.pi * frequency * raw.line.time + np.arange(200)[:, None]).astype(np.float32)
    found = remove_hum(clean + 3 * np.vstack([hum, 0 * hum]), raw.interval)
    assert np.std(found[:200] - clean[:200]) < 0.03 * np.std(3 * hum)
    assert np.mean((found[200:] == clean[200:]).all(axis=1)) > 0.95


def test_bursts_and_a_noisy_receiver_are_turned_down():
    clean, _ = processed(QUIET, mute=MUTE)
    data = replace(QUIET, bursts=8.0).samples()
    noisy = (QUIET.headers()["receiver_easting"] == 600).to_numpy()
    data[noisy] += 4 * np.random.default_rng(0).standard_normal(data[noisy].shape)
    before, after = (processed(QUIET, data, mute=MUTE, bursts=on)[0] for on in (False, True))
    assert np.sum((after - clean) ** 2) < 0.1 * np.sum((before - clean) ** 2)
    assert correlation(processed(QUIET, mute=MUTE, bursts=True)[0], clean) > 0.995


@pytest.mark.parametrize("gaps", [(), ((400.0, 470.0), (905.0, 925.0))])
def test_aliased_ground_roll_goes_and_the_near_offsets_keep_their_reflections(gaps):
    quiet = varied(QUIET, spread=replace(LINE.spread, gaps=gaps))
    keys = {"mute": MUTE, "bandpass": [5, 8, 70, 90]}
    clean, survey = processed(quiet, **keys)
    rolling = replace(quiet, ground_roll=40.0)
    before, after = (processed(rolling, **keys, ground_roll=front)[0] for front in (None, 1100))
    near = (survey.traces["half_offset"].abs() < 150).to_numpy()[:, None] & (survey.time > 0.25)
    assert correlation(before[near], clean[near]) < 0.3
    assert correlation(after[near], clean[near]) > 0.7
    assert correlation(processed(quiet, **keys, ground_roll=1100)[0], clean) > 0.93


def test_coupling_is_evened_out_but_the_decay_with_offset_is_kept():
    decay = np.exp(-np.abs(QUIET.headers()["offset"].to_numpy(np.float32)) / 400)[:, None]
    quiet = varied(QUIET, noise=0.0)
    clean, _ = processed(quiet, quiet.samples() * decay, mute=MUTE)
    data = replace(quiet, coupling=0.4).samples() * decay
    before, after = (processed(quiet, data, mute=MUTE, surface_consistent_gain=on)[0] for on in (False, True))
    scatter = [np.std(np.log(each.std(axis=1) / clean.std(axis=1))) for each in (before, after)]
    assert scatter[0] > 0.4 and scatter[1] < 0.1


def test_the_ringing_of_some_receivers_is_deconvolved():
    keys = {"mute": MUTE, "deconvolution": {"surface_consistent": True, "white_noise": 0.003}}
    data = QUIET.samples()
    rings = (QUIET.headers()["receiver_easting"] % 75 == 0).to_numpy()
    ringing = data.copy()
    for bounce in range(1, 8):
        ringing[rings] += (-0.6) ** bounce * filters.shift(data[rings], np.full(rings.sum(), 5.0 * bounce))
    clean, survey = processed(QUIET, **keys)
    chosen = survey.stations["easting"].to_numpy()[survey.traces["receiver"]] % 75 == 0
    assert correlation(ringing[rings], data[rings]) < 0.9
    assert correlation(processed(QUIET, ringing, **keys)[0][chosen], clean[chosen]) > 0.93


def test_zero_phase_deconvolution_keeps_a_wavelet_in_its_place():
    raw = replace(QUIET, causal=False)
    clean, _ = processed(raw, mute=MUTE)
    spiked, kept = (processed(raw, mute=MUTE, deconvolution={"zero_phase": on})[0] for on in (False, True))
    assert correlation(kept, clean) > correlation(spiked, clean) + 0.2
    cross = np.sum(np.fft.rfft(kept) * np.fft.rfft(clean).conj(), axis=0)
    assert np.abs(np.angle(cross[12:40])).max() < 0.1


def test_repeated_blows_are_aligned_and_summed_and_a_misfire_is_left_out(caplog):
    blows = [
        replace(varied(QUIET, noise=1.0, seed=n), triggers=dict.fromkeys(range(99), late)).samples()
        for n, late in enumerate([0, 0.011, -0.005, 0.002])
    ]
    headers = pd.concat([QUIET.headers().assign(shot=lambda t, n=n: t["shot"] + 100 * n) for n in range(4)])
    data = np.vstack(blows)
    misfire = (headers["shot"] == 310).to_numpy()
    data[misfire] = np.random.default_rng(0).standard_normal(data[misfire].shape)
    flow = sum_repeats(flow_of(QUIET, data, headers.reset_index(drop=True)))
    rows = np.sort(flow.geometry.traces["row"].to_numpy())
    assert np.array_equal(rows, np.arange(len(blows[0])))
    noise = flow.source.read(rows) - varied(QUIET, noise=0.0).samples()
    assert noise.std() == pytest.approx(0.5, rel=0.08)
    assert "left out: shot 310." in caplog.text and "from elsewhere" not in caplog.text
