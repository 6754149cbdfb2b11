"""How far each sample of the stack can be trusted to be a reflection.

The traces of an aperture are stacked in classes of offset. A reflection gives the same wavelet in each.
Random noise does not, and nor does a slow or a linear wave, which touches a hyperbola at some offsets only.
So the classes' common power is set against their scatter, as in an analysis of variance. A control, in which
half of the classes are turned over, has the same noise but no reflections, and shows what chance reaches.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from crs.core.operators import FLATTEST
from crs.core.sections import Arrays, local_mean
from crs.core.survey import Survey, absolute_offset
from crs.core.wavelets import envelope_power
from crs.search.plan import SearchPlan
from crs.stack.operator_map import OperatorMap
from crs.stack.stacker import PatchSums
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
    """The edges in metres, from the whole survey, so that all tiles share them."""
    offset = absolute_offset(survey.traces)
    shortest, longest = np.quantile(offset, [0, 0.99])
    return shortest + (longest - shortest) * np.linspace(0, 1, CLASSES + 1) ** CLASS_POWER


def evidence(operators: OperatorMap, by_class: list[PatchSums], edges: np.ndarray) -> Arrays:
    """The sections named in `EVIDENCE`, for some bins and the sums of their classes of offset."""
    total, weight = (
        np.stack([operators.blend(*(part[:, field] for part in sums)) for sums in by_class])
        for field in (VALUE, WEIGHT)
    )
    witnesses = np.count_nonzero(weight > LEAST_WEIGHT * weight.sum(axis=0), axis=0)
    power = np.sum(total**2 / (weight + 1e-9), axis=0)
    found = {"plausible": _plausible(operators, edges, weight)}
    for prefix, signs in (("", np.ones(CLASSES)), ("control_", SIGNS)):
        common = np.tensordot(signs, total, 1) ** 2 / (weight.sum(axis=0) + 1e-9)
        found[f"{prefix}common"] = common * (witnesses > 2)
        found[f"{prefix}scatter"] = np.maximum(power - common, 0) / np.maximum(witnesses - 1, 1)
    return found


def reliability(sections: Arrays, plan: SearchPlan, spacing: float, live: np.ndarray) -> np.ndarray:
    """From 0 to 1, from the whole survey's `EVIDENCE` and `stack`.

    All are (x, time) or (x, y, time), with points `spacing` metres apart. `live` says where there are data.
    """
    window = REACH * plan.midpoint_aperture / spacing, WINDOW * plan.period / plan.interval

    def summed(name: str) -> np.ndarray:
        return local_mean(sections[name], *window, ends="constant")

    # Silence between noise-free events is no evidence of anything.
    floor = 1e-6 * np.max(sections["common"], initial=0) + 1e-300
    ratio, control = (summed(f"{p}common") / (summed(f"{p}scatter") + floor) for p in ("", "control_"))
    # The window reaches beyond a strong event, and must not vouch for the noise beside it.
    power = envelope_power(sections["stack"])
    power /= local_mean(power, *window) + 1e-300
    ratio *= np.minimum(LOCAL * power, 1)
    del power
    if not live.any():
        return np.zeros(live.shape, np.float32)
    odds = (ratio / max(np.quantile(control[live], CHANCE), LEAST_CHANCE)) ** STEEPNESS
    return (odds / (1 + odds) * sections["plausible"] * live).astype(np.float32)


def near_live_traces(cmp_stack: np.ndarray) -> np.ndarray:
    """The samples of a line that have a live trace in their own bin, or in one beside it."""
    return maximum_filter1d(cmp_stack != 0, 2 * LIVE_BINS + 1, axis=0)


def _plausible(operators: OperatorMap, edges: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """1 where the operator is curved enough to be tested, at a velocity that is allowed."""
    plan, bins = operators.plan, operators.bins
    dips, _, nip = operators.by_sample(1)[0].mean_shape()
    # Either sign will do.
    at_zero_dip = plan.at(bins).v0[:, None] / np.sqrt(np.maximum(np.abs(nip), FLATTEST))
    velocity = at_zero_dip / np.sqrt(1 - np.mean(np.square(dips), axis=0))  # the mean over all azimuths
    offset = (edges[:-1] + edges[1:])[:, None, None] / 2
    times = np.hypot(plan.time, offset / velocity)
    share = weight / (weight.sum(axis=0) + 1e-9)
    spread = np.sum(share * (times - np.sum(share * times, axis=0)) ** 2, axis=0)
    moveout = np.sqrt(12 * spread) / plan.period  # the width of an even spread with that variance
    slowest = np.stack([plan.velocities_at(x).slowest for x in plan.at(bins).x])
    return np.interp(moveout, MOVEOUT, (0, 1)) * np.interp(at_zero_dip / slowest, ABOVE_LIMIT, (0, 1))
