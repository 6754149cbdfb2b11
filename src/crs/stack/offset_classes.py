"""What a stack's classes of offset have in common, and how much moveout lies between them.

A reflection gives the same wavelet in each class. Random noise does not, and nor does a slow or a linear
wave, which touches a hyperbola at some offsets only. This module measures; `crs.qc.reliability` judges.
"""

from typing import NamedTuple

import numpy as np

from crs.core.operators import FLATTEST
from crs.core.sections import Arrays
from crs.core.survey import Survey, absolute_offset
from crs.search.ranges import FASTEST_LAYER
from crs.stack.operator_map import OperatorMap
from crs.stack.stacker import PatchSums
from crs.stack.summation import VALUE, WEIGHT

OFFSET_CLASSES = 12
CLASS_POWER = 1.5  # their edges are this power of an even series, so that early times have several too
LIVE_SHARE = 0.02  # of the weight of all classes, which one must have to count as live


class ClassPowers(NamedTuple):
    """An analysis of variance at each sample."""

    common: np.ndarray  # the power of the classes' sum
    scatter: np.ndarray  # the power that is left, for each degree of freedom
    live_classes: np.ndarray


class OperatorMoveout(NamedTuple):
    """The strongest operator at each sample. Moveouts are in periods, across the live offsets."""

    moveout: np.ndarray
    least_moveout: np.ndarray  # that a reflection of the same dip would have under the fastest rock
    zero_dip_velocity: np.ndarray  # m/s
    on_event: np.ndarray  # 1 within an event that the search found, and 0 between events


def class_edges(survey: Survey) -> np.ndarray:
    """The classes' edges in metres. They come from the whole survey, so that all tiles share them."""
    shortest, longest = np.quantile(absolute_offset(survey.traces), [0, 0.99])
    return shortest + (longest - shortest) * np.linspace(0, 1, OFFSET_CLASSES + 1) ** CLASS_POWER


def measure_classes(operators: OperatorMap, by_class: list[PatchSums], edges: np.ndarray) -> Arrays:
    """The fields of `ClassPowers` and `OperatorMoveout` as sections, from the sums of each class."""
    total, weight = (
        np.stack([operators.blend(*(part[:, field] for part in sums)) for sums in by_class])
        for field in (VALUE, WEIGHT)
    )
    return class_powers(total, weight)._asdict() | _moveouts(operators, edges, weight)._asdict()


def class_powers(total: np.ndarray, weight: np.ndarray) -> ClassPowers:
    """Analyse each class's weighted sum of traces and its sum of weights. The first axis is the class."""
    all_weight = weight.sum(axis=0) + 1e-9
    live_classes = np.count_nonzero(weight > LIVE_SHARE * all_weight, axis=0)
    freedom = np.maximum(live_classes - 1, 1)
    power = np.sum(total**2 / (weight + 1e-9), axis=0)
    common = total.sum(axis=0) ** 2 / all_weight
    return ClassPowers(common, np.maximum(power - common, 0) / freedom, live_classes)


def _moveouts(operators: OperatorMap, edges: np.ndarray, weight: np.ndarray) -> OperatorMoveout:
    plan = operators.plan
    dips, _, nip = operators.by_sample(1)[0].mean_shape()
    cosine = np.sqrt(1 - np.mean(np.square(dips), axis=0))  # the mean over all azimuths
    offset = (edges[:-1] + edges[1:])[:, None, None] / 2
    share = weight / (weight.sum(axis=0) + 1e-9)

    def moveout(velocity: np.ndarray | float) -> np.ndarray:
        """The width of an even spread of times that has the variance of the classes' times."""
        times = np.hypot(plan.time, offset * cosine / velocity)
        departure = times - np.sum(share * times, axis=0)
        return np.sqrt(12 * np.sum(share * departure**2, axis=0)) / plan.period

    # A converging wave's moveout is negative, and tells it from other waves just as well.
    velocity = plan.at(operators.bins).v0[:, None] / np.sqrt(np.maximum(np.abs(nip), FLATTEST))
    return OperatorMoveout(moveout(velocity), moveout(FASTEST_LAYER), velocity, 1 - operators.unowned)
