"""Vectorised passes over a quadratic problem with linear usage.

At a multiplier t, variable k takes clip((t·w − b) / 2a); one with a = 0 jumps between its bounds
just above t = b / w. The passes run in blocks without branches. A parameter that all variables
share is read from a row of `spare` that repeats it, so every block is five plain arrays.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._numba.intrinsics import frozen, use_widest_vectors
from allokit._numba.jit import tight_kernel, tight_step, vector_step
from allokit._numba.simd import lowest_bit
from allokit.convex.sums import add

BLOCK = 512
_WORD = 64


class Terms(NamedTuple):
    """Minimise sign·Σ (a·x² + b·x), where x uses weight·x."""

    a: Floats
    b: Floats
    weight: Floats
    lower: Floats
    upper: Floats
    sign: float
    size: int


class Scratch(NamedTuple):
    table: Floats  # The undecided variables: a row for each array of `Terms`.
    spare: Floats
    marks: Ints


def new_scratch(room: int) -> Scratch:
    return Scratch(np.empty((5, room + 1)), np.empty((5, BLOCK)), np.empty(BLOCK, np.int64))


@tight_step
def tabled(table: Floats, sign: float, size: int) -> Terms:
    a, b, weight = frozen(table[0]), frozen(table[1]), frozen(table[2])
    return Terms(a, b, weight, frozen(table[3]), frozen(table[4]), sign, size)


@tight_step
def _repeat_shared(terms: Terms, spare: Floats) -> None:
    for k in range(min(terms.size, BLOCK)):
        spare[0, k], spare[1, k], spare[2, k] = terms.a[0], terms.b[0], terms.weight[0]
        spare[3, k], spare[4, k] = terms.lower[0], terms.upper[0]


@tight_step
def _block(terms: Terms, start: int, spare: Floats) -> Terms:
    a, b, weight, lower, upper, sign, size = terms
    shared = tabled(spare, sign, size)
    return Terms(
        a[start:] if a.size > 1 else shared.a,
        b[start:] if b.size > 1 else shared.b,
        weight[start:] if weight.size > 1 else shared.weight,
        lower[start:] if lower.size > 1 else shared.lower,
        upper[start:] if upper.size > 1 else shared.upper,
        sign,
        min(BLOCK, size - start),
    )


class Line(NamedTuple):
    """One variable: x = clip(gain·(multiplier − centre)), or `idle` if it uses nothing."""

    centre: float
    gain: float
    idle: float
    weight: float
    lower: float
    upper: float


@tight_step
def line_of(terms: Terms, k: int) -> Line:
    weight, b, half = terms.weight[k], terms.sign * terms.b[k], 0.5 / abs(terms.a[k])
    centre = b * (1.0 / weight)
    return Line(centre, weight * half, -b * half, weight, terms.lower[k], terms.upper[k])


@tight_step
def _unclipped(line: Line, multiplier: float) -> float:
    x = (multiplier - line.centre) * line.gain
    x = line.idle if line.weight == 0.0 else x
    least = math.inf if line.weight < 0.0 else -math.inf
    return x if x == x else least  # NaN is a linear term at its own multiplier.


@tight_step
def _clip(line: Line, x: float) -> float:
    x = x if x > line.lower else line.lower
    return x if x < line.upper else line.upper


@tight_step
def taken(line: Line, multiplier: float) -> float:
    return _clip(line, _unclipped(line, multiplier))


@tight_step
def _usage(line: Line, x: float) -> float:
    return 0.0 if line.weight == 0.0 else line.weight * x


@tight_step
def _is_free(line: Line, x: float) -> bool:
    return (x >= line.lower) & (x <= line.upper) & (abs(line.gain) < math.inf)


@tight_step
def _is_regular(line: Line, a: float, b: float) -> bool:
    finite = (a >= 0.0) & (a < math.inf) & (abs(b) < math.inf) & (abs(line.weight) < math.inf)
    bounded = (line.lower <= line.upper) & (line.lower < math.inf) & (line.upper > -math.inf)
    in_range = (abs(line.centre) < math.inf) & (line.gain * line.weight > 0.0)
    return finite & bounded & (in_range | (line.weight == 0.0))


@vector_step
def _measure_block(block: Terms, multiplier: float) -> tuple[float, float, float]:
    use_widest_vectors()
    usage = slope = magnitude = 0.0
    for k in range(block.size):
        line = line_of(block, k)
        x = _unclipped(line, multiplier)
        use = _usage(line, _clip(line, x))
        rate = line.gain * line.weight
        usage += use
        magnitude += abs(use)
        slope += rate if _is_free(line, x) else 0.0
    return usage, slope, magnitude


@tight_step
def measure(terms: Terms, multiplier: float, spare: Floats) -> tuple[float, float, float]:
    """A table's usage at a multiplier, its slope there, and the sum of its absolute values."""
    usage = error = slope = magnitude = 0.0
    for start in range(0, terms.size, BLOCK):
        sums = _measure_block(_block(terms, start, spare), multiplier)
        usage, error = add(usage, error, sums[0])
        slope += sums[1]
        magnitude += sums[2]
    return usage + error, slope, magnitude


