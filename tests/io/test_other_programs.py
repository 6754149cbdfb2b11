"""First breaks, velocities and models as other programs write them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from crs.config.geometry import GeometryConfig
from crs.config.input import InputConfig
from crs.core.messages import CrsError
from crs.core.rays.ground import ground_of
from crs.geometry.binning import bin_traces
from crs.geometry.cdps import CdpNumbers
from crs.io.store.files import read_survey
from crs.io.tables.first_breaks import read_first_breaks
from crs.io.tables.guide import read_guide
from crs.io.tables.models import read_picks, read_velocity

# Two shots, at the ends of three receivers. The map's origin is far away.
HEADERS = pd.DataFrame({"shot": [1, 1, 1, 2, 2, 2], "channel": [1, 2, 3] * 2}).assign(
    source_easting=5e5 + np.repeat([-2, 12], 3),
    receiver_easting=5e5 + np.tile([0, 4, 8], 2),
    source_northing=0.0,
    receiver_northing=0.0,
)
GEOMETRY = bin_traces(HEADERS, GeometryConfig())
PYGIMLI = """5 # shot/geophone points
#x y
-2 0
0 0
4 0
8 0
12 0
4 # measurements
#s g t valid
1 2 0.004 1
1 4 0.012 1
5 3 0.009 1
5 2 0.5 0
"""
SEISIMAGER = "1996 0 3.0\n0 2 4.0\n-2 2 0\n0 4.0 1\n8 12.0 1\n12 2 0\n4 9.0 1\n0 0.0 0\n0 0\n0\n"


@pytest.mark.parametrize("text", [PYGIMLI, PYGIMLI.replace("#s g t ", r"#s\sg\st\s"), SEISIMAGER])
def test_picks_by_position_find_their_traces(write, text):
    table = read_first_breaks(write(text, "picks.txt"), 1.0, GEOMETRY).fillna(-9)
    assert table.to_numpy().tolist() == [[1, 1, 0.004], [1, 3, 0.012], [2, 2, 0.009], [2, 1, -9]]


@given(
    st.sampled_from([PYGIMLI, SEISIMAGER]),
    st.integers(0, 120),
    st.integers(1, 30),
    st.text("019 .-\n#e", max_size=3),
)
def test_damaged_picks_give_an_error_or_a_table(tmp_path_factory, text, place, lost, inserted):
    path = tmp_path_factory.getbasetemp() / "damaged.sgt"
    path.write_text(text[:place] + inserted + text[place + lost :])
    try:
        assert len(read_first_breaks(path, 1.0, GEOMETRY)) <= 6
    except CrsError as error:
        assert "damaged.sgt" in str(error)


@pytest.mark.parametrize("mark", ["-1", "0", "NaN", "", "-99999"])
def test_marks_for_no_pick_are_no_times(write, mark):
    table = read_first_breaks(write(f"shot,channel,time_ms\n1,1,4\n1,2,{mark}\n1,3,12\n", "picks.csv"), 1.0)
    assert table["time"].isna().tolist() == [False, True, False]


def test_velocities_by_cdp_lie_where_the_headers_or_the_bins_say(write, caplog):
    path = write("CDP,TWT,VEL\n2,0.1,1500\n,0.2,1600\n104,0.1,1700\n", "guide.csv")
    assert (
        read_guide(path, 1.0, CdpNumbers.of(GEOMETRY.traces, GEOMETRY.grid))["x"].tolist()
        == [GEOMETRY.grid.x[1]] * 2
    )
    assert "1 rows lie off the line" in caplog.text
    numbered = bin_traces(HEADERS.assign(cdp=[101, 102, 103, 104, 105, 106]), GeometryConfig())
    assert read_guide(path, 1.0, CdpNumbers.of(numbered.traces, numbered.grid))["x"].tolist() == [8]


def test_our_own_exports_are_read_back(finished_run, tmp_path, caplog):
    results = finished_run / "results/tiny"
    survey = read_survey(results / "traces/samples.npy", results / "traces/geometry.npz")
    ground, model = (
        ground_of(xr.load_dataset(results / "stack.nc"), survey, 0),
        xr.load_dataset(results / "velocity.nc"),
    )
    found = read_velocity(results / "segy/velocity.sgy", ground, survey)(
        model["x"].values[:, None], model["depth"].values
    )
    np.testing.assert_allclose(found, model["velocity"], rtol=2e-3)

    guide, picks = read_guide(results / "velocities.csv", 1.0), pd.read_csv(results / "picks.csv")
    middle = guide[guide["x"] == guide["x"].unique()[guide["x"].nunique() // 2]]
    assert np.median(
        np.interp(picks["time"], middle["time"], middle["velocity"]) / picks["v_nmo"]
    ) == pytest.approx(1, abs=0.02)
    read_picks(results / "picks.csv", ground)
    assert caplog.text == ""
    picks.assign(v_nmo=1.1 * picks["v_nmo"]).to_csv(tmp_path / "picks.csv", index=False)
    read_picks(tmp_path / "picks.csv", ground)
    assert "`v_nmo` does not fit `k_nip`" in caplog.text


def test_paths_with_brackets_are_found_and_backslashes_explained(write, tmp_path):
    path = write(b"", "day [1]/new.sgy")
    assert InputConfig(path=path.with_name("*.sgy")).files() == [path]
    with pytest.raises(ValueError, match=r"raw\\new.sgy. Write forward slashes"):
        InputConfig(path=tmp_path / "raw\new.sgy")
