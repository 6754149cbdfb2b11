"""Primary reflections in homogeneous layers with curved interfaces, by shooting fans of rays.

Every ray of a fan is kept, so all three branches of a triplication arrive. Points are arrays of
shape (2, n): x and elevation in metres. Curvatures follow Hubral's transmission law.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.modelling.earth import Profile, plane, scale_profile

FAN = 1500  # rays from each shot to each interface
FAN_HALF_ANGLE = np.radians(85)


class Rays(NamedTuple):
    """A ray that is lost beyond the critical angle holds NaN."""

    point: np.ndarray
    direction: np.ndarray
    time: np.ndarray


@dataclass(frozen=True)
class Layers:
    """`velocities` from the top down. `interfaces[i]` is the base of layer i; they must not cross.

    A reflection has its interface's normal-incidence coefficient for constant density, relative to the
    strongest, without spreading. Geophones stand on `surface`.
    """

    velocities: tuple[float, ...]
    interfaces: tuple[Profile, ...]
    surface: Profile = plane(0.0)

    def velocity_at(self, x: np.ndarray, elevation: np.ndarray) -> np.ndarray:
        return np.asarray(self.velocities)[sum(elevation < base(x) for base in self.interfaces)]

    def scaled(self, factor: float) -> "Layers":
        interfaces = tuple(scale_profile(base, factor) for base in self.interfaces)
        return replace(self, interfaces=interfaces, surface=scale_profile(self.surface, factor))

    def arrivals(self, sources: np.ndarray, receivers: np.ndarray) -> pd.DataFrame:
        """Return the table of `Earth.arrivals`, in which `event` counts the interfaces from the top."""
        shots, shot_of = np.unique(sources, axis=1, return_inverse=True)
        angle = np.linspace(-FAN_HALF_ANGLE, FAN_HALF_ANGLE, FAN)
        directions = np.array([np.sin(angle), -np.cos(angle)])
        tables = []
        for number, shot in enumerate(shots.T):
            traces = np.flatnonzero(shot_of.ravel() == number)
            rays = Rays(np.outer(shot, np.ones(FAN)), directions, np.zeros(FAN))
            for event, base in enumerate(self.interfaces):
                rays = _travel(rays, base, self.velocities[event])
                up = self._rise(_turn(rays, base), event)[-1]
                found = self._emerging(event, rays.point, up, receivers[0, traces])
                tables.append(found.assign(trace=traces[found["trace"]]))
                rays = _turn(rays, base, self.velocities[event + 1] / self.velocities[event])
        return pd.concat(tables, ignore_index=True)

    def normal_rays(self, points: np.ndarray) -> pd.DataFrame:
        """The zero-offset arrivals at points on `surface`, with `angle` (degrees), `k_nip`, `k_n` (1/m)."""
        if not np.allclose(points[1], self.surface(points[0]), atol=1e-3):
            raise ValueError("normal rays through layers end on the surface, so give points that lie on it")
        depth = np.abs(points[1] - self.interfaces[-1](points[0])).max()
        x = np.linspace(points[0].min() - 1.5 * depth, points[0].max() + 1.5 * depth, 4 * FAN)
        tables = []
        for event, base in enumerate(self.interfaces):
            start = Rays(np.array([x, base(x)]), _normal(base, x), np.zeros(len(x)))
            legs = [start, *self._rise(start, event)]
            end = legs[-1]._replace(time=2 * legs[-1].time)
            with np.errstate(divide="ignore"):
                waves = {"k_nip": np.zeros(len(x)), "k_n": 1 / _curvature(base, x)}
            extra = {name: 1 / self._radius(radius, legs, event) for name, radius in waves.items()}
            extra["angle"] = np.degrees(np.arctan2(*end.direction))
            tables.append(self._emerging(event, start.point, end, points[0], 2, extra))
        return pd.concat(tables, ignore_index=True)

    def _rise(self, rays: Rays, layer: int) -> list[Rays]:
        """Trace rays up from the base of `layer`. Return them at each interface above, and at the surface."""
        legs = []
        for above in range(layer - 1, -1, -1):
            interface, below = self.interfaces[above], self.velocities[above + 1]
            legs.append(_travel(rays, interface, below))
            rays = _turn(legs[-1], interface, self.velocities[above] / below)
        return [*legs, _travel(rays, self.surface, self.velocities[0])]

    def _radius(self, radius: np.ndarray, legs: list[Rays], event: int) -> np.ndarray:
        """Carry a wavefront's radius from interface `event` up to the surface."""
        for layer, before, here, after in zip(
            range(event, -1, -1), legs, legs[1:], [*legs[2:], None], strict=False
        ):
            radius = radius + np.hypot(*(here.point - before.point))
            if after is not None:
                top, ratio = self.interfaces[layer - 1], self.velocities[layer - 1] / self.velocities[layer]
                normal = _normal(top, here.point[0])
                cos_in, cos_out = (np.sum(leg.direction * normal, axis=0) for leg in (here, after))
                bend = _curvature(top, here.point[0]) * (cos_out - ratio * cos_in)
                radius = cos_out**2 / (ratio * cos_in**2 / radius + bend)
        return radius

    def _emerging(
        self,
        event: int,
        bounce: np.ndarray,
        rays: Rays,
        x: np.ndarray,
        ways: int = 1,
        extra: dict[str, np.ndarray] | None = None,
    ) -> pd.DataFrame:
        """Interpolate arrivals at each x between neighbouring rays that emerge on either side of it."""
        at = rays.point[0]
        left, right = at <= x[:, None], at > x[:, None]
        trace, ray = np.nonzero(left[:, :-1] & right[:, 1:] | right[:, :-1] & left[:, 1:])
        width = at[ray + 1] - at[ray]
        share = (x[trace] - at[ray]) / width
        normal = _normal(self.surface, at)
        slope = ways * (rays.direction[0] - rays.direction[1] * normal[0] / normal[1]) / self.velocities[0]
        values = {"time": rays.time, "point_x": bounce[0], "point_elevation": bounce[1], **(extra or {})}
        table = {name: value[ray] + share * (value[ray + 1] - value[ray]) for name, value in values.items()}
        table["time"] -= share * (1 - share) * width * (slope[ray + 1] - slope[ray]) / 2
        contrast = np.diff(self.velocities) / np.add(self.velocities[1:], self.velocities[:-1])
        amplitude = contrast[event] / np.abs(contrast).max()
        return pd.DataFrame({"trace": trace, **table}).assign(
            amplitude=amplitude, caustics=(width < 0).astype(int), event=event
        )


