"""Any family as one form, which chooses its formula at run time.

The search is large, and this way it is compiled once and not for each family. It works on *costs*:
the family's values, negated when maximising.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from allokit import forms
from allokit._common.inputs import Floats, Ints, read_only
from allokit._common.roots import Bracket, is_open, narrowed, propose
from allokit._numba.jit import inline_step, tight_kernel, tight_step
from allokit.families import Family
from allokit.forms import at, derivative, inverse_derivative, value

_FORMS = (
    forms.QuadraticForm,
    forms.HillForm,
    forms.LogisticForm,
    forms.PowerForm,
    forms.LogForm,
    forms.ExponentialForm,
    forms.EntropyForm,
    forms.PiecewiseForm,
    forms.CustomForm,
)
QUADRATIC, HILL, LOGISTIC, POWER, LOG, EXPONENTIAL, ENTROPY, PIECEWISE, CUSTOM = range(len(_FORMS))
_ZERO = read_only(np.zeros(1))
_NO_STARTS, _NO_TABLE = read_only(np.zeros(1, np.int64)), read_only(np.zeros((1, 1)))


class Curves(NamedTuple):
    """`p`, `q`, `r` and `s` are the form's arrays of floats, in their order."""

    kind: int
    sign: float
    p: Floats = _ZERO
    q: Floats = _ZERO
    r: Floats = _ZERO
    s: Floats = _ZERO
    starts: Ints = _NO_STARTS
    table: Floats = _NO_TABLE
    value_address: int = 0
    derivative_address: int = 0


def as_curves(family: Family, sign: float) -> Curves:
    form: Any = family._form
    if isinstance(form, forms.LinearForm):
        return Curves(QUADRATIC, sign, _ZERO, *form)
    if isinstance(form, forms.PiecewiseForm):
        return Curves(PIECEWISE, sign, form.xs, form.ys, starts=form.starts)
    if isinstance(form, forms.CustomForm):
        return Curves(CUSTOM, sign)._replace(**form._asdict())
    return Curves(_FORMS.index(type(form)), sign, *form)


@tight_step
def cost_at(c: Curves, k: int, x: float) -> float:
    if c.kind == QUADRATIC:
        return c.sign * value(forms.QuadraticForm(c.p, c.q, c.r), k, x)
    if c.kind == HILL:
        return c.sign * value(forms.HillForm(c.p, c.q, c.r), k, x)
    if c.kind == LOGISTIC:
        return c.sign * value(forms.LogisticForm(c.p, c.q, c.r), k, x)
    if c.kind == POWER:
        return c.sign * value(forms.PowerForm(c.p, c.q, c.r, c.s), k, x)
    if c.kind == LOG:
        return c.sign * value(forms.LogForm(c.p, c.q, c.r), k, x)
    if c.kind == EXPONENTIAL:
        return c.sign * value(forms.ExponentialForm(c.p, c.q, c.r), k, x)
    if c.kind == ENTROPY:
        return c.sign * value(forms.EntropyForm(c.p), k, x)
    if c.kind == PIECEWISE:
        return c.sign * value(forms.PiecewiseForm(c.p, c.q, c.starts), k, x)
    return c.sign * value(forms.CustomForm(c.value_address, c.derivative_address, c.table), k, x)


@tight_step
def _slope_at(c: Curves, k: int, x: float) -> float:
    if c.kind == QUADRATIC:
        return c.sign * derivative(forms.QuadraticForm(c.p, c.q, c.r), k, x)
    if c.kind == HILL:
        return c.sign * derivative(forms.HillForm(c.p, c.q, c.r), k, x)
    if c.kind == LOGISTIC:
        return c.sign * derivative(forms.LogisticForm(c.p, c.q, c.r), k, x)
    if c.kind == POWER:
        return c.sign * derivative(forms.PowerForm(c.p, c.q, c.r, c.s), k, x)
    if c.kind == LOG:
        return c.sign * derivative(forms.LogForm(c.p, c.q, c.r), k, x)
    if c.kind == EXPONENTIAL:
        return c.sign * derivative(forms.ExponentialForm(c.p, c.q, c.r), k, x)
    if c.kind == ENTROPY:
        return c.sign * derivative(forms.EntropyForm(c.p), k, x)
    if c.kind == PIECEWISE:
        return c.sign * derivative(forms.PiecewiseForm(c.p, c.q, c.starts), k, x)
    custom = forms.CustomForm(c.value_address, c.derivative_address, c.table)
    return c.sign * derivative(custom, k, x)


