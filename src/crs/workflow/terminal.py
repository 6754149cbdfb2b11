"""Snakemake's log, cut down to a line for each job, each warning once, and the cause of a failure."""

import json
import logging
import re
import shutil
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

from snakemake_interface_logger_plugins.common import LogEvent

from crs.compute import COMPILING
from crs.workflow import TARGETS
from crs.workflow.params import folder_of
from crs.workflow.progress import cost_of, time_left
from crs.workflow.run import Run
from crs.workflow.steps import described, line_of, logged_error

INTERRUPTED = "The run was interrupted. The same command resumes it."
# What follows the scheduler's own words in the plugins' messages.
BOILERPLATE = r"For further error details|\s+sbatch call:|Detailed failure reason|Failed nodes will"
REMEDIES = {
    "OUT_OF_MEMORY": "Raise `compute.tiles`, or ask for more with `--set-resources RULE:mem_mb=N`.",
    "TIMEOUT": "Raise `compute.tiles`, or ask for longer with `--set-resources RULE:runtime=MINUTES`.",
    "sbatch failed": "Name an account or a partition with `--default-resources`, or ask for less.",
}
QUOTED_LINES = 3  # of a scheduler's log
CHATTER = ("Assuming unrestricted", "Building DAG")
WORDS_WIDTH = 46  # letters, after which the time left stands in a column


