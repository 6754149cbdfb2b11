"""Checks of the velocity model and of the depths."""

import numpy as np
import pandas as pd
import xarray as xr

from crs.compute.fitting import MAD_TO_SIGMA
from crs.qc.findings import Finding
from crs.qc.zones import FAILED, PASSED, UNTESTED, ZoneGrid, failed_share, sampled
from crs.velocity.tomography.driver import FEWEST_PICKS

PICKED_LENGTH = 0.5  # of the line
FLAT = 1 / 6  # periods at the far offset, which cost a stack of the gather a twentieth of its amplitude
BIAS = 1 / 12  # the same for all zones together, whose median no stray horizon sways
# Times `FLAT`, which costs a sixth. One such zone condemns a given model. In one that was fitted to the
# moveouts it shows multiples, and only that zone is doubtful.
FAR_OFF = 2
LARGE_PART = 0.25  # of the zones
FEWEST_IN_ZONE = 3  # moveouts, so that their median is no stray one
SHARING = 2  # neighbouring moveouts that have about the same error
SURE = 2  # standard errors by which a zone must pass a limit, so that noise does not decide
OTHER_MODEL = 4  # standard deviations of depth, which the worst of many zones seldom reaches by chance
UNEXPLAINED = 2.5  # per cent of stacking velocity, which moves a depth by as much
FEWEST_MOVEOUTS = 8
DEPTH_ERROR = 0.05  # of the depth below the datum: two such errors are more than a well can be planned on
IMPLAUSIBLE = 0.05  # of the part of the model that rays cross
NEAR_RANGE = 0.02  # of a limit of the model's velocities, to count as at it
COVERED = 0.5  # rays through a cell

GUESSED_MODEL = Finding(
    True,
    "The velocity model is a guess",
    "Too few picks agree on a model, so the depths rest on an assumed trend.",
    "If the stack shows reflections, lower `picks.min_significance`, or give `velocity.model` or, on a "
    "line, `picks.path`.",
    "picks",
    "velocity",
)


def pick_coverage(picks: pd.DataFrame, bins: pd.DataFrame, reach: float) -> Finding:
    """Check how many `bins` (`x`, and in a volume `y`) lie within `reach` metres of a tomography pick."""
    from scipy.spatial import KDTree

    apart, _ = KDTree(picks[list(bins)].to_numpy(float)).query(bins)
    share = float(np.mean(apart <= reach))
    title = "The picks leave much of the survey bare" if share < PICKED_LENGTH else "There are too few picks"
    return Finding(
        share < PICKED_LENGTH or len(picks) < 2 * FEWEST_PICKS,  # so that they can contradict each other
        title,
        f"Tomography picks cover {share:.0%} of the survey; there are {len(picks):,}.",
        "Elsewhere velocities and depths are extrapolated. Lower `picks.min_significance`, give a "
        "`velocity.start` or, on a line, add picks with `picks.path`.",
        "picks",
        "velocity",
    )


def flat_gathers(moveout: pd.DataFrame, zones: ZoneGrid, period: float, given_model: bool) -> Finding:
    """Check the `moveout_ms` of the image gathers' clear events, which have an `x` and a vertical `time`."""
    if len(moveout) < FEWEST_MOVEOUTS:
        measured = f"Too few events stand out in the image gathers to check the velocities: {len(moveout)}."
        remedy = (
            "Depths are unsure. Check the mutes and `preprocess.bandpass`, and compare both depth images."
        )
        return Finding(
            True, "The image gathers show few events", measured, remedy, "image_gathers", "velocity"
        )
    amiss, states, where = _moveout_by_zone(moveout, zones, period, given_model)
    measured = f"The image gathers curve at the far offset in {where}"
    title = (
        "The given model leaves the image gathers curved" if given_model else "The image gathers are not flat"
    )
    return Finding(amiss, title, measured, _remedy(given_model), "moveout", "velocity", states)


def agreeing_velocities(points: pd.DataFrame, zones: ZoneGrid, period: float) -> Finding:
    """Check the model against the CRS operators, by the `moveout_ms` of `reflection_points.csv`."""
    amiss, states, where = _moveout_by_zone(points.dropna(subset="moveout_ms"), zones, period, False)
    measured = f"The model misses the CRS moveouts in {where}"
    title = "The model and the stack disagree on the velocity"
    return Finding(amiss, title, measured, _remedy(False), "residuals", "velocity", states)


def agreeing_given_model(points: pd.DataFrame, zones: ZoneGrid) -> Finding:
    """Check the table of `given_model.compared`."""
    points = points.dropna(subset=["deeper", "own_error"])
    by_zone = points.assign(errors=points["deeper"] / points["own_error"]).groupby(zones.of(points))
    typical = by_zone[["deeper", "errors"]].median()[by_zone.size() >= FEWEST_IN_ZONE]
    states = np.full(zones.size, UNTESTED)
    states[typical.index] = np.where(typical["errors"].abs() > OTHER_MODEL, FAILED, PASSED)
    measured = (
        f"The depths of the given model are beyond the errors of the picks' own in {zones.in_words(states)}."
    )
    if np.any(states == FAILED):
        worst = typical["deeper"][typical["errors"].abs().idxmax()]
        measured += (
            f" They are off by {abs(worst):.3g} m, as the model is too {'fast' if worst > 0 else 'slow'}."
        )
    title = "The given model and the stack disagree on the velocity"
    return Finding(
        bool(np.any(states == FAILED)), title, measured, _remedy(True), "residuals", "velocity", states
    )


