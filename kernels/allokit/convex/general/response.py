"""What one variable takes at a multiplier: the x that minimises sign·f(x) − multiplier·g(x).

Written once for every pair of objective and usage. The answer comes from a formula where the pair
has one, and from the root finder otherwise.
"""

import math
from typing import Any

from numba.extending import overload

from allokit import forms
from allokit._common.inputs import EPSILON, Floats, Ints
from allokit._common.roots import Bracket, is_open, narrowed, propose
from allokit._numba.jit import COMMON_OPTIONS, tight_kernel, tight_step
from allokit.convex.problem import Model
from allokit.convex.sums import add
from allokit.forms import at, derivative, inverse_derivative, segment_at, times, value

_OPTIONS = {"_nrt": False, "fastmath": False, **COMMON_OPTIONS}
_ENDLESS = 1e100  # A search that runs out this far has only found a derivative that underflows.


@tight_step
def _difference(slope: float, charge: float) -> float:
    """slope − charge, or zero if they differ by rounding only: such ties decide boundedness."""
    return 0.0 if abs(slope - charge) <= 2.0 * EPSILON * abs(slope) < math.inf else slope - charge


@tight_step
def _net_slope(model: Model, k: int, multiplier: float, x: float) -> float:
    slope = times(model.sign, derivative(model.objective, k, x))
    return _difference(slope, times(multiplier, derivative(model.usage, k, x)))


@tight_step
def _clip(x: float, low: float, high: float) -> float:
    return min(max(x, low), high)


@tight_step
def _at_an_end(low: float, high: float, below: float, above: float) -> float:
    """The minimiser, if the net slopes at the ends tell it; else NaN."""
    if below == 0.0 and above == 0.0:
        return _clip(0.0, low, high)
    if below >= 0.0:
        return low
    return high if above <= 0.0 else math.nan


def _by_search(model: Model, k: int, multiplier: float, low: float, high: float) -> float:
    # Users' functions need not be defined at infinity, nor kinked ones beyond their bounds.
    last = math.nextafter(high, low)
    below = _net_slope(model, k, multiplier, low) if low > -math.inf else math.nan
    above = _net_slope(model, k, multiplier, last) if high < math.inf else math.nan
    x = _at_an_end(low, high, below, above)
    if not math.isnan(x):
        return x
    low_known, high_known = below < 0.0, above > 0.0
    below, above = below if low_known else -math.inf, above if high_known else math.inf
    bracket = Bracket(low, high, below, above, math.nan, math.nan, 0)
    while is_open(bracket.low, bracket.high):
        x = propose(bracket, 0.0)
        net = _net_slope(model, k, multiplier, x)
        if math.isnan(net):  # Overflow: it counts as the side on which no number has been seen.
            net = math.inf if low_known or (x > 0.0 and not high_known) else -math.inf
        else:
            low_known, high_known = low_known or net <= 0.0, high_known or net >= 0.0
        bracket = narrowed(bracket, x, net)
    if not high_known or bracket.high > _ENDLESS:
        return high if math.isinf(high) else bracket.high
    if not low_known or bracket.high < -_ENDLESS:
        return low if math.isinf(low) or not low_known else bracket.high
    return bracket.high


def _by_formula(model: Model, k: int, multiplier: float, low: float, high: float) -> float:
    x = _at_an_end(
        low, high, _net_slope(model, k, multiplier, low), _net_slope(model, k, multiplier, high)
    )
    if not math.isnan(x):
        return x
    slope = model.sign * multiplier * at(model.usage.slope, k)
    inside = 0.5 * low + 0.5 * high
    return _clip(inverse_derivative(model.objective, k, slope, inside), low, high)


def _by_segments(model: Model, k: int, multiplier: float, low: float, high: float) -> float:
    form, charge = model.objective, times(multiplier, at(model.usage.slope, k))
    left, right = segment_at(form, k, low), segment_at(form, k, math.nextafter(high, low))
    below = _difference(model.sign * forms.segment_slope(form, left), charge)
    above = _difference(model.sign * forms.segment_slope(form, right), charge)
    if below > 0.0 or above < 0.0 or (below == 0.0 and above == 0.0):
        return _at_an_end(low, high, below, above)
    while right - left > 1:
        centre = (left + right) // 2
        net = _difference(model.sign * forms.segment_slope(form, centre), charge)
        left, right = (centre, right) if net < 0.0 or (net == 0.0 == below) else (left, centre)
    return _clip(form.xs[right], low, high)


def _by_two_parabolas(model: Model, k: int, multiplier: float, low: float, high: float) -> float:
    f, g = model.objective, model.usage
    a = model.sign * at(f.a, k) - multiplier * at(g.a, k)
    b = _difference(model.sign * at(f.b, k), multiplier * at(g.b, k))
    return _clip(-0.5 * b / a, low, high) if a > 0.0 else _at_an_end(low, high, b, b)


def _minimiser(model: Model, k: int, multiplier: float, low: float, high: float) -> float:
    raise NotImplementedError("for kernels only")


@overload(_minimiser, strict=False, jit_options=_OPTIONS)
def _choose_minimiser(model: Any, k: Any, multiplier: Any, low: Any, high: Any) -> Any:
    objective, usage = model[0].instance_class, model[1].instance_class
    if usage is forms.LinearForm and objective is not forms.CustomForm:
        return _by_segments if objective is forms.PiecewiseForm else _by_formula
    return _by_two_parabolas if objective is usage is forms.QuadraticForm else _by_search


@tight_step
def respond(model: Model, k: int, multiplier: float, one_end: float, other_end: float) -> float:
    """The minimiser between two ends, which may be infinite. Among ties, a finite one."""
    if one_end == other_end:
        return one_end
    return _minimiser(model, k, multiplier, min(one_end, other_end), max(one_end, other_end))


@tight_kernel
def respond_all(
    model: Model,
    multiplier: float,
    variables: Ints,
    one_end: Floats,
    other_end: Floats,
    out: Floats,
) -> tuple[float, float]:
    """Fill `out[k]` for the given variables. Returns their usage and its magnitude."""
    usage = error = magnitude = 0.0
    for k in variables:
        out[k] = respond(model, k, multiplier, one_end[k], other_end[k])
        use = value(model.usage, k, out[k])
        usage, error = add(usage, error, use)
        magnitude += abs(use)
    return usage + error, magnitude


@tight_kernel
def move_end(
    usage_form: Any, variables: Ints, trial: Floats, moved: Floats, other: Floats
) -> tuple[int, float, float]:
    """Move one end of each variable's range to `trial`, and drop those whose ends now meet.

    Returns how many are left, and the usage and magnitude of the dropped.
    """
    count = 0
    usage = error = magnitude = 0.0
    for k in variables:
        moved[k] = trial[k]
        if trial[k] == other[k]:
            use = value(usage_form, k, trial[k])
            usage, error = add(usage, error, use)
            magnitude += abs(use)
        else:
            variables[count] = k
            count += 1
    return count, usage + error, magnitude
