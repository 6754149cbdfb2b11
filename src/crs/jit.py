"""One set of compiler options for all kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from crs.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Fast-math without the no-NaN and no-infinity flags, so that comparisons with NaN still fail.
OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"nsz", "arcp", "contract", "afn", "reassoc"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,  # no kernel is passed as a C callback, and the wrapper takes time to compile
}


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first call, without the GIL, and keep the machine code on disk."""
    dispatcher: Any = numba.njit(**{**OPTIONS, "_nrt": True, **options})(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """A kernel that makes and returns no array.

    It then needs no reference counts, whose atomic updates can cost more than a short loop's arithmetic.
    """
    return kernel(function, _nrt=False)


def formula(function: Function) -> Function:
    """A few lines that kernels inline, so that their loops vectorise. As `inner`, they make no array."""
    options: dict[str, Any] = {**OPTIONS, "forceinline": True, "_nrt": False}
    return cast(Function, numba.njit(**options)(function))


def plain(function: Function) -> Function:
    """A formula as it is written, for NumPy arrays."""
    return cast(Function, cast(Any, function).py_func)
