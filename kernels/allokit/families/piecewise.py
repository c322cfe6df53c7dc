"""The family of lines through given points."""

import math
from collections.abc import Sequence
from typing import Any, Self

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
        variables. `xs` must rise. A single point fixes its variable at that x.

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
        for k in np.flatnonzero((lengths != y_lengths) | (lengths < 1))[:1]:
            raise InputError(
                f"variable {k} has {lengths[k]} xs and {y_lengths[k]} ys; "
                "it needs as many of each, and at least 1"
            )
        self._single = lengths == 1
        if self._single.any():  # Kernels need a segment, so they get a flat one without end.
            after = lengths.cumsum()[self._single]
            flat_xs = np.insert(flat_xs, after, math.inf)
            flat_ys, lengths = np.insert(flat_ys, after, flat_ys[after - 1]), lengths + self._single
        starts = np.concatenate(([0], lengths.cumsum())).astype(np.int64)
        self._form = forms.PiecewiseForm(read_only(flat_xs), read_only(flat_ys), read_only(starts))

    def _validate(self, name: str) -> None:
        xs, ys, starts = self._form
        stalls = np.concatenate(([False], xs[1:] <= xs[:-1]))
        stalls[starts[:-1]] = False
        endless = ~np.isfinite(xs)
        endless[starts[:-1][self._single] + 1] = False
        for field, bad, wanted in (
            ("xs", endless, "a finite number"),
            ("ys", ~np.isfinite(ys), "a finite number"),
            ("xs", stalls, "above the one before"),
        ):
            for point in np.flatnonzero(bad)[:1]:
                k = np.searchsorted(starts, point, side="right") - 1
                raise InputError(
                    f"{name}.{field}[{point - starts[k]}] of variable {k} is "
                    f"{getattr(self._form, field)[point]}; it must be {wanted}"
                )

    def _within(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        if not self._single.any():
            return lower, upper
        single, x, lower, upper = np.broadcast_arrays(
            self._single, self._form.xs[self._form.starts[:-1]], lower, upper
        )
        single = single & np.isfinite(x)  # `_validate` names the others.
        for k in np.flatnonzero(single & ~((lower <= x) & (x <= upper)))[:1]:
            raise InputError(
                f"variable {k} has one point, at x = {x[k]:g}, which is outside its bounds "
                f"[{lower[k]:g}, {upper[k]:g}]"
            )
        return read_only(np.where(single, x, lower)), read_only(np.where(single, x, upper))

    def _constructor_arguments(self) -> tuple[Any, ...]:
        starts = self._form.starts
        spans = list(zip(starts[:-1], starts[1:] - self._single))
        xs, ys = ([points[first:end] for first, end in spans] for points in self._form[:2])
        return (xs[0], ys[0]) if self.size is None else (xs, ys)

    def _reordered(self, order: Ints) -> Self:
        family = super()._reordered(order)
        family._single = self._single[order]
        return family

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
