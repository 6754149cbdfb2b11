"""The floating datum, against a surface whose smooth part is known."""

import numpy as np
import pytest
from stack.stacks import FOLDED, VELOCITY, line_of

from crs.config.surface import SurfaceConfig
from crs.datum.floating import datum_statics, floating_datum
from crs.modelling import waves


def test_the_datum_follows_a_parabola_and_ignores_ripples():
    ripple = waves(0.0, (3.0, 90.0, 0.0))
    survey = line_of(*FOLDED, surface=lambda x: 0.1 * x - (x - 800) ** 2 / 8000 + ripple(x)).survey()
    datum = floating_datum(survey, VELOCITY, SurfaceConfig())
    middle = datum[datum["x"].between(500, 1100)]
    gradient = 0.1 - (middle["x"] - 800) / 4000
    assert middle["elevation"].to_numpy() == pytest.approx(
        0.1 * middle["x"] - (middle["x"] - 800) ** 2 / 8000, abs=0.1
    )
    assert np.tan(middle["slope"].to_numpy()) == pytest.approx(gradient, abs=0.002)
    assert middle["curvature"].to_numpy() == pytest.approx(1 / 4000 / (1 + gradient**2) ** 1.5, rel=0.05)
    source, receiver = (
        survey.stations["easting"].to_numpy()[survey.traces[end]] for end in ("source", "receiver")
    )
    inside = (np.minimum(source, receiver) > 300) & (np.maximum(source, receiver) < 1300)
    assert datum_statics(survey, datum)[inside] == pytest.approx(
        (ripple(source) + ripple(receiver))[inside] / VELOCITY, abs=1e-4
    )
