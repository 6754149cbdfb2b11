"""The event table, which passes between search, horizons, stack and statics.

An event is one reflection or diffraction as one output point sees it: a stacking operator, and the
wavelet that the traces hold along it. A horizon is a chain of events that continue each other.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from crs.compute.ranges import joined_ranges

# The significance that a search usually finds in pure noise, as a share of `stack.min_significance`.
NOISE_LEVEL = 0.5
UNLINKED = -1  # the horizon of an event that has not been linked yet


@dataclass(frozen=True)
class EventTable:
    """Every field has one entry for each event. The measurements are those on the balanced traces."""

    cmp: np.ndarray  # the bin of the output point
    operator: Any  # an `Operator` or `VolumeOperator` of arrays, with t0 in seconds
    significance: np.ndarray  # semblance times fold: about 1 for noise, at any fold
    fold: np.ndarray  # the number of equally weighted traces that would lower noise as much
    power: np.ndarray  # the mean square of the stack in the semblance window
    off_centre: np.ndarray  # the live traces' mean midpoint along x, from the output point, in apertures
    rank: np.ndarray  # how many stronger events share its sample
    horizon: np.ndarray  # a number that linked events share
    presence: np.ndarray  # 1 along a horizon, falling to 0 where it is continued beyond its ends
    wavelet: np.ndarray  # (event, sample): the stack around t0. Only optimised events have samples

    @classmethod
    def of(cls, cmp: np.ndarray, operator: tuple, **known: np.ndarray) -> Self:
        """Make a table from bins and operators, with neutral values in the fields that are not given."""
        count = len(cmp)
        unknown: dict[str, np.ndarray] = {
            "significance": np.zeros(count),
            "fold": np.zeros(count),
            "power": np.zeros(count),
            "off_centre": np.zeros(count),
            "rank": np.zeros(count, int),
            "horizon": np.full(count, UNLINKED),
            "presence": np.ones(count),
            "wavelet": np.zeros((count, 0), np.float32),
        }
        return cls(cmp, operator, **(unknown | known))

    @classmethod
    def empty(cls, operator_type: Any) -> Self:
        return cls.of(np.zeros(0, int), operator_type(*np.zeros((len(operator_type._fields), 0))))

    @classmethod
    def join(cls, tables: Sequence[Self], operator_type: Any) -> Self:
        tables = [table for table in tables if len(table)]
        if not tables:
            return cls.empty(operator_type)
        operator = operator_type(*np.concatenate([table.operator for table in tables], axis=1))
        arrays = {name: np.concatenate([getattr(table, name) for table in tables]) for name in ARRAYS}
        return cls(operator=operator, **arrays)

    def __len__(self) -> int:
        return len(self.cmp)

    @property
    def t0(self) -> np.ndarray:
        return self.operator.t0

    def take(self, rows: np.ndarray | slice) -> Self:
        arrays = {name: getattr(self, name)[rows] for name in ARRAYS}
        return replace(self, operator=self.operator.take(rows), **arrays)

    def sorted_by_bin(self) -> Self:
        return self.take(np.lexsort((self.t0, self.cmp)))

    def sorted_by_horizon(self) -> Self:
        return self.take(np.lexsort((self.cmp, self.horizon)))

    def rows_at(self, bins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """In a table sorted by bin, find the events at `bins`: their indices into `bins`, and their rows."""
        return joined_ranges(*np.searchsorted(self.cmp, [bins, bins + 1]))

    def rows_by_bin(self) -> dict[int, np.ndarray]:
        """The rows of each bin that has events, in order of bin."""
        order = np.argsort(self.cmp, kind="stable")
        bins, first_rows = np.unique(self.cmp[order], return_index=True)
        return dict(zip(bins.tolist(), np.split(order, first_rows)[1:], strict=True))


ARRAYS = tuple(field.name for field in fields(EventTable) if field.name != "operator")
