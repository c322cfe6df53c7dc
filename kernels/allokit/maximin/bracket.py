"""Newton's method within a bracket, for any rising function, steps and flats included.

The caller evaluates the function and narrows the bracket; this module picks the next point.
A bracket closes, to two neighbouring floats, within about 90 points.
"""

import math
from typing import NamedTuple

from allokit._numba.jit import tight_step
from allokit.maximin.machine import float_at, median_float, rank_of

NEWTON_ATTEMPTS = 24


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
    return float_at(rank_of(number) + 1) if number < math.inf else number


@tight_step
def below(number: float) -> float:
    return float_at(rank_of(number) - 1) if number > -math.inf else number


@tight_step
def next_point(point: float, step: float, low: float, high: float, pace: Pace) -> float:
    """A point strictly inside the bracket, given the size of Newton's step from the last one."""
    if pace.attempts < NEWTON_ATTEMPTS:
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
