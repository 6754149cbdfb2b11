"""The one word that opens the report, the same for each zone, and `summary.json`.

The way to it lies all in this folder:

1. `reliability` tests each sample of the stack, and `extent` finds the share of the bins that pass.
2. `events`, `remedies`, `depth_errors` and `misties` measure the search, the settings and the model.
3. `findings` and the modules `*_checks` have each check with its limit. Some judge each of the `zones`.
4. `assessment` says which checks apply to a run, and what could not be checked.
5. `judge` calls the run `reliable` if it shows reflections and no check is amiss.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from crs.core.messages import Aspect
from crs.io.store.files import FORMAT_VERSION, atomic
from crs.qc.extent import ReliablePart
from crs.qc.findings import Finding
from crs.qc.zones import FAILED, PASSED, ZoneGrid


class Verdict(NamedTuple):
    word: Literal["reliable", "doubtful", "no_reflections"]
    title: str
    reason: str
    part: ReliablePart | None = None


def judge(part: ReliablePart | None, checks: list[Finding]) -> Verdict:
    """The verdict on a finished run. The data are not blamed for a setting's harm."""
    amiss = [check for check in checks if check.amiss]
    if part is not None and part.is_empty and not any(check.may_hide_reflections for check in amiss):
        reason = (
            "Whatever the other sections show is noise, and the depths mean nothing. Do not interpret them."
        )
        return Verdict("no_reflections", "No reflections were found", reason)
    where = f" {part.in_words()}" if part else ""
    if amiss:
        reason = f"{amiss[0].title}. Read the findings before you interpret it.{where}"
        return Verdict("doubtful", "The image is doubtful", reason, part)
    return Verdict("reliable", "The image is reliable", f"No check is amiss.{where}", part)


def judge_zones(zones: ZoneGrid, checks: list[Finding]) -> list[dict[str, Any]]:
    """Each zone's bounds, and whether its stack, velocity and depth are reliable, doubtful or untested.

    A finding on the whole survey holds for every zone. A depth rests on all velocities above it, and both
    rest on the stack of their own zone.
    """
    passed = {aspect: np.zeros(zones.size, bool) for aspect in get_args(Aspect)}
    failed = {aspect: np.zeros(zones.size, bool) for aspect in get_args(Aspect)}
    for check in checks:
        if check.by_zone is None:
            failed[check.aspect] |= check.amiss
        else:
            passed[check.aspect] |= check.by_zone == PASSED
            failed[check.aspect] |= check.by_zone == FAILED
    failed["depth"] |= np.logical_or.accumulate(failed["velocity"].reshape(zones.shape), axis=-1).ravel()
    failed["velocity"] |= failed["stack"]
    failed["depth"] |= failed["stack"]
    passed["depth"] &= passed["velocity"]
    words = {
        aspect: np.select([failed[aspect], passed[aspect]], ["doubtful", "reliable"], "untested")
        for aspect in passed
    }
    return [
        zones.bounds(number) | {aspect: str(word[number]) for aspect, word in words.items()}
        for number in range(zones.size)
    ]


def write_summary(
    path: Path,
    verdict: Verdict,
    checks: list[Finding],
    warnings: list[str],
    zones: Sequence[dict[str, Any]] = (),
    unchecked: Sequence[str] = (),
) -> None:
    findings = [
        {"title": check.title, "measured": check.measured, "remedy": check.remedy, "aspect": check.aspect}
        for check in checks
        if check.amiss
    ]
    summary = {
        "verdict": verdict.word,
        "headline": f"{verdict.title}.",
        "reason": verdict.reason,
        "reliable_part": verdict.part and verdict.part._asdict(),
        "zones": list(zones),
        "findings": findings,
        "passed": [check.measured for check in checks if not check.amiss],
        "unchecked": list(unchecked),
        "warnings": warnings,
        "format_version": FORMAT_VERSION,
    }
    with atomic(path) as scratch:
        scratch.write_text(json.dumps(summary, indent=2) + "\n", "utf-8")
