"""Eight float32 numbers as one value, for kernels.

The type maps onto LLVM's generic vectors, so it compiles to AVX-512, AVX2, SSE or NEON alike.
`+ - * /` work between vectors and with plain numbers. Loads and stores take a C-contiguous array and
a flat index, need no alignment, and check no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from crs.compute.jit import formula

LANES = 8
intrinsic: Any = extending.intrinsic  # callers leave out the first argument, which numba's own types forbid
_FLOATS, _INTEGERS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)
_FAST = ("nsz", "arcp", "contract", "reassoc")


class _Vector(types.Type):
    def __init__(self) -> None:
        super().__init__(name="float32x8")


_vector = _Vector()


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _widen(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """A vector as it is; a number in every lane."""
    if kind == _vector:
        return value
    first = builder.insert_element(
        _FLOATS(None), context.cast(builder, value, kind, types.float32), ir.IntType(32)(0)
    )
    return builder.shuffle_vector(first, first, _INTEGERS(None))


def _lanewise(emit: Callable[..., Any], result: Any = _vector) -> Callable[..., Any]:
    """Types an intrinsic whose arguments are all vectors or numbers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return emit(builder, *(_widen(context, builder, kind, value) for kind, value in pairs))

    return lambda *kinds: (result(*kinds), generate)


def _call(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, values, fastmath=_FAST)


def _address(context: Any, builder: Any, kinds: Any, values: Any, target: Any) -> Any:
    """Of element `values[1]` in array `values[0]`."""
    data = context.make_array(kinds[0])(context, builder, values[0]).data
    index = context.cast(builder, values[1], kinds[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), target.as_pointer())


def _holds(array: Any, dtype: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == dtype


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, values, _FLOATS), align=4)

    return (_vector(array, index), generate) if _holds(array, types.float32) else None


@formula
def load_row(table: np.ndarray, row: int, index: int) -> Any:
    """table[row, index:][:8]."""
    return load(table, row * table.shape[1] + index)


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature.args, values, _FLOATS), align=4)

    return (types.void(array, index, _vector), generate) if _holds(array, types.float32) else None


@intrinsic
def accumulate(_: Any, array: Any, index: Any, value: Any) -> Any:
    """array[index:][:8] += value."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature.args, values, _FLOATS)
        builder.store(builder.fadd(builder.load(address, align=4), values[2], flags=_FAST), address, align=4)

    return (types.void(array, index, _vector), generate) if _holds(array, types.float32) else None


@intrinsic
def store_index(_: Any, array: Any, index: Any, value: Any, base: Any) -> Any:
    """array[index:][:8] = int(value) + base[index:][:8], on int32 arrays."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kinds = signature.args
        start = _address(context, builder, (kinds[3], kinds[1]), (values[3], values[1]), _INTEGERS)
        whole = builder.add(builder.fptosi(values[2], _INTEGERS), builder.load(start, align=4))
        builder.store(whole, _address(context, builder, kinds, values, _INTEGERS), align=4)

    if _holds(array, types.int32) and _holds(base, types.int32):
        return types.void(array, index, _vector, base), generate


@intrinsic
def splat(_: Any, number: Any) -> Any:
    return _lanewise(lambda builder, value: value)(number)


@intrinsic
def lane_numbers(_: Any) -> Any:
    """0, 1, ..., 7."""
    return _lanewise(lambda builder: _FLOATS([float(lane) for lane in range(LANES)]))()


@intrinsic
def floor(_: Any, a: Any) -> Any:
    return _lanewise(lambda builder, value: _call(builder, "floor", value))(a)


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    """`b` where either is NaN."""
    return _lanewise(lambda builder, x, y: builder.select(builder.fcmp_ordered("<", x, y), x, y))(a, b)


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    """`b` where either is NaN."""
    return _lanewise(lambda builder, x, y: builder.select(builder.fcmp_ordered(">", x, y), x, y))(a, b)


@intrinsic
def where_between(_: Any, low: Any, test: Any, high: Any, value: Any) -> Any:
    """`value` where low <= test <= high; zero elsewhere, and where `test` is NaN."""

    def emit(builder: Any, low: Any, test: Any, high: Any, value: Any) -> Any:
        inside = builder.and_(builder.fcmp_ordered("<=", low, test), builder.fcmp_ordered("<=", test, high))
        return builder.select(inside, value, _FLOATS(None))

    return _lanewise(emit)(low, test, high, value)


@intrinsic
def total(_: Any, a: Any) -> Any:
    """The sum of the lanes."""

    def emit(builder: Any, value: Any) -> Any:
        for step in (4, 2, 1):
            swapped = builder.shuffle_vector(value, value, _INTEGERS([lane ^ step for lane in range(LANES)]))
            value = builder.fadd(value, swapped)
        return builder.extract_element(value, ir.IntType(32)(0))

    return _lanewise(emit, types.float32)(a)


@intrinsic
def _root(_: Any, a: Any) -> Any:
    return _lanewise(lambda builder, value: _call(builder, "sqrt", value))(a)


def sqrt(value: Any) -> Any:
    """Of a vector, a number or (outside kernels) an array; NaN where it is negative."""
    return np.sqrt(value)


@overload(sqrt)
def _sqrt(value):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202 (numba compares the annotations)
    return (lambda value: _root(value)) if value == _vector else (lambda value: np.sqrt(value))


def positive_part(value: Any) -> Any:
    """Of a vector, a number or (outside kernels) an array: zero where it is negative."""
    return np.maximum(value, 0)


@overload(positive_part)
def _positive_part(value):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    return (lambda value: maximum(value, 0)) if value == _vector else (lambda value: max(value, 0.0))


def _define(instruction: str, *operators: Callable[..., Any]) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return _lanewise(lambda builder, x, y: getattr(builder, instruction)(x, y, flags=_FAST))(a, b)

    for each in operators:
        overload(each)(lambda a, b: (lambda a, b: apply(a, b)) if _vector in (a, b) else None)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv, operator.itruediv)


@intrinsic
def gather(_: Any, array: Any, positions: Any) -> Any:
    """array[int(position)] for each lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        indices, result = builder.fptosi(values[1], _INTEGERS), _FLOATS(None)
        for lane in map(ir.IntType(32), range(LANES)):
            index = builder.zext(builder.extract_element(indices, lane), ir.IntType(64))
            result = builder.insert_element(result, builder.load(builder.gep(data, [index])), lane)
        return result

    return (_vector(array, _vector), generate) if _holds(array, types.float32) else None
