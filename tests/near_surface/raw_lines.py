"""Small raw lines with known answers, and their recipes."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from crs.config.geometry import GeometryConfig
from crs.config.near_surface import NearSurfaceConfig
from crs.config.preprocess import PreprocessConfig
from crs.geometry.binning import bin_traces
from crs.modelling import Earth, Line, RawLine, Reflector, SlowLayer, Spread, waves
from crs.near_surface.analysis import first_breaks, near_surface
from crs.preprocess.flow import Tables, make_flow

BEDS = [(-260, 0.8), (-300, -0.5), (-370, 0.6), (-420, -0.9), (-455, 0.5), (-560, 1.0), (-600, -0.6)]
EARTH = Earth(
    velocity=2300.0,
    gradient=0.5,
    surface=waves(20.0, (14.0, 1300.0, 300.0), (3.0, 210.0, 0.0)),
    reflectors=tuple(Reflector(waves(top, (-0.04 * top, 2300.0, 600.0)), size) for top, size in BEDS),
)
LINE = Line(
    EARTH, Spread(1500.0, 15.0, 45.0, 600.0, 15.0), frequency=30.0, interval=0.004, duration=0.8, noise=0.25
)
LAYER = SlowLayer(waves(16.0, (7.0, 1400.0, 900.0), (3.0, 190.0, 0.0)), 750.0)
RAW = RawLine(LINE, LAYER, ground_roll=40.0, hum=2.0, bursts=5.0, coupling=0.3)


def flow_of(raw, data=None, headers=None, start=0.0, dimensions=2, **keys):
    data = raw.samples() if data is None else data
    source = SimpleNamespace(
        start=start, interval=raw.interval, samples=data.shape[1], read=lambda rows: data[rows]
    )
    geometry = bin_traces(
        raw.headers() if headers is None else headers, GeometryConfig(dimensions=dimensions)
    )
    return make_flow(source, geometry, PreprocessConfig(**keys), Tables(), None)


def solved(flow, given=None, **keys):
    config = NearSurfaceConfig(**keys)
    table, wavelet = first_breaks(flow, config, given)
    return table, *near_surface(flow, table, wavelet, config)


def statics_error(raw, flow, corrections):
    """In ms, at the stations away from the ends."""
    stations = flow.geometry.stations
    inside = stations["easting"].between(0.15 * raw.line.spread.length, 0.85 * raw.line.spread.length)
    true = raw.statics(stations["easting"].to_numpy(), stations["depth"].to_numpy())
    return 1e3 * (corrections.delay - true)[inside]


def varied(raw, **line):
    return replace(raw, line=replace(raw.line, **line))


def correlation(one, other):
    return np.sum(one * other) / np.sqrt(np.sum(one**2) * np.sum(other**2))
