"""Checking a problem's entries: numbers, bounds, domains and convexity.

The fast path only notes that something is amiss. Finding and naming it is done here.
"""

import math
from typing import Any

import numpy as np

from allokit import forms
from allokit._common.inputs import EPSILON, Floats, InputError, require_finite
from allokit._numba.jit import tight_kernel, tight_step
from allokit.convex.problem import Problem
from allokit.families import Custom, Family
from allokit.forms import at, derivative, end_points, segment_slope, value

# A Custom function is probed at so many points in all, within these limits per variable.
_PROBES, _FEWEST_PROBES, _MOST_PROBES = 20_000, 6, 256
_PROBE_TOLERANCE = 1e-7
_BENDS, _UNDEFINED, _MISMATCH = 1, 2, 3


def validate(problem: Problem) -> None:
    validate_numbers(problem)
    advice = "; solve_separable takes curves of any shape" * (problem.weights is not None)
    _require_convex(problem, problem.objective, "objective", problem.model.sign, advice)
    if problem.usage is not None:
        _require_convex(problem, problem.usage, "usage", 1.0, "")


def validate_numbers(problem: Problem) -> None:
    """Everything but the shape of the curves."""
    problem.objective._validate("objective")
    if problem.weights is not None:
        require_finite(problem.weights, "usage")
    elif problem.usage is not None:
        problem.usage._validate("usage")
    for name, bound, wrong in (
        ("lower", problem.lower, math.inf),
        ("upper", problem.upper, -math.inf),
    ):
        require_finite(bound, name, allow_infinite=True)
        for k in np.flatnonzero(bound == wrong)[:1]:
            raise InputError(f"{name}[{k}] is {wrong}, which leaves no value to take")
    lower, upper = problem.spread(problem.lower), problem.spread(problem.upper)
    for k in np.flatnonzero(lower > upper)[:1]:
        raise InputError(f"lower[{k}] is {lower[k]}, above upper[{k}], which is {upper[k]}")
    for name, family in (("objective", problem.objective), ("usage", problem.usage)):
        if family is not None:
            for k in np.flatnonzero(_undefined(family._form, lower, upper))[:1]:
                raise _refusal(problem, name, k, "is not defined everywhere")


def _refusal(problem: Problem, name: str, k: int, fault: str, advice: str = "") -> InputError:
    low, high = problem.spread(problem.lower)[k], problem.spread(problem.upper)[k]
    return InputError(f"{name} of variable {k} {fault} on its bounds [{low:g}, {high:g}]{advice}")


def _require_convex(problem: Problem, family: Family, name: str, sign: float, advice: str) -> None:
    k, fault = first_fault(problem, family, sign)
    bends = "is not convex" if sign > 0 else "is not concave, as maximize needs,"
    if fault == _UNDEFINED:
        raise _refusal(problem, name, k, "or its derivative is not a number everywhere")
    if fault:
        mismatch = " or does not match its derivative" * (fault == _MISMATCH)
        raise _refusal(problem, name, k, bends + mismatch, advice)


