"""Whether a result is up to date follows from the stamps beside it, wherever the folder is."""

import json
import os
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from workflow.harness import (
    CHECKOUT,
    HEADERS,
    SAMPLES,
    SNAKEMAKE,
    crs,
    finish,
    jobs_run,
    planned,
    start,
    write_config,
    write_line,
    write_tiny,
)

from crs.modelling import tiny_line


@pytest.fixture
def copy(finished_run, tmp_path):
    """The finished run without `.snakemake`, and with dates that make every input newer than its results."""
    folder = tmp_path / "copy"
    shutil.copytree(finished_run, folder, ignore=shutil.ignore_patterns(".snakemake"))
    for path in folder.rglob("*"):
        date = 2e9 - path.stat().st_mtime
        os.utime(path, (date, date))
    return folder


def test_a_copy_with_other_dates_and_a_newer_install_is_up_to_date(copy, tmp_path):
    assert crs(copy, "run", "tiny.yaml").startswith("Everything is up to date.")
    install = tmp_path / "install"
    for folder in ("rules", "scripts"):
        shutil.copytree(CHECKOUT / folder, install / folder, copy_function=shutil.copy)
    command = [*SNAKEMAKE[:-1], shutil.copy(CHECKOUT / "Snakefile", install), "--configfile", "tiny.yaml"]
    assert "Nothing to be done" in finish(start(copy, [*command, "--cores", "1"]))


def test_a_copy_notices_a_changed_setting_and_does_not_report_it_over_old_figures(copy):
    write_config(copy / "tiny.yaml", stack={"max_angle": 41})
    output = crs(copy, "run", "tiny.yaml", "--dry-run")
    assert "before: stack.max_angle=60" in output
    assert "(join_stack)" in output and "(preprocess_traces)" not in output
    assert "The run is not finished" in crs(copy, "report", "tiny.yaml")
    figures = {path.stem for path in (copy / "results/tiny/figures").glob("*.png")}
    assert "fold" in figures and "coherence" not in figures


def test_a_copy_notices_one_changed_byte_of_its_data(copy):
    path = copy / "tiny.sgy"
    content, status = bytearray(path.read_bytes()), path.stat()
    content[-9] ^= 1
    path.write_bytes(content)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    files = planned(copy, "tiny.yaml", "--rerun-triggers", "mtime")  # which Snakemake itself suggests
    assert {SAMPLES, "results/tiny/prestack.nc"} <= set(files)


def test_touch_declares_results_current_and_keeps_their_logs(copy):
    log = copy / "results/tiny/logs/picks.log"
    log.write_text("what the job said")
    arguments = "tiny.yaml", "results/tiny/picks.csv", "--set", "picks.spacing=90"
    assert jobs_run(crs(copy, "run", *arguments, "--touch")) == ["picks"]
    assert log.read_text() == "what the job said"
    assert not planned(copy, *arguments)


def test_results_below_one_that_an_earlier_run_replaced_are_out_of_date(copy):
    write_config(copy / "tiny.yaml", picks={"spacing": 90})
    assert jobs_run(crs(copy, "run", "tiny.yaml", "results/tiny/picks.csv")) == ["picks"]
    rules = set(planned(copy, "tiny.yaml", "velocity").values())
    assert "tomography" in rules and "picks" not in rules


def test_an_edited_result_is_kept_and_named_and_what_follows_is_made_again(copy):
    path = copy / "results/tiny/picks.csv"
    pd.read_csv(path).iloc[1:].to_csv(path, index=False)
    output = crs(copy, "run", "tiny.yaml", "--dry-run")
    assert "results/tiny/picks.csv was changed after the run wrote it" in output
    assert "(tomography)" in output and "(picks)" not in output


def test_a_result_deleted_to_save_room_is_not_made_again_for_nothing(copy):
    shutil.rmtree(copy / "results/tiny/migration")
    assert not planned(copy, "tiny.yaml")
    assert "prestack_migration" in planned(copy, "tiny.yaml", "--config", "migration={max_dip: 40}").values()


@pytest.mark.parametrize("content", ["", "[]", '{"rule": "ingest"}'])
def test_a_damaged_stamp_has_its_result_made_again(copy, content):
    (copy / "results/tiny/stamps/traces/headers.npz.json").write_text(content)
    output = crs(copy, "run", "tiny.yaml", HEADERS)
    assert "have no stamp" in output
    assert jobs_run(output) == ["ingest"]


def test_a_stamp_of_a_later_format_is_refused(copy):
    (copy / "results/tiny/stamps/stack.nc.json").write_text(json.dumps({"format_version": 99}))
    assert "Upgrade crs-imaging" in crs(copy, "run", "tiny.yaml", fails=True)


def test_a_moved_folder_reads_its_data_where_they_now_are(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    first.mkdir()
    write_tiny(first)
    crs(first, "run", "tiny.yaml", SAMPLES)
    expected = np.load(first / SAMPLES)
    first.rename(second)
    first.mkdir()
    write_line(first / "tiny.sgy", replace(tiny_line(), seed=1))
    (second / SAMPLES).unlink()
    assert jobs_run(crs(second, "run", "tiny.yaml", SAMPLES)) == ["preprocess_traces"]
    assert np.array_equal(np.load(second / SAMPLES), expected)
