"""What each variable needs to reach a level: the inverse of its function, within its bounds."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload
from numpy.typing import NDArray

from allokit import forms
from allokit._common.inputs import LARGEST_EXACT, Floats
from allokit._common.roots import Pace, above, paced, propose_newton
from allokit._numba.jit import COMMON_OPTIONS, tight_kernel, tight_step
from allokit.forms import at, derivative, value

LARGEST_WHOLE = float(LARGEST_EXACT)


class Curves(NamedTuple):
    """The functions, each rising from its floor to its cap. Either may hold one value for all.

    `whole` marks the integer variables, and is None without any, so that Numba leaves their
    code out of continuous solves.
    """

    form: Any
    floors: Floats
    caps: Floats
    whole: NDArray[np.bool_] | None


class PackedLines(NamedTuple):
    """Linear functions as rows of (slope, offset): one cache miss a variable, not two."""

    records: Floats

    def value(self, k: int, x: float) -> float:
        return self.records[k, 1] + self.records[k, 0] * x

    def derivative(self, k: int, x: float) -> float:
        return self.records[k, 0]


def _invert_packed(form: Any, k: int, level: float, floor: float, cap: float) -> float:
    return (level - form.records[k, 1]) / form.records[k, 0]


def _invert_linear(form: Any, k: int, level: float, floor: float, cap: float) -> float:
    return (level - at(form.offset, k)) / at(form.slope, k)


def _invert_quadratic(form: Any, k: int, level: float, floor: float, cap: float) -> float:
    rise, half_b = level - at(form.c, k), 0.5 * at(form.b, k)
    discriminant = half_b * half_b + at(form.a, k) * rise
    if discriminant < 0.0:
        return cap if rise > 0.0 else floor
    root = math.sqrt(discriminant)
    return rise / (half_b + root) if half_b >= 0.0 else (root - half_b) / at(form.a, k)


def _invert_power(form: Any, k: int, level: float, floor: float, cap: float) -> float:
    raised, exponent = (level - at(form.offset, k)) / at(form.scale, k), at(form.exponent, k)
    if exponent < 0.0 and raised <= 0.0:
        return cap
    return math.copysign(forms.power(abs(raised), 1.0 / exponent), raised) - at(form.shift, k)


def _invert_log(form: Any, k: int, level: float, floor: float, cap: float) -> float:
    return math.exp((level - at(form.offset, k)) / at(form.scale, k)) - at(form.shift, k)


def _invert_exponential(form: Any, k: int, level: float, floor: float, cap: float) -> float:
    raised = (level - at(form.offset, k)) / at(form.scale, k)
    return (math.log(raised) if raised > 0.0 else -math.inf) / at(form.rate, k)


def _invert_hill(form: Any, k: int, level: float, floor: float, cap: float) -> float:
    scale = at(form.scale, k)
    if not 0.0 < level < scale:
        return floor if level <= 0.0 else cap
    return at(form.half, k) * forms.power(level / (scale - level), 1.0 / at(form.shape, k))


def _invert_logistic(form: Any, k: int, level: float, floor: float, cap: float) -> float:
    scale = at(form.scale, k)
    if not min(scale, 0.0) < level < max(scale, 0.0):
        return floor if level <= min(scale, 0.0) else cap
    return at(form.middle, k) + math.log(level / (scale - level)) / at(form.rate, k)


def _invert_piecewise(form: Any, k: int, level: float, floor: float, cap: float) -> float:
    left, right = forms.end_points(form, k)
    last = right
    while right - left > 1:
        middle = (left + right) // 2
        # The curve is known to rise only between the floor and the cap.
        if form.xs[middle] <= floor or (form.xs[middle] < cap and form.ys[middle] <= level):
            left = middle
        else:
            right = middle
    x = form.xs[left] + (level - form.ys[left]) / forms.segment_slope(form, left)
    return x if right == last else min(x, form.xs[right])


def _invert_numerically(form: Any, k: int, level: float, floor: float, cap: float) -> float:
    """The least float that reaches the level, so that a higher level never needs less."""
    if value(form, k, floor) >= level:
        return floor
    low, high = floor, cap
    x = cap if cap < math.inf else max(2.0 * floor, 1.0)
    pace = Pace(0, 0, math.inf)
    while above(low) < high:
        error = value(form, k, x) - level
        if error < 0.0:
            low = x
        else:
            high = x
        pace = paced(pace, error)
        x = propose_newton(x, abs(error / derivative(form, k, x)), low, high, pace)
    return high


_INVERSES = {
    PackedLines: _invert_packed,
    forms.LinearForm: _invert_linear,
    forms.QuadraticForm: _invert_quadratic,
    forms.PowerForm: _invert_power,
    forms.LogForm: _invert_log,
    forms.ExponentialForm: _invert_exponential,
    forms.EntropyForm: _invert_numerically,
    forms.HillForm: _invert_hill,
    forms.LogisticForm: _invert_logistic,
    forms.PiecewiseForm: _invert_piecewise,
    forms.CustomForm: _invert_numerically,
}


def inverse(form: Any, k: int, level: float, floor: float, cap: float) -> float:
    """The x with f(x) = level; any x at or beyond a bound if the level is beyond it."""
    return _INVERSES[type(form)](form, k, level, floor, cap)


@overload(inverse, strict=False, jit_options={"_nrt": False, **COMMON_OPTIONS})
def _choose_inverse(form: Any, k: Any, level: Any, floor: Any, cap: Any) -> Any:
    return _INVERSES[form.instance_class]


@tight_step
def fractional_need(curves: Curves, k: int, level: float) -> float:
    floor, cap = at(curves.floors, k), at(curves.caps, k)
    if level == math.inf:
        return cap
    x = inverse(curves.form, k, level, floor, cap)
    return min(x, cap) if x > floor else floor


@tight_step
def whole_need(curves: Curves, k: int, level: float, near: float) -> tuple[float, float, float]:
    """The least whole x that reaches the level, and the levels (from, to] that need the same.

    The function's values decide; the inverse, which is rounded, only says to look `near`.
    """
    floor, cap = at(curves.floors, k), at(curves.caps, k)
    most = min(cap, LARGEST_WHOLE)
    short, short_value = floor - 1.0, -math.inf
    enough, enough_value = math.inf, math.inf
    x, stride = min(np.ceil(near), most), 1.0
    while level < math.inf and enough - short > 1.0 and short < most:
        reached = value(curves.form, k, x)
        if reached >= level:
            enough, enough_value = x, reached
            x = max(x - stride, floor)
        else:
            short, short_value = x, reached
            x = min(x + stride, most)
        stride *= 2.0
        if not short < x < enough:
            x = short + np.floor(0.5 * (enough - short))
    if enough == math.inf:
        return cap, short_value if short == cap else level, math.inf
    return enough, short_value, enough_value


@tight_step
def rounded_need(
    curves: Curves, whole: Any, k: int, level: float, x: float
) -> tuple[float, float, float]:
    """`whole_need` for an integer variable. `whole` is an argument so that None prunes this."""
    if whole is not None:  # noqa: SIM102
        if whole[min(k, whole.size - 1)]:
            return whole_need(curves, k, level, x)
    return x, level, level


@tight_kernel
def fill_needs(curves: Curves, level: float, x: Floats) -> None:
    for k in range(x.size):
        x[k] = rounded_need(curves, curves.whole, k, level, fractional_need(curves, k, level))[0]
