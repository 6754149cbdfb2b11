"""The links of a warning, from the words of the steps that give it."""

from dataclasses import replace

import numpy as np
from near_surface.raw_lines import RAW, flow_of, solved, varied

from crs.core.messages import held_messages
from crs.modelling import Spread
from crs.preprocess.execution import calibrate, preprocess, with_reversed_receivers
from crs.qc.zones import FAILED, ZoneGrid
from crs.viewer.findings import links_in

LINE = replace(varied(RAW, spread=Spread(800.0, 20.0, 40.0, 400.0, 20.0), duration=0.6), ground_roll=0)


def test_a_dead_trace_a_reversed_receiver_and_a_late_shot_are_linked():
    data, headers = LINE.samples(), LINE.headers()
    data[(headers["shot"] == 4) & (headers["channel"] == 7)] = 0
    data[np.isclose(headers["receiver_easting"], place := headers["receiver_easting"].median())] *= -1
    data[headers["shot"] == 9] = np.roll(data[headers["shot"] == 9], 8, axis=1)
    flow = flow_of(LINE, data)
    with held_messages() as held:
        solved(flow, triggers=True)
        preprocess(*calibrate(with_reversed_receivers(flow)), lambda shape: np.empty(shape, np.float32))
    links = [link for warning in held.warnings for link in links_in(warning, "stack")]
    assert {"text": "4/7", "shot": 4, "channel": 7} in links and {"text": "Shot 9", "shot": 9} in links
    stations = flow.geometry.stations
    x = stations["x"][np.isclose(stations["easting"], place)].iloc[0]
    assert any(np.isclose(link.get("receiver_x", np.nan), x) for link in links)


def test_a_finding_is_linked_to_its_zones():
    zones = ZoneGrid({"x": np.array([0.0, 1500.0, 3000.0]), "time": np.array([0.2, 0.6])})
    (link,) = links_in(zones.in_words(np.array([0, FAILED])), "stack")
    assert link["window"] == [1500, 3000, 0.2, 0.6]
