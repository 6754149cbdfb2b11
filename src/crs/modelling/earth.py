"""An earth whose velocity is linear in position, so that every traveltime has a closed form.

Units are metres and seconds. Elevation points up, and points are arrays of shape (2, n): x, elevation.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

Profile = Callable[[np.ndarray], np.ndarray]  # elevation as a smooth function of x

SCAN_POINTS = 300  # along each reflector, to bracket the reflection points
TRACES_AT_ONCE = 4096


def plane(elevation: float, dip: float = 0.0, x: float = 0.0) -> Profile:
    """A straight line through (x, elevation) that deepens with x by `dip` degrees."""
    return lambda at: elevation - (np.asarray(at) - x) * np.tan(np.radians(dip))


def waves(elevation: float, *parts: tuple[float, float, float]) -> Profile:
    """Sines about `elevation`. Each part is (amplitude, wavelength, x of a crest)."""
    return lambda at: sum(
        (height * np.cos(2 * np.pi * (at - crest) / length) for height, length, crest in parts),
        np.full(np.shape(at), float(elevation)),
    )


def scale_profile(profile: Profile, factor: float) -> Profile:
    return lambda at: factor * profile(at / factor)


class Reflector(NamedTuple):
    """An interface from `start` to `end` in x. Its ends do not diffract: add a `Diffractor` for that."""

    elevation: Profile
    amplitude: float = 1.0
    start: float = -np.inf
    end: float = np.inf

    def faulted(self, x: float, throw: float) -> tuple["Reflector", "Reflector"]:
        """The two sides of a vertical fault at `x`, the right one dropped by `throw`."""
        return self._replace(end=x), self._replace(start=x, elevation=lambda at: self.elevation(at) - throw)


class Diffractor(NamedTuple):
    """A point. Its amplitude falls from the apex with the cosine of the straight ray's angle."""

    x: float
    elevation: float
    amplitude: float = 1.0


