"""The five methods of Snakemake that are replaced, since it has no hook for what they do.

Each acts on this workflow's jobs alone, and leaves a user's own rules to Snakemake. `check` asserts, before
any is replaced, that they are as in the versions that were tested.

| Method | Why |
|---|---|
| `DAG.reason` | Stamps, and not dates, say whether a job is out of date |
| `PythonScript.execute_script` | A local job is forked from a process that has imported everything |
| An executor's `check_active_jobs`, `report_job_success` and `report_job_error` | A lost job ends the run |
"""

import inspect
import subprocess
import sys
from collections.abc import AsyncIterator, Callable
from functools import cached_property
from typing import Any

import snakemake.api  # first, since the modules below import each other in a ring
from snakemake.benchmark import BenchmarkRecord
from snakemake.dag import DAG
from snakemake.jobs import Reason
from snakemake.persistence import ParamsChange
from snakemake.script import PythonScript
from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor

from crs.workflow.cluster import Watch
from crs.workflow.forking import Starter
from crs.workflow.freshness import Changes
from crs.workflow.params import folder_of

TESTED = "9.27"  # as bounded in pyproject.toml
# With the names of their parameters.
REPLACED = {
    (DAG, "reason"): "self job",
    (PythonScript, "execute_script"): "self fname edit",
    (RemoteExecutor, "check_active_jobs"): "self active_jobs",
    (RemoteExecutor, "report_job_success"): "self job_info",
    (RemoteExecutor, "report_job_error"): "self job_info msg kwargs",
}
# All that a `Reason` holds. A new field may be a new ground for a rerun, which the stamps must overrule too.
REASON_FIELDS = """
    _updated_input _updated_input_run _missing_output _incomplete_output input_changed code_changed
    params_changed software_stack_changed forced noio nooutput unfinished_queue_input derived pipe service
    target finished cleanup_metadata_instructions no_metadata outdated_metadata
"""


def check() -> None:
    """Stop if Snakemake has changed what is replaced here."""
    changed = [
        f"{owner.__name__}.{name}"
        for (owner, name), parameters in REPLACED.items()
        if not hasattr(owner, name)
        or [*inspect.signature(getattr(owner, name)).parameters] != parameters.split()
    ]
    if set(Reason.__slots__) != set(REASON_FIELDS.split()):
        changed.append("Reason")
    if changed:
        sys.exit(
            f"Error: Snakemake {snakemake.__version__} has changed {', '.join(changed)}, on which "
            f"crs-imaging relies. Install a version that was tested: pip install 'snakemake=={TESTED}.*'"
        )


def _overruled(value_of: Callable[[Any], Any]) -> Any:
    """A field that ignores what Snakemake writes to it."""
    return property(value_of, lambda reason, value: None)


class StampedReason(Reason):
    """Why a job must run. Forced jobs, missing results and reruns above it are still Snakemake's to see."""

    updated_input = _overruled(lambda reason: set())
    code_changed = no_metadata = outdated_metadata = _overruled(lambda reason: False)
    params_changed = _overruled(lambda reason: ParamsChange(reason.changes.before, reason.changes.now))
    input_changed = _overruled(lambda reason: bool(reason.changes.inputs))

    def __init__(self, find_changes: Callable[[], Changes]) -> None:
        super().__init__()
        self._find_changes = find_changes

    @cached_property
    def changes(self) -> Changes:
        """A job below one that runs is not looked into, as it runs anyway."""
        return Changes() if self.updated_input_run else self._find_changes()


def judge_by_stamps(changes_of: Callable[[Any], Changes]) -> None:
    """Have the stamps of each of our jobs say whether it is out of date, whatever `--rerun-triggers` is."""
    own_reason = DAG.reason
    reasons: dict[Any, StampedReason] = {}

    def reason(self: DAG, job: Any) -> Reason:
        if job not in reasons:
            if job.is_group() or folder_of(job.rule) is None:
                return own_reason(self, job)
            reasons[job] = StampedReason(lambda: changes_of(job))
        return reasons[job]

    DAG.reason = reason  # type: ignore[method-assign]


def start_scripts_with(starter: Starter) -> None:
    """Have the `starter` run our scripts, unless a user has put them into another environment."""
    own_start = PythonScript.execute_script

    def execute_script(self: Any, fname: str, edit: bool = False) -> None:
        is_elsewhere = self.conda_env or self.container_img or self.env_modules or self.shadow_dir
        if is_elsewhere or folder_of(self) is None:
            return own_start(self, fname, edit)
        outcome, seconds = starter.run(fname)
        if outcome.status:
            raise subprocess.CalledProcessError(outcome.status, fname)
        # Snakemake would poll for these, which takes 3% of a long run and misses the peaks between its looks.
        record: BenchmarkRecord | None = self.bench_record
        if record:
            record.running_time = seconds
            record.max_rss = outcome.peak_megabytes
            record.cpu_time = outcome.cpu_seconds
            record.cpu_usage = 100 * outcome.cpu_seconds  # per cent of a core, times seconds
            record.data_collected = True

    PythonScript.execute_script = execute_script  # type: ignore[method-assign]


def executor_of(workflow: Any) -> Any:
    """Return the executor that submits jobs to a cluster, or None if they run here."""
    executor = workflow.scheduler._executor
    return executor if isinstance(executor, RemoteExecutor) else None


def watch_with(executor: Any, watch: Watch) -> None:
    """Let the `watch` see which jobs the executor reports, and judge the others."""
    own_check = executor.check_active_jobs
    own_success, own_error = executor.report_job_success, executor.report_job_error
    reported: set[int] = set()

    async def check_active_jobs(active_jobs: list[Any]) -> AsyncIterator[Any]:
        """The Slurm plugin's own check drops all jobs when a query fails, so only a report ends one."""
        reported.clear()
        async for _ in own_check(active_jobs):
            pass
        for submission in watch.survivors([each for each in active_jobs if id(each) not in reported]):
            yield submission

    def report_job_success(job_info: Any) -> None:
        reported.add(id(job_info))
        own_success(job_info)

    def report_job_error(job_info: Any, msg: str | None = None, **details: Any) -> None:
        reported.add(id(job_info))
        if job_info.job.is_group():  # whose report would drop the message
            details["scheduler_said"] = msg
        own_error(job_info, msg, **details)

    executor.check_active_jobs = check_active_jobs
    executor.report_job_success = report_job_success
    executor.report_job_error = report_job_error
