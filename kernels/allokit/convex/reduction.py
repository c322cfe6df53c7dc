"""The quadratic problem that has the same optimum.

With linear usage, most families make each free variable a straight line in some rising function of
the multiplier: c/x in 1/√−multiplier, logarithms in −1/multiplier, and so on. Taking that function
as the multiplier gives a quadratic problem. Roots then have a closed form, `exp` and `log` leave
the repeated passes, and one compiled solver serves all these families.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from allokit import forms
from allokit._common.inputs import Floats, read_only
from allokit._numba.jit import tight_kernel, tight_step
from allokit.convex.problem import ZERO, Model, Problem
from allokit.forms import at, power

_SAFE = 1e140  # Products of two numbers up to this do not overflow.


class Scale:
    """Maps between the true multiplier and that of the problem that is solved in its place."""

    def true(self, multiplier: float) -> float:
        return multiplier

    def reduced(self, multiplier: float) -> float:
        return multiplier


class _PowerScale(Scale):
    """true = side·|reduced|^exponent, where reduced has the sign of the usage."""

    def __init__(self, side: float, usage_side: float, exponent: float) -> None:
        self.side, self.usage_side, self.exponent = side, usage_side, exponent

    def true(self, multiplier: float) -> float:
        return self.side * _power(self.usage_side * multiplier, self.exponent)

    def reduced(self, multiplier: float) -> float:
        return self.usage_side * _power(self.side * multiplier, 1.0 / self.exponent)


class _ExponentialScale(Scale):
    def __init__(self, side: float) -> None:
        self.side = side

    def true(self, multiplier: float) -> float:
        return self.side * _exp(self.side * multiplier)

    def reduced(self, multiplier: float) -> float:
        return self.side * _log(self.side * multiplier)


class _EntropyScale(Scale):
    def __init__(self, weight: float) -> None:
        self.weight, self.side = weight, math.copysign(1.0, weight)

    def true(self, multiplier: float) -> float:
        return _log(self.side * multiplier) / self.weight

    def reduced(self, multiplier: float) -> float:
        return self.side * _exp(self.weight * multiplier)


def _power(base: float, exponent: float) -> float:
    try:
        return max(0.0, base) ** exponent
    except ArithmeticError:
        return math.inf


def _exp(x: float) -> float:
    return math.exp(x) if x < 709.78 else math.inf


def _log(x: float) -> float:
    return math.log(x) if x > 0.0 else -math.inf


SAME_SCALE = Scale()


class Reduction(NamedTuple):
    model: Model
    scale: Scale

    @property
    def is_quadratic(self) -> bool:
        objective, usage, _ = self.model
        return type(objective) is forms.QuadraticForm and type(usage) is forms.LinearForm

    def ceiling(self, problem: Problem) -> float:
        """The highest multiplier allowed: under an inequality, that of price zero."""
        return math.inf if problem.equality else self.scale.reduced(0.0)


def reduce(problem: Problem) -> Reduction:
    """The equivalent quadratic problem; or the problem as it is, if it has none or is faulty."""
    form, usage, sign = problem.model
    kind = type(form)
    if type(usage) is forms.LinearForm and problem.size:
        if kind is forms.LinearForm:
            line = forms.QuadraticForm(ZERO, form.slope, form.offset)
            return Reduction(Model(line, usage, sign), SAME_SCALE)
        if kind in _REDUCERS:
            a, b = np.empty(problem.size), np.empty(problem.size)
            if scale := _REDUCERS[kind](form, usage.slope, sign, problem.lower, a, b):
                parabola = forms.QuadraticForm(read_only(a), read_only(b), ZERO)
                return Reduction(Model(parabola, usage, 1.0), scale)
    return Reduction(problem.model, SAME_SCALE)


def _reduce_power(form: Any, weights: Floats, sign: float, *arrays: Floats) -> Scale | None:
    if type(form) is forms.LogForm:
        exponent, factor = 0.0, sign
    else:
        exponent = float(form.exponent[0])
        factor = sign * exponent
        if len(form.exponent) > 1 and not (form.exponent == exponent).all():
            return None
    if not _fill_power(form.scale, factor, exponent - 1.0, form.shift, weights, *arrays):
        return None
    usage_side = math.copysign(1.0, weights[0])
    return _PowerScale(usage_side * math.copysign(1.0, exponent - 1.0), usage_side, exponent - 1.0)


def _reduce_exponential(
    form: Any, weights: Floats, sign: float, _: Floats, a: Floats, b: Floats
) -> Scale | None:
    side = math.copysign(1.0, form.rate[0]) * math.copysign(1.0, weights[0])
    return _ExponentialScale(side) if _fill_exponential(form, weights, sign, side, a, b) else None


def _reduce_entropy(form: Any, weights: Floats, sign: float, *arrays: Floats) -> Scale | None:
    regular = sign > 0 and _fill_entropy(form.reference, weights, *arrays)
    return _EntropyScale(float(weights[0])) if regular else None


_REDUCERS: dict[type, Any] = {
    forms.PowerForm: _reduce_power,
    forms.LogForm: _reduce_power,
    forms.ExponentialForm: _reduce_exponential,
    forms.EntropyForm: _reduce_entropy,
}


@tight_step
def _is_safe(x: float) -> bool:
    return (x > 1.0 / _SAFE) & (x < _SAFE)


@tight_kernel
def _fill_power(
    scale: Floats,
    factor: float,
    exponent: float,
    shift: Floats,
    weights: Floats,
    lower: Floats,
    a: Floats,
    b: Floats,
) -> bool:
    """For the derivative factor·scale·(x + shift)^exponent, with all usage of one sign."""
    side, root = math.copysign(1.0, weights[0]), 1.0 / exponent
    regular = exponent != 0.0
    for k in range(a.size):
        weight, coefficient = side * at(weights, k), factor * at(scale, k)
        stiffness = power(abs(coefficient / weight), root)
        a[k] = 0.5 * weight * stiffness
        b[k] = weight * stiffness * at(shift, k)
        regular &= _is_safe(weight) & _is_safe(stiffness) & (coefficient * exponent > 0.0)
        regular &= at(lower, k) + at(shift, k) >= 0.0
    return regular


@tight_kernel
def _fill_exponential(
    form: Any, weights: Floats, sign: float, side: float, a: Floats, b: Floats
) -> bool:
    regular = True
    for k in range(a.size):
        weight, rate = at(weights, k), at(form.rate, k)
        ratio = side * sign * at(form.scale, k) * rate / weight
        a[k] = 0.5 * side * weight * rate
        b[k] = side * weight * math.log(ratio)
        regular &= _is_safe(a[k]) & _is_safe(ratio)
    return regular


@tight_kernel
def _fill_entropy(reference: Floats, weights: Floats, lower: Floats, a: Floats, b: Floats) -> bool:
    regular = True
    for k in range(a.size):
        a[k] = 0.5 * abs(weights[0]) / at(reference, k)
        b[k] = 0.0
        regular &= _is_safe(a[k]) & (at(weights, k) == weights[0]) & (at(lower, k) >= 0.0)
    return regular
