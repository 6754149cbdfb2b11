"""A stack whose aperture follows the data: narrow where the beds are cut or the signal is strong.

The stack of a narrower aperture differs from the wide one by noise, whose power is known, and by detail that
the wide one has blurred. That difference is added back as far as it exceeds the noise, by Wiener's rule.
"""

import numpy as np
from scipy.ndimage import gaussian_filter

from crs.core.sections import Arrays
from crs.search.plan import SearchPlan
from crs.stack.stacker import PatchSums, Stacker
from crs.stack.summation import ENERGY, SQUARES, WEIGHT, Patches, mean

SHARES = (0.4, 0.16)  # of the midpoint aperture: each step takes in under half of the traces before
# Times the expected noise. Its power in a window scatters by a third, and noise that is coherent over a few
# traces averages out less than is assumed.
MARGIN = 2.0
WINDOW = 1.0  # periods, and as many of the narrower aperture: the standard deviation of the window
DETAILS = [f"{kind}_{step}" for step in range(len(SHARES)) for kind in ("detail", "detail_noise")]


def details(stacker: Stacker, wide: PatchSums) -> Arrays:
    """The sections named in `DETAILS`: what each narrower aperture adds, and the power of noise in that."""
    operators = stacker.operators

    def variance_of_mean(sums: PatchSums) -> np.ndarray:
        """For traces of unit noise."""
        return operators.blend(*(each[:, SQUARES] / np.maximum(each[:, WEIGHT], 1) ** 2 for each in sums))

    unstacked = (each[:, ENERGY] / (each[:, SQUARES] + 1e-30) - mean(each) ** 2 for each in wide)
    noise = np.maximum(operators.blend(*unstacked), 0)
    found = {}
    for step, share in enumerate(SHARES):

        def narrowed(patches: Patches, _: np.ndarray, share: float = share) -> Patches:
            return patches._replace(midpoint_aperture=share * patches.midpoint_aperture)

        narrow = stacker.sums(narrowed)
        # Where the narrow aperture holds no traces, as in a gap, it has nothing to add.
        filled = operators.blend(*(np.clip(each[:, WEIGHT] - 1, 0, 1) for each in narrow))
        found[f"detail_{step}"] = filled * (stacker.stack(narrow) - stacker.stack(wide))
        found[f"detail_noise_{step}"] = noise * np.maximum(
            variance_of_mean(narrow) - variance_of_mean(wide), 0
        )
        wide = narrow
    return found


def sharpened(sections: Arrays, plan: SearchPlan, bin_size: float) -> np.ndarray:
    """(bin, time), from the whole line's `stack` and its `DETAILS`, if it has them."""
    stack = sections["stack"].astype(float)
    if DETAILS[0] not in sections:
        return sections["stack"]
    for step, share in enumerate(SHARES):
        window = (
            WINDOW * share * float(np.median(plan.midpoint_aperture)) / bin_size,
            WINDOW * plan.period / plan.interval,
        )
        detail = sections[f"detail_{step}"].astype(float)
        power, noise = (
            gaussian_filter(each, window)
            for each in (detail**2, sections[f"detail_noise_{step}"].astype(float))
        )
        stack += detail * np.maximum(1 - MARGIN * noise / (power + 1e-300), 0)
    return stack.astype(np.float32)
