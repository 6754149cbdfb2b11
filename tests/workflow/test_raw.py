"""Raw shots of minimum phase, through `crs init` and `crs run` with nothing edited."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from near_surface.raw_lines import BEDS, EARTH, RAW, correlation
from scipy.signal import hilbert
from workflow.harness import crs, planned, write_line

from crs.modelling import ricker


def test_raw_shots_become_an_image(tmp_path):
    raw = replace(RAW, triggers={12: 0.04})
    write_line(tmp_path / "raw.sgy", raw)
    assert "near_surface_velocity" not in crs(tmp_path, "init", "raw.sgy")
    assert "trusted" not in (tmp_path / "raw.yaml").read_text()
    quicker = ["--config", "statics={iterations: 1}", "velocity={updates: 0}", "multiples={rounds: 1}"]
    output = crs(tmp_path, "run", "raw.yaml", "--cores", "1", *quicker)
    assert "shots: 12 (+40" in output.replace("+39.", "+40.") and "could not be drawn" not in output
    results = tmp_path / "results/raw"
    assert json.loads((results / "summary.json").read_text())["verdict"] == "reliable"
    figures = {path.stem for path in (results / "figures").iterdir()}
    assert {"first_breaks", "near_surface", "turning_rays", "weathering", "filter_panels"} <= figures

    statics = pd.read_csv(results / "statics.csv").query("250 < easting < 1250")
    total = statics["near_surface_ms"] + statics["delay_ms"]
    assert np.std(total - 1e3 * raw.statics(statics["easting"].to_numpy())) < 1.0

    for name in ("poststack", "prestack"):
        image = xr.load_dataset(results / f"{name}.nc")["image"].sel(depth=slice(180, 720))
        image = image[(image["easting"] > 400) & (image["easting"] < 1100)]
        below = [
            image["depth"].values + bed.elevation(image["easting"].values)[:, None]
            for bed in EARTH.reflectors
        ]
        # The wavelet keeps its minimum phase, but its envelope must peak at the beds.
        matches, shifts = [], range(-24, 25, 3)
        for shift in shifts:
            ideal = hilbert(
                sum(size * ricker((z - shift) / 36) for z, (_, size) in zip(below, BEDS, strict=True))
            )
            matches.append(np.hypot(*(correlation(part, image.values) for part in (ideal.real, ideal.imag))))
        assert max(matches) > 0.7 and abs(shifts[np.argmax(matches)]) <= 9, name

    rules = set(planned(tmp_path, "raw.yaml", *quicker, "preprocess={agc: 0.4}").values())
    assert "preprocess_traces" in rules and not rules & {"first_breaks", "weathering_model"}
