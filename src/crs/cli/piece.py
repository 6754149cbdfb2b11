"""A short piece of a line, from its field files to its stack, in memory."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from crs.api import calibrated, planned
from crs.cli.look import held_messages
from crs.config import Config
from crs.core.messages import CrsError
from crs.core.sections import listed_events
from crs.core.survey import Survey
from crs.geometry.binning import Geometry
from crs.preprocess import flow
from crs.preprocess.recipe import Recipe, RockVelocity
from crs.preprocess.selection import keep
from crs.report import findings
from crs.report.events import measured
from crs.report.trials import Trial
from crs.search.apertures import FRESNEL_ZONES
from crs.stack.in_memory import stack_section
from crs.statics.loop import find_statics

Stretch = tuple[float, float]

LEAST_BINS = 100  # of the default piece
FEWEST_BINS = 3  # of any piece
FASTER = 1.5  # a guess at the NMO velocity over the near-surface velocity, for the margin alone


class OffTheLine(CrsError):
    """No other value can mend this."""


def stack_pieces(configs: dict[str, Config], stretch: Stretch | None) -> Iterator[Trial]:
    """One trial for each config, by its label. Those that preprocess alike share their traces."""
    prepared = None
    for value, config in configs.items():
        source = (
            config.input,
            config.geometry,
            config.preprocess,
            config.near_surface,
            config.near_surface_velocity,
        )
        try:
            if source != prepared:
                prepared = None
                with held_messages() as early:
                    recipe, frequency, v0 = calibrated(config)  # on the whole line, as in a real run
                    margin = max(_margin(each, recipe, frequency, v0) for each in configs.values())
                    stretch = _checked(stretch or _middle(recipe.geometry, margin), recipe.geometry)
                    survey = _preprocessed(recipe, frequency, (stretch[0] - margin, stretch[1] + margin))
                prepared = source
            assert stretch
            with held_messages() as late:
                trial = _stacked(value, survey, config, v0, stretch)
        except OffTheLine:
            raise
        except CrsError as error:
            yield Trial(value, error=str(error))
        else:
            yield trial._replace(warnings=early.warnings + late.warnings)


def _margin(config: Config, recipe: Recipe, frequency: float, v0: RockVelocity) -> float:
    """About the widest midpoint aperture: the piece's last bins draw on traces that far beyond it."""
    if config.stack.midpoint_aperture:
        return float(np.interp(recipe.time[recipe.kept], *np.transpose(config.stack.midpoint_aperture)).max())
    velocity = FASTER * v0(recipe.geometry.stations).mean()
    return float(FRESNEL_ZONES * velocity * np.sqrt(max(recipe.time[recipe.kept][-1], 0) / frequency) / 2)


def _middle(geometry: Geometry, margin: float) -> Stretch:
    """Around the median midpoint, which is never in a gap."""
    centre = float(np.quantile(geometry.traces["x"], 0.5, method="nearest"))
    half = max(LEAST_BINS * geometry.grid.size_x / 2, margin)
    return centre - half, centre + half


def _checked(stretch: Stretch, geometry: Geometry) -> Stretch:
    x, (first, last) = geometry.grid.x, sorted(stretch)
    if geometry.traces["cmp"][geometry.traces["x"].between(first, last)].nunique() < FEWEST_BINS:
        raise OffTheLine(
            f"Fewer than {FEWEST_BINS} bins hold traces from x = {first:g} to {last:g} m. The line runs from "
            f"{x[0]:g} to {x[-1]:g} m: give --x in metres along it."
        )
    return first, last


def _preprocessed(recipe: Recipe, frequency: float, stretch: Stretch) -> Survey:
    """Shots are processed whole, because some steps work across their traces, and are cut afterwards."""
    traces = recipe.geometry.traces
    shots = traces["record"].isin(traces["record"][traces["x"].between(*stretch)]).to_numpy()
    recipe = replace(recipe, geometry=keep(recipe.geometry, shots))
    survey = flow.preprocess(recipe, frequency, partial(np.empty, dtype=np.float32))
    inside = survey.traces["x"].between(*stretch).to_numpy()
    piece = keep(Geometry(survey.traces, survey.stations, survey.grid), inside)
    return replace(survey, data=survey.data[inside], **piece._asdict())


def _stacked(value: str, survey: Survey, config: Config, v0: RockVelocity, stretch: Stretch) -> Trial:
    began = time.monotonic()
    plan = planned(survey, config, v0)
    statics = find_statics(survey, plan, config.stack, config.statics).statics
    section = stack_section(survey.with_statics(statics), plan, config.stack)
    events = measured(listed_events(section), plan, config.stack)
    events = events[events["x"].between(*stretch)]
    section = section.isel(cmp=np.flatnonzero((survey.grid.x >= stretch[0]) & (survey.grid.x <= stretch[1])))
    checks = findings.search(events, section.sizes["cmp"], config.stack)
    amiss = [check for check in checks if check.amiss]
    return Trial(
        value, section[["stack", "coherence", "fold"]], events, amiss, seconds=time.monotonic() - began
    )
