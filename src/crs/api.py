"""From field files to depth images in memory, for notebooks. Settings are config sections, as dicts."""

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from crs import pipeline
from crs.config import Config, Processing
from crs.config.load import check_config
from crs.core.messages import CrsError
from crs.core.survey import Survey
from crs.io.store.files import PathLike

Settings = dict[str, Any] | None


def find_near_surface(
    path: PathLike | list[PathLike],
    *,
    input: Settings = None,
    geometry: Settings = None,
    preprocess: Settings = None,
    near_surface: Settings = None,
) -> tuple[pd.DataFrame, xr.Dataset]:
    """Pick the first breaks, and invert them for the weathering layer and the refractor below it.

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
    sections = {"geometry": geometry, "preprocess": preprocess, "near_surface": near_surface}
    config = _with_files("find_near_surface", path, input, sections)
    table, solved = pipeline.solve_near_surface(pipeline.index_of(config), config)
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
    sections = {"geometry": geometry, "preprocess": preprocess, "near_surface": near_surface}
    config = _with_files(
        "load_survey", path, input, sections | {"near_surface_velocity": near_surface_velocity}
    )
    if config.preprocess.uses_replacement_velocity() and near_surface_velocity is None:
        raise CrsError("load_survey: these `preprocess` settings need `near_surface_velocity`. Give it too.")
    flow, frequency, _ = pipeline.calibrated(config, for_stack=False)
    return pipeline.preprocess(flow, frequency)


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
    if near_surface_velocity is None:
        raise CrsError("stack_survey: give `near_surface_velocity`, in m/s.")
    model = near_surface_velocity if isinstance(near_surface_velocity, xr.Dataset) else None
    sections = {"surface": surface, "stack": stack, "statics": statics}
    if model is None:
        sections["near_surface_velocity"] = near_surface_velocity
    if survey.is_volume:
        sections["geometry"] = {"dimensions": 3}
    config = _checked("stack_survey", **sections)
    if config.stack.split_half or config.statics.export_traces:
        raise CrsError("stack_survey: `split_half` and `export_traces` write files. Use `crs run` for them.")
    plan = pipeline.planned(
        survey, pipeline.near_surface_velocity(config.near_surface_velocity, model), config
    )
    section, found = pipeline.stack_with_statics(survey, plan, config.stack, config.statics)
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
    config = _checked("build_velocity", picks=picks, velocity=velocity)
    statics = _statics_of("build_velocity", survey, stack)
    return pipeline.build_velocity(survey, stack, statics, near_surface_model, config)


def migrate_survey(
    survey: Survey, stack: xr.Dataset, velocity: xr.Dataset, *, migration: Settings = None
) -> tuple[xr.Dataset, xr.Dataset]:
    """Migrate a line to depth: poststack migration, and prestack depth migration (PSDM).

    Args:
        survey: From `load_survey`.
        stack: From `stack_survey`, of that survey.
        velocity: From `build_velocity`.
        migration: Dips, apertures and the depth axis.

    Returns:
        poststack: The dataset of `poststack.nc`.
        prestack: The dataset of `prestack.nc`.
    """
    config = _checked("migrate_survey", migration=migration).migration
    statics = _statics_of("migrate_survey", survey, stack)
    if config.input != "traces":
        raise CrsError("migrate_survey: only `crs run` makes CRS gathers. Leave `input` out.")
    if "velocity" not in velocity or "v0" not in velocity or not velocity["x"].equals(stack["x"]):
        raise CrsError("migrate_survey: that is no model of this line. Give the result of `build_velocity`.")
    return pipeline.migrate(survey, stack, statics, velocity, config)


def _statics_of(caller: str, survey: Survey, stack: xr.Dataset) -> pd.DataFrame:
    """The table of `statics.csv`, from the stack of a line."""
    if survey.is_volume:
        raise CrsError(f"{caller} takes 2-D lines. Use `crs run` to take a 3-D survey to depth.")
    if (stack.sizes.get("station"), stack.sizes.get("cmp")) != (len(survey.stations), survey.grid.count_x):
        raise CrsError(f"{caller}: that is not this survey's stack. Give the result of `stack_survey`.")
    names = [str(name) for name in stack if str(name).startswith("station_")]
    return pd.DataFrame({name.removeprefix("station_"): stack[name].to_numpy() for name in names})


def _checked(caller: str, **sections: Settings) -> Processing:
    return check_config(sections, Path(), caller, Processing)


def _with_files(
    caller: str, path: PathLike | list[PathLike], input: Settings, sections: dict[str, Any]
) -> Config:
    values = {"name": caller, "input": {**(input or {}), "path": path}, **sections}
    return check_config(values, Path(), caller, Config)
