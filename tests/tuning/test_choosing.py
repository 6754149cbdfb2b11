from dataclasses import replace

import numpy as np
import pytest
from near_surface.raw_lines import EARTH, LINE, RAW, flow_of, varied

from crs.preprocess import filters
from crs.tuning.choosing import _bands_around, choose


def test_the_band_is_that_of_the_reflections_and_not_of_the_loudest_waves():
    chosen = choose(flow_of(replace(RAW, ground_roll=400.0)))
    _, low, high, _ = chosen["preprocess.bandpass"].value
    assert 10 < low < LINE.frequency < 1.5 * LINE.frequency < high
    assert {"preprocess.hum", "preprocess.bursts", "near_surface.statics"} <= set(chosen)
    assert "near_surface_velocity" not in chosen


def test_no_step_is_taken_against_noise_that_is_not_there():
    chosen = choose(flow_of(replace(RAW, ground_roll=0.0, hum=0.0, bursts=0.0)))
    assert {key for key in chosen if key.startswith("preprocess")} == {
        "preprocess.bandpass",
        "preprocess.agc",
    }


def test_loud_ground_roll_is_muted_where_the_reflections_are_too_weak_to_judge_by():
    faint = tuple(bed._replace(amplitude=0.03 * bed.amplitude) for bed in EARTH.reflectors)
    raw = varied(RAW, earth=replace(EARTH, reflectors=faint))
    assert "preprocess.tail_mute" in choose(flow_of(replace(raw, ground_roll=120.0)))
    assert "preprocess.tail_mute" not in choose(flow_of(replace(raw, ground_roll=0.0)))


def test_a_band_that_noise_fills_is_left_out():
    data = RAW.samples()
    noise = replace(LINE, noise=1e3, frequency=70.0, seed=3).samples() / 1e3
    data += 1.2 * filters.bandpass(noise, RAW.interval, (42, 48, 110, 120))
    assert choose(flow_of(RAW, data))["preprocess.bandpass"].value[2] == pytest.approx(38, abs=12)


def test_a_line_without_first_arrivals_gets_no_advice():
    assert choose(flow_of(LINE)) is None


def test_a_second_hump_of_guided_waves_stays_out_of_the_band():
    merit = np.array([0.0, 0.5, 0.6, 0.1, 0.2, 0.35, 0.3, 0.05])
    assert np.flatnonzero(_bands_around(merit, 5)).tolist() == [3, 4, 5, 6]
