"""Where in a survey its stack shows reflections."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from crs.config.stack import StackConfig
from crs.core.sections import Arrays
from crs.qc.events import significant
from crs.qc.zones import FAILED, PASSED, UNTESTED, ZoneGrid

RELIABLE = 0.8  # the reliability from which a sample counts as a reflection
LEAST_IMAGED = 0.1  # of the bins. A reflector under less than a tenth of the line is no image


class ReliablePart(NamedTuple):
    """Where a stack shows reliable reflections."""

    share: float  # of the bins that hold traces
    x: tuple[float, float]  # m: the span of nearly all reliable samples
    time: tuple[float, float]  # s
    y: tuple[float, float] | None = None  # m, in a volume
    untested_share: float = 0.0  # of the bins: those whose only events could not be tested

    @property
    def is_empty(self) -> bool:
        """Events that could not be tested are not called noise."""
        return self.share + self.untested_share < LEAST_IMAGED

    def in_words(self) -> str:
        if not self.share:
            return "No event could be shown to be a reflection."
        spans = [
            f"{name} = {span[0]:,.0f} to {span[1]:,.0f} m"
            for name, span in zip("xy", (self.x, self.y), strict=True)
            if span
        ]
        whole = "survey" if self.y else "line"
        return (
            f"Reflections are reliable under {self.share:.0%} of the {whole}, within "
            f"{', '.join(spans)} and {self.time[0]:.2g} to {self.time[1]:.2g} s."
        )


def reliable_part(
    stack: xr.Dataset | Arrays,
    places: pd.DataFrame,
    time: np.ndarray,
    with_traces: np.ndarray,
    config: StackConfig,
) -> ReliablePart:
    """Sum up a stack whose sections are by (place, time). The `places` have `x`, and in a volume `y`."""
    sure, not_failed = _passed(stack)
    reliable = np.count_nonzero(sure, axis=1) > 0
    untested = (not_failed & significant(stack, config)).any(axis=1) & ~reliable
    share, untested_share = (
        float(each[with_traces].sum() / max(with_traces.sum(), 1)) for each in (reliable, untested)
    )
    if not share:
        return ReliablePart(0.0, (0.0, 0.0), (0.0, 0.0), None, untested_share)
    rows, samples = np.nonzero(sure)
    values = {name: column.to_numpy()[rows] for name, column in places.items()} | {"time": time[samples]}
    spans: dict = {name: tuple(np.percentile(each, [1, 99]).tolist()) for name, each in values.items()}
    return ReliablePart(share, untested_share=untested_share, **spans)


def _passed(stack: xr.Dataset | Arrays) -> tuple[np.ndarray, np.ndarray]:
    """Tell which samples are reliable, and which are that or untested."""
    sure = np.asarray(stack["reliability"]) > RELIABLE
    # Release 0.2.0 wrote no `untested`.
    return sure, np.asarray(stack["reliability"] + stack.get("untested", 0)) > RELIABLE


def reliable_zones(
    zones: ZoneGrid,
    stack: xr.Dataset | Arrays,
    places: pd.DataFrame,
    time: np.ndarray,
    with_traces: np.ndarray,
) -> np.ndarray:
    """The state of each zone. It passes if most of its bins have a reliable sample."""
    sure, not_failed = (each[with_traces] for each in _passed(stack))
    states, edges = np.full(zones.size, UNTESTED), zones.edges["time"]
    for first, last in zip(edges[:-1], edges[1:], strict=True):
        band = (time >= first) & (time <= last)
        of_place = zones.of(places[with_traces].assign(time=(first + last) / 2))
        found = {"sure": sure[:, band], "not_failed": not_failed[:, band]}
        shares = (
            pd.DataFrame({name: each.any(axis=1) for name, each in found.items()}).groupby(of_place).mean()
        )
        states[shares.index] = np.select(
            [shares["sure"] > 1 / 2, shares["not_failed"] > 1 / 2], [PASSED, UNTESTED], FAILED
        )
    return states