def _slope(profile: Profile, x: np.ndarray, step: float = 0.01) -> np.ndarray:
    return (profile(x + step) - profile(x - step)) / (2 * step)


def _normal(profile: Profile, x: np.ndarray) -> np.ndarray:
    """The unit normal that points up."""
    slope = _slope(profile, x)
    return np.array([-slope, np.ones_like(slope)]) / np.hypot(1, slope)


def _curvature(profile: Profile, x: np.ndarray) -> np.ndarray:
    """Return the curvature, which is positive on a dome."""
    return -_slope(lambda at: _slope(profile, at), x) / np.hypot(1, _slope(profile, x)) ** 3


def _travel(rays: Rays, target: Profile, velocity: float) -> Rays:
    """Move the rays straight on to `target`, by Newton's method on the distance."""
    distance = np.zeros_like(rays.time)
    for _ in range(20):
        x, elevation = rays.point + distance * rays.direction
        step = (target(x) - elevation) / (rays.direction[1] - _slope(target, x) * rays.direction[0])
        distance = distance + step
        if not np.any(unsettled := np.abs(step) > 1e-8 * np.abs(distance)):
            break
    distance[unsettled | (distance <= 0)] = np.nan
    return Rays(rays.point + distance * rays.direction, rays.direction, rays.time + distance / velocity)


def _turn(rays: Rays, interface: Profile, ratio: float | None = None) -> Rays:
    """Reflect, or with the `ratio` of the new velocity to the old, refract by Snell's law."""
    normal = _normal(interface, rays.point[0])
    cosine = np.sum(rays.direction * normal, axis=0)
    if ratio is None:
        return rays._replace(direction=rays.direction - 2 * cosine * normal)
    with np.errstate(invalid="ignore"):
        refracted = np.sign(cosine) * np.sqrt(1 - ratio**2 * (1 - cosine**2))
    return rays._replace(direction=ratio * (rays.direction - cosine * normal) + refracted * normal)
