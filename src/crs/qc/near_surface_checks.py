"""Checks that the near surface is corrected, and has left no mark on the image."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from crs.near_surface.inversion import LARGEST_MISFIT
from crs.qc.findings import Finding

# Periods RMS at a station. A trace has two, which then cost the stack a seventh of its amplitude.
LARGEST_LEFT = 1 / 16
FALSE_RELIEF = 1 / 8  # periods RMS of two-way time, which is a third of a period from crest to trough
SURE = 3.5  # standard errors of a correlation: two are tried on every line
FEWEST_POINTS = 30


def first_break_misfit(model: xr.Dataset) -> Finding:
    misfit, limit = model.attrs["misfit_ms"], 1e3 * LARGEST_MISFIT / model.attrs["frequency"]
    return Finding(
        bool(misfit > limit),
        "The near-surface model does not fit the first breaks",
        f"The near-surface model misses the first breaks by {misfit:.2g} ms; it may by {limit:.2g} ms.",
        "Look at the first breaks and the stations' positions. Correct wrong picks with "
        "`near_surface.picks`.",
        "first_breaks",
    )


def wavelet(taken: str, shown: str) -> Finding:
    """Check the phase that was `taken` against the one that the first arrivals have clearly `shown`."""
    return Finding(
        (taken == "zero_phase") != (shown == "zero_phase"),
        "The wavelet is not of the phase given",
        f"The first arrivals are {shown.replace('_', ' ')}, and `near_surface.wavelet` is {taken}.",
        "A wrong phase puts the refraction statics and all depths off. Set `near_surface.wavelet` to "
        f"{shown}.",
        "first_breaks",
    )


def weathering_delay(model: xr.Dataset, x: np.ndarray) -> np.ndarray:
    """The seconds by which a line's weathering delays a vertical ray from the ground."""
    thickness = model["elevation"] - model["weathering_base"]
    return np.interp(x, model["x"], thickness * (1 / model["weathering_velocity"] - 1 / model["v0"]))


def uncorrected_weathering(model: xr.Dataset, statics: pd.DataFrame, period: float) -> Finding:
    """Check what a line without refraction statics has left of the weathering's delays."""
    receivers = statics[statics["kind"] == "receiver"]
    left = float(np.std(weathering_delay(model, receivers["x"].to_numpy()) - receivers["delay_ms"] / 1e3))
    return Finding(
        left > LARGEST_LEFT * period,
        "Refraction statics are missing",
        f"The first breaks show delays in the weathering, of which {1e3 * left:.2g} ms RMS are not "
        f"corrected; {1e3 * LARGEST_LEFT * period:.2g} ms may be.",
        "They blur the stack, and make false structure. Switch on `near_surface.statics`.",
        "statics",
        may_hide_reflections=True,
    )


def missing_statics(left: float, period: float) -> Finding:
    return Finding(
        left > LARGEST_LEFT * period,
        "Residual statics are missing",
        f"A trial finds residual statics of {1e3 * left:.2g} ms RMS; they may be left out below "
        f"{1e3 * LARGEST_LEFT * period:.2g} ms.",
        "Raise `statics.iterations`.",
        "stack",
    )


def false_structure(
    points: pd.DataFrame, model: xr.Dataset, near_surface: xr.Dataset | None, spread: float
) -> Iterator[Finding]:
    """Check whether the deeper reflectors of `reflection_points.csv` copy the ground or the weathering.

    Only wavelengths under about two `spread`s count. Real structure often follows the longer ones.
    """
    points = points.dropna(subset="dip")
    points = points[points["time"] > points["time"].median()]
    if len(points) < FEWEST_POINTS:
        return
    x = model["x"].to_numpy()
    times = {"topography": 2 * model["datum"].to_numpy() / model["v0"].to_numpy()}
    if near_surface is not None:
        times["weathering"] = 2 * weathering_delay(near_surface, x)
    velocity = float(model["velocity"].median())
    bins = np.searchsorted(x, points["point_x"]).clip(max=x.size - 1)
    weight, width = np.bincount(bins, points["weight"], x.size), spread / 3 / (x[1] - x[0])
    slopes = np.bincount(bins, points["weight"] * 2 * np.tan(np.radians(points["dip"])) / velocity, x.size)
    # Picks lie a few bins apart, so both slopes are averaged alike over the places of the picks.
    found = _band(slopes, weight, width)
    for name, time in times.items():
        slope = _band(np.gradient(time, x) * weight, weight, width)
        own, common, other = (
            float(weight @ (a * b)) for a, b in ((slope, slope), (slope, found), (found, found))
        )
        correlation = np.minimum(abs(common) / (own * other + 1e-300) ** 0.5, 0.999)
        independent = np.count_nonzero(np.diff(np.sign(slope))) + 1  # one for each half wave
        relief = abs(common) / (own + 1e-300) * np.std(_band(time, np.ones(x.size), width))
        is_sure = np.arctanh(correlation) * np.sqrt(max(int(independent) - 3, 0)) > SURE
        yield Finding(
            bool(is_sure and relief > FALSE_RELIEF / model.attrs["frequency"]),
            f"Deep reflectors copy the {name}",
            f"The deeper reflectors' dips correlate with the {name} by {correlation:.2f}, which accounts for "
            f"{relief * velocity / 2:.2g} m RMS of their relief.",
            "That structure is most likely false. Check `near_surface.statics`, `near_surface_velocity` "
            "and the stations' elevations.",
            "poststack",
            "depth",
        )


def _band(sums: np.ndarray, weight: np.ndarray, width: float) -> np.ndarray:
    """The weighted mean over a quarter of `width` bins, less that over all of it."""
    from scipy.ndimage import gaussian_filter1d

    near, far = (
        gaussian_filter1d(sums, each) / (gaussian_filter1d(weight, each) + 1e-12)
        for each in (width / 4, width)
    )
    return near - far
