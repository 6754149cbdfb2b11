"""Snakemake's log, cut down to a line for each job, each warning once, and the cause of a failure."""

import json
import logging
import re
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

from snakemake_interface_logger_plugins.common import LogEvent

STAGES = ("near_surface", "preprocess", "stack", "redatum", "velocity", "migrate", "export", "report")
OPTIONAL = ("cds", "gathers", "diffractions")
TARGETS = (
    f"The targets are {', '.join(STAGES)} and all (the default), "
    f"and the optional {', '.join(OPTIONAL[:-1])} and {OPTIONAL[-1]}."
)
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


class Terminal(logging.Handler):
    """Listens to Snakemake's logger. The full text is in `.snakemake/log`."""

    def __init__(self, stream: TextIO, quiet: bool = False) -> None:
        super().__init__()
        self.stream, self.quiet = stream, quiet
        self.executed = False  # as opposed to a listing, such as --summary
        self.started, self.total = 0, 0
        self._began = time.monotonic()
        self._jobs: dict[int, tuple[str, list[str]]] = {}
        self._warned: set[str] = set()
        self._job_errors: dict[int, str] = {}
        self._other_errors: list[str] = []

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
            case LogEvent.RUN_INFO:
                self.total = getattr(record, "stats", {}).get("total", self.total)
            case LogEvent.JOB_INFO:
                self._job_started(record)
            case LogEvent.JOB_FINISHED:
                self._job_errors.pop(record.job_id, None)
                self._show_warnings(record.job_id)
            case LogEvent.JOB_ERROR if record.jobid in self._jobs:
                self._job_errors[record.jobid] = self._cause(record)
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

    def _job_started(self, record: Any) -> None:
        name = " ".join([record.rule_name, *(f"{key} {value}" for key, value in record.wildcards.items())])
        name = name.removesuffix(" tile 1of1")
        retry = record.jobid in self._jobs
        self._jobs[record.jobid] = name, [re.sub(r" \(.*\)$", "", path) for path in record.log]
        if retry:
            name += " again"
        else:
            self.started += 1
        if not self.quiet:
            self.say(f"{self.elapsed:>6}  [{self.started}/{self.total}] {name}")

    def _show_warnings(self, job: int) -> None:
        for path in self._jobs.get(job, ("", []))[1][:1]:
            for warning in _warnings(Path(path)):
                if warning not in self._warned:
                    self._warned.add(warning)
                    self.say(f"Warning: {warning}")

    def _cause(self, record: Any) -> str:
        """Return the job's own error, or else the scheduler's."""
        name, logs = self._jobs[record.jobid]
        with suppress(OSError, IndexError):
            return re.split(r"^ERROR: ", Path(logs[0]).read_text("utf-8"), flags=re.M)[1].strip()
        schedulers_log = record.log[-1] if len(record.log) > len(logs) else None
        if said := re.split(BOILERPLATE, getattr(record, "rule_msg", None) or "")[0].strip():
            return _cluster_fault(name, said, schedulers_log)
        return (
            f"The job `{name}` ended without a message. Most often it was killed for its memory or time: "
            "raise `compute.tiles`, or use fewer `--cores`. The same command resumes the run. "
            f"See {schedulers_log or '.snakemake/log'}."
        )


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
