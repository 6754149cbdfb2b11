"""What the first breaks say about the traces, and its way into a flow."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from crs.config.near_surface import NearSurfaceConfig
from crs.preprocess.flow import DerivedSource, Flow, kept_samples


class Corrections(NamedTuple):
    """For the traces and stations of a flow, in seconds."""

    trigger: np.ndarray  # by trace: when its shot was fired, in the record's time
    arrival: np.ndarray  # by trace: when its first arrival begins, after the shot
    delay: np.ndarray  # by station: its refraction static


def corrected(flow: Flow, found: Corrections | None, config: NearSurfaceConfig) -> Flow:
    """The flow with those corrections that the `near_surface` section asks for."""
    if found is None or not config.corrects():
        return flow
    traces, stations, _ = flow.geometry
    source = flow.source
    trigger = found.trigger
    if config.triggers:
        # What all shots share moves the time axis. Moving the samples would push the first ones off it.
        zero = flow.interval * round(float(np.median(trigger)) / flow.interval)
        trigger = trigger - zero
        time = flow.time - zero
        retimed = DerivedSource(source.start - zero, source.interval, source.samples, source.read)
        flow = replace(flow, source=retimed, time=time, kept=kept_samples(time, flow.interval, flow.config))
        traces = traces.assign(trigger=trigger, shift=traces["shift"] - trigger)
    if config.statics:
        delay = found.delay[traces["source"].to_numpy()] + found.delay[traces["receiver"].to_numpy()]
        traces = traces.assign(shift=traces["shift"] - delay)
        stations = stations.assign(near_surface_ms=1e3 * found.delay)
    if config.mute:
        traces = traces.assign(arrival=found.arrival + trigger)
        flow = replace(flow, arrivals_last=None if config.mute is True else config.mute)
    return replace(flow, geometry=flow.geometry._replace(traces=traces, stations=stations))
