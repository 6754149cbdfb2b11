"""Users' picks and velocity models, and the workflow's files between the steps of model building."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from crs.config.base import check_velocity
from crs.core.messages import CrsError, warn
from crs.core.rays.ground import Ground
from crs.core.rays.model import Function
from crs.core.rays.volume import VolumeFunction, VolumeGround
from crs.io.store.files import open_dataset, read_dataset
from crs.io.tables.columns import Column
from crs.io.tables.headings import ANGLE, CURVATURE, LENGTH, SPEED, TIME
from crs.io.tables.profiles import position_of_profiles
from crs.io.tables.reader import DISTANCE, VELOCITY, read_table, refuse_blanks, refuse_unseismic

if TYPE_CHECKING:
    pass

NETCDF = (b"\x89HDF", b"CDF\x01", b"CDF\x02")  # the first bytes of its formats
PICKED = (
    DISTANCE,
    Column("time", TIME, "t0 t twt"),
    Column("angle", ANGLE, "beta beta0", "emergence_angle"),
    Column("k_nip", CURVATURE),
)
OPTIONAL = (
    Column("k_n", CURVATURE),
    Column("v0", SPEED, loose="near_surface_velocity"),
    Column("k_nip_error", CURVATURE),
    Column("near_offset", LENGTH, loose="min_offset"),
    Column("far_offset", LENGTH, loose="max_offset"),
    Column("coherence"),
    Column("fold"),
    Column("horizon"),
)
DEPTH = Column("depth", LENGTH, "z")
INTERVAL_VELOCITY = replace(VELOCITY, loose=f"{VELOCITY.loose} v_int interval_velocity")
# The limits of a user's picks are wide: they are there to catch wrong units.
STEEPEST_ANGLE = 85  # degrees
V0_RANGE = (30, 15_000)  # m/s
VELOCITY_RATIOS = (0.01, 900)  # squared: a stacking velocity from a tenth of v0 to thirty times it
MOST_DEPTHS = 4000  # profiles share one depth axis, which is resampled beyond this to bound the memory


def read_picks(path: Path, ground: Ground) -> pd.DataFrame:
    """Read a user's picks, and check them against the line."""
    picks = read_table(path, PICKED, OPTIONAL, own="v_nmo reason")
    picks = picks.reindex(columns=[column.name for column in (*PICKED, *OPTIONAL)])
    v0 = picks["v0"].fillna(np.median(ground.v0))
    ratio = 2 / (picks["time"] * picks["k_nip"] * v0)  # of stacking velocity to v0, squared
    on_line = picks["x"].between(ground.x[0] - ground.step, ground.x[-1] + ground.step)
    in_record = picks["time"].between(0, ground.duration, "right")
    too_steep = picks["angle"].abs() > STEEPEST_ANGLE
    seismic = ratio.between(*VELOCITY_RATIOS)
    bad_offsets = (picks["near_offset"] < 0) | (picks["far_offset"] <= picks["near_offset"].fillna(0))
    faults = {
        f"`x` is off the line, which runs from {ground.x[0]:g} to {ground.x[-1]:g} m": ~on_line,
        f"`time` must be two-way, in seconds, above 0 and up to {ground.duration:g}": ~in_record,
        f"`angle` must be in degrees from the vertical, within {STEEPEST_ANGLE}": too_steep,
        "`v0` must be a velocity in m/s": ~v0.between(*V0_RANGE),
        "`k_nip` gives no seismic velocity. It must be a positive curvature in 1/m": ~seismic,
        "`k_nip_error` must be positive": picks["k_nip_error"] <= 0,
        "the offsets must be positive, and `far_offset` the larger": bad_offsets,
    }
    for fault, rows in faults.items():
        if rows.any():
            raise CrsError(f"{path}, line {rows.idxmax()}: {fault}. Mend or delete the line.")
    return picks


def read_velocity(setting: float | Sequence[Sequence[float]] | Path, ground: Ground) -> Function:
    """Read any form of `velocity.model` as velocity(x, depth), which is constant beyond the values given."""
    if isinstance(setting, int | float):
        return _profiles(np.zeros(1), np.zeros(1), np.array([[float(setting)]]))
    if not isinstance(setting, Path):
        depth, velocity = np.array(setting, float).T
        return _profiles(np.zeros(1), depth, velocity[None])
    with setting.open("rb") as file:
        x, depth, velocity = _section(setting) if file.read(4) in NETCDF else _table(setting)
    if x.size > 1 and (x[0] > ground.x[-1] or x[-1] < ground.x[0]):
        raise CrsError(
            f"{setting} covers x = {x[0]:g} to {x[-1]:g} m, but the line runs from {ground.x[0]:g} to "
            f"{ground.x[-1]:g} m. Give x in metres along the line, not as a map coordinate."
        )
    if depth.size > 1 and depth[-1] < -ground.datum.min():
        warn(f"{setting} ends at depth {depth[-1]:g} m, above the ground. Depth is below elevation zero.")
    return _profiles(x, depth, velocity)


