"""The families that are given by a formula."""

import numpy as np
from numpy.typing import ArrayLike

from allokit import forms
from allokit._common.inputs import Floats, InputError
from allokit.families.base import Family


class Linear(Family):
    """A straight line: offset + slope·x.

    Parameters
    ----------
    slope, offset : float or array_like
        A number, or one for each variable.

    Examples
    --------
    >>> Linear([2, 3], offset=1)(10)
    array([21., 31.])
    """

    _form_type = forms.LinearForm

    def __init__(self, slope: ArrayLike, offset: ArrayLike = 0.0) -> None:
        self._set(slope, offset)


class Quadratic(Family):
    """A parabola: a·x² + b·x + c. It is convex where a ≥ 0.

    Parameters
    ----------
    a, b, c : float or array_like
        A number, or one for each variable. `a` may be 0.

    Examples
    --------
    The squared distances from 1 and from 2:

    >>> Quadratic(1, [-2, -4], [1, 4])(3)
    array([4., 1.])
    """

    _form_type = forms.QuadraticForm

    def __init__(self, a: ArrayLike, b: ArrayLike = 0.0, c: ArrayLike = 0.0) -> None:
        self._set(a, b, c)


class Power(Family):
    """A power: offset + scale·(x + shift)^exponent.

    With a positive scale it is concave for exponents from 0 to 1, and convex for the others. Only
    whole exponents allow a negative x + shift.

    Parameters
    ----------
    scale, exponent, shift, offset : float or array_like
        A number, or one for each variable.

    Examples
    --------
    9/x and √x:

    >>> Power([9, 1], [-1, 0.5])(4)
    array([2.25, 2.  ])
    """

    _form_type = forms.PowerForm

    def __init__(
        self, scale: ArrayLike, exponent: ArrayLike, shift: ArrayLike = 0.0, offset: ArrayLike = 0.0
    ) -> None:
        self._set(scale, exponent, shift, offset)


class Log(Family):
    """A logarithm: offset + scale·ln(x + shift). It is concave where scale ≥ 0.

    Parameters
    ----------
    scale, shift, offset : float or array_like
        A number, or one for each variable. x + shift may not be negative.

    Examples
    --------
    >>> Log([1, 2], shift=1).derivative(3)
    array([0.25, 0.5 ])
    """

    _form_type = forms.LogForm

    def __init__(self, scale: ArrayLike, shift: ArrayLike = 0.0, offset: ArrayLike = 0.0) -> None:
        self._set(scale, shift, offset)


class Exponential(Family):
    """An exponential: offset + scale·exp(rate·x). It is convex where scale ≥ 0.

    Parameters
    ----------
    scale, rate, offset : float or array_like
        A number, or one for each variable.

    Examples
    --------
    Returns that level off at 10:

    >>> Exponential(-10, [-1, -0.5], 10)(2).round(2)
    array([8.65, 6.32])
    """

    _form_type = forms.ExponentialForm

    def __init__(self, scale: ArrayLike, rate: ArrayLike, offset: ArrayLike = 0.0) -> None:
        self._set(scale, rate, offset)


class Entropy(Family):
    """Relative entropy: x·(ln(x / reference) − 1), for x ≥ 0.

    It is convex, and least at the reference.

    Parameters
    ----------
    reference : float or array_like
        A positive number, or one for each variable.

    Examples
    --------
    >>> Entropy([1, 2])([1, 2])
    array([-1., -2.])
    """

    _form_type = forms.EntropyForm

    def __init__(self, reference: ArrayLike) -> None:
        self._set(reference)

    def _validate(self, name: str) -> None:
        super()._validate(name)
        _require_positive(self._form.reference, f"{name}.reference")


class Hill(Family):
    """A response that levels off: scale·x^shape / (x^shape + half^shape), for x ≥ 0.

    With a positive scale it is concave for a shape up to 1, and S-shaped above.

    Parameters
    ----------
    scale : float or array_like
        The value that the curve tends to. Like the others, a number or one for each variable.
    half : float or array_like
        The x at which it reaches half of that. Positive.
    shape : float or array_like
        How steep it is there. Positive.

    Examples
    --------
    >>> Hill(10, 6, 3)([0, 3, 6, 12]).round(2)
    array([0.  , 1.11, 5.  , 8.89])
    """

    _form_type = forms.HillForm

    def __init__(self, scale: ArrayLike, half: ArrayLike, shape: ArrayLike) -> None:
        self._set(scale, half, shape)

    def _validate(self, name: str) -> None:
        super()._validate(name)
        _require_positive(self._form.half, f"{name}.half")
        _require_positive(self._form.shape, f"{name}.shape")


class Logistic(Family):
    """An S-shaped curve: scale / (1 + exp(−rate·(x − middle))).

    Parameters
    ----------
    scale : float or array_like
        The value that the curve tends to. Like the others, a number or one for each variable.
    middle : float or array_like
        The x at which it reaches half of that, and changes its curvature.
    rate : float or array_like
        How steep it is there. A negative rate mirrors the curve.

    Examples
    --------
    >>> Logistic(10, 5, 1)([0, 5, 10]).round(2)
    array([0.07, 5.  , 9.93])
    """

    _form_type = forms.LogisticForm

    def __init__(self, scale: ArrayLike, middle: ArrayLike, rate: ArrayLike) -> None:
        self._set(scale, middle, rate)


def _require_positive(parameter: Floats, name: str) -> None:
    for k in np.flatnonzero(parameter <= 0)[:1]:
        raise InputError(f"{name}[{k}] is {parameter[k]}; it must be positive")
