"""What the preprocessing took out of some traces, whatever gain it gave them."""

import numpy as np

PERIODS = 10  # of the window in which a gain is undone. A shorter one would fit the removed noise too


def removed(raw: np.ndarray, processed: np.ndarray, period: float) -> np.ndarray:
    """Return the raw traces less the processed ones, each scaled to fit them in a sliding window.

    Both are (trace, sample), with the same statics. `period` is the dominant one, in samples.
    """
    from scipy.ndimage import gaussian_filter1d

    raw, processed = raw.astype(float), processed.astype(float)
    common, own = (gaussian_filter1d(processed * each, PERIODS * period / 4) for each in (raw, processed))
    scale = common / (own + 1e-6 * own.max(axis=1, keepdims=True) + 1e-300)
    return (raw - scale * processed).astype(np.float32)
