"""The family of a user's own functions."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from allokit import forms
from allokit._common.inputs import InputError, Ints, read_only, require_finite
from allokit._common.labels import has_labels
from allokit._numba.callbacks import Callback
from allokit.families.base import EACH, Family, as_parameter, common_size


class Custom(Family):
    """Your own `function(x, *parameters)`, with its `derivative(x, *parameters)`.

    Inverses are found numerically.

    Parameters
    ----------
    function, derivative : callable
        Both take and return plain numbers.
    parameters : list of float or array_like, optional
        Each is a number, or one value for each variable.

    Attributes
    ----------
    compiled : bool
        Whether Numba could compile both functions. If not, they still work, at the speed of
        Python.

    Examples
    --------
    >>> Custom(lambda x, c: c / x, lambda x, c: -c / x**2, parameters=[[6, 9]])(3)
    array([2., 3.])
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
            parameters = self._paired(dict.fromkeys(names, EACH), parameters)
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
