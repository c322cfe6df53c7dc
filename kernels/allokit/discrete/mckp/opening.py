"""One compiled call that checks a plain problem, searches its nearest groups and scores the answer.

It takes the same steps as `solve.py` begins with, and most problems end here. What it cannot vouch
for it leaves to the general path, which names a bad entry, explains an infeasible limit, and audits
an answer that a giant may have misled.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from allokit._common.inputs import LARGEST_EXACT, Floats, Ints
from allokit._common.summation import add_exactly
from allokit._numba.jit import tight_kernel, tight_step, vector_step
from allokit.discrete.mckp import core, search
from allokit.discrete.mckp.core import Records
from allokit.discrete.mckp.groups import LEAD, relax_groups
from allokit.discrete.mckp.items import item_totals, relax_items
from allokit.discrete.mckp.states import STATE
from allokit.discrete.model.rounding import LOOSE, allowance, breaks, sum_rounding, value_tolerance

FIRST_CORE = 64
MOST_STATES = 2048
MOST_PARENTS = 32768
# A search whose core holds all that is in doubt may do this many times the work.
PATIENCE = 6

PROVED, OPEN, DECLINED = range(3)
# Rows of `Workspace.numbers`; the first three are scratch for the relaxation.
BASE, GROUPS, FOUND, SIZES = range(3, 7)

# The outcome, the objective and use of x, the work and the stages.
Opened: TypeAlias = tuple[int, float, float, int, int]
# What a longer search goes on from.
NOTES = core.record_dtype(
    multiplier=float,
    value=float,
    use=float,
    magnitude=float,
    error=float,
    capacity=float,
    whole_values=np.bool_,
    whole_usage=np.bool_,
)


class Workspace(NamedTuple):
    """The arrays that `open_search` needs. Nothing in them outlives a call."""

    tables: Floats
    numbers: Ints
    changes: Records
    stages: Records
    states: Records
    parents: Ints
    cursor: Any
    notes: Any


def new_workspace(groups: int, width: int) -> Workspace:
    """For at most this many groups, of this many options."""
    groups = max(groups, FIRST_CORE) + 1
    return Workspace(
        np.empty((2, 3, groups)),
        np.empty((SIZES + 1, groups), np.int64),
        np.empty(FIRST_CORE * width, core.CHANGE),
        np.empty(FIRST_CORE + 1, core.STAGE),
        np.empty((4, MOST_STATES), STATE),
        np.empty((MOST_PARENTS, 2), np.int64),
        search.new_cursor(),
        np.zeros(1, NOTES)[0],
    )


@vector_step
def scan(column: Floats) -> tuple[float, float, bool]:
    """Σ|entry|, which NaN and infinity spoil; that of the negative ones; if all are whole."""
    magnitude, negative, fractions = 0.0, 0.0, 0
    for k in range(len(column)):
        entry = column[k]
        magnitude += abs(entry)
        negative += -entry if entry < 0.0 else 0.0
        fractions += entry != np.floor(entry)
    return magnitude, negative, fractions == 0


@tight_step
def _group_totals(
    value: Floats, usage: Floats, start: Ints, x: Ints
) -> tuple[float, float, float, float]:
    total = total_error = magnitude = use = use_error = weight = 0.0
    for group in range(len(x)):
        own_value, own_usage = value[start[group] + x[group]], usage[start[group] + x[group]]
        total, total_error = add_exactly(total, total_error, own_value)
        use, use_error = add_exactly(use, use_error, own_usage)
        magnitude, weight = magnitude + abs(own_value), weight + abs(own_usage)
    return total + total_error, magnitude, use + use_error, weight


@tight_step
def score(
    value: Floats,
    usage: Floats,
    start: Ints | None,
    x: Ints,
    capacity: float,
    whole_usage: bool,
    tolerance: float,
) -> tuple[bool, float, float]:
    """Judge an answer on its own sums. Whether it stands, its value and its use."""
    if start is not None:
        total, magnitude, use, weight = _group_totals(value, usage, start, x)
    else:
        total, magnitude, use, weight = item_totals(value, usage, x)
    rounding = sum_rounding(len(x))
    loose = tolerance > LOOSE * value_tolerance(magnitude, rounding)
    return (
        not (loose or breaks(use, weight, -math.inf, capacity, rounding, whole_usage)),
        total,
        use,
    )


@tight_kernel
def open_search(
    value: Floats,
    usage: Floats,
    start: Ints | None,
    sign: float,
    capacity: float,
    work: int,
    x: Ints,
    tables: Floats,
    numbers: Ints,
    changes: Records,
    stages: Records,
    states: Records,
    parents: Ints,
    cursor: Any,
    notes: Any,
) -> Opened:
    """Fill `x` with the best allocation found within about this much work."""
    value_size, _, whole_values = scan(value)
    usage_size, negative, whole_usage = scan(usage)
    if not (value_size < LARGEST_EXACT and usage_size < LARGEST_EXACT):
        return DECLINED, 0.0, 0.0, 0, 0
    count, rounding = len(x), sum_rounding(len(x))
    spare = allowance(capacity, 2 * negative, rounding, whole_usage)
    high = np.floor(capacity + spare) if whole_usage else capacity + spare / 2

    base, margin = numbers[BASE][:count], tables[0][LEAD][:count]
    if start is not None:
        solved = relax_groups(value, usage, start, sign, 1.0, high, base, tables, numbers)
    else:
        solved = relax_items(value, usage, sign, high, base, margin, tables[1][0])
    multiplier, notes.value, use, magnitude, error = solved
    if multiplier == math.inf or use > high:
        return DECLINED, 0.0, 0.0, 0, 0
    notes.multiplier, notes.use, notes.magnitude, notes.error = multiplier, use, magnitude, error
    notes.capacity, notes.whole_values, notes.whole_usage = high, whole_values, whole_usage

    tolerance = 0.0 if whole_values else value_tolerance(magnitude, rounding)
    cursor.cutoff = cursor.step = 1.0 if whole_values else tolerance + 1e-320
    cursor.multiplier, cursor.floor, cursor.slack = multiplier, -math.inf, high - use
    cursor.best, cursor.ceiling = 0.0, multiplier * (high - use) + error
    search.begin(cursor, states)
    gap, found, proved = cursor.ceiling - cursor.cutoff, numbers[FOUND], True
    if gap >= 0.0:
        groups = numbers[GROUPS][: count + 1 if count < FIRST_CORE else FIRST_CORE]
        size, outside = core.select(margin, gap + error + core.TIE_SPAN, tables[1][0], groups)
        gap = gap if gap < outside + error else outside + error
        terms = (multiplier, base, groups[:size], gap, core.UNDOMINATED)
        size, _, more = core.fill_core(
            value, usage, start, sign, 1.0, value, *terms, changes, stages
        )
        cursor.leeway, stages = error + more, stages[: size + 1]
        core.summarise(changes, stages, multiplier, None)
        for until in (work, PATIENCE * work):
            outcome = search.advance(
                changes, stages, states, parents, found, numbers[SIZES], cursor, until, None
            )
            if outcome != search.PAUSED or cursor.ceiling - outside >= cursor.cutoff:
                break
        proved = outcome == search.FINISHED and cursor.ceiling - outside < cursor.cutoff
        proved |= cursor.ceiling < cursor.cutoff

    for group in range(count):
        x[group] = base[group]
    for k in range(cursor.found):
        x[changes[found[k]].group] = changes[found[k]].option
    stands, total, use = score(value, usage, start, x, capacity, whole_usage, tolerance)
    outcome = (PROVED if proved else OPEN) if stands else DECLINED
    return outcome, total, use, cursor.work, cursor.stage


score_kernel = tight_kernel(score)
