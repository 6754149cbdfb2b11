"""Spectral balancing, against its stated spectrum and on raw shots whose reflections are known."""

from dataclasses import replace

import numpy as np
import pytest
from near_surface.raw_lines import LAYER, LINE, correlation, flow_of

from crs import CrsError
from crs.modelling import RawLine
from crs.preprocess.execution import calibrate, preprocess
from crs.preprocess.spectral_balance import OCTAVES, balanced

INTERVAL, FREQUENCY = 0.002, 30.0


def red_noise(seed, traces=200, samples=1000):
    white = np.random.default_rng(seed).standard_normal((traces, samples))
    colour = 1 / (1 + (np.fft.rfftfreq(samples, INTERVAL) / 25) ** 2)
    return np.fft.irfft(np.fft.rfft(white) * colour).astype(np.float32)


@pytest.mark.parametrize(("seed", "unit"), [(0, 1.0), (1, 1e-20), (2, 1e20)])
def test_any_noise_gets_the_stated_spectrum_and_an_even_level(seed, unit):
    data = red_noise(seed) * np.geomspace(30 * unit, unit, 1000, dtype=np.float32)
    result = balanced(data, np.ones_like(data), INTERVAL, FREQUENCY)
    assert np.std(result.reshape(200, 5, -1), axis=(0, 2)) == pytest.approx(1, abs=0.2)
    spectrum = np.sqrt(np.mean(np.abs(np.fft.rfft(result)) ** 2, axis=0))
    at = FREQUENCY * np.array([0.5, 1, 2, 4])
    found = np.interp(at, np.fft.rfftfreq(1000, INTERVAL), spectrum)
    assert found / found[1] == pytest.approx(np.exp(-0.5 * (np.log2(at / FREQUENCY) / OCTAVES) ** 2), abs=0.1)


def test_samples_beside_a_mute_are_not_raised_and_a_dead_trace_stays_dead():
    live = np.ones((200, 1000), np.float32)
    live[:, :400] = live[0] = 0
    result = balanced(red_noise(3) * live, live, INTERVAL, FREQUENCY)
    assert not result[0].any()
    assert np.std(result[1:, 405:440]) == pytest.approx(np.std(result[1:, 600:]), rel=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_reflections_come_out_of_ground_roll_better_than_with_a_gain(seed):
    quiet = RawLine(replace(LINE, noise=0.0, seed=seed), LAYER)
    noisy = RawLine(replace(LINE, noise=0.1, seed=seed), LAYER, ground_roll=40.0, bursts=5.0, coupling=0.3)

    def match(**keys):
        keys |= {"mute": [[0, 0.12], [600, 0.38]], "repair": False}
        surveys = (preprocess(*calibrate(flow_of(raw, **keys)), np.empty) for raw in (quiet, noisy))
        return correlation(*(survey.data for survey in surveys))

    assert match(spectral_balance=LINE.frequency) > match(agc=0.2) + 0.05


@pytest.mark.parametrize("frequency", [0.25, 200])
def test_a_frequency_that_the_traces_cannot_hold_is_refused(frequency):
    with pytest.raises(CrsError, match="spectral_balance.*to 125 Hz"):
        flow_of(RawLine(LINE, LAYER), spectral_balance=frequency)
