"""Where an image rests on reliable samples of the stack."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from crs.core.sections import trusted
from crs.core.wavelets import envelope_power

if TYPE_CHECKING:
    import xarray as xr

# The standard deviations of the bell in which two images are compared: under a wavelet, and a few bins.
PERIODS, BINS = 0.35, 2.0
# Of an image's power around a sample. The smear of a reliable event is as "reliable" as the event itself, so
# amplitudes this far under those within ten times the bell do not count.
FAINT, WIDER = 0.01, 10


def with_reliability(
    image: xr.Dataset, whole: np.ndarray, of_trusted: np.ndarray, period: float
) -> xr.Dataset:
    """Add `reliability` and `trusted_image` to a dataset that has an `image`.

    `whole` and `of_trusted` are a stack and its trusted part, migrated alike, and `period` is a wavelet's in
    their samples. The reliability is the share of the amplitude that comes from the trusted part.
    """
    from scipy.ndimage import gaussian_filter

    bell = np.array([BINS, PERIODS * period])
    power, trusted_power = (gaussian_filter(envelope_power(each), bell) for each in (whole, of_trusted))
    floor = FAINT * gaussian_filter(power, WIDER * bell) + 1e-300
    share = np.sqrt(np.minimum(trusted_power / (power + floor), 1)).astype(np.float32)
    dims = image["image"].dims
    return image.assign(
        reliability=(dims, share, {"units": "1", "long_name": "share that comes from reliable samples"}),
        trusted_image=(dims, trusted(image["image"].to_numpy(), share), {"units": "1"}),
    )
