"""The exact multiplier of a tabled quadratic problem.

Usage is piecewise linear in the multiplier, so Newton's method lands on the root once it is on the
right piece, mostly within five steps (Cominetti, Mascarenhas and Silva 2014). Where it stalls, on
flat pieces or at the jumps of linear terms, the search splits at a random breakpoint and drops the
variables that this decides, as quickselect does. Halving takes over if even that fails. The root
stays within a bracket throughout, so the search always ends.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from allokit._common.roots import is_open, middle, strictly_inside
from allokit._numba.jit import tight_kernel, tight_step
from allokit.convex.quadratic.passes import Scratch, Terms, line_of, measure, peg, tabled, taken
from allokit.convex.sums import is_rounding

FOUND, TOO_HIGH, TOO_LOW, UNDEFINED = range(4)  # The bracket, against the root.
_NEWTON_STEPS = 7
_SPLITTING_STEPS = 100


class _Rest(NamedTuple):
    """The usage of the variables not in the table, less the capacity: a line in the multiplier."""

    origin: float
    excess: float
    slope: float
    magnitude: float


@tight_step
def _excess_of(rest: _Rest, multiplier: float) -> float:
    return rest.excess + (rest.slope * (multiplier - rest.origin) if rest.slope else 0.0)


@tight_step
def _excess(terms: Terms, rest: _Rest, multiplier: float, scratch: Scratch) -> tuple[float, float]:
    """Usage less capacity, which is zero if it is only rounding error; and its slope."""
    usage, slope, magnitude = measure(terms, multiplier, scratch.spare)
    excess = usage + _excess_of(rest, multiplier)
    return 0.0 if is_rounding(excess, magnitude + rest.magnitude) else excess, slope + rest.slope


@tight_step
def _breakpoint(terms: Terms, draw: int, low: float, high: float) -> float:
    line = line_of(terms, (draw * 2654435761 >> 5) % terms.size)
    if math.isinf(line.gain):
        return line.centre
    multiplier = line.centre + line.lower / line.gain
    return multiplier if low < multiplier < high else line.centre + line.upper / line.gain


@tight_step
def _split(terms: Terms, steps: int, low: float, high: float) -> float:
    if terms.size == 0 or steps > _SPLITTING_STEPS:
        multiplier = middle(low, high, steps + 8)
    else:
        first = _breakpoint(terms, 3 * steps + 1, low, high)
        second = _breakpoint(terms, 3 * steps + 2, low, high)
        third = _breakpoint(terms, 3 * steps + 3, low, high)
        multiplier = max(min(first, second), min(max(first, second), third))
    return strictly_inside(multiplier, low, high)


@tight_step
def _share(terms: Terms, rest: _Rest, low: float, high: float, wanted: float) -> float:
    room = rest.slope * (high - low) if rest.slope else 0.0
    for k in range(terms.size):
        line = line_of(terms, k)
        room += min(line.weight * (taken(line, high) - taken(line, low)), wanted)
    return min(wanted / room, 1.0)


@tight_kernel
def find_multiplier(
    pegged: tuple[int, float, float, float],
    sign: float,
    capacity: float,
    low: float,
    high: float,
    origin: float,
    scratch: Scratch,
) -> tuple[int, float, float, float, float, int]:
    """Go on from `peg`. Returns a verdict, the four arguments of `write`, and the step count."""
    terms = tabled(scratch.table, sign, pegged[0])
    rest = _Rest(origin, pegged[1] - capacity, pegged[2], pegged[3])
    above, slope = _excess(terms, rest, high, scratch)
    if above <= 0.0:
        return TOO_LOW if above < 0.0 else FOUND, high, high, 0.0, 0.0, 0
    multiplier = origin if low < origin < high else high - above / slope
    below, _ = _excess(terms, rest, low, scratch)
    if below >= 0.0:
        return TOO_HIGH if below > 0.0 else FOUND, low, low, 0.0, 0.0, 0

    steps: Any = np.int64(0)
    while is_open(low, high):
        if math.isnan(below) or math.isnan(above):
            return UNDEFINED, low, high, 0.0, 0.0, steps
        steps += 1
        if not low < multiplier < high or (steps > _NEWTON_STEPS and steps % 2 == 0):
            nearer = low if (-below < above and low > -math.inf) or high == math.inf else high
            origin = nearer if math.isfinite(nearer) else rest.origin
            size, usage, slope, magnitude = peg(terms, low, high, origin, scratch)
            terms = tabled(scratch.table, sign, size)
            excess = _excess_of(rest, origin) + usage
            rest = _Rest(origin, excess, rest.slope + slope, rest.magnitude + magnitude)
            multiplier = _split(terms, steps, low, high)
            if size == 0 and rest.slope > 0.0 and steps < _SPLITTING_STEPS:
                multiplier = strictly_inside(origin - excess / rest.slope, low, high)
        excess, slope = _excess(terms, rest, multiplier, scratch)
        if excess == 0.0:
            return FOUND, multiplier, multiplier, 0.0, 0.0, steps
        if excess < 0.0:
            low, below = multiplier, excess
        else:
            high, above = multiplier, excess
        newton = multiplier - excess / slope
        multiplier = (
            math.nextafter(multiplier, -excess * math.inf) if newton == multiplier else newton
        )
    # A jump from an infinite x cannot be blended; `write` would clip the NaN to a bound.
    share = _share(terms, rest, low, high, -below)
    return FOUND if math.isfinite(share + below) else UNDEFINED, low, high, share, -below, steps