def _moveout_by_zone(
    table: pd.DataFrame, zones: ZoneGrid, period: float, given_model: bool
) -> tuple[bool, np.ndarray, str]:
    """Return whether the moveouts are amiss, each zone's state, and the end of a sentence on them."""
    zone = zones.of(table)
    moveout = table["moveout_ms"].set_axis(zone) / 1e3 / period
    # The steps from one moveout to the next in a zone show their noise, without the zones' differences. Where
    # there are few steps, the scatter of all moveouts bounds it better.
    steps = moveout.groupby(level=0).diff().abs().median() / np.sqrt(2)
    scatter = MAD_TO_SIGMA * np.fmin(steps, (moveout - moveout.median()).abs().median())

    def surely(values: pd.Series) -> float:
        """The size that their median has at least."""
        error = scatter * np.sqrt(np.pi / 2 * SHARING / max(len(values), 1))
        return abs(values.median()) - SURE * error if len(values) >= FEWEST_IN_ZONE else np.nan

    size = moveout.groupby(level=0).agg(surely).reindex(range(zones.size)).to_numpy(float)
    states = np.where(np.isnan(size), UNTESTED, np.where(size > FLAT, FAILED, PASSED))
    worst = moveout.loc[[int(np.nanargmax(size))]] if np.any(states == FAILED) else None
    words = f"{zones.in_words(states)}, by over {1e3 * FLAT * period:.2g} ms."
    if surely(moveout) > BIAS:
        states, worst = np.full(zones.size, FAILED), moveout
        words = f"the whole survey, by over {1e3 * BIAS * period:.2g} ms."
    if worst is not None:
        words += f" It reaches {1e3 * period * abs(worst.median()):.2g} ms, of a model that is too "
        words += "fast." if worst.median() > 0 else "slow."
    is_far_off = given_model and bool(np.any(size > FAR_OFF * FLAT))
    return failed_share(states) > LARGE_PART or is_far_off, states, words


def _remedy(given_model: bool) -> str:
    if given_model:
        return "Correct `velocity.model`, or name it as `velocity.start` to have it improved."
    return "If the gathers show multiples, raise `multiples.rounds`. Otherwise raise `velocity.updates`."


def depth_error(points: pd.DataFrame, zones: ZoneGrid) -> Finding:
    """Check the `depth_error` and the depth `below` the datum, at the points of `reflection_points.csv`."""
    points = points.dropna(subset=["depth_error", "below"])
    shares = points["depth_error"] / points["below"]
    by_zone = shares.groupby(zones.of(points)).median()
    states = np.full(zones.size, UNTESTED)
    states[by_zone.index] = np.where(by_zone > DEPTH_ERROR, FAILED, PASSED)
    return Finding(
        not shares.median() <= DEPTH_ERROR,
        "The depths are unsure",
        f"At the picks, depths are typically good to {points['depth_error'].median():.2g} m, or "
        f"{shares.median():.1%}, as one standard deviation. From {points['below'].max():,.0f} m below the "
        "datum, the velocity is an assumed trend.",
        "The moveout does not fix the velocities. Keep more far offsets in the mutes, or give "
        "`velocity.check_shots` or `velocity.tops`.",
        "depth_error",
        "depth",
        states,
    )


def with_depth_errors(points: pd.DataFrame, model: xr.Dataset) -> pd.DataFrame:
    """Add what `depth_error` needs, from the model of a line. A volume's points have it already."""
    depth = model["depth"].to_numpy() + model["datum"].to_numpy()[:, None]
    points = points.dropna(subset=["point_x", "point_depth"])
    places = points["point_x"], points["point_depth"]
    return points.assign(
        depth_error=sampled(model, model["depth_error"].to_numpy(), *places),
        below=sampled(model, depth, *places),
    )


def explained_picks(points: pd.DataFrame) -> Finding:
    """A volume has no image gathers, so its model is judged by its picks alone."""
    misfit = float(points["residual"].abs().fillna(100).median()) / 2  # velocity has half the error of k_nip
    return Finding(
        misfit > UNEXPLAINED,
        "The model does not explain the picks",
        f"The model misses a typical stacking velocity by {misfit:.2g}%; it may by {UNEXPLAINED:g}%.",
        "Most likely some picks are multiples or noise: leave them out with `picks.time_range` or "
        "`stack.velocity_guide`. Otherwise lower `velocity.smoothing`.",
        "residuals",
        "velocity",
    )


def plausible_velocities(model: xr.Dataset) -> Finding:
    lowest, highest = model.attrs["velocity_range"]
    velocity = model["velocity"].to_numpy()[model["coverage"].to_numpy() > COVERED]
    at_limit = (velocity < (1 + NEAR_RANGE) * lowest) | (velocity > (1 - NEAR_RANGE) * highest)
    share = float(at_limit.sum() / max(at_limit.size, 1))
    return Finding(
        share > IMPLAUSIBLE,
        "The model has implausible velocities",
        f"{share:.0%} of the model that rays cross is at its limits, {lowest:,.0f} and {highest:,.0f} m/s.",
        "Most likely some picks are multiples or noise: leave them out with `picks.time_range` or, on a "
        "line, `picks.path`. If the rock is that slow or fast, widen `velocity.range`.",
        "velocity",
        "velocity",
    )


def well_ties(misties: pd.DataFrame) -> Finding:
    """Check `misties.csv`. One level may be a slip, so a finding needs a large part of them."""
    size = misties["mistie"].abs()
    missed = int(np.sum(size > misties["allowed"]))
    return Finding(
        missed > LARGE_PART * len(misties),
        "The model does not tie the wells",
        f"The model misses {missed} of the wells' {len(misties)} levels by more than their errors. The "
        f"median mis-tie is {size.median():.2g} m, and the largest {size.max():.3g} m.",
        "Check that the tables' depths are below elevation zero, and that each top has its own reflection. "
        "If they are right, the rock may be anisotropic, which no model here can hold.",
        "misties",
        "depth",
    )
