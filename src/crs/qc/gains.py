"""What each stage of the stack gained (Heilmann, 2007, figures 6.6, 7.5 and 7.9)."""

from dataclasses import replace

import numpy as np
import xarray as xr

from crs.compute.parallel import WHOLE
from crs.config.stack import StackConfig
from crs.core.events import EventTable
from crs.core.sections import Arrays
from crs.core.survey import Survey
from crs.horizons.smoothing import smooth
from crs.search.annealing import NARROW
from crs.search.initial import search
from crs.search.plan import SearchPlan
from crs.stack.line import map_runs
from crs.stack.operator_map import OperatorMap
from crs.stack.result import assemble, join_arrays
from crs.stack.stacker import Stacker
from crs.velocity.picking.picks import LEAST_RELIABILITY

MOST_BINS_APART = 8  # of those at which the optimisation's gain is measured, since it acts only at locations
# The sections that the annealing's first two steps leave (Garabito et al.).
STEP_1, STEP_2 = ("stack", "coherence", "angle", "k_nip"), ("stack", "coherence", "k_n")


def stages(
    survey: Survey,
    plan: SearchPlan,
    config: StackConfig,
    final: xr.Dataset,
    smoothed: EventTable,
    before_statics: EventTable | None,
) -> xr.Dataset:
    """The dataset of `stages.nc`.

    Args:
        survey: The traces, with their residual statics.
        plan: Datum and apertures.
        config: The `stack` section.
        final: The dataset of `stack.nc`.
        smoothed: The final round's events before they were optimised.
        before_statics: The first round's optimised events, or None if no statics were sought.
    """

    def gain_over(earlier: Arrays, every: int = 1) -> np.ndarray:
        """The gain in per cent, from every so many bins. No semblance counts as less than that of noise."""
        least = 1 / np.maximum(final["fold"].to_numpy()[::every], 1)
        coherence = np.maximum(final["coherence"].to_numpy()[::every], least)
        ratio = coherence / np.maximum(earlier["coherence"], least)
        # Off the reflections, the gain would be a ratio of two noises.
        sure = final["reliability"].to_numpy()[::every] >= LEAST_RELIABILITY
        return np.where(sure, 100 * (ratio - 1), np.nan).repeat(every, axis=0)[: len(plan.datum)]

    every = int(np.clip(plan.location_spacing / survey.grid.size_x, 1, MOST_BINS_APART))
    sections = {
        "optimisation_gain": gain_over(_plain_stack(survey, plan, smoothed, config.max_dips, every), every)
    }
    if before_statics is not None:
        uncorrected = replace(survey, traces=survey.traces.assign(delay=0.0))
        before = _plain_stack(uncorrected, plan, before_statics, 1)
        sections |= {"uncorrected_stack": before["stack"], "statics_gain": gain_over(before)}
    if config.search == "annealing":
        # Garabito et al.'s step I has only the diffraction operator, which holds in a narrow aperture.
        for step, share, names in ((1, NARROW, STEP_1), (2, 1.0, STEP_2)):
            events = smooth(search(survey, plan, config, last_step=step), plan, config)
            narrowed = replace(plan, midpoint_aperture=share * plan.midpoint_aperture)
            found = _plain_stack(survey, narrowed, events, config.max_dips, with_attributes=True)
            sections |= {f"step_{step}_{name}": found[name] for name in names}
    return assemble([{name: each.astype(np.float32) for name, each in sections.items()}], plan, survey.grid)


def _plain_stack(
    survey: Survey,
    plan: SearchPlan,
    events: EventTable,
    max_dips: int,
    every: int = 1,
    with_attributes: bool = False,
) -> Arrays:
    """Only `stack`, `coherence`, `fold` and perhaps the attributes, at every so many bins."""

    def one_run(operators: OperatorMap) -> Arrays:
        stacker = Stacker(survey, operators)
        stacked = stacker.section(max_dips)
        sections = {"stack": stacked.stack, **stacker.coherence_and_fold(stacked.sums)}
        if with_attributes:
            sections |= operators.by_sample(1)[0].attributes(plan.at(operators.bins).v0[:, None])
        return {name: values.astype(np.float32) for name, values in sections.items()}

    return join_arrays(map_runs(one_run, plan, events, WHOLE, every))
