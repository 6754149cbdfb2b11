"""What every step of the stack must agree on: datum, apertures, search limits and columns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from crs.config.stack import StackConfig
from crs.messages import CrsError
from crs.survey import Survey

FRESNEL_ZONES = 1.4  # the default midpoint aperture, in half-widths of a plane reflector's zone
COLUMNS_IN_BLOCK = 12


@dataclass(frozen=True)
class Plan:
    """Operators are searched in columns, every few bins, and interpolated along their events between."""

    datum: pd.DataFrame  # by bin; see `crs.surface.floating_datum`
    time: np.ndarray
    midpoint_aperture: np.ndarray  # m, by time
    offset_aperture: np.ndarray  # m, full offset
    velocity_x: np.ndarray
    velocities: np.ndarray  # ([slowest, fastest, usual], velocity_x, time): zero-dip NMO velocity
    max_angle: float  # degrees
    period: float  # s
    longest_offset: float  # m
    columns: np.ndarray  # bin numbers

    def blocks(self) -> list[np.ndarray]:
        """The bins of the columns that are searched together."""
        return np.array_split(self.columns, max(1, round(len(self.columns) / COLUMNS_IN_BLOCK)))

    def velocities_at(self, x: float) -> np.ndarray:
        """Slowest, fastest and usual velocity by time."""
        place = np.interp(x, self.velocity_x, np.arange(len(self.velocity_x)))
        left, right = self.velocities[:, int(place)], self.velocities[:, int(np.ceil(place))]
        return left + place % 1 * (right - left)

    def apertures(self, t0: Any) -> tuple[np.ndarray, np.ndarray]:
        """Midpoint half-width and largest full offset."""
        return np.interp(t0, self.time, self.midpoint_aperture), np.interp(
            t0, self.time, self.offset_aperture
        )

    def at(self, bins: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The output points' x, elevation and v0."""
        x, elevation, v0 = (self.datum[name].to_numpy()[bins] for name in ("x", "elevation", "v0"))
        return x, elevation, v0


def velocity_range(config: StackConfig, v0: np.ndarray) -> tuple[float, float]:
    return config.velocity_range or (0.75 * float(v0.min()), max(7000.0, 2 * float(v0.max())))


def draw_plan(
    survey: Survey, datum: pd.DataFrame, config: StackConfig, guide: pd.DataFrame | None, usual: np.ndarray
) -> Plan:
    """The plan for an earth whose zero-dip NMO velocity is about `usual` at each of the survey's times."""
    time, period, size = survey.time, 1 / (config.frequency or survey.frequency), survey.grid.size_x
    if period < 2.5 * survey.interval or time[-1] < 2 * period:
        raise CrsError(
            f"Events of {1 / period:.4g} Hz do not fit traces that end at {time[-1]:g} s with a sample every "
            f"{survey.interval:g} s. Check stack.frequency, the band-pass and the time selection."
        )
    velocity_x, velocities = _velocities(time, usual, guide, config, datum["v0"].to_numpy())
    usual, t0 = np.median(velocities[2], axis=0), np.maximum(time, period)
    offsets = 2 * np.abs(survey.traces["half_offset"].to_numpy())
    fresnel = usual * np.sqrt(period * t0) / 2
    midpoint = np.maximum(np.minimum(FRESNEL_ZONES * fresnel, 0.3 * usual * t0), 2.5 * size)
    offset = np.maximum(usual * t0, max(1.5 * np.percentile(offsets, 10), size))
    if config.midpoint_aperture:
        midpoint = np.interp(time, *np.transpose(config.midpoint_aperture))
    if config.offset_aperture:
        offset = np.interp(time, *np.transpose(config.offset_aperture))
    if offset.max() <= offsets.min():
        raise CrsError(
            f"stack.offset_aperture holds no trace: the shortest offset is {offsets.min():g} m. Widen it."
        )
    step = max(1, int(0.35 * midpoint[len(time) // 4] / size))
    last = survey.grid.count_x - 1
    columns = np.unique(np.rint(np.linspace(0, last, -(-last // step) + 1)).astype(int))
    return Plan(
        datum,
        time,
        midpoint,
        offset,
        velocity_x,
        velocities,
        config.max_angle,
        period,
        offsets.max(),
        columns,
    )


def _velocities(
    time: np.ndarray, usual: np.ndarray, guide: pd.DataFrame | None, config: StackConfig, v0: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    slowest, fastest = velocity_range(config, v0)
    if guide is None:
        bounds = np.stack(
            [np.full(len(time), slowest), np.full(len(time), fastest), np.clip(usual, slowest, fastest)]
        )
        return np.zeros(1), bounds[:, None]
    places = dict(iter(guide.sort_values("time").groupby(guide.get("x", pd.Series(0.0, guide.index)))))
    usual = np.stack([np.interp(time, rows["time"], rows["velocity"]) for rows in places.values()])
    bounds = np.stack([usual * (1 - config.guide_tolerance), usual * (1 + config.guide_tolerance), usual])
    return np.array(list(places), float), np.clip(
        bounds, slowest, fastest
    ) if config.velocity_range else bounds
