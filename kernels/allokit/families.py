"""Families of functions of one variable, for the convex and the maximin problem.

Each parameter is a number, or one value per variable. Arrays are not copied, and their entries
are checked by the solver, which can do so within its first pass.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from allokit import forms
from allokit._common.inputs import Floats, InputError, Ints, as_floats, read_only, require_finite
from allokit._common.labels import Axes, Labelled, Pairing, align, has_labels
from allokit._numba.callbacks import Callback

_USUAL_NUMBERS = {x: read_only(np.array([x])) for x in (0.0, 1.0, math.inf, -math.inf)}
_EACH = ("variables",)
_CALL_AXES = {"the family": _EACH, "x": _EACH}


def as_parameter(data: Any, name: str, sizes: dict[str, int]) -> Floats:
    """A number as an array of length one; or a sequence, whose length is noted in `sizes`."""
    if type(data) is np.ndarray and data.ndim == 1:
        sizes[name] = len(data)
        return as_floats(data, name)
    if type(data) is float or (type(data) is int and abs(data) < 2**53):
        usual = _USUAL_NUMBERS.get(data)
        return read_only(np.array([float(data)])) if usual is None else usual
    array = as_floats(data, name)
    if array.ndim == 1 and np.ndim(data):
        sizes[name] = len(array)
        return array
    if np.ndim(data):
        raise InputError(
            f"{name} must be a number or one value per variable, not of shape {array.shape}"
        )
    return array.reshape(1)


def common_size(sizes: dict[str, int]) -> int | None:
    """The number of variables on which all arguments agree; None if all are numbers."""
    size = None
    for name, length in sizes.items():
        if size is None:
            first, size = name, length
        elif length != size:
            raise InputError(f"{name} has {length} values, but {first} has {size}")
    return size


class Family(Labelled):
    """One function for each variable. Call it on an allocation to get their values.

    Attributes:
        size: The number of variables; None if every parameter is a number.
    """

    size: int | None
    _form: Any  # What kernels take; see forms.py.
    _form_type: ClassVar[Any]

    def _set(self, *parameters: ArrayLike) -> None:
        sizes: dict[str, int] = {}
        names = self._form_type._fields
        if has_labels(parameters):
            parameters = self._paired(dict.fromkeys(names, _EACH), parameters)
        self._form = self._form_type._make(
            [as_parameter(data, name, sizes) for data, name in zip(parameters, names)]
        )
        self.size = common_size(sizes)

    def _paired(self, axes: Axes, parameters: Sequence[Any]) -> tuple[Any, ...]:
        """The parameters in one order, whose labels the family keeps for the solver."""
        pairing = Pairing()
        paired = tuple(pairing.align(axes, *parameters))
        self._labels = pairing.labels("variables")
        return paired

    def _reordered(self, order: Ints) -> Self:
        family = object.__new__(type(self))
        vars(family).update(vars(self), _labels=self._labels[order], _form=self._form_in(order))
        return family

    def _form_in(self, order: Ints) -> Any:
        return self._form._make(p if len(p) == 1 else read_only(p[order]) for p in self._form)

    def _validate(self, name: str) -> None:
        """Raise an InputError for a bad parameter. `name` is the solver's argument."""
        for field, parameter in zip(self._form._fields, self._form):
            require_finite(parameter, f"{name}.{field}")

    def _raise_failure(self) -> None:
        """After a kernel has run: raise what the user's own code raised within it."""

    def __call__(self, x: ArrayLike) -> Floats:
        return self._apply(forms.fill_values, x)

    def derivative(self, x: ArrayLike) -> Floats:
        """Each variable's derivative at `x`; at a kink, the one to the right."""
        return self._apply(forms.fill_derivatives, x)

    def _apply(self, fill: Callable[..., None], x: ArrayLike) -> Floats:
        sizes = {} if self.size is None else {type(self).__name__: self.size}
        points = as_parameter(
            x if self._labels is None else align(_CALL_AXES, self, x)[1], "x", sizes
        )
        size = common_size(sizes)
        out = np.empty(1 if size is None else size)
        fill(self._form, points, out)
        self._raise_failure()
        return out[0] if size is None else out

    def __reduce__(self) -> tuple[Any, ...]:
        # Built anew, since unpickled arrays are writable, which kernels are not compiled for.
        state = None if self._labels is None else {"_labels": self._labels}
        return type(self), self._constructor_arguments(), state

    def _constructor_arguments(self) -> tuple[Any, ...]:
        shared = self.size != 1
        return tuple(p[0] if shared and len(p) == 1 else p for p in self._form)

    def __repr__(self) -> str:
        count = "" if self.size is None else f" of {self.size} variables"
        return f"<{type(self).__name__}{count}>"


class Linear(Family):
    """offset + slope·x"""

    _form_type = forms.LinearForm

    def __init__(self, slope: ArrayLike, offset: ArrayLike = 0.0) -> None:
        self._set(slope, offset)


class Quadratic(Family):
    """a·x² + b·x + c, where a may be 0"""

    _form_type = forms.QuadraticForm

    def __init__(self, a: ArrayLike, b: ArrayLike = 0.0, c: ArrayLike = 0.0) -> None:
        self._set(a, b, c)


class Power(Family):
    """offset + scale·(x + shift)^exponent"""

    _form_type = forms.PowerForm

    def __init__(
        self, scale: ArrayLike, exponent: ArrayLike, shift: ArrayLike = 0.0, offset: ArrayLike = 0.0
    ) -> None:
        self._set(scale, exponent, shift, offset)


class Log(Family):
    """offset + scale·ln(x + shift)"""

    _form_type = forms.LogForm

    def __init__(self, scale: ArrayLike, shift: ArrayLike = 0.0, offset: ArrayLike = 0.0) -> None:
        self._set(scale, shift, offset)


class Exponential(Family):
    """offset + scale·exp(rate·x)"""

    _form_type = forms.ExponentialForm

    def __init__(self, scale: ArrayLike, rate: ArrayLike, offset: ArrayLike = 0.0) -> None:
        self._set(scale, rate, offset)


class Entropy(Family):
    """x·(ln(x / reference) − 1)"""

    _form_type = forms.EntropyForm

    def __init__(self, reference: ArrayLike) -> None:
        self._set(reference)

    def _validate(self, name: str) -> None:
        super()._validate(name)
        reference = self._form.reference
        for k in np.flatnonzero(reference <= 0)[:1]:
            raise InputError(f"{name}.reference[{k}] is {reference[k]}; it must be positive")


class PiecewiseLinear(Family):
    """The line through the points (xs, ys), whose first and last segments go on for ever.

    Each of `xs` and `ys` is one sequence for all variables, or one for each; their lengths may
    differ between variables. `xs` must rise.
    """

    def __init__(self, xs: ArrayLike | Sequence[ArrayLike], ys: ArrayLike | Sequence[ArrayLike]):
        sizes: dict[str, int] = {}
        if has_labels((xs, ys)):
            xs, ys = self._paired({"xs": _curve_axes(xs), "ys": _curve_axes(ys)}, (xs, ys))
        curves = [_as_curves(xs, "xs", sizes), _as_curves(ys, "ys", sizes)]
        self.size = common_size(sizes)
        count = 1 if self.size is None else self.size
        (flat_xs, lengths), (flat_ys, y_lengths) = (
            curve if len(curve[1]) == count else (np.tile(curve[0], count), curve[1].repeat(count))
            for curve in curves
        )
        for k in np.flatnonzero((lengths != y_lengths) | (lengths < 2))[:1]:
            raise InputError(
                f"variable {k} has {lengths[k]} xs and {y_lengths[k]} ys; "
                "it needs as many of each, and at least 2"
            )
        starts = np.concatenate(([0], lengths.cumsum())).astype(np.int64)
        self._form = forms.PiecewiseForm(read_only(flat_xs), read_only(flat_ys), read_only(starts))

    def _validate(self, name: str) -> None:
        xs, ys, starts = self._form
        stalls = np.concatenate(([False], xs[1:] <= xs[:-1]))
        stalls[starts[:-1]] = False
        for field, bad, wanted in (
            ("xs", ~np.isfinite(xs), "a finite number"),
            ("ys", ~np.isfinite(ys), "a finite number"),
            ("xs", stalls, "above the one before"),
        ):
            for point in np.flatnonzero(bad)[:1]:
                k = np.searchsorted(starts, point, side="right") - 1
                raise InputError(
                    f"{name}.{field}[{point - starts[k]}] of variable {k} is "
                    f"{getattr(self._form, field)[point]}; it must be {wanted}"
                )

    def _constructor_arguments(self) -> tuple[Any, ...]:
        xs, ys, starts = self._form
        if self.size is None:
            return xs, ys
        return np.split(xs, starts[1:-1]), np.split(ys, starts[1:-1])

    def _form_in(self, order: Ints) -> Any:
        xs, ys = self._constructor_arguments()
        return PiecewiseLinear([xs[k] for k in order], [ys[k] for k in order])._form


