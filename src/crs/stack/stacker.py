"""Stack a run of bins along the operators of its layout, in 2-D and 3-D."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from crs.core.survey import Survey
from crs.stack.operator_map import OperatorMap
from crs.stack.summation import ENERGY, FOLD, SQUARES, Patches, Summer, mean


class Sums(NamedTuple):
    """What `Summer.sums` gives for a layout's two kinds of patches."""

    events: np.ndarray
    fill: np.ndarray


class Stacker:
    def __init__(self, survey: Survey, layout: OperatorMap) -> None:
        near = survey.around(layout.bins, layout.plan.midpoint_aperture.max())
        self.layout, self.summer, self._cmp = layout, Summer(near), near.traces["cmp"].to_numpy()
        self.points, self.v0 = layout.plan.points(layout.bins), layout.plan.at(layout.bins)[2]

    def sums(
        self, change: Callable[[Patches, np.ndarray], Patches] | None = None, own_bin: bool = False
    ) -> Sums:
        """Along the layout's patches, or along what `change` makes of them and their v0."""
        layout, results = self.layout, []
        weights = self._cmp == layout.bins[:, None] if own_bin else None
        for patches, owner in (layout.events, layout.event_rows), (layout.fill, layout.fill_rows):
            patches = change(patches, self.v0[owner]) if change else patches
            results.append(self.summer.sums(patches, owner, self.points, self.v0, weights))
        return Sums(*results)

    def blend(self, sums: Sums) -> np.ndarray:
        """The stack, where overlapping events share their samples."""
        return self.layout.blend(*map(mean, sums))

    def cmp_stack(self) -> np.ndarray:
        return self.blend(
            self.sums(
                lambda patches, _: patches._replace(midpoint_aperture=patches.midpoint_aperture * np.inf),
                True,
            )
        )

    def quality(self, sums: Sums) -> dict[str, np.ndarray]:
        """`coherence`, the semblance over 0.8 periods, and `fold`."""
        layout = self.layout
        coherent = layout.blend(*(mean(each) ** 2 for each in sums))
        energy = layout.blend(*(each[:, ENERGY] / (each[:, SQUARES] + 1e-30) for each in sums))
        window = int(0.4 * layout.plan.period / layout.interval) * 2 + 1
        coherent, energy = uniform_filter1d(np.stack([coherent, energy]), window)
        coherence = np.clip(coherent / (energy + 1e-9 * energy.max(axis=1, keepdims=True) + 1e-60), 0, 1)
        fold = np.rint(layout.blend(*(each[:, FOLD] for each in sums)))
        return {"coherence": coherence * (fold > 1), "fold": fold}  # one trace always agrees with itself
