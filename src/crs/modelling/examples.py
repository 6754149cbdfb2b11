"""Ready-made lines. Vary one with `dataclasses.replace` or `Line.scaled`."""

from dataclasses import replace

import numpy as np

from crs.modelling.earth import Earth, Reflector, waves
from crs.modelling.layers import Layers
from crs.modelling.line import Line
from crs.modelling.raw import RawLine, SlowLayer
from crs.modelling.spread import Spread
from crs.modelling.wavelets import gabor


def demo_line() -> Line:
    """2.4 km over hills and four folded reflectors, with statics and noise."""
    earth = Earth(
        velocity=2050.0,
        gradient=0.6,
        surface=waves(80.0, (24.0, 2100.0, 700.0), (6.0, 430.0, 100.0), (1.5, 130.0, 0.0)),
        reflectors=(
            Reflector(waves(-230.0, (25.0, 3000.0, 1700.0)), 0.9),
            Reflector(waves(-450.0, (55.0, 2600.0, 1350.0)), -0.8),
            Reflector(waves(-690.0, (80.0, 2700.0, 1200.0)), 1.0),
            Reflector(waves(-930.0, (70.0, 5200.0, 500.0)), 0.9),
        ),
    )
    spread = Spread(
        length=2400.0, receiver_spacing=20.0, shot_spacing=40.0, max_offset=900.0, min_offset=20.0
    )
    return Line(earth, spread, frequency=28.0, interval=0.004, duration=1.15, noise=0.5, statics=0.004)


def raw_line() -> RawLine:
    """The demo: 2.4 km of unprocessed shots over hills, a buried channel, thin beds and a normal fault."""
    beds: list[Reflector] = []
    random = np.random.default_rng(7)
    for depth in np.arange(130, 950, 45) + random.uniform(-14, 14, 19):
        amplitude = random.choice([-1, 1]) * random.uniform(0.3, 1)
        bed = Reflector(waves(-depth, (0.07 * depth, 2700.0, 800.0)), amplitude)
        beds += bed.faulted(x=1350 + 0.4 * depth, throw=12 + 0.012 * depth)
    clean = demo_line()
    assert isinstance(clean.earth, Earth)
    line = replace(clean, earth=replace(clean.earth, reflectors=tuple(beds)), noise=0.25, statics=0.0)
    channel = waves(17.0, (7.0, 1500.0, 1000.0), (4.0, 370.0, 0.0), (2.0, 110.0, 0.0))
    return RawLine(
        line,
        SlowLayer(channel, 800.0),
        ground_roll=60.0,
        hum=3.0,
        bursts=6.0,
        coupling=0.25,
        triggers={23: 0.03},
    )


def tiny_line() -> Line:
    """About 1,300 short traces over a hill and two reflectors: the least that every stage can work on."""
    earth = Earth(
        velocity=2000.0,
        gradient=0.5,
        surface=waves(10.0, (10.0, 1400.0, 400.0), (2.0, 170.0, 0.0)),
        reflectors=(
            Reflector(waves(-230.0, (15.0, 2200.0, 700.0)), 1.0),
            Reflector(waves(-440.0, (30.0, 2400.0, 400.0)), -0.9),
        ),
    )
    spread = Spread(
        length=1200.0, receiver_spacing=20.0, shot_spacing=40.0, max_offset=520.0, min_offset=20.0
    )
    return Line(earth, spread, frequency=30.0, interval=0.004, duration=0.64, noise=0.2, statics=0.003)


def three_layer_line() -> Line:
    """The survey of Garabito, Cruz, Hubral and Costa: 140 shots into 48 geophones, 25 m apart, at 40 Hz.

    The paper gives no velocities or depths; these give its caustic in the second reflection. Its largest
    offset of 1675 m does not fit its other figures, which lead to 1275 m.
    """
    earth = Layers(
        velocities=(1800.0, 2400.0, 3100.0),
        interfaces=(waves(-500.0, (60.0, 3400.0, 1300.0)), waves(-1050.0, (140.0, 1900.0, 1150.0))),
    )
    spread = Spread(4750.0, 25.0, 25.0, max_offset=1275.0, min_offset=100.0, end_on=True, last_shot=3475.0)
    return Line(earth, spread, frequency=40.0, interval=0.002, duration=1.6, wavelet=gabor)
