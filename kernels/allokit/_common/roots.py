"""The one root finder, for a rising function that may jump, be flat or be infinite.

A bracket always holds the root, and every trial lies strictly inside it. There is no tolerance,
and so no scale: the search ends at a zero, or between two neighbouring floats. The caller
evaluates the function, so the steps run both in Python and in kernels.

Two rules choose the next trial. Without a derivative, `propose` interpolates where Chandrupatla's
(1997) test finds that safe. With one, `propose_newton` takes Newton's step, and closes any bracket
within about 90 trials. Both fall back on halving. Neither can stand in for the other, since the
papers' counts of evaluations rest on them: De Waegenaere's on the first, Czuchra's on the second.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from allokit._numba.jit import tight_step

_PATIENCE = 48  # After so many steps every other one halves, which guarantees the end.
_NEWTON_ATTEMPTS = 24
_MAGNITUDE = 2**63 - 1


class Bracket(NamedTuple):
    """The function is `below` at `low` and `above` at `high`; infinite where not known."""

    low: float = -math.inf
    high: float = math.inf
    below: float = -math.inf
    above: float = math.inf
    dropped: float = math.nan  # The end that the last step replaced.
    at_dropped: float = math.nan
    steps: int = 0


def find_root(
    function: Callable[[float], float],
    bracket: Bracket,
    guess: float = math.nan,
    stride: float = 0.0,
) -> Bracket:
    """Close the bracket. `stride` is the likely distance from `guess` to the root."""
    while is_open(bracket.low, bracket.high):
        trial = guess if bracket.low < guess < bracket.high else propose(bracket, stride)
        if trial == guess and stride:  # Search outwards from the guess, not from the far ends.
            ends = bracket.low, bracket.high
            bracket = _step_out(function, narrowed(Bracket(), guess, function(guess)), ends, stride)
        else:
            bracket = narrowed(bracket, trial, function(trial))
    return bracket


def _step_out(
    function: Callable[[float], float], bracket: Bracket, ends: tuple[float, float], stride: float
) -> Bracket:
    low, high = ends
    while math.isinf(bracket.high - bracket.low):
        trial = propose(bracket, stride)
        if not (low < trial < high and is_open(bracket.low, bracket.high)):
            return Bracket(
                max(low, bracket.low), min(high, bracket.high), bracket.below, bracket.above
            )
        bracket = narrowed(bracket, trial, function(trial))
    return bracket


def nearest_end(bracket: Bracket) -> float:
    return bracket.low if -bracket.below <= bracket.above else bracket.high


@tight_step
def is_open(low: float, high: float) -> bool:
    return math.nextafter(low, math.inf) < high


@tight_step
def strictly_inside(x: float, low: float, high: float) -> float:
    if x >= high:
        return math.nextafter(high, -math.inf)
    return x if x > low else math.nextafter(low, math.inf)


@tight_step
def narrowed(bracket: Bracket, x: float, at_x: float) -> Bracket:
    low, high, below, above, _, _, steps = bracket
    if at_x == 0.0:
        return Bracket(x, x, 0.0, 0.0, low, below, steps + 1)
    if at_x < 0.0:
        return Bracket(x, high, at_x, above, low, below, steps + 1)
    return Bracket(low, x, below, at_x, high, above, steps + 1)


@tight_step
def propose(bracket: Bracket, stride: float) -> float:
    low, high = bracket.low, bracket.high
    if math.isinf(low) and math.isinf(high):
        return 0.0
    if math.isinf(high):
        trial = low + _reach(bracket, low, bracket.below, stride)
    elif math.isinf(low):
        trial = high - _reach(bracket, high, bracket.above, stride)
    else:
        trial = _interpolate(bracket)
        if not math.isfinite(trial) or (bracket.steps > _PATIENCE and bracket.steps % 2 == 0):
            trial = middle(low, high, bracket.steps)
    return strictly_inside(trial, low, high)


@tight_step
def _reach(bracket: Bracket, end: float, at_end: float, stride: float) -> float:
    """How far to step towards an infinite end: past the secant's root, and ever further."""
    if stride == 0.0 or bracket.steps > 8:
        stride = abs(end) if end != 0.0 else 1.0
    reach = stride * math.pow(2.0, min(0.5 * bracket.steps * bracket.steps, 1000.0))
    rise = at_end - bracket.at_dropped
    if rise != 0.0:
        secant = 1.25 * abs(at_end / rise * (end - bracket.dropped))
        if reach < secant < math.inf:
            return secant
    return reach


