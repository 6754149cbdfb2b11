import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from near_surface.raw_lines import LINE, RAW, flow_of, solved, statics_error, varied

from crs.config.near_surface import NearSurfaceConfig
from crs.core.messages import CrsError
from crs.io.store.files import write_csv
from crs.io.tables.first_breaks import read_first_breaks
from crs.modelling import RawLine, SlowLayer, Spread
from crs.modelling.earth import scale_profile
from crs.near_surface.time_zero import sure_time_zero, wrong_time_zero
from crs.near_surface.turning_rays import Mesh, ray_lengths
from crs.preprocess import steps
from crs.preprocess.corrections import corrected
from crs.preprocess.execution import calibrate

PERIOD = 1 / LINE.frequency


@pytest.fixture(scope="module")
def plain():
    flow = flow_of(RAW)
    return flow, *solved(flow)


def test_turning_rays_have_the_closed_form_times_of_a_gradient():
    mesh = Mesh(np.arange(0, 1001, 25.0), np.zeros(41), 300 * np.linspace(0, 1, 60) ** 1.6)
    slowness = np.tile(1 / (1500 + 2.0 * mesh.burial), (41, 1))
    source, receiver = np.array([0, 40, 10, 30]), np.array([40, 0, 25, 22])
    times = ray_lengths(mesh, slowness, source, np.zeros(4, int), receiver) @ slowness.ravel()
    assert times == pytest.approx(np.arcsinh(2.0 * 25 * np.abs(receiver - source) / 3000), rel=0.003)


@pytest.mark.parametrize("causal", [True, False], ids=["blow", "vibrator"])
def test_picks_statics_and_rock_velocity(causal, caplog):
    raw = replace(RAW, causal=causal)
    flow = flow_of(raw)
    table, section, corrections = solved(flow)
    error = table["time"] - raw.first_breaks()
    assert abs(error.median()) < PERIOD / 6
    assert (np.abs(error - error.median()) < PERIOD / 10).mean() > 0.9
    statics = statics_error(raw, flow, corrections)
    assert statics.std() < 1.0 and abs(statics.mean()) < 3
    rock = LINE.earth.velocity_at(section["easting"], section["weathering_base"])
    assert section["v0"].values == pytest.approx(rock.values, rel=0.04)
    assert not caplog.text


def test_a_line_twenty_times_smaller_gives_the_same_answer(plain):
    layer = SlowLayer(scale_profile(RAW.weathering.thickness, 0.05), RAW.weathering.velocity)
    small = replace(RAW, line=LINE.scaled(0.05), weathering=layer, hum=0.0)
    flow = flow_of(small)
    assert statics_error(small, flow, solved(flow)[2]).std() < 0.05 * 1.0


@pytest.mark.parametrize("change", [{"source_depth": 14.0}, {"end_on": True}, {"gaps": ((610.0, 700.0),)}])
def test_other_spreads(change):
    raw = varied(RAW, spread=replace(LINE.spread, **change))
    flow = flow_of(raw)
    _, _, corrections = solved(flow)
    assert statics_error(raw, flow, corrections).std() < 1.5
    assert not corrections.trigger.any()


def test_trigger_errors_and_a_reversed_receiver_are_found_and_repaired(plain, caplog):
    raw = replace(RAW, triggers={7: 0.06, 8: 0.055, 20: -0.012})
    data, headers = raw.samples(), raw.headers()
    data[headers["receiver_easting"] == 900] *= -1
    flow = flow_of(raw, data)
    table, _, corrections = solved(flow)
    assert table["trigger"].to_numpy() == pytest.approx(
        headers["shot"].map(raw.triggers).fillna(0), abs=0.002
    )
    assert "3 of the shots" in caplog.text

    def processed(flow, corrections):
        flow = calibrate(corrected(flow, corrections, NearSurfaceConfig(triggers=True)))[0]
        traces = flow.geometry.traces
        return steps.process(flow, traces[traces["shot"] == 20].sort_values("receiver")).data

    repaired, right = processed(flow, corrections), processed(plain[0], plain[3])
    assert "reversed polarity, which is corrected (x = 900 m)" in caplog.text
    match = np.sum(repaired * right, axis=1) / np.sum(right**2, axis=1)
    assert (
        np.median(match) > 0.6
        and match[np.flatnonzero(headers[headers["shot"] == 20]["receiver_easting"] == 900)] > 0.5
    )


