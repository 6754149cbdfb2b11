"""The one word that opens the report, and `summary.json`.

The way to it lies all in this folder:

1. `reliability` tests each sample of the stack, and `extent` finds the share of the bins that pass.
2. `events` and `depth_errors` measure the search, the image gathers and the velocity model.
3. `findings` has each check with its limit, and `assessment` says which of them apply to a run.
4. `judge` calls the run `reliable` if it shows reflections and no check is amiss.
"""

import json
from pathlib import Path
from typing import Literal, NamedTuple

from crs.io.store.files import FORMAT_VERSION, atomic
from crs.qc.extent import ReliablePart
from crs.qc.findings import Finding

# Of the bins. A reflector under less than a tenth of the line is no image.
LEAST_IMAGED = 0.1


class Verdict(NamedTuple):
    word: Literal["reliable", "doubtful", "no_reflections"]
    title: str
    reason: str
    part: ReliablePart | None = None


def judge(part: ReliablePart | None, checks: list[Finding]) -> Verdict:
    """The verdict on a finished run. Events that could not be tested are not called noise."""
    if part is not None and part.share + part.untested_share < LEAST_IMAGED:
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
