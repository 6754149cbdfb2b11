"""`crs inspect`, `crs init`, and the two rules."""

import os
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from field_files import CLEAN, PLACES, assert_same, crew, pairs, ricker

from crs.cli.init import init
from crs.cli.inspect import inspect
from crs.config.load import load_config
from crs.core.messages import CrsError
from crs.io.store.files import read_parts, read_survey


def raw_line(scale=1):
    """A direct wave of 1800 m/s, ground roll of 400 m/s and reflections; `scale` shrinks space and time."""
    source, receiver = pairs(10, range(-24, 25))
    line, time = crew(source, receiver, samples=400), 0.002 * np.arange(400) - 0.02
    offset = np.abs(receiver - source)[:, None]

    def wave(arrival, frequency):
        phase = np.maximum(time - arrival, 0) * frequency
        return np.sin(2 * np.pi * phase) * phase * np.exp(1 - 2 * phase)

    data = (
        3 * wave(offset / 1800, 45)
        + 20 * wave(offset / 400, 20)
        + ricker(time - np.hypot(0.3, offset / 2200), 45)
    )
    data += 0.01 * np.random.default_rng(0).standard_normal(data.shape)
    shrunk = {69: -100 * scale, 71: -100 * scale, 37: line.fields[37] / scale, 109: -20 / scale}
    return replace(line, data=data, interval=2000 // scale).with_fields(shrunk)


def test_inspect(write, capsys):
    data = CLEAN.data.copy()
    data[7] = 0
    inspect([str(write(replace(CLEAN, data=data).segy(1, "<", {3217: ("H", 0)})))])
    text = capsys.readouterr().out
    for fact in ("SEG-Y rev 0, little-endian, IBM", "120 samples at 2 ms", "split spread, 260 m", "41 of 5 m",
                 "Fold", "10 to 60 m", "missing from the binary header", "1 dead"):  # fmt: skip
        assert fact in text
    assert float(re.search(r"dominant (\S+) Hz", text)[1]) == pytest.approx(45, rel=0.05)


def test_without_geometry(write, capsys, tmp_path):
    path = write(CLEAN.with_fields(dict.fromkeys(PLACES, 0) | {21: sum(pairs()) / 10}).segy())
    inspect([str(path)])
    assert re.search("(?s)Spectrum.*geometry.cdp_spacing", capsys.readouterr().out)
    with pytest.raises(CrsError, match="cdp_spacing.*--set"):
        init([str(path)], tmp_path / "a.yaml")
    init([str(path)], tmp_path / "a.yaml", ["geometry.cdp_spacing=5"])
    inspect([str(tmp_path / "a.yaml")])
    assert "41 of 5 m" in capsys.readouterr().out


@pytest.mark.parametrize("scale", [1, 10])
def test_init_estimates_from_first_arrivals(write, tmp_path, monkeypatch, scale):
    monkeypatch.chdir(tmp_path)
    init([str(write(raw_line(scale).segy(), "Zoë's #1: [a] {b}/line 7.sgy"))])
    config = load_config("line_7.yaml")
    assert config.input.files() == [tmp_path / "Zoë's #1: [a] {b}/line 7.sgy"]
    assert config.near_surface.mute and config.near_surface.statics and config.near_surface_velocity is None
    assert "over a refractor of 1800 m/s" in Path("line_7.yaml").read_text("utf-8")
    # The spread is short, and the reflections are still clear an octave above their peak.
    assert 0.7 < config.preprocess.spectral_balance / (45 * scale) < 2.1
    with pytest.raises(CrsError, match="exists"):
        init(["Zoë's*/*.sgy"])


def test_init_admits_a_guess(write, tmp_path, caplog):
    paths = [
        str(write(CLEAN.rows(slice(12 * n, 12 * n + 12)).segy(), f"day/shot{n + 8}.sgy")) for n in range(8)
    ]
    init(paths, tmp_path / "a.yaml")
    text, config = (tmp_path / "a.yaml").read_text(), load_config(tmp_path / "a.yaml")
    assert "GUESS" in text and "day/shot*.sgy" in text and "No first arrivals" in caplog.text
    assert config.preprocess.mute is None and list(map(str, config.input.files())) == paths


@pytest.mark.parametrize("name", ["../up", "/abs", "a/b", "..", "a\\\\b"])
def test_a_name_cannot_leave_the_results(write, name):
    write(CLEAN.segy())
    with pytest.raises(CrsError, match="name"):
        load_config(
            write(f'name: "{name}"\ninput: {{path: line.sgy}}\nnear_surface_velocity: 2000', "a.yaml")
        )


def test_the_rules(write, tmp_path, clean):
    """With awkward names, a config from Windows, and an older file put in place of the data."""
    data = write(CLEAN.segy(), 'Zoë\'s "line" {1}/a $b.sgy')
    text = "name: Zoë's line\r\ninput:\r\n  path: a $b.sgy\r\nnear_surface_velocity: 2500\r\n"
    config = write(text.encode("utf-8-sig"), data.with_name("é.yaml"))
    command = [Path(sys.executable).with_name("crs"), "run", config, "preprocess", "--cores", "1"]
    traces = tmp_path / "results/Zoë's line/traces"
    for sign in (1, -1):
        data.write_bytes(replace(CLEAN, data=sign * CLEAN.data).segy())
        os.utime(data, (1e9, 1e9))
        subprocess.run(command, cwd=tmp_path, check=True)
        assert_same(
            read_survey(traces / "samples.npy", traces / "geometry.npz"),
            replace(clean, data=sign * clean.data),
        )
    shot = read_parts(traces / "shot.npz")
    np.testing.assert_array_equal(shot["before"], -CLEAN.data[CLEAN.fields[9] == shot["shot"]])
    np.testing.assert_array_equal(shot["after"], shot["before"])
