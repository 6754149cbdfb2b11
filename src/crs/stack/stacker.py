"""Stack some neighbouring bins along the operators of their map, in 2-D and 3-D."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from crs.core.survey import Survey
from crs.core.wavelets import analytic
from crs.stack import crossing
from crs.stack.operator_map import OperatorMap
from crs.stack.summation import ENERGY, FOLD, SQUARES, VALUE, WEIGHT, Patches, Summation, mean, mean_square

COHERENCE_WINDOW = 0.8  # periods, as in the search
EVENT_WINDOW = 0.45  # periods on each side of an event over which its coherence and fold are measured


class PatchSums(NamedTuple):
    """What `Summation.sums` gives for a map's two kinds of patches."""

    events: np.ndarray
    background: np.ndarray

    @classmethod
    def total(cls, parts: list["PatchSums"]) -> "PatchSums":
        return cls(*(np.sum(kind, axis=0) for kind in zip(*parts, strict=True)))


class Stacked(NamedTuple):
    sums: PatchSums
    wavelets: np.ndarray  # (event, sample): what each adds to the stack
    stack: np.ndarray  # (bin, time)


Change = Callable[[Patches, np.ndarray], Patches]  # makes other patches of some patches and their v0


class Stacker:
    def __init__(self, survey: Survey, operators: OperatorMap, own_bins: bool = False) -> None:
        """With `own_bins`, it holds only the traces that `cmp_stack` needs."""
        plan = operators.plan
        rows = survey.rows_around(operators.bins, 0 if own_bins else plan.midpoint_aperture.max())
        self.operators = operators
        self.summation = Summation(survey, rows)
        self.points = plan.geometry(operators.bins)
        self.v0 = plan.at(operators.bins).v0
        self.offsets = 2 * np.abs(survey.column("half_offset", rows))
        self._trace_bins = survey.column("cmp", rows)

    @cached_property
    def _within_reach(self) -> np.ndarray:
        return self.summation.within(self.points, self.operators.plan.midpoint_aperture.max())

    def sums_by_class(self, edges: np.ndarray, change: Change | None = None) -> list[PatchSums]:
        """Sum each offset class between these edges. The outer two take all that lies beyond."""
        number = np.searchsorted(edges[1:-1], self.offsets)
        patches = self._patches(change)
        return [self._sums(patches, self._within_reach & (number == each)) for each in range(len(edges) - 1)]

    def _patches(self, change: Change | None) -> list[tuple[Patches, np.ndarray]]:
        """Return the events' patches and the background's, each with their output points."""
        operators = self.operators
        both = [
            (operators.event_patches, operators.event_traces),
            (operators.background_patches, operators.background_traces),
        ]
        return [(change(patches, self.v0[owner]), owner) for patches, owner in both] if change else both

    def _sums(self, patches: list[tuple[Patches, np.ndarray]], weights: np.ndarray | None) -> PatchSums:
        return PatchSums(*(self.summation.sums(*kind, self.points, self.v0, weights) for kind in patches))

    def section(self, max_dips: int, change: Change | None = None, sums: PatchSums | None = None) -> Stacked:
        """With one dip, overlapping events share their samples. With more, each adds its own part.

        The `sums` are made if they are not given.
        """
        operators = self.operators
        patches = self._patches(change)
        sums = sums or self._sums(patches, None)
        if max_dips == 1:
            wavelets = operators.shares * mean(sums.events)
        else:
            (event_patches, _), _ = patches
            wavelets = self._separated(event_patches, mean(sums.events))
        stack = operators.paste_events(wavelets) + operators.paste_background(mean(sums.background))
        return Stacked(sums, wavelets, stack)

    def _separated(self, patches: Patches, stacked: np.ndarray) -> np.ndarray:
        operators, summation = self.operators, self.summation
        wavelets = np.zeros(stacked.shape)
        for trace, (point, v0) in enumerate(zip(self.points, self.v0, strict=True)):
            mine = operators.event_traces == trace
            (near,) = summation.within(point[None], patches.midpoint_aperture[mine].max(initial=0))
            geometry, ownership = summation.geometry[near] - point, operators.ownership[mine]
            wavelets[mine] = crossing.separate(
                patches.take(mine), stacked[mine], ownership, geometry, v0, operators.plan.interval
            )
        return wavelets

    def cmp_stack(self) -> np.ndarray:
        """(bin, time): each bin's own traces, with no taper in midpoint."""

        def untapered(patches: Patches, _: np.ndarray) -> Patches:
            return patches._replace(midpoint_aperture=np.full(len(patches.start), np.inf))

        in_own_bin = self._trace_bins == self.operators.bins[:, None]
        sums = self._sums(self._patches(untapered), in_own_bin)
        return self.operators.blend(*map(mean, sums))

    def coherence_and_fold(self, sums: PatchSums) -> dict[str, np.ndarray]:
        """The sections `coherence`, which is semblance, and `fold`."""
        operators, plan = self.operators, self.operators.plan
        coherent = operators.blend(*(mean(each) ** 2 for each in sums))
        energy = operators.blend(*map(mean_square, sums))
        window = 2 * int(COHERENCE_WINDOW / 2 * plan.period / plan.interval) + 1
        coherent, energy = uniform_filter1d(np.stack([coherent, energy]), window)
        rounding = 1e-9 * energy.max(axis=1, keepdims=True)
        coherence = np.clip(coherent / (energy + rounding + 1e-60), 0, 1)
        fold = np.rint(operators.blend(*(each[:, FOLD] for each in sums)))
        return {"coherence": coherence * (fold > 1), "fold": fold}  # one trace always agrees with itself


def event_figures(operators: OperatorMap, stacked: Stacked) -> dict[str, np.ndarray]:
    """Each event's `coherence`, `fold` and `amplitude`, measured anew on all the traces as they are."""
    sums = stacked.sums.events
    window = np.abs(operators.lag) < EVENT_WINDOW
    fold = np.mean(sums[:, WEIGHT] ** 2 / (sums[:, SQUARES] + 1e-30), axis=1, where=window)
    coherent = np.sum(sums[:, VALUE].astype(float) ** 2, axis=1, where=window)
    energy = np.sum(sums[:, ENERGY], axis=1, where=window)
    return {
        "coherence": np.minimum(coherent / (energy.astype(float) * fold + 1e-60), 1),
        "fold": fold,
        "amplitude": np.abs(analytic(stacked.wavelets)).max(axis=1, initial=0),
    }
