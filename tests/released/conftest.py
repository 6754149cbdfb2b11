import pytest
from released.surface import unpack


@pytest.fixture
def stored(tmp_path):
    """A working folder that release 0.1.0 wrote: line.sgy, line.yaml and results/line."""
    return unpack(tmp_path)
