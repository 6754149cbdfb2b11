"""Faults of a cluster, with shell scripts in place of its commands."""

import asyncio
import os
import re
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from workflow.harness import HEADERS, SNAKEMAKE, crs, finish, planned, start, write_config, write_tiny

from crs.io.store.files import read_grid
from crs.workflow import cluster
from crs.workflow.internals import watch_with
from crs.workflow.params import pack_nothing
from crs.workflow.terminal import _cluster_fault


def submitting(folder, script, **environment):
    write_tiny(folder)
    (folder / "submit").write_text(script)
    options = ["--profile", "cluster", "--cluster-generic-submit-cmd", "sh submit", "--retries", "0"]
    options += ["--seconds-between-status-checks", "1"]
    return crs(folder, "run", "tiny.yaml", HEADERS, *options, fails=True, **environment)


def test_a_refusal_is_quoted_and_an_old_log_is_not(tmp_path):
    log = tmp_path / "results/tiny/logs/ingest.log"
    log.parent.mkdir(parents=True)
    log.write_text("ERROR: an old fault")
    output = submitting(tmp_path, "echo 'Unknown queue'; exit 1")
    assert "Unknown queue" in output.partition("Error: The job `ingest` failed on the cluster")[2]
    assert "old fault" not in output and "memory" not in output


def test_a_job_that_dies_unreported_ends_the_run(tmp_path):
    output = submitting(
        tmp_path, "mkdir -p results/tiny/logs; touch results/tiny/logs/ingest.log; echo 77", CRS_SILENCE=1
    )
    assert "Job 77 gave no sign of life for 1 s" in output


def test_a_failure_inside_a_group_gives_its_own_cause_alone(tmp_path):
    write_tiny(tmp_path, preprocess={"bandpass": [200, 300, 400, 500]})
    (tmp_path / "submit").write_text('sh "$1" > job.log 2>&1; echo 1')
    options = ["--profile", "cluster", "--cluster-generic-submit-cmd", "sh submit", "--retries", "0"]
    options += ["--seconds-between-status-checks", "1"]
    error = crs(tmp_path, "run", "tiny.yaml", "preprocess", *options, fails=True).partition("Error:")[2]
    assert "bandpass" in error and "without a message" not in error and "`ingest`" not in error


@pytest.mark.parametrize(("tiles", "dimensions"), [(1, 2), (9, 2), (9, 3)])
def test_a_whole_run_falls_into_a_few_groups(tmp_path, tiles, dimensions):
    write_tiny(tmp_path, compute={"tiles": tiles}, geometry={"dimensions": dimensions}, velocity={})
    options = ["--profile", "cluster", "--cluster-generic-submit-cmd", "false", "--dry-run", "--verbose"]
    output = crs(tmp_path, "run", "tiny.yaml", *options)
    groups = re.findall(r"Group job (\w+)", output)
    alone = set(re.findall(r"^rule (\w+):", output, re.M)) - {"all"}
    if tiles == 1:
        assert groups == ["traces", "stack", "depth"] and not alone
    else:
        assert groups.count("traces") == 1 and "search" in alone and "plan_stack" not in alone


ON_MOCK = ["--executor", "cluster-generic", "--jobs", "9", "--seconds-between-status-checks", "1"]


def test_plain_snakemake_runs_a_job_as_submitted_although_the_config_is_edited_in_the_queue(tmp_path):
    write_tiny(tmp_path, geometry={"bin_size": 10})
    write_config(tmp_path / "edited.yaml", geometry={"bin_size": 20})
    (tmp_path / "submit").write_text(
        'cp edited.yaml tiny.yaml; env -u CRS_SUBMITTED sh "$1" > job.log 2>&1; echo 1'
    )
    options = [*ON_MOCK, "--cluster-generic-submit-cmd", "sh submit", "--configfile", "tiny.yaml"]
    finish(start(tmp_path, [*SNAKEMAKE, HEADERS, *options]))
    assert read_grid(tmp_path / HEADERS).size_x == 10
    assert HEADERS in planned(tmp_path, "tiny.yaml", HEADERS)


