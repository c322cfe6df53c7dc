"""The family of a user's own functions."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from allokit import forms
from allokit._common.inputs import Floats, InputError, Ints, read_only, require_finite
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
    inflections : list of float or array_like, optional
        Every x at which the function turns from convex to concave or back, each a number or one
        value for each variable. Those outside the bounds are ignored. `solve_separable` needs
        them for a proof; an empty list says that there are none.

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
        inflections: Sequence[ArrayLike] | None = None,
    ) -> None:
        if not isinstance(parameters, list | tuple):
            raise InputError("parameters must be a list or tuple, with one entry per parameter")
        if not isinstance(inflections, list | tuple | None):
            raise InputError("inflections must be a list or tuple, with one entry per inflection")
        sizes: dict[str, int] = {}
        count, given = len(parameters), (*parameters, *(inflections or ()))
        names = [f"parameters[{i}]" for i in range(count)]
        names += [f"inflections[{i}]" for i in range(len(given) - count)]
        if has_labels(given):
            given = self._paired(dict.fromkeys(names, EACH), given)
        columns = [as_parameter(p, name, sizes) for p, name in zip(given, names)]
        self.size = common_size(sizes)
        table = np.empty((1 if self.size is None else self.size, len(columns)))
        for i, column in enumerate(columns):
            table[:, i] = column
        # The table's further columns, which the functions never see, hold the inflections.
        self._count, self._has_inflections = count, inflections is not None
        turns = given[count:] if self._has_inflections else None
        self._arguments = (function, derivative, given[:count], turns)
        self._callbacks = (
            Callback(function, "function", count),
            Callback(derivative, "derivative", count),
        )
        self.compiled = all(callback.compiled for callback in self._callbacks)
        value_address, derivative_address = (callback.address for callback in self._callbacks)
        self._form = forms.CustomForm(value_address, derivative_address, read_only(table))

    def _validate(self, name: str) -> None:
        for i, column in enumerate(self._form.table.T):
            field = f"parameters[{i}]" if i < self._count else f"inflections[{i - self._count}]"
            require_finite(column, f"{name}.{field}", allow_infinite=True)

    @property
    def _inflections(self) -> Floats | None:
        """A row for each variable, or one for all."""
        return self._form.table[:, self._count :] if self._has_inflections else None

    def _raise_failure(self) -> None:
        try:
            self._callbacks[0].raise_failure()
        finally:
            self._callbacks[1].raise_failure()

    def _constructor_arguments(self) -> tuple[Any, ...]:
        return self._arguments

    def _form_in(self, order: Ints) -> Any:
        return self._form._replace(table=read_only(self._form.table[order]))
