"""The weathering: one or more slow layers above the refractor, on a line or in a volume.

The refractor's delay times say how much these layers delay a wave. Their own direct and head waves, which
come first at short offsets, say how that delay divides into velocities and thicknesses. A layer may pinch
out, and where all do, the refractor crops out.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from crs.compute.fitting import indicator, robust_weight, scatter, solve_by_gradients
from crs.near_surface.curve import typical_times

FINEST = 1 / 40  # periods: picks that fit better than this all get full weight
EARLIER = 1 / 10  # periods by which a pick must precede a wave to be another: thrice a clear pick's scatter
CONTRAST = 1.4  # from layer to layer. A smaller step is a gradient, or the picks' scatter
# Of the refractor's velocity. Dry soil has from a fifth to a half. Taking that for 0.4 costs at most a fifth
# of the statics, whereas the nearest head waves give only an upper bound, which may cost them all.
USUAL_SHARE = 0.4
SLOWEST_SHARE, FASTEST_SHARE = 0.02, 0.9
# The top layer's velocity is a mean of so many picks. They are timed to about a fifth, alike in a shot.
DIRECT_PICKS = 96
FEWEST_DIRECT = 16  # that improve on the nearest class's median
NEIGHBOURS = 6  # stations that each one's delay is tied to: those on its line, and some on a crossing one
DELAY_STEP = 0.25  # periods: the standard deviation of the delay between stations a wavelength apart


class Refraction(NamedTuple):
    """What the refractor's head wave has shown. In metres and seconds."""

    velocity: np.ndarray  # by station
    delay: np.ndarray  # by station: the delay time at the ground
    time: np.ndarray  # by pick


class WeatheringLayers(NamedTuple):
    """In metres and seconds."""

    velocity: np.ndarray  # (layer, station), from the top
    # (layer, station). Picks that are all too early make the lowest layer negative in thin places. That is
    # kept, since the differences between the statics are still right.
    thickness: np.ndarray
    refractor: np.ndarray  # (station,): the velocity below

    def below(self, depth: np.ndarray) -> np.ndarray:
        """(layer, station): the thicknesses under a shot or receiver that is buried so deep."""
        bases = np.cumsum(self.thickness, axis=0)
        return np.where(depth > 0, np.clip(bases - depth, 0, np.maximum(self.thickness, 0)), self.thickness)

    def statics(self, depth: np.ndarray) -> np.ndarray:
        """Each station's refraction static: how much the layers under it delay a vertical ray."""
        return np.sum(self.below(depth) * (1 / self.velocity - 1 / self.refractor), axis=0)

    def delay(self, depth: np.ndarray, velocity: np.ndarray) -> np.ndarray:
        """Each station's delay time for a head wave of this velocity. Layers that are no slower add none."""
        return np.sum(self.below(depth) * vertical_slowness(self.velocity, velocity), axis=0)

    def share_below(self, depth: np.ndarray) -> np.ndarray:
        """The share of the refractor's delay time that lies under each station."""
        whole = self.delay(np.zeros_like(depth), self.refractor)
        return np.where(depth > 0, self.delay(depth, self.refractor) / np.maximum(whole, 1e-12), 1.0)

    def mean_velocity(self) -> np.ndarray:
        """Of a vertical ray through all layers, by station."""
        thickness = np.maximum(self.thickness, 1e-9)
        return thickness.sum(axis=0) / (thickness / self.velocity).sum(axis=0)

    def first_time(self, picks: pd.DataFrame, depth: np.ndarray) -> np.ndarray:
        """The time of each pick's first wave that stays in the weathering."""
        source, receiver, offset = (picks[name].to_numpy() for name in ("source", "receiver", "offset"))
        times = []
        for velocity in self.velocity:
            delay = self.delay(depth, velocity)
            slowness = (1 / velocity[source] + 1 / velocity[receiver]) / 2
            times.append(offset * slowness + delay[source] + delay[receiver])
        return np.min(times, axis=0)


def vertical_slowness(velocity: np.ndarray, head_wave: np.ndarray) -> np.ndarray:
    """The delay of a head wave for each metre of a layer above it."""
    return np.sqrt(np.maximum(velocity**-2.0 - head_wave**-2.0, 0))


def find_weathering(
    picks: pd.DataFrame,
    stations: pd.DataFrame,
    refraction: Refraction,
    period: float,
    velocity: np.ndarray | None = None,
) -> WeatheringLayers:
    """Divide the refractor's delay times among the layers that the earlier picks show.

    Args:
        picks: With `source`, `receiver`, absolute `offset`, `time` and `weight`.
        stations: With `x`, `y` and `depth`.
        refraction: The refractor's model.
        period: Dominant in the first arrivals, in seconds.
        velocity: The user's, at each station. There is then one layer.
    """
    if velocity is not None:
        return _stripped([velocity], [], refraction)
    picks = picks.assign(lead=refraction.time - picks["time"]).query("offset > 0 and weight > 0")
    # The waves of a shot in the lower half of the weathering, or below it, hardly stay in it.
    usual_thickness = refraction.delay / vertical_slowness(
        USUAL_SHARE * refraction.velocity, refraction.velocity
    )
    is_shallow = stations["depth"].to_numpy() <= np.maximum(usual_thickness / 2, 0)
    early = picks[(picks["lead"] > EARLIER * period) & is_shallow[picks["source"]]]
    branches = _branches(early, picks, float(np.median(refraction.velocity)), period)
    of_pick = np.argmin([intercept + slowness * early["offset"] for intercept, slowness in branches], axis=0)
    velocities = [_top_velocity(early[of_pick == 0], stations, branches[0].slowness)]
    delays = []
    for number, branch in enumerate(branches[1:], 1):
        velocities.append(np.full(len(stations), 1 / branch.slowness))
        delays.append(_time_terms(early[of_pick == number], stations, branch, period))
    return _stripped(velocities, delays, refraction)


