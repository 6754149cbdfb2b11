import shutil

import pytest
from viewer.viewing import viewer


@pytest.fixture(scope="module")
def folder(finished_run, tmp_path_factory):
    return shutil.copytree(finished_run, tmp_path_factory.mktemp("viewed") / "line")


@pytest.fixture(scope="module")
def link(folder):
    with viewer(folder, "tiny.yaml") as link:
        yield link


@pytest.fixture
def unedited(folder):
    """Takes away what a test has added to the folder and its config."""
    config, files = (folder / "tiny.yaml").read_bytes(), set(folder.iterdir())
    yield config
    (folder / "tiny.yaml").write_bytes(config)
    for path in set(folder.iterdir()) - files:
        path.unlink()