@pytest.mark.parametrize(("stated", "true"), [(0.1, -0.1), (-0.1, 0.0), (0.3, 0.0)])
def test_a_wrong_time_zero_moves_the_time_axis(stated, true, caplog):
    lead = round(-true / RAW.interval)
    data = RAW.samples()
    data = np.hstack([RAW.samples()[np.full(len(data), 39), :lead], data])
    flow = flow_of(RAW, data, start=stated)
    flow = corrected(flow, solved(flow)[2], NearSurfaceConfig(triggers=True))
    assert flow.time[0] == pytest.approx(true, abs=PERIOD / 4)
    assert "`input.start_time:" in caplog.text


def test_a_misplaced_shot_is_named(caplog):
    headers = RAW.headers()
    headers.loc[headers["shot"] == 15, "source_easting"] += 22
    solved(flow_of(RAW, headers=headers))
    assert "put 1 of the stations elsewhere" in caplog.text
    assert float(re.search(r"source at x = 652 m by (\S+) m", caplog.text)[1]) == pytest.approx(-22, rel=0.2)


def test_the_mute_leaves_none_of_the_first_arrivals(plain):
    only_first = RawLine(replace(LINE, noise=0.0), RAW.weathering)
    reflections = only_first.line.arrivals
    reflections["amplitude"] = 0.0
    flow = replace(corrected(flow_of(only_first), plain[3], NearSurfaceConfig(mute=True)), period=PERIOD)
    left = steps.process(flow, flow.geometry.traces.sort_values("record")).data
    assert np.sum(left**2) < 1e-3 * np.sum(only_first.samples() ** 2)


def test_an_edited_copy_of_the_picks_keeps_their_triggers(tmp_path):
    raw = replace(RAW, triggers={7: 0.06})
    flow = flow_of(raw)
    table, _, before = solved(flow)
    receiver = raw.headers()["receiver_easting"]
    table.loc[receiver == 750, "time"] += 0.004
    write_csv(tmp_path / "mine.csv", table[receiver != 300])
    _, _, after = solved(flow, read_first_breaks(tmp_path / "mine.csv", 0.8))
    assert after.trigger == pytest.approx(before.trigger, abs=5e-4)
    change = pd.Series(after.delay - before.delay, flow.geometry.stations["easting"])
    assert change[750.0] > 0.002 > 4 * change.drop([300.0, 750.0]).abs().max()


def test_exact_picks_from_elsewhere_give_the_layer(write):
    picks = RAW.headers()[["shot", "channel"]].assign(time_ms=1e3 * RAW.first_breaks())
    flow = flow_of(RAW)
    _, section, corrections = solved(flow, read_first_breaks(write(picks.to_csv(index=False), "a.csv"), 0.8))
    assert np.abs(statics_error(RAW, flow, corrections)).max() < 0.5
    thickness = section["elevation"] - section["weathering_base"]
    assert np.abs(thickness - RAW.weathering.thickness(section["easting"].values)).median() < 0.7
    with pytest.raises(CrsError, match="time_ms"):
        read_first_breaks(write(picks.rename(columns={"time_ms": "time"}).to_csv(index=False), "b.csv"), 0.8)
    with pytest.raises(CrsError, match="No first break of the table"):
        solved(flow, picks.assign(shot=picks["shot"] + 1000, time=0.1))


@pytest.mark.parametrize("noise", [0.0, 0.5, 1e4])
def test_a_line_without_first_arrivals_says_so(noise, caplog):
    line = replace(LINE, noise=noise)
    table, section, corrections = solved(flow_of(line))
    assert table.empty and corrections is None and np.isnan(section["velocity"]).all()
    assert "No first arrivals were found" in caplog.text


def with_pre_trigger(data, seed):
    noise = np.random.default_rng(seed).normal(0, 0.25, (len(data), 20))
    return np.hstack([noise, data]).astype(np.float32)


