"""The one word that opens the report, and `summary.json`."""

import json
from pathlib import Path
from typing import Literal, NamedTuple

from crs.formats.store import FORMAT_VERSION, atomic
from crs.report.findings import Finding
from crs.report.results import Results

# Of the bins. Noise alone gives a chance event in a few; a reflector under a tenth of the line is no image.
LEAST_WITH_EVENTS = 0.1


class Verdict(NamedTuple):
    word: Literal["reliable", "doubtful", "no_reflections"]
    title: str
    reason: str


def judge(results: Results, checks: list[Finding]) -> Verdict:
    """From the checks of a finished run."""
    events, plan = results.events, results.plan
    if (
        events is not None
        and plan is not None
        and events["cmp"].nunique() < LEAST_WITH_EVENTS * len(plan.datum)
    ):
        return Verdict(
            "no_reflections",
            "No reflections were found",
            "The sections below show noise, and the depths mean nothing. Do not interpret them.",
        )
    if any(check.amiss for check in checks):
        return Verdict(
            "doubtful", "The image is doubtful", "Read the findings below before you interpret it."
        )
    return Verdict("reliable", "The image is reliable", "Every check passed.")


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
        "findings": findings,
        "passed": [check.measured for check in checks if not check.amiss],
        "warnings": warnings,
        "format_version": FORMAT_VERSION,
    }
    with atomic(path) as scratch:
        scratch.write_text(json.dumps(summary, indent=2) + "\n", "utf-8")
