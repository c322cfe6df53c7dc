"""The check that every function rises over the amounts its variable can take."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from allokit import forms
from allokit._common.inputs import EPSILON, Floats, InputError
from allokit.families import Family

CUSTOM_SAMPLES = 16
# A sampled value may fall by this share of its size, as rounding in the user's code.
CUSTOM_NOISE = 64 * EPSILON


def depends_on_range(form: Any) -> bool:
    """Whether the parameters alone cannot show that the functions rise for ever."""
    if isinstance(form, forms.QuadraticForm):
        return bool(form.a.min() < 0)
    return isinstance(form, forms.PiecewiseForm | forms.CustomForm)


def require_increasing(tradeoff: Family, floors: Floats, caps: Floats) -> None:
    """`caps` holds a value for each variable where `depends_on_range`."""
    with np.errstate(all="ignore"):
        if isinstance(tradeoff._form, forms.CustomForm):
            _check_by_sampling(tradeoff, floors, caps)
        else:
            _CHECKS[type(tradeoff._form)](tradeoff._form, floors, caps)


def _refuse(bad: NDArray[np.bool_], reason: str, *numbers: Floats) -> None:
    if bad.any():
        k = int(bad.argmax())
        details = reason.format(*(f"{column[min(k, len(column) - 1)]:.6g}" for column in numbers))
        raise InputError(f"tradeoff of variable {k} must be strictly increasing, but {details}")


def _check_linear(form: forms.LinearForm, floors: Floats, caps: Floats) -> None:
    _refuse(form.slope <= 0, "its slope is {}", form.slope)


def _check_quadratic(form: forms.QuadraticForm, floors: Floats, caps: Floats) -> None:
    a, b = form.a, form.b
    start = 2 * a * floors + b
    noise = 4 * EPSILON * np.abs(b)
    _refuse((start < -noise) | ((start <= 0) & (a <= 0)), "a is {} and b is {}", a, b)
    peak = -0.5 * b / a
    past_peak = (a < 0) & (caps > peak + 4 * EPSILON * np.abs(peak))
    _refuse(past_peak, "it falls beyond x = {}; set upper to that", peak)


def _check_power(form: forms.PowerForm, floors: Floats, caps: Floats) -> None:
    scale, exponent, shift = form.scale, form.exponent, form.shift
    falls = np.sign(scale) * np.sign(exponent) <= 0
    _refuse(falls, "its scale is {} and its exponent {}", scale, exponent)
    if shift.min() + floors.min() < 0:
        undefined = (shift + floors < 0) & ~((exponent > 0) & (exponent % 2 == 1))
        _refuse(undefined, "its shift is {}, so it falls or has no value at {}", shift, floors)


def _check_log(form: forms.LogForm, floors: Floats, caps: Floats) -> None:
    _refuse(form.scale <= 0, "its scale is {}", form.scale)
    _refuse(
        form.shift + floors < 0, "its shift is {}, so it has no value at {}", form.shift, floors
    )


def _check_exponential(
    form: forms.ExponentialForm | forms.LogisticForm, floors: Floats, caps: Floats
) -> None:
    falls = np.sign(form.scale) * np.sign(form.rate) <= 0
    _refuse(falls, "its scale is {} and its rate {}", form.scale, form.rate)


def _check_entropy(form: forms.EntropyForm, floors: Floats, caps: Floats) -> None:
    _refuse(form.reference > floors, "Entropy falls from 0 to its reference, {}", form.reference)


def _check_hill(form: forms.HillForm, floors: Floats, caps: Floats) -> None:
    _refuse(form.scale <= 0, "its scale is {}", form.scale)
    _refuse(floors < 0, "it has no value at {}", floors)


def _check_piecewise(form: forms.PiecewiseForm, floors: Floats, caps: Floats) -> None:
    xs, ys, starts = form
    curve = np.repeat(np.arange(len(starts) - 1), np.diff(starts))[:-1]
    segment, floors = np.arange(len(curve)), np.broadcast_to(floors, len(caps))
    begins = np.where(segment == starts[curve], -math.inf, xs[:-1])
    ends = np.where(segment == starts[curve + 1] - 2, math.inf, xs[1:])
    falling = np.flatnonzero((segment < starts[curve + 1] - 1) & (ys[1:] <= ys[:-1]))
    owner = curve[falling]
    if len(starts) == 2:  # One curve for all: whoever has most of each segment in range.
        shares = (np.minimum(ends[j], caps) - np.maximum(begins[j], floors) for j in falling)
        owner = np.array([share.argmax() for share in shares], np.int64)
    in_range = np.maximum(begins[falling], floors[owner]) < np.minimum(ends[falling], caps[owner])
    for k, j in zip(owner[in_range][:1], falling[in_range]):
        raise InputError(
            f"tradeoff of variable {k} must be strictly increasing, but goes from "
            f"({xs[j]:g}, {ys[j]:g}) to ({xs[j + 1]:g}, {ys[j + 1]:g}); "
            "set upper where it stops rising"
        )


def _check_by_sampling(tradeoff: Family, floors: Floats, caps: Floats) -> None:
    span = np.where(caps < math.inf, caps - floors, 1.0)
    before = tradeoff(floors + np.zeros_like(span))
    _refuse(np.isnan(before) | (before == math.inf), "its value at {} is {}", floors, before)
    rises = span == 0
    for sample in range(1, CUSTOM_SAMPLES + 1):
        x = floors + span * (sample / CUSTOM_SAMPLES)
        now = tradeoff(x)
        noise = np.nan_to_num(CUSTOM_NOISE * np.abs(before), posinf=0.0)
        _refuse(~(now >= before - noise), "it goes from {} to {} at x = {}", before, now, x)
        rises |= now > before
        before = now
    if not rises.all():
        _refuse(~rises & ~(tradeoff.derivative(floors + span) > 0), "it stays at {}", before)


_CHECKS: dict[type, Callable[[Any, Floats, Floats], None]] = {
    forms.LinearForm: _check_linear,
    forms.QuadraticForm: _check_quadratic,
    forms.PowerForm: _check_power,
    forms.LogForm: _check_log,
    forms.ExponentialForm: _check_exponential,
    forms.EntropyForm: _check_entropy,
    forms.HillForm: _check_hill,
    forms.LogisticForm: _check_exponential,
    forms.PiecewiseForm: _check_piecewise,
}
