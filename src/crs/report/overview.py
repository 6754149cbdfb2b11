"""The head of the report: the survey in figures, and the checks that apply to the current results."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from crs.core.survey import Survey, absolute_offset
from crs.plots.survey import fold_of
from crs.report import findings
from crs.report.findings import Finding
from crs.report.results import Results
from crs.statics.correlation import largest_static


def facts(results: Results) -> dict[str, str]:
    if (survey := results.survey) is None:
        return {}
    grid, kinds, fold = survey.grid, survey.stations["kind"], fold_of(survey)
    extent, bins = f"{grid.count_x * grid.size_x:,.0f}", f"{grid.count_x:,}"
    if results.config.geometry.dimensions == 3:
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


def checks(results: Results) -> Iterator[Finding]:
    config, survey, plan, events = results.config, results.survey, results.plan, results.events
    if survey is None:
        return
    fold = fold_of(survey).reshape(survey.grid.count_x, -1)
    yield findings.empty_bins(fold)
    if plan is None:
        return
    if results.reliable_part is not None:
        yield findings.reliable_share(results.reliable_part.share)
    if events is not None:
        # A volume has events only at its locations, of which those outside the survey do not count.
        searched = max(int(np.count_nonzero(fold.ravel()[plan.locations])), events["cmp"].nunique(), 1)
        yield from findings.search(events, searched if plan.is_volume else len(plan.datum), config.stack)
    if config.statics.iterations and "statics.csv" in results:
        largest = largest_static(plan, config.statics)
        yield from findings.statics(
            results["statics.csv"], results["statics/convergence.csv"], plan.period, largest
        )
    if events is not None and len(events) and "split_half.nc" in results:
        yield findings.split_half(results["split_half.nc"], events)
    if "picks.csv" in results:
        reach = max(plan.typical_aperture, config.picks.spacing or 0)
        yield findings.pick_spread(results["picks.csv"], _with_traces(survey, fold), reach)
    if (points := results["velocity/reflection_points.csv"]) is not None and points.empty:
        yield findings.GUESSED_MODEL
        return
    if points is not None and plan.is_volume:
        yield findings.explained_picks(points)
    elif points is not None:
        yield findings.plausible_velocities(results["velocity.nc"])
        yield findings.depth_error(results["velocity.nc"], points)
    if results.moveout is not None:
        yield findings.flat_gathers(results.moveout, 1 / results.frequency, config.velocity.model is not None)


def _with_traces(survey: Survey, fold: np.ndarray) -> pd.DataFrame:
    """Where picks could be: all along a line, or in a volume's bins that hold traces."""
    places = survey.grid.places()[survey.grid.axes]
    return places[fold.ravel() > 0] if survey.is_volume else places
