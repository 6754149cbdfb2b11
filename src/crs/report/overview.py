"""The head of the report: the survey in figures, and the checks that apply to the current results."""

from collections.abc import Iterator

import numpy as np

from crs.core.survey import absolute_offset
from crs.plots.survey import fold_of
from crs.report import findings
from crs.report.events import measured_in_volume, reliable_part
from crs.report.findings import Finding
from crs.report.results import Results
from crs.statics.correlation import largest_static

INLINES = 8  # about so many of a volume are checked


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
        "Longest offset": f"{2 * survey.traces['half_offset'].abs().max():,.0f} m",
        "Record": f"{survey.time[-1]:.3g} s at {1e3 * survey.interval:.3g} ms",
        "Dominant frequency": f"{results.frequency:.3g} Hz",
    }


def checks(results: Results) -> Iterator[Finding]:
    config, survey, plan, events = results.config, results.survey, results.plan, results.events
    if survey is None:
        return
    fold = fold_of(survey).reshape(survey.grid.count_x, -1)
    yield findings.empty_bins(fold)
    if (cube := results.volume) is not None:
        some = slice(cube.sizes["inline"] // (2 * INLINES), None, max(1, cube.sizes["inline"] // INLINES))
        longest = absolute_offset(survey.traces).max()
        samples = measured_in_volume(cube.isel(inline=some), config.stack, longest)
        bins = max(int(np.count_nonzero(fold[:, some])), samples["cmp"].nunique(), 1)
        yield from findings.search(samples, bins, config.stack)
    if plan is None:
        return
    if "stack.nc" in results:
        yield findings.reliable_share(reliable_part(results["stack.nc"]).share)
    if events is not None:
        yield from findings.search(events, len(plan.datum), config.stack)
    if config.statics.iterations and "statics.csv" in results:
        largest = largest_static(plan, config.statics)
        yield from findings.statics(
            results["statics.csv"], results["statics/convergence.csv"], plan.period, largest
        )
    if events is not None and len(events) and "split_half.nc" in results:
        yield findings.split_half(results["split_half.nc"], events)
    if "picks.csv" in results:
        reach = max(plan.typical_aperture, config.picks.spacing or 0)
        yield findings.pick_spread(results["picks.csv"], survey.grid.x, reach)
    if (points := results["velocity/reflection_points.csv"]) is not None and points.empty:
        yield findings.GUESSED_MODEL
        return
    if points is not None:
        yield findings.plausible_velocities(results["velocity.nc"])
        yield findings.depth_error(results["velocity.nc"], points)
    if results.moveout is not None:
        yield findings.flat_gathers(results.moveout, 1 / results.frequency, config.velocity.model is not None)
