"""Read users' tomography picks and velocity models."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from crs.config.base import FASTEST, SLOWEST, check_velocity
from crs.core.messages import CrsError, warn
from crs.core.rays.ground import Ground
from crs.core.rays.model import Function
from crs.core.rays.volume import VolumeFunction, VolumeGround
from crs.core.survey import Survey
from crs.geometry.cdps import CdpNumbers
from crs.io.store.files import open_dataset, read_dataset
from crs.io.tables.columns import Column
from crs.io.tables.headings import ANGLE, CURVATURE, LENGTH, SPEED, TIME
from crs.io.tables.profiles import read_profiles
from crs.io.tables.reader import DISTANCE, VELOCITY, read_table, refuse_blanks, refuse_rows, refuse_unseismic
from crs.io.traces.velocity import read_model_traces

NETCDF = (b"\x89HDF", b"CDF\x01", b"CDF\x02")  # the first bytes of its formats
PICKED = (
    DISTANCE,
    Column("time", TIME, "t0 t twt"),
    Column("angle", ANGLE, "beta beta0", "emergence_angle"),
    Column("k_nip", CURVATURE),
)
PICK_EXTRAS = (
    Column("k_n", CURVATURE),
    Column("v0", SPEED, loose="near_surface_velocity"),
    Column("k_nip_error", CURVATURE),
    Column("near_offset", LENGTH, loose="min_offset"),
    Column("far_offset", LENGTH, loose="max_offset"),
    Column("coherence"),
    Column("fold"),
    Column("horizon"),
)
MODEL_DEPTH = Column("depth", LENGTH, "z")
INTERVAL_VELOCITY = replace(VELOCITY, loose=f"{VELOCITY.loose} v_int interval_velocity")
# The limits of a user's picks are wide: they are there to catch wrong units.
STEEPEST_PICK = 85  # degrees
VELOCITY_RATIOS = (0.01, 900)  # squared: a stacking velocity from a tenth of v0 to thirty times it
SAME_VELOCITY = 0.005  # the share by which rounding in a spreadsheet may change one
MOST_DEPTHS = 4000  # profiles share one depth axis, which is resampled beyond this to bound the memory


def read_picks(path: Path, ground: Ground) -> pd.DataFrame:
    """Read a user's tomography picks, and check them against the line."""
    picks = read_table(path, PICKED, [*PICK_EXTRAS, Column("v_nmo", SPEED)], own="reason")
    written = picks.get("v_nmo", np.nan)
    picks = picks.reindex(columns=[column.name for column in (*PICKED, *PICK_EXTRAS)])
    v0 = picks["v0"].fillna(np.median(ground.v0))
    ratio = 2 / (picks["time"] * picks["k_nip"] * v0)  # of stacking velocity to v0, squared
    on_line = picks["x"].between(ground.x[0] - ground.step, ground.x[-1] + ground.step)
    in_record = picks["time"].between(0, ground.duration, "right")
    too_steep = picks["angle"].abs() > STEEPEST_PICK
    seismic = ratio.between(*VELOCITY_RATIOS)
    bad_offsets = (picks["near_offset"] < 0) | (picks["far_offset"] <= picks["near_offset"].fillna(0))
    faults = {
        f"`x` is off the line, which runs from {ground.x[0]:g} to {ground.x[-1]:g} m": ~on_line,
        f"`time` must be two-way, in seconds, above 0 and up to {ground.duration:g}": ~in_record,
        f"`angle` must be in degrees from the vertical, within {STEEPEST_PICK}": too_steep,
        "`v0` must be a velocity in m/s": ~v0.between(SLOWEST, FASTEST),
        "`k_nip` gives no seismic velocity. It must be a positive curvature in 1/m": ~seismic,
        "`k_nip_error` must be positive": picks["k_nip_error"] <= 0,
        "the offsets must be positive, and `far_offset` the larger": bad_offsets,
    }
    for fault, rows in faults.items():
        refuse_rows(path, rows, f"{fault}. Correct or delete the line.")
    implied = v0 * np.sqrt(ratio) / np.cos(np.radians(picks["angle"]))
    differs = (written / implied - 1).abs() > SAME_VELOCITY
    if differs.any():
        warn(
            f"{path}: in {differs.sum():,} rows, from line {differs.idxmax()}, `v_nmo` does not fit "
            "`k_nip`, which counts. If you changed `v_nmo`, set k_nip = 2 v0 / (time (v_nmo cos angle)^2)."
        )
    return picks


