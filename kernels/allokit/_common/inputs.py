"""Turning what callers pass into the one array type that kernels are compiled for."""

import math
import numbers
import sys
from collections.abc import Collection, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
PerColumn: TypeAlias = bool | NDArray[np.bool_]

EPSILON = float(np.finfo(np.float64).eps)
LARGEST_EXACT = 2**53
_FLOAT64 = np.dtype(np.float64)
_WIDE_NUMBERS = frozenset({float, int, bool, np.float64, np.int64, np.bool_})
_MOST_AXES = 3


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


def as_real_array(data: Any, name: str, at: tuple[int, ...] = ()) -> NDArray[Any]:
    """`data` as an array that float64 holds exactly; integer input stays integer-typed.

    NumPy would give the rows of a list, or the columns of a frame, one common dtype, and lose
    masks and digits on the way. So each is judged by its own. `at` is where `data` lies in `name`.
    """
    if isinstance(data, (list, tuple)):
        return _from_sequence(data, name, at)
    if type(data) is not np.ndarray:
        if is_frame(data):
            return _from_frame(data, name, at)
        require_unmasked(data, name, at)
    return _checked(_as_array(data, name), data, name, at)


def is_frame(data: Any) -> bool:
    return hasattr(type(data), "columns") and hasattr(type(data), "iloc")


def integer_columns(data: Any, array: NDArray[Any]) -> PerColumn:
    """Whether `data`, read as `array`, is integer-typed; for a mixed frame, column by column."""
    if array.dtype.kind == "f" and is_frame(data):
        return np.array([dtype.kind in "iu" for dtype in data.dtypes])
    return array.dtype.kind in "iu"


def require_unmasked(data: Any, name: str, at: tuple[int, ...] = ()) -> None:
    if isinstance(data, np.ma.MaskedArray) and np.ma.is_masked(data):
        index = np.argwhere(np.ma.getmaskarray(data))[0]
        raise InputError(f"{position(name, (*at, *index))} is masked")


def _as_array(data: Any, name: str) -> NDArray[Any]:
    try:
        return np.asarray(data)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None


def _checked(array: NDArray[Any], data: Any, name: str, at: tuple[int, ...]) -> NDArray[Any]:
    kind = array.dtype.kind
    if kind in "iu":
        if array.size and max(int(array.max()), -int(array.min())) > LARGEST_EXACT:
            index = np.argwhere((array > LARGEST_EXACT) | (array < -LARGEST_EXACT))[0]
            raise _too_large(position(name, (*at, *index)), array[tuple(index)])
        return array
    if kind == "f" and array.dtype.itemsize < 8:
        return _as_typed(array)
    if kind in "fb":
        return array
    # As objects, times would pass for whole numbers of nanoseconds.
    return _from_objects(array if kind in "mM" else np.asarray(data, dtype=object), name, at)


def _from_sequence(data: Sequence[Any], name: str, at: tuple[int, ...]) -> NDArray[Any]:
    types = _innermost_types(data)
    if types == {np.ndarray} and type(data[0]) is np.ndarray:
        alike = len({getattr(row, "dtype", object) for row in data}) == 1
    else:
        alike = types <= _WIDE_NUMBERS or (
            len(types) == 1 and issubclass(next(iter(types)), np.number)
        )
    if alike:
        array = _as_array(data, name)
        rounded = array.dtype.kind == "f" and not types.isdisjoint((int, np.int64))
        if rounded and (large := np.abs(array) >= LARGEST_EXACT).any():
            objects = np.asarray(data, dtype=object)
            for index in map(tuple, np.argwhere(large & np.isfinite(array))):
                _check_number(objects[index], name, (*at, *index))
        return _checked(array, data, name, at)
    if not any(hasattr(kind, "__len__") and kind is not str for kind in set(map(type, data))):
        return _from_objects(np.fromiter(data, object, len(data)), name, at)
    return _as_array([as_real_array(row, name, (*at, i)) for i, row in enumerate(data)], name)


