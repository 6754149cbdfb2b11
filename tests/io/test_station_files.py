"""Geometry from shot and receiver tables, and from SPS files."""

import numpy as np
import pandas as pd
import pytest
from field_files import CLEAN, PLACES, assert_same, load, pairs

from crs.core.messages import CrsError
from crs.io.tables.stations import read_spreads

F = {byte: np.rint(values) for byte, values in CLEAN.fields.items()}
SOURCE, RECEIVER = pairs()
BARE = CLEAN.with_fields(dict.fromkeys([*PLACES, 37, 41, 45], 0))
RECEIVERS = pd.DataFrame(
    {"station": 500 + RECEIVER / 10, "x": F[81] / 100, "y": F[85] / 100, "elevation": F[41] / 100}
)
# A row for each half of the split spread.
SHOTS = pd.DataFrame({"shot": F[9], "x": F[73] / 100, "y": F[77] / 100, "elevation": F[45] / 100})
SHOTS = SHOTS.assign(first_receiver=RECEIVERS["station"], first_channel=F[13], channels=6)[::6]
RECEIVERS = RECEIVERS.drop_duplicates()


@pytest.fixture
def tables(write):
    def tables(shots=SHOTS, receivers=RECEIVERS, **style):
        named = {"shots": shots, "receivers": receivers}
        return {key: write(table.to_csv(index=False, **style), f"{key}.csv") for key, table in named.items()}

    return tables


def test_tables(write, tables, clean, caplog):
    assert_same(load(write(BARE.segy()), tables()), clean)
    assert_same(load(write(BARE.segy()), tables(SHOTS[::-1], RECEIVERS[::-1], sep=";", decimal=",")), clean)
    assert not caplog.text


def test_tables_in_feet(write, tables, clean):
    shots, receivers = (
        t.assign(**{k: t[k] / 0.3048 for k in ("x", "y", "elevation")}) for t in (SHOTS, RECEIVERS)
    )
    assert_same(load(write(BARE.segy()), tables(shots, receivers), units="feet"), clean)
    headed = [
        t.rename(columns={"x": "Easting (ft)", "y": "Northing [ft]", "elevation": "z_ft"})
        for t in (shots, receivers)
    ]
    assert_same(load(write(BARE.segy()), tables(*headed), units="feet"), clean)
    assert_same(load(write(BARE.segy()), tables(*headed)), clean)


def test_tables_in_degrees(write, tables, clean):
    shots, receivers = (
        t.assign(x=9 + (t["x"] - 431_200) / 78_847, y=45 + (t["y"] - 5_612_000) / 111_132)
        for t in (SHOTS, RECEIVERS)
    )
    with pytest.raises(CrsError, match="look like degrees"):
        load(write(BARE.segy()), tables(shots, receivers))
    headed = [table.rename(columns={"x": "Longitude", "y": "Latitude"}) for table in (shots, receivers)]
    for found in (
        load(write(BARE.segy()), tables(shots, receivers), coordinate_units="degrees"),
        load(write(BARE.segy()), tables(*headed)),
    ):
        np.testing.assert_array_equal(found.traces["cmp"], clean.traces["cmp"])
        assert found.grid.size_x == pytest.approx(5, abs=0.01)


def test_records_without_numbers_are_matched_in_order(write, tables, clean, caplog):
    assert_same(load(write(BARE.with_fields({9: 0}).segy()), tables()), clean)
    assert "in order" in caplog.text


def test_unlisted_shots_are_left_out(write, tables, caplog):
    assert set(load(write(BARE.segy()), tables(SHOTS[2:])).traces["shot"]) == set(range(102, 109))
    assert "12 traces are not listed" in caplog.text


@pytest.mark.parametrize(
    ("shots", "receivers", "cause"),
    [
        (SHOTS.assign(shot=SHOTS["shot"] + 900), RECEIVERS, "shots 101 to 108.*shots 1001 to 1008"),
        (SHOTS.drop(columns="first_receiver"), RECEIVERS, "needs a column `first_receiver`"),
        (SHOTS.assign(first_channel=1), RECEIVERS, "channel 1 of shot 101 twice"),
        (SHOTS.assign(shot=1.5), RECEIVERS, "line 2: `shot` must be a whole number"),
        (SHOTS, RECEIVERS[1:], "line 2: the first receiver, 500"),
        (SHOTS, pd.concat([RECEIVERS, RECEIVERS[:1].assign(x=0)]), "also listed"),
        (SHOTS, RECEIVERS.assign(elevation=RECEIVERS["elevation"].shift()), "line 2: `elevation` is empty"),
    ],
)
def test_faulty_tables(write, tables, shots, receivers, cause):
    with pytest.raises(CrsError, match=cause):
        load(write(BARE.segy()), tables(shots, receivers))


def turned(table, **names):
    return table.rename(columns={"x": "easting", "y": "northing"} | names)


