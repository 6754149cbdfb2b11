"""From field files to depth images in memory, for notebooks. Settings are config sections, as dicts."""

from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from crs.config import Config
from crs.config.load import check_config
from crs.core.messages import CrsError
from crs.core.rays.ground import ground_of
from crs.core.sections import listed_events
from crs.core.survey import Survey
from crs.datum.floating import floating_datum
from crs.formats.guide import read_guide
from crs.formats.ingest import ingest, recipe_for
from crs.formats.models import read_picks, read_velocity
from crs.formats.near_surface import read_first_breaks
from crs.formats.rock_velocity import given_velocity
from crs.formats.store import PathLike
from crs.migration import images
from crs.near_surface import analysis
from crs.near_surface.section import rock_velocity
from crs.preprocess import flow
from crs.preprocess.corrections import corrected
from crs.preprocess.recipe import Recipe, RockVelocity
from crs.search.plan import SearchPlan
from crs.search.planning import make_plan
from crs.stack.in_memory import stack_section, stack_volume
from crs.statics.loop import find_statics
from crs.velocity.in_memory import updated
from crs.velocity.picks import complete, pick
from crs.velocity.section import estimate_section, velocity_section
from crs.velocity.shallow import NO_REFRACTIONS, refracted_velocities
from crs.velocity.tomography import tomography

Settings = dict[str, Any] | None


def find_near_surface(
    path: PathLike | list[PathLike],
    *,
    input: Settings = None,
    geometry: Settings = None,
    preprocess: Settings = None,
    near_surface: Settings = None,
) -> tuple[pd.DataFrame, xr.Dataset]:
    """Pick the first breaks, and invert them for the weathered layer and the rock below it.

    Args:
        path: A file, a list of files or a glob.
        input: How to read the files.
        geometry: Positions and bins.
        preprocess: Only what acts before the picking counts, such as `correlate` and `select`.
        near_surface: Gives `picks`, `wavelet` and `weathering_velocity`.

    Returns:
        first_breaks: The table of `first_breaks.csv`.
        model: The dataset of `near_surface.nc`, which `stack_survey` and `build_velocity` can take.
    """
    files = {**(input or {}), "path": path}
    sections = {"input": files, "geometry": geometry, "preprocess": preprocess, "near_surface": near_surface}
    config = _checked("find_near_surface", None, **sections)
    found = ingest(config.input, config.geometry, config.preprocess.pilot_channel())
    table, solved = _near_surface(recipe_for(*found, config.preprocess.before_first_breaks()), config)
    return table, solved.section


