import os
import shutil
import signal

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from workflow.compare import differences
from workflow.harness import (
    CRS,
    SNAKEMAKE,
    crs,
    finish,
    jobs_run,
    planned,
    start,
    wait_for,
    write_config,
    write_tiny,
)

from crs.modelling import tiny_line

LINE = tiny_line()


def middle(folder, name):
    """A result without the ends of the line, where the fold runs out."""
    dataset = xr.load_dataset(folder / "results/tiny" / name, decode_timedelta=False)
    return dataset.isel(cmp=np.flatnonzero(np.abs(dataset["easting"].values - 600) < 350))


@pytest.mark.parametrize("name", ["stack.nc", "redatumed.nc"])
def test_the_stack_is_the_zero_offset_section(finished_run, name):
    stack = middle(finished_run, name)
    datum = stack["datum"].values
    exact = LINE.section(stack["easting"].values, datum, stack["time"].values)
    assert np.corrcoef(stack["stack"].values.ravel(), exact.ravel())[0, 1] > 0.9


def test_the_attributes_are_those_of_the_normal_rays(finished_run):
    stack = middle(finished_run, "stack.nc")
    rays = LINE.zero_offset(stack["easting"].values, stack["datum"].values)
    at = stack.isel(cmp=xr.DataArray(rays["trace"].values)).sel(
        time=xr.DataArray(rays["time"].values), method="nearest"
    )
    assert np.median(np.abs(at["angle"].values - rays["angle"])) < 1.0
    assert np.median(np.abs(at["k_nip"].values / rays["k_nip"] - 1)) < 0.05


def test_the_statics_are_found(finished_run):
    found = pd.read_csv(finished_run / "results/tiny/statics.csv").round({"easting": 1})
    both = LINE.true_statics().merge(found, on=["kind", "easting"], suffixes=("", "_found"))
    assert len(both) == len(LINE.true_statics())
    assert (both["delay_ms_found"] - both["delay_ms"]).std() < both["delay_ms"].std() / 3


@pytest.mark.parametrize("name", ["poststack.nc", "prestack.nc"])
def test_reflectors_are_imaged_at_their_depth_with_their_sign(finished_run, name):
    image = middle(finished_run, name)
    for reflector in LINE.earth.reflectors:
        peak = image["depth"].values[np.argmax(image["image"].values * reflector.amplitude, axis=1)]
        assert np.median(np.abs(peak + reflector.elevation(image["easting"].values))) < 12.0


def test_a_second_run_has_nothing_to_do_by_either_command(finished_run):
    assert crs(finished_run, "run", "tiny.yaml").startswith("Everything is up to date.")
    plain = finish(start(finished_run, [*SNAKEMAKE, "--configfile", "tiny.yaml", "--cores", "2"]))
    assert "Nothing to be done" in plain


def test_a_migration_setting_reruns_only_migration_and_what_follows(finished_run):
    files = planned(finished_run, "tiny.yaml", "--config", "migration={max_dip: 40}")
    assert {"results/tiny/poststack.nc", "results/tiny/prestack.nc"} <= set(files)
    earlier = planned(finished_run, "tiny.yaml", "velocity", "redatum", "--forceall")
    assert "results/tiny/velocity.nc" in earlier
    assert not set(files) & set(earlier)


def test_a_third_statics_iteration_reuses_the_first_two(finished_run):
    files = planned(finished_run, "tiny.yaml", "stack", "--config", "statics={iterations: 3}")
    assert {"results/tiny/statics/3.csv", "results/tiny/stack.nc"} <= set(files)
    first_two = planned(finished_run, "tiny.yaml", "results/tiny/statics/2.csv", "--forceall")
    assert "results/tiny/statics/1.csv" in first_two
    assert not set(files) & set(first_two)


def test_a_failed_job_is_retried_although_older_results_lie_below_it(finished_run, tmp_path):
    shutil.copytree(finished_run, tmp_path, dirs_exist_ok=True)
    write_config(tmp_path / "tiny.yaml", velocity={"node_spacing": [0.01, 0.01]})
    failed = jobs_run(crs(tmp_path, "run", "tiny.yaml", "velocity", "--cores", "1", fails=True))[-1]
    files = planned(tmp_path, "tiny.yaml", "velocity")
    assert failed in files.values()
    assert "results/tiny/velocity.nc" in files


def test_the_job_that_compiles_gives_the_same_bits_as_one_that_reads_the_cache(tmp_path):
    write_tiny(tmp_path)
    plans = []
    for job in ("compiles", "reads"):
        output = crs(
            tmp_path, "run", "tiny.yaml", "results/tiny/stack/plan.npz", "--force", CRS_CACHE="cache"
        )
        assert ("Compiling kernels" in output) == (job == "compiles")
        with np.load(tmp_path / "results/tiny/stack/plan.npz") as plan:
            plans.append({name: values.tobytes() for name, values in plan.items()})
    assert plans[0] == plans[1]


def test_a_killed_run_on_other_cores_and_tiles_resumes_to_the_same_bits(finished_run, tmp_path):
    write_config(tmp_path / "tiny.yaml", input={"path": str(finished_run / "tiny.sgy")}, compute={"tiles": 2})
    arguments = ["run", "tiny.yaml", "--cores", "2"]
    run = start(tmp_path, [*CRS, *arguments])
    logs = tmp_path / "results/tiny/logs"
    wait_for(lambda: len(list(logs.glob("optimise*of2.log"))) == 2, run)
    os.killpg(run.pid, signal.SIGKILL)
    *finished, one, other = jobs_run(finish(run, fails=True))  # the two tiles run side by side
    assert sum("search" in job for job in finished) == 2
    resumed = jobs_run(crs(tmp_path, *arguments))
    assert {one, other} <= set(resumed)
    assert not set(finished) & set(resumed)
    assert differences(finished_run / "results/tiny", tmp_path / "results/tiny") == []