def chainage(table):
    return np.hypot(table["x"] - RECEIVERS["x"].min(), table["y"] - RECEIVERS["y"].min())


@pytest.mark.parametrize(
    ("change", "unused"),
    [
        (lambda table: turned(table).assign(x=chainage(table)), "`x` is not used"),
        (lambda table: turned(table).assign(x=chainage(table), y=0), "`x`, `y` are not used"),
        (lambda table: table.assign(Lat="50°39'N", Lon="8°01'E"), "`Lat`, `Lon` are not used"),
        (lambda table: table.assign(height=table["elevation"] + 47), "`height` is not used"),
        (lambda table: table.assign(code="peg"), "`code` is not used. The columns read are"),
    ],
)
def test_spare_columns_are_named(write, tables, clean, caplog, change, unused):
    assert_same(load(write(BARE.segy()), tables(change(SHOTS), change(RECEIVERS))), clean)
    assert caplog.text.count(unused) == 2


def test_both_tables_use_the_same_coordinates(write, tables, clean):
    receivers = RECEIVERS.assign(easting=RECEIVERS["x"] + 7e4, northing=RECEIVERS["y"])
    assert_same(load(write(BARE.segy()), tables(SHOTS, receivers)), clean)


def test_a_surveyors_headings_and_labels(write, tables, clean, caplog):
    shots = SHOTS.assign(first_receiver=SHOTS["first_receiver"].map("G{:.0f}".format))
    shots = shots.rename(
        columns={"shot": "Shot No.", "x": "SourceX", "y": "SourceY", "elevation": "src_elev_m"}
    )
    receivers = RECEIVERS.assign(station=RECEIVERS["station"].map("G{:.0f}".format))
    receivers = turned(receivers, station="Point ID", x="E", y="N", elevation="Elev. (m a.s.l.)")
    assert_same(load(write(BARE.segy()), tables(shots, receivers)), clean)
    assert not caplog.text


def test_charge_depth_is_the_depth(tables):
    spreads = read_spreads(*tables(SHOTS.assign(charge_depth=6)).values(), 1.0, 12)
    assert set(spreads.sources["depth"]) == {6}


@pytest.mark.parametrize(
    ("numbers", "matched"),
    [
        ({"ffid": SHOTS["shot"], "shot": 209 - SHOTS["shot"]}, "`ffid`"),
        ({"ffid": SHOTS["shot"] - 100}, "`shot`"),
    ],
)
def test_shot_points_beside_field_records(write, tables, clean, caplog, numbers, matched):
    assert_same(load(write(BARE.segy()), tables(SHOTS.assign(**numbers))), clean)
    assert f"matched by {matched}" in caplog.text


@pytest.mark.parametrize(
    ("shots", "receivers", "cause"),
    [
        (
            turned(SHOTS, y="northng"),
            turned(RECEIVERS, y="northng"),
            "no `northing` column, but has `northng`",
        ),
        (turned(SHOTS, y="Hochwert"), RECEIVERS, "but has `Hochwert`"),
        (SHOTS.rename(columns={"y": "northng"}), RECEIVERS, "but has `northng`"),
        (SHOTS.rename(columns={"y": "latitude"}), RECEIVERS, "no whole pair"),
        (SHOTS.rename(columns={"y": "easting"}), RECEIVERS, "no whole pair"),
        (SHOTS.drop(columns="y"), turned(RECEIVERS).assign(x=0), "has only `x`"),
        (turned(SHOTS, x="lon", y="lat").assign(lon=9, lat=50), RECEIVERS, "Only one of.*degrees"),
        (SHOTS.rename(columns={"elevation": "elevaton"}), RECEIVERS, "but has `elevaton`"),
        (SHOTS.assign(drilled_depth=6), RECEIVERS, "but has `drilled_depth`"),
        (SHOTS.assign(units="ft"), RECEIVERS, "`units` says ft"),
        (SHOTS, RECEIVERS.rename(columns={"elevation": "z"}).assign(height=2), "could be `elevation`"),
        (SHOTS, RECEIVERS.assign(station=["A1", *["B1"] * (len(RECEIVERS) - 1)]), "line 3.*other letters"),
        (SHOTS.assign(last_receiver=SHOTS["first_receiver"] + 5), RECEIVERS.drop(2), "6 channels.*has 5"),
        (SHOTS.assign(last_channel=6), RECEIVERS, "line 3: `channels` and `last_channel` disagree"),
    ],
)
def test_columns_that_change_the_meaning(tables, shots, receivers, cause):
    with pytest.raises(CrsError, match=cause):
        read_spreads(*tables(shots, receivers).values(), 1.0, 12)


