"""The near surface of a 3-D survey with a weathered layer."""

from dataclasses import replace

import numpy as np
import pytest
from stack.test_volume import BODIES, SMALL, V

from crs.config import Config
from crs.config.load import check_config
from crs.core.messages import CrsError
from crs.core.survey import absolute_offset
from crs.geometry.binning import Geometry
from crs.io.export.segy_writer import write_segy
from crs.io.tables.near_surface_velocity import given_velocity
from crs.modelling.volume import WeatheringCover
from crs.near_surface import delay_times
from crs.near_surface.curve import typical_curve
from crs.pipeline import calibrated

WEATHERING = WeatheringCover(lambda east, north: 22 + 0.015 * east + 8 * np.sin(north / 130), 800.0)
VOLUME = replace(
    SMALL,
    bodies=(BODIES["plane"],),
    ground=lambda east, north: 0.03 * east + 6 * np.sin(north / 150),
    weathering=WEATHERING,
    station_spacing=30.0,
    azimuth=50.0,
    duration=0.5,
)


def test_long_wavelength_statics_a_late_trigger_and_a_reversed_receiver_are_found(tmp_path, caplog):
    data, headers = VOLUME.samples(), VOLUME.headers()
    data = np.pad(data, ((0, 0), (20, 0)), "wrap")
    late = (headers["shot"] == 50).to_numpy()
    data[late] = np.roll(data[late], 15, axis=1)
    data[headers["receiver_easting"] == headers["receiver_easting"][3000]] *= -1
    write_segy(tmp_path / "area.sgy", data, -20 * VOLUME.interval, VOLUME.interval, headers)
    values = {
        "name": "area",
        "input": {"path": "area.sgy"},
        "geometry": {"dimensions": 3},
        "near_surface": {"statics": True, "triggers": True, "mute": True, "wavelet": "zero_phase"},
    }
    flow, _, v0 = calibrated(check_config(values, tmp_path, "test", Config))
    _, stations, grid = flow.geometry
    true = 1e3 * WEATHERING.delay(stations[["easting", "northing"]].to_numpy(), V)
    error = stations["near_surface_ms"] - true
    assert true.std() > 4
    assert error.std() < 1
    assert abs(error.mean()) < 1.5
    assert v0(grid.places()) == pytest.approx(V, rel=0.03)
    assert "trigger errors in 1 of the shots: 50 (+" in caplog.text
    assert "1 receivers have reversed polarity, which is corrected (x/y = 315/240 m" in caplog.text


@pytest.mark.parametrize("depth", [6.0, 45.0], ids=["in_the_weathering", "below_it"])
def test_a_buried_shot_gets_the_static_of_what_lies_under_it(depth):
    survey = replace(VOLUME, ground=lambda east, north: 0 * east, duration=0.2).survey()
    stations = survey.stations.assign(depth=depth * (survey.stations["kind"] == "source"))
    below = (WEATHERING.thickness(stations["easting"], stations["northing"]) - stations["depth"]).clip(0)
    delay = below.to_numpy() * np.sqrt(WEATHERING.velocity**-2 - V**-2)
    picks = survey.traces[["source", "receiver"]].assign(offset=absolute_offset(survey.traces), weight=1.0)
    picks["time"] = np.hypot(picks["offset"], depth) / V + delay[picks["source"]] + delay[picks["receiver"]]
    period = 1 / VOLUME.frequency
    curve = typical_curve(*(picks[name].to_numpy() for name in ("offset", "time", "weight")), period)
    geometry = Geometry(survey.traces, stations, survey.grid)
    model = delay_times.invert(geometry, picks, curve, period, np.full(len(stations), WEATHERING.velocity))
    statics = model.weathering.statics(stations["depth"].to_numpy())
    error = statics - below.to_numpy() * (1 / WEATHERING.velocity - 1 / V)
    # Only the sum of a shot's static and a receiver's can be known, and only that is applied.
    assert np.sqrt(np.mean((error[picks["source"]] + error[picks["receiver"]]) ** 2)) < 0.0015


def test_receivers_are_numbered_line_by_line():
    stations = VOLUME.survey().stations.query("kind == 'receiver'")
    assert stations["line"].tolist() == np.arange(1, 7).repeat(20).tolist()
    assert np.diff(stations["x"].to_numpy().reshape(6, 20)) == pytest.approx(30)


def test_the_near_surface_velocity_may_be_a_map(write):
    places = VOLUME.survey().grid.places()
    corners = "easting,northing,velocity\n-500,-500,1500\n500,-500,2500\n-500,500,1700\n500,500,2700\n"
    wanted = 2100 + places["easting"] + 0.2 * places["northing"]
    assert given_velocity(write(corners, "v0.csv"), places) == pytest.approx(wanted)
    assert set(given_velocity(write("east north v\n0 0 1800\n", "v0.csv"), places)) == {1800}
    assert set(given_velocity(write("0 1800\n600 1800\n", "v0.csv"), places)) == {1800}
    for text, words in (
        (corners + "500,500,2800\n", "line 6: this easting and northing has another velocity"),
        (corners + "0,0,2.1\n", "line 6: 2.1 looks like km/s"),
        ("easting,northing,velocity\n431000,5400000,2000\n", "far from the survey"),
        ("easting,northing\n0,0\n", "no column is named `velocity`"),
        ("easting,northing,velocity\n", "no rows of numbers"),
        (corners + "0,0,2000,5\n", "line 6 has 4 values"),
    ):
        with pytest.raises(CrsError, match=words):
            given_velocity(write(text, "v0.csv"), places)
