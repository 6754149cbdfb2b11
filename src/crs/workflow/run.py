"""One Snakemake process's run of this workflow, however often the Snakefile is imported.

Snakemake calls no `onstart` of a module, so the run follows the events that it logs for its logger plugins.
"""

import atexit
import hashlib
import json
import logging
import os
import sys
from functools import cache
from itertools import product
from pathlib import Path
from typing import IO, Any

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from crs.compute.folders import PARTIAL, lock
from crs.core.messages import CrsError
from crs.io.store.files import atomic
from crs.io.store.stamps import Stamps, edit_warning
from crs.workflow import internals, plain_errors
from crs.workflow.cluster import Watch, silence
from crs.workflow.forking import Starter
from crs.workflow.freshness import NO_STAMP, Changes, Provenance
from crs.workflow.params import folder_of
from crs.workflow.steps import step_of

# Names the copy of the settings with which the run began. Jobs on a cluster read the Snakefile anew.
SUBMITTED = "CRS_SUBMITTED"
COPIES = Path(".snakemake/crs-settings")


class Run(logging.Handler):
    """Holds the run's settings, stamps and locks."""

    current: "Run | None" = None

    @classmethod
    def of(cls, workflow: Any) -> "Run":
        if cls.current is None or cls.current.workflow is not workflow:
            cls.current = cls(workflow)
        return cls.current

    def __init__(self, workflow: Any) -> None:
        super().__init__()
        self.workflow = workflow
        self.settings: dict[str, dict[str, Any]] = {}  # as plain values, by the name of the module
        self.sizes: dict[Path, float] = {}  # gigabytes of input, by the folder of each line's results
        self.handed_over: set[Any] = set()
        self.drew_survey = False  # although a line failed
        self._stamps: dict[Path, Stamps] = {}
        self._said: set[str] = set()
        self._jobs: dict[int, Any] = {}
        self._locks: list[IO[str]] = []
        self._starter = Starter()
        internals.check()
        internals.start_scripts_with(self._starter)
        if workflow.is_main_process:
            internals.judge_by_stamps(self._changes)
            atexit.register(self._keep_checksums)
            logging.getLogger("snakemake").addHandler(self)

    def as_submitted(self, module: str) -> dict[str, Any] | None:
        """In a job, return a module's settings as they were when the run began. No edit can reach them."""
        if self.workflow.is_main_process or SUBMITTED not in os.environ:
            return None
        return _read_copy(os.environ[SUBMITTED]).get(module)

    def jobs(self) -> list[Any]:
        """Our jobs in the run's graph, whether they are up to date or not."""
        return [job for job in self.workflow.dag.jobs if folder_of(job.rule)]

    def planned(self) -> list[Any]:
        """All jobs that are to run, each after those that it needs. A mere name for some files is none."""
        levels = (sorted(filter(self.is_pending, level)) for level in self.workflow.dag.toposorted())
        return [job for level in levels for job in level if not job.is_norun]

    def is_pending(self, job: Any) -> bool:
        return self.workflow.dag.needrun(job) and not self.workflow.dag.finished(job)

    def job(self, number: int) -> Any:
        if number not in self._jobs:  # a user's checkpoint may have added it
            self._jobs = {job.jobid: job for job in self.workflow.dag.jobs}
        return self._jobs[number]

    def provenance(self, job: Any) -> Provenance:
        folder = Path(job.params.settings["folder"])
        if folder not in self._stamps:
            self._stamps[folder] = Stamps(folder)
        return Provenance(self._stamps[folder], dict(job.params.items()), job.input, job.output)

    def emit(self, record: Any) -> None:
        event = getattr(record, "event", None)
        with plain_errors():
            if event == LogEvent.RUN_INFO and not self.workflow.dryrun:
                self._begin()
            elif event == LogEvent.JOB_INFO and not self.workflow.dryrun:
                self._hand_over(self.job(record.jobid))

    def _changes(self, job: Any) -> Changes:
        """Also warn of results that were edited, or that have no stamp."""
        provenance = self.provenance(job)
        with plain_errors():
            changes = provenance.changes()
            edited = [] if any(changes) else provenance.edited_results()
        for path in edited:
            self._say_once(f"Warning: {edit_warning(path)}")
        if NO_STAMP in changes.before and any(path.exists() for path in provenance.outputs):
            self._say_once(
                f"Some results in {provenance.stamps.results} have no stamp of what made them: they are from "
                "release 0.1.0, or from a job that was cut short. They are made again."
            )
        return changes

    def _say_once(self, text: str) -> None:
        runs_jobs = self.workflow.execution_settings is not None  # as opposed to a listing
        if runs_jobs and text not in self._said:
            self._said.add(text)
            logger.warning(text)

    def _begin(self) -> None:
        """The jobs are planned, and none has started."""
        workflow, pending = self.workflow, list(filter(self.is_pending, self.jobs()))
        for folder in dict.fromkeys(self.provenance(job).stamps.results for job in pending):
            self._claim(folder)
        if workflow.touch:
            return
        for job in pending:
            self.provenance(job).settings()  # so that the field files are read for their checksums only once
        self._keep_checksums()
        self._write_copy()
        if executor := internals.executor_of(workflow):
            internals.watch_with(executor, Watch(executor, silence()))
        elif not workflow.execution_settings.debug:
            has_line = any(step_of(job.rule) == "sum_traces" for job in pending)
            self._starter.warm_up(len(pending), has_line and (workflow.resource_settings.cores or 1) > 1)

    def _hand_over(self, job: Any) -> None:
        self.handed_over.add(job)
        if folder_of(job.rule) is None:  # a user's rule may write what one of ours once stamped
            for stamps, output in product(self._stamps.values(), job.output):
                stamps.remove(stamps.name(Path(output)))
        elif self.workflow.touch:
            self.provenance(job).write_stamps(job.rule.name)
        else:
            for log in job.log:  # so that no earlier error passes for this attempt's
                Path(log).unlink(missing_ok=True)

    def _claim(self, results: Path) -> None:
        """Lock one data set's folder until this process ends, and clear away what killed jobs left in it.

        Snakemake's own lock outlives a killed run, and one run's end unlocks all others in the folder.
        """
        try:
            self._locks.append(lock(results / ".lock", wait=False))
            for leftover in results.rglob(f"{PARTIAL}*"):
                leftover.unlink(missing_ok=True)
            self._stamps[results].folder.mkdir(exist_ok=True)
        except BlockingIOError:
            raise CrsError(
                f"another run is working in {results}. Wait for it, or give this one another `name`."
            ) from None
        except OSError as error:
            raise CrsError(f"{results} cannot be written: {error.strerror}.") from None

    def _keep_checksums(self) -> None:
        for stamps in self._stamps.values():
            stamps.keep_checksums()

    def _write_copy(self) -> None:
        text = json.dumps(self.settings)
        os.environ[SUBMITTED] = hashlib.sha256(text.encode()).hexdigest()[:16]
        with atomic(COPIES / f"{os.environ[SUBMITTED]}.json") as scratch:
            scratch.write_text(text, "ascii")
        self.workflow.register_envvars(SUBMITTED)


@cache
def _read_copy(name: str) -> dict[str, dict[str, Any]]:
    try:
        return json.loads((COPIES / f"{name}.json").read_bytes())
    except OSError as error:
        sys.exit(f"Error: {error.filename}, the run's settings, cannot be read. Start the run again.")
