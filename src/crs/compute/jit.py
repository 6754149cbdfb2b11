"""One set of compiler options for all kernels."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from crs.compute.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
# A number, a NumPy array or a SIMD vector of `crs.compute.vector`. A formula returns the kind that it is
# given, which a union cannot express.
Numeric: TypeAlias = Any

# Fast-math without the no-NaN and no-infinity flags, so that comparisons with NaN still fail.
OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"nsz", "arcp", "contract", "afn", "reassoc"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,  # no kernel is passed as a C callback, and the wrapper takes time to compile
}
COMPILED_FROM_PYTHON = "_ZN"  # starts the names of such functions, as opposed to those of numba's runtime


class _SelfContainedCode(JITCodeLibrary):
    """Machine code in which a kernel calls its own copies of the kernels it uses.

    Each copy is optimised anew, and so may round otherwise. numba binds a call to whichever was loaded
    first, which makes the job that compiles differ in the last bits from one that reads the cache.
    """

    def _finalize_final_module(self) -> None:
        defined = [function for function in self._final_module.functions if not function.is_declaration]
        shared = [function for function in defined if function.linkage == Linkage.linkonce_odr]
        copies = [function for function in shared if function.name.startswith(COMPILED_FROM_PYTHON)]
        for copy in copies:
            copy.linkage = Linkage.internal
        super()._finalize_final_module()
        for copy in copies:  # so that later kernels still link one copy of each
            copy.linkage = Linkage.linkonce_odr


class _Compiler(Compiler):
    """numba's compiler, made to emit `_SelfContainedCode` for this package's kernels only."""

    def compile_extra(self, func: Callable[..., Any]) -> Any:
        self.state.library = _SelfContainedCode(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first call, without the GIL, and keep the machine code on disk."""
    dispatcher: Any = numba.njit(pipeline_class=_Compiler, **{**OPTIONS, "_nrt": True, **options})(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """Compile a kernel that makes and returns no array.

    It then needs no reference counts, whose atomic updates can cost more than a short loop's arithmetic.
    """
    return kernel(function, _nrt=False)


class _Formula(CPUDispatcher):
    """Runs uncompiled when Python calls it, so it takes arrays and saves a fifth of the compile time."""

    def __call__(self, *arguments: object) -> Any:
        return self.py_func(*arguments)


def formula(function: Function) -> Function:
    """Compile a few lines that kernels inline, so that their loops vectorise. They may make no array."""
    options: dict[str, Any] = {**OPTIONS, "forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    dispatcher = numba.njit(pipeline_class=_Compiler, **options)(function)
    dispatcher.__class__ = _Formula
    return cast(Function, dispatcher)
