"""Synthetic 3-D land surveys over a homogeneous earth, with exact traveltimes.

Points are rows of (easting, northing, elevation).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.config.geometry import GeometryConfig
from crs.core.survey import Survey
from crs.geometry import survey_from_arrays
from crs.geometry.binning import KINDS
from crs.modelling.wavelets import coloured_noise, render

FIRST_ARRIVAL_AMPLITUDE = 3.0  # beside a reflector's 1


class Plane(NamedTuple):
    point: tuple[float, float, float]
    normal: tuple[float, float, float]  # of any length
    amplitude: float = 1.0

    def path(self, sources: np.ndarray, receivers: np.ndarray) -> np.ndarray:
        normal = _unit(np.array(self.normal, float))
        image = sources - 2 * np.outer((sources - self.point) @ normal, normal)
        return np.linalg.norm(receivers - image, axis=1)


class Sphere(NamedTuple):
    """A spherical reflector or, with no radius, a point diffractor."""

    centre: tuple[float, float, float]
    radius: float = 0.0
    amplitude: float = 1.0

    def path(self, sources: np.ndarray, receivers: np.ndarray) -> np.ndarray:
        ends = np.stack([sources, receivers]) - self.centre
        point = np.zeros(ends.shape[1:])
        for _ in range(30):  # the normal at the reflection point halves the angle between the two legs
            normal = _unit(_unit(ends - point).sum(axis=0))
            point = self.radius * _unit(point + self.radius * normal / 2 + 1e-9 * normal)
        return np.linalg.norm(ends - point, axis=2).sum(axis=0)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


class WeatheringCover(NamedTuple):
    """A weathering layer, thin enough for rays to cross it vertically."""

    thickness: Callable[[np.ndarray, np.ndarray], np.ndarray]  # m, at (easting, northing)
    velocity: float

    def delay(self, points: np.ndarray, refractor: float) -> np.ndarray:
        return self.thickness(*points.T[:2]) * (1 / self.velocity - 1 / refractor)

    def first_arrivals(self, sources: np.ndarray, receivers: np.ndarray, refractor: float) -> np.ndarray:
        """Return the time of the direct wave or the head wave, whichever comes first."""
        distance = np.linalg.norm(receivers - sources, axis=1)
        crossed = self.thickness(*sources.T[:2]) + self.thickness(*receivers.T[:2])
        head_wave = distance / refractor + crossed * np.sqrt(self.velocity**-2 - refractor**-2)
        return np.minimum(distance / self.velocity, head_wave)


@dataclass(frozen=True)
class Volume:
    """A square survey: lines of receivers along `azimuth`, and lines of shots across them."""

    velocity: float
    bodies: tuple[Plane | Sphere, ...]
    side: float
    station_spacing: float
    line_spacing: float
    max_offset: float
    frequency: float
    interval: float
    duration: float
    ground: Callable[[np.ndarray, np.ndarray], np.ndarray] = lambda east, north: 0 * east
    azimuth: float = 90.0  # degrees clockwise from north; the survey is centred on (0, 0)
    max_crossline_offset: float = np.inf
    noise: float = 0.0
    statics: float = 0.0  # s: the standard deviation of each station's random delay
    weathering: WeatheringCover | None = None  # which also brings first arrivals

    @property
    def time(self) -> np.ndarray:
        return self.interval * np.arange(round(self.duration / self.interval) + 1)

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Each trace's source and receiver, shot by shot."""
        stations = np.arange(self.station_spacing / 2, self.side, self.station_spacing) - self.side / 2
        lines = np.arange(0, 1.0001 * self.side, self.line_spacing) - self.side / 2
        shots, receivers = (
            np.stack(np.meshgrid(*axes), -1).reshape(-1, 2) for axes in ((lines, stations), (stations, lines))
        )
        apart = receivers - shots[:, None]
        recorded = np.linalg.norm(apart, axis=2) <= self.max_offset
        recorded &= np.abs(apart[..., 1]) <= self.max_crossline_offset
        sin, cos = np.sin(np.radians(self.azimuth)), np.cos(np.radians(self.azimuth))
        source, receiver = (
            places[rows] @ [[sin, cos], [-cos, sin]]
            for places, rows in zip((shots, receivers), np.nonzero(recorded), strict=True)
        )
        return np.c_[source, self.ground(*source.T)], np.c_[receiver, self.ground(*receiver.T)]

    def delays(self, points: np.ndarray) -> np.ndarray:
        """The random statics of stations, which depend on their places alone."""
        seeds = np.rint(np.abs(points[:, :2] + 10 * self.side)).astype(int)
        stations, station = np.unique(seeds, axis=0, return_inverse=True)
        draws = np.array([np.random.default_rng(seed).standard_normal() for seed in stations])
        return self.statics * draws[station.ravel()]

    def traces(self, sources: np.ndarray, receivers: np.ndarray) -> np.ndarray:
        """Model traces without noise, statics or weathering."""
        arrivals = [(body.path(sources, receivers) / self.velocity, body.amplitude) for body in self.bodies]
        return self._rendered(arrivals)

    def _rendered(self, arrivals: list[tuple[np.ndarray, float]]) -> np.ndarray:
        rays = [pd.DataFrame({"time": time, "amplitude": amplitude}) for time, amplitude in arrivals]
        table = pd.concat(rays).reset_index(names="trace").assign(caustics=0)
        return render(table, len(rays[0]), self.time, self.frequency)

    def samples(self) -> np.ndarray:
        ends = self.pairs()
        delay = np.sum([self.delays(end) for end in ends], axis=0)
        arrivals = []
        if self.weathering:
            first_breaks = self.weathering.first_arrivals(*ends, self.velocity) + delay
            arrivals.append((first_breaks, FIRST_ARRIVAL_AMPLITUDE))
            delay = delay + sum(self.weathering.delay(end, self.velocity) for end in ends)
        arrivals += [(body.path(*ends) / self.velocity + delay, body.amplitude) for body in self.bodies]
        data = self._rendered(arrivals)
        noise = coloured_noise(np.random.default_rng(0), len(data), self.time, self.frequency)
        return data + self.noise * noise

    def headers(self) -> pd.DataFrame:
        sources, receivers = self.pairs()
        names = [f"{kind}_{name}" for kind in KINDS for name in ("easting", "northing", "elevation")]
        shot = np.cumsum(np.any(np.diff(sources, axis=0, prepend=np.inf) != 0, axis=1))
        table = pd.DataFrame(np.c_[sources, receivers], columns=names).assign(shot=shot)
        offset = np.hypot(*(receivers - sources).T[:2])
        return table.assign(channel=table.groupby("shot").cumcount() + 1, offset=offset)

    def survey(self) -> Survey:
        geometry = GeometryConfig(dimensions=3)
        return survey_from_arrays(self.samples(), self.headers(), 0.0, self.interval, geometry)


def demo_volume() -> Volume:
    """800 m square of sloping, rolling ground, over a tilted plane, a diffractor and a dome."""
    return Volume(
        velocity=2200.0,
        bodies=(
            Plane((0, 0, -280), (0.12, -0.07, 1)),
            Sphere((60, -40, -430), amplitude=0.6),
            Sphere((-50, 80, -1850), radius=1200, amplitude=-0.9),
        ),
        ground=lambda east, north: 20 + 0.03 * east + 5 * np.sin(north / 70),
        azimuth=60.0,
        side=800.0,
        station_spacing=40.0,
        line_spacing=80.0,
        max_offset=650.0,
        frequency=30.0,
        interval=0.004,
        duration=0.8,
        noise=0.7,
        statics=0.003,
    )
