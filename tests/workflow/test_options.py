"""The targets, the optional products and the 3-D branch, through the command."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import segyio
import xarray as xr
from workflow.harness import CHECKOUT, crs, write_config, write_line

from crs import read_traces
from crs.modelling import Diffractor, demo_volume, tiny_line
from crs.viewer.line import OpenLine
from crs.viewer.operators import OperatorAsked, operator_panel
from crs.viewer.sections import SectionAsked, section
from crs.workflow import OPTIONAL, STAGES, TARGETS

DIFFRACTOR = Diffractor(x=600.0, elevation=-335.0, amplitude=0.7)  # midway between the two reflectors


def correlation(a, b):
    return np.corrcoef(np.ravel(a), np.ravel(b))[0, 1]


def test_the_targets_that_users_are_told_are_those_of_the_rules(tmp_path):
    """A target is a rule that only asks for files, or else the report."""
    text = "\n".join(
        path.read_text("utf-8") for path in [CHECKOUT / "Snakefile", *CHECKOUT.glob("rules/*.smk")]
    )
    rules = re.findall(r"^( *)rule (\w+):\n((?:\1 .*\n|\n)+)", text, re.M)
    targets = {name for _, name, body in rules if "output:" not in body or name == "report"}
    assert targets == {*STAGES, *OPTIONAL, "all"}
    assert targets <= set(re.findall(r"\w+", TARGETS))
    assert TARGETS in " ".join(crs(tmp_path, "run", "--help").split())


def check_diffraction_image(diffractions, whole):
    """The diffractor is in its place, as strong as in the whole image, and the reflectors are gone."""
    near = (abs(whole["easting"] - DIFFRACTOR.x) < 80) & (abs(whole["depth"] + DIFFRACTOR.elevation) < 50)
    assert abs(diffractions).where(near).max() > 0.5 * abs(whole).where(near).max()
    peak = diffractions.isel(abs(diffractions).argmax(...))
    assert float(peak["easting"]) == pytest.approx(DIFFRACTOR.x, abs=20)
    assert float(peak["depth"]) == pytest.approx(-DIFFRACTOR.elevation, abs=20)
    assert abs(diffractions).where(~near).max() < 0.3 * abs(whole).where(~near).max()


def test_every_optional_product(tmp_path):
    line = replace(tiny_line(), earth=replace(tiny_line().earth, diffractors=(DIFFRACTOR,)))
    write_line(tmp_path / "tiny.sgy", line)
    write_config(
        tmp_path / "tiny.yaml",
        stack={"search": "pragmatic", "max_dips": 2, "split_half": True},
        statics={"iterations": 2, "mode": "restack", "export_traces": True},
        velocity={"model": [[-100, 1950], [900, 2450]]},
        migration={"input": "crs_gathers"},
        cds={"enabled": True, "redatum": True, "migrate": True},
        diffractions={"enabled": True},
    )
    crs(tmp_path, "run", "tiny.yaml", "all", "pstm", "thesis", "--cores", "2")
    results = tmp_path / "results" / "tiny"

    def middle(name, variable):
        return xr.load_dataset(results / f"{name}.nc")[variable].values[30:-30, 30:]

    stack, image = middle("stack", "stack"), middle("poststack", "image")
    for name, variable in (
        ("stack/initial", "stack"),
        ("cds", "stack"),
        ("split_half", "odd"),
        ("every_sample", "stack"),
    ):
        assert correlation(middle(name, variable), stack) > 0.85, name
    assert correlation(middle("cds_redatumed", "stack"), middle("redatumed", "stack")) > 0.85
    assert correlation(middle("prestack_time", "image"), middle("time_migrated", "image")) > 0.85
    assert np.nanmedian(middle("attributes", "v_rms")) == pytest.approx(2080, rel=0.04)
    assert min(correlation(middle(name, "image"), image) for name in ("cds_image", "prestack")) > 0.85
    images = [xr.load_dataset(results / f"{name}.nc")["image"] for name in ("diffraction_image", "poststack")]
    check_diffraction_image(*(each[30:-30, 30:] for each in images))

    clean = replace(line, noise=0.0, statics=0.0).survey()
    for name, least in (("corrected", 0.55), ("crs_gathers", 0.8)):
        traces = read_traces(results / "segy" / f"{name}.sgy")
        assert traces.headers["offset"].to_numpy() == pytest.approx(2 * clean.traces["half_offset"])
        assert correlation(traces.data, clean.data) > least, name


def check_viewer_of_volume(line, cube):
    stack = cube["stack"].to_numpy()
    for cut, at, expected in (
        ("inline", cube["y"][5], stack[5]),
        ("crossline", cube["x"][7], stack[:, 7]),
        ("slice", cube["time"][60], stack[:, :, 60].T),
    ):
        shown = section(line, SectionAsked(result="stack3d", cut=cut, at=float(at)))
        assert np.array_equal(shown.values, expected)
    asked = OperatorAsked(x=float(cube["x"][12]), y=float(cube["y"][12]), time=0.27, flattened=True)
    traces = operator_panel(line, asked).values
    near, far = (half.mean(axis=0) for half in np.array_split(traces, 2))
    assert np.corrcoef(near, far)[0, 1] > 0.8


def test_a_volume_goes_through_statics_to_depth_whatever_its_tiles(tmp_path, monkeypatch):
    volume = replace(demo_volume(), bodies=demo_volume().bodies[:1], side=480.0, duration=0.4)
    write_line(tmp_path / "tiny.sgy", volume)
    settings = {"near_surface_velocity": 2200, "geometry": {"dimensions": 3}}
    # The ground is at an elevation of 20 m there.
    (tmp_path / "well.csv").write_text(f"easting,northing,depth,time\n0,0,200,{220 / 2200}\n")
    settings["velocity"] = {"check_shots": "well.csv"}
    settings["statics"] = {"iterations": 1, "export_traces": True}
    settings["multiples"] = {"reject": True}
    write_config(tmp_path / "tiny.yaml", compute={"tiles": 3}, **settings)
    crs(tmp_path, "run", "tiny.yaml", "all", "deliver", "--cores", "2")
    results = tmp_path / "results/tiny"
    cubes = {
        name: xr.load_dataset(results / f"{name}3d.nc")
        for name in ("stack", "redatumed", "velocity", "poststack")
    }
    for name, variable in (
        ("stack", "stack"),
        ("redatumed", "stack"),
        ("velocity", "velocity"),
        ("poststack", "image"),
    ):
        with segyio.open(results / f"segy/{name}.sgy") as file:
            assert (list(file.ilines), list(file.xlines)) == (
                list(cubes[name]["inline"]),
                list(cubes[name]["crossline"]),
            )
            assert segyio.tools.cube(file).max() == pytest.approx(float(cubes[name][variable].max()), rel=0.1)
    with segyio.open(results / "segy/coherence.sgy") as file:
        assert np.array_equal(segyio.tools.cube(file), cubes["stack"]["coherence"])
        assert b"Variable: coherence" in bytes(file.text[0])
    with segyio.open(results / "delivery/stack.sgy") as file:
        assert np.array_equal(segyio.tools.cube(file), cubes["redatumed"]["stack"])
        bins = pd.read_csv(results / "delivery/cdp.csv")
        assert file.attributes(181)[:] / -file.header[0][71] == pytest.approx(bins["easting"], abs=0.01)
    with segyio.open(results / "delivery/poststack_depth.sgy") as file:
        below_datum = file.samples[segyio.tools.cube(file)[12, 12].argmax()]
        assert below_datum == pytest.approx(280 + bins["final_datum"][0], abs=10)
    assert set(cubes["redatumed"]) == set(cubes["stack"])
    assert float(cubes["stack"]["stack"][12, 12].idxmax("time")) == pytest.approx(0.27, abs=0.01)
    assert float(cubes["poststack"]["image"][12, 12].idxmax("depth")) == pytest.approx(280, abs=10)
    page = (results / "report.html").read_text("utf-8")
    assert "could not be drawn" not in page
    assert {"statics", "velocity_slice_1", "depth_slice_1", "misties", "zones"} <= {
        path.stem for path in results.glob("figures/*")
    }
    assert abs(pd.read_csv(results / "misties.csv")["mistie"].item()) < 3
    assert 2 < float(cubes["velocity"]["depth_error"][12, 12].sel(depth=280, method="nearest")) < 15
    assert "y = " in json.loads((results / "summary.json").read_text("utf-8"))["reason"]
    monkeypatch.chdir(tmp_path)
    check_viewer_of_volume(OpenLine(tmp_path / "tiny.yaml", []), cubes["stack"])

    write_config(tmp_path / "tiny.yaml", name="whole", **settings)
    crs(tmp_path, "run", "tiny.yaml", "redatum", "migrate", "--cores", "1")
    for name in ("redatumed", "poststack"):
        assert cubes[name].identical(xr.load_dataset(tmp_path / f"results/whole/{name}3d.nc"))
    crs(tmp_path, "run", "tiny.yaml", "report", "--cores", "1", "--config", "velocity={model: 2700}")
    summary = json.loads((tmp_path / "results/whole/summary.json").read_text("utf-8"))
    assert "The given model and the stack disagree on the velocity" in str(summary["findings"])
    assert "only for 2-D lines" in crs(tmp_path, "run", "tiny.yaml", "cds", fails=True)
