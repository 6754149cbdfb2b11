"""Automatic picks for the tomography, from the events of the stack (Heilmann, 2007, section 7.1.4)."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from crs.config.picks import PicksConfig, Reason
from crs.core.messages import derived, log
from crs.core.rays.ground import Ground
from crs.core.sections import reliability_at, stacking_velocity
from crs.core.survey import Survey
from crs.core.volume_operators import VolumeOperator
from crs.multiples.recognition import recognise
from crs.search.plan import SearchPlan
from crs.velocity.picking.edits import edited_reasons
from crs.velocity.picking.rejection import first_arrivals, later_legs, outliers
from crs.velocity.picking.spreads import with_spreads

COLUMNS = [
    "x", "time", "angle", "k_nip", "k_n", "v0", "k_nip_error", "near_offset", "far_offset",
    "v_nmo", "coherence", "fold", "horizon",
]  # fmt: skip
VOLUME_COLUMNS = [
    "x", "y", "easting", "northing", *COLUMNS[1:-1], *VolumeOperator._fields[1:], "spread_xx", "spread_xy",
]  # fmt: skip
# In dominant periods: what statics and the operator's misfit leave of a time, however clean the data.
TIME_ERROR = 0.002
# Some noise is organised, and no fold averages it out. It matters most where it outweighs the signal.
ORGANISED = 0.0002
ANGLE_ERROR = 0.003  # radians. The data measure k_nip cos^2(angle), so the angle's error enters k_nip
MOST_COHERENCE = 0.99  # so that no pick is taken to be free of noise
SPREAD_POINTS = 20  # offsets that stand for a spread; they overstate its standard deviation by 5 %
# The traces of a pick may be centred this share of the midpoint aperture from it, at most.
OFF_CENTRE = 0.3
LEAST_RELIABILITY = 0.5  # of the stack at a pick: below that, chance explains the event as well
# Periods on each side of an event in which the strongest is sought. Those `beside` it overlap its wavelet,
# and the tails of those `around` it may be all that it is.
BESIDE, AROUND = 2, 8
# Of the amplitude around it. A filtered wavelet's tails reach 1%, and real beds differ by 10 to 1.
FAINT = 0.03
LEAK = 0.01  # periods by which a neighbour's side lobes move a pick, for each time that it is stronger
# Beside a neighbour over this many times as strong, an event may be no more than its peg leg in the
# weathering. It is then off by so many periods, for each further time.
OVERSHADOWED, OF_PEG_LEG = 2.0, 0.15
SPACING = 2 / 3  # in half-widths of the midpoint aperture: three picks in its whole width

USER_ERROR = 0.02  # of k_nip in a user's pick that gives none, which is 1 % of stacking velocity
USER_SPREAD = 0.2  # in radii of the NIP wave: so short that its curvature is that at zero offset


class Picks(NamedTuple):
    """Tables with the `COLUMNS`. That of the rejected picks also has their `reason`."""

    kept: pd.DataFrame
    rejected: pd.DataFrame


def pick(
    events: pd.DataFrame,
    stack: xr.Dataset,
    survey: Survey,
    config: PicksConfig,
    edits: pd.DataFrame | None = None,
) -> Picks:
    """Pick primary reflections, evenly spread along the horizons of the stack.

    Args:
        events: The stack's events on the floating datum, with the columns of `events.csv`.
        stack: Gives `midpoint_aperture` and `offset_aperture` against time, the frequency and `reliability`.
        survey: Gives the offsets that were live at each pick.
        config: Gives the least significance of an event, the spacing and the zone of the picks, and the
            reasons that are not to reject any.
        edits: The user's own rejections and restorations, which have the last word.

    Returns:
        The kept and the rejected picks, in metres, two-way seconds, m/s and 1/m. `angle` is in
        degrees from the vertical, positive where time grows with x. `k_nip_error` is a standard deviation,
        and `near_offset` and `far_offset` bound the spread over which `k_nip` was fitted.
    """
    period = 1 / stack.attrs["frequency"]
    events = _candidates(events, period, survey, config)
    events = events.assign(reliability=reliability_at(stack, events))
    for name in ("midpoint_aperture", "offset_aperture"):
        events = events.assign(**{name: np.interp(events["time"], stack["time"], stack[name])})
    spacing = np.maximum(config.spacing or SPACING * events["midpoint_aperture"], survey.grid.size_x)
    picks = _spread_evenly(events.assign(spacing=spacing), survey.grid.size_x)
    return _finished(picks, survey, period, config, edits)


def pick_volume(
    events: pd.DataFrame,
    plan: SearchPlan,
    survey: Survey,
    config: PicksConfig,
    edits: pd.DataFrame | None = None,
) -> Picks:
    """As `pick`, for a volume, from the rows of its `events.csv`. The tables have the `VOLUME_COLUMNS`.

    Picks lie on every first, second or fourth location, and so on, whichever is nearest to their spacing.
    `spread_xx` and `spread_xy` are the shares of the squared offsets along x, and along x and y together.
    """
    events = _candidates(events, plan.period, survey, config)
    midpoint_aperture, offset_aperture = plan.apertures(events["time"].to_numpy())
    between_locations = max(plan.location_spacing, survey.grid.size_x)
    wanted = (config.spacing or SPACING * midpoint_aperture) / between_locations
    every = 2 ** np.rint(np.log2(np.maximum(wanted, 1)))
    from_middle = (
        plan.among_locations(events["cmp"].to_numpy(int)).T - np.array(plan.location_grid.shape) // 2
    )
    picks = events.assign(
        midpoint_aperture=midpoint_aperture,
        offset_aperture=offset_aperture,
        spacing=every * between_locations,
        moveout=events["k_nip"] * events["time"] / events["v0"],
        horizon=np.arange(len(events)),  # a volume's events are not linked, so each is judged alone
    )
    return _finished(picks[~np.any(from_middle.T % every, axis=0)], survey, plan.period, config, edits)


def _candidates(events: pd.DataFrame, period: float, survey: Survey, config: PicksConfig) -> pd.DataFrame:
    """The significant events in the zone of the picks."""
    events = _with_neighbours(events, period)
    events = events[
        (events["coherence"] * events["fold"] >= config.min_significance)
        & (events["k_nip"] > 0)
        & events["time"].between(period, survey.time[-1] - period)
        & np.isfinite(events[["angle", "k_nip", "k_n"]]).all(axis=1)
    ]
    for name, zone in (("time", config.time_range), ("x", config.x_range)):
        events = events[events[name].between(*zone)] if zone else events
    return events


def _finished(
    picks: pd.DataFrame, survey: Survey, period: float, config: PicksConfig, edits: pd.DataFrame | None
) -> Picks:
    columns = VOLUME_COLUMNS if survey.is_volume else COLUMNS
    if picks.empty:
        return Picks(pd.DataFrame(columns=columns), pd.DataFrame(columns=[*columns, "reason"]))
    if config.spacing is None:
        derived("picks.spacing", [round(float(picks["spacing"].agg(end)), 1) for end in ("min", "max")])
    picks = _with_nmo_velocity(_with_errors(with_spreads(picks, survey), period))
    picks = _with_reasons(picks, period, config.keep, survey.is_volume)
    if edits is not None:
        picks["reason"] = edited_reasons(picks, edits, period)
    kept = picks["reason"] == ""
    return Picks(picks.loc[kept, columns].reset_index(drop=True), picks.loc[~kept, [*columns, "reason"]])


def _with_reasons(picks: pd.DataFrame, period: float, keep: list[Reason], is_volume: bool) -> pd.DataFrame:
    """Add why each is rejected, if it is. Each test sees only the picks that the earlier ones have left."""
    tests: dict[Reason, Callable[[pd.DataFrame], Any]] = {
        "unreliable": lambda rest: rest["reliability"] < LEAST_RELIABILITY,
        "faint": lambda rest: rest["amplitude"] < FAINT * rest["around"],
        "poorly_covered": _poorly_covered,
        "first_arrival": lambda rest: first_arrivals(rest, period),
        "later_leg": lambda rest: later_legs(rest, period, is_volume),
        "outlier": outliers,
    }
    # A pick without a spread or an error could not be inverted, even on request.
    usable = np.isfinite(picks["k_nip_error"]) & (picks["far_offset"] > picks["near_offset"])
    picks = picks[usable].sort_values(["horizon", "x"], ignore_index=True).assign(reason="")
    for reason, test in tests.items():
        rest = picks[picks["reason"] == ""]
        if len(rest) and reason not in keep:
            picks.loc[rest.index[np.asarray(test(rest), bool)], "reason"] = reason
    rest = picks[picks["reason"] == ""]
    if len(rest):
        rest = rest.assign(velocity=stacking_velocity(rest), error=rest["k_nip_error"] / rest["k_nip"] / 2)
        label = recognise(rest, rest["far_offset"].max(), period, is_volume).label
        picks.loc[rest.index, "reason"] = np.where(np.isin(label, keep), "", label)
    log.info("The picks by the reason of their rejection: %s", picks["reason"].value_counts().to_dict())
    return picks


def complete(picks: pd.DataFrame, ground: Ground) -> pd.DataFrame:
    """Give a user's picks defaults for all but `x`, `time`, `angle` and `k_nip`.

    Without offsets, k_nip is taken as the true curvature at zero offset, and is good to 2 %.
    """
    picks = picks.reindex(columns=COLUMNS).reset_index(drop=True).astype(float)
    defaults = {
        "v0": pd.Series(ground.velocity(picks["x"].to_numpy())),
        "k_n": 0.0,
        "k_nip_error": USER_ERROR * picks["k_nip"],
        "near_offset": 0.0,
        "far_offset": picks["near_offset"].fillna(0) + USER_SPREAD / picks["k_nip"],
        "horizon": -1,
    }
    return _with_nmo_velocity(picks.fillna(defaults).astype({"horizon": int}))


def peg_leg_error(stronger: np.ndarray) -> np.ndarray:
    """In periods, of events whose strongest neighbour has this many times their amplitude."""
    return OF_PEG_LEG * np.maximum(stronger - OVERSHADOWED, 0)


def _with_neighbours(events: pd.DataFrame, period: float) -> pd.DataFrame:
    """Add the largest amplitudes `beside` and `around` each event in its bin, its own included."""
    from scipy.ndimage import maximum_filter1d

    cell = events["cmp"].to_numpy(int), np.rint(events["time"].to_numpy() / period).astype(int).clip(0)
    strongest = np.zeros([each.max(initial=0) + 1 for each in cell])
    np.maximum.at(strongest, cell, events["amplitude"].to_numpy())
    beside, around = (maximum_filter1d(strongest, 2 * reach + 1, axis=1)[cell] for reach in (BESIDE, AROUND))
    return events.assign(beside=beside, around=around)


def _poorly_covered(picks: pd.DataFrame) -> pd.Series:
    """Find picks whose traces lie on one side, or leave k_nip undetermined. NaN fails both tests."""
    centred = picks["off_centre"] < OFF_CENTRE
    determined = picks["k_nip_error"] < picks["k_nip"]
    return ~(centred & determined)


def _with_nmo_velocity(picks: pd.DataFrame) -> pd.DataFrame:
    return picks.assign(v_nmo=stacking_velocity(picks) / np.cos(np.radians(picks["angle"])))


def _spread_evenly(events: pd.DataFrame, bin_size: float) -> pd.DataFrame:
    """Cut each horizon into equal stretches. A pick is a stretch's middle event, with median attributes."""
    events = events.sort_values(["horizon", "x"], kind="stable", ignore_index=True)
    step = bin_size / events["spacing"]  # from one event to the next, in spacings
    along = step.groupby(events["horizon"])
    length = along.transform("sum")
    position = (along.cumsum() - step / 2) * np.maximum(length.round(), 1) / length  # in stretches
    # Noise that lines up by chance does so over less than an aperture.
    persists = events.groupby("horizon")["x"].transform("size") * bin_size >= events["midpoint_aperture"]
    events = events.assign(
        stretch=np.floor(position),
        off_centre=np.abs(position % 1 - 0.5),
        # 2 / (stacking velocity)^2, which changes less along a horizon than k_nip does.
        moveout=events["k_nip"] * events["time"] / events["v0"],
    )[persists]
    stretches = events.groupby(["horizon", "stretch"])
    picks = events.loc[stretches["off_centre"].idxmin()].reset_index(drop=True)
    for name in ("moveout", "angle", "k_n", "coherence", "amplitude", "reliability", "beside", "around"):
        picks[name] = stretches[name].median().to_numpy()
    return picks.assign(k_nip=picks["moveout"] * picks["v0"] / picks["time"])