def test_deleting_a_receiver_is_not_advised_and_is_noticed(tables, caplog):
    with pytest.raises(CrsError, match=r"is empty\. Fill it in\.$"):
        read_spreads(*tables(SHOTS, RECEIVERS.assign(y=RECEIVERS["y"].shift())).values(), 1.0, 12)
    read_spreads(*tables(SHOTS, RECEIVERS[RECEIVERS["station"] != 501]).values(), 1.0, 12)
    assert "station numbers, between 500 and 502" in caplog.text


def test_last_receiver_confirms_a_gap_or_reverses_a_spread(write, caplog):
    shots = write("shot,x,z,first_receiver,last_receiver\n1,0,9,1,5\n2,0,9,5,1\n", "shots.csv")
    receivers = write("station,x,z\n1,5,9\n2,10,9\n4,20,9\n5,25,9\n", "receivers.csv")
    assert read_spreads(shots, receivers, 1.0, 4).channels["receiver"].tolist() == [0, 1, 2, 3, 3, 2, 1, 0]
    assert not caplog.text


@pytest.mark.parametrize(
    ("channel", "message"),
    [
        (lambda n: n - 1, "first_channel: 0"),
        (lambda n: n + 2, "first_channel: 3"),
        (lambda n: n + (n > 6), "6 to 8"),
    ],
)
def test_channels_that_do_not_count_from_one(write, tables, caplog, channel, message):
    shots = SHOTS[::2].drop(columns=["first_channel", "channels"])
    load(write(BARE.with_fields({13: channel(F[13])}).segy()), tables(shots))
    assert message in caplog.text


def test_a_fixed_spread_from_channel_zero(write):
    receivers = write("station,x,z\n1,5,9\n2,10,9\n3,15,9\n", "receivers.csv")
    with pytest.raises(CrsError, match="count from 0"):
        read_spreads(write("shot,x,z\n1,0,9\n", "shots.csv"), receivers, 1.0, 2)
    links = read_spreads(write("shot,x,z,first_channel\n1,0,9,0\n", "shots.csv"), receivers, 1.0, 2).channels
    assert links[["channel", "receiver"]].to_numpy().tolist() == [[0, 0], [1, 1], [2, 2]]


def sps_files(revision):
    def point(letter, number, row, static):
        name = f"{7:10.2f}{number:10.2f}  1G1{static:4d} 0.0   0 0   0.0"
        if revision == 0:
            name = f"{'LINE 7':16}{number:8.0f}1G1{static:4d} 0.0   0 0 0.0"
        return f"{letter}{name}{row.x:9.1f}{row.y:10.1f}{row.elevation:6.1f}123101500"

    def relation(row):
        point, first, channel = row.shot + 600, row.first_receiver, int(row.first_channel)
        if revision == 0:
            source = f"X1     {row.shot:4.0f}1V{'LINE 7':16}{point:8.0f}1"
            return f"{source}{channel:4d}{channel + 5:4d}1{'LINE 7':16}{first:8.0f}{first + 5:8.0f}1"
        source = f"X     1{row.shot:8.0f}11{7:10.2f}{point:10.2f}1"
        return f"{source}{channel:5d}{channel + 5:5d}1{7:10.2f}{first:10.2f}{first + 5:10.2f}1"

    records = (
        [point("S", row.shot + 600, row, -4) for row in SHOTS[::2].itertuples()],
        [point("R", row.station, row, -6) for row in RECEIVERS.itertuples()],
        [relation(row) for row in SHOTS.itertuples()],
    )
    assert {len(line) for lines in records for line in lines} == {80}
    return ["Survey of 12.03.2021, 14:35\nH26 a comment\n" + "\n".join(lines) + "\n" for lines in records]


@pytest.mark.parametrize("revision", [0, 2])
def test_sps(write, clean, revision):
    texts = sps_files(revision)[::-1]
    paths = [write(text.replace("\n", "\r\n").encode("utf-16"), f"{n}.txt") for n, text in enumerate(texts)]
    assert_same(load(write(BARE.segy()), {"sps": paths}), clean, metres=0.051)
    shifted = load(write(BARE.segy()), {"sps": paths}, {"field_statics": True})
    np.testing.assert_allclose(shifted.data[:, :-5], clean.data[:, 5:], atol=1e-5)


@pytest.mark.parametrize(
    ("which", "old", "new", "cause"),
    [
        (0, "     701", "     799", "2.txt, line 3: source point 701"),
        (1, "     502", "     902", "6 channels lie on receiver points 500 to 505.*has 5"),
        (1, "LINE 7       ", "LINE 7", "1.txt, line 3: columns"),
        (2, "\nX", "\nH", "relation records"),
    ],
)
def test_faulty_sps(write, which, old, new, cause):
    texts = sps_files(0)
    texts[which] = texts[which].replace(old, new)
    with pytest.raises(CrsError, match=cause):
        load(write(BARE.segy()), {"sps": [write(text, f"{n}.txt") for n, text in enumerate(texts)]})
