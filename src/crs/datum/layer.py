"""The layer between the two datums, and what it does to a zero-offset ray (Heilmann, 2007, section 3.3)."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from crs.config.redatum import RedatumConfig
from crs.core.messages import CrsError, derived
from crs.core.sections import described

ATTRIBUTES = ("angle", "k_nip", "k_n")
# A ray that would be reflected at the layer's base, or run along it, is held at about 80 degrees.
STEEPEST_REFRACTION, STEEPEST_ANGLE = 0.98, 1.4
LEAST_GROWTH = 0.2  # a converging wavefront keeps this share of its radius, and so has no caustic


class LiftedRays(NamedTuple):
    attributes: dict[str, np.ndarray]  # the ATTRIBUTES there, in degrees and 1/m
    shift: np.ndarray  # m along the line
    delay: np.ndarray  # s, two-way
    spreading: np.ndarray  # amplitude on top over amplitude at the base


class DatumLayer(NamedTuple):
    level: float  # elevation of its top
    velocity: float
    # These describe its base, by bin:
    rise: np.ndarray  # m, up to the top. It is negative where the flat datum lies in the ground
    slope: np.ndarray  # radians
    curvature: np.ndarray
    v0: np.ndarray  # below it

    @classmethod
    def above(cls, section: xr.Dataset, config: RedatumConfig) -> "DatumLayer":
        """Span from a section's floating datum to the flat datum, by default at its summit."""
        elevation, v0 = (section[name].to_numpy() for name in ("datum", "v0"))
        level, velocity = flat_datum(elevation, v0, float(section["time"][-1]), config)
        slope = np.radians(section["datum_slope"].to_numpy())
        return cls(level, velocity, level - elevation, slope, section["datum_curvature"].to_numpy(), v0)

    def at(self, bins: np.ndarray | tuple, dtype: type | None = None) -> "DatumLayer":
        by_bin = self.rise, self.slope, self.curvature, self.v0
        return DatumLayer(self.level, self.velocity, *(np.asarray(field[bins], dtype) for field in by_bin))

    def lift(self, attributes: Mapping[Any, Any]) -> LiftedRays:
        """Refract rays with these ATTRIBUTES at the base, and follow them to the top.

        Equations 3.28 to 3.36, with the sign of the curvature term corrected. The amplitude ratio is that
        of equation 3.31, inverted, and written so that it stays finite for diffractions.
        """
        ratio = self.velocity / self.v0
        below = np.radians(attributes["angle"]) + self.slope  # from the base's normal
        above = np.arcsin(np.clip(ratio * np.sin(below), -STEEPEST_REFRACTION, STEEPEST_REFRACTION))
        emergence = np.clip(above - self.slope, -STEEPEST_ANGLE, STEEPEST_ANGLE)
        path = self.rise / np.cos(emergence)
        on_top = {"angle": np.degrees(emergence)}
        spreading: Any = 1
        for name in ("k_nip", "k_n"):
            bent = ratio * (attributes[name] * np.cos(below) - self.curvature) * np.cos(below)
            refracted = (bent + self.curvature * np.cos(above)) / np.cos(above) ** 2
            growth = np.maximum(1 + refracted * path, LEAST_GROWTH)
            on_top[name] = refracted / growth
            spreading = spreading / np.sqrt(growth)
        return LiftedRays(on_top, path * np.sin(emergence), 2 * path / self.velocity, spreading)

    def time(self, section: xr.Dataset) -> np.ndarray:
        return lengthened(section["time"].to_numpy(), self.rise, self.velocity)

    def dataset(self, section: xr.Dataset, sections: dict[str, np.ndarray]) -> xr.Dataset:
        """(cmp, time) arrays on top of the layer, with the coordinates and apertures of `section`."""
        time = self.time(section)
        dims = "cmp", "time"
        variables: dict = {name: (dims, np.asarray(values, np.float32)) for name, values in sections.items()}
        top = {"datum": self.level, "datum_slope": 0.0, "datum_curvature": 0.0, "v0": self.velocity}
        variables |= {name: ("cmp", np.full(section.sizes["cmp"], value)) for name, value in top.items()}
        time_at_base = time - 2 * self.rise.mean() / self.velocity
        for name in ("midpoint_aperture", "offset_aperture"):
            variables[name] = ("time", np.interp(time_at_base, section["time"], section[name]))
        coordinates = {"time": time} | {name: section[name].variable for name in ("x", "easting", "northing")}
        return described(xr.Dataset(variables, coordinates, {"frequency": section.attrs["frequency"]}))


def flat_datum(
    elevation: np.ndarray, v0: np.ndarray, duration: float, config: RedatumConfig
) -> tuple[float, float]:
    """Return the flat datum's elevation and the replacement velocity."""
    summit = float(elevation.max())
    level = summit if config.elevation is None else config.elevation
    velocity = config.velocity or float(v0.mean())
    if config.elevation is None:
        derived("redatum.elevation", round(level, 3))
    if config.velocity is None:
        derived("redatum.velocity", round(velocity, 3))
    half_record = duration * velocity / 2
    lowest, highest = summit - half_record, summit + half_record  # which empty the record, and double it
    if not lowest < level <= highest:
        raise CrsError(
            f"redatum.elevation is {level:g} m, but the floating datum rises to {summit:.1f} m. "
            f"Give a level from {lowest:.0f} to {highest:.0f} m, or leave the key out."
        )
    return level, velocity


def lengthened(time: np.ndarray, rise: np.ndarray, velocity: float) -> np.ndarray:
    """Extend a time axis by the two-way time of a vertical ray through the layer."""
    interval = time[1] - time[0]
    more = int(np.ceil(2 * max(rise.max(), 0) / velocity / interval - 1e-6))
    return time[0] + interval * np.arange(len(time) + more)
