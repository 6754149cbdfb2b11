"""Mutes that vary along the line, and what the preprocessing removed."""

import numpy as np
import pandas as pd
import pytest

from crs.config.geometry import GeometryConfig
from crs.geometry.binning import bin_traces
from crs.modelling import tiny_line
from crs.preprocess.mutes import drawn_mutes
from crs.preprocess.removed import removed


def test_a_mute_is_linear_between_its_shots_and_offsets_and_constant_beyond():
    geometry = bin_traces(tiny_line().headers(), GeometryConfig())
    rows = [("top", x, offset, 1e-4 * x + 5e-4 * offset) for x in (700, 200) for offset in (200, 50)]
    mutes = drawn_mutes(pd.DataFrame(rows, columns=["kind", "x", "offset", "time"]), geometry)
    x = geometry.stations["x"].to_numpy()[geometry.traces["source"]].clip(200, 700)
    offset = (2 * geometry.traces["half_offset"]).abs().clip(50, 200)
    assert list(mutes) == ["top_mute"]
    assert mutes["top_mute"] == pytest.approx(1e-4 * x + 5e-4 * offset)


def test_a_gain_does_not_count_as_removed():
    time = np.arange(1000) * 0.002
    signal, noise = np.sin(2 * np.pi * 40 * time), 3 * np.sin(2 * np.pi * 9 * time)
    found = removed((signal + noise)[None], (signal * np.exp(time))[None], period=12.5)
    assert np.std((found[0] - noise)[100:-100]) < 0.05 * np.std(signal)
