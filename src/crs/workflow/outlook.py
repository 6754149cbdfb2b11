"""What `crs run` prints beside its progress: the plan of a dry run, and the verdict at the end."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

from crs.core.messages import some_of
from crs.workflow.freshness import NO_STAMP, Changes
from crs.workflow.params import folder_of
from crs.workflow.run import Run
from crs.workflow.steps import STEPS, line_of, step_of

LONGEST_SETTING = 100  # letters


def planned_steps(run: Run, is_survey: bool) -> list[str]:
    """A line for each step that would run, with its rule. Below the first of a chain stands why."""
    dag = run.workflow.dag
    by_step = defaultdict(list)
    for job in run.planned():
        by_step[step_of(job.rule)].append(job)
    if not by_step:
        return ["Nothing to be done. Everything is up to date."]
    lines = [f"These steps would run, in {_jobs(sum(map(len, by_step.values())))}:"]
    for step, jobs in by_step.items():
        words = STEPS[step].words if folder_of(jobs[0].rule) and step in STEPS else "Your own rule"
        lines.append(f"  {words} ({step}{f', {_jobs(len(jobs))}' if len(jobs) > 1 else ''})")
        by_reason = defaultdict(list)
        for job in jobs:
            if reason := _why(job, dag.reason(job)):
                by_reason[reason].append(line_of(job) if folder_of(job.rule) else job.rule.name)
        for reason, names in by_reason.items():
            of_lines = f"{some_of(list(dict.fromkeys(names)))}: " if is_survey else ""
            lines.append(f"      {of_lines}{reason}")
    return [*lines, "Nothing was run. `--verbose` lists each job, with its files and what it asks for."]


def verdict_lines(summary: Path) -> list[str]:
    """The verdict of a line or a survey, and its reason. The user may have edited the file."""
    try:
        content = json.loads(summary.read_text("utf-8"))
        findings = [f"  {finding['title']}. {finding['measured']}" for finding in content["findings"]]
        if "lines" in content:
            lines = [
                f"  {each['name']}: {each['headline']} {each['cause']}".rstrip() for each in content["lines"]
            ]
            return [*lines, f"{content['headline']} {content['reason']}", *findings]
        if content["verdict"] == "doubtful":  # whose reason only names the first finding
            return [content["headline"], *findings]
        return [f"{content['headline']} {content['reason']}"]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _jobs(count: int) -> str:
    return f"{count} job{'s' if count > 1 else ''}"


def _why(job: Any, reason: Any) -> str:
    """Return no text for a job that only follows another."""
    if reason.updated_input_run:
        return ""
    if reason.forced or folder_of(job.rule) is None:
        return str(reason)
    changes: Changes = reason.changes
    if NO_STAMP in changes.before or not any(changes):
        return "Its results are missing, or have no stamp."
    if changes.inputs:
        return f"It read another {some_of(sorted(changes.inputs))}."
    before, now = (some_of([each[:LONGEST_SETTING] for each in sorted(part)]) for part in changes[:2])
    return f"Its settings differ; before: {before or 'none'}; now: {now or 'none'}"
