"""Redatuming of a stack that holds every dip, and so has no attributes to go by."""

import numpy as np
import xarray as xr
from scipy import fft

from crs.config.redatum import RedatumConfig
from crs.datum.layer import Layer
from crs.stack.result import steps


def continue_upwards(section: xr.Dataset, config: RedatumConfig) -> xr.Dataset:
    """Each trace enters a phase-shift continuation of the zero-offset wavefield at its own elevation."""
    layer, (spacing, interval) = Layer.above(section, config), steps(section)
    bins, samples = section.sizes["cmp"], len(layer.time(section))
    size = fft.next_fast_len(bins + int(4 * layer.rise.max() / spacing) + 8), fft.next_fast_len(2 * samples)
    k = 4 * np.pi * fft.rfftfreq(size[1], interval) / layer.velocity
    vertical = np.conj(np.sqrt(k**2 - (2 * np.pi * fft.fftfreq(size[0], spacing)[:, None]) ** 2 + 0j))
    spectra, step = (
        fft.rfft(section["stack"].to_numpy(), size[1]),
        layer.velocity / section.attrs["frequency"] / 8,
    )
    field = np.zeros(vertical.shape, complex)
    for rise in step * np.arange(layer.rise.max() / step + 1):
        near = (layer.rise - rise)[:, None]
        share = np.maximum(1 - np.abs(near) / step, 0) * np.exp(-1j * k * near)
        field += fft.fft(share * spectra, size[0], axis=0) * np.exp(-1j * vertical * rise)
    return layer.dataset(section, {"stack": fft.irfft(fft.ifft(field, axis=0)[:bins], size[1])[:, :samples]})
