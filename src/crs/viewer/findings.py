"""A run's findings and warnings, each with links to the shots and the places that it names."""

import json
import re
from contextlib import suppress
from typing import Any

from crs.qc.mentions import shots_in
from crs.viewer.line import OpenLine, read_summary

NUMBER = r"-?[\d,]*\d(?:\.\d+)?"
# The wordings of `ZoneGrid.in_words` and `Geometry.in_words`.
STRETCH = re.compile(rf"x = ({NUMBER}) to ({NUMBER}) m(?: and ({NUMBER}) to ({NUMBER}) s)?")
STATIONS = re.compile(r"receivers[^(]*\(x = ((?:-?[\d.]+(?:, )?)+)")
MOST_LINKS = 8
# What to show for a finding that names no place, by its aspect.
SHOWN_BY = {"stack": "stack", "velocity": "velocity", "depth": "poststack"}


def findings(line: OpenLine) -> dict[str, Any]:
    """Before a run has its verdict, the warnings come from the logs of the steps that have run."""
    summary = read_summary(line.folder)
    ending = "3d" if line.config.is_volume else ""
    entries = []
    for finding in summary.get("findings", []):
        result = SHOWN_BY[finding.get("aspect", "stack")] + ending
        links = links_in(finding["measured"], f"stack{ending}") or [{"text": "Show", "result": result}]
        text = f"{finding['measured']} {finding['remedy']}"
        entries.append({"title": finding["title"], "text": text, "links": links})
    for warning in summary.get("warnings") or _logged_warnings(line):
        entries.append({"title": "", "text": warning, "links": links_in(warning, f"stack{ending}")})
    return {
        "verdict": summary.get("verdict", ""),
        "headline": summary.get("headline", ""),
        "is_current": line.is_current("summary.json"),
        "entries": entries,
    }


def links_in(text: str, stack: str) -> list[dict[str, Any]]:
    """Each has its `text`, and a `shot` with perhaps a `channel`, a `receiver_x`, or a `result`."""
    links: list[dict[str, Any]] = []
    for shot, channel in shots_in(text):
        whole = {"text": f"Shot {shot}", "shot": shot}
        links.append(whole if channel is None else whole | {"text": f"{shot}/{channel}", "channel": channel})
    for listed in STATIONS.findall(text):
        links += [{"text": f"{x} m", "receiver_x": float(x)} for x in re.findall(r"-?\d[\d.]*", listed)]
    for found in STRETCH.finditer(text):
        window = [float(number.replace(",", "")) for number in found.groups() if number]
        links.append({"text": "Show the place", "result": stack, "window": window})
    return links[:MOST_LINKS]


def _logged_warnings(line: OpenLine) -> list[str]:
    warnings = []
    for step in ("ingest", "first_breaks", "weathering_model", "preprocess_traces"):
        with suppress(OSError, ValueError, KeyError):
            warnings += json.loads((line.folder / "logs" / f"{step}.json").read_text("utf-8"))["warnings"]
    return list(dict.fromkeys(warnings))
