"""Several lines under one scheduler, and the page that compares them."""

import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from workflow.harness import HEADERS, SNAKEMAKE, crs, finish, start, write_config, write_tiny

from crs.io.export.segy_writer import write_segy
from crs.modelling import tiny_line

QUICK = {"statics": {"iterations": 0}, "velocity": {"updates": 0}}


def write_turned(path, seed, northing, azimuth):
    """The tiny line's earth, turned about its middle, which then lies at an easting of 600 m."""
    line = replace(tiny_line(), seed=seed, statics=0.0)
    headers = line.headers()
    for kind in ("source", "receiver"):
        along = headers[f"{kind}_easting"] - 600
        headers[f"{kind}_easting"] = 600 + along * np.sin(np.radians(azimuth))
        headers[f"{kind}_northing"] = northing + along * np.cos(np.radians(azimuth))
    write_segy(path, line.samples(), 0.0, line.interval, headers)


def test_three_lines_go_from_one_command_to_the_page_whichever_others_fail(tmp_path, finished_run):
    shutil.copytree(finished_run, tmp_path, dirs_exist_ok=True)
    write_turned(tmp_path / "across.sgy", 1, 0, 20)
    write_turned(tmp_path / "apart.sgy", 2, 2000, 90)
    (tmp_path / "empty.sgy").touch()
    for name in ("across", "apart", "empty", "lost"):
        write_config(tmp_path / f"{name}.yaml", name=name, input={"path": f"{name}.sgy"}, **QUICK)
    configs = ["empty.yaml", "tiny.yaml", "lost.yaml", "across.yaml", "apart.yaml"]

    output = crs(tmp_path, "run", *configs, "--cores", "2", fails=True)
    assert "tiny: " not in output.partition("The survey's page is results/survey/report.html")[0]
    assert re.search(r"empty: .*empty.sgy is empty", output) and re.search(
        r"lost: .*there is no file", output
    )
    folder = tmp_path / "results/survey"
    verdicts = {
        line["name"]: line["verdict"] for line in json.loads((folder / "summary.json").read_text())["lines"]
    }
    assert [name for name, verdict in verdicts.items() if verdict == "failed"] == ["empty", "lost"]

    output = crs(tmp_path, "run", *configs[1:2], *configs[3:], "--set", "name=north")
    assert "[1/1] north: Mis-ties" in output and "they tie at 1 of 1 crossings" in output
    misties = pd.read_csv(tmp_path / "results/north/misties.csv")
    assert misties[["first", "second"]].drop_duplicates().values.tolist() == [["tiny", "across"]]
    assert misties[["easting", "northing"]].values == pytest.approx(np.array([[600, 0]] * 2), abs=1)
    true = [-bed.elevation(np.array(600.0)) for bed in tiny_line().earth.reflectors]
    assert pytest.approx(np.array([true] * 2), abs=15) == misties[["first_depth", "second_depth"]].values.T
    assert misties["shift_ms"].abs().max() < 4
    page = (tmp_path / "results/north/report.html").read_text("utf-8")
    assert 'href="../apart/report.html"' in page and 'id="figure-map"' in page and "tiny and across" in page


def test_a_table_of_lines_runs_a_stage_under_plain_snakemake_and_on_a_cluster(tmp_path):
    write_tiny(tmp_path)
    (tmp_path / "lines.csv").write_text("name,path,geometry.bin_size\n7-a,tiny.sgy,\n7 a,tiny.sgy,40\n")
    (tmp_path / "north.yaml").write_text("name: north\nlines: lines.csv\nnear_surface_velocity: 2000\n")
    (tmp_path / "submit").write_text('sh "$1" > job.log 2>&1; echo 1')
    options = ["--executor", "cluster-generic", "--jobs", "2", "--cluster-generic-submit-cmd", "sh submit"]
    options += ["--seconds-between-status-checks", "1", "--configfile", "north.yaml"]
    finish(start(tmp_path, [*SNAKEMAKE, "preprocess", *options]))
    bins = [
        np.load(tmp_path / f"results/{name}/traces/geometry.npz")["traces.cmp"].max()
        for name in ("7-a", "7 a")
    ]
    assert bins[0] == pytest.approx(4 * bins[1], rel=0.1)


def test_plain_snakemake_plans_each_config_file(tmp_path):
    write_tiny(tmp_path)
    write_config(tmp_path / "other.yaml", name="other")
    output = finish(start(tmp_path, [*SNAKEMAKE, "--dry-run", "--configfile", "tiny.yaml", "other.yaml"]))
    assert HEADERS in output and HEADERS.replace("tiny", "other") in output
