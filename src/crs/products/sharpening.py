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
from crs.stack.summation import ENERGY, SQUARES, WEIGHT, Patches, mean

SHARES = (0.4, 0.16)  # of the midpoint aperture: each step takes in under half of the traces before
# Times the expected noise. Its power in a window scatters by a third, and noise that is coherent over a few
# traces averages out less than is assumed.
MARGIN = 2.0
WINDOW = 1.0  # periods, and as many of the narrower aperture: the standard deviation of the window


class SharpeningStep(NamedTuple):
    """The names of the two sections that one narrower aperture gives."""

    detail: str  # what it adds to the stack
    noise: str  # the power of the noise in that


STEPS = SharpeningStep("coarse_detail", "coarse_noise"), SharpeningStep("fine_detail", "fine_noise")


def details(stacker: Stacker, whole: Stacked, max_dips: int) -> Arrays:
    """The sections that `STEPS` names, for the stacker's bins."""
    operators = stacker.operators

    def variance_of_mean(sums: PatchSums) -> np.ndarray:
        """The variance of the stack, if each trace has noise of unit variance."""
        return operators.blend(*(each[:, SQUARES] / np.maximum(each[:, WEIGHT], 1) ** 2 for each in sums))

    unstacked = (each[:, ENERGY] / (each[:, SQUARES] + 1e-30) - mean(each) ** 2 for each in whole.sums)
    noise = np.maximum(operators.blend(*unstacked), 0)
    stacks = [whole, *(stacker.section(max_dips, partial(_narrowed, share)) for share in SHARES)]
    variances = [variance_of_mean(each.sums) for each in stacks]
    found = {}
    for step, (wide, narrow), (before, after) in zip(
        STEPS, pairwise(stacks), pairwise(variances), strict=True
    ):
        # Where the narrow aperture holds no traces, as in a gap, it has nothing to add.
        filled = operators.blend(*(np.clip(each[:, WEIGHT] - 1, 0, 1) for each in narrow.sums))
        found[step.detail] = filled * (narrow.stack - wide.stack)
        found[step.noise] = noise * np.maximum(after - before, 0)
    return found


def _narrowed(share: float, patches: Patches, _: np.ndarray) -> Patches:
    return patches._replace(midpoint_aperture=share * patches.midpoint_aperture)


def sharpened(sections: Arrays, plan: SearchPlan, bin_size: float) -> np.ndarray:
    """The sharp stack, from the whole line's `stack`. The details are taken out of `sections`."""
    stack = sections["stack"].astype(float)
    for step, share in zip(STEPS, SHARES, strict=True):
        window = WINDOW * share * plan.midpoint_aperture / bin_size, WINDOW * plan.period / plan.interval
        detail = sections.pop(step.detail).astype(float)
        power = local_mean(detail**2, *window)
        noise = local_mean(sections.pop(step.noise), *window)
        stack += detail * np.maximum(1 - MARGIN * noise / (power + 1e-300), 0)
    return stack.astype(np.float32)
