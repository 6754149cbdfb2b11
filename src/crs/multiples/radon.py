"""The hyperbolic Radon transform of gathers, by sparse inversion (Thorson and Claerbout, 1985)."""

import numpy as np
from scipy import sparse

from crs.compute.products import sparse_product

ROUNDS = 3  # of reweighting. The first gives the least-squares solution, and the others sharpen it
STEPS = 6  # of conjugate gradients in a round. Stopping early keeps the noise out
SHARPENING = 0.35  # the power of the model's smoothed energy that weighs the next round; 0.5 is the L1 norm
SMOOTHING = 0.3  # periods, of that energy: enough to fill a wavelet's zero crossings


class Radon:
    """Gathers are (offset, time, gather), and their models (slowness, time, gather)."""

    def __init__(self, offset: np.ndarray, time: np.ndarray, slowness: np.ndarray, period: float) -> None:
        """`offset` is in metres, and the NMO `slowness` in s/m."""
        interval = time[1] - time[0]
        self.shape = slowness.size, time.size
        self.smoothing = SMOOTHING * period / interval
        self.matrix = sparse.vstack([_hyperbolae(each * slowness, time) for each in offset], "csr")
        self.transposed = self.matrix.T.tocsr()

    def gathers(self, model: np.ndarray) -> np.ndarray:
        return sparse_product(self.matrix, model.reshape(-1, model.shape[2])).reshape(-1, *model.shape[1:])

    def stacks(self, gathers: np.ndarray) -> np.ndarray:
        """The adjoint of `gathers`."""
        return sparse_product(self.transposed, gathers.reshape(-1, gathers.shape[2])).reshape(*self.shape, -1)

    def invert(self, gathers: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """Find few hyperbolae that explain the gathers, whose samples have this `weight`."""
        from scipy.ndimage import gaussian_filter1d

        model = self._least_squares(gathers, weight, np.float32(1))
        for _ in range(ROUNDS - 1):
            energy = gaussian_filter1d(model**2, self.smoothing, axis=1)
            freedom = _ratio(energy, energy.max(axis=(0, 1))) ** np.float32(SHARPENING)
            model = self._least_squares(gathers, weight, freedom)
        return model

    def _least_squares(
        self, gathers: np.ndarray, weight: np.ndarray, freedom: np.ndarray | np.float32
    ) -> np.ndarray:
        """Conjugate gradients for each gather, on the model over its `freedom`."""
        residual = weight * gathers
        direction = gradient = freedom * self.stacks(weight * residual)
        model, size = np.zeros_like(gradient), _energy(gradient)
        for step in range(1, STEPS + 1):
            change = weight * self.gathers(freedom * direction)
            length = _ratio(size, _energy(change))
            model += length * direction
            if step < STEPS:
                residual -= length * change
                gradient = freedom * self.stacks(weight * residual)
                size, before = _energy(gradient), size
                direction = gradient + _ratio(size, before) * direction
        return freedom * model


def _hyperbolae(moveout: np.ndarray, time: np.ndarray) -> sparse.csr_array:
    """The matrix from a model to one trace. `moveout` is its offset times each slowness."""
    place = (np.hypot(time, moveout[:, None]) - time[0]) / (time[1] - time[0])
    column = np.flatnonzero((place < time.size - 1) & (time > 0)).astype(np.int32)
    before, fraction = np.divmod(place.ravel()[column], 1)
    rows = np.r_[before, before + 1].astype(np.int32)
    values = np.r_[1 - fraction, fraction].astype(np.float32)
    return sparse.csr_array((values, (rows, np.tile(column, 2))), (time.size, place.size))


def _energy(values: np.ndarray) -> np.ndarray:
    return np.square(values).sum(axis=1).sum(axis=0)


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Zero for a gather that is dead."""
    return above / np.where(below > 0, below, np.float32(np.inf))
