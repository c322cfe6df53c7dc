"""Sums that keep their rounding error, and the allowance for what is left of it."""

import math
from typing import Any

from allokit._common.inputs import EPSILON, Floats
from allokit._common.summation import add_exactly
from allokit._numba.jit import tight_kernel, tight_step
from allokit.forms import value


@tight_step
def add(total: float, error: float, term: float) -> tuple[float, float]:
    """As `add_exactly`, but infinities pass through."""
    new, lost = add_exactly(total, -0.0, term)  # Adding -0.0 compiles to nothing.
    return new, error + (lost if math.isfinite(lost) else 0.0)


@tight_step
def is_rounding(excess: float, magnitude: float) -> bool:
    """Whether `excess` is lost in a sum of terms whose absolute values add up to `magnitude`."""
    return abs(excess) <= 2.0 * EPSILON * magnitude < math.inf


@tight_kernel
def total_of(form: Any, x: Floats) -> tuple[float, float]:
    """The sum of the functions' values, and of their absolute values."""
    total = error = magnitude = 0.0
    for k in range(x.size):
        term = value(form, k, x[k])
        total, error = add(total, error, term)
        magnitude += abs(term)
    return total + error, magnitude
