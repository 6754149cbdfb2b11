"""The verdict on a survey: each line's own, and the mis-ties where lines cross."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from crs.core.messages import CrsError, some_of, warn
from crs.core.survey import Grid
from crs.io.store.files import FORMAT_VERSION, open_dataset, read_grid
from crs.qc.crossings import Crossing, Tie, TiePoint, crossings, tie, tie_point
from crs.qc.findings import Finding

ALIKE = 0.5  # the least correlation of two stacks that show the same reflections: half of each is signal
REVERSED = 135  # degrees of phase. Wavelets of zero and of minimum phase differ by less
MISTIE_COLUMNS = [
    "first", "second", "easting", "northing", "first_x", "second_x", "correlation", "phase", "shift_ms",
    "allowed_ms", "time", "first_depth", "second_depth", "mistie", "allowed",
]  # fmt: skip


@dataclass(frozen=True)
class SurveyLine:
    folder: Path  # of its results
    is_volume: bool
    fault: str = ""  # why it has none

    @property
    def name(self) -> str:
        return self.folder.name

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The `verdict`, its `headline` and its `cause`."""
        if self.fault:
            return {"verdict": "failed", "headline": "It failed.", "cause": self.fault}
        try:
            own = json.loads((self.folder / "summary.json").read_text("utf-8"))
            cause = " ".join(f"{finding['title']}." for finding in own["findings"])
            return {"verdict": own["verdict"], "headline": own["headline"], "cause": cause}
        except (ValueError, KeyError, TypeError):
            raise CrsError(f"{self.folder / 'summary.json'} is damaged. Delete it, and run again.") from None

    @cached_property
    def grid(self) -> Grid:
        return read_grid(self.folder / "traces/geometry.npz")

    @cached_property
    def course(self) -> np.ndarray:
        """(point, 2): the easting and northing of a line's bins, or of a volume's outline."""
        grid = self.grid
        if self.is_volume:
            return np.transpose(grid.to_map(grid.x[[0, -1, -1, 0, 0]], grid.y[[0, 0, -1, -1, 0]]))
        return np.transpose(grid.to_map(grid.x))

    def open(self, result: str) -> xr.Dataset:
        return open_dataset(self.folder / result)

    def tie_point(self, place: float) -> TiePoint:
        with self.open("stack.nc") as stack, self.open("velocity.nc") as model:
            return tie_point(stack, model, place)


class Junction(NamedTuple):
    """A crossing of two lines, and how they tie there."""

    lines: tuple[SurveyLine, SurveyLine]
    crossing: Crossing
    points: tuple[TiePoint, TiePoint]
    tie: Tie | None  # None where the lines share no reliable reflection

    @property
    def x(self) -> tuple[float, float]:
        """The metres along each line."""
        first, second = (line.grid for line in self.lines)
        one, other = self.crossing.bins
        return first.first_x + one * first.size_x, second.first_x + other * second.size_x

    @property
    def names(self) -> str:
        return f"{self.lines[0].name} and {self.lines[1].name}"

    @property
    def is_measured(self) -> bool:
        return self.tie is not None and self.tie.correlation >= ALIKE

    @property
    def findings(self) -> list[Finding]:
        return [check for check in _checks(self) if check.amiss]

    @property
    def verdict(self) -> str:
        if self.tie is None:
            return "untested"
        return "doubtful" if self.findings else "reliable"


def junctions(lines: list[SurveyLine]) -> list[Junction]:
    """Compare the finished 2-D lines wherever two cross."""
    lines = [line for line in lines if not line.fault and not line.is_volume]
    if len(zones := {line.grid.epsg for line in lines} - {0}) > 1:
        codes = some_of([str(code) for code in sorted(zones)])
        warn(
            f"The lines were projected to different UTM zones (EPSG {codes}). Only those of one are compared."
        )
    found = []
    for first, second in combinations(lines, 2):
        if len({first.grid.epsg, second.grid.epsg} - {0}) > 1:
            continue
        for crossing in crossings(first.course, second.course):
            points = first.tie_point(crossing.bins[0]), second.tie_point(crossing.bins[1])
            found.append(Junction((first, second), crossing, points, tie(*points)))
    return found