def share_on_time(table, raw):
    error = (table["time"] - raw.first_breaks())[table["weight"] > 0.3]
    return (error.abs() < 0.25 / raw.line.frequency).sum() / len(table)


@pytest.mark.parametrize("seed", range(3))
def test_crosstalk_is_refused_by_name_and_the_arrivals_behind_it_are_picked(seed, caplog):
    raw = varied(RAW, seed=seed)
    data = with_pre_trigger(raw.samples(), seed)
    data[:, 20:28] += 10 * np.sin(np.linspace(0, 2 * np.pi, 8))
    flow = flow_of(raw, data, start=-20 * RAW.interval)
    table, _, corrections = solved(flow)
    assert "crosstalk" in caplog.text
    assert share_on_time(table, raw) > 0.7
    assert statics_error(raw, flow, corrections).std() < 1.5


@pytest.mark.parametrize(("speed", "name"), [(1e9, "crosstalk"), (340.0, "the air wave")])
def test_an_arrival_that_did_not_come_through_the_ground_gives_no_statics(speed, name, caplog):
    line = replace(LINE, spread=Spread(300.0, 3.0, 9.0, 120.0, 3.0), noise=1e3)
    offset = line.headers().eval("abs(receiver_easting - source_easting)").to_numpy()[:, None]
    periods = (line.interval * np.arange(-20, line.time.size) - offset / speed) * line.frequency
    pulse = 30 * np.sin(2 * np.pi * periods) * ((periods > 0) & (periods < 1))
    data = with_pre_trigger(line.samples() / 4e3, 0) + pulse.astype(np.float32)
    table, _, corrections = solved(flow_of(line, data, start=-20 * line.interval))
    assert table.empty and corrections is None and f"taken for {name}" in caplog.text


@pytest.mark.parametrize(("seed", "nearest"), [(0, 90.0), (1, 195.0), (2, 300.0)])
def test_a_gap_around_the_shots_hardly_harms_the_statics(seed, nearest):
    raw = varied(RAW, seed=seed, spread=Spread(1500.0, 15.0, 45.0, 600.0, nearest))
    flow = flow_of(raw)
    table, _, corrections = solved(flow)
    assert share_on_time(table, raw) > 0.9
    assert statics_error(raw, flow, corrections).std() < 1.2


@pytest.mark.parametrize("seed", range(3))
def test_an_earlier_impact_in_a_summed_record_is_no_trigger_error(seed, caplog):
    raw = varied(RAW, seed=seed)
    data, is_double = raw.samples(), (raw.headers()["shot"] == 12).to_numpy()
    data[is_double, :-6] += 0.4 * data[is_double, 6:]
    table, _, _ = solved(flow_of(raw, data))
    assert not table["trigger"].any() and "trigger" not in caplog.text


def test_a_late_straight_arrival_does_not_move_time_zero():
    offset = np.linspace(20, 600, 30)
    straight, with_knee = 0.8 + offset / 2500, 0.8 + np.minimum(offset / 600, 0.08 + offset / 2500)
    assert wrong_time_zero(offset, straight, PERIOD, 0.7) == pytest.approx(0.8)
    assert sure_time_zero(offset, straight, PERIOD, 0.7) is None
    assert sure_time_zero(offset, with_knee, PERIOD, 0.7) == pytest.approx(0.8)


@pytest.mark.parametrize(("seed", "reach", "jump"), [(0, 540, 0.045), (1, 450, 0.1), (2, 360, 0.25)])
def test_first_arrivals_are_found_though_the_farthest_fade_into_a_later_wave(seed, reach, jump):
    raw = varied(RAW, seed=seed)
    data, times = raw.samples(), raw.first_breaks()
    far = raw.headers().eval("abs(receiver_easting - source_easting)").to_numpy() > reach
    data[far] = np.roll(data[far], round(jump / raw.interval), axis=1)
    table, _, _ = solved(flow_of(raw, data))
    assert np.median(np.abs(table["time"] - times)[~far]) < 0.2 / raw.line.frequency
