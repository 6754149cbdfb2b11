"""Synthetic land surveys with exact answers, for the demo, the tests and experiments."""

from crs.modelling.earth import Diffractor, Earth, Reflector, plane, waves
from crs.modelling.examples import demo_line, raw_line, three_layer_line, tiny_line
from crs.modelling.layers import Layers
from crs.modelling.line import Line
from crs.modelling.raw import RawLine, SlowLayer
from crs.modelling.spread import Spread
from crs.modelling.volume import Plane, Sphere, Volume, demo_volume
from crs.modelling.wavelets import gabor, ricker

__all__ = [
    "Diffractor",
    "Earth",
    "Layers",
    "Line",
    "Plane",
    "RawLine",
    "Reflector",
    "Sphere",
    "Spread",
    "Volume",
    "SlowLayer",
    "demo_line",
    "demo_volume",
    "gabor",
    "plane",
    "raw_line",
    "ricker",
    "three_layer_line",
    "tiny_line",
    "waves",
]
