"""The surface-consistent decomposition of first breaks into record terms, receiver terms and a curve.

The curve depends on midpoint and on absolute offset, so it is the same for a path in either direction.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from crs.compute.fitting import (
    differences,
    indicator,
    robust_weight,
    scatter,
    solve,
    solve_by_gradients,
    steps_between_knots,
)
from crs.compute.interpolation import hats, interpolation, on_grid
from crs.core.survey import absolute_offset
from crs.geometry.binning import Geometry
from crs.near_surface.curve import offset_step

KNOT_RATIO = 1.4  # between the offsets of the curve's knots: it bends most near the shot
WIDEST_GAP = 1 / 8  # of the longest offset: far out it bends again where a deeper refractor takes over
MIDPOINT_KNOTS, VOLUME_KNOTS = 5, 3  # in the longest offset, along a line and along each axis of a volume
VOLUME_STEPS = 30  # of conjugate gradients in a round. Each round goes on from the one before
ROUNDS, FURTHER_ROUNDS = 5, 2  # of reweighting
FINEST = 1 / 50  # periods: picks that agree better than this all get full weight
# Priors, as weights beside that of one clear pick.
OF_DEPARTURE = 0.3  # that the curve is straight, and the same as its neighbours'
OF_RECEIVER = 0.3  # that it has no term
OF_SIDES = 1.0  # that a shot stands where it should
FREE = 1e-3  # only to keep the equations regular


class Decomposition(NamedTuple):
    """All fields are in seconds."""

    time: np.ndarray  # of each trace
    by_record: np.ndarray
    by_station: np.ndarray  # zero for sources
    scatter: float  # of the picks about `time`


class BreakEquations:
    """The equations of the decomposition, for a survey's traces."""

    def __init__(self, geometry: Geometry, period: float) -> None:
        traces = geometry.traces
        self.period = period
        offset = absolute_offset(traces)
        self.is_volume = geometry.grid.is_volume
        midpoints = traces[geometry.grid.axes].to_numpy()
        knots = _offset_knots(offset)
        along_offset = interpolation(knots, offset)
        per_metre = (VOLUME_KNOTS if self.is_volume else MIDPOINT_KNOTS) / offset.max()
        on_ground = [
            np.linspace(x.min(), x.max() + 1e-6, 2 + int(per_metre * np.ptp(x))) for x in midpoints.T
        ]
        along_line = hats(on_ground, midpoints)
        count = along_line.shape[1]
        records = indicator(traces["record"].to_numpy(), traces["record"].max() + 1)
        stations = indicator(traces["receiver"].to_numpy(), traces["receiver"].max() + 1)
        self.splits = np.cumsum([records.shape[1], stations.shape[1]])
        departure = on_grid(along_line, along_offset)
        # A shot that stands elsewhere than the survey says is early on one side, and late on the other.
        components = ["half_offset_x", "half_offset_y"] if self.is_volume else ["half_offset"]
        half_offsets = traces[components].to_numpy()
        sides = sparse.hstack(
            [sparse.diags_array(2 * each / (offset + 1e-30)) @ records for each in half_offsets.T]
        )
        self.design = sparse.hstack([records, stations, sides, along_offset, departure], "csr")

        # Where there are no picks, the curve goes straight on. A bend counts as the time by which it misses.
        gaps = np.diff(knots)
        slopes = sparse.diags_array(1 / gaps) @ differences(knots.size)
        bends = sparse.diags_array(gaps[1:]) @ differences(gaps.size) @ slopes
        of_departure = [
            OF_DEPARTURE * sparse.kron(sparse.eye_array(count), bends),
            OF_DEPARTURE
            * sparse.kron(steps_between_knots([each.size for each in on_ground]), differences(knots.size)),
            FREE * sparse.eye_array(count * knots.size),
            OF_RECEIVER * sparse.kron(sparse.eye_array(count), sparse.eye_array(1, knots.size)),
        ]
        priors = [
            FREE * sparse.eye_array(records.shape[1]),
            OF_RECEIVER * sparse.eye_array(stations.shape[1]),
            OF_SIDES * sparse.eye_array(sides.shape[1]),
            sparse.vstack([OF_DEPARTURE * bends, FREE * sparse.eye_array(1, knots.size)]),
            sparse.vstack(of_departure),
        ]
        self.prior = sparse.block_diag(priors, "csr")
        self._terms: np.ndarray | None = None  # the last that were found

    def fit(self, time: np.ndarray, weight: np.ndarray, start: np.ndarray | None = None) -> Decomposition:
        """Fit picks with weights from 0 to 1. Times to `start` from save rounds of reweighting."""
        fitted = self.design @ self._solve(time, weight) if start is None else start
        for _ in range(ROUNDS if start is None else FURTHER_ROUNDS):
            sigma = max(scatter(time - fitted, weight), FINEST * self.period)
            terms = self._solve(time, weight * robust_weight(time - fitted, sigma))
            fitted = self.design @ terms
        by_record, by_station, _ = np.split(terms, self.splits)
        return Decomposition(
            fitted, by_record, by_station, max(scatter(time - fitted, weight), FINEST * self.period)
        )

    def _solve(self, time: np.ndarray, weight: np.ndarray) -> np.ndarray:
        if not self.is_volume:
            return solve(self.design, time, weight, self.prior)
        self._terms = solve_by_gradients(self.design, time, weight, self.prior, self._terms, VOLUME_STEPS)
        return self._terms


def _offset_knots(offset: np.ndarray) -> np.ndarray:
    """Place the curve's knots. No two are closer than the receivers, which is all that is measured."""
    spacing = offset_step(offset)
    knots = [offset.min()]
    while knots[-1] < offset.max():
        knots.append(knots[-1] + max(min((KNOT_RATIO - 1) * knots[-1], WIDEST_GAP * offset.max()), spacing))
    return np.array(knots) if len(knots) > 2 else np.linspace(knots[0], knots[-1] + spacing, 3)
