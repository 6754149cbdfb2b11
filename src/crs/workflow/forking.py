"""Hands the scripts of local jobs to `crs.workflow.warm`, in place of a new Python for each."""

import atexit
import json
import os
import select
import socket
import subprocess
import sys
import time
from contextlib import suppress
from typing import Any

from snakemake.benchmark import BenchmarkRecord
from snakemake.script import PythonScript

from crs.workflow import REHEARSE
from crs.workflow.start import job_variables
from crs.workflow.warm import Outcome

SWITCH = "CRS_COLD_JOBS"  # if it is set, every job starts its own Python
FEWEST_JOBS = 5  # importing everything takes as long as starting so many
WHOLE_RUN = 20  # jobs: with fewer, most kernels would be compiled in vain
LOST = Outcome(1, 0.0, 0.0)  # of a job whose keeper was killed


def fork_local_jobs(workflow: Any, on_a_line: bool) -> None:
    """Call this when the run starts. macOS's own libraries do not survive a fork."""
    jobs = sum(1 for _ in workflow.dag.needrun_jobs())
    local = not workflow.non_local_exec and not workflow.execution_settings.debug
    if sys.platform == "linux" and local and jobs >= FEWEST_JOBS and not os.environ.get(SWITCH):
        _Forker(rehearse=on_a_line and jobs >= WHOLE_RUN and (workflow.resource_settings.cores or 1) > 1)


class _Forker:
    """Stands in for Snakemake's start of a script, once the warm process is ready and while it lives."""

    def __init__(self, rehearse: bool) -> None:
        self._requests, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        command = [sys.executable, "-P", "-m", "crs.workflow.warm", str(theirs.fileno())]
        if rehearse:
            command.append(REHEARSE)
        with theirs:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                env=os.environ | job_variables(),
                pass_fds=[theirs.fileno()],
            )
        atexit.register(process.kill)
        start_cold = PythonScript.execute_script

        def execute_script(script: Any, fname: str, edit: bool = False) -> None:
            elsewhere = script.conda_env or script.container_img or script.env_modules or script.shadow_dir
            if elsewhere or not self._ran(fname, script.bench_record):
                start_cold(script, fname, edit)

        PythonScript.execute_script = execute_script  # type: ignore[method-assign,assignment]

    def _ran(self, script: str, record: BenchmarkRecord | None) -> bool:
        """Run a script, and return False if it did not start. A failure raises as a shell command's does."""
        readable, _, _ = select.select([self._requests], [], [], 0)
        if not readable:  # its one word is never taken out, so it stays readable
            return False
        ours, theirs = socket.socketpair()
        with ours, ours.makefile() as answers:
            with theirs, suppress(ConnectionError):
                socket.send_fds(self._requests, [os.fsencode(script)], [theirs.fileno()])
            if not answers.readline():
                return False
            started = time.monotonic()
            answer = answers.readline()
        outcome = Outcome(*json.loads(answer)) if answer else LOST
        if outcome.status:
            raise subprocess.CalledProcessError(outcome.status, script)
        if record:
            _fill(record, outcome, time.monotonic() - started)
        return True


def _fill(record: BenchmarkRecord, outcome: Outcome, seconds: float) -> None:
    """Fill in a rule's benchmark from the system's own account.

    Snakemake would poll for it, which takes 3% of a long run and misses the peaks between its looks.
    """
    record.running_time = seconds
    record.max_rss = outcome.peak_megabytes
    record.cpu_time = outcome.cpu_seconds
    record.cpu_usage = 100 * outcome.cpu_seconds  # per cent of a core, times seconds
    record.data_collected = True
