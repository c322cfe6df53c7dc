"""Turning what callers pass into the one array type that kernels are compiled for."""

import math
import numbers
from collections.abc import Collection
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]

EPSILON = float(np.finfo(np.float64).eps)
LARGEST_EXACT = 2**53
_FLOAT64 = np.dtype(np.float64)


class InputError(ValueError):
    """Bad input. The message names the argument and the position."""


def position(name: str, index: Collection[int]) -> str:
    return f"{name}[{', '.join(str(i) for i in index)}]" if len(index) else name


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A read-only view. Numba compiles writable arrays apart, so inputs are never writable."""
    view = array.view()
    view.setflags(write=False)
    return view


def as_floats(data: Any, name: str) -> Floats:
    """`data` as a read-only C-ordered float64 array, copied only if it must be.

    NaN is not looked for here, so that solvers can check for it within their first pass.
    """
    if type(data) is np.ndarray and data.dtype is _FLOAT64 and data.flags.carray:
        return read_only(data)
    array = np.asarray(as_real_array(data, name), np.float64, order="C")
    return read_only(array if array.flags.aligned else array.copy())


def as_real_array(data: Any, name: str) -> NDArray[Any]:
    """`data` as an array that float64 holds exactly; integer input stays integer-typed."""
    if isinstance(data, np.ma.MaskedArray) and np.ma.is_masked(data):
        raise InputError(f"{position(name, np.argwhere(np.ma.getmaskarray(data))[0])} is masked")
    try:
        array = np.asarray(data)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    kind = array.dtype.kind
    if kind in "iu":
        if array.size and max(int(array.max()), -int(array.min())) > LARGEST_EXACT:
            index = np.argwhere((array > LARGEST_EXACT) | (array < -LARGEST_EXACT))[0]
            raise _too_large(position(name, index), array[tuple(index)])
        return array
    if kind == "f" and array.dtype.itemsize < 8:
        return _as_typed(array)
    if kind in "fb":
        return array
    return _from_objects(np.asarray(data, dtype=object), name)


def _too_large(where: str, number: Any) -> InputError:
    return InputError(
        f"{where} is {number}, beyond 2**53, where whole numbers stop being exact; "
        "divide by a common unit, or pass floats to accept rounding"
    )


def _from_objects(array: NDArray[Any], name: str) -> Floats:
    for index, item in np.ndenumerate(array):
        if not isinstance(item, numbers.Real | Decimal | np.bool_):
            raise InputError(f"{position(name, index)} is {item!r}, not a real number")
        if isinstance(item, numbers.Integral) and abs(int(item)) > LARGEST_EXACT:
            raise _too_large(position(name, index), item)
    return array.astype(np.float64)


def _as_typed(narrow: NDArray[Any]) -> Floats:
    """Widen float32 or float16; if every entry is a short decimal, to that decimal."""
    wide = narrow.astype(np.float64)
    digits = np.finfo(narrow.dtype).precision
    if np.array_equal(_round(wide.flat[:32], digits).astype(narrow.dtype), narrow.flat[:32]):
        rounded = _round(wide, digits)
        if np.array_equal(rounded.astype(narrow.dtype), narrow):
            return rounded
    return wide


def _round(array: Floats, digits: int) -> Floats:
    with np.errstate(all="ignore"):
        places = digits - 1 - np.floor(np.log10(np.abs(array)))
        scale = 10.0**places
        rounded = np.round(array * scale) / scale
    return np.where(np.isfinite(rounded) & (array != np.round(array)), rounded, array)


def require_finite(array: Floats, name: str, *, allow_infinite: bool = False) -> None:
    bad = np.isnan(array) if allow_infinite else ~np.isfinite(array)
    if bad.any():
        index = np.argwhere(bad)[0]
        wanted = "a number" if allow_infinite else "a finite number"
        raise InputError(f"{position(name, index)} is {array[tuple(index)]}; it must be {wanted}")


def as_number(data: Any, name: str, *, least: float = -math.inf) -> float:
    if not isinstance(data, float | int | numbers.Real | Decimal) or math.isnan(data):
        raise InputError(f"{name} must be a number, not {data!r}")
    if float(data) < least:
        raise InputError(f"{name} must be at least {least:g}, not {data}")
    return float(data)


def as_count(data: Any, name: str, *, least: int = 1) -> int:
    if not isinstance(data, int | np.integer) or isinstance(data, bool) or data < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {data!r}")
    return int(data)


def as_flag(data: Any, name: str) -> bool:
    if not isinstance(data, int | np.bool_ | np.integer) or data not in (0, 1):
        raise InputError(f"{name} must be True or False, not {data!r}")
    return bool(data)


def as_choice(data: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(data, str) or data not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; not {data!r}")
    return data
