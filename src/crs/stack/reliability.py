"""How far each sample of the stack can be trusted to be a reflection.

The traces of an aperture are stacked in classes of offset. A reflection gives the same wavelet in each.
Random noise does not, and nor does a slow or a linear wave, which touches a hyperbola at some offsets only.
So the classes' common power is set against their scatter, as in an analysis of variance. A control, in which
half of the classes are turned over, has the same noise but no reflections, and shows what chance reaches.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from crs.core.sections import Arrays, local_mean
from crs.core.survey import Survey, absolute_offset
from crs.core.wavelets import analytic
from crs.search.plan import SearchPlan
from crs.stack.stacker import Stacker
from crs.stack.summation import VALUE, WEIGHT

CLASSES = 12
CLASS_POWER = 1.5  # their edges are this power of an even series, so that early times have several too
SIGNS = np.array([1, -1, -1, 1, -1, 1, 1, -1, -1, 1, 1, -1])  # Thue and Morse's: balanced over any even run
LEAST_WEIGHT = 0.02  # of all classes' together, for one to count as a witness
WINDOW = 0.5  # periods: the standard deviation of the bell over which powers are summed
REACH = 0.4  # midpoint apertures: the same along the line
# In periods. With less moveout across the live offsets, any wave fits a hyperbola.
MOVEOUT = (0.15, 0.4)
# Over the lowest velocity searched. An event at that limit is slower than the first breaks allow.
ABOVE_LIMIT = (1.01, 1.06)
LOCAL = 2.0  # a sample with less than its window's power over this loses its evidence in proportion
CHANCE = 0.999  # the control's quantile at which reliability is a half: the search, too, tries many operators
LEAST_CHANCE = 5.0  # that quantile for Gaussian noise, which a short line has too few samples to reach
STEEPNESS = 4  # of reliability against the ratio: 0.8 at 1.4 times that quantile, and 0.2 at 0.7 times
LIVE_BINS = 2  # on each side, of which one must have a live trace
EVIDENCE = ("common", "scatter", "control_common", "control_scatter", "plausible")


def offset_classes(survey: Survey) -> np.ndarray:
    """The edges in metres, from the whole line, so that all tiles share them."""
    offset = absolute_offset(survey.traces)
    shortest, longest = np.quantile(offset, [0, 0.99])
    return shortest + (longest - shortest) * np.linspace(0, 1, CLASSES + 1) ** CLASS_POWER


def evidence(stacker: Stacker, edges: np.ndarray, attributes: Arrays) -> Arrays:
    """The sections named in `EVIDENCE`, for a run of bins. `attributes` has its `v_nmo` and `angle`."""
    operators = stacker.operators
    number = np.searchsorted(edges[1:-1], stacker.offsets)
    total, weight = np.zeros((2, CLASSES, *operators.shape))
    for each in np.unique(number):
        sums = stacker.sums(chosen=number == each)
        total[each] = operators.blend(*(part[:, VALUE] for part in sums))
        weight[each] = operators.blend(*(part[:, WEIGHT] for part in sums))
    witnesses = np.count_nonzero(weight > LEAST_WEIGHT * weight.sum(axis=0), axis=0)
    power = np.sum(total**2 / (weight + 1e-9), axis=0)
    found = {"plausible": _plausible(operators.plan, operators.bins, edges, weight, attributes)}
    for prefix, signs in (("", np.ones(CLASSES)), ("control_", SIGNS)):
        common = np.tensordot(signs, total, 1) ** 2 / (weight.sum(axis=0) + 1e-9)
        found[f"{prefix}common"] = common * (witnesses > 2)
        found[f"{prefix}scatter"] = np.maximum(power - common, 0) / np.maximum(witnesses - 1, 1)
    return found


def reliability(sections: Arrays, plan: SearchPlan, bin_size: float) -> np.ndarray:
    """(bin, time), from 0 to 1, from the whole line's `EVIDENCE` and its two stacks."""
    window = REACH * plan.midpoint_aperture / bin_size, WINDOW * plan.period / plan.interval

    def summed(name: str) -> np.ndarray:
        return local_mean(sections[name], *window, ends="constant")

    # Silence between noise-free events is no evidence of anything.
    floor = 1e-6 * np.max(sections["common"], initial=0) + 1e-300
    ratio, control = (summed(f"{p}common") / (summed(f"{p}scatter") + floor) for p in ("", "control_"))
    # The window reaches beyond a strong event, and must not vouch for the noise beside it.
    power = np.abs(analytic(sections["stack"])) ** 2
    around = local_mean(power, *window)
    ratio *= np.minimum(LOCAL * power / (around + 1e-300), 1)
    live = maximum_filter1d(sections["cmp_stack"] != 0, 2 * LIVE_BINS + 1, axis=0)
    if not live.any():
        return np.zeros(live.shape, np.float32)
    odds = (ratio / max(np.quantile(control[live], CHANCE), LEAST_CHANCE)) ** STEEPNESS
    return (odds / (1 + odds) * sections["plausible"] * live).astype(np.float32)


def _plausible(
    plan: SearchPlan, bins: np.ndarray, edges: np.ndarray, weight: np.ndarray, attributes: Arrays
) -> np.ndarray:
    """1 where the operator is curved enough to be tested, at a velocity that is allowed."""
    velocity = np.abs(np.nan_to_num(attributes["v_nmo"], nan=np.inf))  # either way, moveout tests a wave
    offset = (edges[:-1] + edges[1:])[:, None, None] / 2
    times = np.hypot(plan.time, offset / velocity)
    share = weight / (weight.sum(axis=0) + 1e-9)
    spread = np.sum(share * (times - np.sum(share * times, axis=0)) ** 2, axis=0)
    moveout = np.sqrt(12 * spread) / plan.period  # the width of an even spread with that variance
    slowest = np.stack([plan.velocities_at(x).slowest for x in plan.at(bins).x])
    at_zero_dip = velocity * np.cos(np.radians(attributes["angle"]))
    return np.interp(moveout, MOVEOUT, (0, 1)) * np.interp(at_zero_dip / slowest, ABOVE_LIMIT, (0, 1))
