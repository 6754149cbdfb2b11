"""A damaged table of any kind gives the right values, a warning or a clear error."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from crs.core.messages import CrsError
from crs.core.rays.ground import Ground
from crs.io.tables.guide import read_guide
from crs.io.tables.models import read_picks, read_velocity
from crs.io.tables.reader import near_surface_velocity
from crs.io.tables.stations import read_spreads, read_statics, read_trace_list

DAMAGE = settings(max_examples=15, suppress_health_check=list(HealthCheck))
X = np.linspace(0, 100, 11)
GROUND = Ground(X, np.zeros(11), np.full(11, 2000.0), 25.0, 1.0, 60.0)
TABLES = {
    "shots": "shot,x,y,elevation,first_receiver,channels,depth\n1,0,3,90,1,2,6\n2,5,4,91,2,2,7\n",
    "receivers": "station,x,y,elevation\n1,5,4,90\n2,10,5,91\n3,15,6,92\n",
    "statics": "kind,station,static_ms\nsource,1,4\nreceiver,1,-2\n",
    "kill": "shot,channel\n2,5\n3,7\n",
    "surface": "x,velocity\n0,1500\n50,1600\n",
    "guide": "x,time,velocity\n0,0.1,1500\n0,0.5,1900\n80,0.2,2100\n80,0.6,2600\n",
    "model": "x,depth,velocity\n0,0,1500\n0,50,1900\n80,10,2100\n80,60,2600\n",
    "picks": "x,time,angle,k_nip,v0\n30,0.5,2,0.002,1900\n60,0.6,-3,0.0015,2100\n",
}
WORDS = [
    "",
    "nan",
    "-1",
    "0",
    "1e200",
    "1.5",
    "G7",
    "1,234",
    '"',
    "#REF!",
    "(ft)",
    "x",
    "y",
    "ffid",
    "easting",
]


@pytest.fixture
def read(write):
    def spreads(shots, receivers):
        found = read_spreads(shots, receivers, 1.0, 2)
        return pd.concat([found.sources, found.receivers, found.channels])

    readers = {
        "shots": lambda path: spreads(path, write(TABLES["receivers"], "other.csv")),
        "receivers": lambda path: spreads(write(TABLES["shots"], "other.csv"), path),
        "statics": read_statics,
        "kill": read_trace_list,
        "surface": lambda path: near_surface_velocity(path, X),
        "guide": lambda path: read_guide(path, 1.0),
        "model": lambda path: read_velocity(path, GROUND)(X[:, None], X),
        "picks": lambda path: read_picks(path, GROUND),
    }

    def read(kind, rows):
        """The values, or None after an error that names a file."""
        path = write("\n".join(",".join(row) for row in rows), "table.csv")
        try:
            return pd.DataFrame(readers[kind](path)).reset_index(drop=True)
        except CrsError as error:
            assert ".csv" in str(error) or "near_surface_velocity" in str(error)
            return None

    return read


def rows_of(kind):
    return [line.split(",") for line in TABLES[kind].splitlines()]


@pytest.mark.parametrize("kind", TABLES)
@DAMAGE
@given(data=st.data())
def test_padding_and_order_change_nothing(read, kind, data):
    rows = rows_of(kind)
    order = data.draw(st.permutations(range(len(rows[0]))))
    before, after = (data.draw(st.lists(st.sampled_from(["", " "]), max_size=2)) for _ in range(2))
    padded = [[*before, *(f" {row[place]} " for place in order), *after] for row in rows]
    padded.insert(data.draw(st.integers(0, len(rows))), after)
    pd.testing.assert_frame_equal(read(kind, padded), read(kind, rows))


@pytest.mark.parametrize("kind", TABLES)
@DAMAGE
@given(data=st.data())
def test_a_mistyped_heading_is_never_silent(read, caplog, kind, data):
    rows = rows_of(kind)
    right = read(kind, rows)
    place = data.draw(st.integers(0, len(rows[0]) - 1))
    heading = rows[0][place]
    letter = data.draw(st.integers(0, len(heading) - 1))
    rows[0][place] = heading[:letter] + data.draw(st.sampled_from(["", "q"])) + heading[letter + 1 :]
    caplog.clear()
    found = read(kind, rows)
    assert found is None or found.equals(right) or "not used" in caplog.text


@pytest.mark.parametrize("kind", TABLES)
@DAMAGE
@given(data=st.data())
def test_cut_shifted_and_changed_rows_are_read_or_refused(read, kind, data):
    rows = rows_of(kind)
    row = data.draw(st.sampled_from(rows))
    place = data.draw(st.integers(0, len(row) - 1))
    end = data.draw(st.sampled_from([place, place + 1, len(row)]))
    row[place:end] = data.draw(st.lists(st.sampled_from(WORDS), max_size=1))
    found = read(kind, rows)
    assert found is None or not np.isinf(found.select_dtypes("number")).any(axis=None)
