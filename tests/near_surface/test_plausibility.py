"""First arrivals and record times that contradict the geometry, and honest records that must not seem to."""

import re
from dataclasses import replace

import numpy as np
import pytest
from field_files import CLEAN, crew, pairs, ricker

from crs.cli.init import init
from crs.cli.inspect import inspect
from crs.config.geometry import GeometryConfig
from crs.config.input import InputConfig
from crs.core.messages import CrsError
from crs.io.traces.ingest import ingest


def pulse(time, frequency):
    phase = np.maximum(time, 0) * frequency
    return np.sin(2 * np.pi * phase) * phase * np.exp(1 - 2 * phase)


def sweep(time, frequency):
    """From a fifth of the frequency to twice it in sixty periods, with a taper of eight."""
    periods = time * frequency
    taper = np.clip(np.minimum(periods, 60 - periods) / 8, 0, 1) ** 2
    return taper * np.sin(2 * np.pi * (0.2 * periods + 0.015 * periods**2))


def line(arrival, spacing=5.0, frequency=60, start=-0.05, wavelet=pulse, noise=0.003, reach=range(1, 25)):
    """Records of one arrival, whose time is a function of offset. No header has the offsets."""
    source, receiver = pairs(6, reach, spacing)
    interval = round(1e5 / frequency)
    time = start + 1e-6 * interval * np.arange(700)
    data = wavelet(time - arrival(np.abs(receiver - source))[:, None], frequency)
    data += noise * np.random.default_rng(0).standard_normal(data.shape)
    flat = crew(source, receiver, height=lambda x: 100 + 0 * x)
    return replace(flat, data=data, interval=interval).with_fields({37: 0, 109: 1e3 * start})


def direct(offset):
    return offset / 1500


def check(path, **keys):
    ingest(InputConfig(path=path, **keys), GeometryConfig())


HONEST = {
    "direct wave": line(direct),
    "zero phase without noise": line(direct, wavelet=ricker, noise=0, start=-0.1),
    "no pre-trigger": line(direct, start=0),
    "a true delay": line(direct, start=0.03, reach=range(12, 40)),
    "dry sand": line(lambda x: x / 130, 0.25, 300, -0.01),
    "dry sand over rock": line(lambda x: np.minimum(x / 130, 0.03 + x / 900), 1, 200, 0, reach=range(5, 29)),
    "granite": line(lambda x: x / 6200, 50, 30),
    "thick weathering": line(lambda x: 0.25 + x / 3000, 50, 25, 0, reach=range(4, 50)),
    "a deep hole": line(lambda x: np.hypot(x, 40) / 600),
    "a reflection": line(lambda x: np.hypot(0.3, x / 2000), 25),
    "a deep reflection": line(lambda x: np.hypot(2, x / 6000), 100, 25),
    "crosstalk": line(lambda x: 0 * x, 50),
    "an uncorrelated sweep": line(direct, wavelet=sweep, start=0),
    "noise": line(direct, noise=100),
}


@pytest.mark.parametrize("name", HONEST)
def test_honest_records_draw_no_warning(write, caplog, name):
    check(write(HONEST[name].segy()))
    assert not caplog.text


@pytest.mark.parametrize("wavelet", [pulse, ricker])
@pytest.mark.parametrize(("true", "stated"), [(-0.05, 0.05), (-0.025, 0.025), (-0.2, 0), (-0.05, -0.15)])
def test_a_wrong_start_time(write, caplog, wavelet, true, stated):
    path = write(line(direct, start=true, wavelet=wavelet).with_fields({109: 1e3 * stated}).segy())
    check(path, start_time=true)
    assert not caplog.text
    check(path)
    suggested = re.search(r"`input.start_time` of about (\S+)", caplog.text)
    assert float(suggested[1]) == pytest.approx(true, abs=1.2 / 60)


def test_a_delay_that_the_headers_omit(write, caplog):
    check(write(line(direct, start=0.1, reach=range(40, 80)).with_fields({109: 0}).segy()))
    suggested = re.search(r"`input.start_time` of about (\S+)", caplog.text)
    assert float(suggested[1]) == pytest.approx(0.1, abs=1.2 / 60)


@pytest.mark.parametrize(
    ("velocity", "keys", "speed"),
    [
        (1500, {"coordinate_scalar": -10}, 15_000),
        (3500, {"coordinate_scalar": -30.48}, 3500 / 0.3048),
        (600, {"coordinate_scalar": -1000}, 60),
        (1500, {"sample_interval": 0.000167, "start_time": 0}, 15_000),
    ],
)
def test_impossible_speeds(write, caplog, velocity, keys, speed):
    check(write(line(lambda x: x / velocity, 10, start=-0.02).segy()), **keys)
    found = re.search(r"travel at (\S+) m/s.*input.coordinate_scalar.*input.units", caplog.text)
    assert float(found[1].replace(",", "")) == pytest.approx(speed, rel=0.1)


def test_a_record_that_ends_before_the_shot(write, caplog):
    with pytest.raises(CrsError, match="ends at -0.762 s, before the shot.*input.start_time"):
        check(write(CLEAN.with_fields({109: -1000}).segy()))
    check(write(CLEAN.with_fields({109: np.where(CLEAN.fields[9] == 103, -500, 0)}).segy()))
    assert "12 traces end before the shot, from trace 25" in caplog.text


def test_inspect_and_init_make_the_same_checks(write, tmp_path, caplog, capsys):
    path = str(write(line(direct).with_fields({109: 50}).segy()))
    inspect([path])
    assert "input.start_time" in capsys.readouterr().out
    init([path], tmp_path / "a.yaml")
    assert "input.start_time" in caplog.text
