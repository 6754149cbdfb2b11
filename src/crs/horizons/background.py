"""Operators for the samples between events.

Maximising semblance there would paint events into noise. They are interpolated from the significant
events instead, so weak reflections that run with their neighbours still stack.
"""

from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from crs.core.events import EventTable
from crs.core.volume_operators import LONGEST_C
from crs.core.wavelets import earliest_event
from crs.search.plan import SearchPlan

# The widths of Gaussians, in locations and periods. Their sum falls off like a power of the distance: near
# events outweigh far ones, and far ones still fill a gap.
WIDTHS = (1.5, 4, 12)
# The weight of a zero-dip operator of the usual velocity, which is all that is left far from every event.
USUAL_WEIGHT = 1e-7


class Background:
    """Smooth fields of the events' attributes, on a grid of (location along x, along y, period)."""

    def __init__(self, events: EventTable, plan: SearchPlan) -> None:
        self.plan = plan
        periods = np.arange((plan.time[-1] - plan.time[0]) / plan.period + 1)
        self.time = plan.time[0] + plan.period * periods
        grid_shape = (*plan.location_grid.shape, len(self.time))
        profiles = (plan.velocities_at(x).usual for x in plan.at(plan.locations).x)
        usual = np.stack([np.interp(self.time, plan.time, profile) for profile in profiles])

        events = plan.diverging(events)  # a lens says nothing about the layers around it
        location = np.searchsorted(plan.locations, events.cmp)
        period = np.searchsorted(self.time, events.t0 - plan.period / 2).clip(0, len(self.time) - 1)
        v0 = plan.at(events.cmp).v0
        dips, normal, nip = events.operator.mean_shape()
        # A diffraction's dip and curvature say little about the layers around it. The weight is halved
        # half-way from a plane to a diffraction.
        weight = events.significance / (1 + (2 * normal / nip) ** 4)
        if len(events):
            weight = weight / weight.mean()

        def blurred(values: np.ndarray | float) -> np.ndarray:
            sums = np.zeros(usual.shape)
            np.add.at(sums, (location, period), weight * values)
            sums = sums.reshape(grid_shape)
            result = np.zeros(grid_shape)
            for width in WIDTHS:
                across = width if plan.is_volume else 0
                result += gaussian_filter(sums, (width, across, width), mode="constant") / width**2
            return result

        total_weight = blurred(1) + USUAL_WEIGHT
        self.horizontal_slowness = [blurred(dip / v0) / total_weight for dip in dips]
        self.normal_over_nip = blurred(normal / nip) / total_weight
        departure = blurred(np.log(nip * (usual[location, period] / v0) ** 2)) / total_weight
        self.nmo_slowness_squared = np.exp(departure) / usual.reshape(grid_shape) ** 2

    def operators(self, bins: np.ndarray, t0: np.ndarray) -> Any:
        """Sample operators as (bin, t0), at times in seconds. None is earlier than `earliest_event`."""
        t0 = np.maximum(t0, earliest_event(self.plan.period))
        place = np.broadcast_arrays(*self.plan.among_locations(bins)[..., None], np.arange(len(self.time)))

        def sampled(field: np.ndarray) -> np.ndarray:
            at_bins = map_coordinates(field, place, order=1, mode="nearest")
            return interpolate(at_bins, self.time, t0, axis=1)

        v0 = self.plan.at(bins).v0[:, None]
        dips = np.stack([sampled(field) for field in self.horizontal_slowness]) * v0
        dips /= np.maximum(np.linalg.norm(dips, axis=0) / LONGEST_C, 1)
        nip = sampled(self.nmo_slowness_squared) * v0**2
        normal = sampled(self.normal_over_nip) * nip
        return self.plan.operator_type.spherical(np.broadcast_to(t0, nip.shape), *dips, normal, nip)


def interpolate(values: np.ndarray, known: np.ndarray, wanted: np.ndarray, axis: int) -> np.ndarray:
    """Interpolate linearly along one axis, and hold the values beyond its ends."""
    place = np.interp(wanted, known, np.arange(len(known)))
    left = np.take(values, place.astype(int), axis)
    right = np.take(values, np.ceil(place).astype(int), axis)
    later_axes = values.ndim - axis - 1
    return left + (right - left) * (place % 1).reshape(-1, *[1] * later_axes)
