"""Redatuming of a volume to a flat datum: section 3.3 of Heilmann (2007), with matrices for curvatures.

Events move whole along their refracted rays. What lies between them is delayed as a plane wave would be.
"""

from dataclasses import replace

import numpy as np

from crs.config.redatum import RedatumConfig
from crs.core.volume_operators import VolumeOperator, refracted
from crs.datum.layer import LEAST_GROWTH, flat_datum, lengthened
from crs.horizons.background import Background
from crs.search.plan import NmoVelocities, SearchPlan
from crs.stack.locations import LocationStacks, Parts, Wavelets
from crs.stack.volume import ByBin
from crs.stack.volume_interpolation import warped

BINS_AT_ONCE = 1024  # whose traces are delayed together, which bounds the memory


def redatum(stacks: LocationStacks, cmp_stack: ByBin, config: RedatumConfig) -> tuple[LocationStacks, ByBin]:
    """Turn a volume's stacks on the floating datum into those that a flat datum would record."""
    layer = VolumeLayer(stacks, config)
    plan = layer.plan_on_top()
    locations = plan.locations

    lifted = {
        name: Parts(layer.lift(wavelets), layer.delayed(rest, locations, is_wave=True))
        for name, (wavelets, rest) in stacks.stacks.items()
    }
    measures = {name: layer.delayed(values, locations) for name, values in stacks.measures.items()}
    events, _, _, shift, _ = lifted["stack"].wavelets
    back_x, back_y = -2 * shift.T / layer.velocity
    events = replace(events, operator=events.operator.carry(back_x, 0.0, back_y))
    on_top = LocationStacks(plan, lifted, measures, events.take(plan.holds(events.t0)))
    return on_top, lambda bins: layer.delayed(cmp_stack(bins), bins, is_wave=True)


class VolumeLayer:
    def __init__(self, stacks: LocationStacks, config: RedatumConfig) -> None:
        self.plan = plan = stacks.plan
        self.spreading = config.spreading
        self._background = Background(stacks.events, plan)
        _, elevation, self.v0 = plan.at(slice(None))
        self.level, self.velocity = flat_datum(elevation, self.v0, plan.time[-1], config)
        self.rise = self.level - elevation
        self.time = lengthened(plan.time, self.rise, self.velocity)
        # The derivatives of the floating datum's elevation: (bin, axis) and (bin, axis, axis).
        self.gradient = plan.gradient(elevation)
        self.hessian = np.stack([plan.gradient(slope) for slope in self.gradient.T], axis=1)

    def plan_on_top(self) -> SearchPlan:
        plan = self.plan
        time_at_base = self.time - 2 * self.rise.mean() / self.velocity

        def later(curves: np.ndarray) -> np.ndarray:
            return np.apply_along_axis(lambda curve: np.interp(time_at_base, plan.time, curve), -1, curves)

        return replace(
            plan,
            datum=plan.datum.assign(elevation=self.level, v0=self.velocity),
            time=self.time,
            midpoint_aperture=later(plan.midpoint_aperture),
            offset_aperture=later(plan.offset_aperture),
            velocities=NmoVelocities(*map(later, plan.velocities)),
        )

    def lift(self, wavelets: Wavelets) -> Wavelets:
        """Refract each event's ray at the base, and follow it to the top. Its operator is the one there."""
        events, bins = wavelets.events, wavelets.events.cmp
        operator, gradient, v0 = events.operator, self.gradient[bins], self.v0[bins]
        below = np.stack([operator.c_x, operator.c_y, operator.c_z], axis=1)
        speedup, hessian = self.velocity / v0, self.hessian[bins]
        above = np.stack(refracted(operator.c_x, operator.c_y, tuple(gradient.T), speedup), axis=1)
        path = self.rise[bins] / above[:, 2]
        t0 = operator.t0 + 2 * path / self.velocity

        def projection(ray: np.ndarray) -> np.ndarray:
            """Map a step along the base to that on a horizontal plane which the same ray crosses."""
            return np.eye(2) - (ray[:, :2] / ray[:, 2:])[:, :, None] * gradient[:, None, :]

        to_base = np.linalg.inv(projection(above))
        across_ray = np.linalg.inv(np.eye(2) - above[:, :2, None] * above[:, None, :2])
        matrices, growths = [], []
        for xx, xy, yy in (operator.normal_matrix, operator.nip_matrix):
            curvature = np.moveaxis(np.array([[xx, xy], [xy, yy]]) / (v0 * operator.t0 / 2), -1, 0)
            # The second derivatives of time along the base are the same on both its sides.
            under_base = projection(below).mT @ curvature @ projection(below)
            under_base += below[:, 2, None, None] * hessian
            on_base = under_base * speedup[:, None, None] - above[:, 2, None, None] * hessian
            curvature = to_base.mT @ on_base @ to_base
            growth = _short_of_a_focus(path[:, None, None] * across_ray @ curvature)
            on_top = curvature @ np.linalg.inv(growth) * (self.velocity * t0 / 2)[:, None, None]
            matrices += [on_top[:, 0, 0], on_top[:, 0, 1], on_top[:, 1, 1]]
            growths.append(growth)

        gain = np.prod(np.linalg.det(growths), axis=0) ** -0.5 if self.spreading else np.ones(len(events))
        normal_growth, _ = growths
        return wavelets._replace(
            events=replace(events, operator=VolumeOperator(t0, above[:, 0], above[:, 1], *matrices)),
            samples=(wavelets.samples * gain[:, None]).astype(np.float32),
            shift=path[:, None] * above[:, :2],
            growth=np.diagonal(normal_growth, axis1=1, axis2=2).clip(LEAST_GROWTH),
        )

    def delayed(self, traces: np.ndarray, bins: np.ndarray, is_wave: bool = False) -> np.ndarray:
        """The (bin, time) traces of some bins on top of the layer. Only a wave is weakened by spreading."""
        parts = np.array_split(np.arange(len(bins)), 1 + len(bins) // BINS_AT_ONCE)
        return np.concatenate([self._delayed(traces[part], bins[part], is_wave) for part in parts])

    def _delayed(self, traces: np.ndarray, bins: np.ndarray, is_wave: bool) -> np.ndarray:
        plan = self.plan
        # The background is smooth, so a vertical ray's delay is near enough to look its dip up.
        at_base = self.time - 2 * self.rise[bins].mean() / self.velocity
        operator = self._background.operators(bins, at_base)
        speedup = self.velocity / self.v0[bins, None]
        _, _, c_z = refracted(operator.c_x, operator.c_y, tuple(self.gradient[bins].T[..., None]), speedup)
        origin = self.time - 2 * self.rise[bins, None] * c_z / self.velocity
        recorded = (origin >= plan.time[0]) & (origin <= plan.time[-1])
        delayed = warped(traces, (origin - plan.time[0]) / plan.interval) * recorded
        if is_wave and self.spreading:  # as a plane reflector's NIP wave spreads
            path = self.rise[bins, None] / c_z
            k_nip = operator.mean_shape().nip / (self.v0[bins, None] * operator.t0 / 2)
            delayed /= 1 + path * speedup * k_nip
        return delayed


def _short_of_a_focus(change: np.ndarray) -> np.ndarray:
    """The identity plus (ray, 2, 2) changes, each cut down if it would shrink a wavefront too far."""
    least = np.linalg.eigvals(change).real.min(axis=1)
    share = (1 - LEAST_GROWTH) / np.maximum(-least, 1 - LEAST_GROWTH)
    return np.eye(2) + share[:, None, None] * change