def _innermost_types(data: Sequence[Any]) -> set[type]:
    types = set(map(type, data))
    for _ in range(_MOST_AXES):
        if not types or not types <= {list, tuple}:
            break
        data = list(chain.from_iterable(data))
        types = set(map(type, data))
    return types


def _from_frame(frame: Any, name: str, at: tuple[int, ...]) -> NDArray[Any]:
    dtypes = set(frame.dtypes)
    if dtypes <= {_FLOAT64} or dtypes == {np.dtype(np.int64)}:
        return _checked(frame.to_numpy(), frame, name, at)
    try:
        return np.stack([as_real_array(column, name) for _, column in frame.items()], axis=1)
    except InputError:
        # Once more, for a message with both row and column.
        _from_objects(frame.astype(object).to_numpy(), name, at)
        raise


def _from_objects(array: NDArray[Any], name: str, at: tuple[int, ...]) -> NDArray[Any]:
    for index, item in np.ndenumerate(array):
        _check_number(item, name, (*at, *index))
    types = set(map(type, array.flat))
    if types and all(issubclass(kind, numbers.Integral) for kind in types):
        return array.astype(np.int64)
    floats = array.astype(np.float64)
    for narrow in types & {np.float16, np.float32}:
        chosen = np.reshape([type(item) is narrow for item in array.flat], array.shape)
        floats[chosen] = _as_typed(floats[chosen].astype(narrow))
    return floats


def _check_number(item: Any, name: str, index: tuple[int, ...]) -> None:
    if isinstance(item, float | np.floating | np.bool_):
        return
    if not _is_real(item):
        raise InputError(f"{position(name, index)} is {item!r}, not a real number")
    if isinstance(item, Decimal) and _stands_for_float(item):
        return
    if not -LARGEST_EXACT <= item <= LARGEST_EXACT:
        raise _too_large(position(name, index), item)


def _is_real(item: Any) -> bool:
    if isinstance(item, Decimal):
        return not item.is_snan()
    return isinstance(item, numbers.Real) and not isinstance(item, np.timedelta64)


def _stands_for_float(number: Decimal) -> bool:
    """Like Decimal("1e20"), which claims no more digits than a float has."""
    short = len(number.as_tuple().digits) <= sys.float_info.dig
    return not number.is_finite() or (short and math.isfinite(number))


def _too_large(where: str, number: Any) -> InputError:
    return InputError(
        f"{where} is {_shown(number)}, beyond 2**53, where whole numbers stop being exact; "
        "divide by a common unit, or pass floats to accept rounding"
    )


def _shown(number: Any) -> str:
    """Python refuses to print a whole number of thousands of digits."""
    if isinstance(number, numbers.Rational) and abs(int(number.numerator)) > 10**30:
        return f"{Decimal(int(number.numerator)) / int(number.denominator):.3e}"
    return str(number)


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
    number = data if type(data) is float else _as_float(data, name)
    if math.isnan(number):
        raise InputError(f"{name} must be a number, not {data!r}")
    if number < least:
        raise InputError(f"{name} must be at least {least:g}, not {data}")
    return number


def _as_float(data: Any, name: str) -> float:
    if type(data) is not int and not _is_real(data):
        return math.nan
    if isinstance(data, np.float32 | np.float16):
        return float(_as_typed(np.asarray(data)))
    with suppress(OverflowError):
        if not math.isinf(number := float(data)) or number == data:
            return number
    raise InputError(f"{name} is {_shown(data)}, too large for a float; write inf for no limit")


def as_count(data: Any, name: str, *, least: int = 1) -> int:
    whole = isinstance(data, int | np.integer) and not isinstance(data, bool | np.timedelta64)
    if not whole or data < least:
        shown = _shown(data) if whole else repr(data)
        raise InputError(f"{name} must be a whole number of at least {least}, not {shown}")
    return int(data)


def as_flag(data: Any, name: str) -> bool:
    if not isinstance(data, int | np.bool_ | np.integer) or data not in (0, 1):
        raise InputError(f"{name} must be True or False, not {data!r}")
    return bool(data)


def as_choice(data: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(data, str) or data not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; not {data!r}")
    return data
