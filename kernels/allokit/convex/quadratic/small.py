"""A first try at a small quadratic problem: Newton's method alone, on the input as it is.

For a few hundred variables, calls and tables cost more than the arithmetic, and a first call waits
for the compiler. This kernel is a tenth of the size of the full method. Its answer counts by the
same test, that x meets the capacity at one multiplier. Linear terms, faulty input and stalls are
left to the full method.
"""

import math
import time
from typing import Any

import numpy as np

from allokit._common.inputs import EPSILON, Floats
from allokit._common.summation import add_exactly
from allokit._numba.jit import tight_kernel
from allokit.convex.problem import PROVED, PROVED_WITH_SLACK
from allokit.families.base import Family, as_parameter
from allokit.forms import at
from allokit.result import Result, Status

FEW = 256
MOST_STEPS = 30
FINE = 16 * EPSILON
_PLAIN = frozenset({float, int, np.ndarray, list})


@tight_kernel
def try_newton(
    a: Floats,
    b: Floats,
    weights: Floats,
    lower: Floats,
    upper: Floats,
    sign: float,
    capacity: float,
    ceiling: float,
    x: Floats,
) -> tuple[float, float, float, int]:
    """Returns the multiplier, usage, Σ (a·x² + b·x) and number of passes; no passes if it fails.

    It also fails if the limit binds with no variable off its bounds, where the price needs care.
    """
    low, high, stride = -math.inf, ceiling, 1.0
    tail = 0.0  # Further digits of the multiplier: no float may meet the capacity.
    multiplier = ceiling if abs(ceiling) < math.inf else 0.0
    for passes in range(1, MOST_STEPS if ceiling > -math.inf else 0):
        usage = error = magnitude = objective = slope = steepest = 0.0
        for k in range(x.size):
            square, line, weight = at(a, k), at(b, k), at(weights, k)
            least, most, half = at(lower, k), at(upper, k), 0.5 * sign / square
            free = ((multiplier * weight - sign * line) + tail * weight) * half
            rate = weight * weight * half
            if not (half > 0.0 and least <= most and abs(free) + rate < math.inf):
                return 0.0, 0.0, 0.0, 0
            x[k] = taken = least if free < least else most if free > most else free
            usage, error = add_exactly(usage, error, weight * taken)
            magnitude += abs(weight * taken)
            objective += (square * taken + line) * taken
            slope += rate if (least < free) & (free < most) else 0.0
            steepest += rate
        excess = (usage - capacity) + error
        is_met = abs(excess) <= 2.0 * EPSILON * magnitude
        if (is_met and slope > 0.0) or (multiplier == ceiling and excess < 0.0):
            return multiplier, usage + error, objective, passes
        if abs(excess) < FINE * slope * abs(multiplier) and multiplier < ceiling:
            tail -= excess / slope
            continue
        if excess < 0.0:
            low = multiplier
        else:
            high = multiplier
        trial = multiplier - excess / slope
        if not low < trial < high:  # On a flat piece, or overshooting.
            stride *= 4.0
            bounded = high - low < math.inf
            trial = 0.5 * (low + high) if bounded else multiplier - stride * excess / steepest
        if is_met or not low < trial < high:
            break
        multiplier, tail = trial, 0.0
    return 0.0, 0.0, 0.0, 0


def solve_plainly(
    objective: Family,
    capacity: float,
    lower: Any,
    upper: Any,
    usage: Any,
    maximize: bool,
    equality: bool,
    started: float,
) -> Result | None:
    """The whole call for a small `Quadratic` without labels; None if the full path must decide."""
    size = objective.size
    if not (type(lower) in _PLAIN and type(upper) in _PLAIN and type(usage) in _PLAIN):
        return None
    if size is None or not 0 < size <= FEW or objective._labels is not None:
        return None
    sizes: dict[str, int] = {}
    lower, upper = as_parameter(lower, "lower", sizes), as_parameter(upper, "upper", sizes)
    usage = as_parameter(usage, "usage", sizes)
    for length in sizes.values():
        if length != size:
            return None
    (a, b, c), x = objective._form, np.empty(size)
    sign, ceiling = -1.0 if maximize else 1.0, math.inf if equality else 0.0
    multiplier, used, value, passes = try_newton(
        a, b, usage, lower, upper, sign, capacity, ceiling, x
    )
    value += c.item() * size if len(c) == 1 else float(c.sum())
    if not passes or not math.isfinite(value + used):
        return None
    result = object.__new__(Result)  # A frozen dataclass sets its fields one call at a time.
    result.__dict__.update(
        status=Status.OPTIMAL,
        x=x,
        objective=value,
        used=used,
        bound=value,
        gap=0.0,
        solutions=None,
        price=sign * multiplier + 0.0,
        method="auto",
        seconds=time.perf_counter() - started,
        message=PROVED if multiplier < ceiling else PROVED_WITH_SLACK,
        stats={"passes": passes, "tabled": 0, "steps": passes - 1},
    )
    return result
