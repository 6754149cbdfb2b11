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

Job = tuple[str, str, list[str], bool]
OUTPUT, INPUTS, LOG = "output_file", "input-file(s)", "log-file(s)"  # columns of Snakemake's summary


def jobs_behind(workflow: Any, files: Iterable[str]) -> list[Job]:
    """All that lead to the files. They are up to date for a job that has those files as its inputs."""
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


def jobs_so_far(config: Config) -> list[Job]:
    """Those behind the report, from Snakemake's summary, which runs none of them."""
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(summary := io.StringIO()):
        snapshot = Path(folder, "config.json")
        snapshot.write_text(config.model_dump_json(exclude_unset=True), "utf-8")
        run_workflow([str(snapshot), "report", "--detailed-summary"])
    lines = [line.split("\t") for line in summary.getvalue().split("\n") if "\t" in line]
    rows = [dict(zip(lines[0], line, strict=True)) for line in lines[1:]]
    stale = _stale(rows)
    jobs: dict[tuple[str, str, bool], list[str]] = {}
    for row in rows:
        log = _inside(row[LOG]) or f"logs/{row['rule']}.log"
        job = jobs.setdefault((row["rule"], log, row[OUTPUT] not in stale), [])
        job.append(_inside(row[OUTPUT]))
    return [
        (rule, log, outputs, current) for (rule, log, current), outputs in jobs.items() if rule != "report"
    ]


def _stale(rows: list[dict[str, str]]) -> set[str]:
    """Snakemake records a failed job's inputs as if it had finished, and so misses what is stale below it."""
    stale = {row[OUTPUT] for row in rows if row["plan"] != "no update"}
    found = {row[OUTPUT] for row in rows if row["status"] == "missing" and _failed(Path(row[LOG]))}
    while found:
        stale |= found
        found = {
            row[OUTPUT] for row in rows if any(f",{file}," in f",{row[INPUTS]}," for file in found)
        } - stale
    return stale


def _failed(log: Path) -> bool:
    """A job writes its notes last. An output that is missing after that was cleared away by the user."""
    notes = log.with_suffix(".json")
    return log.is_file() and (not notes.is_file() or notes.stat().st_mtime < log.stat().st_mtime)


def _inside(path: str) -> str:
    """Without the leading `results/<name>/`."""
    return "/".join(str(path).split("/")[2:])
