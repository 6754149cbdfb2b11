"""StreamedVolume on disk, and velocity models that are read from them."""

import numpy as np
import pytest
import xarray as xr
from velocity import gradients

from crs.core.messages import CrsError
from crs.core.survey import Grid
from crs.core.volumes import StreamedVolume, blocks_of, maps
from crs.io.store.conventions import with_conventions
from crs.io.store.files import open_dataset
from crs.io.store.volumes import Strips, write_volume
from crs.io.tables.models import read_volume_velocity
from crs.velocity.tomography.volume import given_model, velocity_volume

GRID = Grid(1000, 2000, 30, 0, 25, 37, 0, 20, 5)


def numbered():
    blocks = [
        (block, {"number": block.bins(5)[:, None] + np.arange(300.0) / 1000}) for block in blocks_of((37, 5))
    ]
    return StreamedVolume(
        maps(GRID, {"datum": np.arange(185.0)}, time=np.arange(300.0)),
        "time",
        {"number": {"units": "1"}},
        blocks,
    )


def test_the_file_is_chunked_and_holds_what_memory_would(tmp_path):
    write_volume(tmp_path / "a.nc", numbered())
    stored = open_dataset(tmp_path / "a.nc")
    assert stored["number"].encoding["chunksizes"] == (5, 16, 100)
    xr.testing.assert_identical(
        stored.load(), with_conventions(numbered().in_memory()).assign_attrs(format_version=1)
    )
    assert np.array_equal(stored["number"][..., 0], stored["datum"])
    assert float(stored["datum"].sel(inline=2, crossline=4)) == 3 * 5 + 1


def test_a_disk_without_room_is_named_before_anything_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr("crs.io.store.files.SPARE_ROOM", 1e12)
    with pytest.raises(OSError, match="No space left"):
        write_volume(tmp_path / "a.nc", numbered())
    assert not list(tmp_path.iterdir())


def test_strips_are_read_as_one_array(tmp_path):
    whole = np.arange(40.0).reshape(10, 4)
    for number, part in enumerate(np.split(whole, [3, 3, 8])):
        np.save(tmp_path / f"{number}.npy", part)
    bins = np.array([0, 2, 3, 9])
    assert np.array_equal(Strips(sorted(tmp_path.iterdir()))(bins), whole[bins])


def test_a_velocity_cube_is_read_back_and_one_of_another_survey_refused(tmp_path):
    ground = gradients.ground()
    grid = Grid(0, 0, 90, 0, 25, ground.x.size, 0, 25, ground.y.size)
    write_volume(tmp_path / "v.nc", velocity_volume(given_model(gradients.speed, ground), grid))
    points = np.random.default_rng(0).uniform(100, 1200, (3, 20))
    assert read_volume_velocity(tmp_path / "v.nc", ground)(*points) == pytest.approx(
        gradients.speed(*points), rel=1e-4
    )
    assert read_volume_velocity([[0, 2000], [1000, 3000]], ground)(
        *np.array([[5.0], [7], [500]])
    ) == pytest.approx(2500)
    with pytest.raises(CrsError, match="no velocity model of this survey"):
        read_volume_velocity(tmp_path / "v.nc", ground._replace(datum=ground.datum[1:]))
