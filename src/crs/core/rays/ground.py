"""The top and the size of a model: what the depth stages need to know of the line."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from crs.core.survey import Survey

# The fields of `Ground` that velocity.nc holds as attributes.
STORED_AS_ATTRIBUTES = ("frequency", "duration", "summit", "wavelet_delay")


class Ground(NamedTuple):
    """The floating datum and the near-surface velocity at evenly spaced `x`, and the record's limits."""

    x: np.ndarray
    datum: np.ndarray  # elevation
    v0: np.ndarray
    frequency: float  # dominant, Hz
    duration: float  # time of the last sample
    summit: float  # the highest elevation that a model must cover
    wavelet_delay: float = 0.0  # s by which an event's envelope peaks after its ray arrives

    @property
    def step(self) -> float:
        return float(self.x[1] - self.x[0])

    def elevation(self, x: np.ndarray) -> np.ndarray:
        return np.interp(x, self.x, self.datum)

    def slope(self, x: np.ndarray) -> np.ndarray:
        """Radians, positive where the datum rises with x."""
        return np.arctan(np.interp(x, self.x, np.gradient(self.datum, self.x)))

    def velocity(self, x: np.ndarray) -> np.ndarray:
        return np.interp(x, self.x, self.v0)


def ground_of(stack: xr.Dataset, survey: Survey, wavelet_delay: float = 0.0) -> Ground:
    x, datum, v0 = (stack[name].to_numpy().astype(float) for name in ("x", "datum", "v0"))
    summit = max(datum.max(), survey.stations["elevation"].max())
    frequency, duration = float(stack.attrs["frequency"]), float(stack["time"][-1])
    return Ground(x, datum, v0, frequency, duration, float(summit), wavelet_delay)


def ground_of_model(velocity: xr.Dataset) -> Ground:
    x, datum, v0 = (velocity[name].to_numpy().astype(float) for name in ("x", "datum", "v0"))
    stored = {name: float(velocity.attrs[name]) for name in STORED_AS_ATTRIBUTES if name in velocity.attrs}
    return Ground(x, datum, v0, **stored)
