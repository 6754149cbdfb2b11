"""The head of the report: the survey in figures."""

import numpy as np

from crs.core.survey import absolute_offset, fold_of
from crs.qc.assessment import Assessment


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
