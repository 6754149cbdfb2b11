"""Traveltime tables for time migration: straight rays from each station's own elevation.

An image point lies a two-way time tau below the floating datum, under rock of RMS velocity v. A station
that stands h above that datum adds rock of the near-surface velocity v0. Then

    T = tau / 2 + h / v0,    M = v^2 tau / 2 + v0 h,    t^2 = T^2 + x^2 T / M,

where t is the one-way time to the station, x aside. The tables' depth axis is tau.
"""

from typing import NamedTuple

import numpy as np

from crs.compute.parallel import thread_map
from crs.compute.vector import LANES
from crs.migration import tables
from crs.migration.tables import FADED_COSINE, FADING_COSINES, Frame
from crs.migration.traces import DEPTH, GRADIENT, X

LEAST_SHARE = 0.1  # of a sample: a station that is nearer to a point's level than this does not light it


class TimeModel(NamedTuple):
    """By column of a frame whose depths are two-way times."""

    velocity: np.ndarray  # (column, node), RMS
    datum: np.ndarray  # elevation
    v0: np.ndarray

    def part(self, columns: range) -> "TimeModel":
        return TimeModel(*(field[columns.start : columns.stop] for field in self))


def straight_ray_tables(
    model: TimeModel, frame: Frame, positions: np.ndarray, reach: float, true_amplitude: bool
) -> np.ndarray:
    """As `tables.traveltime_tables`."""
    shape = (len(positions), frame.columns, frame.node_depth.size // LANES, tables.FIELDS, LANES)
    filled = np.zeros(shape, np.float32)

    def fill(number: int) -> None:
        near = range(*np.searchsorted(frame.x, positions[number, X] + np.array([-reach, reach])))
        fields = _fields(model.part(near), frame.part(near), positions[number], true_amplitude)
        for field, values in fields.items():
            filled[number, near.start : near.stop, :, field] = values.reshape(len(near), shape[2], LANES)

    thread_map(fill, range(len(positions)))
    return filled


def _fields(model: TimeModel, frame: Frame, position: np.ndarray, true_amplitude: bool) -> dict:
    """The fields of one station's table, as (column, node)."""
    tau, velocity = frame.node_depth.astype(np.float32), model.velocity.astype(np.float32)
    aside, height, v0 = (
        each.astype(np.float32)[:, None]
        for each in (frame.x - position[X], -position[DEPTH] - model.datum, model.v0)
    )
    vertical, moment = tau / 2 + height / v0, velocity**2 * tau / 2 + v0 * height
    least = np.float32(LEAST_SHARE * frame.step_z)
    is_lit = (vertical > least) & (moment > least * v0**2)
    # Above a station the time only has to be smooth, since it is interpolated from there.
    squared_velocity = np.where(is_lit, moment / np.maximum(vertical, least), v0**2)
    time = np.sqrt(vertical**2 + aside**2 / squared_velocity + least**2)
    slowness = 1 / np.sqrt(squared_velocity)
    sine, cosine = aside * slowness / time, vertical / time

    squared_interval = np.gradient(velocity**2 * tau, tau, axis=1)
    faster_below = np.where(
        is_lit, (squared_interval / squared_velocity - 1) / np.maximum(vertical, least), 0
    )
    sigma = squared_velocity * time
    gain = np.sqrt(sigma / v0 if true_amplitude else sigma)
    gain *= is_lit * np.clip((cosine - FADED_COSINE) / FADING_COSINES, 0, 1)
    gradient = np.float32(position[GRADIENT])
    return {
        tables.TIME: time,
        tables.PX: sine / 2,  # in the unit of the derivative by tau, since only their angle counts
        tables.PZ: cosine / 2 - sine**2 * time * faster_below / 4,
        tables.SLOPE: -slowness * (sine + gradient * cosine),
        tables.SIGMA: sigma,
        tables.GAIN: gain,
        tables.TURN: gain * np.maximum(cosine - gradient * sine, 0) / sigma,
    }
