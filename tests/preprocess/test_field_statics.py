"""Vertical rays to a flat reflector at elevation 50 m, under rock of 2500 m/s."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from field_files import CLEAN, EAST, NORTH, load, pairs, ricker

from crs.core.messages import CrsError

SOURCE, RECEIVER = pairs()
TIME = 0.002 * np.arange(120)
HEIGHT = {"source": np.rint(CLEAN.fields[45]) / 100, "receiver": np.rint(CLEAN.fields[41]) / 100}
TRUE = (HEIGHT["source"] + HEIGHT["receiver"] - 100) / 2500


def static(x):
    return np.rint(60 * np.sin(1.7 * x)) / 10  # ms


LATE = TRUE - (static(SOURCE + 1) + static(RECEIVER)) / 1e3


@pytest.fixture
def check(tmp_path):
    def check(recorded, expected=TRUE, fields=None, **steps):
        line = replace(CLEAN, data=ricker(TIME - recorded[:, None], 45)).with_fields(fields or {})
        (tmp_path / "line.sgy").write_bytes(line.segy())
        survey = load(tmp_path / "line.sgy", steps=steps)
        rows = 12 * (survey.traces["shot"] - 101) + survey.traces["channel"] - 1
        np.testing.assert_allclose(survey.data, ricker(TIME - expected[rows, None], 45), atol=4e-3)
        return survey

    return check


def test_from_headers(check, caplog):
    fields = {99: 10 * static(SOURCE + 1), 101: 10 * static(RECEIVER), 215: -10}
    check(LATE, fields=fields, field_statics=True)
    check(LATE, LATE, fields)
    assert not caplog.text
    check(TRUE, fields=fields | {103: fields[99] + fields[101]}, field_statics=True)
    assert "applied already" in caplog.text


@pytest.mark.parametrize("by_map", [False, True])
@pytest.mark.parametrize(("column", "sign"), [("Static (ms)", 1), ("delay_ms", -1)])
def test_from_a_table(check, tmp_path, by_map, column, sign):
    shots, stations = np.unique(SOURCE), np.unique(RECEIVER)
    x = np.r_[shots, stations]
    table = pd.DataFrame({"easting": EAST + 0.6 * x, "northing": NORTH + 0.8 * x} if by_map else {"x": x})
    table["kind"] = ["Shot"] * shots.size + ["R"] * stations.size
    table[column] = sign * np.r_[static(shots + 1), static(stations)]
    table.to_csv(tmp_path / "statics.csv", sep=";", decimal=",", index=False)
    check(LATE, field_statics=tmp_path / "statics.csv")


def test_a_table_by_shot_number_and_one_of_another_line(check, tmp_path):
    path = tmp_path / "statics.csv"
    path.write_text(
        "kind,station,static_ms\n" + "".join(f"source,{101 + n},{n}\n" for n in range(8) if n != 3)
    )
    check(TRUE - (CLEAN.fields[9] - 101) / 1e3, field_statics=path)
    path.write_text("easting,northing,static_ms\n5,5,1\n")
    with pytest.raises(CrsError, match="No source of the survey"):
        check(TRUE, field_statics=path)


def test_weathering_below_buried_shots(check):
    slowing = 1 / 600 - 1 / 2500
    thickness = {kind: 2 + x / 26 for kind, x in (("source", SOURCE), ("receiver", RECEIVER))}
    delay = (np.maximum(thickness["source"] - 6, 0) + thickness["receiver"]) * slowing
    layer = {"velocity": 600, "thickness": [[0, 2], [260, 12]]}
    check(TRUE + delay, fields={49: 600}, weathering=layer, replacement_velocity=2500)


def test_uphole_times(check):
    def delay(x):
        return 0.002 + np.clip(x, 60, 200) / 40_000

    fields = {49: 1500, 95: 1e4 * (15 / 2500 + delay(SOURCE)), 215: -10}
    check(TRUE + delay(RECEIVER), fields=fields, uphole=True, replacement_velocity=2500)


def test_inverse_elevation_statics(check):
    on_datum = np.full(96, 2 * (180 - 50) / 2500)
    survey = check(on_datum, TRUE - 5 / 2500, {49: 500}, flat_datum=180, replacement_velocity=2500)
    assert survey.traces["first_live"].min() >= 5  # nothing was recorded for the times before


def test_statics_to_a_datum_are_noticed(check, caplog):
    fields = {
        byte: np.rint(-1e5 * (HEIGHT[kind] - 180) / 2500)
        for byte, kind in ((99, "source"), (101, "receiver"))
    }
    check(TRUE, TRUE, fields | {215: -100}, field_statics=True, flat_datum=180, replacement_velocity=2500)
    assert not caplog.text
    check(TRUE, TRUE + (fields[99] + fields[101]) / 1e5, fields | {215: -100}, field_statics=True)
    assert "flat_datum" in caplog.text
