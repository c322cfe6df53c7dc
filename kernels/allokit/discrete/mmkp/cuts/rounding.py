"""Mixed-integer rounding cuts (Marchand and Wolsey 2001); from the tableau they are Gomory's.

Any mix of the rows is an equation. Count each column from its nearer bound, and each option from
its group's key, so that Σ a·t = b with t ≥ 0. Divided by any δ, with f the fraction of b, it
implies Σ (⌊a⌋ + max(a − ⌊a⌋ − f, 0) / (1 − f))·t ≤ ⌊b⌋. Both b and the limit are rounded up by
the error of their sums, so the cut is valid whatever the multipliers.
"""

import math

import numpy as np

from allokit._numba.jit import inline_step, tight_step
from allokit.discrete.mmkp.cuts.pool import Pool, add, add_row, clear, submit
from allokit.discrete.model.program import Program
from allokit.discrete.relaxation.basis import key_of
from allokit.discrete.relaxation.simplex import Simplex

# The rows of `pool.numbers`. A column is x = ORIGIN + STRIDE·t, and is now at t = AT.
ENTRY, ORIGIN, STRIDE, AT = range(4)
LEAST_FRACTION = 0.02
MOST_DIVISORS = 6
ERROR = 1e-14


@tight_step
def add_equation(pool: Pool, lp: Simplex, row: int, times: float) -> float:
    own = len(lp.value) - 1 - len(lp.y) + row
    add(pool, lp, own, -times)
    return add_row(pool, lp, row, times) + abs(times) * max(-lp.lower[own], lp.upper[own])


@tight_step
def round_draft(pool: Pool, lp: Simplex, program: Program, magnitude: float) -> None:
    """Submit the deepest cut from the equation in the draft, whose Σ|term| is `magnitude`."""
    terms, total = _shift(pool, lp, program)
    total += ERROR * magnitude
    best, deepest, tried = 0.0, 1e-4, 0
    for k in range(terms):
        divisor = abs(pool.numbers[ENTRY, k])
        fresh = pool.numbers[AT, k] > 1e-6 and divisor > 1e-6 and divisor != best
        if fresh and pool.places[1, k] and tried < MOST_DIVISORS:
            tried, depth = tried + 1, _depth(pool, terms, total, divisor)
            best, deepest = (divisor, depth) if depth > deepest else (best, deepest)
    for divisor in (best / 2, best / 4):
        depth = _depth(pool, terms, total, divisor) if divisor else 0.0
        best, deepest = (divisor, depth) if depth > deepest else (best, deepest)
    clear(pool)
    if best:
        _write_cut(pool, lp, terms, total, best, magnitude)


@inline_step
def _shift(pool: Pool, lp: Simplex, program: Program) -> tuple[int, float]:
    """Put the terms in `numbers`, and their columns and wholeness in `places`. Returns b too."""
    terms, total, size = 0, 0.0, len(program.value)
    for column in pool.support[: pool.state.size]:
        entry, x, key = pool.entry[column], lp.basis.x[column], key_of(lp.basis, column)
        lower, upper, stride, whole = lp.lower[column], lp.upper[column], 1.0, True
        if column == key:
            total -= entry
            continue
        entry -= pool.entry[key]
        from_upper = upper - x < x - lower and column >= lp.start[-1]
        if column >= size:
            row = column - size
            stride, whole = lp.scale[row], program.whole[row]
            # A bound that stands in for a missing limit is not whole.
            whole &= (upper if from_upper else lower) % stride == 0.0
        origin, stride = (upper, -stride) if from_upper else (lower, stride)
        total -= entry * origin
        if lower < upper and entry != 0.0:
            pool.numbers[ENTRY, terms], pool.numbers[ORIGIN, terms] = entry * stride, origin
            pool.numbers[STRIDE, terms], pool.numbers[AT, terms] = stride, (x - origin) / stride
            pool.places[0, terms], pool.places[1, terms], terms = column, whole, terms + 1
    return terms, total


@inline_step
def _rounded(entry: float, fraction: float, whole: bool) -> float:
    if not whole:
        return min(entry, 0.0) / (1.0 - fraction)
    return np.floor(entry) + max(entry - np.floor(entry) - fraction, 0.0) / (1.0 - fraction)


@tight_step
def _depth(pool: Pool, terms: int, total: float, divisor: float) -> float:
    limit = np.floor(total / divisor)
    fraction, use, length = total / divisor - limit, 0.0, 1e-9
    if not LEAST_FRACTION < fraction < 1 - LEAST_FRACTION or abs(limit) > 1e9:
        return 0.0
    for k in range(terms):
        entry = _rounded(pool.numbers[ENTRY, k] / divisor, fraction, pool.places[1, k] > 0)
        use, length = use + entry * pool.numbers[AT, k], length + entry * entry
    pool.state.work += 3 * terms
    return (use - limit) / math.sqrt(length)


@inline_step
def _write_cut(
    pool: Pool, lp: Simplex, terms: int, total: float, divisor: float, magnitude: float
) -> None:
    limit, size = np.floor(total / divisor), len(lp.value) - 1 - len(lp.y)
    fraction = total / divisor - limit
    magnitude = abs(limit) + magnitude / divisor / (1.0 - fraction)
    for k in range(terms):
        column, entry = pool.places[0, k], pool.numbers[ENTRY, k] / divisor
        entry = _rounded(entry, fraction, pool.places[1, k] > 0) / pool.numbers[STRIDE, k]
        if entry != 0.0:
            limit += entry * pool.numbers[ORIGIN, k]
            magnitude += abs(entry * pool.numbers[ORIGIN, k])
            if column < size:
                add(pool, lp, column, entry)
            else:
                magnitude += add_row(pool, lp, column - size, entry)
    pool.state.limit = limit + ERROR * magnitude
    submit(pool, lp, terms < 0)
