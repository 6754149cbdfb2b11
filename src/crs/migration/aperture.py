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
APERTURE_ZONES = 2.2
MUTE_RATIO = 2.0  # of offset to depth: rays that meet at 45 degrees stretch a wavelet by 41 %
LEAST_CONTRAST = 1e-3  # of K_NIP - K_N, over K_NIP: it keeps the zone of a diffraction finite
NODE_MARGIN = 0.25  # an element this close to a node opens the aperture at the nodes on both sides of it too

Curve = list[tuple[float, float]]  # rows of a depth below the datum and a value, both in metres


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
    """Open the aperture to dips of `max_dip` degrees, within a half-width and an offset mute."""
    below = frame.node_depth + ground.elevation(frame.x)[:, None]
    return opened(below, SAMPLES_PER_NODE * frame.step_z, max_dip, half_width, mute)


def opened(
    below: np.ndarray, step: np.ndarray | float, max_dip: float, half_width: Curve | None, mute: Curve | None
) -> Aperture:
    """The same at nodes that lie `below` the datum, and `step` metres from the next."""
    dip = np.full(below.shape, np.radians(max_dip))
    width = np.interp(below, *np.transpose(half_width)) if half_width else np.full(below.shape, np.inf)
    offset = np.max([largest_offset(below + shift, mute) for shift in (-step, 0, step)], axis=0)
    return Aperture(below, -dip, dip, width, offset)


def largest_offset(below: np.ndarray, mute: Curve | None) -> np.ndarray:
    return np.interp(below, *np.transpose(mute)) if mute else MUTE_RATIO * np.maximum(below, 0)


def fresnel_aperture(
    aperture: Aperture, frame: Frame, model: Model, ground: Ground, events: pd.DataFrame
) -> Aperture:
    """Narrow an aperture to the Fresnel zones of events, with the columns of `events.csv`.

    Where events cross, it spans all their dips. Where there is none, it follows the nearest.
    """
    elements = migrate_elements(model, ground, normal_rays(events, ground))
    k_nip = events["k_nip"].to_numpy()
    k_n = events["k_n"].to_numpy()
    wavelength = model.at(elements.x, elements.depth) / ground.frequency
    # The zone's half-width (eq. 4.21) as an angle at the reflector; never less than a plane's.
    contrast = np.clip(np.abs(k_nip - k_n), LEAST_CONTRAST * np.abs(k_nip), np.abs(k_nip))
    return around_dips(aperture, frame, elements, np.abs(k_nip) * np.sqrt(wavelength / (2 * contrast)))


def around_dips(aperture: Aperture, frame: Frame, elements: Elements, zone: np.ndarray) -> Aperture:
    """Narrow an aperture to some Fresnel zones, of half-width `zone` radians, around each element's dip."""
    from scipy import ndimage

    step = SAMPLES_PER_NODE * frame.step_z
    column = (elements.x - frame.x[0]) / frame.step_x
    node = (elements.depth - frame.top) / step
    inside = (np.abs(column - (frame.columns - 1) / 2) < frame.columns / 2) & np.isfinite(zone + node)
    if not inside.any():
        return aperture
    columns = np.rint(column[inside]).astype(int)
    node = node[inside]
    across = 1 + 2 * round(step / frame.step_x / 2)  # an odd number of columns, as wide as a node is high

    def upper_envelope(dip: np.ndarray) -> np.ndarray:
        """The largest dip plus its zones at each node, taken from the nearest element where there is none."""
        edge = (dip + APERTURE_ZONES * zone)[inside]
        limit = np.full(aperture.below.shape, -np.inf)
        for nearby in (np.floor(node - NODE_MARGIN), np.rint(node), np.ceil(node + NODE_MARGIN)):
            rows = np.clip(nearby, 0, aperture.below.shape[-1] - 1).astype(int)
            np.maximum.at(limit, (columns, rows), edge)
        limit = ndimage.maximum_filter1d(limit, across, axis=0)
        nearest = ndimage.distance_transform_edt(
            np.isinf(limit), (frame.step_x, step), return_distances=False, return_indices=True
        )
        return ndimage.uniform_filter1d(limit[tuple(nearest)], across, axis=0)

    return aperture._replace(
        least_dip=np.clip(-upper_envelope(-elements.dip), aperture.least_dip, aperture.most_dip),
        most_dip=np.clip(upper_envelope(elements.dip), aperture.least_dip, aperture.most_dip),
    )
