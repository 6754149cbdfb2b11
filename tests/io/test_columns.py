"""The rule for columns, in each kind of table: taken and logged, or warned of, or refused."""

import logging

import numpy as np
import pandas as pd
import pytest

from crs.core.messages import CrsError
from crs.io.store.files import write_csv
from crs.io.tables.guide import read_guide
from crs.io.tables.reader import near_surface_velocity
from crs.io.tables.stations import read_statics, read_trace_list


def guide(path):
    return read_guide(path, 1.0)


def surface(path):
    return near_surface_velocity(path, np.array([0, 50]))


@pytest.mark.parametrize(
    "heading", ["velocity_ms", "velocity_m_s", "Vel m/s", "VelocityMps", "v0 [m s-1]", "Vp in m/sec"]
)
def test_metres_per_second_in_any_spelling(write, caplog, heading):
    assert surface(write(f"x,{heading}\n0,1500\n50,1600\n")).tolist() == [1500, 1600]
    assert not caplog.text


def test_the_log_says_what_was_taken(write, caplog):
    caplog.set_level(logging.INFO, "crs")
    path = write("TWT (ms),Vrms,picker\n100,1500,ab\n", "guide.csv")
    assert guide(path).to_numpy().tolist() == [[0.1, 1500]]
    taken, unused = caplog.records
    assert taken.columns == (str(path), "`TWT (ms)` as time, `Vrms` as velocity")
    assert unused.levelname == "WARNING"
    assert "`picker` is not used" in unused.message


@pytest.mark.parametrize(
    ("read", "text", "values", "warning"),
    [
        (guide, "cdp,time,velocity\n7,0.1,1500\n7,0.2,1600\n", [[0.1, 1500], [0.2, 1600]], "`cdp` is not"),
        (
            guide,
            "layer,time,v\n1,0.1,1500\n1,0.2,1600\n2,0.3,1700\n",
            [[0.1, 1500], [0.2, 1600], [0.3, 1700]],
            "`layer`",
        ),
        (guide, "cdp,x,time,v\n3,0,0.1,1500\n9,30,0.1,1600\n", [[0.1, 1500, 0], [0.1, 1600, 30]], "`cdp`"),
        (guide, "time,v_int,v_rms\n0.1,1900,1500\n", [[0.1, 1500]], "`v_int` is not"),
        (surface, "x (m),x (ft),v\n0,0,1500\n50,164,1600\n", [1500, 1600], "`x (ft)` is not"),
        (surface, "x (rods),v\n0,1500\n50,1600\n", [1500, 1600], "(rods) is not a known unit"),
        (read_trace_list, "shot,reason\n4,misfire\n", [[4, np.nan]], "`reason` is not"),
        (read_trace_list, ",shot\n0,4\n1,9\n", [[4, np.nan], [9, np.nan]], "column 1 (no heading)"),
        (read_trace_list, "shot,channel,day\n4,,12\n", [[4, np.nan]], "`day` is not"),
        (
            read_statics,
            "Static corrections\nstation,static\n1,4\n1,2\n",
            [[1, 0.004], [1, 0.002]],
            "another static",
        ),
    ],
)
def test_harmless_columns_are_warned_of(write, caplog, read, text, values, warning):
    np.testing.assert_allclose(read(write(text)), values)
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (guide, "CDP,TWT,VEL\n3,0.05,1500\n3,0.15,1900\n15,0.06,2100\n", "`CDP`.*position as `x`"),
        (guide, "Ort,time,v\nA,0.05,1500\n,0.15,1900\nB,0.06,2100\n", "`Ort`.*position as `x`"),
        (guide, "time,v_nmo,v_rms\n0.1,1500,1600\n", "two columns could be `velocity`"),
        (guide, "x (CDP),time,v\n3,0.1,1500\n", "`x` cannot be in CDP"),
        (guide, "time (m),v\n0.1,1500\n", "`time` cannot be in m"),
        (surface, "x,v,unit\n0,5000,ft/s\n", "`unit` says ft/s"),
        (surface, "station,v\n1,1500\n", "no column is named `x`"),
        (read_trace_list, "2,5\n3,7\n", "a heading for every column"),
        (read_trace_list, "shot,Spur\n2,5\n", "no `channel` column, but has `Spur`"),
        (read_trace_list, "shot,\n2,5\n", "but has column 2"),
        (read_trace_list, "shot,bad traces\n2,all odd ones\n", "but has `bad traces`"),
        (read_trace_list, "shot,channel,to\n2,5,9\n", "`to` seems to end a range"),
        (read_trace_list, "shot,ffid,channel\n2,7,9\n", "two columns could be `shot`"),
        (read_statics, "code,station,static_ms\nS,1,4\nR,2,-2\n", "no `kind` column, but has `code`"),
        (read_statics, "flag,station,static_ms\n1,1,4\n2,1,-2\n", "line 3.*`flag`"),
        (read_statics, "x,northng,static_ms\n1,7,4\n2,9,-2\n", "but has `northng`"),
        (read_statics, "station,static (samples)\n1,4\n", "cannot be in samples"),
    ],
)
def test_decisive_columns_are_refused(write, read, text, cause):
    with pytest.raises(CrsError, match=f"table.csv.*{cause}"):
        read(write(text, "table.csv"))


@pytest.mark.parametrize("heading", ["S/R", "R/S", "Type"])
def test_kinds_of_statics(write, heading):
    statics = read_statics(write(f"{heading},station,static_ms\nS,1,4\nR,1,-2\n"))
    assert statics[["kind", "shift"]].to_numpy().tolist() == [["source", 0.004], ["receiver", -0.002]]


@pytest.mark.parametrize(("heading", "kind"), [("Shot No", "source"), ("receiver", "receiver")])
def test_a_heading_gives_the_kind(write, heading, kind):
    assert read_statics(write(f"{heading},static_ms\n1,4\n"))["kind"].tolist() == [kind]


def test_the_workflows_statics_are_read_without_a_warning(tmp_path, caplog):
    place = {"kind": "source", "easting": 5.0, "northing": 7.0, "elevation": 90.0, "x": 0.0}
    table = pd.DataFrame(place | {"delay_ms": [2.0, 3.0]})
    write_csv(path := tmp_path / "statics.csv", table)
    assert read_statics(path)["shift"].tolist() == [-0.002, -0.003]
    assert not caplog.text
    write_csv(path, table.assign(mine=1))
    read_statics(path)
    assert "`mine` is not used" in caplog.text
