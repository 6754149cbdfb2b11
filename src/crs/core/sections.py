"""Time sections as users get them: xarray datasets with units, which carry their events as `event_*`."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from crs.core.patches import paste

Arrays = dict[str, np.ndarray]  # variables of a result, or of a tile of it, by name

WIDTHS_IN_OCTAVE = 8  # of a Gaussian that widens with time: steps of 9% do not show
# name: (units, meaning)
VARIABLES = {
    "stack": ("1", "CRS stack"),
    "sharp_stack": ("1", "CRS stack whose aperture follows the data"),
    "trusted_stack": ("1", "masked CRS stack"),
    "image": ("1", "migrated image"),
    "trusted_image": ("1", "masked migrated image"),
    "reliability": ("1", "how surely a sample is a reflection"),
    "untested": ("1", "how far the offsets are too few or too short to tell"),
    "nmo_stack": ("1", "conventional stack with its own velocity analysis"),
    "fresnel_stack": ("1", "CRS stack within the projected Fresnel zone"),
    "cmp_stack": ("1", "stack of each bin alone, along the same operators"),
    "automatic_stack": ("1", "automatic CMP stack"),
    "uncorrected_stack": ("1", "CRS stack before residual statics"),
    "step_1_stack": ("1", "stack along the diffraction operator of the annealing's step I"),
    "step_2_stack": ("1", "stack after the annealing's step II"),
    "linear_stack": ("1", "stack of the automatic CMP stack along straight lines"),
    "hyperbolic_stack": ("1", "stack of the automatic CMP stack along hyperbolas"),
    "initial_stack": ("1", "CRS stack before the optimisation"),
    "stacking_velocity": ("m/s", "NMO velocity on the floating datum"),
    "r_nip": ("m", "radius of the NIP wave"),
    "v_zero_dip": ("m/s", "zero-dip NMO velocity"),
    "v_rms": ("m/s", "RMS velocity"),
    "v_interval": ("m/s", "interval velocity, by Dix's formula"),
    "optimisation_gain": ("%", "semblance gained by the optimisation"),
    "statics_gain": ("%", "semblance gained by residual statics"),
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
    "dip": ("1", "rank: the number of stronger events on the same sample"),
    "horizon": ("1", "number shared by linked events"),
    "presence": ("1", "1 along a horizon, and fading beyond its ends"),
    "start": ("1", "sample of the stack at which the wavelet starts"),
    "wavelet": ("1", "what the event adds to the stack"),
}

# What users must know before they read amplitudes. It is stored as `comment`, and goes into text headers.
NOT_LINEAR = {
    "sharp_stack": "Not linear: the aperture follows the data",
    "trusted_stack": "Not linear: masked where a test for reflections failed",
    "trusted_image": "Not linear: masked where a test for reflections failed",
}


def described(section: xr.Dataset) -> xr.Dataset:
    """The dataset, with units and a long name on each variable that is listed above."""
    for name, variable in section.variables.items():
        plain_name = re.sub(r"^event_|^step_\d_(?!stack)|_\d$", "", str(name))
        if plain_name in VARIABLES:
            variable.attrs.update(attributes_of(plain_name)[plain_name])
    return section


def attributes_of(*names: str) -> dict[str, dict[str, str]]:
    """The NetCDF attributes of some of the variables that are listed above."""
    about = {name: dict(zip(("units", "long_name"), VARIABLES[name], strict=True)) for name in names}
    for name in NOT_LINEAR.keys() & names:
        about[name]["comment"] = NOT_LINEAR[name]
    return about


def all_events(section: xr.Dataset) -> pd.DataFrame:
    """A row for each of the dataset's events, with the `event_` variables as columns."""
    names = [str(name) for name, values in section.items() if values.dims == ("event",)]
    return pd.DataFrame({name.removeprefix("event_"): section[name].to_numpy() for name in names})


def listed_events(section: xr.Dataset) -> pd.DataFrame:
    """The rows of `events.csv`: each event at each bin, with every dip, timed at the peak of its envelope."""
    table = all_events(section).query("presence == 1").drop(columns=["presence", "start"])
    for place, name in enumerate(("x", "datum", "v0"), start=1):
        table.insert(place, name, section[name].to_numpy()[table["cmp"]])
    return table.reset_index(drop=True)


def event_part(section: xr.Dataset, weights: np.ndarray | float = 1.0) -> np.ndarray:
    """(cmp, time): what the events, each with a weight, add to the stack."""
    wavelets = np.reshape(weights, (-1, 1)) * section["event_wavelet"].to_numpy()
    bins, start = section["event_cmp"].to_numpy(), section["event_start"].to_numpy()
    return paste(wavelets, bins, start, section["stack"].shape)


def reliability_at(section: xr.Dataset, events: pd.DataFrame) -> np.ndarray:
    """The reliability at the rows' `cmp` and `time`."""
    sample = np.searchsorted(section["time"].to_numpy(), events["time"]).clip(max=section.sizes["time"] - 1)
    return section["reliability"].to_numpy()[events["cmp"].to_numpy(int), sample]


def local_mean(section: np.ndarray, bins: np.ndarray, samples: float, ends: str = "reflect") -> np.ndarray:
    """Average under a Gaussian with these standard deviations. That in `bins` is given for each time.

    Time is the last axis, and a volume has two before it.
    """
    from scipy.ndimage import gaussian_filter, gaussian_filter1d

    result = gaussian_filter1d(section.astype(float), samples, axis=-1, mode=ends)
    widths = 2 ** (np.rint(WIDTHS_IN_OCTAVE * np.log2(bins)) / WIDTHS_IN_OCTAVE)
    for width in np.unique(widths):
        deviations = [width] * (section.ndim - 1) + [0]
        result[..., widths == width] = gaussian_filter(result[..., widths == width], deviations, mode=ends)
    return result


def bin_size(section: xr.Dataset) -> float:
    """Metres between bins; 1 for a section of one bin."""
    return float(np.ptp(section["x"].to_numpy()[:2])) or 1.0


def sample_interval(section: xr.Dataset) -> float:
    """Seconds between samples."""
    return float(section["time"][1] - section["time"][0])


def stacking_velocity(events: pd.DataFrame) -> np.ndarray:
    """Return the NMO velocity without the effect of dip, in m/s, of a table of events or picks."""
    return np.sqrt(2 * events["v0"] / (events["time"] * events["k_nip"])).to_numpy(float)


def vertical_time(model: xr.Dataset) -> np.ndarray:
    """(cmp, depth): the two-way time from the datum straight down through a line's model."""
    depth = model["depth"].to_numpy()
    stretch = np.clip(depth + model["datum"].to_numpy()[:, None], 0, depth[1] - depth[0])
    return 2 * np.cumsum(stretch / model["velocity"].to_numpy(), axis=1)
