"""Model updates from the residual moveout of image gathers, and the choice of the final model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.config.velocity import VelocityConfig
from crs.core.messages import warn
from crs.core.rays.ground import Ground
from crs.core.rays.model import Model
from crs.core.sections import stacking_velocity
from crs.multiples.primaries import SCATTER
from crs.multiples.trend import local_trends
from crs.velocity.tomography.driver import EXPLAINED, FEWEST_PICKS
from crs.velocity.tomography.inversion import LineProblem, coverage, minimise
from crs.velocity.tomography.line import Estimate, moveouts
from crs.velocity.tomography.misfit import fit
from crs.velocity.updates.gathers import Analysis
from crs.velocity.wells import well_times

VISIBLE = 3.0  # the least ratio of signal to noise, in energy, in the stack of an event's gather
LEAST_VISIBLE_SHARE = 0.4  # of the events; a quarter of those of pure noise would pass as visible
CHOOSING_STEPS = 1  # an update changes the model little, so the first choice of its regularisation holds
SETTLED = 0.003  # of the semblance: an update that raises it less is the last. Further ones drift
AS_FLAT = 0.98  # of the best semblance: an update is undone only if it loses more than the rest


class FinalModel(NamedTuple):
    """The final model, and the evidence for it."""

    estimate: Estimate
    analysis: Analysis  # of the gathers that were migrated with it
    analyses: Sequence[Analysis]  # of all the models
    flatness: pd.DataFrame  # of all the models
    alternatives: list[Model]  # those of the updates just before and after it


def update(estimate: Estimate, analysis: Analysis | None, config: VelocityConfig) -> Estimate:
    """Find the model that flattens the image gathers.

    The picks still count, by how well a model fits them: they draw on the traces between the gathers too.

    Args:
        estimate: The model that the gathers were migrated with, and its picks.
        analysis: The residual moveout along the whole line, or None once the updates have stopped.
        config: Gives `smoothing`.

    Returns:
        A new model on the same grid; or the old one, marked as settled, if the last update gained nothing or
        too few events stand out.
    """
    model = estimate.model
    ground = estimate.ground
    picks = estimate.picks
    if analysis is None or picks.empty:  # without picks the model is a guess, and the user has been told
        return replace(estimate, settled=True)
    if analysis.focus - estimate.focus_before < SETTLED * analysis.focus:
        return replace(estimate, settled=True)
    traced = np.isfinite(analysis.pairs).all(axis=(1, 2))
    visible = traced & (analysis.events["signal_to_noise"].to_numpy() >= VISIBLE)
    if visible.sum() < max(FEWEST_PICKS, LEAST_VISIBLE_SHARE * len(visible)):
        warn(f"Only {visible.sum()} events stand out in the image gathers, so the model is not updated.")
        return replace(estimate, settled=True)

    of_picks = fit(model, ground, moveouts(picks, ground))
    is_slow = _is_slow(analysis, picks[of_picks.robust_weight > EXPLAINED], ground)
    from_picks = moveouts(picks.assign(k_nip_error=of_picks.errors.own * picks["k_nip_error"]), ground)
    data = analysis.moveouts(visible & ~is_slow) + from_picks
    problem = LineProblem(
        estimate.reference,
        ground,
        estimate.refracted,
        estimate.limits,
        data,
        well_times(estimate.wells, ground),
    )
    result, scales, deviations = minimise(model, problem, estimate.scales, config.smoothing, CHOOSING_STEPS)
    return replace(
        estimate,
        model=result.model,
        coverage=coverage(result, ground).nodes,
        scales=scales,
        deviations=deviations,
        focus_before=analysis.focus,
    )


def _is_slow(analysis: Analysis, picks: pd.DataFrame, ground: Ground) -> np.ndarray:
    """Find the events that no pick vouches for, and that are slower than the picks around them.

    Most are multiples, which the stack has kept out of the picks. Each update would follow them further.
    """
    events = analysis.events
    picks = picks.assign(velocity=stacking_velocity(picks))
    time = events["normal_time"].to_numpy() + ground.wavelet_delay
    velocity = analysis.stacking_velocity(ground)
    places, spread = events[["normal_x"]].fillna(0).to_numpy(), picks["far_offset"].max()
    is_slow = np.zeros(len(events), bool)
    for rows, windows in local_trends(picks, places, spread, 1 / ground.frequency):
        if len(windows):
            trend = np.interp(time[rows], windows["time"], windows["velocity"])
            is_unpicked = ~events["picked"].to_numpy()[rows] | (time[rows] > windows["time"].iloc[-1])
            is_slow[rows] = is_unpicked & (velocity[rows] < (1 - SCATTER) * trend)
    return is_slow


def choose_model(estimates: Sequence[Estimate], analyses: Sequence[Analysis]) -> FinalModel:
    """Choose the last model, unless an earlier one focuses the gathers clearly better.

    Args:
        estimates: The tomography's model, and then that of each update.
        analyses: The gathers of the whole line, migrated with each of those models.

    Returns:
        The chosen model, its gathers, and the table of `flatness`.
    """
    table = flatness(analyses)
    chosen = int(table["chosen"].argmax())
    alternatives = [each.model for n, each in enumerate(estimates) if abs(n - chosen) == 1]
    return FinalModel(estimates[chosen], analyses[chosen], analyses, table, alternatives)


def flatness(analyses: Sequence[Analysis]) -> pd.DataFrame:
    """Tabulate for each model the events that stand out, their median moveout, and the mean semblance.

    `chosen` marks the last model, unless an earlier one focuses clearly better.
    """
    visible = [each.events[each.events["signal_to_noise"] >= VISIBLE] for each in analyses]
    table = pd.DataFrame(
        {
            "update": range(len(analyses)),
            "events": [len(events) for events in visible],
            "moveout_ms": [events["moveout_ms"].abs().median() for events in visible],
            "semblance": [each.focus for each in analyses],
        }
    )
    less_flat = table["semblance"] < AS_FLAT * table["semblance"].max()
    chosen = table["update"][~less_flat].max()
    if chosen < len(table) - 1:
        warn(f"Later updates made the image gathers less flat, so the model after {chosen} is kept.")
    return table.assign(chosen=table["update"] == chosen)
