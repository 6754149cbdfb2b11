"""The near-surface model, from exact first breaks of earths that have closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from near_surface.raw_lines import LINE, flow_of, solved
from near_surface.test_volume import VOLUME

from crs.config.near_surface import NearSurfaceConfig
from crs.modelling import Spread, ricker
from crs.near_surface.analysis import FirstWavelet, near_surface
from crs.velocity.tomography.shallow import first_breaks_of

SOIL, SEDIMENT, ROCK = 500.0, 1500.0, 3200.0


def flow_on(surface=lambda x: 0 * x, scale=1.0):
    spread = Spread(2000.0, 10.0, 30.0, 600.0, 10.0)
    line = replace(LINE, earth=replace(LINE.earth, surface=surface), spread=spread).scaled(scale)
    return flow_of(line, np.zeros((len(line.headers()), 100), np.float32))


def ends_of(flow):
    traces, stations, _ = flow.geometry
    return (stations.iloc[traces[kind]].reset_index() for kind in ("source", "receiver"))


def inverted(flow, time, seed, scale=1.0):
    """The picks get errors of a fortieth of a period."""
    period = scale / LINE.frequency
    time = time + np.random.default_rng(seed).normal(0, period / 40, len(time))
    table = flow.geometry.traces[["shot", "channel"]].assign(time=time)
    section, corrections = near_surface(flow, table, FirstWavelet(period, 0.0), NearSurfaceConfig())
    return section, corrections.delay


def delay(thickness, velocity, head_wave):
    return thickness * np.sqrt(velocity**-2.0 - head_wave**-2.0)


def through_two_layers(flow, soil, sediment):
    """The first of the direct wave and the two head waves. The thicknesses are functions of the stations."""
    ends = list(ends_of(flow))
    offset = np.hypot(*(ends[0][axis] - ends[1][axis] for axis in "xy"))
    in_sediment = offset / SEDIMENT + sum(delay(soil(end), SOIL, SEDIMENT) for end in ends)
    delays = (delay(soil(end), SOIL, ROCK) + delay(sediment(end), SEDIMENT, ROCK) for end in ends)
    return np.min([offset / SOIL, in_sediment, offset / ROCK + sum(delays)], axis=0)


def inner(stations):
    return stations["x"].between(*np.quantile(stations["x"], [0.15, 0.85])).to_numpy()


@pytest.mark.parametrize(("seed", "scale"), [(0, 1.0), (1, 0.05), (2, 3.0)])
def test_soil_on_the_fill_of_a_buried_valley(seed, scale, caplog):
    def soil(stations):
        return scale * (7 + 2 * np.sin(stations["x"] / scale / 70 + seed))

    def sediment(stations):
        return scale * (45 + 25 * np.sin(stations["x"] / scale / 200 - seed))

    flow = flow_on(scale=scale)
    stations = flow.geometry.stations
    section, statics = inverted(flow, through_two_layers(flow, soil, sediment), seed, scale)
    true = soil(stations) * (1 / SOIL - 1 / ROCK) + sediment(stations) * (1 / SEDIMENT - 1 / ROCK)
    assert np.abs(statics - true)[inner(stations)].mean() < 0.001 * scale < true.std() / 5
    thickness = section["elevation"] - section["weathering_base"]
    assert float(np.abs(thickness / (soil(section) + sediment(section)) - 1).median()) < 0.1
    assert section["v0"].values == pytest.approx(ROCK, rel=0.03)
    assert not caplog.text


def test_two_layers_under_a_volume():
    def soil(stations):
        return 9 + 2 * np.sin(stations["x"] / 90)

    def sediment(stations):
        return 45 + 15 * np.sin(stations["y"] / 130)

    volume = replace(VOLUME, ground=lambda east, north: 0 * east)
    headers = volume.headers()
    flow = flow_of(volume, np.zeros((len(headers), 100), np.float32), dimensions=3)
    stations = flow.geometry.stations
    _, statics = inverted(flow, through_two_layers(flow, soil, sediment), 0)
    true = soil(stations) * (1 / SOIL - 1 / ROCK) + sediment(stations) * (1 / SEDIMENT - 1 / ROCK)
    assert np.abs(statics - true).mean() < 0.002


@pytest.mark.parametrize("seed", range(2))
def test_a_hard_bed_that_crops_out_is_no_thin_weathering(seed, caplog):
    flow = flow_on()
    stations = flow.geometry.stations
    x = np.linspace(0, 2000, 2001)
    velocity = np.where((x > 800 + 100 * seed) & (x < 1300), 3800.0, 2200.0)
    along = np.cumsum(1 / velocity)
    source, receiver = (end["x"] for end in ends_of(flow))
    delays = sum(delay(10, SOIL, np.interp(end, x, velocity)) for end in (source, receiver))
    refracted = np.abs(np.interp(source, x, along) - np.interp(receiver, x, along)) + delays
    section, statics = inverted(flow, np.minimum(refracted, np.abs(source - receiver) / SOIL), seed)
    assert section.attrs["misfit_ms"] < 1.5 and not caplog.text
    top = section["velocity"].sel(depth=20, method="nearest")
    assert np.interp([500, 1100, 1600], section["x"], top) == pytest.approx([2200, 3800, 2200], rel=0.1)
    true = 10 * (1 / SOIL - 1 / np.interp(stations["x"], x, velocity))
    assert np.abs(statics - true)[inner(stations)].mean() < 0.0015


def test_a_cliff_of_bare_rock_beside_dunes():
    def plateau(x):
        return (1 + np.tanh((x - 1000) / 40)) / 2

    def sand(stations):
        return (15 + 4 * np.sin(stations["x"] / 50)) * (1 - plateau(stations["x"] + 100))

    flow = flow_on(lambda x: 60 * plateau(x))
    stations = flow.geometry.stations
    ends = list(ends_of(flow))
    distance = np.hypot(*(ends[0][axis] - ends[1][axis] for axis in ("x", "elevation")))
    refracted = distance / ROCK + sum(delay(sand(end), SOIL, ROCK) for end in ends)
    _, statics = inverted(flow, np.minimum(refracted, distance / SOIL), 0)
    assert np.abs(statics - sand(stations) * (1 / SOIL - 1 / ROCK))[inner(stations)].mean() < 0.001


def test_first_breaks_that_no_model_fits_draw_a_warning(caplog):
    flow = flow_on()
    time = through_two_layers(flow, lambda end: 7.0, lambda end: 30.0)
    inverted(flow, time + np.random.default_rng(1).normal(0, 0.008, time.size), 0)
    assert "misses the first breaks by" in caplog.text


@pytest.mark.parametrize(("seed", "hard_bed"), [(0, 3800.0), (1, 4500.0)])
def test_a_deep_refractor_is_picked_past_its_crossover_and_goes_to_the_tomography(seed, hard_bed):
    line = replace(
        LINE,
        earth=replace(LINE.earth, surface=lambda x: 0 * x),
        spread=Spread(2000.0, 20.0, 80.0, 1300.0, 20.0),
    )
    offset = np.abs(np.subtract(*line.spread.pairs()))

    def arrivals(offset):
        delays = 2 * delay(5, SOIL, 2000)
        return offset / 2000 + delays, offset / hard_bed + 2 * delay(250, 2000, hard_bed) + delays

    direct, head_wave = (ricker(LINE.frequency * (line.time - each[:, None])) for each in arrivals(offset))
    data = direct + 0.5 * head_wave * (offset > 400)[:, None]
    data += 0.02 * np.random.default_rng(seed).standard_normal(data.shape)
    table, section, _ = solved(flow_of(line, data.astype(np.float32)), wavelet="zero_phase")
    errors = (table["time"] - np.minimum(*arrivals(offset)))[offset > 1100]
    assert errors.abs().median() < 0.1 / LINE.frequency
    far = first_breaks_of(section).query("offset > 1000")
    assert len(far) > 5
    assert np.abs(far["time"] - arrivals(far["offset"])[1]).median() < 0.7 / LINE.frequency  # less its delays
