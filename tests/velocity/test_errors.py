"""The errors that the tomography finds for its data, and what it makes of those that are shared."""

import numpy as np
import pytest
from velocity.test_plausible_models import CONFIG, gradient
from velocity.test_tomography import FLAT, searched_picks

from crs.velocity.tomography.errors import find_neighbours, likeliest_errors
from crs.velocity.tomography.line import tomography


@pytest.mark.parametrize(("own", "shared"), [(1.0, 0.0), (1.0, 0.03), (2.0, 0.01)])
def test_both_kinds_of_error_are_found(own, shared):
    random = np.random.default_rng(0)
    stated = 2 ** random.uniform(-9, -2, 1500)
    true = np.hypot(own * stated, shared)
    found = likeliest_errors((true / stated * random.standard_normal(1500))[:, None], stated)
    assert found.whole * stated == pytest.approx(true, rel=0.35)


def test_neighbours_are_counted_along_a_dipping_horizon_and_within_a_wavelet():
    x, slope = np.arange(0, 2000, 20.0), 0.01
    alone = find_neighbours(x[:, None], slope * x, np.full((100, 1), slope), 1000, 0 * x).sharing
    assert alone[50] == pytest.approx(np.sqrt(np.pi) * 100 / 20, rel=0.03)
    for lag, ratio in ((0.0, 2), (3.0, 1)):
        time = np.r_[slope * x, slope * x + lag]
        both = find_neighbours(np.r_[x, x][:, None], time, np.full((200, 1), slope), 1000, 0 * time).sharing
        assert both[50] == pytest.approx(ratio * alone[50], rel=0.01)


@pytest.mark.parametrize("seed", range(2))
def test_horizons_with_a_bias_of_their_own_make_the_model_ring_less_than_their_weights_would(
    seed, monkeypatch
):
    random = np.random.default_rng(seed)
    picks, depth = searched_picks(gradient, range(300, 1300, 100), 1.0)
    bias = 0.015 * random.standard_normal(10)[(depth // 100 - 3).astype(int)]
    scatter = 1 + bias + 0.015 * random.standard_normal(len(picks))
    down = np.linspace(300, 1200, 40)

    def ringing():
        model = tomography(picks.assign(k_nip=picks["k_nip"] * scatter), FLAT, CONFIG).model
        return np.std(model.at(2000.0, down) / gradient(0, down))

    held_back = ringing()
    monkeypatch.setattr("crs.velocity.tomography.inversion.OVERSTATED", 1)
    assert held_back < 0.85 * ringing()


def test_a_few_multiples_below_the_last_primary_do_not_bend_the_model():
    picks, _ = searched_picks(gradient, [300, 500, 700, 900, 1200], 1.0, noise=0.01)
    is_deep = picks["horizon"] == 1200
    picks["k_nip"] *= np.where(is_deep, 1.4, 1)
    model = tomography(picks[~is_deep | (picks["x"] < 900)], FLAT, CONFIG).model
    assert model.at(600.0, 1100.0) == pytest.approx(gradient(0, 1100), rel=0.05)
