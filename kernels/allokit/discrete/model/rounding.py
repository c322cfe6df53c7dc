"""The one account of rounding for discrete problems.

1. **Whole numbers are exact.** While Σ|term| ≤ 2⁵³ no partial sum rounds, so such data gets no
   allowance and no tolerance, and a state is dropped only if its bound is a whole unit short.
2. **An allocation is judged on its own terms.** Each decimal is off by half a unit in its last
   place, and each addition by as much again. So a sum is known to `sum_rounding` times its own
   Σ|term|: by that much it may pass a limit (`allowance`), and values that differ by less are
   equal (`value_tolerance`). An option that is not taken plays no part.
3. **A search errs outwards.** It does not know its answer's terms, and counts from a base that
   may hold others. So it works within `search_limits`, which let in all that rule 2 does, and adds
   `bound_error` to every bound that it computes from multipliers. It may keep too much, but
   never drops too much.
4. **The audit closes the gap between 2 and 3.** `audit.py` judges each answer by rule 2. Where an
   option outside the answer loosened a limit or the tolerance, it solves again without it.
"""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from allokit._common.inputs import EPSILON, Floats, read_only
from allokit._numba.jit import tight_step

Size = TypeVar("Size", float, Floats)

# A sum of n terms errs by at most n roundings, and in practice by far fewer than this many.
MOST_ROUNDINGS = 1024
# A tolerance up to this many times an allocation's own comes from ordinary data.
LOOSE = 8


@tight_step
def sum_rounding(terms: int) -> float:
    """The error of a sum, over its Σ|term|."""
    return (min(terms, MOST_ROUNDINGS) + 4) * EPSILON


@tight_step
def value_tolerance(magnitude: float, rounding: float) -> float:
    """Two sums with this Σ|term| can each be off, in opposite directions."""
    return 2 * rounding * magnitude


@tight_step
def allowance(limit: float, magnitude: float, rounding: float, whole: bool) -> float:
    """How far a sum with this Σ|term| may pass a limit.

    Twice the rounding: once for the data, and once for the search's own additions. A limit on
    whole numbers that lies a few last places below one was meant as that one.
    """
    if whole:
        return 0.0 if limit == np.floor(limit) else 4 * EPSILON * abs(limit)
    return 2 * rounding * (abs(limit) + magnitude)


@tight_step
def breaks(
    used: float, magnitude: float, minimum: float, capacity: float, rounding: float, whole: bool
) -> bool:
    """Whether a sum with this Σ|term| lies outside its limits."""
    if used > capacity:
        return capacity == -math.inf or used - capacity > allowance(
            capacity, magnitude, rounding, whole
        )
    if used < minimum:
        return minimum == math.inf or minimum - used > allowance(
            minimum, magnitude, rounding, whole
        )
    return False


@tight_step
def bound_error(terms: int, magnitude: Size) -> Size:
    """What to add to a bound made of so many products, whose Σ|product| is `magnitude`."""
    return (terms + 8) * EPSILON * magnitude


def search_limits(
    minimum: Floats,
    capacity: Floats,
    whole: Sequence[bool],
    negative: Sequence[float],
    rounding: float,
) -> tuple[Floats, Floats]:
    """The least and the most that a search lets each sum be.

    `negative` is the most that a sum can cancel: near its limit, Σ|term| ≤ |limit| + 2·negative.
    """
    low = [-widened(-a, w, n, rounding) for a, w, n in zip(minimum.tolist(), whole, negative)]
    high = [widened(b, w, n, rounding) for b, w, n in zip(capacity.tolist(), whole, negative)]
    return read_only(np.array(low)), read_only(np.array(high))


@tight_step
def widened(limit: float, whole: bool, negative: float, rounding: float) -> float:
    if math.isinf(limit):
        return limit
    if whole:
        return float(np.ceil(limit) - breaks(np.ceil(limit), 0.0, -math.inf, limit, 0.0, whole))
    return limit + rounding * (abs(limit) + 2 * negative)
