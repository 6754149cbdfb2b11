import os
import shutil
import signal
import subprocess
import sys
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from hatchling.builders.wheel import WheelBuilder
from workflow.harness import (
    CHECKOUT,
    CRS,
    HEADERS,
    SAMPLES,
    crs,
    finish,
    jobs_run,
    start,
    wait_for,
    write_line,
    write_tiny,
)

from crs.modelling import tiny_line

JOB = """
import os, time
from pathlib import Path
from types import SimpleNamespace as Names
from snakemake.iocontainers import Params
from crs.io.store.files import atomic
from crs.workflow.job import job
from crs.workflow.params import pack_nothing

params = Params(fromdict={"settings": pack_nothing(Path(), 1)})
with job(Names(threads=1, log=["job.log"], input=[], output=[], wildcards=0, params=params, rule="test")):
"""
STALLED = """
    with atomic("results/tiny/traces/headers.npz") as scratch:
        scratch.write_text("half")
        Path("writing").touch()
        time.sleep(600)
"""


def with_mounts(script, command):
    """`command`, after a shell `script` whose mounts no other process sees."""
    unshare = ["unshare", "--mount", *([] if os.geteuid() == 0 else ["--map-root-user"])]
    if not shutil.which("unshare") or subprocess.run([*unshare, "true"], capture_output=True).returncode:
        pytest.skip("this system allows no private mounts")
    return [*unshare, "sh", "-ec", script, "sh", *command]


def test_a_job_killed_mid_write_leaves_no_result_and_the_next_run_tidies_up(tmp_path):
    write_tiny(tmp_path)
    job = start(tmp_path, [sys.executable, "-c", JOB + STALLED])
    wait_for((tmp_path / "writing").exists, job)
    job.send_signal(signal.SIGKILL)
    finish(job, fails=True)
    traces = (tmp_path / HEADERS).parent
    assert [path.name[:9] for path in traces.iterdir()] == [".partial."]
    assert jobs_run(crs(tmp_path, "run", "tiny.yaml", HEADERS)) == ["ingest"]
    assert [path.name for path in traces.iterdir()] == ["headers.npz"]


def test_a_job_ends_when_its_scheduler_is_killed_although_a_shell_stands_between(tmp_path):
    shell = ["sh", "-c", '"$@"; true', "sh", sys.executable, "-c", JOB + STALLED]
    scheduler = start(tmp_path, ["sh", "-c", 'CRS_SCHEDULER=$$ "$@"; true', "sh", *shell])
    wait_for((tmp_path / "writing").exists, scheduler)
    scheduler.kill()
    scheduler.communicate(timeout=60)  # the job holds the pipe open while it lives
    assert not (tmp_path / HEADERS).exists()


def test_ctrl_c_stops_the_run_in_plain_words(tmp_path):
    write_tiny(tmp_path)
    run = start(tmp_path, [*CRS, "run", "tiny.yaml"])
    wait_for((tmp_path / "results/tiny/logs/ingest.log").exists, run)
    os.killpg(run.pid, signal.SIGINT)
    assert finish(run, fails=True).endswith("The run was interrupted. The same command resumes it.\n")
    assert not (tmp_path / SAMPLES).exists()


def test_a_bug_keeps_its_traceback_in_the_log(tmp_path):
    output = finish(start(tmp_path, [sys.executable, "-c", JOB + "    1 / 0"]), fails=True)
    assert "ZeroDivisionError: division by zero. Please report it, with job.log" in output
    assert "Traceback" in (tmp_path / "job.log").read_text()


def test_a_full_disk_is_named_and_the_run_resumes_when_there_is_room(tmp_path, finished_run):
    write_tiny(tmp_path)
    script = f"""
        mkdir disk; mount -t tmpfs -o size=700k tmpfs disk; cd disk
        if "$@"; then exit 1; fi
        ls -A results/tiny/traces > ../left
        mount -o remount,size=10m .
        "$@"; cp {SAMPLES} ..
    """
    output = finish(start(tmp_path, with_mounts(script, [*CRS, "run", "../tiny.yaml", SAMPLES])))
    assert "Error: There is no room for the results" in output
    assert (tmp_path / "left").read_text().split() == ["headers.npz"]
    assert jobs_run(output) == ["ingest", "preprocess_traces", "preprocess_traces"]
    assert (tmp_path / "samples.npy").read_bytes() == (finished_run / SAMPLES).read_bytes()


def test_a_full_disk_is_named_for_netcdf_too(tmp_path):
    body = """
    import numpy as np, xarray as xr
    from crs.io.store.files import write_dataset
    write_dataset("disk/stack.nc", xr.Dataset({name: ("cmp", np.ones(20_000)) for name in "abc"}))
    """
    script = 'mkdir disk; mount -t tmpfs -o size=200k tmpfs disk; "$@" || echo "status $?"; ls -A disk'
    message, status = finish(
        start(tmp_path, with_mounts(script, [sys.executable, "-c", JOB + body]))
    ).splitlines()
    assert "There is no room for the results" in message
    assert status == "status 1"


def test_the_wheel_runs_with_a_read_only_install_and_home(tmp_path):
    wheel = next(WheelBuilder(str(CHECKOUT)).build(directory=str(tmp_path), versions=["standard"]))
    closed, work = tmp_path / "closed", tmp_path / "work"
    zipfile.ZipFile(wheel).extractall(closed)
    work.mkdir()
    for folder in ("rules", "scripts", "config/profiles"):
        shipped = {path.name for path in (closed / "crs/workflow/files" / folder).iterdir()}
        assert shipped == {path.name for path in (CHECKOUT / folder).iterdir()} - {"__pycache__"}
    script = 'mount --bind -o ro "$HOME" "$HOME"; unset XDG_CACHE_HOME CRS_CACHE; "$@"'
    command = [*CRS, "demo", "results/demo/traces/samples.npy", "--profile", "workstation", "--verbose"]
    output = finish(start(work, with_mounts(script, command), HOME=closed, PYTHONPATH=closed))
    assert f"{closed}/crs/workflow/files/Snakefile" in output
    assert np.load(work / "results/demo/traces/samples.npy").any()


def test_a_replaced_input_is_noticed_even_with_the_same_size_and_date(tmp_path):
    write_tiny(tmp_path)
    crs(tmp_path, "run", "tiny.yaml", SAMPLES)
    before, status = np.load(tmp_path / SAMPLES), (tmp_path / "tiny.sgy").stat()
    write_line(tmp_path / "tiny.sgy", replace(tiny_line(), seed=1))
    os.utime(tmp_path / "tiny.sgy", ns=(status.st_atime_ns, status.st_mtime_ns))
    assert (tmp_path / "tiny.sgy").stat().st_size == status.st_size
    assert jobs_run(crs(tmp_path, "run", "tiny.yaml", SAMPLES)) == ["ingest", "preprocess_traces"]
    assert not np.array_equal(np.load(tmp_path / SAMPLES), before)
