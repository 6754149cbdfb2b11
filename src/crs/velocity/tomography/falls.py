"""The price of velocity that falls with depth.

Multiples are slow, so a model that follows them must fall, and so must one that rings. Rock does that too,
but seldom. The price grows only in proportion to the fall, so the data can have a large one if they insist.
It is of the whole model: a penalty on the departure alone would be dodged by a trend that falls.
"""

from typing import NamedTuple

import numpy as np

from crs.velocity.tomography.least_squares import Rows

# In squared standard deviations of the data, for a fall by a factor of e under a stretch as long as the model
# is high. A fall of a tenth there must explain as much as one datum that is two errors off.
PRICE = 50
SMALL = 0.005  # a share of velocity. The price of smaller falls is rounded off, so that it has a slope


class Falls(NamedTuple):
    """The prices by step, from each node to the next one down."""

    prices: np.ndarray

    @classmethod
    def under(cls, underground: np.ndarray, cell: float) -> "Falls":
        """`underground` is by node. `cell` is a column's width or area, with the model's height as unit."""
        return cls(PRICE * cell * underground[..., :-1])

    def penalty(self, nodes: np.ndarray) -> float:
        fall = _falls(nodes)
        return float(np.sum(self.prices * np.where(fall < SMALL, fall**2 / SMALL / 2, fall - SMALL / 2)))

    def rows(self, nodes: np.ndarray) -> Rows:
        """Least squares with the same slope as the `penalty`, at these nodes."""
        fall = _falls(nodes)
        falling = (fall > 0) & (self.prices > 0)
        weight = np.sqrt(self.prices / np.maximum(fall, SMALL) / 2)[falling]
        upper = np.arange(nodes.size).reshape(nodes.shape)[..., :-1][falling]
        by_node = np.array([-1, 1]) / nodes.ravel()[np.c_[upper, upper + 1]]
        return Rows(upper, weight[:, None] * by_node, weight * fall[falling])


def _falls(nodes: np.ndarray) -> np.ndarray:
    return np.maximum(-np.diff(np.log(nodes)), 0)