def ties(stations: pd.DataFrame, wavelength: float, passed: np.ndarray) -> sparse.csr_array:
    """The differences between neighbours' delays, which wander the more the farther apart they are.

    A buried shot has only the share of the delay that is `passed`. The unit is `DELAY_STEP` periods.
    """
    from scipy.spatial import KDTree

    places = stations[["x", "y"]].to_numpy()
    apart, others = KDTree(places).query(places, list(range(2, min(NEIGHBOURS + 1, len(places)) + 1)))
    own, other = np.arange(len(places)).repeat(others.shape[1]), others.ravel()
    difference = (
        indicator(own, len(places)) * passed[other, None] - indicator(other, len(places)) * passed[own, None]
    )
    closeness = np.sqrt(wavelength / (apart.ravel() + wavelength / 10) / others.shape[1])
    return sparse.csr_array(difference * closeness[:, None]) / DELAY_STEP


class Branch(NamedTuple):
    """A straight part of the typical first breaks."""

    intercept: float  # s
    slowness: float  # s/m


def _branches(early: pd.DataFrame, picks: pd.DataFrame, refractor: float, period: float) -> list[Branch]:
    """The direct wave, and then the head wave of each further layer that the `early` picks show."""
    offset, time = typical_times(early, picks).to_numpy().T
    if not offset.size:
        nearest = typical_times(picks, picks).iloc[0]
        return [Branch(0.0, max(1 / (USUAL_SHARE * refractor), nearest["time"] / nearest["offset"]))]
    branches = [
        Branch(0.0, np.clip(time[0] / offset[0], *(1 / refractor / np.array([FASTEST_SHARE, SLOWEST_SHARE]))))
    ]
    for first in range(1, offset.size - 1):
        above = branches[-1]
        if time[first] > above.intercept + above.slowness * offset[first] - EARLIER * period:
            continue
        following = slice(first, first + 3)
        slowness, intercept = np.polyfit(offset[following], time[following], 1)
        if CONTRAST / refractor < slowness < above.slowness / CONTRAST and intercept > above.intercept:
            branches.append(Branch(intercept, slowness))
    return branches


def _top_velocity(direct: pd.DataFrame, stations: pd.DataFrame, usual: float) -> np.ndarray:
    """At each station, from the nearest direct arrivals and the `usual` slowness of the whole survey."""
    from scipy.spatial import KDTree

    path = np.hypot(direct["offset"], stations["depth"].to_numpy()[direct["source"]])
    direct = direct.assign(path=path, slowness=direct["time"] / path)
    direct = direct[direct["slowness"].between(usual / CONTRAST, usual * CONTRAST)]  # others are mispicks
    if len(direct) < FEWEST_DIRECT:
        return np.full(len(stations), 1 / usual)
    places, slowness = stations[["x", "y"]].to_numpy(), direct["slowness"].to_numpy()
    midpoints = (places[direct["source"]] + places[direct["receiver"]]) / 2
    apart, nearest = KDTree(midpoints).query(places, min(4 * DIRECT_PICKS, len(direct)))
    width = np.median(apart[:, :DIRECT_PICKS][:, -1]) + 1e-9
    # A pick's own lag behind the onset matters less on a longer path.
    worth = (direct["weight"] * direct["path"] ** 2).to_numpy()
    weight = worth[nearest] / worth.mean() * np.exp(-((apart / width) ** 2) / 2)
    # The survey's mean counts as much again, so that only a clear difference is followed.
    mean = np.average(slowness, weights=worth)
    return (weight.sum(axis=1) + DIRECT_PICKS) / (
        (weight * slowness[nearest]).sum(axis=1) + DIRECT_PICKS * mean
    )


def _time_terms(picks: pd.DataFrame, stations: pd.DataFrame, branch: Branch, period: float) -> np.ndarray:
    """Each station's delay time for the head wave of a layer, from that wave's picks."""
    count = len(stations)
    design = indicator(picks["source"].to_numpy(), count) + indicator(picks["receiver"].to_numpy(), count)
    data = (picks["time"] - branch.intercept - branch.slowness * picks["offset"]).to_numpy()
    between_neighbours = ties(stations, period / branch.slowness, np.ones(count))
    prior = sparse.vstack([between_neighbours, sparse.eye_array(count)], "csr") / period
    weight, departure = picks["weight"].to_numpy(), np.zeros(count)
    for _ in range(2):
        residual = data - design @ departure
        sigma = max(scatter(residual, weight), FINEST * period)
        departure = solve_by_gradients(
            design, data, weight * robust_weight(residual, sigma) / sigma**2, prior
        )
    return branch.intercept / 2 + departure


def _stripped(
    velocities: list[np.ndarray], delays: list[np.ndarray], refraction: Refraction
) -> WeatheringLayers:
    """Find the thicknesses from the top down. `delays` are of the head waves of all layers but the first."""
    velocity = np.minimum(velocities, FASTEST_SHARE * refraction.velocity)
    layers = WeatheringLayers(velocity, np.zeros(velocity.shape), refraction.velocity)
    ground = np.zeros(velocity.shape[1])
    for number, own in enumerate(velocity):
        # No layer may hold more than what is left of the refractor's delay, and the last holds all of it.
        left = refraction.delay - layers.delay(ground, refraction.velocity)
        thickness = left / vertical_slowness(own, refraction.velocity)
        if number < len(delays):
            under = velocity[number + 1]
            shown = (delays[number] - layers.delay(ground, under)) / (vertical_slowness(own, under) + 1e-12)
            thickness = np.minimum(thickness, shown).clip(0)
        layers.thickness[number] = thickness
    return layers
