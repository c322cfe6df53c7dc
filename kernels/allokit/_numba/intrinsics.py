"""Hints to the compiler and the processor, which change no result."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def prefetch(_typing: Any, array: Any, row: Any) -> Any:
    """Start loading `array[row]` into the cache. Harmless for a row out of range."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        index = context.cast(builder, arguments[1], row, types.intp)
        offset = builder.mul(index, builder.extract_value(view.strides, 0))
        address = builder.gep(builder.bitcast(view.data, cgutils.voidptr_t), [offset])
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] + [cgutils.int32_t] * 3)
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, all_levels, as_data = (cgutils.int32_t(flag) for flag in (0, 3, 1))
        builder.call(hint, [address, for_reading, all_levels, as_data])
        return context.get_dummy_value()

    return types.none(array, row), generate


@intrinsic
def frozen(typing_context: Any, array: Any) -> Any:
    """The array typed as read-only, so that the table and the input share compiled code."""
    return array.copy(readonly=True)(array), lambda context, builder, signature, values: values[0]


@intrinsic
def use_widest_vectors(typing_context: Any) -> Any:
    """LLVM stops at 256 bits unless told; these loops have the arithmetic to gain from 512."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # llvmlite's own `add` knows no attributes with values.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.none(), generate
