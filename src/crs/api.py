"""Preprocessing and stacking in memory, for notebooks. Settings are the config's sections, as dicts."""

from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from crs.config import Config
from crs.config.load import check_config
from crs.core.messages import CrsError
from crs.core.survey import Survey
from crs.datum.floating import floating_datum
from crs.formats.guide import read_guide
from crs.formats.ingest import ingest, recipe_for
from crs.formats.near_surface import read_first_breaks
from crs.formats.rock_velocity import given_velocity
from crs.formats.store import PathLike
from crs.near_surface import analysis
from crs.near_surface.section import rock_velocity
from crs.preprocess import flow
from crs.preprocess.corrections import corrected
from crs.preprocess.recipe import Recipe, RockVelocity
from crs.search.plan import SearchPlan
from crs.search.planning import make_plan
from crs.stack.in_memory import stack_section, stack_volume
from crs.statics.loop import find_statics

Settings = dict[str, Any] | None


def load_survey(
    path: PathLike | list[PathLike],
    *,
    near_surface_velocity: Any = None,
    input: Settings = None,
    geometry: Settings = None,
    preprocess: Settings = None,
    near_surface: Settings = None,
) -> Survey:
    """Read, bin and preprocess field data: a file, a list of files or a glob.

    The result holds all its samples in memory. Only preprocessing that moves the stations' elevations
    needs `near_surface_velocity`.
    """
    files = {**(input or {}), "path": path}
    sections = {"input": files, "geometry": geometry, "preprocess": preprocess, "near_surface": near_surface}
    config = _checked("load_survey", near_surface_velocity or 1000, **sections)
    if config.preprocess.replaces_rock() and near_surface_velocity is None:
        raise CrsError("load_survey: these `preprocess` settings need `near_surface_velocity`. Give it too.")
    recipe, frequency, _ = calibrated(config)
    return flow.preprocess(recipe, frequency, partial(np.empty, dtype=np.float32))


def stack_survey(
    survey: Survey,
    near_surface_velocity: Any,
    *,
    surface: Settings = None,
    stack: Settings = None,
    statics: Settings = None,
) -> xr.Dataset:
    """The dataset of `stack.nc`, or for a 3-D survey of `stack3d.nc`.

    The residual statics are added along the dimension `station`, with the columns of `statics.csv`
    as `station_*`. A volume has them only if `statics` asks for iterations.
    """
    sections = {
        "surface": surface,
        "stack": stack,
        "statics": statics,
        "geometry": {"dimensions": 2 + survey.is_volume},
    }
    config = _checked(
        "stack_survey", near_surface_velocity, input={"path": __file__}, **sections
    )  # no file is read
    if config.near_surface_velocity is None:
        raise CrsError("stack_survey: give `near_surface_velocity`, in m/s.")
    if config.stack.split_half or config.statics.export_traces:
        raise CrsError("stack_survey: `split_half` and `export_traces` write files. Use `crs run` for them.")
    plan = planned(survey, config, partial(given_velocity, config.near_surface_velocity))
    found = find_statics(survey, plan, config.stack, config.statics).statics
    stack_in_memory = stack_volume if survey.is_volume else stack_section
    section = stack_in_memory(survey.with_statics(found), plan, config.stack)
    if survey.is_volume and not config.statics.iterations:
        return section
    return section.assign(
        {f"station_{name}": ("station", values.to_numpy()) for name, values in found.items()}
    )


class Calibrated(NamedTuple):
    recipe: Recipe
    frequency: float  # dominant after preprocessing, in Hz
    v0: RockVelocity


def calibrated(config: Config) -> Calibrated:
    """The preprocessing steps for a config's data, with the near surface solved if the config needs it."""
    steps = config.preprocess
    found = ingest(config.input, config.geometry, steps.pilot_channel())
    corrections = None
    if config.needs_first_breaks():
        raw = recipe_for(*found, steps.before_first_breaks())
        given = read_first_breaks(config.near_surface.picks, raw.time[-1])
        table, wavelet = analysis.first_breaks(raw, config.near_surface, given)
        model, corrections = analysis.near_surface(raw, table, wavelet, config.near_surface)
    v0 = (
        partial(rock_velocity, model)
        if config.near_surface_velocity is None
        else partial(given_velocity, config.near_surface_velocity)
    )
    recipe = recipe_for(*found, steps, v0 if steps.needs_rock_velocity() else None)
    return Calibrated(*flow.calibrate(corrected(recipe, corrections, config.near_surface)), v0)


def planned(survey: Survey, config: Config, v0: RockVelocity) -> SearchPlan:
    guide = read_guide(config.stack.velocity_guide, survey.time[-1])
    return make_plan(
        survey, floating_datum(survey, v0(survey.grid.places()), config.surface), config.stack, guide
    )


def _checked(caller: str, velocity: Any, **sections: Settings) -> Config:
    return check_config({"name": caller, "near_surface_velocity": velocity, **sections}, Path(), caller)
