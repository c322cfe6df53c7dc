"""The compiled forms of the function families.

Each form is a NamedTuple of read-only arrays. Kernels call `value(form, k, x)` and its
siblings, which Numba resolves to the form's method of that name, so an algorithm is written
once, and compiled and cached for each family. A parameter that all variables share is an array
of length one, and so needs no compilation of its own.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from numba.extending import overload

from allokit._common.inputs import Floats, Ints
from allokit._numba.callbacks import call
from allokit._numba.jit import COMMON_OPTIONS, tight_kernel, tight_step

_HILL_STEPS = 60  # At the peak, where the root is double, each step only halves the error.
_HILL_ERROR = 4e-16  # Four times the error that Newton's last step may leave.


def form_method(name: str) -> Callable[..., Any]:
    """A function for kernels that calls the method `name` of its first argument."""

    def generic(form: Any, *arguments: Any) -> Any:
        return getattr(form, name)(*arguments)

    options = {"_nrt": False, "fastmath": False, **COMMON_OPTIONS}

    @overload(generic, strict=False, jit_options=options)
    def _choose(form: Any, *arguments: Any) -> Any:
        return getattr(form.instance_class, name)

    return generic


value = form_method("value")
# At a kink, the derivative to the right.
derivative = form_method("derivative")
# The x at which the derivative equals `slope`; `inside` is a point strictly between the
# variable's bounds, and picks the branch. NaN where there is no formula or no such x.
inverse_derivative = form_method("inverse_derivative")


@tight_step
def at(parameter: Floats, k: int) -> float:
    return parameter[min(k, parameter.size - 1)]


@tight_step
def times(factor: float, x: float) -> float:
    """The product, where zero times infinity is zero."""
    return 0.0 if factor == 0.0 else factor * x


@tight_step
def power(base: float, exponent: float) -> float:
    """`base ** exponent`, without the slow general routine for the usual exponents."""
    if exponent == 1.0:
        return base
    if exponent == -1.0:
        return 1.0 / base
    if exponent == 2.0:
        return base * base
    if exponent == -2.0:
        return 1.0 / (base * base)
    if exponent == 0.5:
        return math.sqrt(base)
    if exponent == -0.5:
        return 1.0 / math.sqrt(base)
    return base**exponent


class LinearForm(NamedTuple):
    slope: Floats
    offset: Floats

    def value(self, k: int, x: float) -> float:
        return at(self.offset, k) + times(at(self.slope, k), x)

    def derivative(self, k: int, x: float) -> float:
        return at(self.slope, k)

    def inverse_derivative(self, k: int, slope: float, inside: float) -> float:
        return math.nan


class QuadraticForm(NamedTuple):
    a: Floats
    b: Floats
    c: Floats

    def value(self, k: int, x: float) -> float:
        return times(times(at(self.a, k), x) + at(self.b, k), x) + at(self.c, k)

    def derivative(self, k: int, x: float) -> float:
        return times(2.0 * at(self.a, k), x) + at(self.b, k)

    def inverse_derivative(self, k: int, slope: float, inside: float) -> float:
        return (slope - at(self.b, k)) / (2.0 * at(self.a, k))


class PowerForm(NamedTuple):
    scale: Floats
    exponent: Floats
    shift: Floats
    offset: Floats

    def value(self, k: int, x: float) -> float:
        raised = power(x + at(self.shift, k), at(self.exponent, k))
        return at(self.offset, k) + times(at(self.scale, k), raised)

    def derivative(self, k: int, x: float) -> float:
        exponent = at(self.exponent, k)
        return times(at(self.scale, k) * exponent, power(x + at(self.shift, k), exponent - 1.0))

    def inverse_derivative(self, k: int, slope: float, inside: float) -> float:
        exponent, shift = at(self.exponent, k), at(self.shift, k)
        raised = slope / (at(self.scale, k) * exponent)
        size = power(abs(raised), 1.0 / (exponent - 1.0))
        side = raised if exponent % 2.0 == 0.0 else inside + shift
        return math.copysign(size, side) - shift


class LogForm(NamedTuple):
    scale: Floats
    shift: Floats
    offset: Floats

    def value(self, k: int, x: float) -> float:
        return at(self.offset, k) + times(at(self.scale, k), math.log(x + at(self.shift, k)))

    def derivative(self, k: int, x: float) -> float:
        return times(at(self.scale, k), 1.0 / (x + at(self.shift, k)))

    def inverse_derivative(self, k: int, slope: float, inside: float) -> float:
        return at(self.scale, k) / slope - at(self.shift, k)


class ExponentialForm(NamedTuple):
    scale: Floats
    rate: Floats
    offset: Floats

    def value(self, k: int, x: float) -> float:
        return at(self.offset, k) + times(at(self.scale, k), math.exp(times(at(self.rate, k), x)))

    def derivative(self, k: int, x: float) -> float:
        rate = at(self.rate, k)
        return times(at(self.scale, k) * rate, math.exp(times(rate, x)))

    def inverse_derivative(self, k: int, slope: float, inside: float) -> float:
        rate = at(self.rate, k)
        return math.log(slope / (at(self.scale, k) * rate)) / rate


class EntropyForm(NamedTuple):
    reference: Floats

    def value(self, k: int, x: float) -> float:
        return times(x, math.log(x / at(self.reference, k)) - 1.0)

    def derivative(self, k: int, x: float) -> float:
        return math.log(x / at(self.reference, k))

    def inverse_derivative(self, k: int, slope: float, inside: float) -> float:
        return at(self.reference, k) * math.exp(slope)


class HillForm(NamedTuple):
    scale: Floats
    half: Floats
    shape: Floats

    def value(self, k: int, x: float) -> float:
        return at(self.scale, k) / (1.0 + power(at(self.half, k) / (x + 0.0), at(self.shape, k)))

    def derivative(self, k: int, x: float) -> float:
        shape, ratio = at(self.shape, k), (x + 0.0) / at(self.half, k)
        # Beyond the half-way point, the same formula in 1/ratio, which cannot overflow.
        small = min(ratio, 1.0 / ratio)
        rise = power(small, shape + (1.0 if ratio > 1.0 else -1.0))
        spread = 1.0 + (rise * ratio if 1.0 < ratio < math.inf else times(small, rise))
        return times(at(self.scale, k) * shape / at(self.half, k), rise / (spread * spread))

    def inverse_derivative(self, k: int, slope: float, inside: float) -> float:
        half, shape = at(self.half, k), at(self.shape, k)
        wanted = slope * half / (at(self.scale, k) * shape)
        if shape == 1.0:
            return half * (1.0 / math.sqrt(wanted) - 1.0)
        early = shape > 1.0 and power(inside / half, shape) < (shape - 1.0) / (shape + 1.0)
        return half * math.exp(_hill_root(shape, math.log(wanted), early))


@tight_step
def _hill_root(shape: float, wanted: float, early: bool) -> float:
    """The t with (shape − 1)·t − 2·ln(1 + exp(shape·t)) = wanted, before or after the peak.

    The left side is concave, so Newton's method from its asymptote never passes the root.
    """
    t = wanted / (shape - 1.0) if early else -wanted / (shape + 1.0)
    t = min(t, wanted / (shape - 1.0)) if shape < 1.0 else t
    for _ in range(_HILL_STEPS if math.isfinite(t) else 0):
        tail = math.exp(-abs(shape * t))
        error = (shape - 1.0) * t - 2.0 * (max(shape * t, 0.0) + math.log(1.0 + tail)) - wanted
        rate = shape - 1.0 - 2.0 * shape * (1.0 if t > 0.0 else tail) / (1.0 + tail)
        if not (rate > 0.0 if early else rate < 0.0):  # Rounding has put it above the peak.
            return math.log((shape - 1.0) / (shape + 1.0)) / shape
        t -= error / rate
        if error * error * shape * shape <= _HILL_ERROR * abs(rate * rate * rate):
            break
    return t


class LogisticForm(NamedTuple):
    scale: Floats
    middle: Floats
    rate: Floats

    def value(self, k: int, x: float) -> float:
        return at(self.scale, k) / (1.0 + math.exp(times(at(self.rate, k), at(self.middle, k) - x)))

    def derivative(self, k: int, x: float) -> float:
        tail = math.exp(-abs(times(at(self.rate, k), x - at(self.middle, k))))
        return at(self.scale, k) * at(self.rate, k) * tail / ((1.0 + tail) * (1.0 + tail))

    def inverse_derivative(self, k: int, slope: float, inside: float) -> float:
        middle, rate = at(self.middle, k), at(self.rate, k)
        wanted = min(slope / (at(self.scale, k) * rate), 0.25)
        reach = 2.0 * math.log((0.5 + math.sqrt(0.25 - wanted)) / math.sqrt(wanted))
        return middle + math.copysign(reach / rate, inside - middle)


class PiecewiseForm(NamedTuple):
    """Curve j has the points `starts[j]:starts[j + 1]`; a single curve serves all variables."""

    xs: Floats
    ys: Floats
    starts: Ints

    def value(self, k: int, x: float) -> float:
        left = segment_at(self, k, x)
        nearest = left + 1 if self.xs[left + 1] - x < x - self.xs[left] else left
        return self.ys[nearest] + times(segment_slope(self, left), x - self.xs[nearest])

    def derivative(self, k: int, x: float) -> float:
        return segment_slope(self, segment_at(self, k, x))

    def inverse_derivative(self, k: int, slope: float, inside: float) -> float:
        return math.nan


@tight_step
def end_points(form: PiecewiseForm, k: int) -> tuple[int, int]:
    """The indices of variable k's first and last point."""
    curve = min(k, form.starts.size - 2)
    return form.starts[curve], form.starts[curve + 1] - 1