@inline_step
def tangent_point(c: Curves, k: int, slope: float, piece: Any) -> tuple[float, float]:
    """The x at which a convex piece has a slope between those at its ends, and the cost there."""
    if c.kind == QUADRATIC:  # So cheap that a call would be most of the work.
        a, b = at(c.p, k), at(c.q, k)
        x = min(max((c.sign * slope - b) / (2.0 * a), piece.low), piece.high)
        return x, c.sign * ((a * x + b) * x + at(c.r, k))
    x = min(max(_invert(c, k, slope, piece), piece.low), piece.high)
    return x, cost_at(c, k, x)


@tight_step
def _invert(c: Curves, k: int, slope: float, piece: Any) -> float:
    own, inside, x = c.sign * slope, 0.5 * piece.low + 0.5 * piece.high, math.nan
    if c.kind == HILL:
        x = inverse_derivative(forms.HillForm(c.p, c.q, c.r), k, own, inside)
    elif c.kind == LOGISTIC:
        x = inverse_derivative(forms.LogisticForm(c.p, c.q, c.r), k, own, inside)
    elif c.kind == POWER:
        x = inverse_derivative(forms.PowerForm(c.p, c.q, c.r, c.s), k, own, inside)
    elif c.kind == LOG:
        x = inverse_derivative(forms.LogForm(c.p, c.q, c.r), k, own, inside)
    elif c.kind == EXPONENTIAL:
        x = inverse_derivative(forms.ExponentialForm(c.p, c.q, c.r), k, own, inside)
    elif c.kind == ENTROPY:
        x = inverse_derivative(forms.EntropyForm(c.p), k, own, inside)
    elif c.kind == PIECEWISE:
        x = _kink(forms.PiecewiseForm(c.p, c.q, c.starts), k, c.sign, slope, piece)
    if not math.isnan(x):
        return x
    below, above = piece.slope_low - slope, piece.slope_high - slope
    bracket = Bracket(piece.low, piece.high, below, above, math.nan, math.nan, 0)
    while is_open(bracket.low, bracket.high):
        x = propose(bracket, 0.0)
        bracket = narrowed(bracket, x, _slope_at(c, k, x) - slope)
    return bracket.high


@tight_step
def _kink(form: Any, k: int, sign: float, slope: float, piece: Any) -> float:
    left = forms.segment_at(form, k, piece.low)
    right = forms.segment_at(form, k, math.nextafter(piece.high, piece.low))
    while right - left > 1:
        centre = (left + right) // 2
        if sign * forms.segment_slope(form, centre) < slope:
            left = centre
        else:
            right = centre
    return form.xs[right]


@tight_kernel
def _fill(curves: Curves, variables: Ints, x: Floats, costs: Floats, slopes: Floats) -> None:
    for i in range(x.size):
        costs[i] = cost_at(curves, variables[i], x[i])
        slopes[i] = _slope_at(curves, variables[i], x[i])


def evaluate(curves: Curves, variables: Ints, x: Floats) -> tuple[Floats, Floats]:
    """The cost and the slope to the right, for each pair of a variable and an x."""
    costs, slopes = np.empty(len(x)), np.empty(len(x))
    _fill(curves, np.array(variables, np.int64), np.array(x, float), costs, slopes)
    return costs, slopes
