from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize

from crs.modelling import (
    Diffractor,
    Earth,
    Layers,
    Line,
    Reflector,
    Spread,
    gabor,
    plane,
    ricker,
    three_layer_line,
    tiny_line,
    waves,
)

SPREAD = Spread(1000.0, 50.0, 100.0, max_offset=600.0)
HILLS = waves(20.0, (15.0, 900.0, 200.0))


def line_over(earth, spread=SPREAD, **options):
    return Line(earth, spread, frequency=30.0, interval=0.002, duration=1.2, **options)


def test_dipping_plane_matches_the_mirrored_source():
    line = line_over(
        Earth(2000.0, (Reflector(plane(-400.0, 15.0)),), surface=HILLS), replace(SPREAD, source_depth=8.0)
    )
    source, receiver = line.spread.pairs()
    normal = np.array([[np.sin(np.radians(15))], [np.cos(np.radians(15))]])
    shot = np.array([source, HILLS(source) - 8.0])
    mirror = shot - 2 * normal * np.sum(normal * (shot - [[0.0], [-400.0]]), axis=0)
    exact = np.hypot(receiver - mirror[0], HILLS(receiver) - mirror[1]) / 2000.0
    assert np.array_equal(line.arrivals["trace"], np.arange(len(source)))
    np.testing.assert_allclose(line.arrivals["time"], exact, atol=1e-9)


def test_gradient_gives_the_vertical_time_and_nip_radius_of_the_integrals():
    rays = line_over(Earth(1800.0, (Reflector(plane(-700.0)),), gradient=0.8)).zero_offset([300.0])
    assert rays["time"].item() == pytest.approx(2 * quad(lambda z: 1 / (1800 + 0.8 * z), 0, 700)[0])
    assert 1 / rays["k_nip"].item() == pytest.approx(quad(lambda z: 1 + 0.8 * z / 1800, 0, 700)[0], rel=1e-5)
    assert abs(rays["k_n"].item()) < 1e-8


def test_dome_and_diffractor_have_the_attributes_of_their_centre():
    dome = Reflector(
        lambda x: -1500.0 + np.sqrt(np.maximum(1000.0**2 - (x - 500.0) ** 2, 0.0)), 1, -400, 1400
    )
    earth = Earth(2500.0, (dome,), (Diffractor(500.0, -1500.0),))
    x = np.array([100.0, 500.0, 950.0])
    distance = np.hypot(x - 500.0, 1530.0)
    rays = line_over(earth).zero_offset(x, 30.0)
    np.testing.assert_allclose(rays["angle"], np.tile(np.degrees(np.arctan((x - 500) / 1530)), 2), atol=1e-4)
    np.testing.assert_allclose(1 / rays["k_n"], np.tile(distance, 2), rtol=1e-4)
    np.testing.assert_allclose(1 / rays["k_nip"], np.r_[distance - 1000.0, distance], rtol=1e-4)


def test_fault_splits_the_reflector():
    rays = line_over(Earth(2000.0, Reflector(plane(-400.0)).faulted(500.0, 100.0))).zero_offset(
        [200.0, 800.0]
    )
    assert rays[["trace", "event"]].to_numpy().tolist() == [[0, 0], [1, 1]]
    np.testing.assert_allclose(rays["time"], [0.4, 0.5])


def test_spread_keeps_offsets_and_gaps():
    source, receiver = replace(SPREAD, end_on=True, min_offset=100.0, gaps=((420.0, 610.0),)).pairs()
    assert ((receiver - source).min(), (receiver - source).max()) == (100.0, 600.0)
    assert not set(np.r_[source, receiver]) & {450.0, 500.0, 550.0, 600.0}
    source, receiver = three_layer_line().spread.pairs()
    assert np.unique(source, return_counts=True)[1].tolist() == [48] * 140


