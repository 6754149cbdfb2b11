"""A stack whose aperture follows the data: narrow where the beds are cut or the signal is strong.

The stack of a narrower aperture differs from the wide one by noise, whose power is known, and by detail that
the wide one has blurred. That difference is added back as far as it exceeds the noise, by Wiener's rule.
"""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from crs.core.sections import Arrays, local_mean
from crs.search.plan import SearchPlan
from crs.stack.stacker import PatchSums, Stacked, Stacker
from crs.stack.summation import SQUARES, WEIGHT, Patches, mean, mean_square

# The expected noise power is multiplied by this, because it scatters by a third in a window, and noise that
# is coherent over a few traces averages out less than is assumed.
NOISE_MARGIN = 2.0


class Sharpening(NamedTuple):
    share: float  # of the midpoint aperture
    detail: str  # names the section of what that aperture adds to the stack
    noise: str  # names the section of the noise power in that detail


# Each step takes in under half of the traces of the one before.
STEPS = Sharpening(0.4, "coarse_detail", "coarse_noise"), Sharpening(0.16, "fine_detail", "fine_noise")


def details(stacker: Stacker, full: Stacked, max_dips: int) -> Arrays:
    """The sections that `STEPS` names, for the stacker's bins."""
    operators = stacker.operators

    def variance_of_mean(sums: PatchSums) -> np.ndarray:
        """The variance of the stack, if each trace has noise of unit variance."""
        return operators.blend(*(each[:, SQUARES] / np.maximum(each[:, WEIGHT], 1) ** 2 for each in sums))

    unstacked = (mean_square(each) - mean(each) ** 2 for each in full.sums)
    noise = np.maximum(operators.blend(*unstacked), 0)
    stacks = [full, *(stacker.section(max_dips, partial(_narrowed, step.share)) for step in STEPS)]
    added = np.diff([variance_of_mean(each.sums) for each in stacks], axis=0)
    found = {}
    for step, (wide, narrow), added_variance in zip(STEPS, pairwise(stacks), added, strict=True):
        # Where the narrow aperture holds no traces, as in a gap, it has nothing to add.
        filled = operators.blend(*(np.clip(each[:, WEIGHT] - 1, 0, 1) for each in narrow.sums))
        found[step.detail] = filled * (narrow.stack - wide.stack)
        found[step.noise] = noise * np.maximum(added_variance, 0)
    return found


def _narrowed(share: float, patches: Patches, _: np.ndarray) -> Patches:
    return patches._replace(midpoint_aperture=share * patches.midpoint_aperture)


def sharpened(sections: Arrays, plan: SearchPlan, bin_size: float) -> np.ndarray:
    """The sharp stack, from the full line's `stack`. The details are taken out of `sections`."""
    stack = sections["stack"].astype(float)
    for step in STEPS:
        # The window's standard deviations are the narrower aperture and one period.
        window = step.share * plan.midpoint_aperture / bin_size, plan.period / plan.interval
        detail = sections.pop(step.detail).astype(float)
        power = local_mean(detail**2, *window)
        noise = local_mean(sections.pop(step.noise), *window)
        stack += detail * np.maximum(1 - NOISE_MARGIN * noise / (power + 1e-300), 0)
    return stack.astype(np.float32)
