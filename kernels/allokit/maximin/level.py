"""The highest level that one group's limit allows: the root that every method is built on.

The *level* is the value that all members must reach. A group's use rises with it, so a bracket on
the level holds the answer. Whole numbers make the use a step function; each probe then also tells
how far its step extends, and the bracket jumps to that step's end.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from allokit._common.inputs import EPSILON
from allokit._common.roots import Pace, above, below, paced, propose_newton
from allokit._common.summation import add_exactly
from allokit._numba.jit import record_type, tight_step
from allokit.forms import at, derivative, value
from allokit.maximin.curves import Curves, fractional_need, rounded_need
from allokit.maximin.groups import Groups, member_at, weight_at

# A group this close to its limit is full.
FULL_WITHIN = 4 * EPSILON

Work: TypeAlias = Any  # A record from `new_work`.
new_work = record_type(evaluations=np.int64, roots=np.int64)


class Row(NamedTuple):
    """The memberships `first:end` of `groups`. Other members already use `spent + lost`."""

    groups: Groups
    first: int
    end: int
    limit: float
    spent: float
    lost: float


class Probe(NamedTuple):
    """A group's use at a level, the use per unit of level, and the levels with the same use."""

    used: float
    rate: float
    smooth: bool
    same_from: float
    same_to: float


@tight_step
def whole_row(groups: Groups, group: int, limit: float) -> Row:
    return Row(groups, groups.starts[group], groups.starts[group + 1], limit, 0.0, 0.0)


@tight_step
def probe(curves: Curves, row: Row, level: float, work: Work) -> Probe:
    work.evaluations += row.end - row.first
    total, lost = row.spent, row.lost
    rate, smooth = 0.0, False
    same_from, same_to = -math.inf, math.inf
    for place in range(row.first, row.end):
        k, weight = member_at(row.groups, place), weight_at(row.groups, place)
        fraction = fractional_need(curves, k, level)
        x, since, until = rounded_need(curves, curves.whole, k, level, fraction)
        total, lost = add_exactly(total, lost, weight * x)
        same_from, same_to = max(same_from, since), min(same_to, until)
        if at(curves.floors, k) < fraction < at(curves.caps, k):
            rate += weight / derivative(curves.form, k, fraction)
            smooth |= since == until
    used = total + lost if total < math.inf else total
    return Probe(used, rate, smooth, min(above(same_from), level), max(same_to, level))


@tight_step
def first_guess(curves: Curves, row: Row) -> float:
    """The paper's u_r: the lowest level at which one member alone fills the group."""
    fills, capped = math.inf, -math.inf
    for place in range(row.first, row.end):
        k = member_at(row.groups, place)
        alone = max(row.limit - row.spent, 0.0) / weight_at(row.groups, place)
        alone = max(alone, at(curves.floors, k))
        reached = value(curves.form, k, min(alone, at(curves.caps, k)))
        if alone <= at(curves.caps, k):
            fills = min(fills, reached)
        capped = max(capped, reached)
    return min(fills, capped)


@tight_step
def highest_level(
    curves: Curves, row: Row, low: float, ceiling: float, guess: float, work: Work
) -> tuple[float, float]:
    """The highest level up to `ceiling` at which the row fits, and what is left of its limit.

    The row must fit at `low`. `guess` is where to start below the ceiling, or NaN.
    """
    high, level = above(ceiling), ceiling
    pace, left = Pace(0, 0, math.inf), 0.0
    while True:
        found = probe(curves, row, level, work)
        error = found.used - row.limit
        if found.used <= row.limit:
            low, left = min(found.same_to, ceiling), -error
            if low == ceiling or (found.smooth and left <= FULL_WITHIN * abs(row.limit)):
                return low, left
        else:
            high = found.same_from
        if above(low) >= high:
            return low, left
        if level == ceiling:
            work.roots += 1
            start = first_guess(curves, row) if math.isnan(guess) else guess
            level = min(start, below(high)) if start > low else low
        else:
            pace = paced(pace, error)
            step = abs(error / found.rate) if error else 0.0
            level = propose_newton(level, step, low, high, pace)
