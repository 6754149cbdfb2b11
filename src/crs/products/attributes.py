"""The radius and the velocities that follow from a stack's attributes (Heilmann, 2007, appendix C)."""

import numpy as np
import xarray as xr

from crs.core.operators import FLATTEST, signed_root
from crs.core.sections import (
    bin_size,
    described,
    listed_events,
    local_mean,
    reliability_at,
    sample_interval,
    stacking_velocity,
)

RELIABLE = 0.8  # of an event that counts
THINNEST_LAYER = 2  # periods. Between closer events, Dix's formula only magnifies their errors


def attribute_sections(stack: xr.Dataset) -> xr.Dataset:
    """The dataset of `attributes.nc`, from that of `stack.nc`.

    `r_nip` and `v_zero_dip` (C.6) are given at every sample, and are negative where the NIP wave converges.
    `v_interval` (C.10) and `v_rms` (C.9) rest on the reliable events, and are NaN below the last one.
    """
    time = np.maximum(stack["time"].to_numpy(), sample_interval(stack))
    v0, k_nip = stack["v0"].to_numpy()[:, None], stack["k_nip"].to_numpy()
    nip = k_nip * v0 * time / 2
    nip = np.where(np.abs(nip) < FLATTEST, FLATTEST, nip)

    squared = _squared_interval_velocity(stack)
    is_known = np.isfinite(squared)
    bins = np.full(time.size, np.median(stack["midpoint_aperture"]) / 2 / bin_size(stack))
    along_line = [local_mean(each, bins, 1.0) for each in (np.nan_to_num(squared), is_known)]
    squared = np.where(along_line[1] > 0.5, along_line[0] / np.maximum(along_line[1], 0.5), np.nan)
    sections = {
        "r_nip": v0 * time / 2 / nip,
        "v_zero_dip": v0 / signed_root(nip),
        "v_rms": np.sqrt(np.cumsum(squared * np.diff(time, prepend=0), axis=1) / time),
        "v_interval": np.sqrt(squared),
    }
    variables = {name: (("cmp", "time"), values.astype(np.float32)) for name, values in sections.items()}
    return described(stack[["datum", "v0", "coherence", "fold"]].assign(variables))


def _squared_interval_velocity(stack: xr.Dataset) -> np.ndarray:
    """(cmp, time): Dix's formula between each bin's events. The more coherent of two close ones is taken."""
    events = listed_events(stack).query("k_nip > 0")
    events = events[reliability_at(stack, events) > RELIABLE]
    events = events.assign(moment=stacking_velocity(events) ** 2 * events["time"])
    time, thinnest = stack["time"].to_numpy(), THINNEST_LAYER / stack.attrs["frequency"]
    squared = np.full(stack["k_nip"].shape, np.nan)
    by_coherence = events.sort_values("coherence", ascending=False, kind="stable")
    for cmp, of_bin in by_coherence.groupby("cmp"):
        bases = [(0.0, 0.0)]
        for t0, moment in of_bin[["time", "moment"]].to_numpy():
            # An event that is slower than one above it allows is a multiple, and no layer's base.
            if all(abs(t0 - t) > thinnest and (t0 - t) * (moment - m) > 0 for t, m in bases):
                bases.append((t0, moment))
        times, moments = np.transpose(sorted(bases))
        by_layer = np.r_[np.diff(moments) / np.diff(times), np.nan]
        squared[int(str(cmp))] = by_layer[np.searchsorted(times[1:], time)]
    return squared
