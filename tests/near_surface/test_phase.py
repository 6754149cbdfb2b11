"""The wavelet's phase is right or unknown, at any near offset."""

from dataclasses import replace

import numpy as np
import pytest
from near_surface.raw_lines import RAW, flow_of, varied

from crs.config.near_surface import NearSurfaceConfig
from crs.modelling import Spread
from crs.near_surface.analysis import first_breaks, near_surface


def line_with(nearest, causal, seed):
    return replace(varied(RAW, seed=seed, spread=Spread(1200.0, 15.0, 45.0, 600.0, nearest)), causal=causal)


@pytest.mark.parametrize(("seed", "nearest"), list(enumerate([15.0, 30.0, 60.0, 150.0])))
def test_a_causal_wavelet_is_told_at_any_near_offset(seed, nearest):
    _, wavelet = first_breaks(flow_of(line_with(nearest, True, seed)), NearSurfaceConfig())
    assert wavelet.phase == "causal" and wavelet.lead == 0


@pytest.mark.parametrize(("seed", "nearest"), list(enumerate([15.0, 30.0, 45.0, 60.0, 150.0])))
def test_a_vibrator_is_never_called_causal_and_keeps_the_shape_of_its_statics(seed, nearest, caplog):
    raw = line_with(nearest, False, seed)
    flow = flow_of(raw)
    table, wavelet = first_breaks(flow, NearSurfaceConfig())
    assert wavelet.phase == "zero_phase" if nearest == 15 else wavelet.phase != "causal"
    assert ("do not tell the wavelet's phase" in caplog.text) == (wavelet.phase == "unknown")
    _, corrections = near_surface(flow, table, wavelet, NearSurfaceConfig())
    stations = flow.geometry.stations
    assert np.corrcoef(corrections.delay, raw.statics(stations["easting"].to_numpy()))[0, 1] > 0.95


def test_the_users_word_is_taken(caplog):
    flow = flow_of(line_with(150.0, False, 0))
    _, wavelet = first_breaks(flow, NearSurfaceConfig(wavelet="zero_phase"))
    assert wavelet.lead == pytest.approx(0.65 * wavelet.period, rel=0.2) and not caplog.text
