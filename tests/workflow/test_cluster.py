"""Faults of a cluster, with shell scripts in place of its commands."""

import asyncio
import os
import re
from types import SimpleNamespace

import pytest
from workflow.harness import HEADERS, crs, write_tiny

from crs.workflow import cluster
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
    options = ["--profile", "cluster", "--cluster-generic-submit-cmd", "false", "--dry-run"]
    output = crs(tmp_path, "run", "tiny.yaml", *options)
    groups = re.findall(r"Group job (\w+)", output)
    alone = set(re.findall(r"^rule (\w+):", output, re.M)) - {"all"}
    if tiles == 1:
        assert groups == ["traces", "stack", "depth"] and not alone
    else:
        assert groups.count("traces") == 1 and "search" in alone and "plan_stack" not in alone


def test_a_schedulers_state_brings_its_own_remedy_and_the_end_of_its_log(tmp_path):
    (tmp_path / "7.log").write_text("first\n" + "more\n" * 5 + "DUE TO TIME LIMIT")
    text = _cluster_fault("search", "SLURM status is: 'TIMEOUT'.", f"{tmp_path}/7.log (check it)")
    assert "DUE TO TIME LIMIT" in text and "runtime=" in text
    assert "first" not in text.replace(str(tmp_path), "") and "mem_mb" not in text


class Slurm:
    """As the plugin is when its query fails: it neither reports a job nor yields it."""

    run_uuid = "run"

    def __init__(self):
        self.ends = []

    async def check_active_jobs(self, submissions):
        for submission in ():
            yield submission

    def report_job_success(self, submission):
        self.ends.append("success")

    def report_job_error(self, submission, msg):
        self.ends.append(msg)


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
        ("echo 8", False, 0.5, None),
        ("echo 8", False, 2, "Slurm no longer knows why"),
        ("echo 8", True, 2, "success"),
        ("exit 1", False, 2, None),
        ("exit 1", False, 7, "`squeue` does not answer"),
    ],
)
def test_a_slurm_job_is_waited_for_only_while_it_may_live(
    tmp_path, command, monkeypatch, squeue, wrote, silences, expected
):
    command("squeue", squeue)
    if wrote:
        (tmp_path / "result").touch()
    job = SimpleNamespace(log=[tmp_path / "log"], output=[tmp_path / "result"], resources={})
    submission = SimpleNamespace(job=job, external_jobid="7")
    clock = SimpleNamespace(monotonic=lambda: 0)
    monkeypatch.setattr(cluster, "time", clock)
    cluster.Watch(slurm := Slurm(), silence=10)

    async def active():
        return [each async for each in slurm.check_active_jobs([submission])]

    assert asyncio.run(active()) == [submission]
    clock.monotonic = lambda: 10 * silences
    assert asyncio.run(active()) == ([] if expected else [submission])
    assert [expected in end for end in slurm.ends] == ([True] if expected else [])


@pytest.mark.parametrize(("sacct", "expected"), [("true", "sacct"), ("exit 1", "squeue")])
def test_sacct_is_used_where_it_works(command, sacct, expected):
    command("sacct", sacct)
    assert cluster.status_command() == expected
