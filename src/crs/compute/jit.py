"""One set of compiler options for all kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary

from crs.compute.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Fast-math without the no-NaN and no-infinity flags, so that comparisons with NaN still fail.
OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"nsz", "arcp", "contract", "afn", "reassoc"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,  # no kernel is passed as a C callback, and the wrapper takes time to compile
}

_emit = JITCodeLibrary._finalize_final_module


def _emit_self_contained(library: Any) -> None:
    """Make a kernel call its own copies of the kernels it uses.

    Each copy is optimised anew, and so may round otherwise. numba binds a call to whichever was loaded
    first, which makes the job that compiles differ in the last bits from one that reads the cache.
    """
    functions = [function for function in library._final_module.functions if not function.is_declaration]
    ours = any(function.name.startswith("_ZN3crs") for function in functions)
    copies = [f for f in functions if ours and f.name.startswith("_ZN") and f.linkage == Linkage.linkonce_odr]
    for copy in copies:
        copy.linkage = Linkage.internal
    _emit(library)
    for copy in copies:  # so that later kernels still link one copy of each
        copy.linkage = Linkage.linkonce_odr


JITCodeLibrary._finalize_final_module = _emit_self_contained  # type: ignore[method-assign, assignment]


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
