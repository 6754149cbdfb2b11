"""Keeps a run from waiting for ever for a cluster job whose end the scheduler never reports.

That happens when Slurm forgets a job between two queries, when a query fails, and when any other scheduler
kills a job and no status command was given. Each running job touches its log every second, as a sign of life.
"""

import os
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from snakemake_interface_common.exceptions import WorkflowError

from crs.core.messages import CrsError
from crs.workflow.params import folder_of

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


class Watch:
    """Ends those of an executor's jobs that are lost."""

    def __init__(self, executor: Any, silence: float) -> None:
        self.executor = executor
        self.silence = silence
        self._signs: dict[int, Sign] = {}  # by the identity of a submission

    def survivors(self, submissions: list[Any]) -> Iterator[Any]:
        """Yield the jobs that go on, of those that the executor has not reported."""
        known_to_slurm = cache(self._known_to_slurm)
        signs, self._signs = self._signs, {}
        for submission in submissions:
            sign = _latest_sign(submission.job.log, signs.get(id(submission)))
            loss = self._loss(submission, sign, known_to_slurm) if self._watches(submission.job) else None
            if loss is None:
                self._signs[id(submission)] = sign
                yield submission
                continue
            self._cancel(submission)
            if all(Path(output).exists() for output in submission.job.output):
                self.executor.report_job_success(submission)
            else:
                self.executor.report_job_error(submission, msg=f"Job {submission.external_jobid} {loss}")

    def _watches(self, job: Any) -> bool:
        """A user's own rule gives no sign of life, and a status command needs none."""
        members = job.jobs if job.is_group() else [job]
        is_ours = all(folder_of(member.rule) for member in members)
        return is_ours and not getattr(self.executor.executor_settings, "status_cmd", None)

    def _cancel(self, submission: Any) -> None:
        """If the job lives after all, it must not write beside its next attempt."""
        # Without a command for it, the generic executor would shut down.
        if getattr(self.executor.executor_settings, "cancel_cmd", True):
            with suppress(WorkflowError, OSError):
                self.executor.cancel_jobs([submission])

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
        """Return the run's jobs in any state, in hidden partitions too, or None if Slurm does not answer."""
        query = ["squeue", "--all", "--noheader", "--array", "--states=all", "--format=%i"]
        query.append(f"--name={self.executor.run_uuid}")
        if cluster:
            query.append(f"--clusters={cluster}")
        try:
            answer = subprocess.run(query, capture_output=True, text=True, timeout=QUERY_TIMEOUT, check=True)
        except (OSError, subprocess.SubprocessError):
            return None
        return set(answer.stdout.split())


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


def silence() -> float:
    text = os.environ.get(SILENCE_VARIABLE) or SILENCE
    try:
        return float(text)
    except ValueError:
        raise CrsError(f"{SILENCE_VARIABLE} is {text!r}. Give a number of seconds, or unset it.") from None
