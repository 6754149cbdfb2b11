"""Whether each sample of a stack is a reflection: it is reliable, it is not, or it cannot be tested.

A reflection passes two tests. Its classes of offset agree, and its operator has enough moveout that other
waves could not follow it. Offsets that are too few or too short make a test impossible. That is no failure,
so such an event is `untested`.
"""

import numpy as np
import xarray as xr
from scipy.ndimage import maximum_filter1d

from crs.core.sections import Arrays, described, local_mean
from crs.core.survey import Grid
from crs.core.wavelets import envelope_power
from crs.search.plan import SearchPlan
from crs.stack.locations import SummedLocations
from crs.stack.offset_classes import ClassPowers, OperatorMoveout

# The standard deviations of the Gaussian over which powers are summed: about a wavelet's main lobe, and the
# distance over which the stack has made its noise alike.
WINDOW_PERIODS, WINDOW_APERTURES = 0.5, 0.4
FEWEST_LIVE_CLASSES = 3  # two classes agree too often by chance
LOCAL = 2.0  # a sample with less than its window's power over this loses its agreement in proportion
# The ratio of common power to scatter at which agreement is a half. It is about the most that noise reaches.
CHANCE = 5.0
STEEPNESS = 4  # of agreement against the ratio: 0.8 at 1.4 times `CHANCE`, and 0.2 at 0.7 times
MOVEOUT = (0.15, 0.4)  # periods across the live offsets. With less, any wave fits a hyperbola
ABOVE_LIMIT = (1.01, 1.06)  # over the lowest velocity that the near surface allows, where slow noise piles up
LIVE_BINS = 2  # on each side of a sample, of which one must have a live trace

MEASURED = (*ClassPowers._fields, *OperatorMoveout._fields)


def with_reliability(section: xr.Dataset, plan: SearchPlan, grid: Grid) -> xr.Dataset:
    """A line's stack, with `reliability` and `untested` in place of the measures of its offset classes."""
    arrays = {name: section[name].to_numpy() for name in ("stack", *MEASURED)}
    live = maximum_filter1d(section["cmp_stack"].to_numpy() != 0, 2 * LIVE_BINS + 1, axis=0)
    states = _states(arrays, live, plan, grid.size_x)
    variables = {name: (("cmp", "time"), values) for name, values in states.items()}
    return described(section.drop_vars(MEASURED).assign(variables))


def locations_with_reliability(summed: SummedLocations, plan: SearchPlan, grid: Grid) -> SummedLocations:
    """The same for the stacks at all locations of a volume."""
    shape = *plan.location_grid.shape, len(plan.time)
    measures = dict(summed.measures)
    arrays = {name: measures.pop(name).reshape(shape) for name in MEASURED}
    arrays["stack"] = summed.stack().reshape(shape)
    live = measures.pop("live").reshape(shape)
    states = _states(arrays, live, plan, max(plan.location_spacing, grid.size_x))
    measures |= {name: values.reshape(-1, len(plan.time)) for name, values in states.items()}
    return summed._replace(measures=measures)


def agreement(
    arrays: Arrays, window: tuple[np.ndarray, float], chance: float, weight: np.ndarray | float = 1.0
) -> np.ndarray:
    """The first test, of a stack or a prestack image: from 0 to 1, and a half at `chance`.

    Args:
        arrays: The fields of `ClassPowers`, of the whole survey. Time or depth is the last axis.
        window: The standard deviations for `local_mean`.
        chance: The ratio of common power to scatter that noise reaches in that window.
        weight: A factor on each sample's ratio.
    """
    powers = ClassPowers(*(arrays[name] for name in ClassPowers._fields))
    testable = powers.live_classes >= FEWEST_LIVE_CLASSES
    # Silence between noise-free events is no evidence of anything.
    floor = 1e-6 * np.max(powers.common * testable, initial=0) + 1e-300
    signal = local_mean(powers.common * testable, *window, ends="constant")
    noise = local_mean(powers.scatter, *window, ends="constant") + floor
    odds = (weight * signal / noise / chance) ** STEEPNESS
    return (odds / (1 + odds)).astype(np.float32)


def _states(arrays: Arrays, live: np.ndarray, plan: SearchPlan, spacing: float) -> Arrays:
    """`reliability` and `untested`, whose sum is at most 1. The points lie `spacing` metres apart."""
    window = WINDOW_APERTURES * plan.midpoint_aperture / spacing, WINDOW_PERIODS * plan.period / plan.interval
    # The window reaches beyond a strong event, and must not vouch for the noise beside it.
    local = envelope_power(arrays["stack"])
    local = np.minimum(LOCAL * local / (local_mean(local, *window) + 1e-300), 1).astype(np.float32)
    agrees = agreement(arrays, window, CHANCE, local) * live
    operator = OperatorMoveout(*(arrays[name] for name in OperatorMoveout._fields))
    if plan.near_surface_limit:
        agrees = agrees * np.interp(operator.zero_dip_velocity / plan.near_surface_limit, ABOVE_LIMIT, (0, 1))

    curved = np.interp(operator.moveout, MOVEOUT, (0, 1))
    reliability = agrees * curved
    # A flat event fails only where every reflection would have been curved.
    may_be_flat = np.interp(operator.least_moveout, MOVEOUT, (1, 0))
    too_short = agrees * (1 - curved) * may_be_flat
    too_few = operator.on_event * live * (1 - reliability)
    untested = np.where(arrays["live_classes"] < FEWEST_LIVE_CLASSES, too_few, too_short)
    return {"reliability": reliability.astype(np.float32), "untested": untested.astype(np.float32)}
