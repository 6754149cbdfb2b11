"""A sparse matrix times many columns at once, in single precision. scipy's loop does not use wide vectors."""

import numpy as np
from scipy import sparse

from crs.compute.jit import inner
from crs.compute.vector import WIDE_LANES, load_wide, store, wide_lane_numbers

COLUMNS = 2 * WIDE_LANES  # that one pass over the matrix serves. Two sums hide each other's latency


def sparse_product(matrix: sparse.csr_array, dense: np.ndarray) -> np.ndarray:
    """`matrix @ dense`, which is quickest for a multiple of `COLUMNS` columns."""
    width = dense.shape[1]
    if spare := -width % COLUMNS:
        dense = np.pad(dense, ((0, 0), (0, spare)))
    result = np.empty((matrix.shape[0], width + spare), np.float32)
    values, dense = (np.ascontiguousarray(each, np.float32) for each in (matrix.data, dense))
    _multiply(matrix.indptr, matrix.indices, values, dense, result)
    return result[:, :width]


@inner
def _multiply(
    starts: np.ndarray, columns: np.ndarray, values: np.ndarray, dense: np.ndarray, result: np.ndarray
) -> None:
    width = dense.shape[1]
    for first in range(0, width, COLUMNS):
        for row in range(len(result)):
            left = right = 0 * wide_lane_numbers()
            for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                at = columns[entry] * width + first
                left += values[entry] * load_wide(dense, at)
                right += values[entry] * load_wide(dense, at + WIDE_LANES)
            store(result, row * width + first, left)
            store(result, row * width + first + WIDE_LANES, right)
