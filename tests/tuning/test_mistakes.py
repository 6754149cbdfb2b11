"""The mistakes that crews make are mended or named, and a line without them draws no such word."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import segyio
from near_surface.raw_lines import RAW, correlation, flow_of, varied

from crs.cli.init import init
from crs.config.load import load_config
from crs.config.near_surface import NearSurfaceConfig
from crs.io.export.segy_writer import write_segy
from crs.modelling import Spread
from crs.near_surface.analysis import first_breaks
from crs.near_surface.cables import check_channel_order
from crs.preprocess.hum import remove_hum
from crs.preprocess.repeats import sum_repeats
from crs.preprocess.sweeps import uncorrelated_sweep
from crs.tuning.recording import check_moveout

LINE = replace(
    varied(RAW, spread=Spread(470.0, 10.0, 40.0, 470.0, 0.0), duration=0.6), ground_roll=2, hum=0, bursts=0
)
DATA, HEADERS = LINE.samples(), LINE.headers()
TIME = LINE.interval * np.arange(DATA.shape[1])


@pytest.mark.parametrize(("first", "last"), [(0, 0), (25, 48), (13, 24), (1, 48)])
def test_a_reversed_cable_is_named_by_its_channels(caplog, first, last):
    channel = HEADERS["channel"].to_numpy()
    is_reversed = (channel >= first) & (channel <= last)
    flow = flow_of(LINE, DATA[np.arange(len(DATA)) + is_reversed * (first + last - 2 * channel)])
    check_channel_order(flow.source, flow.geometry.traces, "line")
    assert f"channels {first} to {last} " in caplog.text if first else caplog.text == ""


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(("first", "last"), [(0, 0), (1, 12), (8, 19), (41, 60)])
def test_a_reversed_cable_of_a_rolling_spread_is_named(caplog, seed, first, last):
    line = varied(LINE, spread=Spread(1500.0, 15.0, 90.0, 450.0, 15.0), seed=seed)
    headers = line.headers()
    is_whole = (headers.groupby("shot")["channel"].transform("size") == 60).to_numpy()
    data, headers = line.samples()[is_whole], headers[is_whole].reset_index(drop=True)
    channel = headers["channel"].to_numpy()
    is_reversed = (channel >= first) & (channel <= last)
    flow = flow_of(line, data[np.arange(len(data)) + is_reversed * (first + last - 2 * channel)], headers)
    check_channel_order(flow.source, flow.geometry.traces, "line")
    assert f"channels {first} to {last} " in caplog.text if first else caplog.text == ""


def test_a_shot_that_keeps_the_last_ones_position_is_not_summed_with_it(caplog):
    headers, places = HEADERS.copy(), ["source_easting", "source_northing", "source_elevation"]
    headers.loc[headers["shot"] == 6, places] = headers.loc[headers["shot"] == 5, places].to_numpy()
    summed = sum_repeats(flow_of(LINE, DATA, headers))
    rows = np.flatnonzero(headers["shot"] == 5)
    assert np.array_equal(summed.source.read(rows), DATA[rows]) and "shot 6 at x = 160 m" in caplog.text


def test_opposite_shear_blows_are_subtracted(caplog):
    shared = 0.2 * np.roll(DATA, -10, axis=1)
    headers = pd.concat([HEADERS, HEADERS.assign(shot=HEADERS["shot"] + 100)], ignore_index=True)
    summed = sum_repeats(flow_of(LINE, np.r_[shared + DATA, shared - DATA], headers))
    assert correlation(summed.source.read(np.arange(len(DATA))), DATA) > 0.999 and "subtracted" in caplog.text


@pytest.mark.parametrize("frequencies", [(), (16.7,), (23.3, 81.0)])
def test_steady_hum_goes_at_any_frequency(frequencies):
    clean = DATA[::7] / np.abs(DATA[::7]).max(axis=1, keepdims=True)
    phase = np.random.default_rng(0).uniform(0, 7, (len(clean), 1))
    hum = sum(np.sin(2 * np.pi * each * TIME + phase) / (1 + 2 * n) for n, each in enumerate(frequencies))
    found = remove_hum((clean + hum).astype(np.float32), LINE.interval)
    assert np.median(np.std(found - clean, axis=1)) < (0.06 if frequencies else 1e-6)


@pytest.mark.parametrize("is_corrected", [False, True])
def test_events_without_moveout_are_named(caplog, is_corrected):
    data = LINE.line.samples()
    noise = 0.3 * data.std() * np.random.default_rng(0).standard_normal(data.shape)
    flow = flow_of(LINE, (data[100] if is_corrected else data) + noise)
    check_moveout(flow.source, flow.geometry)
    assert ("NMO-corrected" in caplog.text) == is_corrected


def swept(first, last):
    """Uncorrelated records of a sweep of 2 s."""
    time = np.arange(0, 2, LINE.interval)
    sweep = np.sin(2 * np.pi * (first + (last - first) * time / 4) * time) * np.minimum(
        1, 20 * np.minimum(time, 2 - time)
    )
    return np.array([np.convolve(trace, sweep) for trace in DATA], np.float32)


@pytest.mark.parametrize(("first", "last"), [(8, 70), (70, 8)])
def test_an_undeclared_sweep_is_seen_and_impulses_are_not(first, last):
    flow = flow_of(LINE, swept(first, last))
    found = uncorrelated_sweep(flow.source, flow.geometry.traces)
    assert (found.first < found.last) == (first < last) and 0.7 < found.length < 2.2
    flow = flow_of(RAW, np.pad(RAW.samples(), ((0, 0), (0, 300))))
    assert uncorrelated_sweep(flow.source, flow.geometry.traces) is None


@pytest.mark.parametrize("in_traces", [True, False])
def test_init_correlates_with_a_declared_sweep(tmp_path, in_traces):
    write_segy(path := tmp_path / "line.sgy", swept(8, 70), 0.0, LINE.interval, HEADERS)
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        file.bin.update({} if in_traces else {3233: 8, 3235: 70, 3237: 2000})
        for header in file.header if in_traces else ():
            header.update({127: 8, 129: 70, 131: 2000})
    init([str(path)], tmp_path / "line.yaml")
    config = load_config(tmp_path / "line.yaml")
    sweep = config.preprocess.correlate
    assert (sweep.length, sweep.frequencies) == (2, (8, 70)) and config.near_surface.statics


def test_first_breaks_that_match_no_trace_are_counted(caplog):
    given = HEADERS[["shot", "channel"]].assign(time=LINE.first_breaks())
    given.loc[:9, "shot"] = 999
    first_breaks(flow_of(LINE, DATA), NearSurfaceConfig(), given)
    assert f"10 of the {len(given):,} rows of `near_surface.picks` match no trace" in caplog.text
