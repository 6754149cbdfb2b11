import os
import shutil

# Before NumPy loads. The workflow's jobs run so too, and the test workers already fill the cores.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def finished_run(tmp_path_factory):
    """A folder with tiny.sgy, tiny.yaml and a whole run in results/tiny. Shared: change only a copy."""
    from workflow.harness import crs, write_tiny

    from crs.compute.folders import lock

    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base) / "finished"
    with lock(folder / "lock", wait=True):
        if not (folder / "done").exists():
            write_tiny(folder)
            crs(folder, "run", "tiny.yaml", "--cores", "1")
            (folder / "done").touch()
    return folder


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop(f"These tests need a browser on the PATH: one of {', '.join(BROWSERS)}.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, chromium_sandbox=os.geteuid() != 0)


@pytest.fixture
def write(tmp_path):
    """Writes bytes or text into a new file, and returns its path."""

    def write(content, name="line.sgy"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture(scope="session")
def clean(tmp_path_factory):
    """The survey of a field file without faults."""
    from field_files import CLEAN, load

    path = tmp_path_factory.mktemp("clean") / "line.sgy"
    path.write_bytes(CLEAN.segy())
    return load(path)
