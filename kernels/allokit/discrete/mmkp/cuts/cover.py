"""Lifted cover cuts from one row (Gu, Nemhauser and Savelsbergh 1998).

With the items that the relaxation takes whole held in, some of its fractional ones do not all fit.
The others are then *lifted* in, one by one, each with the largest entry that keeps the cut valid.
That is exact, since a table holds the least weight at which the items so far reach each total.
"""

import math

from allokit._common.inputs import Floats
from allokit._numba.jit import inline_step, tight_step
from allokit.discrete.mmkp.cuts.pool import Pool, add, add_row, clear, submit
from allokit.discrete.relaxation.simplex import Simplex

# The rows of `pool.numbers`, and of `pool.places`. A `TURNED` item is taken when its column is 0.
WEIGHT, SHARE, ENTRY, TABLE = range(4)
COLUMN, TURNED = range(2)
MOST_TOTAL = 250
PENDING = -1.0


@tight_step
def cover_row(
    pool: Pool, lp: Simplex, row: int, sign: float, limit: float, whole: bool, sure: float
) -> None:
    """Submit a cut from sign·use ≤ limit, in the scaled row's units.

    Items whose share is at least `sure` are held in.
    """
    magnitude = add_row(pool, lp, row, sign)
    items, slack = _list_items(pool, lp, limit + (0.0 if whole else 1e-12 * magnitude))
    clear(pool)
    pool.state.limit = _lift(pool, items, slack, sure)
    if pool.state.limit >= 0.0:
        pool.state.work += items * (10 + 2 * int(pool.state.limit))
        for k in range(items):
            entry, turned = pool.numbers[ENTRY, k], pool.places[TURNED, k]
            if entry > 0.0:
                add(pool, lp, pool.places[COLUMN, k], -entry if turned else entry)
                pool.state.limit -= entry * turned
    submit(pool, lp, items > 0)


@inline_step
def _lift(pool: Pool, items: int, slack: float, sure: float) -> int:
    """Give each item its entry, and return the cut's limit; -1 if there is no cut."""
    weight, share, entry = pool.numbers[WEIGHT], pool.numbers[SHARE], pool.numbers[ENTRY]
    table, top, most, covered = pool.numbers[TABLE], items - items, items - items, 0.0
    table[0] = 0.0
    for k in range(items):
        slack -= weight[k] * (share[k] >= sure)
    k = _next_fractional(pool, items, sure)
    while k >= 0 and slack >= 0.0:
        share[k] = -share[k]  # So that one which does not fit yet waits for the last pass.
        if (covered <= slack or weight[k] <= slack) and top < MOST_TOTAL:
            entry[k] = 1 if covered <= slack else most - _most(table, top, slack - weight[k])
            top, covered = _extend(table, top, int(entry[k]), weight[k]), covered + weight[k]
            most = _most(table, top, slack)
        k = _next_fractional(pool, items, sure)
    if covered <= slack or slack < 0.0:
        return -1
    for k in range(items):
        if share[k] >= sure and most < MOST_TOTAL:
            slack += weight[k]
            entry[k] = _most(table, top, slack) - most
            most, top = most + int(entry[k]), _extend(table, top, int(entry[k]), weight[k])
    if most >= MOST_TOTAL:
        return -1
    for fractional in (True, False):
        for k in range(items):
            if entry[k] == PENDING and (share[k] < 0.0) == fractional:
                entry[k] = most - _most(table, min(top, most), slack - weight[k])
                top = _extend(table, min(top, most), int(entry[k]), weight[k])
    return most


@inline_step
def _list_items(pool: Pool, lp: Simplex, slack: float) -> tuple[int, float]:
    """The draft as a 0-1 knapsack, each weight counted from the least. Wider counts stay there."""
    items, group, least = 0, -1, 0.0
    for column in pool.support[: pool.state.size]:
        entry, lower, upper = pool.entry[column], lp.lower[column], lp.upper[column]
        share, turned = lp.basis.x[column], False
        if column >= lp.start[-1]:
            slack -= min(entry * lower, entry * upper)
            share, turned, entry = (
                (1.0 - share, True, -entry) if entry < 0.0 else (share, False, entry)
            )
        else:
            if lp.basis.group[column] != group:
                group, least = lp.basis.group[column], math.inf
                for other in range(lp.start[group], lp.start[group + 1]):
                    least = min(least, pool.entry[other]) if lp.upper[other] > 0.0 else least
                slack -= least
            entry -= least
        if entry > 0.0 and lower == 0.0 and upper == 1.0:
            pool.numbers[WEIGHT, items], pool.numbers[SHARE, items] = entry, max(share, 0.0)
            pool.places[COLUMN, items], pool.places[TURNED, items] = column, turned
            pool.numbers[ENTRY, items], items = PENDING, items + 1
    return items, slack


@tight_step
def _next_fractional(pool: Pool, items: int, sure: float) -> int:
    """The pending item with the largest share, or -1."""
    best, most = -1, 1e-7
    for k in range(items):
        if most < pool.numbers[SHARE, k] < sure and pool.numbers[ENTRY, k] == PENDING:
            best, most = k, pool.numbers[SHARE, k]
    pool.state.work += items
    return best


@tight_step
def _most(table: Floats, top: int, slack: float) -> int:
    """The greatest total within the slack; 0 also where nothing fits."""
    while top > 0 and table[top] > slack:
        top -= 1
    return top


@tight_step
def _extend(table: Floats, top: int, entry: int, weight: float) -> int:
    """Add an item. `table[t]` is the least weight for a total of t or more, up to the new top."""
    new_top = min(top + entry, MOST_TOTAL)
    for total in range(new_top if entry else 0, 0, -1):
        without = table[total] if total <= top else math.inf
        table[total] = min(without, table[max(total - entry, 0)] + weight)
    return new_top
