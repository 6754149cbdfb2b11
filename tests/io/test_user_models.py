import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from crs.config.velocity import VelocityConfig
from crs.core.messages import CrsError
from crs.core.rays.ground import Ground
from crs.core.survey import Grid
from crs.io.store.files import write_csv, write_dataset
from crs.io.tables.models import read_picks, read_velocity
from crs.velocity.picking.picks import complete
from crs.velocity.section import velocity_section

GRID = Grid(0, 0, 90, 0, 10, 101)
GROUND = Ground(GRID.x, np.full(101, 50.0), np.full(101, 2000.0), 25.0, 1.0, 60.0)
X, DEPTH = np.array([[0.0], [500.0]]), np.array([100.0, 400.0])


def written(tmp_path, text):
    (path := tmp_path / "table.csv").write_text(text)
    return path


def test_every_form_of_a_model(tmp_path):
    assert (read_velocity(2500.0, GROUND)(X, DEPTH) == 2500).all()
    by_depth = np.tile([2100, 2400], (2, 1))
    np.testing.assert_allclose(read_velocity([(0, 2000), (1000, 3000)], GROUND)(X, DEPTH), by_depth)
    profile = written(tmp_path, "depth;velocity (km/s)\n1000;3\n0;2\n")
    np.testing.assert_allclose(read_velocity(profile, GROUND)(X, DEPTH), by_depth)
    profiles = written(tmp_path, "x,depth,velocity\n0,0,2000\n0,1000,3000\n1000,0,2200\n1000,500,2700\n")
    velocity = read_velocity(profiles, GROUND)
    np.testing.assert_allclose(velocity(X, DEPTH), [[2100, 2400], [2200, 2500]])
    write_dataset(tmp_path / "velocity.nc", velocity_section(velocity, GROUND, GRID))
    np.testing.assert_allclose(read_velocity(tmp_path / "velocity.nc", GROUND)(X, DEPTH), velocity(X, DEPTH))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("depth,velocity\n0,2.0\n500,2.5\n", "line 2.*km/s"),
        ("x,depth,velocity\n512000,0,2000\n513000,0,2000\n", "map coordinate"),
        ("depth,velocity\n0,2000\n0,2100\n", "line 3.*another velocity"),
        ("x,depth,velocity\n0,0,2000\n5,20,2100\n9,70,2200\n", "scattered"),
        ("cdp,depth,velocity\n3,0,1500\n3,50,1900\n15,10,2100\n15,60,2600\n", "no `x` column, but has `cdp`"),
        ("CDF\x01 broken", "no velocity model"),
    ],
)
def test_a_faulty_model_is_refused(tmp_path, text, message):
    with pytest.raises(CrsError, match=message):
        read_velocity(written(tmp_path, text), GROUND)


def test_a_model_and_a_start_exclude_each_other():
    with pytest.raises(ValidationError, match="either"):
        VelocityConfig(model=2000, start=2000)


def test_bare_picks_are_completed_and_survive_a_round_trip(tmp_path, caplog):
    picks = complete(
        read_picks(written(tmp_path, "x,t0 (ms),angle,k_nip\n300,500,0,0.002\n"), GROUND), GROUND
    )
    assert picks.loc[0, ["time", "v0", "v_nmo"]].tolist() == pytest.approx([0.5, 2000, 2000])
    write_csv(tmp_path / "picks.csv", picks)
    pd.testing.assert_frame_equal(complete(read_picks(tmp_path / "picks.csv", GROUND), GROUND), picks)
    assert not caplog.text


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("9000,0.5,0,0.002", "x"),
        ("300,500,0,0.002", "time"),
        ("300,0.5,95,0.002", "angle"),
        ("300,0.5,0,500", "k_nip"),
    ],
)
def test_a_faulty_pick_is_named(tmp_path, row, column):
    with pytest.raises(CrsError, match=f"line 3: `{column}`"):
        read_picks(written(tmp_path, f"x,time,angle,k_nip\n300,0.5,0,0.002\n{row}\n"), GROUND)
