"""Cheap bounds on the midpoints that can add to each image column, so that the rest are never summed."""

from typing import NamedTuple

import numpy as np

from crs.core.rays.depths import reach
from crs.core.rays.model import Model
from crs.migration.aperture import Aperture
from crs.migration.tables import Frame
from crs.migration.traces import DEPTH, OffsetClasses

RAY_BENDING = 1.2  # room beside a straight ray, for rays that are flatter above than at the image point


class Spans(NamedTuple):
    """The midpoints that each column needs. The arrays are (column), and lengths are in metres."""

    x: np.ndarray
    left: np.ndarray  # the first midpoint less x, at zero offset
    right: np.ndarray  # the last one
    growth: np.ndarray  # how far both move outwards for each metre of offset
    radius: float  # no midpoint further from x counts, whatever its offset

    def midpoints(self, offset: float, columns: slice = slice(None)) -> tuple[float, float]:
        """Return the first and the last midpoint that any of some columns needs, up to this offset."""
        first = self.x + np.maximum(self.left - self.growth * offset, -self.radius)
        last = self.x + np.minimum(self.right + self.growth * offset, self.radius)
        return first[columns].min(), last[columns].max()


def column_spans(frame: Frame, aperture: Aperture, radius: float) -> Spans:
    """Follow the aperture's extreme dips from each node up to the datum."""
    used = Aperture(*(field[:, : frame.enclosing_nodes] for field in aperture))

    def aside(dip: np.ndarray) -> np.ndarray:
        distance = RAY_BENDING * np.maximum(used.below, 0) * np.tan(dip)
        return np.clip(distance, -used.half_width, used.half_width)

    return Spans(
        x=frame.x,
        left=aside(used.least_dip).min(axis=1),
        right=aside(used.most_dip).max(axis=1),
        growth=np.sin(np.maximum(-used.least_dip, used.most_dip)).max(axis=1) / 2,
        radius=radius,
    )


def record_radius(traces: OffsetClasses, model: Model) -> float:
    """Find how far a wave gets in half the record, going down through the fastest velocity of each depth."""
    fastest = model.nodes.max(axis=0)
    start = traces.positions[:, DEPTH].max(keepdims=True).astype(float)
    deepest, _ = reach(lambda depth: np.interp(depth, model.node_depth, fastest), start, traces.end)
    return deepest - start.item()
