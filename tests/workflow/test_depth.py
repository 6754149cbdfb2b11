import numpy as np
import xarray as xr
from workflow.harness import crs, jobs_run, write_config, write_tiny

PLAIN = {"statics": {"iterations": 0}}


def test_too_few_picks_leave_the_time_products_and_a_given_model_goes_on(tmp_path):
    write_tiny(tmp_path, **PLAIN, picks={"min_significance": 1e6})
    output = crs(tmp_path, "run", "tiny.yaml", "migrate", "--cores", "1", fails=True)
    results = tmp_path / "results" / "tiny"
    assert "Too few picks" in output
    assert {"stack.nc", "redatumed.nc"} == {file.name for file in results.glob("*.nc")}

    write_config(tmp_path / "tiny.yaml", **PLAIN, velocity={"model": [[0, 2000], [500, 2300]]})
    jobs = jobs_run(crs(tmp_path, "run", "tiny.yaml", "migrate", "--cores", "1"))
    assert jobs[0] == "given_model" and "tomography" not in jobs
    velocity = xr.load_dataset(results / "velocity.nc")["velocity"]
    np.testing.assert_allclose(velocity.interp(depth=250), 2150, rtol=1e-4)
    assert xr.load_dataset(results / "prestack.nc")["image"].any()
