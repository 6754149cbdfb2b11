"""What the checks read from the stack's events, and from image gathers."""

import numpy as np
import pandas as pd
import xarray as xr

from crs.config.stack import StackConfig
from crs.core.operators import Operator, fresnel_half_width
from crs.core.sections import Arrays
from crs.search.plan import SearchPlan
from crs.velocity.updates.gathers import FEWEST_OFFSETS
from crs.velocity.updates.moveout import measure
from crs.velocity.updates.unpicked import gather_peaks

MOST_GATHERS = 40  # that are measured, which is plenty for a median
CLEAR = 8.0  # the least signal-to-noise energy of an event in a gather


def measured(events: pd.DataFrame, plan: SearchPlan, config: StackConfig) -> pd.DataFrame:
    """The significant rows of `events.csv`, with the columns that the checks of the search read.

    `significance` is semblance times fold. `velocity` is the zero-dip NMO velocity, which was searched from
    `slowest` to `fastest`. `fresnel` and `midpoint_aperture` are half-widths. `moveout` is in periods, at
    the largest offset in the aperture, and `unused_offsets` says that the data have larger ones.
    """
    events = events.astype(float).astype({"cmp": int})  # a CSV file without rows has no types
    events = events.assign(significance=events["coherence"] * events["fold"])
    strong = events["significance"] >= config.min_significance
    events = events[strong & (events["k_nip"] > 0) & (events["time"] > 0)]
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


def significant(stack: xr.Dataset | Arrays, config: StackConfig) -> np.ndarray:
    """Where an event stands out of the noise. Semblance alone would not do: it nears 1 at a tiny fold."""
    significance = np.asarray(stack["coherence"] * stack["fold"])
    return (significance >= config.min_significance) & (significance > 0)


def gather_moveout(image: xr.Dataset, model: xr.Dataset) -> pd.DataFrame:
    """`x`, `depth`, `moveout_ms` and `signal_to_noise` of the events in the gathers of `prestack.nc`.

    This stands in for the velocity stage's own measurements where the user gave the model.
    """
    depth, offsets = image["depth"].to_numpy(), image["offset"].to_numpy()
    frequency = image.attrs["frequency"]
    some = image.isel(gather=slice(None, None, 1 + image.sizes["gather"] // MOST_GATHERS))
    rows = []
    for x, gather in zip(some["gather_x"].to_numpy(), some["gathers"].to_numpy(), strict=True):
        column = model["velocity"].isel(cmp=int(np.argmin(np.abs(model["x"].to_numpy() - x))))
        wavelength = np.interp(depth, model["depth"], column) / frequency / (depth[1] - depth[0])  # samples
        peaks = gather_peaks(gather, wavelength, 0)  # `clear` chooses among them once they are flattened
        peaks = peaks[np.count_nonzero(gather[:, peaks], axis=0) > FEWEST_OFFSETS]
        if len(peaks):
            in_image = wavelength[peaks] / 2
            found = measure(gather, offsets, peaks.astype(float), in_image, 1.0 * (gather[:, peaks].T != 0))
            moveout = 1e3 * found.far_shift / in_image / frequency
            rows += np.c_[np.full(len(peaks), x), depth[peaks], moveout, found.signal_to_noise].tolist()
    return pd.DataFrame(rows, columns=["x", "depth", "moveout_ms", "signal_to_noise"], dtype=float)


def clear(moveout: pd.DataFrame) -> pd.DataFrame:
    """The rows of a table of residual moveouts whose events stand out of the noise."""
    moveout = moveout.astype(float)
    return moveout[(moveout["signal_to_noise"] >= CLEAR) & moveout["moveout_ms"].notna()]