@tight_step
def segment_at(form: PiecewiseForm, k: int, x: float) -> int:
    """The left point of the segment that holds x. The end segments go on for ever."""
    left, right = end_points(form, k)
    while right - left > 1:
        middle = (left + right) // 2
        if form.xs[middle] <= x:
            left = middle
        else:
            right = middle
    return left


@tight_step
def segment_slope(form: PiecewiseForm, left: int) -> float:
    return (form.ys[left + 1] - form.ys[left]) / (form.xs[left + 1] - form.xs[left])


class CustomForm(NamedTuple):
    """The user's functions by address, so that one cached kernel serves every `Custom`."""

    value_address: int
    derivative_address: int
    table: Floats  # A row of parameters for each variable, or one for all.

    def value(self, k: int, x: float) -> float:
        return call(self.value_address, x, self.table[min(k, len(self.table) - 1)])

    def derivative(self, k: int, x: float) -> float:
        return call(self.derivative_address, x, self.table[min(k, len(self.table) - 1)])

    def inverse_derivative(self, k: int, slope: float, inside: float) -> float:
        return math.nan


@tight_kernel
def fill_values(form: Any, x: Floats, out: Floats) -> None:
    for k in range(out.size):
        out[k] = value(form, k, at(x, k))


@tight_kernel
def fill_derivatives(form: Any, x: Floats, out: Floats) -> None:
    for k in range(out.size):
        out[k] = derivative(form, k, at(x, k))
