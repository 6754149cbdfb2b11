import json

import numpy as np
import pandas as pd
import xarray as xr
from workflow.harness import crs, jobs_run, write_config, write_tiny

from crs.io.export.segy_writer import write_segy
from crs.modelling import tiny_line


def test_pure_noise_ends_well_with_a_verdict_and_a_given_model_goes_on(tmp_path):
    band = {"preprocess": {"bandpass": [8, 12, 40, 55]}, "statics": {"iterations": 1}}
    write_tiny(tmp_path, **band)
    line = tiny_line()
    noise = np.random.default_rng(0).standard_normal(line.samples().shape, np.float32)
    write_segy(tmp_path / "tiny.sgy", noise, 0.0, line.interval, line.headers(), ["Noise"])
    output = crs(tmp_path, "run", "tiny.yaml", "--cores", "1")
    results = tmp_path / "results" / "tiny"
    assert output.splitlines()[-1].startswith("No reflections were found. Whatever")
    assert "The velocity model is a guess" in output and "could not be drawn" not in output
    summary = json.loads((results / "summary.json").read_text())
    assert summary["verdict"] == "no_reflections"
    assert "The velocity model is a guess" in [finding["title"] for finding in summary["findings"]]
    assert not pd.read_csv(results / "statics.csv")["delay_ms"].any()
    assert not xr.load_dataset(results / "velocity.nc")["coverage"].any()

    write_config(tmp_path / "tiny.yaml", **band, velocity={"model": [[0, 2000], [500, 2300]]})
    jobs = jobs_run(crs(tmp_path, "run", "tiny.yaml", "migrate", "--cores", "1"))
    assert jobs[0] == "given_model" and "tomography" not in jobs
    velocity = xr.load_dataset(results / "velocity.nc")["velocity"]
    np.testing.assert_allclose(velocity.interp(depth=250), 2150, rtol=1e-4)
    assert xr.load_dataset(results / "prestack.nc")["image"].any()
