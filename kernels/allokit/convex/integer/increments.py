"""Convex functions at whole numbers."""

import math
from typing import Any

from allokit._common.inputs import EPSILON, Floats, Ints
from allokit._numba.jit import tight_kernel, tight_step
from allokit.convex.problem import Model
from allokit.convex.sums import add
from allokit.forms import derivative, times, value


@tight_step
def increment(form: Any, k: int, x: float) -> float:
    """f(x + 1) − f(x); from the derivative where the two values cancel, as they do for large x."""
    here, there = value(form, k, x), value(form, k, x + 1.0)
    rise, noise = there - here, 4.0 * EPSILON * (abs(here) + abs(there))
    if math.isinf(rise) or noise <= 64.0 * EPSILON * abs(rise):
        return rise
    first, last = derivative(form, k, x), derivative(form, k, math.nextafter(x + 1.0, x))
    centre = derivative(form, k, x + 0.5)
    simpson = centre + ((first - centre) + (last - centre)) / 6.0
    return simpson if abs(simpson - rise) <= noise or math.isnan(rise) else rise


@tight_kernel
def round_all(model: Model, multiplier: float, variables: Ints, x: Floats) -> tuple[float, float]:
    """Round continuous responses to the better neighbour. Returns the usage and its magnitude."""
    usage = error = magnitude = 0.0
    for k in variables:
        if x[k] % 1.0 > 0.0:
            down = x[k] // 1.0
            charge = times(multiplier, increment(model.usage, k, down))
            x[k] = down + (times(model.sign, increment(model.objective, k, down)) < charge)
        use = value(model.usage, k, x[k])
        usage, error = add(usage, error, use)
        magnitude += abs(use)
    return usage + error, magnitude


@tight_kernel
def fill_increments(form: Any, x: Floats, out: Floats) -> None:
    for k in range(x.size):
        out[k] = increment(form, k, x[k])


@tight_kernel
def tabulate_changes(form: Any, first: Floats, starts: Ints, base: Floats, out: Floats) -> None:
    """For each variable in turn, f(x) − f(base) for x from `first` upwards.

    `base` is set to the x of least |f(x)|, so no change is more than twice its own option's term.
    """
    for k in range(first.size):
        count, origin, least = starts[k + 1] - starts[k], 0, math.inf
        for i in range(count):
            size = abs(value(form, k, first[k] + i))
            if size < least:
                origin, least = i, size
        base[k], out[starts[k] + origin] = first[k] + origin, 0.0
        for side, steps in ((1, count - 1 - origin), (-1, origin)):
            total = error = 0.0
            for i in range(1, steps + 1):
                left = base[k] + (i - 1 if side > 0 else -i)
                total, error = add(total, error, side * increment(form, k, left))
                out[starts[k] + origin + side * i] = total + error
