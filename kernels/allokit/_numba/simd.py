"""Explicit SIMD for kernels: 8 float64 or 16 float32 numbers in one value.

Numba vectorises neither a maximum nor a short loop, and our hottest loops are both. LLVM splits
these vectors to fit any processor, with the same results. `+`, `-` and `*` work on lanes, and a
number on the right stands for that number in every lane.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from allokit._numba.jit import COMMON_OPTIONS

DOUBLES = 8
SINGLES = 16


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


def _vector_type(dtype: Any) -> ir.VectorType:
    if dtype == types.float64:
        return ir.VectorType(ir.DoubleType(), DOUBLES)
    return ir.VectorType(ir.FloatType(), SINGLES)


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, _vector_type(lanes.dtype))


def _constant(numbers: Any, bits: int) -> ir.Constant:
    return ir.Constant(ir.VectorType(ir.IntType(bits), len(numbers)), list(numbers))


def _repeat(builder: Any, number: Any, count: int) -> Any:
    empty = ir.Constant(ir.VectorType(number.type, count), ir.Undefined)
    first = builder.insert_element(empty, number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, _constant([0] * count, 32))


def _operands(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments as vectors of the first one's type."""
    dtype, count = signature.args[0].dtype, arguments[0].type.count
    return [
        value
        if isinstance(kind, Lanes)
        else _repeat(builder, context.cast(builder, value, kind, dtype), count)
        for kind, value in zip(signature.args, arguments)
    ]


def _lane_mask(builder: Any, relation: str, index: Any, count: int) -> Any:
    return builder.icmp_signed(
        relation, _constant(range(count), 64), _repeat(builder, index, count)
    )


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _vector_type(kind.dtype).as_pointer())


def _lanewise(build: Callable[..., Any], returns: Any = None) -> Any:
    @intrinsic
    def operation(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return build(builder, *_operands(context, builder, signature, arguments))

        return (returns or left)(left, right), generate

    return operation


def _overload_operator(symbol: Any, instruction: str) -> None:
    operation = _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b))

    @overload(symbol, jit_options=COMMON_OPTIONS)
    def choose(a: Any, b: Any) -> Any:
        def implementation(a: Any, b: Any) -> Any:
            return operation(a, b)

        return implementation if isinstance(a, Lanes) else None


_overload_operator(operator.add, "fadd")
_overload_operator(operator.sub, "fsub")
_overload_operator(operator.mul, "fmul")


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _bits(relation: str) -> Callable[..., Any]:
    def build(builder: Any, a: Any, b: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered(relation, a, b), ir.IntType(a.type.count))
        return builder.zext(mask, ir.IntType(64))

    return build


larger = _lanewise(_larger)
smaller = _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
# These two give an integer, with bit k set where the relation holds in lane k.
at_most = _lanewise(_bits("<="), types.int64)
at_least = _lanewise(_bits(">="), types.int64)


@intrinsic
def filled(_: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _repeat(builder, arguments[0], _vector_type(number).count)

    return Lanes(number)(number), generate


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """A full vector from a contiguous array, at a flat index. Bounds are never checked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=4)

    return Lanes(array.dtype)(array, types.int64), generate


@intrinsic
def load_first(_: Any, array: Any, index: Any, count: Any) -> Any:
    """At most `count` float64 numbers, then zeros. Memory beyond them is not touched."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _vector_type(types.float64)
        address = _address(context, builder, array, arguments[0], arguments[1])
        mask = _lane_mask(builder, "<", arguments[2], DOUBLES)
        operands = [address, ir.IntType(32)(8), mask, ir.Constant(vector, None)]
        kind = ir.FunctionType(vector, [operand.type for operand in operands])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.masked.load.v8f64.p0")
        return builder.call(function, operands)

    return Lanes(types.float64)(array, types.int64, types.int64), generate


def _by_position(relation: str) -> Any:
    @intrinsic
    def operation(_: Any, lanes: Any, index: Any, number: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            vector, position, fill = arguments
            mask = _lane_mask(builder, relation, position, vector.type.count)
            return builder.select(mask, _repeat(builder, fill, vector.type.count), vector)

        return lanes(lanes, types.int64, lanes.dtype), generate

    return operation


# (lanes, index, number): the number in the lanes from that index on, or in that lane alone.
fill_from = _by_position(">=")
fill_at = _by_position("==")


@intrinsic
def where_greater(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b, yes, no = _operands(context, builder, signature, arguments)
        return builder.select(builder.fcmp_ordered(">", a, b), yes, no)

    return left(left, right, then, otherwise), generate


@intrinsic
def largest(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        distance = count = vector.type.count
        while distance := distance // 2:
            partners = _constant([k ^ distance for k in range(count)], 32)
            vector = _larger(builder, vector, builder.shuffle_vector(vector, vector, partners))
        return builder.extract_element(vector, ir.IntType(32)(0))

    return lanes.dtype(lanes), generate


@intrinsic
def lane(_: Any, lanes: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return lanes.dtype(lanes, types.int64), generate


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate
