"""Automatic picks for the tomography, from the events of the stack (Heilmann, 2007, section 7.1.4)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from crs.config.picks import PicksConfig
from crs.core.aperture import taper
from crs.core.messages import derived, log
from crs.core.rays.ground import Ground
from crs.core.survey import Survey
from crs.velocity.rejection import first_arrivals, multiples, outliers, stacking_velocity

if TYPE_CHECKING:
    import xarray as xr

COLUMNS = [
    "x", "time", "angle", "k_nip", "k_n", "v0", "k_nip_error", "near_offset", "far_offset",
    "v_nmo", "coherence", "fold", "horizon",
]  # fmt: skip
# In dominant periods: what statics and the operator's misfit leave of a time, however clean the data.
TIME_ERROR = 0.002
# Some noise is organised, and no fold averages it out. It matters most where it outweighs the signal.
ORGANISED = 0.002
ANGLE_ERROR = 0.003  # radians
# The traces of a pick may be centred this share of the midpoint aperture from it, at most.
LOPSIDED = 0.3
SPACING = 2 / 3  # in half-widths of the midpoint aperture
MOST_TRACES = 2000  # that are looked at to describe a spread


def pick(events: pd.DataFrame, stack: xr.Dataset, survey: Survey, config: PicksConfig) -> pd.DataFrame:
    """Evenly spread picks of primary reflections, with their errors and the spreads that measured them."""
    period = 1 / survey.frequency
    events = events[
        (events["coherence"] * events["fold"] >= config.min_significance)
        & (events["k_nip"] > 0)
        & events["time"].between(period, survey.time[-1] - period)
        & np.isfinite(events[["angle", "k_nip", "k_n"]]).all(axis=1)
    ]
    for name in ("midpoint_aperture", "offset_aperture"):
        events = events.assign(**{name: np.interp(events["time"], stack["time"], stack[name])})
    spacing = np.maximum(config.spacing or SPACING * events["midpoint_aperture"], survey.grid.size_x)
    picks = _spread_evenly(events.assign(spacing=spacing), survey.grid.size_x)
    if picks.empty:
        return pd.DataFrame(columns=COLUMNS)
    if config.spacing is None:
        derived("picks.spacing", [round(float(picks["spacing"].agg(end)), 1) for end in ("min", "max")])
    picks = _with_errors(_with_spreads(picks, survey), period)
    picks = picks.assign(v_nmo=stacking_velocity(picks) / np.cos(np.radians(picks["angle"])))
    tests = {
        "at line ends and gaps": lambda p: (
            ~(np.abs(p["lopsided"]) < LOPSIDED) | ~(p["k_nip_error"] < p["k_nip"])
        ),
        "as first arrivals": lambda p: first_arrivals(p, period),
        "as outliers": outliers,
        "as multiples": lambda p: multiples(p, period),
    }
    for reason, test in tests.items():
        rejected = np.asarray(test(picks), bool) if len(picks) else np.zeros(0, bool)
        log.info("Rejected %d of %d picks %s", rejected.sum(), len(picks), reason)
        picks = picks[~rejected]
    return picks.sort_values(["horizon", "x"], ignore_index=True)[COLUMNS]


def complete(picks: pd.DataFrame, ground: Ground) -> pd.DataFrame:
    """A user's picks, with defaults for all but `x`, `time`, `angle` and `k_nip`.

    Without offsets, k_nip is taken as the true curvature at zero offset, and is good to 2 %.
    """
    picks = picks.reindex(columns=COLUMNS).reset_index(drop=True).astype(float)
    defaults = {
        "v0": pd.Series(ground.velocity(picks["x"].to_numpy())),
        "k_n": 0.0,
        "k_nip_error": 0.02 * picks["k_nip"],
        "near_offset": 0.0,
        "far_offset": picks["near_offset"].fillna(0) + 0.2 / picks["k_nip"],
        "horizon": -1,
    }
    picks = picks.fillna(defaults).astype({"horizon": int})
    return picks.assign(v_nmo=stacking_velocity(picks) / np.cos(np.radians(picks["angle"])))


def _spread_evenly(events: pd.DataFrame, bin_size: float) -> pd.DataFrame:
    """Cut each horizon into equal stretches. A pick is a stretch's middle event, with median attributes."""
    events = events.sort_values(["horizon", "x"], kind="stable", ignore_index=True)
    step = (bin_size / events["spacing"]).groupby(events["horizon"])
    length = step.transform("sum")
    position = (step.cumsum() - bin_size / events["spacing"] / 2) * np.maximum(length.round(), 1) / length
    # Noise that lines up by chance does so over less than an aperture.
    persists = events.groupby("horizon")["x"].transform("size") * bin_size >= events["midpoint_aperture"]
    events = events.assign(
        stretch=np.floor(position),
        off_centre=np.abs(position % 1 - 0.5),
        moveout=events["k_nip"] * events["time"] / events["v0"],
    )[persists]
    stretches = events.groupby(["horizon", "stretch"])
    picks = events.loc[stretches["off_centre"].idxmin()].reset_index(drop=True)
    for name in ("moveout", "angle", "k_n", "coherence"):
        picks[name] = stretches[name].median().to_numpy()
    return picks.assign(k_nip=picks["moveout"] * picks["v0"] / picks["time"])


