"""The one word that opens the report, and `summary.json`."""

import json
from pathlib import Path
from typing import Literal, NamedTuple

from crs.formats.store import FORMAT_VERSION, atomic
from crs.report.events import ReliablePart
from crs.report.findings import Finding
from crs.report.results import Results

# Of the bins. A reflector under less than a tenth of the line is no image.
LEAST_IMAGED = 0.1


class Verdict(NamedTuple):
    word: Literal["reliable", "doubtful", "no_reflections"]
    title: str
    reason: str
    part: ReliablePart | None = None


def judge(results: Results, checks: list[Finding]) -> Verdict:
    """From the stack's reliability and the checks of a finished run."""
    part = results.reliable_part
    if part is not None and part.share < LEAST_IMAGED:
        reason = (
            "Whatever the other sections show is noise, and the depths mean nothing. Do not interpret them."
        )
        return Verdict("no_reflections", "No reflections were found", reason)
    where = f" {part.in_words()}" if part else ""
    if any(check.amiss for check in checks):
        return Verdict(
            "doubtful", "The image is doubtful", f"Read the findings before you interpret it.{where}", part
        )
    return Verdict("reliable", "The image is reliable", f"Every check passed.{where}", part)


def write_summary(path: Path, verdict: Verdict, checks: list[Finding], warnings: list[str]) -> None:
    findings = [
        {"title": check.title, "measured": check.measured, "remedy": check.remedy}
        for check in checks
        if check.amiss
    ]
    summary = {
        "verdict": verdict.word,
        "headline": f"{verdict.title}.",
        "reason": verdict.reason,
        "reliable_part": verdict.part and verdict.part._asdict(),
        "findings": findings,
        "passed": [check.measured for check in checks if not check.amiss],
        "warnings": warnings,
        "format_version": FORMAT_VERSION,
    }
    with atomic(path) as scratch:
        scratch.write_text(json.dumps(summary, indent=2) + "\n", "utf-8")
