"""A user's Python function as an address that kernels can call.

Passing the function itself would make every kernel that takes it uncacheable.
"""

import ctypes
import inspect
import math
import threading
import warnings
from collections.abc import Callable
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.cpython.unsafe.tuple import tuple_setitem
from numba.extending import intrinsic, is_jitted

from allokit._common.inputs import InputError

_SIGNATURE = numba.float64(numba.float64, numba.types.CPointer(numba.float64))
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, ctypes.POINTER(ctypes.c_double))


@intrinsic
def call(typing_context: Any, address: Any, x: Any, parameters: Any) -> Any:
    """In a kernel, `call(callback.address, x, parameters)` is `function(x, *parameters)`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = context.make_array(parameters)(context, builder, arguments[2]).data
        function_type = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), row.type])
        function = builder.inttoptr(arguments[0], function_type.as_pointer())
        return builder.call(function, [arguments[1], row])

    return numba.float64(address, numba.float64, parameters), generate


class Callback:
    """Compiled if Numba can, else called through the interpreter.

    Kernels cannot pass exceptions on: one that the function raises becomes NaN, and is kept for
    `raise_failure`.
    """

    def __init__(self, function: Callable[..., float], name: str, parameter_count: int) -> None:
        _require_arity(function, name, parameter_count)
        self._name = name
        self._thread = threading.local()
        compile_once = _compile_cached if _is_self_contained(function) else _compile
        self._native = compile_once(function, parameter_count)
        self.compiled = self._native is not None
        if self.compiled:
            self.address: int = self._native.address
        else:
            self._native = _PROTOTYPE(self._interpreted(function, parameter_count))
            self.address = ctypes.cast(self._native, ctypes.c_void_p).value or 0

    def _interpreted(self, function: Callable[..., float], count: int) -> Callable[..., float]:
        def evaluate(x: float, parameters: Any) -> float:
            if getattr(self._thread, "failure", None):
                return math.nan
            try:
                with np.errstate(all="ignore"):
                    # NumPy's floats divide by zero and overflow as compiled code does.
                    return float(function(np.float64(x), *parameters[:count]))
            except (ArithmeticError, ValueError):
                return math.nan
            except BaseException as error:
                self._thread.failure = (x, error)
                return math.nan

        return evaluate

    def raise_failure(self) -> None:
        failure, self._thread.failure = getattr(self._thread, "failure", None), None
        if failure:
            x, error = failure
            if not isinstance(error, Exception):
                raise error
            raise InputError(f"{self._name} raised {error!r} at x = {x}") from error


def _require_arity(function: Any, name: str, count: int) -> None:
    if not callable(function):
        raise InputError(f"{name} must be a function, not {function!r}")
    try:
        inspect.signature(function).bind(*[0.0] * (1 + count))
    except TypeError as error:
        raise InputError(f"{name} must take x and {count} parameters: {error}") from None
    except ValueError:  # Some built-in functions do not tell their signature.
        pass


def _is_self_contained(function: Any) -> bool:
    """Whether it reads no outside variable, whose value compiling would freeze."""
    if not isinstance(function, FunctionType):
        return is_jitted(function)
    code = function.__code__
    if function.__closure__ or any(isinstance(item, CodeType) for item in code.co_consts):
        return False
    outside = [function.__globals__[name] for name in code.co_names if name in function.__globals__]
    return all(
        isinstance(item, ModuleType) and item.__name__ in ("math", "numpy") for item in outside
    )


def _compile(function: Any, count: int) -> Any:
    blank = (0.0,) * count
    try:
        with warnings.catch_warnings(action="ignore"):
            inner = function if is_jitted(function) else numba.njit(error_model="numpy")(function)

            def without_parameters(x: float, row: Any) -> float:
                return inner(x)

            def with_parameters(x: float, row: Any) -> float:
                parameters = blank
                for i in range(count):
                    parameters = tuple_setitem(parameters, i, row[i])
                return inner(x, *parameters)

            def guarded(x: float, row: Any) -> float:
                try:
                    return unpacked(x, row)
                except Exception:
                    return math.nan

            unpacked = numba.njit(with_parameters if count else without_parameters)
            return numba.cfunc(_SIGNATURE)(guarded)
    except Exception:  # Numba's refusals share no base class.
        return None


_compile_cached = lru_cache(maxsize=64)(_compile)
