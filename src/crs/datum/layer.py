"""The layer between the two datums, and what it does to a zero-offset ray."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from crs.config.redatum import RedatumConfig
from crs.core.messages import CrsError, derived
from crs.stack.result import described

ATTRIBUTES = ("angle", "k_nip", "k_n")


class Layer(NamedTuple):
    level: float  # elevation of its top
    velocity: float
    # Of its base, by bin:
    rise: np.ndarray  # m, up to the top
    slope: np.ndarray  # radians
    curvature: np.ndarray
    v0: np.ndarray  # below it

    @classmethod
    def above(cls, section: xr.Dataset, config: RedatumConfig) -> "Layer":
        elevation, v0, x = (section[name].to_numpy() for name in ("datum", "v0", "x"))
        level = float(elevation.max()) if config.elevation is None else config.elevation
        velocity = config.velocity or float(v0.mean())
        for name, value in (("elevation", level), ("velocity", velocity)):
            if getattr(config, name) is None:
                derived(f"redatum.{name}", round(value, 3))
        highest = elevation.max() + float(section["time"][-1]) * velocity / 2
        if not elevation.max() - 1e-3 * (x[-1] - x[0]) <= level <= highest:
            raise CrsError(
                f"redatum.elevation is {level:g} m, but the floating datum rises to {elevation.max():.1f} m. "
                f"Give a level from there up to {highest:.0f} m, or leave the key out."
            )
        slope, curvature = (
            np.radians(section["datum_slope"].to_numpy()),
            section["datum_curvature"].to_numpy(),
        )
        return cls(level, velocity, level - elevation, slope, curvature, v0)

    def at(self, bins: Any) -> "Layer":
        return Layer(self.level, self.velocity, *(values[bins] for values in self[2:]))

    def lift(self, ray: Mapping[Any, Any]) -> dict[str, np.ndarray]:
        """From a ray's `ATTRIBUTES`: those on top, its move `dx`, delay `dt` and amplitude ratio `spreading`.

        Equations 3.28 to 3.36, with the sign of the curvature term corrected. The amplitude ratio is that
        of equation 3.31, inverted, and written so that it stays finite for diffractions.
        """
        ratio, below = self.velocity / self.v0, np.radians(ray["angle"]) + self.slope
        above = np.arcsin(np.clip(ratio * np.sin(below), -0.98, 0.98))
        emergence = np.clip(above - self.slope, -1.4, 1.4)
        path = self.rise / np.cos(emergence)
        moved = {
            "angle": np.degrees(emergence),
            "dx": path * np.sin(emergence),
            "dt": 2 * path / self.velocity,
        }
        for name in ("k_nip", "k_n"):
            bent = ratio * (ray[name] * np.cos(below) - self.curvature) * np.cos(below)
            refracted = (bent + self.curvature * np.cos(above)) / np.cos(above) ** 2
            growth = np.maximum(1 + refracted * path, 0.2)  # short of a caustic within the layer
            moved[name], moved["spreading"] = refracted / growth, moved.get("spreading", 1) / np.sqrt(growth)
        return moved

    def time(self, section: xr.Dataset) -> np.ndarray:
        """The section's times, and as many more as a vertical ray needs."""
        interval = float(section["time"][1] - section["time"][0])
        longer = int(np.ceil(2 * max(self.rise.max(), 0) / self.velocity / interval - 1e-6))
        return float(section["time"][0]) + interval * np.arange(section.sizes["time"] + longer)

    def dataset(self, section: xr.Dataset, sections: dict[str, np.ndarray]) -> xr.Dataset:
        """(cmp, time) arrays on top of the layer, with the coordinates and apertures of `section`."""
        time = self.time(section)
        variables: dict = {
            name: (("cmp", "time"), values.astype(np.float32)) for name, values in sections.items()
        }
        top = {"datum": self.level, "datum_slope": 0.0, "datum_curvature": 0.0, "v0": self.velocity}
        variables |= {name: ("cmp", np.full(section.sizes["cmp"], value)) for name, value in top.items()}
        earlier = time - 2 * self.rise.mean() / self.velocity
        for name in ("midpoint_aperture", "offset_aperture"):
            variables[name] = ("time", np.interp(earlier, section["time"], section[name]))
        coordinates = {
            "time": time,
            **{name: section[name].variable for name in ("x", "easting", "northing")},
        }
        return described(xr.Dataset(variables, coordinates, {"frequency": section.attrs["frequency"]}))
