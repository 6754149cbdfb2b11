"""Eight or sixteen float32 numbers as one value, for kernels.

The type maps onto LLVM's generic vectors, so it compiles to AVX-512, AVX2, SSE or NEON alike.
`+ - * /` work between vectors and with plain numbers. Loads and stores take a C-contiguous array and
a flat index, need no alignment, and check no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from llvmlite.ir import IRBuilder, Value
from numba import extending, types
from numba.core import cgutils, config
from numba.core.base import BaseContext
from numba.core.codegen import get_host_cpu_features
from numba.core.types import Type
from numba.core.typing import Signature
from numba.extending import models, overload, register_model

from crs.compute.jit import Numeric, formula

LANES, WIDE_LANES = 8, 16
intrinsic: Any = extending.intrinsic  # callers leave out the first argument, which numba's own types forbid
NEAR = 2 * WIDE_LANES
_CHOSEN_FEATURES = getattr(config, "CPU_FEATURES", None)  # from NUMBA_CPU_FEATURES
PERMUTES = "+avx512f" in (get_host_cpu_features() if _CHOSEN_FEATURES is None else _CHOSEN_FEATURES)
_FAST = ("nsz", "arcp", "contract", "reassoc")


class _Vector(Type):
    def __init__(self, lanes: int) -> None:
        super().__init__(name=f"float32x{lanes}")
        self.lanes = lanes


_vector, _wide = _Vector(LANES), _Vector(WIDE_LANES)


def _floats(lanes: int) -> Any:
    return ir.VectorType(ir.FloatType(), lanes)


def _integers(lanes: int) -> Any:
    return ir.VectorType(ir.IntType(32), lanes)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: object, kind: _Vector) -> None:
        super().__init__(manager, kind, _floats(kind.lanes))


def _widen(context: BaseContext, builder: IRBuilder, kind: Type, value: Value, lanes: int) -> Any:
    """Copy a number into every lane, and leave a vector as it is."""
    if isinstance(kind, _Vector):
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_floats(lanes)(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _integers(lanes)(None))


def _lanewise(emit: Callable[..., Any], result: Type | None = None) -> Callable[..., Any]:
    """Types an intrinsic whose arguments are numbers, and vectors of one width."""

    def typed(*kinds: Type) -> Any:
        vector = _wide if _wide in kinds else _vector

        def generate(context: BaseContext, builder: IRBuilder, signature: Signature, values: tuple) -> Any:
            pairs = zip(signature.args, values, strict=True)
            vectors = [_widen(context, builder, kind, value, vector.lanes) for kind, value in pairs]
            return emit(builder, *vectors)

        return (result or vector)(*kinds), generate

    return typed


def _call(builder: IRBuilder, name: str, *values: Value) -> Any:
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{values[0].type.count}f32")
    return builder.call(function, values, fastmath=_FAST)


def _address(context: BaseContext, builder: IRBuilder, kinds: tuple, values: tuple, target: ir.Type) -> Any:
    """Point to element `values[1]` of array `values[0]`."""
    data = context.make_array(kinds[0])(context, builder, values[0]).data
    index = context.cast(builder, values[1], kinds[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), target.as_pointer())


def _holds(array: Type, dtype: Type) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == dtype


def _loading(vector: _Vector, array: Type, index: Type) -> Any:
    def generate(context: BaseContext, builder: IRBuilder, signature: Signature, values: tuple) -> Any:
        address = _address(context, builder, signature.args, values, _floats(vector.lanes))
        return builder.load(address, align=4)

    return (vector(array, index), generate) if _holds(array, types.float32) else None


@intrinsic
def load(_: object, array: Type, index: Type) -> Any:
    return _loading(_vector, array, index)


@intrinsic
def load_wide(_: object, array: Type, index: Type) -> Any:
    """Load sixteen numbers. Only AVX-512 computes with them all at once."""
    return _loading(_wide, array, index)


@formula
def load_row(table: np.ndarray, row: int, index: int) -> Numeric:
    """table[row, index:][:8]."""
    return load(table, row * table.shape[1] + index)


@formula
def load_wide_row(table: np.ndarray, row: int, index: int) -> Numeric:
    return load_wide(table, row * table.shape[1] + index)


@intrinsic
def store(_: object, array: Type, index: Type, value: Type) -> Any:
    def generate(context: BaseContext, builder: IRBuilder, signature: Signature, values: tuple) -> None:
        builder.store(values[2], _address(context, builder, signature.args, values, values[2].type), align=4)

    return (types.void(array, index, value), generate) if _holds(array, types.float32) else None


@intrinsic
def accumulate(_: object, array: Type, index: Type, value: Type) -> Any:
    """array[index:][:lanes] += value."""

    def generate(context: BaseContext, builder: IRBuilder, signature: Signature, values: tuple) -> None:
        address = _address(context, builder, signature.args, values, values[2].type)
        builder.store(builder.fadd(builder.load(address, align=4), values[2], flags=_FAST), address, align=4)

    return (types.void(array, index, value), generate) if _holds(array, types.float32) else None


@intrinsic
def store_index(_: object, array: Type, index: Type, value: _Vector, base: Type) -> Any:
    """array[index:][:lanes] = int(value) + base[index:][:lanes], on int32 arrays."""

    def generate(context: BaseContext, builder: IRBuilder, signature: Signature, values: tuple) -> None:
        kinds, integers = signature.args, _integers(value.lanes)
        start = _address(context, builder, (kinds[3], kinds[1]), (values[3], values[1]), integers)
        whole = builder.add(builder.fptosi(values[2], integers), builder.load(start, align=4))
        builder.store(whole, _address(context, builder, kinds, values, integers), align=4)

    if _holds(array, types.int32) and _holds(base, types.int32):
        return types.void(array, index, value, base), generate


@intrinsic
def splat(_: object, number: Type) -> Any:
    return _lanewise(lambda builder, value: value)(number)


@intrinsic
def lane_numbers(_: object) -> Any:
    return _counting(_vector)


@intrinsic
def wide_lane_numbers(_: object) -> Any:
    return _counting(_wide)


def _counting(vector: _Vector) -> Any:
    """Each lane holds its own number, from 0."""
    numbers = [float(lane) for lane in range(vector.lanes)]
    return _lanewise(lambda builder: _floats(vector.lanes)(numbers), vector)()


@intrinsic
def floor(_: object, a: Type) -> Any:
    return _lanewise(lambda builder, value: _call(builder, "floor", value))(a)


@intrinsic
def minimum(_: object, a: Type, b: Type) -> Any:
    """Where either argument is NaN, the result is `b`."""
    return _lanewise(lambda builder, x, y: builder.select(builder.fcmp_ordered("<", x, y), x, y))(a, b)


@intrinsic
def maximum(_: object, a: Type, b: Type) -> Any:
    """Where either argument is NaN, the result is `b`."""
    return _lanewise(lambda builder, x, y: builder.select(builder.fcmp_ordered(">", x, y), x, y))(a, b)


@intrinsic
def where_between(_: object, low: Type, test: Type, high: Type, value: Type) -> Any:
    """`value` where low <= test <= high; zero elsewhere, and where `test` is NaN."""

    def emit(builder: IRBuilder, low: Value, test: Value, high: Value, value: Value) -> Value:
        inside = builder.and_(builder.fcmp_ordered("<=", low, test), builder.fcmp_ordered("<=", test, high))
        return builder.select(inside, value, value.type(None))

    return _lanewise(emit)(low, test, high, value)


@intrinsic
def lanes_below(_: object, a: Type, limit: Type) -> Any:
    """An unsigned integer whose bit n is set where lane n is below the limit."""

    def emit(builder: IRBuilder, value: Value, limit: Value) -> Value:
        bits = builder.bitcast(builder.fcmp_ordered("<", value, limit), ir.IntType(value.type.count))
        return builder.zext(bits, ir.IntType(64))

    return _lanewise(emit, types.uint64)(a, limit)


@intrinsic
def lowest_bit(_: object, bits: Type) -> Any:
    """The number of the lowest bit that is set. There must be one."""

    def generate(context: BaseContext, builder: IRBuilder, signature: Signature, values: tuple) -> Any:
        return builder.cttz(values[0], cgutils.true_bit)

    return bits(bits), generate


@intrinsic
def total(_: object, a: Type) -> Any:
    def emit(builder: IRBuilder, value: Value) -> Value:
        lanes = value.type.count
        for step in (step for step in (8, 4, 2, 1) if step < lanes):
            partners = _integers(lanes)([lane ^ step for lane in range(lanes)])
            value = builder.fadd(value, builder.shuffle_vector(value, value, partners))
        return builder.extract_element(value, ir.IntType(32)(0))

    return _lanewise(emit, types.float32)(a)


@intrinsic
def _root(_: object, a: Type) -> Any:
    return _lanewise(lambda builder, value: _call(builder, "sqrt", value))(a)


def sqrt(value: Numeric) -> Numeric:
    return np.sqrt(value)


@overload(sqrt)
def _sqrt(value):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202 (numba compares the annotations)
    return (lambda value: _root(value)) if isinstance(value, _Vector) else (lambda value: np.sqrt(value))


def positive_part(value: Numeric) -> Numeric:
    return np.maximum(value, 0)


@overload(positive_part)
def _positive_part(value):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    if isinstance(value, _Vector):
        return lambda value: maximum(value, 0)
    return lambda value: max(value, 0.0)


def _define(instruction: str, *operators: Callable[..., Any]) -> None:
    @intrinsic
    def apply(_: object, a: Type, b: Type) -> Any:
        return _lanewise(lambda builder, x, y: getattr(builder, instruction)(x, y, flags=_FAST))(a, b)

    for each in operators:
        overload(each)(lambda a, b: (lambda a, b: apply(a, b)) if {_vector, _wide} & {a, b} else None)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv, operator.itruediv)


@formula
def gather(array: np.ndarray, positions: Numeric) -> Numeric:
    """array[int(position)] for each lane."""
    return _gather_from(array, 0, positions)


@intrinsic
def _gather_from(_: object, array: Type, first: Type, positions: _Vector) -> Any:
    def generate(context: BaseContext, builder: IRBuilder, signature: Signature, values: tuple) -> Any:
        data = _address(context, builder, signature.args, values, ir.FloatType())
        indices, result = builder.fptosi(values[2], _integers(positions.lanes)), values[2].type(None)
        for lane in map(ir.IntType(32), range(positions.lanes)):
            index = builder.zext(builder.extract_element(indices, lane), ir.IntType(64))
            result = builder.insert_element(result, builder.load(builder.gep(data, [index])), lane)
        return result

    return (positions(array, first, positions), generate) if _holds(array, types.float32) else None


@intrinsic
def _permuted(_: object, low: Type, high: Type, positions: Type) -> Any:
    """Pick lane int(position) modulo 32 from two wide vectors laid end to end. It needs AVX-512."""

    def emit(builder: IRBuilder, low: Value, high: Value, positions: Value) -> Value:
        kind = ir.FunctionType(low.type, [low.type, _integers(WIDE_LANES), low.type])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx512.vpermi2var.ps.512")
        return builder.call(function, [low, builder.fptosi(positions, _integers(WIDE_LANES)), high])

    return _lanewise(emit)(low, high, positions)


@formula
def gather_near(array: np.ndarray, first: int, positions: Numeric, count: int) -> Numeric:
    """array[first + int(position)] for each lane of a wide vector, whose positions lie from 0 to `count`.

    AVX-512 picks them out of whole vectors, which may read up to `NEAR` numbers further.
    """
    if not PERMUTES:
        return _gather_from(array, first, positions)
    result = _permuted(load_wide(array, first), load_wide(array, first + WIDE_LANES), positions)
    for start in range(NEAR, count + 1, NEAR):
        low, high = load_wide(array, first + start), load_wide(array, first + start + WIDE_LANES)
        result = _where_from(start, positions, _permuted(low, high, positions), result)
    return result


@intrinsic
def _where_from(_: object, least: Type, test: Type, value: Type, otherwise: Type) -> Any:
    def emit(builder: IRBuilder, least: Value, test: Value, value: Value, otherwise: Value) -> Value:
        return builder.select(builder.fcmp_ordered("<=", least, test), value, otherwise)

    return _lanewise(emit)(least, test, value, otherwise)