def _curve_axes(data: Any) -> tuple[str, ...]:
    """A Series of numbers is one curve for all variables."""
    shared = getattr(data, "ndim", None) == 1 and not any(map(np.ndim, data))
    return ("points",) if shared else ("variables", "points")


def _as_curves(data: Any, name: str, sizes: dict[str, int]) -> tuple[Floats, Ints]:
    """All points in one array, and the number on each curve."""
    listed = isinstance(data, list | tuple) or getattr(data, "dtype", None) == np.dtype(object)
    if listed and len(data) and all(np.ndim(row) == 1 for row in data):
        rows = [as_floats(row, f"{name}[{k}]") for k, row in enumerate(data)]
        sizes[name] = len(rows)
        return np.concatenate(rows), np.array([len(row) for row in rows])
    array = as_floats(data, name)
    if array.ndim not in (1, 2):
        raise InputError(f"{name} must be a sequence of points, or one for each variable")
    if array.ndim == 2:
        sizes[name] = len(array)
    return array.reshape(-1), np.full(len(array) if array.ndim == 2 else 1, array.shape[-1])


class Custom(Family):
    """Your own `function(x, *parameters)`, with its `derivative(x, *parameters)`.

    Both take and return plain numbers. Each of `parameters` is a number or one value per
    variable: `Custom(lambda x, c: c / x, lambda x, c: -c / x**2, parameters=[costs])`.
    Inverses are found numerically.

    Attributes:
        compiled: Whether Numba could compile both functions. If not, they still work, at the
            speed of Python.
    """

    def __init__(
        self,
        function: Callable[..., float],
        derivative: Callable[..., float],
        parameters: Sequence[ArrayLike] = (),
    ) -> None:
        if not isinstance(parameters, list | tuple):
            raise InputError("parameters must be a list or tuple, with one entry per parameter")
        sizes: dict[str, int] = {}
        names = [f"parameters[{i}]" for i in range(len(parameters))]
        if has_labels(parameters):
            parameters = self._paired(dict.fromkeys(names, _EACH), parameters)
        columns = [as_parameter(p, name, sizes) for p, name in zip(parameters, names)]
        self.size = common_size(sizes)
        table = np.empty((1 if self.size is None else self.size, len(columns)))
        for i, column in enumerate(columns):
            table[:, i] = column
        self._arguments = (function, derivative, parameters)
        self._callbacks = (
            Callback(function, "function", len(columns)),
            Callback(derivative, "derivative", len(columns)),
        )
        self.compiled = all(callback.compiled for callback in self._callbacks)
        value_address, derivative_address = (callback.address for callback in self._callbacks)
        self._form = forms.CustomForm(value_address, derivative_address, read_only(table))

    def _validate(self, name: str) -> None:
        for i, column in enumerate(self._form.table.T):
            require_finite(column, f"{name}.parameters[{i}]", allow_infinite=True)

    def _raise_failure(self) -> None:
        try:
            self._callbacks[0].raise_failure()
        finally:
            self._callbacks[1].raise_failure()

    def _constructor_arguments(self) -> tuple[Any, ...]:
        return self._arguments

    def _form_in(self, order: Ints) -> Any:
        return self._form._replace(table=read_only(self._form.table[order]))