class Terminal(logging.Handler):
    """Listens to Snakemake's logger. The full text is in `.snakemake/log`."""

    def __init__(self, stream: TextIO, is_survey: bool, quiet: bool = False) -> None:
        super().__init__()
        self.stream, self.is_survey, self.quiet = stream, is_survey, quiet
        self.executed = False  # as opposed to a listing, such as --summary
        self.started: set[Any] = set()
        self._began = time.monotonic()
        self._costs: dict[Any, float] = {}  # of each job that is to run, in their order
        self._running: set[Any] = set()
        self._warned: set[str] = set()
        self._job_errors: dict[Any, str] = {}
        self._other_errors: list[str] = []

    @property
    def run(self) -> Run:
        assert Run.current is not None
        return Run.current

    def say(self, text: str) -> None:
        with suppress(OSError):  # a closed pipe must not stop the run
            erase_progress = "\r\033[K" if self.stream.isatty() else ""
            print(erase_progress + text, file=self.stream, flush=True)

    @property
    def elapsed(self) -> str:
        return "{}:{:02d}".format(*divmod(round(time.monotonic() - self._began), 60))

    def emit(self, record: Any) -> None:
        least_shown = logging.WARNING if self.executed else logging.INFO
        match getattr(record, "event", None):
            case LogEvent.WORKFLOW_STARTED:
                self.executed = True
            case LogEvent.RUN_INFO | LogEvent.GROUP_INFO | LogEvent.JOB_INFO if self.run.workflow.dryrun:
                pass
            case LogEvent.RUN_INFO:
                self._plan()
            case LogEvent.GROUP_INFO:
                for job in filter(record.jobs.__contains__, list(self._costs)):
                    self._job_started(job)
            case LogEvent.JOB_INFO:
                if not record.indent:  # which marks the members of a group
                    self._job_started(self.run.job(record.jobid))
            case LogEvent.JOB_FINISHED:
                self._job_finished(self.run.job(record.job_id))
            case LogEvent.GROUP_ERROR:
                self._group_failed(record)
            case LogEvent.JOB_ERROR:
                if not record.indent:
                    job = self.run.job(record.jobid)
                    self._job_failed(job, record.rule_msg, record.log[len(job.log) :])
            case _ if record.levelno >= logging.ERROR:
                self._other_errors.append(record.getMessage())
            case _ if record.getMessage().startswith(CHATTER):
                pass
            case _ if record.levelno >= least_shown:
                self.say(record.getMessage())

    def failure(self) -> str:
        """Say why the run failed. Tiles that fail alike say so once."""
        if shutil.disk_usage(".").free == 0:
            return f"There is no room for the results in {Path.cwd()}: the disk is full. Free some space."
        if self._job_errors:
            return "\n".join(dict.fromkeys(self._job_errors.values()))
        text = next(iter(self._other_errors), INTERRUPTED).strip()
        text = re.sub(r"No rule to produce (.*) \(if you use.*", rf"There is no target \1. {TARGETS}", text)
        if "Traceback" in text:
            return text.splitlines()[-1]
        return re.sub(r"^\w+(Error|Exception):\s*", "", text)

    def _plan(self) -> None:
        self._costs = {job: cost_of(self.run, job) for job in self.run.planned()}
        if not self.quiet:
            threading.Thread(target=self._watch_for_compiling, daemon=True).start()

    def _watch_for_compiling(self) -> None:
        """The jobs say so in their logs, wherever they run."""
        while True:
            time.sleep(1)
            for log in [log for job in self._running.copy() if folder_of(job.rule) for log in job.log]:
                with suppress(OSError):
                    if COMPILING in Path(log).read_text("utf-8", "replace"):
                        return self.say(COMPILING)

    def _job_started(self, job: Any) -> None:
        if job.is_norun:  # it is only a name for some files
            return
        words = self._about(job, described(job) + (" again" if job in self.started else ""))
        self.started.add(job)
        self._running.add(job)
        self._costs.setdefault(job, cost_of(self.run, job))
        done = sum(self._costs[each] for each in self.started - self._running)
        left = time_left(time.monotonic() - self._began, done, sum(self._costs.values()))
        if not self.quiet:
            count = f"[{len(self.started)}/{len(self._costs)}]"
            self.say(f"{self.elapsed:>6}  {count} {words:{WORDS_WIDTH}}  {left}".rstrip())

    def _job_finished(self, job: Any) -> None:
        self._running.discard(job)
        self._job_errors.pop(job, None)
        for warning in _warnings(Path(job.log[0])) if folder_of(job.rule) else []:
            if (text := f"Warning: {self._about(job, warning)}") not in self._warned:
                self._warned.add(text)
                self.say(text)

    def _group_failed(self, record: Any) -> None:
        """Snakemake names every job of the group. Blame the one with an error, or else the first not done."""
        jobs = [self.run.job(each["jobid"]) for each in record.job_error_info]
        unfinished = [job for job in jobs if not all(Path(output).exists() for output in job.output)]
        failed = [job for job in unfinished if logged_error(job.log)]
        self._running -= set(jobs)
        said = getattr(record, "scheduler_said", None)
        self._job_failed([*failed, *unfinished, *jobs][0], said, record.aux_logs)

    def _job_failed(self, job: Any, scheduler_said: str | None, schedulers_logs: list[str]) -> None:
        """Note the job's own error, or else the scheduler's."""
        self._running.discard(job)
        name, schedulers_log = job.rule.name, next(iter(schedulers_logs), None)
        if error := logged_error(job.log):
            cause = error
        elif said := re.split(BOILERPLATE, scheduler_said or "")[0].strip():
            cause = _cluster_fault(name, said, schedulers_log)
        elif folder_of(job.rule) is None:
            cause = f"The rule `{name}` failed. See {next(iter(job.log), '.snakemake/log')}."
        else:
            cause = (
                f"The job `{name}` ended without a message. Most often it was killed for its memory or time: "
                "raise `compute.tiles`, or use fewer `--cores`. The same command resumes the run. "
                f"See {schedulers_log or '.snakemake/log'}."
            )
        self._job_errors[job] = self._about(job, cause)
        if self.is_survey and not self.quiet:  # whose other lines may go on for long
            self.say(f"{self.elapsed:>6}  {self._about(job, described(job))} failed.")

    def _about(self, job: Any, text: str) -> str:
        return f"{line_of(job)}: {text}" if self.is_survey and folder_of(job.rule) else text


def _cluster_fault(job: str, said: str, schedulers_log: str | None) -> str:
    lines = [f"The job `{job}` failed on the cluster: {said}"]
    if schedulers_log:
        path = Path(re.sub(r" \(.*\)$", "", schedulers_log))
        with suppress(OSError):
            ending = path.read_text("utf-8", "replace").strip().splitlines()[-QUOTED_LINES:]
            lines += [f"Its log, {path}, ends:", *(f"  {line}" for line in ending)] if ending else []
    remedies = [remedy for state, remedy in REMEDIES.items() if state in said]
    return "\n".join([*lines, " ".join([*remedies, "The same command resumes the run."])])


def _warnings(log: Path) -> list[str]:
    try:
        return json.loads(log.with_suffix(".json").read_text("utf-8"))["warnings"]
    except (OSError, ValueError, KeyError):
        return []
