"""Keeps a run from waiting for ever for a cluster job whose end the scheduler never reports.

That happens when Slurm forgets a job between two queries, when a query fails, and when any other scheduler
kills a job and no status command was given. Each running job touches its log every second, as a sign of life.
"""

import os
import subprocess
import sys
import time
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

SILENCE_VARIABLE = "CRS_SILENCE"
SILENCE = 300.0  # s: five times as long as NFS keeps a file's date in its cache
# In silences: how long Slurm may fail to answer. A controller's restart takes minutes.
UNANSWERED = 6
LONGEST_QUEUE = 3 * 86_400.0  # s, a weekend and a day: for a scheduler that cannot be asked
QUERY_TIMEOUT = 60  # s


@dataclass
class Sign:
    log_date: int | None  # only ever compared with itself, since the clocks of nodes may differ
    seen: float  # by this process's clock
    running: bool = False


def watch_cluster_jobs(workflow: Any) -> None:
    """Call this when the run starts. It leaves local jobs alone, and those with a status command."""
    executor = workflow.scheduler._executor
    if hasattr(executor, "check_active_jobs") and not getattr(workflow.executor_settings, "status_cmd", None):
        Watch(executor, _silence())


class Watch:
    """Stands in for an executor's check of its jobs, and ends those that are lost."""

    def __init__(self, executor: Any, silence: float) -> None:
        self.executor = executor
        self.silence = silence
        self._signs: dict[int, Sign] = {}  # by the identity of a submission
        self._ended: set[int] = set()
        self._own_check = executor.check_active_jobs
        executor.check_active_jobs = self.check_active_jobs
        executor.report_job_success = self._noting_the_end(executor.report_job_success)
        executor.report_job_error = self._noting_the_end(executor.report_job_error)

    async def check_active_jobs(self, submissions: list[Any]) -> AsyncIterator[Any]:
        """Yield the jobs that go on. The Slurm plugin's own check drops them all when a query fails."""
        self._ended.clear()
        async for _ in self._own_check(submissions):
            pass
        known_to_slurm = cache(self._known_to_slurm)
        signs, self._signs = self._signs, {}
        for submission in submissions:
            if id(submission) in self._ended:
                continue
            sign = _latest_sign(submission.job.log, signs.get(id(submission)))
            loss = self._loss(submission, sign, known_to_slurm)
            if loss is None:
                self._signs[id(submission)] = sign
                yield submission
            elif all(Path(output).exists() for output in submission.job.output):
                self.executor.report_job_success(submission)
            else:
                self.executor.report_job_error(submission, msg=f"Job {submission.external_jobid} {loss}")

    def _loss(self, submission: Any, sign: Sign, known_to_slurm: Callable) -> str | None:
        """Return the reason for giving the job up, or None."""
        silent = time.monotonic() - sign.seen
        if silent < self.silence:
            return None
        if not hasattr(self.executor, "run_uuid"):  # the Slurm plugin's name for all jobs of the run
            if sign.running:
                return (
                    f"gave no sign of life for {self.silence:g} s. Ask the scheduler why it ended the job. "
                )
            return "did not start in three days. " if silent > LONGEST_QUEUE else None
        resources = submission.job.resources
        cluster = resources.get("cluster") or resources.get("clusters") or resources.get("slurm_cluster")
        known = known_to_slurm(cluster)
        if known is None:
            if silent > UNANSWERED * self.silence:
                return f"gave no sign of life for {silent:.0f} s, and `squeue` does not answer. "
            return None
        if submission.external_jobid in known:
            sign.seen = time.monotonic()
            return None
        return "ended without its results, and Slurm no longer knows why. "

    def _known_to_slurm(self, cluster: str | None) -> set[str] | None:
        """Return the run's jobs in any state, or None if Slurm does not answer."""
        query = ["squeue", "--noheader", "--array", "--states=all", "--format=%i"]
        query.append(f"--name={self.executor.run_uuid}")
        if cluster:
            query.append(f"--clusters={cluster}")
        try:
            answer = subprocess.run(query, capture_output=True, text=True, timeout=QUERY_TIMEOUT, check=True)
        except (OSError, subprocess.SubprocessError):
            return None
        return set(answer.stdout.split())

    def _noting_the_end(self, report: Callable) -> Callable:
        def noted(submission: Any, *arguments: Any, **options: Any) -> None:
            self._ended.add(id(submission))
            report(submission, *arguments, **options)

        return noted


def status_command() -> str:
    """`sacct` remembers a job for good and knows why it ended, but needs an accounting database."""
    try:
        subprocess.run(["sacct", "--noheader"], capture_output=True, timeout=QUERY_TIMEOUT, check=True)
    except (OSError, subprocess.SubprocessError):
        return "squeue"
    return "sacct"


def _latest_sign(logs: list[str], before: Sign | None) -> Sign:
    """Take the sign from the newest of the logs, since a group of jobs has one for each."""
    date = None
    for log in logs:
        with suppress(OSError):
            date = max(date or 0, Path(log).stat().st_mtime_ns)
    if before is None:
        # The job may have started and died already. An earlier run's log was deleted when it was submitted.
        return Sign(date, time.monotonic(), running=date is not None)
    return before if date == before.log_date else Sign(date, time.monotonic(), running=True)


def _silence() -> float:
    text = os.environ.get(SILENCE_VARIABLE) or SILENCE
    try:
        return float(text)
    except ValueError:
        sys.exit(f"Error: {SILENCE_VARIABLE} is {text!r}. Give a number of seconds, or unset it.")