@vector_step
def _peg_block(
    block: Terms, low: float, high: float, origin: float, marks: Ints
) -> tuple[float, float, float, int]:
    use_widest_vectors()
    usage = slope = magnitude = 0.0
    faults: Any = 0
    for k in range(block.size):
        line = line_of(block, k)
        first, last = _unclipped(line, low), _unclipped(line, high)
        fixed = _clip(line, first) == _clip(line, last)
        free = _is_free(line, first) & _is_free(line, last) & (not fixed)
        at_origin, at_low = _unclipped(line, origin), _clip(line, first)
        use = _usage(line, at_origin if free else at_low)
        use = use if fixed | free else 0.0
        rate = line.gain * line.weight
        usage += use
        magnitude += abs(use)
        slope += rate if free else 0.0
        marks[k] = np.int64(not (fixed | free)) << (k & (_WORD - 1))
        faults |= np.int64(not _is_regular(line, block.sign * block.a[k], block.b[k]))
    return usage, slope, magnitude, faults


@tight_step
def _keep_marked(block: Terms, marks: Ints, table: Floats, count: int) -> int:
    """Append the marked variables, a word of marks at a time, since most are not marked."""
    for start in range(0, block.size, _WORD):
        word, ahead = 0, marks[start:]
        for i in range(min(_WORD, block.size - start)):
            word |= ahead[i]
        while word != 0:
            k = start + lowest_bit(word)
            word &= word - 1
            if count < table.shape[1]:
                table[0, count], table[1, count] = block.a[k], block.b[k]
                table[2, count] = block.weight[k]
                table[3, count], table[4, count] = block.lower[k], block.upper[k]
            count += 1
    return count


@tight_kernel
def peg(
    terms: Terms, low: float, high: float, origin: float, scratch: Scratch
) -> tuple[int, float, float, float]:
    """Check the input, and table the variables that reach or leave a bound between two multipliers.

    Returns their count, which may exceed the table's room, and is -1 for faulty input. The usage
    of all others is a straight line: its value at `origin`, slope and magnitude follow.
    """
    _repeat_shared(terms, scratch.spare)
    usage = error = slope = magnitude = 0.0
    count: Any = np.int64(0)  # A plain 0 would compile the step it is passed to twice.
    for start in range(0, terms.size, BLOCK):
        block = _block(terms, start, scratch.spare)
        sums = _peg_block(block, low, high, origin, scratch.marks)
        if sums[3]:
            return -1, 0.0, 0.0, 0.0
        usage, error = add(usage, error, sums[0])
        slope += sums[1]
        magnitude += sums[2]
        count = _keep_marked(block, scratch.marks, scratch.table, count)
    return count, usage + error, slope, magnitude


@tight_step
def _blended(line: Line, low: float, high: float, share: float, cap: float) -> float:
    x = taken(line, low)
    room = taken(line, high) - x
    capped = cap * (1.0 / line.weight)
    moved = _clip(line, x + share * (capped if room * line.weight > cap else room))
    return moved if room * line.weight > 0.0 else x  # An infinite x has no room, only NaN.


@vector_step
def _write_block(
    block: Terms, low: float, high: float, share: float, cap: float, out: Floats
) -> tuple[float, float, float, int]:
    usage = magnitude = objective = 0.0
    inside: Any = 0
    use_widest_vectors()
    for k in range(block.size):
        line = line_of(block, k)
        x = taken(line, low) if share == 0.0 else _blended(line, low, high, share, cap)
        usage += line.weight * x
        magnitude += abs(line.weight * x)
        objective += (block.a[k] * x + block.b[k]) * x
        inside |= np.int64((x > line.lower) & (x < line.upper) & (line.weight != 0.0))
        out[k] = x
    return usage, magnitude, objective, inside


@tight_kernel
def write(
    terms: Terms, low: float, high: float, share: float, cap: float, spare: Floats, out: Floats
) -> tuple[float, float, float, bool]:
    """Write the allocation that lies `share` of the way from one multiplier's to the other's.

    A variable's way counts for at most `cap` of the resource, as it may have no end. Returns the
    usage, its magnitude, Σ (a·x² + b·x), and whether any variable is off its bounds.
    """
    _repeat_shared(terms, spare)
    usage = usage_error = magnitude = objective = objective_error = 0.0
    inside = 0
    for start in range(0, terms.size, BLOCK):
        sums = _write_block(_block(terms, start, spare), low, high, share, cap, out[start:])
        usage, usage_error = add(usage, usage_error, sums[0])
        magnitude += sums[1]
        objective, objective_error = add(objective, objective_error, sums[2])
        inside |= sums[3]
    return usage + usage_error, magnitude, objective + objective_error, inside != 0
