"""Steps that depend on how memory and floats work, not on the problem."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from allokit._numba.jit import tight_step

_MAGNITUDE = 2**63 - 1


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


@tight_step
def rank_of(number: float) -> int:
    """The place of a float among all floats, with zero at zero."""
    bits: Any = np.float64(number).view(np.int64)
    return bits if bits >= 0 else -(bits & _MAGNITUDE)


@tight_step
def float_at(rank: int) -> float:
    magnitude: Any = np.int64(abs(rank)).view(np.float64)
    return magnitude if rank >= 0 else -magnitude


@tight_step
def median_float(low: float, high: float) -> float:
    """The float with as many floats down to `low` as up to `high`: 64 halvings close any gap."""
    first, last = rank_of(low), rank_of(high)
    return float_at((first >> 1) + (last >> 1) + (first & last & 1))
