"""The test for reversed polarity, under ground roll and noise, over seeds, spreads and scales."""

import numpy as np
import pytest
from near_surface.raw_lines import RAW, flow_of, varied

from crs.modelling import Spread
from crs.preprocess import steps
from crs.preprocess.execution import with_reversed_receivers
from crs.preprocess.shots import all_shots


@pytest.mark.parametrize(("seed", "spacing", "scale"), [(1, 15.0, 1.0), (2, 25.0, 1e-9), (3, 10.0, 1e9)])
def test_reversed_receivers_are_found_and_good_traces_are_left_alone(seed, spacing, scale):
    raw = varied(RAW, seed=seed, spread=Spread(80 * spacing, spacing, 2 * spacing, 30 * spacing, spacing))
    data, headers = scale * raw.samples(), raw.headers()
    station = np.rint(headers["receiver_easting"].to_numpy() / spacing)
    wrong = np.isin(station, [12, 40, 41, 63])
    data[wrong] *= -1
    data[station == 13] = 0  # a dead neighbour must not hide it
    flow = with_reversed_receivers(flow_of(raw, data))
    traces = flow.geometry.traces
    assert np.array_equal(traces.sort_values("row")["reverse"], wrong)
    faults = np.concatenate([steps.edited(flow, traces.iloc[rows])[2] for rows in all_shots(traces)])
    assert not np.any(faults >> steps.FAULTS.index("reversed"))


@pytest.mark.parametrize("seed", range(3))
def test_noise_has_no_polarity(seed):
    noise = np.random.default_rng(seed).standard_normal(RAW.samples().shape, np.float32)
    assert not with_reversed_receivers(flow_of(RAW, noise)).geometry.traces["reverse"].any()
