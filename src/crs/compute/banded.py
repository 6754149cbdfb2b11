"""LAPACK's Cholesky factorisation of a banded matrix, without the GIL, which scipy's wrapper holds."""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address


def factor_in_place(bands: np.ndarray) -> np.ndarray:
    """Return the factor of a matrix in LAPACK's lower bands (band, node), which may be overwritten."""
    bands = np.asfortranarray(bands, float)
    size, below, stride, status = (ctypes.c_int(n) for n in (bands.shape[1], len(bands) - 1, len(bands), 0))
    _dpbtrf()(b"L", size, below, bands.ctypes.data, stride, status)
    if status.value:
        raise np.linalg.LinAlgError("The matrix is not positive definite.")
    return bands


@cache
def _dpbtrf() -> Any:
    integer = ctypes.POINTER(ctypes.c_int)
    signature = ctypes.CFUNCTYPE(None, ctypes.c_char_p, integer, integer, ctypes.c_void_p, integer, integer)
    return signature(get_cython_function_address("scipy.linalg.cython_lapack", "dpbtrf"))
