"""Synthetic land lines with exact answers, for the demo, the tests and experiments."""

from crs.modelling.earth import Diffractor, Earth, Reflector, plane, waves
from crs.modelling.examples import demo_line, three_layer_line, tiny_line
from crs.modelling.layers import Layers
from crs.modelling.line import Line
from crs.modelling.spread import Spread
from crs.modelling.wavelets import gabor, ricker

__all__ = [
    "Diffractor",
    "Earth",
    "Layers",
    "Line",
    "Reflector",
    "Spread",
    "demo_line",
    "gabor",
    "plane",
    "ricker",
    "three_layer_line",
    "tiny_line",
    "waves",
]
