"""A bound from counting: only a whole number of items fits, or is enough to improve.

Where value follows usage closely, the continuous optimum gains nearly all its excess from a
fraction of one more item. A second price, charged on the count, takes that away.
"""

import math
from typing import NamedTuple

import numpy as np

from allokit._common.inputs import EPSILON, Floats, read_only
from allokit.discrete.mckp.price import Choices, Relaxation, relax

MOST_TRIALS = 30


class _Tangent(NamedTuple):
    charge: float
    bound: float
    slope: float


def count_bound(choices: Choices, count: Floats, capacity: float, need: float) -> float:
    """A bound on the allocations worth `need` or more, given a whole `count` for each option.

    `choices` must have sign and direction 1.
    """
    most = _most_count(choices, count, choices.usage, capacity)
    bound = _bound_within(choices, count, most, capacity)
    if bound >= need > -math.inf:
        most = _most_count(choices, -count, -choices.value, -need)
        bound = min(bound, _bound_within(choices, -count, most, capacity))
    return bound


def _most_count(choices: Choices, count: Floats, usage: Floats, capacity: float) -> float:
    relaxed = relax(choices._replace(value=read_only(count), usage=read_only(usage)), capacity)
    return -math.inf if relaxed is None else math.floor(relaxed.bound + 1e-7)


def _bound_within(choices: Choices, count: Floats, most: float, capacity: float) -> float:
    """The best bound given a count of at most `most`. It is convex in the charge."""
    if most == -math.inf:
        return most

    def tangent(charge: float) -> _Tangent:
        charged = choices._replace(value=read_only(choices.value - charge * count))
        relaxed = relax(charged, capacity)
        assert relaxed is not None
        error = 4 * EPSILON * charge * (abs(most) + float(np.abs(count[relaxed.base]).sum()))
        slope = most - _continuous_count(charged, relaxed, count)
        return _Tangent(charge, relaxed.bound + charge * most + error, slope)

    left = tangent(0.0)
    if left.slope >= 0:
        return left.bound
    right = tangent(4 * float(np.abs(choices.value).max()))
    best = min(left.bound, right.bound)
    for _ in range(MOST_TRIALS):
        if right.slope <= 0:
            break
        rise = left.bound - right.bound + right.slope * (right.charge - left.charge)
        charge = left.charge + rise / (right.slope - left.slope)
        if not left.charge < charge < right.charge:
            break
        middle = tangent(charge)
        best = min(best, middle.bound)
        left, right = (middle, right) if middle.slope < 0 else (left, middle)
    return best


def _continuous_count(choices: Choices, relaxed: Relaxation, count: Floats) -> float:
    """The count of the base, and of the part of one more change that fills the room."""
    base = np.repeat(relaxed.base, np.diff(choices.start))
    extra = choices.usage - choices.usage[base]
    loss = relaxed.price * extra - (choices.value - choices.value[base])
    too_large = np.flatnonzero(extra > max(relaxed.room, 0.0))
    total = float(count[relaxed.base].sum())
    if relaxed.price == 0 or len(too_large) == 0:
        return total
    k = too_large[np.argmin(loss[too_large])]
    return total + float(relaxed.room / extra[k] * (count[k] - count[base[k]]))
