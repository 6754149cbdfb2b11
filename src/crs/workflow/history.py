"""Which jobs make up a run, and which of them are up to date.

Logs and results of earlier settings stay in the folder, so the report cannot go by what it finds there.
Each job is (rule, log, outputs, up to date), with paths relative to the results folder.
"""

import io
import tempfile
from collections.abc import Iterable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from crs.config import Config
from crs.workflow.launch import run_workflow

# The fields of `JobRecord`, as the plain values that a rule's `params` can hold.
JobFields = tuple[str, str, list[str], bool]
SUMMARY_COLUMNS = ("output_file", "rule", "log-file(s)", "plan")


def jobs_behind(workflow: Any, files: Iterable[str]) -> list[JobFields]:
    """List all jobs that lead to the files. They are up to date for a job that has the files as inputs."""
    jobs, seen, waiting = [], set(), list(files)
    while waiting:
        if (file := waiting.pop()) in seen:
            continue
        for rule in [rule for rule in workflow.rules if rule.is_producer(file)][:1]:
            values = rule.get_wildcards(file)
            outputs = [output.apply_wildcards(values) for output in rule.output]
            seen.update(outputs)
            waiting += rule.expand_input(values)[0]
            jobs += [
                (rule.name, _inside(log.apply_wildcards(values)), list(map(_inside, outputs)), True)
                for log in rule.log[:1]
            ]
    return sorted(jobs)


def jobs_so_far(config: Config) -> list[JobFields]:
    """List the jobs behind the report from Snakemake's summary, which runs none of them."""
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(summary := io.StringIO()):
        snapshot = Path(folder, "config.json")
        snapshot.write_text(config.model_dump_json(exclude_unset=True), "utf-8")
        run_workflow([str(snapshot), "report", "--summary"])
    header, *rows = (line.split("\t") for line in summary.getvalue().split("\n") if "\t" in line)
    jobs: dict[tuple[str, str, bool], list[str]] = {}
    for output, rule, log, plan in ([row[header.index(name)] for name in SUMMARY_COLUMNS] for row in rows):
        if rule != "report":
            jobs.setdefault((rule, _inside(log), plan == "no update"), []).append(_inside(output))
    return [(rule, log, outputs, current) for (rule, log, current), outputs in jobs.items()]


def _inside(path: str) -> str:
    """Strip the leading `results/<name>/`."""
    return "/".join(str(path).split("/")[2:])
