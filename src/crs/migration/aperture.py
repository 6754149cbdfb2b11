"""Which traces count at an image point: a range of dips, a distance, and an offset mute.

A trace is stationary for a reflector where the bisector of its two rays is the reflector's normal.
So the projected Fresnel zone around the stationary point (Heilmann, 2007, section 5.3) is a range of
dips around the reflector's, at every offset.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.core.rays.ground import Ground
from crs.core.rays.model import Model
from crs.core.rays.reflections import Elements, migrate_elements, normal_rays
from crs.migration.tables import SAMPLES_PER_NODE, Frame

# The aperture's half-width, taper included, in first Fresnel zones. Less distorts the wavelet.
FRESNEL_ZONES = 2.2
MUTE_RATIO = 2.0  # of offset to depth: rays that meet at 45 degrees stretch a wavelet by 41 %
Curve = list[tuple[float, float]]


class Aperture(NamedTuple):
    """Arrays (column, node). Dips are in radians, positive where a reflector deepens with x."""

    below: np.ndarray  # depth under the datum
    least_dip: np.ndarray
    most_dip: np.ndarray
    half_width: np.ndarray  # in midpoint
    offset: np.ndarray  # the largest that the samples on either side of the node need

    def part(self, columns: range) -> "Aperture":
        return Aperture(*(field[columns.start : columns.stop] for field in self))


def full_aperture(
    frame: Frame, ground: Ground, max_dip: float, half_width: Curve | None = None, mute: Curve | None = None
) -> Aperture:
    below = frame.node_depth + ground.elevation(frame.x)[:, None]
    dip, step = np.full(below.shape, np.radians(max_dip)), SAMPLES_PER_NODE * frame.step_z
    width = np.interp(below, *np.transpose(half_width)) if half_width else np.full(below.shape, np.inf)
    offset = np.max([largest_offset(below + shift, mute) for shift in (-step, 0, step)], axis=0)
    return Aperture(below, -dip, dip, width, offset)


def largest_offset(below: np.ndarray, mute: Curve | None) -> np.ndarray:
    """The mute, at depths below the datum."""
    return np.interp(below, *np.transpose(mute)) if mute else MUTE_RATIO * np.maximum(below, 0)


def fresnel_aperture(
    aperture: Aperture, frame: Frame, model: Model, ground: Ground, events: pd.DataFrame
) -> Aperture:
    """Narrow an aperture to the Fresnel zones of events, with the columns of `events.csv`.

    Where events cross, it spans all their dips. Where there is none, it follows the nearest.
    """
    elements = migrate_elements(model, ground, normal_rays(events, ground))
    k_nip, k_n = events["k_nip"].to_numpy(), events["k_n"].to_numpy()
    wavelength = model.at(elements.x, elements.depth) / ground.frequency
    # The zone's half-width (eq. 4.21) as an angle at the reflector; never less than a plane's.
    contrast = np.clip(np.abs(k_nip - k_n), 1e-3 * np.abs(k_nip), np.abs(k_nip))
    return around_dips(aperture, frame, elements, np.abs(k_nip) * np.sqrt(wavelength / (2 * contrast)))


def around_dips(aperture: Aperture, frame: Frame, elements: Elements, zone: np.ndarray) -> Aperture:
    """Narrow an aperture to some Fresnel zones, of half-width `zone` radians, around each element's dip."""
    from scipy import ndimage

    step = SAMPLES_PER_NODE * frame.step_z
    column, node = (elements.x - frame.x[0]) / frame.step_x, (elements.depth - frame.top) / step
    inside = (np.abs(column - (frame.columns - 1) / 2) < frame.columns / 2) & np.isfinite(zone + node)
    if not inside.any():
        return aperture
    limits = []
    for sign in (-1, 1):
        limit = np.full(aperture.below.shape, -np.inf)
        for nearby in (np.floor(node - 0.25), np.rint(node), np.ceil(node + 0.25)):
            row = np.clip(nearby[inside], 0, aperture.below.shape[-1] - 1).astype(int)
            edge = (sign * elements.dip + FRESNEL_ZONES * zone)[inside]
            np.maximum.at(limit, (np.rint(column[inside]).astype(int), row), edge)
        across = 1 + 2 * round(step / frame.step_x / 2)
        limit = ndimage.maximum_filter1d(limit, across, axis=0)
        nearest = ndimage.distance_transform_edt(np.isinf(limit), (frame.step_x, step), False, True)
        limits.append(sign * ndimage.uniform_filter1d(limit[tuple(nearest)], across, axis=0))
    least, most = (np.clip(limit, aperture.least_dip, aperture.most_dip) for limit in limits)
    return aperture._replace(least_dip=least, most_dip=most)
