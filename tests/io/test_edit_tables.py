"""The tables of corrections by eye."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crs.core.messages import CrsError
from crs.io.store.files import write_csv
from crs.io.tables.edits import read_break_edits, read_mutes, read_pick_edits, read_trace_edits

NAMES = st.tuples(st.integers(0, 10**6), st.integers(1, 9999))


@given(st.dictionaries(NAMES, st.none() | st.floats(-0.1, 2).map(lambda time: round(time, 6)), min_size=1))
def test_first_breaks_come_back_as_they_were_written(tmp_path_factory, breaks):
    path = tmp_path_factory.getbasetemp() / "breaks.csv"
    table = pd.DataFrame(
        [(*name, time) for name, time in breaks.items()], columns=["shot", "channel", "time"]
    )
    write_csv(path, table.convert_dtypes())
    np.testing.assert_allclose(read_break_edits(path, 2.0)[table.columns].astype(float), table.astype(float))


@pytest.mark.parametrize(
    ("read", "text", "words"),
    [
        (lambda path, end: read_trace_edits(path), "shot,channel,action\n1,2,mute", "kill or reverse"),
        (read_break_edits, "shot,channel,time\n1,2,0.1\n1,2,0.2", "has a row above"),
        (read_break_edits, "shot,channel,time\n1,2,120", "Give seconds"),
        (read_mutes, "kind,x,offset,time\ntop,0,-50,0.1", "offsets from 0 up"),
        (read_mutes, "kind,x,offset,time\ninner,0,50,0.1", "top or tail"),
        (read_pick_edits, "x,time,action\n10,0.5,drop", "reject or restore"),
    ],
)
def test_a_fault_is_named_with_its_file(write, read, text, words):
    with pytest.raises(CrsError, match=f"edits.csv.*{words}"):
        read(write(text, "edits.csv"), 2.0)
