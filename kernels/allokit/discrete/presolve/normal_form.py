"""Each row, and the values, in the smallest whole numbers that say the same.

- Decimals become whole numbers, and a common divisor is taken out, which rounds the limits inwards.
- What all options of a group use is taken off the limits.
- If a row can pass its one limit by at most e, no choice needs to free more than e, and larger
  entries are cut down to that (Savelsbergh 1994). This is what tames a "big M".
"""

import math
from typing import Any

import numpy as np

from allokit._common.inputs import EPSILON, LARGEST_EXACT, Floats
from allokit._common.summation import add_exactly
from allokit._numba.jit import record_type, tight_kernel, tight_step
from allokit.discrete.model.program import Indices, Program
from allokit.discrete.presolve.divisor import MOST_DIGITS

# Powers of ten are exact up to here.
LARGEST_SCALE = 1e22

# The line as it was given is `origin + unit × line`.
new_line = record_type(low=float, high=float, whole=bool, unit=float, origin=float)


@tight_kernel
def normalize(program: Program, columns: Indices, line: Any) -> None:
    """In place, for a program whose lower bounds are 0. `line` is left describing the values."""
    rows, size, first = program.rows, 0, 0
    for row in range(len(program.low)):
        end = rows.start[row + 1]
        line.low, line.high, line.whole = program.low[row], program.high[row], program.whole[row]
        _normalize_line(program, rows.at[first:end], rows.entry[first:end], line)
        program.low[row], program.high[row], program.whole[row] = line.low, line.high, line.whole
        for k in range(first, end):
            rows.at[size], rows.entry[size] = rows.at[k], rows.entry[k]
            size += rows.entry[k] != 0.0
        rows.start[row + 1], first = size, end
    line.low, line.high, line.whole = -math.inf, math.inf, program.whole_values
    _normalize_line(program, columns, program.value, line)


@tight_step
def _normalize_line(program: Program, at: Indices, entry: Floats, line: Any) -> None:
    line.unit, line.origin = 1.0, 0.0
    if not line.whole:
        _rescale(entry, line)
        _make_whole(program, at, entry, line)
    # A minimum is a capacity with the signs turned.
    sign = -1.0 if line.high == math.inf else 1.0
    one_limit = (line.high == math.inf) != (line.low == -math.inf)
    excess = _excess(program, at, entry, sign, line) if one_limit else math.inf
    shift = error = 0.0
    first = 0
    while first < len(at):
        least, most, end = _term(program, at, entry, first, sign)
        floor = most - excess
        if at[first] < program.start[-1]:
            origin = min(max(0.0, least, floor), most)
            for k in range(first, end):
                entry[k] = sign * (max(sign * entry[k], floor) - origin)
        else:
            cut = math.copysign(min(abs(entry[first]), excess), entry[first])
            origin = max(sign * (entry[first] - cut), 0.0) * program.upper[at[first]]
            entry[first] = cut
        shift, error = add_exactly(shift, error, sign * origin)
        first = end
    shift += error
    line.low, line.high, line.origin = line.low - shift, line.high - shift, line.unit * shift
    if line.whole:
        _divide(entry, 1.0, _divisor(entry, 1.0), line)


@tight_step
def _term(
    program: Program, at: Indices, entry: Floats, first: int, sign: float
) -> tuple[float, float, int]:
    """The least and the most that a count or a group adds, and where its entries end."""
    least = most = sign * entry[first] * program.upper[at[first]]
    group, end, options = program.group[at[first]], first + 1, 2
    if at[first] < program.start[-1]:
        options = program.start[group + 1] - program.start[group]
        while end < len(at) and at[end] < program.start[group + 1]:
            least, most, end = min(least, sign * entry[end]), max(most, sign * entry[end]), end + 1
    if end - first < options:
        least, most = min(least, 0.0), max(most, 0.0)
    return least, most, end


@tight_step
def _excess(program: Program, at: Indices, entry: Floats, sign: float, line: Any) -> float:
    """The most by which the limit can be passed; on real numbers, a little more."""
    limit = line.high if sign > 0.0 else -line.low
    excess, magnitude, first = -limit, abs(limit), 0
    while first < len(at):
        _, most, first = _term(program, at, entry, first, sign)
        excess, magnitude = excess + most, magnitude + abs(most)
    return max(excess, 0.0) + (0.0 if line.whole else 1e-11 * magnitude)


@tight_step
def _rescale(entry: Floats, line: Any) -> None:
    """Bring extreme numbers near 1 by a power of two, lest products vanish or overflow."""
    largest = 0.0
    for number in entry:
        largest = max(largest, abs(number))
    if largest > 0.0 and not 1 / LARGEST_SCALE < largest < LARGEST_SCALE:
        scale = 2.0 ** min(-np.ceil(math.log2(largest)), 1000.0)
        for k in range(len(entry)):
            entry[k] *= scale
        line.low, line.high, line.unit = line.low * scale, line.high * scale, line.unit / scale


@tight_step
def _make_whole(program: Program, at: Indices, entry: Floats, line: Any) -> None:
    scale, largest, magnitude = 1.0, 0.0, 0.0
    for k in range(len(entry)):
        largest = max(largest, abs(entry[k]))
        magnitude += abs(entry[k]) * program.upper[at[k]]
    for number in entry:
        while abs(number * scale - np.rint(number * scale)) > 4 * EPSILON * abs(number * scale):
            scale *= 10.0
            if scale > LARGEST_SCALE:
                return
    if largest * scale <= 10.0**MOST_DIGITS:
        divisor = _divisor(entry, scale)
        if magnitude * scale / divisor < LARGEST_EXACT / 2:
            _divide(entry, scale, divisor, line)
            line.whole = True


@tight_step
def _divisor(entry: Floats, scale: float) -> float:
    divisor = 0
    for number in entry:
        rest = int(np.rint(abs(number) * scale))
        while rest:
            divisor, rest = rest, divisor % rest
        if divisor == 1:
            break
    return float(max(divisor, 1))


@tight_step
def _divide(entry: Floats, scale: float, divisor: float, line: Any) -> None:
    for k in range(len(entry)):
        entry[k] = np.rint(entry[k] * scale) / divisor
    line.low = -np.floor(np.floor(-line.low * scale) / divisor)
    line.high = np.floor(np.floor(line.high * scale) / divisor)
    line.unit *= divisor / scale
