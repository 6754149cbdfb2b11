"""What the first breaks say about the traces, and its way into a recipe."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from crs.config.near_surface import NearSurfaceConfig
from crs.preprocess.recipe import Recipe, Source, kept_samples


class Corrections(NamedTuple):
    """For the traces and stations of a recipe, in seconds."""

    trigger: np.ndarray  # by trace: when its shot was fired, in the record's time
    arrival: np.ndarray  # by trace: when its first arrival begins, after the shot
    reversed: np.ndarray  # by trace: whether its receiver is wired backwards
    delay: np.ndarray  # by station: that of the weathered layer


@dataclass(frozen=True)
class Retimed:
    """The same traces on a time axis with another zero."""

    records: Source
    start: float
    interval: float
    samples: int

    def read(self, rows: np.ndarray) -> np.ndarray:
        return self.records.read(rows)


def corrected(recipe: Recipe, found: Corrections | None, config: NearSurfaceConfig) -> Recipe:
    """The recipe with those corrections that the `near_surface` section asks for."""
    if found is None or not config.corrects():
        return recipe
    traces, stations, _ = recipe.geometry
    source = recipe.source
    trigger = found.trigger
    if config.triggers:
        # What all shots share moves the time axis. Moving the samples would push the first ones off it.
        zero = recipe.interval * round(float(np.median(trigger)) / recipe.interval)
        trigger = trigger - zero
        time = recipe.time - zero
        retimed = Retimed(source, source.start - zero, source.interval, source.samples)
        recipe = replace(
            recipe, source=retimed, time=time, kept=kept_samples(time, recipe.interval, recipe.config)
        )
        traces = traces.assign(trigger=trigger, shift=traces["shift"] - trigger)
    if config.statics:
        delay = found.delay[traces["source"].to_numpy()] + found.delay[traces["receiver"].to_numpy()]
        traces = traces.assign(shift=traces["shift"] - delay)
        stations = stations.assign(near_surface_ms=1e3 * found.delay)
    if config.mute:
        traces = traces.assign(arrival=found.arrival + trigger)
        recipe = replace(recipe, arrivals_last=None if config.mute is True else config.mute)
    if recipe.config.repair:
        traces = traces.assign(reverse=traces["reverse"] ^ found.reversed)
    return replace(recipe, geometry=recipe.geometry._replace(traces=traces, stations=stations))