def _section(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    try:
        section = read_dataset(path)["velocity"].sortby(["x", "depth"]).transpose(..., "depth")
        x, depth, velocity = (np.asarray(a, float) for a in (section["x"], section["depth"], section))
        velocity = velocity.reshape(x.size, depth.size)
        for value in (velocity.min(), velocity.max()):
            check_velocity(value)
    except (OSError, KeyError, ValueError) as error:
        raise CrsError(
            f"{path} is no velocity model ({error}). It must be NetCDF-4, like velocity.nc: a finite "
            "`velocity` in m/s, with the coordinates `x` and `depth`."
        ) from None
    return x, depth, velocity


def _table(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows with the same x form a profile. Without `x`, the table is one profile."""
    table = read_table(path, [DEPTH, INTERVAL_VELOCITY], [position_of_profiles(DEPTH)])
    table = table.assign(x=table.get("x", 0.0)).drop_duplicates()
    refuse_unseismic(path, table["velocity"])
    refuse_blanks(path, "x", table["x"].isna())
    if (twice := table.duplicated(["x", "depth"])).any():
        raise CrsError(
            f"{path}, line {twice.idxmax()}: this point has another velocity above. Keep one of them."
        )
    depth = np.unique(table["depth"])
    profiles = table.sort_values("depth").groupby("x")
    if profiles.size().median() < 2 and profiles.ngroups > 2 and depth.size > 1:
        raise CrsError(f"{path} holds scattered points. Give profiles: several depths at each x.")
    if depth.size > MOST_DEPTHS:
        depth = np.linspace(depth[0], depth[-1], MOST_DEPTHS)
    velocity = [np.interp(depth, rows["depth"], rows["velocity"]) for _, rows in profiles]
    return np.unique(table["x"]), depth, np.array(velocity)


def _profiles(x: np.ndarray, depth: np.ndarray, velocity: np.ndarray) -> Function:
    """Interpolate `velocity` (x, depth) linearly."""

    def at(along: np.ndarray, down: np.ndarray) -> np.ndarray:
        from scipy.ndimage import map_coordinates

        cells = np.interp(along, x, np.arange(x.size)), np.interp(down, depth, np.arange(depth.size))
        return map_coordinates(velocity, np.broadcast_arrays(*cells), order=1, mode="nearest")

    return at


def read_volume_velocity(
    setting: float | Sequence[Sequence[float]] | Path, ground: VolumeGround
) -> VolumeFunction:
    """As `read_velocity`, for a volume. Any form but a `velocity3d.nc` is the same all along y."""
    if isinstance(setting, Path):
        with setting.open("rb") as file:
            if file.read(4) in NETCDF:
                return _volume(setting, ground)
    x, _, datum, v0, *limits = ground
    velocity = read_velocity(setting, Ground(x, datum.min(axis=1), v0.mean(axis=1), *limits))
    return lambda x, y, depth: velocity(x, depth)


def _volume(path: Path, ground: VolumeGround) -> VolumeFunction:
    """Only as many of its columns are read as rays could tell apart."""
    from scipy.ndimage import map_coordinates

    every = max(int(ground.v0.min() / ground.frequency / 2 / (ground.x[1] - ground.x[0])), 1)
    try:
        with open_dataset(path) as cubes:
            cube = cubes["velocity"].transpose("crossline", "inline", "depth")
            if cube.shape[:2] != ground.datum.shape:
                raise ValueError(f"it has {cube.shape[:2]} bins, and the survey {ground.datum.shape}")
            values, depth = cube[::every, ::every].to_numpy().astype(float), cube["depth"].to_numpy()
        if np.any(np.diff(depth) <= 0):
            raise ValueError("its depths do not increase")
        for value in (values.min(), values.max()):
            check_velocity(value)
    except (OSError, KeyError, ValueError) as error:
        raise CrsError(
            f"{path} is no velocity model of this survey ({error}). It must be NetCDF-4, like velocity3d.nc: "
            "a finite `velocity` in m/s, by `inline`, `crossline` and `depth`."
        ) from None
    axes = ground.x[::every], ground.y[::every], depth

    def at(*places: np.ndarray) -> np.ndarray:
        cells = [
            np.interp(place, axis, np.arange(axis.size)) for place, axis in zip(places, axes, strict=True)
        ]
        return map_coordinates(values, np.broadcast_arrays(*cells), order=1, mode="nearest")

    return at