def read_velocity(
    setting: float | Sequence[Sequence[float]] | Path, ground: Ground, survey: Survey | None = None
) -> Function:
    """Read any form of `velocity.model` as velocity(x, depth), which is constant beyond the values given.

    The `survey` places profiles that are given by CDP, and the traces of SEG-Y.
    """
    if isinstance(setting, int | float):
        setting = [(0.0, setting)]
    if not isinstance(setting, Path):
        depth, velocity = np.array(setting, float).T
        return _interpolator(velocity[None], np.zeros(1), depth)
    if _is_netcdf(setting):
        x, depth, velocity = _section(setting)
    elif survey and setting.suffix.lower() in (".sgy", ".segy", ".su"):
        x, depth, velocity = read_model_traces(setting, survey)
    else:
        x, depth, velocity = _table(setting, CdpNumbers.of(survey.traces, survey.grid) if survey else None)
    if x.size > 1 and (x[0] > ground.x[-1] or x[-1] < ground.x[0]):
        raise CrsError(
            f"{setting} covers x = {x[0]:g} to {x[-1]:g} m, but the line runs from {ground.x[0]:g} to "
            f"{ground.x[-1]:g} m. Give x in metres along the line, not as a map coordinate."
        )
    if depth.size > 1 and depth[-1] < -ground.datum.min():
        warn(f"{setting} ends at depth {depth[-1]:g} m, above the ground. Depth is below elevation zero.")
    return _interpolator(velocity, x, depth)


def _is_netcdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in NETCDF


def _section(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    try:
        section = read_dataset(path)["velocity"].sortby(["x", "depth"]).transpose(..., "depth")
        x, depth, velocity = (np.asarray(a, float) for a in (section["x"], section["depth"], section))
        velocity = velocity.reshape(x.size, depth.size)
        check_velocity(velocity.min())
        check_velocity(velocity.max())
    except (OSError, KeyError, ValueError) as error:
        raise CrsError(
            f"{path} is no velocity model ({error}). It must be NetCDF-4, like velocity.nc: a finite "
            "`velocity` in m/s, with the coordinates `x` and `depth`."
        ) from None
    return x, depth, velocity


def _table(path: Path, cdps: CdpNumbers | None = None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows with the same x form a profile. Without `x`, the table is one profile."""
    table = read_profiles(path, MODEL_DEPTH, INTERVAL_VELOCITY, cdps)
    table = table.assign(x=table.get("x", 0.0)).drop_duplicates()
    refuse_unseismic(path, table["velocity"])
    refuse_blanks(path, "x", table["x"].isna())
    twice = table.duplicated(["x", "depth"])
    refuse_rows(path, twice, "this point has another velocity above. Keep one of them.")
    depth = np.unique(table["depth"])
    profiles = table.sort_values("depth").groupby("x")
    if profiles.size().median() < 2 and profiles.ngroups > 2 and depth.size > 1:
        raise CrsError(f"{path} holds scattered points. Give profiles: several depths at each x.")
    if depth.size > MOST_DEPTHS:
        depth = np.linspace(depth[0], depth[-1], MOST_DEPTHS)
    velocity = [np.interp(depth, rows["depth"], rows["velocity"]) for _, rows in profiles]
    return np.unique(table["x"]), depth, np.array(velocity)


def _interpolator(velocity: np.ndarray, *axes: np.ndarray) -> Callable[..., np.ndarray]:
    """Return a function of one coordinate for each axis, which interpolates `velocity` linearly."""

    def at(*places: np.ndarray) -> np.ndarray:
        from scipy.ndimage import map_coordinates

        cells = [np.interp(x, axis, np.arange(axis.size)) for x, axis in zip(places, axes, strict=True)]
        return map_coordinates(velocity, np.broadcast_arrays(*cells), order=1, mode="nearest")

    return at


def read_volume_velocity(
    setting: float | Sequence[Sequence[float]] | Path, ground: VolumeGround
) -> VolumeFunction:
    """Read `velocity.model` as velocity(x, y, depth). Only a `velocity3d.nc` varies along y."""
    if isinstance(setting, Path) and _is_netcdf(setting):
        return _volume(setting, ground)
    x, _, datum, v0, *limits = ground
    velocity = read_velocity(setting, Ground(x, datum.min(axis=1), v0.mean(axis=1), *limits))
    return lambda x, y, depth: velocity(x, depth)


def _volume(path: Path, ground: VolumeGround) -> VolumeFunction:
    """Read only as many of the model's bins as rays could tell apart."""

    every = max(int(ground.v0.min() / ground.frequency / 2 / (ground.x[1] - ground.x[0])), 1)
    try:
        with open_dataset(path) as dataset:
            volume = dataset["velocity"].transpose("crossline", "inline", "depth")
            if volume.shape[:2] != ground.datum.shape:
                raise ValueError(f"it has {volume.shape[:2]} bins, and the survey {ground.datum.shape}")
            values, depth = volume[::every, ::every].to_numpy().astype(float), volume["depth"].to_numpy()
        if np.any(np.diff(depth) <= 0):
            raise ValueError("its depths do not increase")
        check_velocity(values.min())
        check_velocity(values.max())
    except (OSError, KeyError, ValueError) as error:
        raise CrsError(
            f"{path} is no velocity model of this survey ({error}). It must be NetCDF-4, like velocity3d.nc: "
            "a finite `velocity` in m/s, by `inline`, `crossline` and `depth`."
        ) from None
    return _interpolator(values, ground.x[::every], ground.y[::every], depth)
