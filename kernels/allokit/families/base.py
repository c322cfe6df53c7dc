"""What all families share: reading parameters, labels, evaluation and pickling."""

import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from allokit import forms
from allokit._common.inputs import Floats, InputError, Ints, as_floats, read_only, require_finite
from allokit._common.labels import Axes, Labelled, Pairing, align, has_labels

_USUAL_NUMBERS = {x: read_only(np.array([x])) for x in (0.0, 1.0, math.inf, -math.inf)}
EACH = ("variables",)
_CALL_AXES = {"the family": EACH, "x": EACH}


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


def as_mask(data: Any, name: str, sizes: dict[str, int]) -> NDArray[np.bool_]:
    """As `as_parameter`, for a bool or one for each variable."""
    flags = as_parameter(data, name, sizes)
    for k in np.flatnonzero((flags != 0) & (flags != 1))[:1]:
        where = f"{name}[{k}]" if name in sizes else name
        raise InputError(f"{where} is {flags[k]:g}; it must be True or False")
    return flags == 1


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

    Attributes
    ----------
    size : int or None
        The number of variables; None if every parameter is a number.

    Examples
    --------
    >>> from allokit import Linear
    >>> family = Linear([2, 3])
    >>> family.size, family([1, 10]), family.derivative(0)
    (2, array([ 2., 30.]), array([2., 3.]))
    """

    size: int | None
    _form: Any  # What kernels take; see forms.py.
    _form_type: ClassVar[Any]

    def _set(self, *parameters: ArrayLike) -> None:
        sizes: dict[str, int] = {}
        names = self._form_type._fields
        if has_labels(parameters):
            parameters = self._paired(dict.fromkeys(names, EACH), parameters)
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

    def _within(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The bounds, narrowed to the values that the family itself allows."""
        return lower, upper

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