def _checks(junction: Junction) -> Iterator[Finding]:
    measured, (first, second) = junction.tie, (line.name for line in junction.lines)
    if measured is None:
        return
    where = f"At x = {junction.x[0]:,.0f} m on {first} and {junction.x[1]:,.0f} m on {second},"
    yield Finding(
        not junction.is_measured,
        f"{junction.names} show different reflections",
        f"{where} the stacks correlate by only {measured.correlation:.2f}.",
        "Check both lines' coordinates and `input.start_time`, and their own findings.",
        "",
    )
    if not junction.is_measured:
        return
    yield Finding(
        abs(measured.shift) > measured.allowed,
        f"{junction.names} do not tie in time",
        f"{where} reflections come {1e3 * abs(measured.shift):.3g} ms "
        f"{'later' if measured.shift > 0 else 'earlier'} on {second}; "
        f"the errors allow {1e3 * measured.allowed:.2g}.",
        "Compare their elevations, refraction statics, `input.start_time` and `near_surface.wavelet`.",
        "",
    )
    yield Finding(
        abs(measured.phase) > REVERSED,
        f"{junction.names} have opposite polarity",
        f"{where} their phases differ by {abs(measured.phase):.0f}°.",
        "Reverse all traces of one of them, with `preprocess.reverse: [{offset: [0, 100000]}]`.",
        "",
    )
    if (worst := measured.worst_depth) is not None:
        yield Finding(
            bool(abs(worst["mistie"]) > worst["allowed"]),
            f"{junction.names} do not tie in depth",
            f"{where} one reflector lies at a depth of {worst['first_depth']:,.0f} m on {first} and "
            f"{worst['second_depth']:,.0f} m on {second}; "
            f"the errors allow {worst['allowed']:.2g} m between them.",
            "If the times tie, one velocity model is wrong there. Compare their `near_surface_velocity` and "
            "tomography picks, or give both the same `velocity.check_shots`.",
            "",
            "depth",
        )


def mistie_table(found: list[Junction]) -> pd.DataFrame:
    """The survey's `misties.csv`, with a row for each reflection at each crossing, or one if it has none."""
    rows = []
    for junction in found:
        row: dict[str, Any] = {
            "first": junction.lines[0].name,
            "second": junction.lines[1].name,
            "easting": junction.crossing.easting,
            "northing": junction.crossing.northing,
            "first_x": junction.x[0],
            "second_x": junction.x[1],
        }
        reflections = []
        if (measured := junction.tie) is not None:
            row["correlation"] = measured.correlation
            if junction.is_measured:
                row |= {"phase": measured.phase, "shift_ms": 1e3 * measured.shift}
                row["allowed_ms"] = 1e3 * measured.allowed
                reflections = measured.depths.to_dict("records")
        rows += [row | reflection for reflection in reflections or [{}]]
    return pd.DataFrame(rows, columns=MISTIE_COLUMNS)


def survey_summary(lines: list[SurveyLine], found: list[Junction]) -> dict[str, Any]:
    """The survey's `summary.json`. It is `reliable` only if every line is, and no crossing is amiss."""
    findings = [finding for junction in found for finding in junction.findings]
    verdicts = [line.summary["verdict"] for line in lines]
    ties = [junction.verdict for junction in found]
    reason = f"{verdicts.count('reliable')} of its {len(lines)} lines are reliable"
    if found:
        reason += f", and they tie at {ties.count('reliable')} of {len(found)} crossings."
    else:
        reason += ". No two finished lines cross, so no tie was checked."
    if set(verdicts) == {"no_reflections"}:
        verdict, headline = "no_reflections", "No reflections were found."
    elif set(verdicts) == {"reliable"} and not findings:
        verdict, headline = "reliable", "The survey is reliable."
    else:
        verdict, headline = "doubtful", "The survey is doubtful."
    return {
        "verdict": verdict,
        "headline": headline,
        "reason": reason,
        "lines": [{"name": line.name, **line.summary} for line in lines],
        "findings": [
            {"title": each.title, "measured": each.measured, "remedy": each.remedy, "aspect": each.aspect}
            for each in findings
        ],
        "format_version": FORMAT_VERSION,
    }
