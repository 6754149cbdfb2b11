import numpy as np
import pytest

from crs.search.semblance import WAVELET
from crs.search.wavelets import MIDDLE, envelope_peak


@pytest.mark.parametrize("phase", [0, 1, 2, 3])
@pytest.mark.parametrize("lag", [-3.3, 0.0, 4.6])
def test_the_envelope_peak_does_not_depend_on_phase(lag, phase):
    periods = (np.arange(WAVELET) - MIDDLE - lag) / 10
    wavelet = np.exp(-((periods / 0.55) ** 2)) * np.cos(2 * np.pi * periods + phase)
    assert envelope_peak(wavelet.astype(np.float32)) == pytest.approx(lag, abs=0.4)
