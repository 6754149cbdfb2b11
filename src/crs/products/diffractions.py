"""A section of the diffractions alone.

A point's normal wave is its NIP wave, so a diffraction has K_N = K_NIP, where a plane reflector has K_N = 0.
"""

import numpy as np
import xarray as xr

from crs.config.products import DiffractionsConfig
from crs.core.messages import warn
from crs.core.sections import all_events, bin_size, event_part


def diffraction_section(section: xr.Dataset, config: DiffractionsConfig) -> xr.Dataset:
    """The dataset of `diffractions.nc`: the part of `stack.nc` from events whose two curvatures are close."""
    events = all_events(section)
    # K_N is the least certain attribute, so each event is judged with its neighbours on the horizon.
    ratio = (events["k_n"] / events["k_nip"]).where(events["k_nip"] > 0, 0)
    for rows in events.groupby("horizon").indices.values():
        aperture = np.interp(events["time"][rows].mean(), section["time"], section["midpoint_aperture"])
        ratio[rows] = ratio[rows].rolling(2 * int(aperture / bin_size(section)) + 1, 1, center=True).median()
    # 1 within the tolerance, and 0 from one and a half times that.
    weight = np.clip(3 - 2 * np.abs(ratio.to_numpy() - 1) / config.tolerance, 0, 1)
    if not weight.any():
        warn("The stack holds no diffraction. Raise stack.max_dips or diffractions.tolerance to find more.")
    stack = event_part(section, weight).astype(np.float32)
    result = section[["datum", "v0"]].assign_coords(time=section["time"])
    return result.assign(stack=(("cmp", "time"), stack, {"units": "1", "long_name": "diffractions"}))
