"""Passes over a problem's tables: input checks and totals."""

import math

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import Floats, Ints
from allokit._common.summation import add_exactly
from allokit._numba.jit import tight_kernel, tight_step, vector_kernel
from allokit.discrete.model.rounding import breaks

WHOLENESS_PROBE = 64


@vector_kernel
def survey(table: Floats, whole: NDArray[np.bool_]) -> tuple[float, bool]:
    """Σ|entry|, which NaN and infinity spoil, and whether any entry is negative.

    Marks the columns that hold whole numbers only.
    """
    flat = table.reshape(table.size)
    magnitude, negatives = 0.0, 0
    for k in range(len(flat)):
        magnitude += abs(flat[k])
        negatives += flat[k] < 0.0
    fractions = 0
    for k in range(min(len(flat), WHOLENESS_PROBE)):
        fractions += flat[k] != np.floor(flat[k])
    if fractions == 0:
        for k in range(len(flat)):
            fractions += flat[k] != np.floor(flat[k])
    for column in range(table.shape[1]):
        whole[column] = fractions == 0 or _is_whole(table, column)
    return magnitude, negatives > 0


@tight_step
def _is_whole(table: Floats, column: int) -> bool:
    for row in range(len(table)):
        if table[row, column] != np.floor(table[row, column]):
            return False
    return True


@tight_kernel
def extreme_sums(table: Floats, start: Ints, least: Floats, most: Floats) -> None:
    for column in range(table.shape[1]):
        low = low_error = high = high_error = 0.0
        for group in range(len(start) - 1):
            smallest, largest = math.inf, -math.inf
            for option in range(start[group], start[group + 1]):
                smallest = min(smallest, table[option, column])
                largest = max(largest, table[option, column])
            low, low_error = add_exactly(low, low_error, smallest)
            high, high_error = add_exactly(high, high_error, largest)
        least[column], most[column] = low + low_error, high + high_error


@tight_step
def _total(column: Floats, start: Ints, x: Ints) -> tuple[float, float]:
    """The sum over an allocation, and its Σ|term|."""
    total = error = magnitude = 0.0
    for group in range(len(x)):
        term = column[start[group] + x[group]]
        total, error = add_exactly(total, error, term)
        magnitude += abs(term)
    return total + error, magnitude


@tight_kernel
def allocation_totals(value: Floats, usage: Floats, start: Ints, x: Ints, used: Floats) -> float:
    for resource in range(usage.shape[1]):
        used[resource] = _total(usage[:, resource], start, x)[0]
    return _total(value, start, x)[0]


@tight_kernel
def judge_allocation(
    value: Floats,
    usage: Floats,
    start: Ints,
    x: Ints,
    minimum: Floats,
    capacity: Floats,
    whole: NDArray[np.bool_],
    rounding: float,
) -> tuple[float, float, int]:
    broken = -1
    for r in range(usage.shape[1]):
        used, magnitude = _total(usage[:, r], start, x)
        if breaks(used, magnitude, minimum[r], capacity[r], rounding, whole[r]):
            broken = r
    total, magnitude = _total(value, start, x)
    return total, magnitude, broken
