"""The bounds still open to each column, and what the rows imply for them.

A row's least use leaves it some slack, and no column can rise above its own least by more than
that; likewise from the most use. A group counts as its least option, not as the sum of them.
Each change goes on a trail, so that a search can take it back. This only ever removes what
cannot fit, so doing less of it costs time but no accuracy.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from allokit._common.inputs import EPSILON, Floats, Ints
from allokit._numba.jit import inline_step, record_type, tight_kernel, tight_step
from allokit.discrete.model.program import Bools, Matrix, Program, index_at, span

LOWER, UPPER = range(2)
# Wide counts can creep towards each other for ever, so narrowing that fixes nothing is rationed.
NARROWINGS = 4

# Changes up to `head` have been followed up; `waiting` rows are in the queue.
_new_state = record_type(size=int, head=int, waiting=int, work=int)


class Domain(NamedTuple):
    """
    Attributes:
        columns: The program's rows, transposed.
        options: How many options each group has left.
        trail, trail_bounds: The columns that changed, and their bounds before.
        margin: (rows, 2): by how much the most use may fall, and the least rise, before the row
            could imply anything. Infinite for a row that is not propagated.
    """

    program: Program
    columns: Matrix
    lower: Floats
    upper: Floats
    options: Ints
    trail: Ints
    trail_bounds: Floats
    margin: Floats
    widest: Floats
    queue: Ints
    queued: Bools
    state: Any


def most_depth(program: Program) -> int:
    """Decisions on one path, if those after the first `len(value)` halve a range."""
    return 2 * len(program.value) + 53 * int(np.count_nonzero(program.upper > 1)) + 2


def new_domain(program: Program, propagated: int | None = None) -> Domain:
    """The first `propagated` rows wait to be looked at; by default all."""
    size, rows = len(program.value), len(program.low)
    propagated = rows if propagated is None else propagated
    length = (NARROWINGS + 1) * size + most_depth(program)
    margin, state = np.zeros((rows, 2)), _new_state()
    margin[propagated:], state["waiting"] = math.inf, propagated
    return Domain(
        program,
        program.rows.transposed(size),
        program.lower.copy(),
        program.upper.copy(),
        np.bincount(program.group[program.upper > 0], minlength=len(program.start)),
        np.empty(length, np.int64),
        np.empty((length, 2)),
        margin,
        np.zeros(rows),
        np.arange(rows),
        np.ones(rows, np.bool_),
        state,
    )


@inline_step
def narrow(domain: Domain, column: int, lower: float, upper: float) -> None:
    """Give a column narrower bounds, which must not cross."""
    size = domain.state.size
    domain.trail[size] = column
    domain.trail_bounds[size, LOWER] = domain.lower[column]
    domain.trail_bounds[size, UPPER] = domain.upper[column]
    domain.options[domain.program.group[column]] -= upper == 0.0
    domain.lower[column], domain.upper[column] = lower, upper
    domain.state.size = size + 1


@inline_step
def may_narrow(domain: Domain, lower: float, upper: float) -> bool:
    """Whether the trail has room for bounds that a search could do without."""
    return lower == upper or domain.state.size < NARROWINGS * len(domain.lower)


@tight_step
def undo(domain: Domain, size: int) -> None:
    """Take back the changes after the first `size`."""
    for place in range(domain.state.size - 1, size - 1, -1):
        column = domain.trail[place]
        domain.options[domain.program.group[column]] += domain.upper[column] == 0.0
        domain.lower[column] = domain.trail_bounds[place, LOWER]
        domain.upper[column] = domain.trail_bounds[place, UPPER]
    domain.state.work += 2 * (domain.state.size - size)
    domain.state.size, domain.state.head = size, min(domain.state.head, size)


@tight_kernel
def propagate(domain: Domain) -> bool:
    """Follow up all changes. False if nothing fits."""
    state = domain.state
    while state.head < state.size or state.waiting:
        if state.head < state.size:
            state.head += 1
            fits = _follow_group(domain, domain.trail[state.head - 1])
            _wake_rows(domain, state.head - 1)
        else:
            state.waiting -= 1
            row = domain.queue[state.waiting]
            fits = _follow_row(domain, row)
            domain.queued[row] = False
        if not fits:
            return False
    return True


@inline_step
def _follow_group(domain: Domain, column: int) -> bool:
    """An option that is taken rules out the others, and the last one left is taken."""
    start, group = domain.program.start, domain.program.group[column]
    if group == len(start) - 1:
        return True
    taken = domain.lower[column] == 1.0
    if domain.options[group] == 1 or taken:
        for other in range(start[group], start[group + 1]):
            if other != column and domain.upper[other] == 1.0:
                if domain.lower[other] == 0.0:
                    narrow(domain, other, 1.0 - taken, 1.0 - taken)
                elif taken:
                    return False
        domain.state.work += start[group + 1] - start[group]
    return bool(domain.options[group] > 0)


@inline_step
def _wake_rows(domain: Domain, place: int) -> None:
    columns, margin, column = domain.columns, domain.margin, domain.trail[place]
    rise = domain.lower[column] - domain.trail_bounds[place, LOWER]
    fall = domain.trail_bounds[place, UPPER] - domain.upper[column]
    for k in span(columns.start, column):
        row, entry = columns.at[k], columns.entry[k]
        margin[row, LOWER] -= max(entry * fall, -entry * rise)
        margin[row, UPPER] -= max(entry * rise, -entry * fall)
        if min(margin[row, LOWER], margin[row, UPPER]) < 0.0 and not domain.queued[row]:
            domain.queue[domain.state.waiting], domain.queued[row] = row, True
            domain.state.waiting += 1
    domain.state.work += 8 + 2 * (columns.start[column + 1] - columns.start[column])


@inline_step
def term_range(domain: Domain, first: int, end: int) -> tuple[float, float, int]:
    """The least and the most that a count or a group adds to a row, and where its entries end."""
    program = domain.program
    at, entry = program.rows.at, program.rows.entry
    group = program.group[at[first]]
    if group == len(program.start) - 1:
        lower, upper = (
            entry[first] * domain.lower[at[first]],
            entry[first] * domain.upper[at[first]],
        )
        return min(lower, upper), max(lower, upper), first + 1
    least, most, seen, k = math.inf, -math.inf, 0, first
    while k < end and at[k] < program.start[group + 1]:
        if domain.upper[at[k]] > 0.0:
            least, most, seen = min(least, entry[k]), max(most, entry[k]), seen + 1
        k += 1
    if seen < domain.options[group]:
        least, most = min(least, 0.0), max(most, 0.0)
    return least, most, k


@inline_step
def use_range(domain: Domain, row: int) -> tuple[float, float, float]:
    """The least and the most use, rounded outwards, and the widest range of one term."""
    k, end = domain.program.rows.start[row], domain.program.rows.start[row + 1]
    noise = 0.0 if domain.program.whole[row] else (end - k + 4) * EPSILON
    least = most = widest = 0.0
    domain.state.work += 10 + 2 * (end - k)
    while k < end:
        low, high, k = term_range(domain, k, end)
        least, most = least + (low - noise * abs(low)), most + (high + noise * abs(high))
        widest = max(widest, high - low)
    return least, most, widest


@inline_step
def _follow_row(domain: Domain, row: int) -> bool:
    program = domain.program
    least, most, widest = use_range(domain, row)
    slack, surplus = program.high[row] - least, most - program.low[row]
    domain.widest[row] = max(domain.widest[row], widest)
    domain.margin[row, LOWER] = surplus - domain.widest[row]
    domain.margin[row, UPPER] = slack - domain.widest[row]
    if min(slack, surplus) < 0.0:
        return False
    if min(slack, surplus) >= widest:
        return True
    if not program.whole[row]:
        slack, surplus = slack * (1 + 4 * EPSILON), surplus * (1 + 4 * EPSILON)
    k, end = program.rows.start[row], program.rows.start[row + 1]
    domain.state.work += 2 * (end - k)
    while k < end:
        low, high, after = term_range(domain, k, end)
        if high - low > min(slack, surplus):
            if program.rows.at[k] < program.start[-1]:
                _rule_out_options(domain, k, after, low, high, slack, surplus)
            elif not _narrow_count(domain, k, slack, surplus):
                return False
        k = after
    return True


@inline_step
def _rule_out_options(
    domain: Domain, k: int, end: int, low: float, high: float, slack: float, surplus: float
) -> None:
    program = domain.program
    group = program.group[program.rows.at[k]]
    for column in range(program.start[group], program.start[group + 1]):
        entry = 0.0
        if k < end and program.rows.at[k] == column:
            entry, k = program.rows.entry[k], k + 1
        if (entry - low > slack or high - entry > surplus) and domain.upper[column] > 0.0:
            narrow(domain, column, 0.0, 0.0)


@inline_step
def _narrow_count(domain: Domain, k: int, slack: float, surplus: float) -> bool:
    column, entry = index_at(domain.program.rows, k), domain.program.rows.entry[k]
    rise, fall = (
        (slack / entry, surplus / entry) if entry > 0 else (surplus / -entry, slack / -entry)
    )
    old_lower, old_upper = domain.lower[column], domain.upper[column]
    lower, upper = (
        max(old_lower, old_upper - np.floor(fall)),
        min(old_upper, old_lower + np.floor(rise)),
    )
    if (
        lower <= upper
        and upper - lower < old_upper - old_lower
        and may_narrow(domain, lower, upper)
    ):
        narrow(domain, column, lower, upper)
    return bool(lower <= upper)
