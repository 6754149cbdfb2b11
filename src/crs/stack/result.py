"""The stack as users get it: an xarray dataset with units, and its table of events."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from crs.core.survey import Grid
from crs.search.balancing import band_interval
from crs.search.plan import SearchPlan
from crs.stack.operator_map import join, paste

# name: (units, meaning)
VARIABLES = {
    "stack": ("1", "CRS stack"),
    "fresnel_stack": ("1", "CRS stack within the projected Fresnel zone"),
    "cmp_stack": ("1", "stack of each bin alone, along the same operators"),
    "automatic_stack": ("1", "automatic CMP stack of the balanced traces"),
    "search_time": ("s", "two-way time"),
    "coherence": ("1", "semblance"),
    "fold": ("1", "live traces in the aperture"),
    "angle": ("degrees", "emergence angle"),
    "k_nip": ("1/m", "curvature of the NIP wave"),
    "k_n": ("1/m", "curvature of the normal wave"),
    "v_nmo": ("m/s", "NMO velocity on a level surface"),
    "fresnel": ("m", "half-width of the projected Fresnel zone"),
    "datum": ("m", "elevation of time zero"),
    "datum_slope": ("degrees", "slope of the datum"),
    "datum_curvature": ("1/m", "curvature of the datum"),
    "v0": ("m/s", "velocity at the datum"),
    "midpoint_aperture": ("m", "half-width of the aperture"),
    "offset_aperture": ("m", "largest offset in the aperture"),
    "time": ("s", "two-way time"),
    "cmp": ("1", "bin number"),
    "amplitude": ("1", "peak of the envelope"),
    "dip": ("1", "number of stronger events on the same sample"),
    "horizon": ("1", "number shared by linked events"),
    "presence": ("1", "1 along a horizon, and fading beyond its ends"),
    "start": ("1", "sample of the stack at which the wavelet starts"),
    "wavelet": ("1", "what the event adds to the stack"),
}


def assemble(tiles: list[dict[str, np.ndarray]], plan: SearchPlan, grid: Grid) -> xr.Dataset:
    """The dataset of `stack.nc`, from the arrays of all tiles."""
    arrays = join(tiles)
    dimensions = {True: ("event", "lag"), False: ("cmp", "time")}
    variables: dict = {
        name: (dimensions[name.startswith("event_")][: a.ndim], a) for name, a in arrays.items()
    }
    datum = plan.datum
    by_cmp = {
        "datum": datum["elevation"],
        "datum_slope": np.degrees(datum["slope"]),
        "datum_curvature": datum["curvature"],
        "v0": datum["v0"],
    }
    variables |= {name: ("cmp", np.asarray(values)) for name, values in by_cmp.items()}
    variables |= {name: ("time", getattr(plan, name)) for name in ("midpoint_aperture", "offset_aperture")}
    coordinates = {"time": plan.time, **grid.coordinates()}
    return described(xr.Dataset(variables, coordinates, {"frequency": 1 / plan.period}))


def with_automatic_stack(section: xr.Dataset, stack: np.ndarray, plan: SearchPlan) -> xr.Dataset:
    """Add the pragmatic search's CMP stack, which has the search's own sampling."""
    interval = band_interval(plan.time[1] - plan.time[0], plan.period, "full")
    time = plan.time[0] + interval * np.arange(stack.shape[1])
    return described(
        section.assign(automatic_stack=(("cmp", "search_time"), stack)).assign_coords(search_time=time)
    )


def described(section: xr.Dataset) -> xr.Dataset:
    for name, variable in section.variables.items():
        if known := VARIABLES.get(re.sub(r"^event_|_\d$", "", str(name))):
            variable.attrs.update(units=known[0], long_name=known[1])
    return section


def all_events(section: xr.Dataset) -> pd.DataFrame:
    """A row for each of the dataset's events, with the `event_` variables as columns."""
    names = [str(name) for name, values in section.items() if values.dims == ("event",)]
    return pd.DataFrame({name.removeprefix("event_"): section[name].to_numpy() for name in names})


def event_table(section: xr.Dataset) -> pd.DataFrame:
    """The rows of `events.csv`: each event at each bin, with every dip, timed at the peak of its envelope."""
    table = all_events(section).query("presence == 1").drop(columns=["presence", "start"])
    for place, name in enumerate(("x", "datum", "v0"), start=1):
        table.insert(place, name, section[name].to_numpy()[table["cmp"]])
    return table.reset_index(drop=True)


def event_part(section: xr.Dataset, weights: np.ndarray | float = 1.0) -> np.ndarray:
    """What the events, each with a weight, add to the stack."""
    wavelets, bins, start = (section[f"event_{name}"].to_numpy() for name in ("wavelet", "cmp", "start"))
    return paste(np.reshape(weights, (-1, 1)) * wavelets, bins, start, section["stack"].shape)


def steps(section: xr.Dataset) -> tuple[float, float]:
    """Between bins, and between samples."""
    return float(np.ptp(section["x"].to_numpy()[:2])) or 1.0, float(section["time"][1] - section["time"][0])