@tight_step
def _interpolate(bracket: Bracket) -> float:
    """The root of the inverse quadratic through the last three points; NaN if that is unsafe."""
    x1, x2, f1, f2, x3, f3, _ = bracket
    if not math.isfinite(f2 - f1):
        return math.nan
    if not math.isfinite(f3 + x3):
        return x1 + f1 / (f1 - f2) * (x2 - x1)
    if x3 > x2:
        x1, x2, f1, f2 = x2, x1, f2, f1
    along, up = (x1 - x2) / (x3 - x2), (f1 - f2) / (f3 - f2)
    if not (up * up < along and (1.0 - up) * (1.0 - up) < 1.0 - along):
        return math.nan
    direct = f1 / (f2 - f1) * (f3 / (f2 - f3)) * (x2 - x1)
    return x1 + direct + f1 / (f3 - f1) * (f2 / (f3 - f2)) * (x3 - x1)


@tight_step
def middle(low: float, high: float, steps: int) -> float:
    """A point that halves the bracket; the more steps have passed, the more so in magnitude."""
    if low < 0.0 < high:
        return 0.5 * low + 0.5 * high if steps < 8 else 0.0
    small, large = min(abs(low), abs(high)), min(max(abs(low), abs(high)), 1.7e308)
    if small == 0.0:
        size = large * math.pow(0.5, 1.0 + 0.125 * steps * steps)
    elif large > 4.0 * small:
        size = math.sqrt(small) * math.sqrt(large)
    else:
        size = small + 0.5 * (large - small)
    return size if high > 0.0 else -size


class Pace(NamedTuple):
    """Points tried, how many in a row failed to halve the error, and the last error."""

    attempts: int
    stalls: int
    error: float


@tight_step
def paced(pace: Pace, error: float) -> Pace:
    halved = abs(error) < 0.5 * pace.error
    return Pace(pace.attempts + 1, 0 if halved else pace.stalls + 1, abs(error))


@tight_step
def above(number: float) -> float:
    return _float_at(_rank_of(number) + 1) if number < math.inf else number


@tight_step
def below(number: float) -> float:
    return _float_at(_rank_of(number) - 1) if number > -math.inf else number


@tight_step
def propose_newton(point: float, step: float, low: float, high: float, pace: Pace) -> float:
    """A point strictly inside the bracket, given the size of Newton's step from the last one."""
    if pace.attempts < _NEWTON_ATTEMPTS:
        # Rounding or a step function can hold Newton on one side: stride out until it crosses.
        boost = float(1 << 2 * max(pace.stalls - 1, 0))
        if point <= low:
            proposal = max(point + boost * step, low + boost * (above(low) - low))
        else:
            proposal = min(point - boost * step, high - boost * (high - below(high)))
        if step < math.inf and low < proposal < high:
            return proposal
        middle = 0.5 * low + 0.5 * high
        if low <= 0.0 <= high and low < middle < high:
            return middle
    return median_float(low, high)


@tight_step
def _rank_of(number: float) -> int:
    """The place of a float among all floats, with zero at zero."""
    bits: Any = np.float64(number).view(np.int64)
    return bits if bits >= 0 else -(bits & _MAGNITUDE)


@tight_step
def _float_at(rank: int) -> float:
    magnitude: Any = np.int64(abs(rank)).view(np.float64)
    return magnitude if rank >= 0 else -magnitude


@tight_step
def median_float(low: float, high: float) -> float:
    """The float with as many floats down to `low` as up to `high`: 64 halvings close any gap."""
    first, last = _rank_of(low), _rank_of(high)
    return _float_at((first >> 1) + (last >> 1) + (first & last & 1))
