"""Which jobs make up a line's run, and which of them are up to date.

Logs and results of earlier settings stay in the folder, so the report cannot go by what it finds there.
Each job is (rule, log, outputs, up to date), with paths relative to the results folder.
"""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from crs.workflow.params import folder_of
from crs.workflow.run import Run
from crs.workflow.steps import step_of

# The fields of `JobRecord`, as the plain values that a rule's `params` can hold.
JobFields = tuple[str, str, list[str], bool]


def jobs_behind(workflow: Any, folder: Path, files: Iterable[str]) -> list[JobFields]:
    """List all jobs that lead to the files. They are up to date for a job that has the files as inputs.

    This follows the rules, since a job on a cluster does not know the run's other jobs.
    """
    rules = [rule for rule in workflow.rules if folder_of(rule) in (folder, None)]
    jobs, seen, waiting = [], set(), list(files)
    while waiting:
        if (file := waiting.pop()) in seen:
            continue
        for rule in [rule for rule in rules if rule.is_producer(file)][:1]:
            values = rule.get_wildcards(file)
            outputs = [output.apply_wildcards(values) for output in rule.output]
            seen.update(outputs)
            waiting += rule.expand_input(values)[0]
            logs = [log.apply_wildcards(values) for log in rule.log]
            jobs.append(_fields(rule, logs, outputs, folder, True))
    return sorted(jobs)


def jobs_so_far(run: Run, folder: Path) -> list[JobFields]:
    """List the jobs behind the report, from a dry run of it."""
    jobs = [job for job in run.workflow.dag.jobs if job.output and step_of(job.rule) != "report"]
    return [_fields(job.rule, job.log, job.output, folder, not run.is_pending(job)) for job in jobs]


def _fields(rule: Any, logs: list[str], outputs: list[str], folder: Path, is_current: bool) -> JobFields:
    log = os.path.relpath(logs[0], folder) if logs else f"logs/{rule.name}.log"
    return step_of(rule), log, [os.path.relpath(output, folder) for output in outputs], is_current
