"""What the report measures on the stack's events, and on image gathers."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from crs.operators import Operator, fresnel_half_width, times
from crs.stack.plan import Plan
from crs.velocity.moveout import measure

if TYPE_CHECKING:
    import xarray as xr

SIGNIFICANT = 15.0  # semblance times fold; noise stays below about 12
MASKED = f"Grey where semblance × fold is below {SIGNIFICANT:g}."
GATHERS, PEAKS = 40, 4  # that are measured, and the events in each
CLEAR = 8.0  # the least signal-to-noise energy of an event in a gather


def measured(events: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """The significant rows of `events.csv`, with more columns.

    `significance` is semblance times fold, `velocity` the zero-dip NMO velocity, `fresnel` the half-width
    of the projected Fresnel zone, and `moveout` that at the largest offset in the aperture, in periods.
    """
    events = events.assign(significance=events["coherence"] * events["fold"]).astype({"cmp": int})
    events = events[(events["significance"] >= SIGNIFICANT) & (events["k_nip"] > 0) & (events["time"] > 0)]
    t0, angle, k_n, k_nip, v0 = events[["time", "angle", "k_n", "k_nip", "v0"]].to_numpy(float).T
    operator = Operator.from_attributes(t0, angle, k_n, k_nip, v0)
    offset = np.minimum(plan.apertures(t0)[1], plan.longest_offset)
    return events.assign(
        velocity=v0 / np.sqrt(operator.nip),
        fresnel=fresnel_half_width(operator, v0, plan.period),
        moveout=(times(operator, 0.0, 0.0, offset / v0, 0.0) - t0) / plan.period,
    )


def reliable(section: xr.Dataset) -> np.ndarray:
    """Where the attributes were measured. Semblance alone would not do: it nears 1 where the fold is tiny."""
    return (section["coherence"] * section["fold"]).to_numpy() >= SIGNIFICANT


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
    return moveout[(moveout["signal_to_noise"] >= CLEAR) & moveout["moveout_ms"].notna()]
