"""Sum the traces along many operators of neighbouring output points, in 2-D and 3-D."""

from typing import Any, NamedTuple

import numpy as np

from crs.core.survey import ALL, Survey, midpoint_axes
from crs.stack import summation_kernel as kernel
from crs.stack.summation_kernel import ENERGY, FIELDS, FOLD, POSSIBLE, SQUARES, VALUE, WEIGHT

__all__ = ["ENERGY", "FIELDS", "FOLD", "SQUARES", "VALUE", "WEIGHT", "Patches", "Summation", "mean"]


class Patches(NamedTuple):
    """Runs of output samples, each stacked along one operator's moveout and so without stretch."""

    operator: Any  # an `Operator` or `VolumeOperator` of arrays, with t0 in seconds
    start: np.ndarray  # the run's first output sample
    midpoint_aperture: np.ndarray  # m, half-width
    offset_aperture: np.ndarray  # m, full offset
    length: int  # samples, a multiple of LANES
    # 2-D: with 2 sin(angle) K_NIP, the aperture follows the common-reflection-point trajectory.
    drift: np.ndarray | None = None
    # 3-D: (patch, [xx, xy, yy]) of a form that is 1 on the rim of an ellipse within the midpoint aperture.
    ellipse: np.ndarray | None = None

    def take(self, rows: np.ndarray) -> "Patches":
        fields = self._asdict().items()
        arrays = {name: value[rows] for name, value in fields if isinstance(value, np.ndarray)}
        return self._replace(operator=self.operator.take(rows), **arrays)


class Summation:
    def __init__(self, survey: Survey, rows: slice | np.ndarray = ALL) -> None:
        """Make some traces ready to be summed, without copying their samples."""
        self.geometry = survey.geometry(rows)
        self.interval = survey.interval
        timing = np.zeros(len(self.geometry), kernel.TIMING)
        timing["row"] = np.arange(len(survey.traces))[rows] if isinstance(rows, slice) else rows
        timing["delay"] = survey.column("delay", rows) / survey.interval
        timing["first"] = survey.column("first_live", rows)
        timing["last"] = survey.column("last_live", rows)
        data = survey.data.view()
        data.flags.writeable = False  # one compiled version serves memory and mapped files
        self._traces = kernel.InputTraces(data, self.geometry, timing)

    def within(self, points: np.ndarray, reach: np.ndarray | float) -> np.ndarray:
        """(point, trace): whether a midpoint lies within `reach` metres of a row of `SearchPlan.geometry`."""
        apart = (self.geometry[:, axis] - points[:, [axis]] for axis in midpoint_axes(points))
        distance_squared = sum(along_axis**2 for along_axis in apart)
        return distance_squared < np.reshape(reach, (-1, 1)) ** 2

    def sums(
        self,
        patches: Patches,
        owner: np.ndarray,
        points: np.ndarray,
        v0: np.ndarray | float,
        weights: np.ndarray | None = None,
    ) -> np.ndarray:
        """Sum the traces of each patch's aperture along its operator.

        Args:
            patches: What to sum along.
            owner: By patch, in rising order: the output point that it belongs to.
            points: The output points, as rows of `Survey.geometry`.
            v0: The velocity at the output points, in m/s.
            weights: (point, trace) factors on the aperture's taper.

        Returns:
            (patch, field, sample), with the fields VALUE to POSSIBLE.
        """
        if weights is None:
            reach = np.zeros(len(points))
            np.maximum.at(reach, owner, patches.midpoint_aperture)
            weights = self.within(points, reach)
        # Each point's patches fill whole vectors, so some slots stay empty.
        counts = np.bincount(owner, minlength=len(points))
        first_slot = np.r_[0, np.cumsum(-(-counts // kernel.SLOTS) * kernel.SLOTS)]
        first_patch = np.cumsum(counts) - counts
        slots = first_slot[owner] + np.arange(len(owner)) - first_patch[owner]

        work = kernel.Workspace.for_patches(self._patch_table(patches, slots, first_slot[-1]), patches.length)
        outputs = kernel.Outputs(
            points=np.ascontiguousarray(points, float),
            samples_per_metre=np.full(len(points), 2 / (v0 * self.interval)),
            first_slot=first_slot,
            weights=weights.astype(np.float32),
            wanted=np.flatnonzero(weights.any(axis=0)),
        )
        template = (0.0,) * points.shape[1]
        kernel.sum_traces(self._traces, outputs, template, patches.drift is not None, work)
        work.sums[:, WEIGHT:] += work.whole_patches[WEIGHT:].T[..., None]
        return work.sums[slots]

    def _patch_table(self, patches: Patches, slots: np.ndarray, slot_count: int) -> np.ndarray:
        """(field, slot), with times in samples. Empty slots are NaN, which puts every trace outside."""
        operator = patches.operator._replace(t0=patches.operator.t0 / self.interval)
        circle = np.outer(patches.midpoint_aperture**-2.0, [1, 0, 1])
        ellipse = circle if patches.ellipse is None else patches.ellipse
        table = np.full((kernel.OPERATOR + len(operator), slot_count), np.nan, np.float32)
        table[kernel.LAG, slots] = patches.start - operator.t0
        table[kernel.PER_OFFSET, slots] = (2 / patches.offset_aperture) ** 2
        table[kernel.DRIFT, slots] = 0 if patches.drift is None else patches.drift
        table[kernel.XX : kernel.YY + 1, slots] = ellipse.T
        table[kernel.COSINE, slots] = np.sqrt(1 - sum(dip**2 for dip in operator.mean_shape().dips))
        table[kernel.OPERATOR :, slots] = operator
        return table


def mean_square(sums: np.ndarray) -> np.ndarray:
    """Return the weighted mean of the traces' squares, as (patch, sample)."""
    return sums[:, ENERGY] / (sums[:, SQUARES] + 1e-30)


def mean(sums: np.ndarray) -> np.ndarray:
    """(patch, sample): the weighted mean of the traces.

    It fades out where mutes or the record's end leave so few traces that their mean would be high-amplitude
    noise: under half the root of the number that the aperture could hold.
    """
    least_weight = np.maximum(np.sqrt(sums[:, POSSIBLE]) / 2, 1)
    return sums[:, VALUE].astype(float) / np.maximum(sums[:, WEIGHT], least_weight)