def first_fault(problem: Problem, family: Family, sign: float) -> tuple[int, int]:
    """The first variable for which sign·family is not convex, and why; or -1 and 0."""
    form, lower, upper = family._form, problem.spread(problem.lower), problem.spread(problem.upper)
    if isinstance(family, Custom):
        probes = min(max(_PROBES // max(problem.size, 1), _FEWEST_PROBES), _MOST_PROBES)
        found = _probe(form, sign, problem.lower, problem.upper, problem.size, probes)
        family._raise_failure()
        return found
    if isinstance(form, forms.PiecewiseForm):
        k = _first_bent_line(form, sign, problem.lower, problem.upper, problem.size)
    else:
        bent = ~(sign * curvature_sign(form, lower, upper) >= 0) & (lower < upper)
        k = int(bent.argmax()) if bent.any() else -1
    return k, _BENDS if k >= 0 else 0


def _undefined(form: Any, lower: Floats, upper: Floats) -> Any:
    if isinstance(form, forms.EntropyForm | forms.HillForm):
        return lower < 0
    if isinstance(form, forms.LogForm):
        return (lower + form.shift < 0) & (form.scale != 0)
    if isinstance(form, forms.PowerForm):
        pole = (form.exponent < 0) & (upper + form.shift >= 0)
        return (lower + form.shift < 0) & (form.scale != 0) & (pole | (form.exponent % 1 != 0))
    return False


def curvature_sign(form: Any, lower: Floats, upper: Floats) -> Any:
    """The sign of a formula's second derivative between the bounds; NaN if it changes."""
    if isinstance(form, forms.QuadraticForm):
        return np.sign(form.a)
    if isinstance(form, forms.LogForm):
        return -np.sign(form.scale)
    if isinstance(form, forms.ExponentialForm):
        return np.sign(form.scale) * (form.rate != 0)
    if isinstance(form, forms.PowerForm):
        right = np.sign(form.scale) * np.sign(form.exponent * (form.exponent - 1))
        flips = (form.exponent % 2 == 1) & (right != 0) & (lower + form.shift < 0)
        return np.where(flips, np.where(upper + form.shift > 0, np.nan, -right), right)
    if isinstance(form, forms.HillForm | forms.LogisticForm):
        turn, early = inflection(form), np.sign(form.scale)
        if isinstance(form, forms.LogisticForm):
            early = early * np.sign(form.rate)
        margin = 4 * EPSILON * np.abs(turn)
        crosses = np.where(upper <= turn + margin, early, np.where(early == 0, 0.0, np.nan))
        return np.where(lower >= turn - margin, -early, crosses)
    return np.float64(not isinstance(form, forms.LinearForm))


def inflection(form: Any) -> Floats:
    """The one x at which a formula may change its curvature; NaN for those that never do."""
    if isinstance(form, forms.HillForm):
        return form.half * (np.maximum(form.shape - 1, 0) / (form.shape + 1)) ** (1 / form.shape)
    if isinstance(form, forms.LogisticForm):
        return form.middle
    return -form.shift if isinstance(form, forms.PowerForm) else np.full(1, np.nan)


@tight_kernel
def _first_bent_line(form: Any, sign: float, lower: Floats, upper: Floats, size: int) -> int:
    for k in range(size):
        first, last = end_points(form, k)
        for point in range(first + 1, last):
            if at(lower, k) < form.xs[point] < at(upper, k) and bends_down(form, sign, point):
                return k
    return -1


@tight_step
def bends_down(form: Any, sign: float, point: int) -> bool:
    """Whether sign·line has a concave kink at an inner point."""
    turn = sign * (segment_slope(form, point) - segment_slope(form, point - 1))
    return turn < -_slope_error(form, point) - _slope_error(form, point - 1)


@tight_step
def _slope_error(form: Any, left: int) -> float:
    """Points on one line, typed as decimals, give slopes that differ by this much."""
    xs, ys = (
        abs(form.xs[left]) + abs(form.xs[left + 1]),
        abs(form.ys[left]) + abs(form.ys[left + 1]),
    )
    width = form.xs[left + 1] - form.xs[left]
    return 2.0 * EPSILON * (ys + xs * abs(segment_slope(form, left))) / width


@tight_kernel
def _probe(
    form: Any, sign: float, lower: Floats, upper: Floats, size: int, probes: int
) -> tuple[int, int]:
    """Between probes, a convex function's chord is steeper than its derivative on the left, and
    less steep than on the right. Returns the first variable that fails, and how."""
    for k in range(size):
        low, high = at(lower, k), at(upper, k)
        x0 = y0 = slope0 = math.nan
        defined = mismatch = False
        for i in range(probes if low < high else 0):
            x = _probe_point(low, high, (i + 1e-3) / (probes - 1 + 2e-3))
            y, slope = sign * value(form, k, x), sign * derivative(form, k, x)
            if math.isnan(y) or math.isnan(slope):
                if math.isfinite(high - low):  # Far out, a sound formula may overflow.
                    return k, _UNDEFINED
                continue
            defined = True
            slack = _PROBE_TOLERANCE * (abs(slope) + abs(slope0))
            if slope < slope0 - slack:
                return k, _BENDS
            slack += _PROBE_TOLERANCE * (abs(y) + abs(y0)) / (x - x0)
            chord = (y - y0) / (x - x0)
            # A value that has stopped changing, or is zero, may have been lost to rounding.
            if y != y0 and y != 0.0 and y0 != 0.0:
                mismatch |= chord < slope0 - 2.0 * slack - 0.01 * abs(slope0)
                mismatch |= chord > slope + 2.0 * slack + 0.01 * abs(slope)
            x0, y0, slope0 = x, y, slope
        if low < high and (mismatch or not defined):
            return k, _MISMATCH if mismatch else _UNDEFINED
    return -1, 0


@tight_step
def _probe_point(low: float, high: float, share: float) -> float:
    if math.isfinite(high - low):
        return low + share * (high - low)
    if math.isfinite(low):
        return low + max(abs(low), 1.0) * share / (1.0 - share)
    if math.isfinite(high):
        return high - max(abs(high), 1.0) * (1.0 - share) / share
    return (share - 0.5) / (share * (1.0 - share))
