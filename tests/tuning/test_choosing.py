"""What `crs init` chooses, over seeds, spreads and scales."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from near_surface.raw_lines import LINE, RAW, correlation, flow_of, varied
from near_surface.test_volume import VOLUME

from crs.cli.init import init
from crs.config import Processing
from crs.config.load import check_config, load_config
from crs.io.export.segy_writer import write_segy
from crs.modelling import Spread
from crs.preprocess.execution import calibrate, preprocess
from crs.qc.reflections import ReflectedPower
from crs.tuning import choosing
from crs.tuning.choosing import choose

BROAD = {"preprocess.hum", "preprocess.spectral_balance"}


def chosen_for(raw, data=None, **keys):
    advice, _ = choose(flow_of(raw, data), check_config(keys, Path(), "test", Processing))
    return advice and {key: each.value for key, each in advice.items()}


def steps_in(chosen):
    return {key for key in chosen if key.startswith("preprocess")}


@pytest.mark.parametrize(
    ("seed", "spacing", "ground_roll"), [(0, 15.0, 0.0), (1, 25.0, 40.0), (2, 10.0, 40.0)]
)
def test_an_ordinary_line_gets_the_broad_flow(seed, spacing, ground_roll):
    spread = Spread(80 * spacing, spacing, 2 * spacing, 40 * spacing, spacing)
    chosen = chosen_for(replace(varied(RAW, seed=seed, spread=spread), ground_roll=ground_roll))
    assert steps_in(chosen) == BROAD and chosen["near_surface.statics"]
    assert 0.7 < chosen["preprocess.spectral_balance"] / LINE.frequency < 1.5
    assert "near_surface_velocity" not in chosen


@pytest.mark.parametrize("seed", range(4))
def test_nothing_departs_from_the_broad_flow_where_no_reflection_is_seen(seed):
    silent = tuple(bed._replace(amplitude=0.0) for bed in LINE.earth.reflectors)
    chosen = chosen_for(varied(RAW, seed=seed, earth=replace(LINE.earth, reflectors=silent)))
    assert steps_in(chosen) == BROAD and "near_surface_velocity" not in chosen
    assert chosen["preprocess.spectral_balance"] == pytest.approx(LINE.frequency, rel=0.3)


@pytest.mark.parametrize("seed", range(2))
def test_the_frequency_rises_to_reflections_that_are_higher_than_the_first_arrivals(seed):
    silent = replace(
        LINE.earth, reflectors=tuple(bed._replace(amplitude=0.0) for bed in LINE.earth.reflectors)
    )
    slow_waves = varied(RAW, seed=seed, earth=silent, frequency=18.0)
    with_beds, without = (
        replace(varied(RAW, earth=earth, frequency=45.0, noise=0.0), ground_roll=0.0, hum=0.0, bursts=0.0)
        for earth in (LINE.earth, silent)
    )
    data = slow_waves.samples() + 0.5 * (with_beds.samples() - without.samples())
    assert chosen_for(slow_waves, data)["preprocess.spectral_balance"] == pytest.approx(45, rel=0.3)


@pytest.mark.parametrize("seed", range(3))
def test_a_tail_mute_is_not_chosen_where_balancing_clears_the_ground_roll(seed):
    assert "preprocess.tail_mute" not in chosen_for(replace(varied(RAW, seed=seed), ground_roll=120.0))


@pytest.mark.parametrize(("share", "is_muted"), [(0.004, False), (0.0005, True)])
def test_a_tail_mute_is_the_last_resort_however_much_it_seems_to_gain(monkeypatch, share, is_muted):
    """What it gains may be multiples at wide angles. `share` is that of the reflections without it."""

    def reflections(trials, setting, gathers):
        return ReflectedPower(0.03 if setting.tail_mute else share, 0.0005)

    monkeypatch.setattr(choosing._Trials, "_reflections", reflections)
    chosen = chosen_for(RAW)
    assert ("preprocess.tail_mute" in chosen, "multiples.rounds" in chosen) == (is_muted, not is_muted)


@pytest.mark.parametrize(("seed", "level"), [(0, 100.0), (1, 300.0), (2, 1000.0)])
def test_ground_roll_in_the_reflections_band_is_not_taken_for_them(seed, level):
    chosen = chosen_for(replace(varied(RAW, seed=seed), ground_roll=level, roll_frequency=1.0))
    assert steps_in(chosen) == BROAD
    assert chosen["preprocess.spectral_balance"] == pytest.approx(LINE.frequency, rel=0.3)


@pytest.mark.parametrize(("seed", "causal"), [(0, True), (1, False), (2, True)])
def test_a_line_that_rings_gets_a_deconvolution_which_brings_it_nearer_to_one_that_does_not(seed, causal):
    clean = replace(varied(RAW, seed=seed), causal=causal, ground_roll=0.0)
    ringing = replace(clean, ringing=0.7)
    chosen = chosen_for(ringing)

    def traces(raw, **keys):
        keys |= {"mute": [[0, 0.15], [600, 0.42]], "spectral_balance": LINE.frequency, "repair": False}
        return preprocess(*calibrate(flow_of(raw, **keys)), np.empty).data

    ideal = traces(clean)
    deconvolved = traces(ringing, deconvolution=chosen["preprocess.deconvolution"])
    assert correlation(deconvolved, ideal) > correlation(traces(ringing), ideal) + 0.05
    assert "preprocess.deconvolution" not in chosen_for(ringing, preprocess={"deconvolution": None})


def test_a_phase_that_cannot_be_told_is_written_as_unknown(tmp_path, caplog):
    raw = replace(varied(RAW, spread=Spread(1200.0, 15.0, 45.0, 600.0, 150.0)), causal=False)
    write_segy(tmp_path / "line.sgy", raw.samples(), 0.0, raw.interval, raw.headers())
    init([str(tmp_path / "line.sgy")], tmp_path / "line.yaml")
    assert load_config(tmp_path / "line.yaml").near_surface.wavelet == "unknown"
    assert "do not tell the wavelet's phase" in caplog.text


def test_a_volume_gets_the_broad_flow_too(tmp_path):
    data = np.pad(VOLUME.samples(), ((0, 0), (20, 0)), "wrap")
    write_segy(tmp_path / "area.sgy", data, -20 * VOLUME.interval, VOLUME.interval, VOLUME.headers())
    init([str(tmp_path / "area.sgy")], tmp_path / "area.yaml")
    config = load_config(tmp_path / "area.yaml")
    assert config.is_volume and config.near_surface.statics and config.preprocess.tail_mute is None
    assert 0.7 < config.preprocess.spectral_balance / VOLUME.frequency < 2.1
    assert config.stack.max_dips == 2 and not config.multiples.rounds


def test_the_users_keys_are_obeyed():
    chosen = chosen_for(RAW, near_surface={"wavelet": "zero_phase"}, preprocess={"spectral_balance": 37})
    assert "velocity.wavelet_delay" not in chosen and chosen["preprocess.spectral_balance"] == 37
    assert chosen_for(RAW, preprocess={"spectral_balance": 40})["velocity.wavelet_delay"] == 0.015


@pytest.mark.parametrize(
    "keys", [{"preprocess": {"spectral_balance": None}}, {"migration": {"true_amplitude": True}}]
)
def test_amplitudes_are_preserved_on_request(keys):
    chosen = chosen_for(RAW, **keys)
    assert not {"preprocess.spectral_balance", "preprocess.agc"} & set(chosen)
    assert {"preprocess.ground_roll", "preprocess.surface_consistent_gain"} <= set(chosen)
    _, low, high, _ = chosen["preprocess.bandpass"]
    assert low < LINE.frequency < 1.5 * LINE.frequency < high


def test_a_line_without_first_arrivals_gets_no_advice():
    assert chosen_for(LINE) is None
