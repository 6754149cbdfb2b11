"""Stack some neighbouring bins along the operators of their map, in 2-D and 3-D."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from crs.core.survey import Survey, absolute_offset
from crs.stack import crossing
from crs.stack.operator_map import OperatorMap
from crs.stack.summation import ENERGY, FOLD, SQUARES, Patches, Summation, mean

COHERENCE_WINDOW = 0.8  # periods, as in the search


class PatchSums(NamedTuple):
    """What `Summation.sums` gives for a map's two kinds of patches."""

    events: np.ndarray
    background: np.ndarray


class Stacked(NamedTuple):
    sums: PatchSums
    wavelets: np.ndarray  # (event, sample): what each adds to the stack
    stack: np.ndarray  # (bin, time)


Change = Callable[[Patches, np.ndarray], Patches]  # makes other patches of some patches and their v0


class Stacker:
    def __init__(self, survey: Survey, operators: OperatorMap) -> None:
        plan = operators.plan
        near = survey.around(operators.bins, plan.midpoint_aperture.max())
        self.operators = operators
        self.summation = Summation(near)
        self.points = plan.geometry(operators.bins)
        self.v0 = plan.at(operators.bins).v0
        self.offsets = absolute_offset(near.traces)
        self._trace_bins = near.traces["cmp"].to_numpy()

    def sums(
        self,
        change: Change | None = None,
        own_bin: bool = False,
        chosen: np.ndarray | None = None,
    ) -> PatchSums:
        """Along the map's patches, or along what `change` makes of them and their v0.

        With `own_bin`, each output point sums only the traces of its bin. `chosen` is a mask like `offsets`.
        """
        operators = self.operators
        weights = self._trace_bins == operators.bins[:, None] if own_bin else None
        if chosen is not None:
            weights = chosen & self.summation.within(self.points, operators.plan.midpoint_aperture.max())

        def along(patches: Patches, owner: np.ndarray) -> np.ndarray:
            if change:
                patches = change(patches, self.v0[owner])
            return self.summation.sums(patches, owner, self.points, self.v0, weights)

        return PatchSums(
            along(operators.event_patches, operators.event_traces),
            along(operators.background_patches, operators.background_traces),
        )

    def stack(self, sums: PatchSums) -> np.ndarray:
        """(bin, time): the mean of the traces, where overlapping events share their samples."""
        return self.operators.blend(*map(mean, sums))

    def section(self, max_dips: int, change: Change | None = None) -> Stacked:
        """With one dip, overlapping events share their samples. With more, each adds its own part."""
        operators = self.operators
        sums = self.sums(change)
        if max_dips == 1:
            wavelets = operators.shares * mean(sums.events)
        else:
            patches = operators.event_patches
            patches = change(patches, self.v0[operators.event_traces]) if change else patches
            wavelets = self._separated(patches, mean(sums.events))
        stack = operators.paste_events(wavelets) + operators.paste_background(mean(sums.background))
        return Stacked(sums, wavelets, stack)

    def _separated(self, patches: Patches, stacked: np.ndarray) -> np.ndarray:
        operators, summation = self.operators, self.summation
        wavelets = np.zeros(stacked.shape)
        for trace, (point, v0) in enumerate(zip(self.points, self.v0, strict=True)):
            mine = operators.event_traces == trace
            (near,) = summation.within(point[None], patches.midpoint_aperture[mine].max(initial=0))
            wavelets[mine] = crossing.separate(
                patches.take(mine),
                stacked[mine],
                operators.ownership[mine],
                summation.geometry[near] - point,
                v0,
                operators.plan.interval,
            )
        return wavelets

    def cmp_stack(self) -> np.ndarray:
        """(bin, time): each bin's own traces, with no taper in midpoint."""

        def untapered(patches: Patches, _: np.ndarray) -> Patches:
            return patches._replace(midpoint_aperture=np.full(len(patches.start), np.inf))

        return self.stack(self.sums(untapered, own_bin=True))

    def coherence_and_fold(self, sums: PatchSums) -> dict[str, np.ndarray]:
        """The sections `coherence`, which is semblance, and `fold`."""
        operators, plan = self.operators, self.operators.plan
        coherent = operators.blend(*(mean(each) ** 2 for each in sums))
        energy = operators.blend(*(each[:, ENERGY] / (each[:, SQUARES] + 1e-30) for each in sums))
        window = 2 * int(COHERENCE_WINDOW / 2 * plan.period / plan.interval) + 1
        coherent, energy = uniform_filter1d(np.stack([coherent, energy]), window)
        rounding = 1e-9 * energy.max(axis=1, keepdims=True)
        coherence = np.clip(coherent / (energy + rounding + 1e-60), 0, 1)
        fold = np.rint(operators.blend(*(each[:, FOLD] for each in sums)))
        return {"coherence": coherence * (fold > 1), "fold": fold}  # one trace always agrees with itself
