"""The linear relaxation for items that are taken or left, solved without sorting.

Its optimum takes the items by falling value for a unit of usage, up to the break item, whose ratio
is the multiplier (Dantzig 1957). Splitting the undecided items at their mean ratio finds it in a
few passes (after Balas and Zemel 1980). An item that frees capacity at a loss starts out taken, so
that leaving it is an item like the others. Any multiplier of at least 0 gives a true bound.
"""

import numpy as np

from allokit._common.inputs import EPSILON, Floats, Ints
from allokit._numba.jit import tight_kernel, vector_step
from allokit.discrete.mckp.groups import TIE_RANK, Solved


@vector_step
def _break_ratio(
    value: Floats, usage: Floats, sign: float, slack: float, gains: Floats, weights: Floats
) -> float:
    count = 0
    for i in range(len(value)):
        gain, weight = sign * value[i], usage[i]
        gains[count], weights[count] = abs(gain), abs(weight)
        count += ((gain > 0.0) & (weight > 0.0)) | ((gain < 0.0) & (weight < 0.0))
        if weight < 0.0:
            slack -= weight
    ratio, before = 0.0, count + 1
    while 0 < count < before:
        gain = weight = above = 0.0
        for i in range(count):
            gain += gains[i]
            weight += weights[i]
        if weight <= slack:
            return ratio
        ratio = gain / weight
        for i in range(count):
            above += weights[i] if gains[i] > ratio * weights[i] else 0.0
        too_heavy = above > slack
        slack -= 0.0 if too_heavy else above
        before, count = count, 0
        for i in range(before):
            gain, weight = gains[i], weights[i]
            gains[count], weights[count] = gain, weight
            count += (gain > ratio * weight) == too_heavy
    # What is left has one ratio, which a single item gives with less rounding than their sums.
    weight = 0.0
    for i in range(count):
        if weights[i] > weight:
            weight, ratio = weights[i], gains[i] / weights[i]
    return ratio if ratio < 1e200 else 1e200


@vector_step
def item_totals(value: Floats, usage: Floats, x: Ints) -> tuple[float, float, float, float]:
    """Value, Σ|value|, use and Σ|usage| of these counts."""
    total = magnitude = use = weight = 0.0
    for i in range(len(value)):
        count = float(np.int32(x[i]))  # Vectorises without AVX-512.
        own_value, own_usage = value[i] * count, usage[i] * count
        total, magnitude = total + own_value, magnitude + abs(own_value)
        use, weight = use + own_usage, weight + abs(own_usage)
    return total, magnitude, use, weight


@vector_step
def relax_items(
    value: Floats,
    usage: Floats,
    sign: float,
    capacity: float,
    base: Ints,
    margin: Floats,
    scratch: Floats,
) -> Solved:
    """Fill `base` and `margin`. If nothing fits, neither does the base."""
    multiplier = _break_ratio(value, usage, sign, capacity, margin, scratch)
    slack, freed = capacity, 0.0
    for i in range(len(value)):
        gain, weight = sign * value[i], usage[i]
        profit = gain - multiplier * weight
        cost = abs(profit) - 8 * EPSILON * abs(gain)
        taken = ((cost > 0.0) & (profit > 0.0)) | ((cost <= 0.0) & (weight < 0.0))
        base[i], margin[i] = taken, cost
        slack -= weight if taken else 0.0
        freed -= weight if weight < 0.0 else 0.0
    excess = ties_up = ties_down = 0.0
    for i in range(len(value)):
        if margin[i] <= 0.0:
            # Alternate ties upwards and downwards, so that a few of them can fill any gap.
            if multiplier > 0.0 and abs(usage[i]) <= slack:
                base[i], slack, ties_down = 1 - base[i], slack - abs(usage[i]), ties_down + TIE_RANK
                margin[i] = ties_down
            else:
                margin[i] = ties_up = ties_up + TIE_RANK
            missed = (1 - 2 * base[i]) * (sign * value[i] - multiplier * usage[i])
            excess += missed if missed > 0.0 else 0.0
    total, magnitude, use, weight = item_totals(value, usage, base)
    error = excess + 8 * EPSILON * (magnitude + multiplier * (weight + freed + abs(capacity - use)))
    return multiplier, sign * total, use, magnitude, error if multiplier else 0.0


_relax_kernel = tight_kernel(relax_items)


def solve_items(
    value: Floats, usage: Floats, sign: float, capacity: float
) -> tuple[Solved, Ints, Floats]:
    """The relaxation, its base and its margins."""
    base, margin = np.empty(len(value), np.int64), np.empty(len(value))
    solved = _relax_kernel(value, usage, sign, capacity, base, margin, np.empty(len(value)))
    return solved, base, margin