@dataclass(frozen=True)
class Earth:
    """v = velocity - gradient * elevation + lateral_gradient * x. Reflectors do not bend rays."""

    velocity: float
    reflectors: tuple[Reflector, ...] = ()
    diffractors: tuple[Diffractor, ...] = ()
    surface: Profile = plane(0.0)
    gradient: float = 0.0
    lateral_gradient: float = 0.0

    def velocity_at(self, x: np.ndarray, elevation: np.ndarray) -> np.ndarray:
        return self.velocity - self.gradient * elevation + self.lateral_gradient * x

    def time(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """One-way time along the circular ray between two points."""
        straight = np.hypot(a[0] - b[0], a[1] - b[1]) / np.sqrt(self.velocity_at(*a) * self.velocity_at(*b))
        gradient = np.hypot(self.gradient, self.lateral_gradient)
        return 2 / gradient * np.arcsinh(gradient * straight / 2) if gradient else straight

    def scaled(self, factor: float) -> "Earth":
        """Multiply all lengths and times by `factor`, which keeps the velocities."""
        return replace(
            self,
            reflectors=tuple(
                Reflector(scale_profile(r.elevation, factor), r.amplitude, r.start * factor, r.end * factor)
                for r in self.reflectors
            ),
            diffractors=tuple(Diffractor(x * factor, e * factor, a) for x, e, a in self.diffractors),
            surface=scale_profile(self.surface, factor),
            gradient=self.gradient / factor,
            lateral_gradient=self.lateral_gradient / factor,
        )

    def arrivals(self, sources: np.ndarray, receivers: np.ndarray) -> pd.DataFrame:
        """Return a row for each ray: `trace`, `event`, `time`, `amplitude`, `caustics`, and where it turns,
        `point_x` and `point_elevation`.

        Events count the reflectors and then the diffractors. A syncline gives a trace several rays.
        """
        tables = [self._reflections(reflector, sources, receivers) for reflector in self.reflectors]
        tables += [self._diffractions(diffractor, sources, receivers) for diffractor in self.diffractors]
        return pd.concat([table.assign(event=n) for n, table in enumerate(tables)], ignore_index=True)

    def normal_rays(self, points: np.ndarray) -> pd.DataFrame:
        """The zero-offset `arrivals`, with `angle` (degrees), `k_nip` and `k_n` (1/m) of the wavefronts."""
        rays = self.arrivals(points, points)
        tables = [self._attributes(points[:, part["trace"]], part) for _, part in rays.groupby("event")]
        return pd.concat(tables) if tables else rays.assign(angle=0.0, k_nip=0.0, k_n=0.0)

    def _diffractions(
        self, diffractor: Diffractor, sources: np.ndarray, receivers: np.ndarray
    ) -> pd.DataFrame:
        point = np.array([[diffractor.x], [diffractor.elevation]], dtype=float)
        cosine = sum((end[1] - point[1]) / np.hypot(*(end - point)) for end in (sources, receivers)) / 2
        time = self.time(sources, point) + self.time(point, receivers)
        return _table(np.arange(len(time)), time, diffractor.amplitude * cosine, 0, *point[:, 0])

    def _reflections(self, reflector: Reflector, sources: np.ndarray, receivers: np.ndarray) -> pd.DataFrame:
        """Fermat's principle: bracket each stationary time along the reflector, and close in on it."""
        trace, low, high, is_maximum = self._brackets(reflector, sources, receivers)

        def path_time(x: np.ndarray) -> np.ndarray:
            point = np.array([x, reflector.elevation(x)])
            return self.time(sources[:, trace], point) + self.time(point, receivers[:, trace])

        x, step = (low + high) / 2, (high - low) / 100
        for _ in range(4):
            before, here, after = path_time(x - step), path_time(x), path_time(x + step)
            bend = before - 2 * here + after
            x = np.clip(x - step * (after - before) / (2 * np.where(bend == 0, np.inf, bend)), low, high)
        rays = _table(
            trace, path_time(x), reflector.amplitude, is_maximum.astype(int), x, reflector.elevation(x)
        )
        return rays[(x >= reflector.start) & (x <= reflector.end)]

    def _brackets(self, reflector: Reflector, sources: np.ndarray, receivers: np.ndarray) -> list[np.ndarray]:
        stations, index = np.unique(np.hstack([sources, receivers]), axis=1, return_inverse=True)
        source, receiver = index.reshape(2, -1)
        depth = np.abs(stations[1] - reflector.elevation(stations[0])).max()
        first, last = stations[0].min() - 1.5 * depth, stations[0].max() + 1.5 * depth
        x = np.linspace(first, last, int(np.clip(30 * (last - first) / depth, SCAN_POINTS, 10 * SCAN_POINTS)))
        with np.errstate(invalid="ignore"):  # a steep plane may rise to where the velocity is negative
            slope = np.diff(self.time(stations[:, :, None], np.array([x, reflector.elevation(x)])))
        found = []
        for start in range(0, len(source), TRACES_AT_ONCE):
            total = (
                slope[source[start : start + TRACES_AT_ONCE]]
                + slope[receiver[start : start + TRACES_AT_ONCE]]
            )
            rising, falling = total > 0, total <= 0
            trace, at = np.nonzero(rising[:, :-1] & falling[:, 1:] | falling[:, :-1] & rising[:, 1:])
            found.append((start + trace, x[at], x[at + 2], rising[trace, at]))
        return [np.concatenate(column) for column in zip(*found, strict=True)]

    def _attributes(self, at: np.ndarray, rays: pd.DataFrame) -> pd.DataFrame:
        """Derivatives of the one-way time T across the ray (q) and along the reflector (s).

        K_NIP = v T_qq, and K_N = v (T_qq - T_qs^2 / T_ss) because the normal ray keeps T_s = 0.
        """
        event, point = rays["event"].iloc[0], rays[["point_x", "point_elevation"]].to_numpy().T
        step = 5e-4 * np.hypot(*(at - point))
        axes = np.eye(2)[:, :, None] * step
        angle = np.arctan2(*(self.time(at + axis, point) - self.time(at - axis, point) for axis in axes))
        across = step * np.array([np.cos(angle), -np.sin(angle)])

        def time(q: int, s: int) -> np.ndarray:
            x = point[0] + s * step
            moved = np.array([x, self.reflectors[event].elevation(x)]) if s else point
            return self.time(at + q * across, moved)

        t_qq = t_n = time(1, 0) - 2 * time(0, 0) + time(-1, 0)
        if event < len(self.reflectors):
            t_qs = (time(1, 1) - time(1, -1) - time(-1, 1) + time(-1, -1)) / 4
            t_n = t_qq - t_qs**2 / (time(0, 1) - 2 * time(0, 0) + time(0, -1))
        scale = self.velocity_at(*at) / step**2
        return rays.assign(angle=np.degrees(angle), k_nip=scale * t_qq, k_n=scale * t_n)


def _table(*columns: np.ndarray | float) -> pd.DataFrame:
    names = ("trace", "time", "amplitude", "caustics", "point_x", "point_elevation")
    return pd.DataFrame(dict(zip(names, columns, strict=True)))
