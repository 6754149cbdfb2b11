import pytest
from ingest.field_files import CLEAN, load


@pytest.fixture
def write(tmp_path):
    def write(content, name="line.sgy"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture(scope="session")
def clean(tmp_path_factory):
    path = tmp_path_factory.mktemp("clean") / "line.sgy"
    path.write_bytes(CLEAN.segy())
    return load(path)
