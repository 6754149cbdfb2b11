import pytest
from released.surface import RELEASES, unpack


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def stored(release, tmp_path):
    """A working folder that a release wrote: line.sgy, line.yaml and results/line."""
    return unpack(release, tmp_path)


@pytest.fixture
def results(stored):
    return stored / "results" / "line"
