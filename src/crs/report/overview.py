"""The head of the report: the survey in figures, and the verdict by zone."""

import numpy as np

from crs.core.survey import absolute_offset, fold_of
from crs.plots.files import STRIP
from crs.plots.verdict import zone_map
from crs.qc.assessment import Assessment
from crs.report.parts import Exhibit, figure


def facts(results: Assessment) -> dict[str, str]:
    if (survey := results.survey) is None:
        return {}
    grid, kinds, fold = survey.grid, survey.stations["kind"], fold_of(survey)
    extent, bins = f"{grid.count_x * grid.size_x:,.0f}", f"{grid.count_x:,}"
    if survey.is_volume:
        extent, bins = f"{extent} × {grid.count_y * grid.size_y:,.0f}", f"{bins} × {grid.count_y:,}"
    return {
        "Extent": f"{extent} m",
        "Sources, receivers": f"{(kinds == 'source').sum():,}, {(kinds == 'receiver').sum():,}",
        "Traces": f"{len(survey.traces):,}",
        "Bins": f"{bins} of {grid.size_x:.4g} m",
        "Median fold": f"{np.median(fold[fold > 0]):.0f}",
        "Longest offset": f"{absolute_offset(survey.traces).max():,.0f} m",
        "Record": f"{survey.time[-1]:.3g} s at {1e3 * survey.interval:.3g} ms",
        "Dominant frequency": f"{results.frequency:.3g} Hz",
    }


def zones(results: Assessment) -> Exhibit:
    caption = "Each zone has three fields: its stack (S), its velocity (V) and its depth (D)."
    if results.config.is_volume:
        caption += " Each shows the worst of the zones behind each other, along y."
    return figure("zones", "The verdict by zone", caption, zone_map, results.zone_verdicts, size=STRIP)
