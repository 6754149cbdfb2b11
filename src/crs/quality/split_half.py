"""The split-half check: what odd and even shots both show, each processed alone, is not noise."""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

from crs.config.stack import StackConfig
from crs.config.statics import StaticsConfig
from crs.core.messages import CrsError
from crs.core.survey import Survey
from crs.search.plan import SearchPlan
from crs.stack.result import steps
from crs.statics.loop import find_statics, stack_section

HALVES = ("odd", "even")


def stack_half(
    survey: Survey, plan: SearchPlan, half: str, stack: StackConfig, statics: StaticsConfig
) -> xr.Dataset:
    """The stack of every second shot, with its own statics and search. Only the plan is shared."""
    shots, number = np.unique(survey.traces["shot"], return_inverse=True)
    if len(shots) < 2:
        raise CrsError("stack.split_half needs two shots or more, and the data have one. Switch it off.")
    # The other shots are muted whole rather than dropped, so that no samples are copied.
    traces = survey.traces.copy()
    traces.loc[number % 2 != HALVES.index(half), ["first_live", "last_live"]] = 1, 0
    mine = replace(survey, traces=traces)
    mine = mine.with_statics(find_statics(mine, plan, stack, statics).statics)
    return stack_section(mine, plan, stack)[["stack", "cmp_stack", "midpoint_aperture"]]


def compare_halves(odd: xr.Dataset, even: xr.Dataset) -> xr.Dataset:
    """Both stacks, and their correlation within about an aperture and two periods of each sample."""
    spacing, interval = steps(odd)
    window = float(odd["midpoint_aperture"].median()) / spacing, 1 / odd.attrs["frequency"] / interval
    result = xr.Dataset(attrs=odd.attrs)
    for name, prefix in (("stack", ""), ("cmp_stack", "cmp_")):
        a, b = odd[name].to_numpy().astype(float), even[name].to_numpy().astype(float)
        shared, power_a, power_b = (gaussian_filter(values, window) for values in (a * b, a * a, b * b))
        agreement = (shared / np.sqrt(power_a * power_b + 1e-200)).astype(np.float32)
        result[f"{prefix}odd"], result[f"{prefix}even"] = odd[name], even[name]
        result[f"{prefix}agreement"] = (
            odd[name].dims,
            agreement,
            {"units": "1", "long_name": "local correlation"},
        )
    return result