def _with_errors(picks: pd.DataFrame, period: float) -> pd.DataFrame:
    """Add `k_nip_error`: the error of a stacked wavelet's time, over how much the times change with k_nip."""
    coherence = picks["coherence"].clip(upper=MOST_COHERENCE)
    trace_noise = (1 - coherence) / coherence  # over the signal, in energy
    stack_noise = trace_noise / picks["fold"] + ORGANISED * trace_noise**2
    # The phase has the variance stack_noise / 2, and a period is 2 pi radians.
    time_error = period * np.sqrt(stack_noise / (8 * np.pi**2) + TIME_ERROR**2)
    stronger = (picks["beside"] / picks["amplitude"]).to_numpy()
    leak = period * (LEAK * (stronger - 1) + peg_leg_error(stronger))
    time_error = np.hypot(time_error, leak) / picks["reliability"].clip(lower=LEAST_RELIABILITY) ** 2

    angle = np.radians(picks["angle"])
    offsets = np.linspace(picks["near_offset"], picks["far_offset"], SPREAD_POINTS) * np.cos(angle).to_numpy()
    offset_term = picks["moveout"].to_numpy() * offsets**2 / 2  # of the squared time
    # How the derivative of time by log(k_nip) varies over the spread.
    leverage = np.std(offset_term / (2 * np.sqrt(picks["time"].to_numpy() ** 2 + offset_term)), axis=0)
    with np.errstate(divide="ignore"):
        relative = np.hypot(time_error / leverage, 2 * np.tan(angle) * ANGLE_ERROR)
    return picks.assign(k_nip_error=relative * picks["k_nip"])
