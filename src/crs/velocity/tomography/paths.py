"""Traveltimes along known paths as data: first breaks, wells, and the velocity on the datum."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from crs.velocity.tomography.least_squares import Rows


class PathTimes(NamedTuple):
    """Each time is a sum of lengths times the slowness at some points, on a line or in a volume."""

    points: np.ndarray  # (axis, point), with depth last
    lengths: sparse.csr_array  # (datum, point), m
    time: np.ndarray  # s
    error: np.ndarray  # s
    worth: np.ndarray  # of each datum, from 0 to 1: less where others share its error

    @classmethod
    def of_velocities(cls, points: np.ndarray, velocity: np.ndarray, worth: float) -> "PathTimes":
        """Velocities at points as times over one metre, with a relative error of one. `worth` is of all."""
        each = np.full(velocity.size, worth / velocity.size)
        return cls(points, sparse.eye_array(velocity.size, format="csr"), 1 / velocity, 1 / velocity, each)

    def joined(self, other: "PathTimes") -> "PathTimes":
        lengths = sparse.block_diag([self.lengths, other.lengths], "csr")
        by_datum = map(np.append, self[2:], other[2:])
        return PathTimes(np.hstack([self.points, other.points]), lengths, *by_datum)

    def modelled(self, model: Any) -> np.ndarray:
        return self.lengths @ (1 / model.at(*self.points))

    def residual(self, model: Any) -> np.ndarray:
        return np.sqrt(self.worth) * (self.time - self.modelled(model)) / self.error

    def rows(self, model: Any) -> Rows:
        by_velocity = self.lengths @ sparse.diags_array(-(model.at(*self.points) ** -2.0))
        weighted = sparse.diags_array(np.sqrt(self.worth) / self.error) @ by_velocity
        row, node, value = sparse.find(weighted @ model.sampling(*self.points))
        first_node = np.full(self.time.size, model.nodes.size - 1)
        np.minimum.at(first_node, row, node)
        column = node - first_node[row]
        derivatives = np.zeros((self.time.size, column.max(initial=0) + 1))
        derivatives[row, column] = value
        return Rows(first_node, derivatives, self.residual(model))
