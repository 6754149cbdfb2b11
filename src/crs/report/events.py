"""What the report measures on the stack's events, and on image gathers."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from crs.config.stack import StackConfig
from crs.core.operators import Operator, fresnel_half_width
from crs.search.plan import SearchPlan
from crs.velocity.moveout import measure

if TYPE_CHECKING:
    import xarray as xr

RELIABLE = 0.8  # the reliability from which a sample counts as a reflection
GATHERS, PEAKS = 40, 4  # that are measured, and the events in each
CLEAR = 8.0  # the least signal-to-noise energy of an event in a gather


class ReliablePart(NamedTuple):
    """Where a stack shows reflections that can be trusted."""

    share: float  # of the bins that hold traces
    x: tuple[float, float]  # m: the span of nearly all reliable samples
    time: tuple[float, float]  # s
    y: tuple[float, float] | None = None  # m, in a volume

    def in_words(self) -> str:
        spans = [
            f"{name} = {span[0]:,.0f} to {span[1]:,.0f} m"
            for name, span in zip("xy", (self.x, self.y), strict=True)
            if span
        ]
        whole = "survey" if self.y else "line"
        return (
            f"Reflections can be trusted under {self.share:.0%} of the {whole}, within "
            f"{', '.join(spans)} and {self.time[0]:.2g} to {self.time[1]:.2g} s."
        )


def reliable_part(
    reliability: np.ndarray, places: pd.DataFrame, time: np.ndarray, with_traces: np.ndarray
) -> ReliablePart:
    """From a (place, time) reliability. The `places` have `x`, and in a volume `y`."""
    sure = reliability > RELIABLE
    if not (sure.any() and with_traces.any()):
        return ReliablePart(0.0, (0.0, 0.0), (0.0, 0.0))
    rows, samples = np.nonzero(sure)
    values = {name: column.to_numpy()[rows] for name, column in places.items()} | {"time": time[samples]}
    spans: dict = {name: tuple(np.percentile(each, [1, 99]).tolist()) for name, each in values.items()}
    return ReliablePart(float(np.mean(sure.any(axis=1), where=with_traces)), **spans)


def measured(events: pd.DataFrame, plan: SearchPlan, config: StackConfig) -> pd.DataFrame:
    """The significant rows of `events.csv`, with the columns that the checks of the search read.

    `significance` is semblance times fold. `velocity` is the zero-dip NMO velocity, which was searched from
    `slowest` to `fastest`. `fresnel` and `midpoint_aperture` are half-widths. `moveout` is in periods, at
    the largest offset in the aperture, and `unused_offsets` says that the data have larger ones.
    """
    events = events.astype(float).astype({"cmp": int})  # a CSV file without rows has no types
    events = events.assign(significance=events["coherence"] * events["fold"])
    significant = events["significance"] >= config.min_significance
    events = events[significant & (events["k_nip"] > 0) & (events["time"] > 0)]
    t0, angle, k_n, k_nip, v0 = events[["time", "angle", "k_n", "k_nip", "v0"]].to_numpy().T
    # In a volume, this is the operator of a line along the dip.
    operator, (midpoint, offset) = Operator.from_attributes(t0, angle, k_n, k_nip, v0), plan.apertures(t0)
    limits = np.zeros((2, len(events)))
    for rows in events.groupby("cmp").indices.values():
        curves = plan.velocities_at(events["x"].iloc[rows[0]])[:2]
        limits[:, rows] = [np.interp(t0[rows], plan.time, curve) for curve in curves]
    return events.assign(
        velocity=v0 / np.sqrt(operator.nip),
        slowest=limits[0],
        fastest=limits[1],
        fresnel=fresnel_half_width(operator, v0, plan.period),
        midpoint_aperture=midpoint,
        moveout=(operator.times(0.0, 0.0, offset.clip(max=plan.longest_offset) / v0, 0.0) - t0) / plan.period,
        unused_offsets=offset < plan.longest_offset,
    )


def reliable(section: xr.Dataset, config: StackConfig) -> np.ndarray:
    """Where the attributes were measured. Semblance alone would not do: it nears 1 where the fold is tiny."""
    significance = (section["coherence"] * section["fold"]).to_numpy()
    return (significance >= config.min_significance) & (significance > 0)


def mask_caption(config: StackConfig) -> str:
    return f"Grey where semblance × fold is below {config.min_significance:g}."


def gather_moveout(image: xr.Dataset, model: xr.Dataset) -> pd.DataFrame:
    """`x`, `depth` and `moveout_ms` of the strongest events in the gathers of `prestack.nc`.

    This stands in for the velocity stage's own measurements where the user gave the model.
    """
    from scipy.ndimage import maximum_filter1d

    depth, offsets, frequency = (
        image["depth"].to_numpy(),
        image["offset"].to_numpy(),
        image.attrs["frequency"],
    )
    every, rows = 1 + image.sizes["gather"] // GATHERS, []
    for x, gather in zip(
        image["gather_x"].to_numpy()[::every], image["gathers"].to_numpy()[::every], strict=True
    ):
        column = model["velocity"].isel(cmp=int(np.argmin(np.abs(model["x"].to_numpy() - x))))
        length = np.interp(depth, model["depth"], column) / (2 * frequency * (depth[1] - depth[0]))
        near = np.abs(gather[: -(-len(gather) // 3)].sum(axis=0)) * (np.count_nonzero(gather, axis=0) >= 4)
        peaks = np.flatnonzero((near == maximum_filter1d(near, int(4 * length.mean()) + 1)) & (near > 0))
        if len(peaks := peaks[np.argsort(-near[peaks])[:PEAKS]]):
            found = measure(
                gather, offsets, peaks.astype(float), length[peaks], 1.0 * (gather[:, peaks].T != 0)
            )
            moveout = 1e3 * found.far_shift / length[peaks] / frequency
            rows += np.c_[np.full(len(peaks), x), depth[peaks], moveout, found.signal_to_noise].tolist()
    return pd.DataFrame(rows, columns=["x", "depth", "moveout_ms", "signal_to_noise"], dtype=float)


def clear(moveout: pd.DataFrame) -> pd.DataFrame:
    moveout = moveout.astype(float)
    return moveout[(moveout["signal_to_noise"] >= CLEAR) & moveout["moveout_ms"].notna()]
