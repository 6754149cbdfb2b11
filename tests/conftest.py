import os

# Before NumPy loads. The workflow's jobs run so too, and the test workers already fill the cores.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def finished_run(tmp_path_factory):
    """A folder with tiny.sgy, tiny.yaml and a whole run in results/tiny. Shared: change only a copy."""
    from workflow.harness import crs, write_tiny

    from crs.folders import lock

    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base) / "finished"
    with lock(folder / "lock", wait=True):
        if not (folder / "done").exists():
            write_tiny(folder)
            crs(folder, "run", "tiny.yaml", "--cores", "1")
            (folder / "done").touch()
    return folder
