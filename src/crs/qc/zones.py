"""The parts of a section or a volume that are judged apart."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

# Of the longest offset. An anomaly of velocity bends the moveout over about that stretch of the line.
WIDTH = 0.5
MOST_ALONG = {1: 24, 2: 4}  # zones along each axis, of a line and of a volume: more could not be read
BANDS = 3  # in time: shallow, middle and deep
SHORTEST_BAND = 4  # periods, which hold a reflection or two
PASSED, FAILED, UNTESTED = 0.0, 1.0, np.nan  # the states of a zone under one check


class ZoneGrid(NamedTuple):
    """Zones are numbered with `time` varying fastest."""

    edges: dict[str, np.ndarray]  # along `x`, a volume's `y`, and the two-way `time` from the floating datum

    @classmethod
    def over(
        cls, places: pd.DataFrame, span: tuple[float, float], spread: float, period: float
    ) -> "ZoneGrid":
        """Divide all `places`, and the `span` of the reflections' times. `spread` is the longest offset."""
        edges = {}
        for name, values in places.items():
            count = np.clip(round(np.ptp(values) / (WIDTH * spread)), 1, MOST_ALONG[places.shape[1]])
            edges[str(name)] = np.linspace(values.min(), values.max(), count + 1)
        bands = np.clip(int(np.ptp(span) / (SHORTEST_BAND * period)), 1, BANDS)
        return cls(edges | {"time": np.linspace(*span, bands + 1)})

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(each.size - 1 for each in self.edges.values())

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    def of(self, points: pd.DataFrame) -> np.ndarray:
        """The zone of each point. Those outside belong to the nearest."""
        cells = [
            np.searchsorted(edges[1:-1], points[name].to_numpy(float)) for name, edges in self.edges.items()
        ]
        return np.ravel_multi_index(cells, self.shape)

    def bounds(self, number: int) -> dict[str, list[float]]:
        cell = np.unravel_index(number, self.shape)
        pairs = zip(self.edges.items(), cell, strict=True)
        return {name: edges[first : first + 2].tolist() for (name, edges), first in pairs}

    def in_words(self, states: np.ndarray) -> str:
        """Say how many of the tested zones failed, and where."""
        failed = np.flatnonzero(states == FAILED)
        count = f"{failed.size} of the {np.isfinite(states).sum()} zones that could be tested"
        if not failed.size:
            return count
        x, time = (np.array([self.bounds(each)[name] for each in failed.tolist()]) for name in ("x", "time"))
        along = f"x = {x.min():,.0f} to {x.max():,.0f} m"
        return f"{count}, within {along} and {time.min():.2g} to {time.max():.2g} s"


def failed_share(states: np.ndarray) -> float:
    """Of the zones that were tested."""
    return float(np.sum(states == FAILED) / max(np.isfinite(states).sum(), 1))


def sampled(model: xr.Dataset, values: np.ndarray, x: pd.Series, depth: pd.Series) -> np.ndarray:
    """Read (cmp, depth) values of a line's model at some points."""
    bins = np.searchsorted(model["x"], x).clip(max=model.sizes["cmp"] - 1)
    samples = np.searchsorted(model["depth"], depth).clip(max=model.sizes["depth"] - 1)
    return values[bins, samples]