def load_survey(
    path: PathLike | list[PathLike],
    *,
    near_surface_velocity: Any = None,
    input: Settings = None,
    geometry: Settings = None,
    preprocess: Settings = None,
    near_surface: Settings = None,
) -> Survey:
    """Read, bin and preprocess field data.

    Args:
        path: A file, a list of files or a glob.
        near_surface_velocity: In m/s. Only preprocessing that moves the stations' elevations needs it.
        input: How to read the files.
        geometry: Positions and bins.
        preprocess: Editing, filters, mutes and gains.
        near_surface: The corrections from first breaks, which are picked for the purpose.

    Returns:
        The traces in memory, sorted by midpoint: `data` (trace, sample), `time` in seconds, and the tables
        `traces` and `stations`.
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
    """Find the residual statics and the CRS operators, and stack.

    Args:
        survey: From `load_survey`.
        near_surface_velocity: In m/s, as in the config; or the model from `find_near_surface`.
        surface: The floating datum.
        stack: The search and its apertures.
        statics: The residual statics. A volume gets them only if this asks for iterations.

    Returns:
        The dataset of `stack.nc`, or for a 3-D survey of `stack3d.nc`. The columns of `statics.csv` are
        added as `station_*`, along the dimension `station`.
    """
    from_model = isinstance(near_surface_velocity, xr.Dataset)
    sections = {
        "surface": surface,
        "stack": stack,
        "statics": statics,
        "geometry": {"dimensions": 2 + survey.is_volume},
    }
    config = _checked("stack_survey", None if from_model else near_surface_velocity, **sections)
    if near_surface_velocity is None:
        raise CrsError("stack_survey: give `near_surface_velocity`, in m/s.")
    if config.stack.split_half or config.statics.export_traces:
        raise CrsError("stack_survey: `split_half` and `export_traces` write files. Use `crs run` for them.")
    plan = planned(survey, config, _rock_velocity(config, near_surface_velocity))
    found = find_statics(survey, plan, config.stack, config.statics).statics
    stack_in_memory = stack_volume if survey.is_volume else stack_section
    section = stack_in_memory(survey.with_statics(found), plan, config.stack)
    if survey.is_volume and not config.statics.iterations:
        return section
    return section.assign(
        {f"station_{name}": ("station", values.to_numpy()) for name, values in found.items()}
    )


def build_velocity(
    survey: Survey,
    stack: xr.Dataset,
    near_surface_model: xr.Dataset | None = None,
    *,
    picks: Settings = None,
    velocity: Settings = None,
) -> xr.Dataset:
    """Pick a line's events, invert them for a velocity model, and update that from image gathers.

    Args:
        survey: From `load_survey`.
        stack: From `stack_survey`, of that survey.
        near_surface_model: From `find_near_surface`. Its velocities guide the top of the model.
        picks: Which events are picked, or a table of your own.
        velocity: The tomography and its updates; or a finished `model`, which is put on the line's bins.

    Returns:
        The dataset of `velocity.nc`, in m/s by bin and by depth below elevation zero.
    """
    config = _checked("build_velocity", None, picks=picks, velocity=velocity)
    statics = _statics_of("build_velocity", survey, stack)
    settings = config.velocity
    ground = ground_of(stack, survey, settings.wavelet_delay)
    if settings.model is not None:
        return velocity_section(read_velocity(settings.model, ground), ground, survey.grid)
    if config.picks.path:
        table = complete(read_picks(config.picks.path, ground), ground)
    else:
        table, _ = pick(listed_events(stack), stack, survey, config.picks)
    start = None if settings.start is None else read_velocity(settings.start, ground)
    shallow = NO_REFRACTIONS if near_surface_model is None else refracted_velocities(near_surface_model)
    estimate = tomography(table, ground, settings, start, shallow)
    final = updated(survey.with_statics(statics), estimate, settings)
    return estimate_section(final.estimate, final.rivals, survey.grid, statics)


def migrate_survey(
    survey: Survey, stack: xr.Dataset, velocity: xr.Dataset, *, migration: Settings = None
) -> tuple[xr.Dataset, xr.Dataset]:
    """Migrate a line to depth, after and before stack.

    Args:
        survey: From `load_survey`.
        stack: From `stack_survey`, of that survey.
        velocity: From `build_velocity`.
        migration: Dips, apertures and the depth axis.

    Returns:
        poststack: The dataset of `poststack.nc`.
        prestack: The dataset of `prestack.nc`.
    """
    config = _checked("migrate_survey", None, migration=migration).migration
    statics = _statics_of("migrate_survey", survey, stack)
    if config.input != "traces":
        raise CrsError("migrate_survey: only `crs run` makes CRS gathers. Leave `input` out.")
    if "velocity" not in velocity or "v0" not in velocity or not velocity["x"].equals(stack["x"]):
        raise CrsError("migrate_survey: that is no model of this line. Give the result of `build_velocity`.")
    events = listed_events(stack) if config.fresnel else None
    traces = survey.with_statics(statics) if config.statics else survey
    after = images.join([images.poststack(stack, velocity, config, events)])
    before = images.join([images.prestack(traces, velocity, config, events)])
    return images.finished(after, before)


class Calibrated(NamedTuple):
    recipe: Recipe
    frequency: float  # dominant after preprocessing, in Hz
    v0: RockVelocity


def calibrated(config: Config) -> Calibrated:
    """The preprocessing steps for a config's data, with the near surface solved if the config needs it."""
    steps = config.preprocess
    found = ingest(config.input, config.geometry, steps.pilot_channel())
    model, corrections = None, None
    if config.needs_first_breaks():
        _, (model, corrections) = _near_surface(recipe_for(*found, steps.before_first_breaks()), config)
    v0 = _rock_velocity(config, model)
    recipe = recipe_for(*found, steps, v0 if steps.needs_rock_velocity() else None)
    return Calibrated(*flow.calibrate(corrected(recipe, corrections, config.near_surface)), v0)


def planned(survey: Survey, config: Config, v0: RockVelocity) -> SearchPlan:
    guide = read_guide(config.stack.velocity_guide, survey.time[-1])
    return make_plan(
        survey, floating_datum(survey, v0(survey.grid.places()), config.surface), config.stack, guide
    )


def _near_surface(raw: Recipe, config: Config) -> tuple[pd.DataFrame, analysis.NearSurface]:
    given = read_first_breaks(config.near_surface.picks, raw.time[-1])
    table, wavelet = analysis.first_breaks(raw, config.near_surface, given)
    return table, analysis.near_surface(raw, table, wavelet, config.near_surface)


def _rock_velocity(config: Config, model: Any) -> RockVelocity:
    """The config's, or else that of the near-surface model."""
    if config.near_surface_velocity is None:
        return partial(rock_velocity, model)
    return partial(given_velocity, config.near_surface_velocity)


def _statics_of(caller: str, survey: Survey, stack: xr.Dataset) -> pd.DataFrame:
    """The table of `statics.csv`, from the stack of a line."""
    if survey.is_volume:
        raise CrsError(f"{caller} takes 2-D lines. Use `crs run` to take a 3-D survey to depth.")
    if (stack.sizes.get("station"), stack.sizes.get("cmp")) != (len(survey.stations), survey.grid.count_x):
        raise CrsError(f"{caller}: that is not this survey's stack. Give the result of `stack_survey`.")
    names = [str(name) for name in stack if str(name).startswith("station_")]
    return pd.DataFrame({name.removeprefix("station_"): stack[name].to_numpy() for name in names})


def _checked(caller: str, v0: Any, **sections: Settings) -> Config:
    """Without an `input` section, this file stands in for the data, and is not read."""
    values = {"name": caller, "near_surface_velocity": v0, "input": {"path": __file__}, **sections}
    return check_config(values, Path(), caller)
