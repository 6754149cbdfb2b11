"""What users stored with each release opens whole. Both releases wrote format version 1.

Each archive was written by its release, and must never be made again by a later one. `crs run line.yaml
--cores 1` ran to its end in /data/line. The archive holds that folder, without .snakemake, the lock, the
report and its figures, and most SEG-Y exports.

0.1.0 (commit d659183): line.sgy is `crs.modelling.tiny_line()` with `Spread(800, 40, 40, 480, 40)`, 18 Hz,
and 0.6 s at 8 ms.
0.2.0 (commit c2d7e88): the same as a `RawLine`, with first arrivals, a weathering layer, and a trigger error
of 40 ms in shot 7. `crs init` wrote its config.
"""

import json

import numpy as np
import pandas as pd
import pytest
import segyio
import xarray as xr
from matplotlib.figure import Figure
from released.surface import EVENT_COLUMNS, STACK_VARIABLES, STATICS_COLUMNS
from workflow.harness import crs as command
from workflow.harness import jobs_run

import crs
from crs.config.load import load_config
from crs.core.rays.ground import ground_of_model
from crs.io.store.files import read_csv, read_dataset
from crs.io.tables.models import read_picks, read_velocity

BY_BIN = {("cmp",): "x easting northing"}
VARIABLES = {
    "stack.nc": STACK_VARIABLES,
    "redatumed.nc": STACK_VARIABLES,
    "velocity.nc": {("cmp", "depth"): "velocity coverage", **BY_BIN},
    "poststack.nc": {("cmp", "depth"): "image", **BY_BIN},
    "prestack.nc": {
        ("cmp", "depth"): "image",
        ("gather", "offset", "depth"): "gathers",
        ("gather",): "gather_x",
        **BY_BIN,
    },
    "velocity/gathers.nc": {("gather", "offset", "depth"): "before after"},
}
COLUMNS = {
    "events.csv": EVENT_COLUMNS,
    "statics.csv": STATICS_COLUMNS,
    "statics/convergence.csv": "band change_ms rms_ms repaired_skips converged evidence",
    "picks.csv": "x time angle k_nip k_n v0 k_nip_error near_offset far_offset",
    "velocity/reflection_points.csv": "point_x point_depth dip residual weight",
    "velocity/flatness.csv": "events chosen",
    "velocity/moveout.csv": "moveout_ms",
}
SECTIONS = [
    (file, name)
    for file, variables in VARIABLES.items()
    for axis in ("time", "depth")
    for name in variables.get(("cmp", axis), "").split()
]


def only(release):
    return pytest.mark.parametrize("release", [release])


def test_every_file_opens_whole(release, results):
    datasets, tables = list(results.rglob("*.nc")), list(results.rglob("*.csv"))
    assert (len(datasets), len(tables)) == {"0.1.0": (8, 11), "0.2.0": (11, 14)}[release]
    for path in datasets:
        plain = xr.load_dataset(path, decode_timedelta=False)
        assert plain.attrs["format_version"] == 1, path
        assert read_dataset(path)[list(plain.variables)].equals(plain), path
    for path in tables:
        plain = pd.read_csv(path)
        assert set(plain.pop("format_version")) == {1}, path
        assert read_csv(path)[plain.columns].equals(plain), path


@pytest.mark.parametrize("file", VARIABLES)
def test_datasets_have_the_documented_variables(results, file):
    dataset = read_dataset(results / file)
    documented = {name: dims for dims, names in VARIABLES[file].items() for name in names.split()}
    assert {name: dataset[name].dims for name in documented} == documented


@pytest.mark.parametrize("file", COLUMNS)
def test_tables_have_the_documented_columns(results, file):
    assert set(COLUMNS[file].split()) <= set(read_csv(results / file).columns)


def test_every_section_is_drawn(results):
    datasets = {file: xr.load_dataset(results / file) for file in VARIABLES}
    for file, name in SECTIONS:
        axes = crs.plot_section(datasets[file], name, Figure().add_subplot())
        assert np.ma.masked_invalid(axes.images[0].get_array()).std() > 0, (file, name)


@pytest.mark.parametrize(("name", "variable"), [("stack", "stack"), ("prestack", "image")])
def test_exports_read_as_their_sections(release, results, name, variable):
    if release == "0.2.0":  # its `crs init` gave the masked sections the plain names
        variable = f"trusted_{variable}"
    section = xr.load_dataset(results / f"{name}.nc")[variable]
    traces = crs.read_traces(results / "segy" / f"{name}.sgy")
    assert np.array_equal(traces.data, section)
    assert traces.headers["cdp_easting"].to_numpy() == pytest.approx(section["easting"].values, abs=0.01)
    axis = section["time"] if name == "stack" else section["depth"] / 1e3  # metres are stored as ms
    assert traces.time == pytest.approx(axis.values, abs=1e-4)
    with segyio.open(results / "segy" / f"{name}.sgy", ignore_geometry=True) as file:
        assert np.array_equal(file.trace.raw[:], section)