@pytest.mark.parametrize("wavelet", [ricker, gabor])
def test_traces_hold_the_wavelet_at_the_delayed_time(wavelet):
    line = line_over(Earth(2000.0, (Reflector(plane(-500.0), -0.7),)), statics=0.005, wavelet=wavelet)
    source, receiver = line.spread.pairs()
    delay = line.true_statics().set_index(["kind", "easting"])["delay_ms"] / 1e3
    time = np.hypot(1000.0, receiver - source) / 2000.0
    time += delay["source"][source].to_numpy() + delay["receiver"][receiver].to_numpy()
    np.testing.assert_allclose(line.samples(), -0.7 * wavelet(30.0 * (line.time - time[:, None])), atol=1e-4)


def test_noise_has_the_asked_level_and_the_signals_band():
    clean = line_over(Earth(2000.0, (Reflector(plane(-500.0)),)))
    noise = replace(clean, noise=0.5).samples() - clean.samples()
    power = np.mean(np.abs(np.fft.rfft(noise)) ** 2, axis=0)
    assert noise.std() == pytest.approx(0.5, rel=1e-3)
    assert np.fft.rfftfreq(noise.shape[1], 0.002)[power.argmax()] == pytest.approx(30.0, abs=5.0)


def test_a_shrunk_line_has_the_same_samples():
    np.testing.assert_allclose(tiny_line().scaled(0.1).samples(), tiny_line().samples(), atol=1e-4)


def test_shooting_and_fermat_agree_on_a_triplication():
    syncline = waves(-700.0, (90.0, 1100.0, -50.0))
    shot = line_over(Layers((2000.0, 2600.0), (syncline,), HILLS))
    fermat = line_over(Earth(2000.0, (Reflector(syncline),), surface=HILLS))
    x = np.array([130.0, 480.0, 530.0])
    a, b = (line.zero_offset(x).sort_values(["trace", "point_x"]) for line in (shot, fermat))
    assert a["caustics"].tolist() == b["caustics"].tolist() == [0, 0, 1, 0, 0, 1, 0]
    for name, tolerance in {"time": 1e-6, "angle": 1e-3, "k_nip": 1e-7, "k_n": 1e-5}.items():
        np.testing.assert_allclose(a[name], b[name], atol=tolerance)
    first = [line.arrivals.groupby("trace")["time"].min() for line in (shot, fermat)]
    np.testing.assert_allclose(*first, atol=1e-6)


def test_refracted_reflection_is_the_quickest_path():
    earth = three_layer_line().earth
    top, base = earth.interfaces

    def path_time(x):
        legs = np.hypot(np.diff([700.0, *x, 1500.0]), np.diff([0, top(x[0]), base(x[1]), top(x[2]), 0]))
        return 1e3 * np.sum(legs / [1800.0, 2400.0, 2400.0, 1800.0])

    rays = earth.arrivals(np.array([[700.0], [0.0]]), np.array([[1500.0], [0.0]]))
    quickest = minimize(path_time, [900.0, 1100.0, 1300.0]).fun / 1e3
    assert rays[rays["event"] == 1]["time"].item() == pytest.approx(quickest, abs=1e-6)


def test_attributes_below_a_curved_interface_predict_nearby_times():
    line, x, step = three_layer_line(), 900.0, 25.0
    zero = line.zero_offset([x - step, x, x + step]).query("event == 1")
    before, t0, after = zero["time"]
    ray = zero.iloc[1]
    offset = line.earth.arrivals(np.array([[x - step], [0.0]]), np.array([[x + step], [0.0]])).query(
        "event == 1"
    )
    scale = np.cos(np.radians(ray["angle"])) ** 2 * step**2 / 1800.0
    assert (after - before) / 2 == pytest.approx(
        2 * step * np.sin(np.radians(ray["angle"])) / 1800.0, rel=1e-2
    )
    assert (after + before) / 2 - t0 == pytest.approx(scale * ray["k_n"], rel=1e-2)
    assert offset["time"].item() - t0 == pytest.approx(scale * ray["k_nip"], rel=1e-2)
