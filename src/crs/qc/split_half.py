"""The split-half check: what odd and even shots both show, each processed alone, is not noise."""

from dataclasses import replace

import numpy as np
import xarray as xr

from crs.core.messages import CrsError
from crs.core.sections import bin_size, local_mean, sample_interval
from crs.core.survey import Survey

HALVES = ("odd", "even")


def half_of(survey: Survey, half: str) -> Survey:
    """Every second shot. The others are muted whole rather than dropped, so that no samples are copied."""
    shots, number = np.unique(survey.traces["shot"], return_inverse=True)
    if len(shots) < 2:
        raise CrsError("stack.split_half needs two shots or more, and the data have one. Switch it off.")
    traces = survey.traces.copy()
    traces.loc[number % 2 != HALVES.index(half), ["first_live", "last_live"]] = 1, 0
    return replace(survey, traces=traces)


def compare_halves(odd: xr.Dataset, even: xr.Dataset) -> xr.Dataset:
    """Both stacks, and their correlation within about an aperture and two periods of each sample."""
    bins = odd["midpoint_aperture"].to_numpy() / bin_size(odd)
    samples = 1 / odd.attrs["frequency"] / sample_interval(odd)

    def local_sum(values: np.ndarray) -> np.ndarray:
        return local_mean(values, bins, samples)

    result = xr.Dataset(attrs=odd.attrs)
    for name, prefix in (("stack", ""), ("cmp_stack", "cmp_")):
        one, other = odd[name].to_numpy().astype(float), even[name].to_numpy().astype(float)
        agreement = local_sum(one * other) / np.sqrt(local_sum(one * one) * local_sum(other * other) + 1e-200)
        about = {"units": "1", "long_name": "local correlation"}
        result[f"{prefix}odd"] = odd[name]
        result[f"{prefix}even"] = even[name]
        result[f"{prefix}agreement"] = odd[name].dims, agreement.astype(np.float32), about
    return result