@only("0.1.0")
def test_a_short_config_loads(stored):
    config = load_config(stored / "line.yaml")
    assert (config.name, config.input.path) == ("line", [stored / "line.sgy"])
    assert (config.near_surface_velocity, config.statics.iterations, config.velocity.updates) == (1995, 2, 1)


@only("0.2.0")
def test_a_config_from_init_loads(stored):
    config = load_config(stored / "line.yaml")
    assert config.export.trusted and config.near_surface.statics
    assert (config.preprocess.agc, config.velocity.wavelet_delay) == (0.42, 0.032)


@only("0.2.0")
def test_first_breaks_serve_as_input(stored, results):
    table = pd.read_csv(results / "first_breaks.csv")
    found, model = crs.find_near_surface(
        stored / "line.sgy", near_surface={"picks": results / "first_breaks.csv"}
    )
    assert found["time"].to_numpy() == pytest.approx(table["time"].to_numpy(), abs=1e-3, nan_ok=True)
    assert found.loc[found["shot"] == 7, "trigger"].to_numpy() == pytest.approx(0.04, abs=2e-3)
    stored_model = read_dataset(results / "near_surface.nc")
    assert model["v0"].to_numpy() == pytest.approx(stored_model["v0"].to_numpy(), rel=0.02)


def test_picks_serve_as_input(stored, results):
    config = load_config(stored / "line.yaml", overrides={"picks": {"path": "results/line/picks.csv"}})
    picks = read_picks(config.picks.path, ground_of_model(read_dataset(results / "velocity.nc")))
    columns = COLUMNS["picks.csv"].split()
    assert picks[columns].to_numpy() == pytest.approx(pd.read_csv(results / "picks.csv")[columns].to_numpy())


def test_the_velocity_serves_as_a_model(stored, results):
    config = load_config(stored / "line.yaml", overrides={"velocity": {"model": "results/line/velocity.nc"}})
    model = read_dataset(results / "velocity.nc")
    velocity = read_velocity(config.velocity.model, ground_of_model(model))
    assert velocity(model["x"].values[:, None], model["depth"].values) == pytest.approx(
        model["velocity"].values
    )


@only("0.1.0")
def test_statics_serve_as_field_statics(stored, results):
    """Each trace moves earlier by the delays of its two stations."""
    before = crs.load_survey(stored / "line.sgy")
    after = crs.load_survey(stored / "line.sgy", preprocess={"field_statics": results / "statics.csv"})
    by_station = pd.read_csv(results / "statics.csv")["delay_ms"].to_numpy() / 1e3
    delays = by_station[before.traces["source"]] + by_station[before.traces["receiver"]]
    expected = np.array(
        [
            np.interp(before.time + delay, before.time, row)
            for delay, row in zip(delays, before.data, strict=True)
        ]
    )
    assert np.std(after.data - expected) < 0.3 * np.std(before.data - expected)


@only("0.1.0")
def test_the_folder_reports_without_the_settings_that_it_cannot_vouch_for(stored, results):
    assert "not known" in command(stored, "report", "line.yaml", "--set", "stack.max_angle=41")
    page = (results / "report.html").read_text("utf-8")
    assert "stack.max_angle" not in page and "could not be drawn" not in page
    assert {"coherence", "velocity", "prestack"} <= {path.stem for path in (results / "figures").iterdir()}


@only("0.1.0")
def test_a_run_makes_the_results_again_and_says_why(stored):
    output = command(stored, "run", "line.yaml", "preprocess")
    assert "have no stamp" in output
    assert "preprocess_traces" in jobs_run(output)


@only("0.2.0")
def test_a_stamped_folder_reports_as_it_is_and_keeps_its_verdict(stored, results):
    verdict = json.loads((results / "summary.json").read_text("utf-8"))["verdict"]
    command(stored, "report", "line.yaml")
    assert "could not be drawn" not in (results / "report.html").read_text("utf-8")
    assert {"coherence", "velocity", "prestack"} <= {path.stem for path in (results / "figures").iterdir()}
    assert json.loads((results / "summary.json").read_text("utf-8"))["verdict"] == verdict


@only("0.2.0")
def test_export_trusted_still_gives_the_masked_sections_the_plain_names(stored, results):
    command(stored, "run", "line.yaml", "export")
    stack = xr.load_dataset(results / "stack.nc")
    assert "untested" in stack
    for file, variable in (("stack", "trusted_stack"), ("linear_stack", "stack")):
        assert np.array_equal(crs.read_traces(results / f"segy/{file}.sgy").data, stack[variable])