def test_a_group_runs_one_tile_at_a_time_on_the_cores_that_it_asked_for(tmp_path, finished_run):
    """The site's `cores` reach the node, where they would let both tiles run at once."""
    shutil.copytree(finished_run, tmp_path, dirs_exist_ok=True)
    write_config(tmp_path / "tiny.yaml", compute={"tiles": 2})
    (tmp_path / "submit").write_text('echo "$1 $2" >> submitted; sh "$3" > job.log 2>&1; echo 1')
    options = [*ON_MOCK, "--cluster-generic-submit-cmd", "sh submit {threads} {resources.mem_mb}"]
    crs(tmp_path, "run", "tiny.yaml", "results/tiny/stack/1/smoothed.npz", *options, "--cores", "64")
    threads, memory = np.loadtxt(tmp_path / "submitted")
    assert threads == 4 and memory < 1100
    on_node = (tmp_path / "job.log").read_text()
    assert re.findall(r"rule (search):|(Finished)", on_node)[:3] == [
        ("search", ""),
        ("", "Finished"),
        ("search", ""),
    ]
    assert set(re.findall(r"threads: (\d+)", on_node)) == {"4"}


def test_a_schedulers_state_brings_its_own_remedy_and_the_end_of_its_log(tmp_path):
    (tmp_path / "7.log").write_text("first\n" + "more\n" * 5 + "DUE TO TIME LIMIT")
    text = _cluster_fault("search", "SLURM status is: 'TIMEOUT'.", f"{tmp_path}/7.log (check it)")
    assert "DUE TO TIME LIMIT" in text and "runtime=" in text
    assert "first" not in text.replace(str(tmp_path), "") and "mem_mb" not in text


class Slurm:
    """As the plugin is when its query fails: it neither reports a job nor yields it."""

    run_uuid = "run"
    executor_settings = None

    def __init__(self):
        self.ends, self.cancelled = [], []

    async def check_active_jobs(self, submissions):
        for submission in ():
            yield submission

    def report_job_success(self, submission):
        self.ends.append("success")

    def report_job_error(self, submission, msg):
        self.ends.append(msg)

    def cancel_jobs(self, submissions):
        self.cancelled += submissions


def submitted(folder, params):
    job = SimpleNamespace(
        log=[folder / "log"], output=[folder / "result"], resources={}, is_group=lambda: False
    )
    job.rule = SimpleNamespace(params=params)
    return SimpleNamespace(job=job, external_jobid="7")


def still_active(executor, submission):
    async def active():
        return [each async for each in executor.check_active_jobs([submission])]

    return asyncio.run(active())


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(cluster, "time", clock := SimpleNamespace(monotonic=lambda: 0))
    return clock


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def install(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}")
        (tmp_path / name).chmod(0o755)

    return install


@pytest.mark.parametrize(
    ("squeue", "wrote", "silences", "expected"),
    [
        ("echo 7", False, 100, None),
        ('if [ "$1" = --all ]; then echo 7; fi', False, 100, None),  # in a hidden partition
        ("echo 8", False, 0.5, None),
        ("echo 8", False, 2, "Slurm no longer knows why"),
        ("echo 8", True, 2, "success"),
        ("exit 1", False, 2, None),
        ("exit 1", False, 7, "`squeue` does not answer"),
    ],
)
def test_a_slurm_job_is_waited_for_only_while_it_may_live(
    tmp_path, command, clock, squeue, wrote, silences, expected
):
    command("squeue", squeue)
    if wrote:
        (tmp_path / "result").touch()
    submission = submitted(tmp_path, {"settings": pack_nothing(tmp_path, 1)})
    watch_with(slurm := Slurm(), cluster.Watch(slurm, silence=10))
    assert still_active(slurm, submission) == [submission]
    clock.monotonic = lambda: 10 * silences
    assert still_active(slurm, submission) == ([] if expected else [submission])
    assert [expected in end for end in slurm.ends] == ([True] if expected else [])
    assert slurm.cancelled == ([submission] if expected else [])


def test_a_users_own_job_need_give_no_sign_of_life(tmp_path, command, clock):
    command("squeue", "exit 1")
    submission = submitted(tmp_path, {})
    watch_with(slurm := Slurm(), cluster.Watch(slurm, silence=10))
    for seconds in (0, 1e6):
        clock.monotonic = lambda seconds=seconds: seconds
        assert still_active(slurm, submission) == [submission]


@pytest.mark.parametrize(("sacct", "expected"), [("true", "sacct"), ("exit 1", "squeue")])
def test_sacct_is_used_where_it_works(command, sacct, expected):
    command("sacct", sacct)
    assert cluster.status_command() == expected
