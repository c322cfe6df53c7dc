"""The family of lines through given points."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from allokit import forms
from allokit._common.inputs import Floats, InputError, Ints, as_floats, read_only
from allokit._common.labels import has_labels
from allokit.families.base import Family, common_size


class PiecewiseLinear(Family):
    """The line through the points (xs, ys), whose first and last segments go on for ever.

    Parameters
    ----------
    xs, ys : array_like
        One sequence for all variables, or one for each; their lengths may differ between
        variables. `xs` must rise.

    Examples
    --------
    A tariff of 3 a unit, which falls to 1 after the first 10:

    >>> PiecewiseLinear([0, 10, 20], [0, 30, 40])([5, 25])
    array([15., 45.])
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
