"""Redatuming of a stack that holds every dip, and so has no attributes to go by."""

import numpy as np
import xarray as xr
from scipy import fft

from crs.config.redatum import RedatumConfig
from crs.core.sections import bin_size, sample_interval
from crs.datum.layer import DatumLayer

# Traces enter at levels this share of a wavelength apart. The rest of the way is a vertical shift, which
# is at most a quarter period.
LEVEL_STEP = 1 / 8
# Empty bins beside the line, in thicknesses of the layer: rays of up to 76 degrees do not wrap round.
SIDE_ROOM = 4


def continue_upwards(section: xr.Dataset, config: RedatumConfig) -> xr.Dataset:
    """Each trace enters a phase-shift continuation of the zero-offset wavefield at its own elevation."""
    layer = DatumLayer.above(section, config)
    spacing = bin_size(section)
    bins, samples = section.sizes["cmp"], len(layer.time(section))
    padded_bins = fft.next_fast_len(bins + int(SIDE_ROOM * np.abs(layer.rise).max() / spacing) + 8)
    padded_samples = fft.next_fast_len(2 * samples)
    # Exploding reflectors send their waves at half the velocity.
    k = 4 * np.pi * fft.rfftfreq(padded_samples, sample_interval(section)) / layer.velocity
    k_x = 2 * np.pi * fft.fftfreq(padded_bins, spacing)[:, None]
    k_z = np.conj(np.sqrt(k**2 - k_x**2 + 0j))  # evanescent waves decay, on the way down too
    spectra = fft.rfft(section["stack"].to_numpy(), padded_samples)
    step = layer.velocity / section.attrs["frequency"] * LEVEL_STEP

    field = np.zeros(k_z.shape, complex)
    for rise in step * np.arange(min(np.floor(layer.rise.min() / step), 0), layer.rise.max() / step + 1):
        below_level = (layer.rise - rise)[:, None]
        share = np.maximum(1 - np.abs(below_level) / step, 0) * np.exp(-1j * k * below_level)
        field += fft.fft(share * spectra, padded_bins, axis=0) * np.exp(
            -1j * k_z.real * rise + k_z.imag * abs(rise)
        )
    stack = fft.irfft(fft.ifft(field, axis=0)[:bins], padded_samples)[:, :samples]
    return layer.dataset(section, {"stack": stack})
