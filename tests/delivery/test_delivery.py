"""The folder for a client, as other programs read it."""

import re
import shutil

import numpy as np
import obspy
import pandas as pd
import pytest
import segyio
import xarray as xr
from pypdf import PdfReader
from workflow.harness import crs, write_config

from crs.config import Processing
from crs.config.history import PREPROCESSING, history
from crs.config.preprocess import PreprocessConfig
from crs.core.messages import CrsError
from crs.io.export.text_header import DESCRIPTION_CARDS, with_history
from crs.io.store.files import read_survey
from crs.io.traces.velocity import read_model_traces
from crs.plots.sheet import PaperScales, ScaledSection, as_pdf

LEVEL, REPLACEMENT = -40.0, 2000
POINTS_IN_CM = 72 / 2.54


def opened(path):
    with segyio.open(path, ignore_geometry=True) as file:
        return file.trace.raw[:], np.array(file.samples), file.header[3], segyio.tools.wrap(file.text[0])


def test_the_delivery_is_on_a_datum_in_the_ground(finished_run, tmp_path):
    folder = shutil.copytree(finished_run, tmp_path / "line")
    results, delivery = folder / "results/tiny", folder / "results/tiny/delivery"
    datum = {"elevation": LEVEL, "velocity": REPLACEMENT}
    write_config(folder / "tiny.yaml", redatum=datum, deliver={"agc": 0.2, "scale": 10_000})
    assert "delivery/index.html" in crs(folder, "run", "tiny.yaml", "deliver", "--cores", "1")

    linked = set(re.findall(r'href="(\w+\.\w+)"', (delivery / "index.html").read_text()))
    assert linked == {path.name for path in delivery.iterdir()} - {"index.html"} and len(linked) == 21
    bins, sections = pd.read_csv(delivery / "cdp.csv"), {}
    for path in delivery.glob("*.sgy"):
        data, axis, header, text = sections[path.stem] = opened(path)
        stream = obspy.read(path, "SEGY", unpack_trace_headers=True)
        other = stream[3].stats.segy.trace_header
        assert np.array_equal([trace.data for trace in stream], data) and np.isfinite(data).all()
        assert stream[0].stats.delta == pytest.approx(1e-3 * (axis[1] - axis[0])) and axis[0] == 0
        assert header[53] / -header[69] == other.datum_elevation_at_source / -header[69] == LEVEL
        assert header[181] / -header[71] == pytest.approx(bins["easting"][3], abs=0.01)
        assert (header[21], header[33], header[93]) == (4, bins["fold"][3], REPLACEMENT)
        for fact in ("Datum: flat, at -40.00 m", "velocity: 2000 m/s", "Polarity", "Projection", "CDP 181"):
            assert fact in text
        assert text.index("binning") < text.index("residual statics") < text.index("CRS search")
        assert ("AGC of 0.2 s" in text) == path.stem.endswith("finished")

    assert np.array_equal(sections["stack"][0], xr.load_dataset(results / "redatumed.nc")["stack"])
    middle = len(bins) // 2

    def strongest(name):
        data, axis, *_ = sections[name]
        return axis[np.abs(data[middle]).argmax()]

    image = np.abs(xr.load_dataset(results / "prestack.nc")["image"][middle])
    assert strongest("psdm") == pytest.approx(float(image.idxmax()) + LEVEL, abs=7)
    assert strongest("pstm") == pytest.approx(strongest("psdm_in_time"), abs=4.1)
    assert np.corrcoef(sections["psdm"][0].ravel(), sections["psdm_finished"][0].ravel())[0, 1] > 0.5
    assert (results / "segy/prestack_time_gathers.sgy").exists()

    survey = read_survey(results / "traces/samples.npy", results / "traces/geometry.npz")
    _, depth, velocity = read_model_traces(delivery / "psdm_velocity.sgy", survey)
    model = xr.load_dataset(results / "velocity.nc")["velocity"][middle]
    assert velocity[middle, 5:-5] == pytest.approx(model.interp(depth=depth[5:-5]).values, rel=1e-4)

    (page,) = PdfReader(delivery / "psdm.pdf").pages
    text = page.extract_text()
    assert all(word in text for word in ("CDP", "Fold", "Elevation", "1:10,000", "Kirchhoff PSDM"))
    placed = re.search(rb"([\d.]+) 0 0 ([\d.]+) \S+ \S+ cm\s+/I1 Do", page.get_contents().get_data())
    true = np.array([len(bins) * survey.grid.size_x, depth.size * (depth[1] - depth[0])]) / 100
    assert np.array(placed.groups(), float) / POINTS_IN_CM == pytest.approx(true, abs=0.05)


def test_every_step_of_preprocessing_has_its_words_and_all_fit_a_header():
    named = {key.removeprefix("preprocess.") for key in PREPROCESSING}
    assert set(PreprocessConfig.model_fields) - named == {"replacement_velocity"}
    keys = {"hum": True, "bandpass": [8, 12, 50, 60], "deconvolution": True, "flat_datum": 0, "agc": 0.5}
    steps = history(Processing(preprocess=keys), "psdm")
    assert steps[2:7] == [
        "Hum subtracted",
        "Deconvolution",
        "Band-pass 8-12-50-60 Hz",
        "Elevation statics to 0 m taken back",
        "AGC of 0.5 s",
    ]
    crowded = with_history(["A fact"] * 9, [*PREPROCESSING.values(), "Long: " + "0 " * 900, *steps[7:]])
    assert len(crowded) <= DESCRIPTION_CARDS and "PSDM" in " ".join(crowded)


def test_a_name_is_text_and_a_page_too_large_is_refused():
    bins = pd.DataFrame(
        {"number": range(1, 11), "along": np.arange(10) * 50.0, "fold": 3, "floating_datum": 0.0}
    )
    sheet = ScaledSection(
        r"$\frac{a$ 线", "Stack", np.eye(10), 0.1 * np.arange(10), False, "", bins, "CDP", 0.0, []
    )
    assert as_pdf(sheet, PaperScales(5000, 10)) == as_pdf(sheet, PaperScales(5000, 10))
    with pytest.raises(CrsError, match="deliver.scale"):
        as_pdf(sheet, PaperScales(50, 10))