def _with_spreads(picks: pd.DataFrame, survey: Survey) -> pd.DataFrame:
    """The even range of offsets with the mean and variance of those that were live in each aperture."""
    traces = survey.traces
    x, offset = traces["x"].to_numpy(), 2 * traces["half_offset"].abs().to_numpy()
    first, last = (
        survey.start + survey.interval * traces[end].to_numpy() for end in ("first_live", "last_live")
    )
    starts = np.searchsorted(traces["cmp"].to_numpy(), np.arange(survey.grid.count_x + 1))
    # Steps by the golden ratio thin the traces out without falling into step with the spread.
    thinned = np.sort(np.arange(MOST_TRACES) * 0.6180339887 % 1)
    spreads = np.full((len(picks), 3), np.nan)
    for n, p in enumerate(picks.itertuples()):
        bins = int(p.midpoint_aperture / survey.grid.size_x)
        low, high = starts[max(int(p.cmp) - bins, 0)], starts[min(int(p.cmp) + bins + 1, len(starts) - 1)]
        rows = low + (
            np.arange(high - low) if high - low <= MOST_TRACES else (thinned * (high - low)).astype(int)
        )
        aside, far, angle = (x[rows] - p.x) / p.midpoint_aperture, offset[rows], np.radians(p.angle)
        zero_offset = p.time + 2 * np.sin(angle) / p.v0 * (x[rows] - p.x)
        time = np.sqrt(zero_offset**2 + p.moveout * (far * np.cos(angle)) ** 2 / 2)
        weight = (
            taper(aside**2 + (far / p.offset_aperture) ** 2) * (first[rows] <= time) * (time <= last[rows])
        )
        if (total := weight.sum()) > 0:
            mean = np.sum(weight * far) / total
            half = np.sqrt(3 * np.sum(weight * (far - mean) ** 2) / total)
            spreads[n] = (
                max(mean - half, 0),
                min(mean + half, far[weight > 0].max()),
                np.sum(weight * aside) / total,
            )
    return picks.assign(near_offset=spreads[:, 0], far_offset=spreads[:, 1], lopsided=spreads[:, 2])


def _with_errors(picks: pd.DataFrame, period: float) -> pd.DataFrame:
    """The error of a stacked wavelet's time, over how much the times on the spread change with k_nip."""
    coherence, angle = picks["coherence"].clip(upper=0.99), np.radians(picks["angle"])
    noise = (1 - coherence) / coherence
    stacked = noise / picks["fold"] + ORGANISED * noise**2
    time_error = period * np.sqrt(stacked / (8 * np.pi**2) + TIME_ERROR**2)
    offsets = np.linspace(picks["near_offset"], picks["far_offset"], 20) * np.cos(angle).to_numpy()
    delay = picks["moveout"].to_numpy() * offsets**2 / 2
    leverage = np.std(delay / (2 * np.sqrt(picks["time"].to_numpy() ** 2 + delay)), axis=0)
    with np.errstate(divide="ignore"):
        relative = np.hypot(time_error / leverage, 2 * np.tan(angle) * ANGLE_ERROR)
    return picks.assign(k_nip_error=relative * picks["k_nip"])
