"""The start and the end of a statics iteration: choose the band, solve, and judge the result."""

from dataclasses import replace

import numpy as np

from crs.config.stack import StackConfig
from crs.config.statics import StaticsConfig
from crs.core.messages import derived, log, warn
from crs.core.survey import Survey
from crs.search.balancing import PERIOD_FACTOR, Band, band_interval
from crs.search.plan import SearchPlan
from crs.search.reconnaissance import reconnoitre
from crs.statics.correlation import Correlations, largest_static
from crs.statics.solve import StaticsScales, solve
from crs.statics.state import StaticsState

CONVERGED = 1 / 100  # RMS change, in periods: what is left to gain is 0.4% of the stack's amplitude
# Structure and moveout explain all but 2% of a static with this wavelength, in longest offsets.
RESOLVED = 1.5
# In midpoint apertures: the least wavelength that is held at zero. Structure has a knot at every aperture,
# and the statics' trend must be smoother than that.
SHORTEST_TREND = 4
# A longer band gives coarser statics, so it needs this many times the significance to be preferred.
CLEARLY = 2.0
# The significance comes from six places, so an iteration that repairs others may lower it to this share.
WEAKER = 0.98


def begin(survey: Survey, plan: SearchPlan, stack: StackConfig) -> StaticsState:
    """Iteration 0: no statics, and the band in which the data stack best as they are."""
    significance = summed_significance(survey, plan, stack, "full")
    state = StaticsState.untouched(survey).logged("full", significance)
    return replace(state, band=_best_band(survey, plan, stack, significance))


def advance(
    survey: Survey,
    plan: SearchPlan,
    state: StaticsState,
    correlations: list[Correlations],
    stack: StackConfig,
    config: StaticsConfig,
) -> StaticsState:
    """Solve for new statics, and check at a few places on the line that they help.

    Args:
        survey: The traces. Only their geometry and samples count, and not their statics.
        plan: Datum, apertures and locations.
        state: The result of the previous iteration.
        correlations: Those of all traces, with that iteration's statics. None are needed once converged.
        stack: The `stack` section.
        config: The `statics` section.
    """
    significance_before = state.history["evidence"].iloc[-1]
    if state.converged:
        return state.logged("full", significance_before, converged=True)
    joined = Correlations.join(correlations)
    interval = band_interval(survey.interval, plan.period, state.band)
    scales = _scales(plan, config, state.band, interval, "near_surface_ms" in survey.stations)
    if not joined.sharpness.any():
        warn(f"Statics iteration {len(state.history)} found no event to correlate with, and changed nothing.")
    before = state.statics["delay_ms"].to_numpy() / 1e3
    delays = interval * solve(survey, joined, before / interval, scales, config)
    del joined  # as large as the traces that the reconnaissance reads next

    statics = state.statics.assign(delay_ms=1e3 * delays)
    corrected = survey.with_statics(statics)
    significance = summed_significance(corrected, plan, stack, "full")
    if state.band != "full" and significance < significance_before:
        warn(f"Statics from the {state.band} band weakened the stack, and were dropped.")
        return replace(state.logged(state.band, significance_before), band="full")
    if significance == 0 and delays.any():
        warn("No event stands out of the noise even with statics, so none are applied.")
        untouched = replace(state, statics=state.statics.assign(delay_ms=0.0))
        return untouched.logged("full", significance, converged=True)
    least_share = WEAKER if before.any() else 1
    if significance < least_share * significance_before:
        log.info("These statics did not strengthen the stack, and are not applied.")
        return state.logged("full", significance_before, converged=True)
    change = float(np.sqrt(np.mean((delays - before) ** 2)))
    skips = int(np.sum(np.abs(delays - before) > plan.period / 2)) if before.any() else 0
    converged = state.band == "full" and change < CONVERGED * plan.period and not skips
    next_band = "full" if state.band == "full" else _best_band(corrected, plan, stack, significance)
    solved = StaticsState(statics, next_band, state.history)
    return solved.logged(state.band, significance, change, skips, converged)


def _scales(
    plan: SearchPlan, config: StaticsConfig, band: Band, interval: float, after_refraction_statics: bool
) -> StaticsScales:
    """Refraction statics leave only short wavelengths. Longer ones would soak up the velocities at depth."""
    largest = largest_static(plan, config)
    aperture = plan.typical_aperture
    if after_refraction_statics:
        longest = config.longest_wavelength or aperture
    else:
        longest = max(config.longest_wavelength or RESOLVED * plan.longest_offset, SHORTEST_TREND * aperture)
    if config.max_shift is None and config.max_step is None:
        derived("statics.max_shift", round(largest, 6))
    if config.longest_wavelength is None:
        derived("statics.longest_wavelength", round(longest, 6))
    period = plan.period * PERIOD_FACTOR[band]
    step = config.max_step or np.inf
    return StaticsScales(period / interval, largest / interval, step / interval, aperture, longest)


def summed_significance(survey: Survey, plan: SearchPlan, stack: StackConfig, band: Band) -> float:
    return float(reconnoitre(survey, plan, stack, band).significance.sum())


def _best_band(survey: Survey, plan: SearchPlan, stack: StackConfig, in_full_band: float) -> Band:
    """Statics that cancel the dominant frequency in the stack spare longer periods."""
    in_low_band = summed_significance(survey, plan, stack, "low")
    if summed_significance(survey, plan, stack, "envelope") > CLEARLY * max(in_full_band, in_low_band):
        return "envelope"
    return "low" if in_low_band > CLEARLY * in_full_band else "full"
