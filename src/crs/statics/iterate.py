"""The start and the end of a statics iteration: choose the band, solve, and judge the result."""

from dataclasses import replace

import numpy as np

from crs.config.stack import StackConfig
from crs.config.statics import StaticsConfig
from crs.core.messages import derived, warn
from crs.core.survey import Survey
from crs.search.balancing import LONGER, Band, band_interval
from crs.search.plan import SearchPlan
from crs.search.reconnaissance import scout
from crs.statics.correlate import Correlations, largest_static
from crs.statics.solve import Scales, solve
from crs.statics.state import State

CONVERGED = 1 / 100  # RMS change, in periods
# Structure and moveout explain all but 2% of a static with this wavelength, in longest offsets.
RESOLVED = 1.5
CLEARLY = 2.0  # how much more evidence a longer band needs, to be preferred


def begin(survey: Survey, plan: SearchPlan, stack: StackConfig) -> State:
    evidence = _evidence(survey, plan, stack, "full")
    return replace(
        State.untouched(survey).logged("full", evidence), band=_best_band(survey, plan, stack, evidence)
    )


def advance(
    survey: Survey,
    plan: SearchPlan,
    state: State,
    parts: list[Correlations],
    stack: StackConfig,
    config: StaticsConfig,
) -> State:
    """Solve for new statics, and check at a few places on the line that they help."""
    so_far = state.history["evidence"].iloc[-1]
    if state.converged:
        return state.logged("full", so_far, converged=True)
    largest, longest = (
        largest_static(plan, config),
        config.longest_wavelength or RESOLVED * plan.longest_offset,
    )
    for key, value in (("max_shift", largest), ("longest_wavelength", longest)):
        if getattr(config, key) is None:
            derived(f"statics.{key}", round(value, 6))
    interval = band_interval(survey.interval, plan.period, state.band)
    period, structure = plan.period * LONGER[state.band], float(np.median(plan.midpoint_aperture))
    scales = Scales(period / interval, largest / interval, structure, max(longest, 4 * structure))
    correlations = Correlations(*map(np.concatenate, zip(*parts, strict=True)))
    if not correlations.sharpness.any():
        warn(f"Statics iteration {len(state.history)} found no event to correlate with, and changed nothing.")
    before = state.statics["delay_ms"].to_numpy() / 1e3
    delays = interval * solve(survey, correlations, before / interval, scales, config)
    statics = state.statics.assign(delay_ms=1e3 * delays)
    corrected = survey.with_statics(statics)
    evidence = _evidence(corrected, plan, stack, "full")
    if state.band != "full" and evidence < so_far:
        warn(f"Statics from the {state.band} band weakened the stack, and were dropped.")
        return replace(state.logged(state.band, so_far), band="full")
    change = float(np.sqrt(np.mean((delays - before) ** 2)))
    skips = int(np.sum(np.abs(delays - before) > plan.period / 2)) if before.any() else 0
    converged = state.band == "full" and change < CONVERGED * plan.period and not skips
    band = "full" if state.band == "full" else _best_band(corrected, plan, stack, evidence)
    return State(statics, band, state.history).logged(state.band, evidence, change, skips, converged)


def _evidence(survey: Survey, plan: SearchPlan, stack: StackConfig, band: Band) -> float:
    """The summed significance of the events that a scouting search finds."""
    return float(scout(survey, plan, stack, band)["significance"].sum())


def _best_band(survey: Survey, plan: SearchPlan, stack: StackConfig, full: float) -> Band:
    """Statics that cancel the dominant frequency in the stack spare longer periods."""
    low = _evidence(survey, plan, stack, "low")
    if _evidence(survey, plan, stack, "envelope") > CLEARLY * max(full, low):
        return "envelope"
    return "low" if low > CLEARLY * full else "full"
