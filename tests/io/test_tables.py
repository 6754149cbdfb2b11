import contextlib

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from crs.core.messages import CrsError
from crs.io.tables.columns import Column
from crs.io.tables.headings import MILLISECONDS, TIME, WORD
from crs.io.tables.reader import DISTANCE, VELOCITY, near_surface_velocity, read_table
from crs.io.tables.text import to_number

PLAIN = "x,velocity\n-12.5,1800\n1250,2100.5\n"
VALUES = [[-12.5, 1800], [1250, 2100.5]]
QUICK = settings(derandomize=True, max_examples=60, deadline=None, suppress_health_check=list(HealthCheck))


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(
            f"Königsee\n{PLAIN}".encode(code)
            for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        *(PLAIN.replace(",", separator) for separator in ("\t", ";", " | ", "    ", ", ")),
        "sep=;\nX;VELOCITY\n-12,5;1800\n1250;2100,5\n",
        "x;velocity\n−12,5;1.800\n1.250;2.100,5\n",
        "x;velocity\n-12,5;1\xa0800\n1 250;2 100,5\n",
        'x,velocity\n-12.5,"1,800"\n"1,250","2,100.5"\n',
        '"x","velocity"\n"-12,5","1800"\n"1250","2100,5"\n',
        "Velocity along x, line 7,,\n,,\n,x,velocity\n\n,-12.5,1800\n,,\n,1.25E+03,2100.5\n,,\n",
        "# x velocity\n-12.5 1800\n# a remark\n1250 2100.5",
        "note,Velocity (km/s),X [m]\nwet,1.8,-12.5\n,2.1005,1250\n",
        "x (km)  v (m/s)\n-0.0125  1800\n1.25  2100.5\n",
        "x,v\nkm,km/s\n-0.0125,1.8\n1.25,2.1005\nmeasured in March\n",
        "x_m,velocity_m/s\n-12.5,1800\nx_m,velocity_m/s\n1250,2100.5\n",
        'note,x,velocity\n"wet,\n5 m off",-12.5,1800\n,1250,2100.5\n',
        "-12.5 1800\n1250 2100.5\n",
    ],
)
def test_tables_as_people_save_them(write, content):
    np.testing.assert_allclose(read_table(write(content), [DISTANCE, VELOCITY]), VALUES)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("x,velocity\n", "no rows"),
        ("x,slowness\n1,2\n", "no column is named `velocity`"),
        ("1,2,3\n", "no row names the columns"),
        ("x,velocity,x\n1,2,3\n", "two columns could be `x`"),
        ("x,velocity\n1,2\n3,\n", "line 3: `velocity` is empty"),
        ("x,velocity\n1,2\n\n3,2O00\n", "line 4: `velocity` is '2O00'"),
        ("x,velocity\n#DIV/0!,2\n", "line 2: `x` is '#DIV/0!'"),
        ("x,velocity\n1,inf\n", "not a number"),
        ("x,velocity\n1,2\n3;2000\n", "line 3"),
        ("x,velocity\n12,5,1800\n", "line 2 has 3 values"),
        ("x;velocity\n0;1,800\n", "can mean 1.8 or 1800"),
        ("x;velocity\n975;1800\n1.000;1900\n", "can mean 1 or 1000"),
        ("x,velocity,format_version\n1,2,99\n", "newer"),
        (b"PK\3\4rest", "Save the sheet as CSV"),
    ],
)
def test_faults_are_named(write, content, cause):
    with pytest.raises(CrsError, match=f"table.csv.*{cause}"):
        read_table(write(content, "table.csv"), [DISTANCE, VELOCITY])


def test_optional_text_and_millisecond_columns(write):
    path = write("Kind;Delay (s);Time (ms);Weight\nSource;0,004;250;\nRECEIVER;-0,002;300;2\n")
    required = [Column("kind", WORD), Column("delay_ms", MILLISECONDS), Column("time", TIME)]
    table = read_table(path, required, [Column("weight"), Column("absent")])
    assert table.fillna(0).to_dict("split") == {
        "index": [2, 3],
        "columns": ["kind", "delay_ms", "time", "weight"],
        "data": [["source", 4, 0.25, 0], ["receiver", -2, 0.3, 2]],
    }


@QUICK
@given(st.integers(-(10**11), 10**11), st.sampled_from([",.", ".,", " ,", "'.", "_.", "_,"]))
def test_number_styles(hundredths, style):
    cell = f"{hundredths / 100:,.2f}".translate(str.maketrans(",.", style)).replace("_", "")
    assert to_number(cell) == hundredths / 100


@QUICK
@given(st.text("x,;\t \"'.\n\r0123e-#v()", max_size=40))
def test_any_text_is_read_or_refused(write, body):
    with contextlib.suppress(CrsError):
        assert np.isfinite(read_table(write("x,v\n" + body), [DISTANCE, VELOCITY])).all(axis=None)


def test_near_surface_velocity(write):
    x = np.array([-50, 50, 500.0])
    assert near_surface_velocity(1500, x).tolist() == [1500] * 3
    assert near_surface_velocity([(0, 1000), (100, 2000)], x).tolist() == [1000, 1500, 2000]
    assert near_surface_velocity(write("x v\n100 2000\n0 1000\n"), x).tolist() == [1000, 1500, 2000]
    with pytest.raises(CrsError, match="line 3.*km/s"):
        near_surface_velocity(write("x v\n100 2000\n0 1.9\n"), x)
    with pytest.raises(CrsError, match="not as a map coordinate"):
        near_surface_velocity([(431_000, 1000), (432_000, 2000)], x)
