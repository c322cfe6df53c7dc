"""Operations on lists of states. A state is a set of changes, known by its totals.

Lists are sorted by extra use. With an upper limit only they hold Pareto states; with a lower limit
too, the best state for each use. A state's `parent` is a row of the parent pointers, which holds
the row before it and a change; -1 stands for no change at all.
"""

import math
from typing import Any

import numpy as np

from allokit._common.inputs import Ints
from allokit._numba.jit import tight_kernel, tight_step
from allokit.discrete.mckp.core import Records, record_dtype

STATE = record_dtype(extra=float, gain=float, charged=float, parent=np.int64)
PREVIOUS, MADE = range(2)


@tight_step
def merge_change(
    kept: Records,
    source: Records,
    changes: Records,
    k: int,
    multiplier: float,
    most_cost: float,
    pareto: bool,
    out: Records,
    parents: Ints,
    rows: int,
) -> tuple[int, int]:
    """Merge `kept` with `source` plus change k. Returns the sizes of `out` and of `parents`.

    A new state's reduced cost may be at most `most_cost`.
    """
    extra, gain, charged = changes[k].extra, changes[k].gain, changes[k].charged
    i = size = 0
    last_use = last_gain = -math.inf
    for j in range(len(source) + 1):
        use, value, net = math.inf, -math.inf, 0.0
        if j < len(source):
            state = source[j]
            use, value, net = state.extra + extra, state.gain + gain, state.charged + charged
            if multiplier * use - net > most_cost:
                continue
        while i < len(kept):
            old_use, old_gain = kept[i].extra, kept[i].gain
            if old_use > use or (old_use == use and old_gain < value):
                break
            out[size] = kept[i]
            # Rounding can give several states one use, the best of them last.
            if old_use > last_use and not pareto:
                last_gain = -math.inf
            size += old_gain > last_gain
            last_use, last_gain = old_use, old_gain if old_gain > last_gain else last_gain
            i += 1
        if j < len(source):
            new = out[size]
            new.extra, new.gain, new.charged, new.parent = use, value, net, rows
            parents[rows, PREVIOUS], parents[rows, MADE] = source[j].parent, k
            if use > last_use and not pareto:
                last_gain = -math.inf
            born = value > last_gain
            size, rows = size + born, rows + born
            last_use, last_gain = use, value if value > last_gain else last_gain
    return size, rows


@tight_step
def best_pair(first: Records, second: Records, slack: float) -> tuple[float, int, int]:
    """The greatest gain of one state from each Pareto list within the slack, and their places."""
    best, best_i, best_j = -math.inf, 0, 0
    i, j = 0, len(second) - 1
    while i < len(first) and j >= 0:
        fits = first[i].extra + second[j].extra <= slack
        gain = first[i].gain + second[j].gain
        if fits & (gain > best):
            best, best_i, best_j = gain, i, j
        i, j = i + fits, j - 1 + fits
    return best, best_i, best_j


@tight_step
def best_pair_between(
    first: Records, second: Records, floor: float, slack: float, queue: Records
) -> tuple[float, int, int]:
    """As `best_pair`, with a least use too: a sliding maximum over the second list."""
    best, best_i, best_j = -math.inf, 0, 0
    head = tail = j = 0
    for i in range(len(first) - 1, -1, -1):
        while j < len(second) and first[i].extra + second[j].extra <= slack:
            while tail > head and queue[tail - 1].gain <= second[j].gain:
                tail -= 1
            queue[tail] = second[j]
            queue[tail].parent = j
            tail, j = tail + 1, j + 1
        while head < tail and first[i].extra + queue[head].extra < floor:
            head += 1
        if head < tail and first[i].gain + queue[head].gain > best:
            best, best_i, best_j = first[i].gain + queue[head].gain, i, queue[head].parent
    return best, best_i, best_j


@tight_step
def prune_by_cost(states: Records, multiplier: float, most_cost: float) -> int:
    size = 0
    for i in range(len(states)):
        stays = multiplier * states[i].extra - states[i].charged <= most_cost
        states[size] = states[i]
        size += stays
    return size


@tight_step
def prune_by_partner(
    states: Records,
    partners: Records,
    rest: Any,
    multiplier: float,
    slack: float,
    cutoff: float,
    scratch: Records,
) -> tuple[int, float]:
    """Keep the states that some partner and later changes could lift to `cutoff`.

    A pair within the slack can gain at most the up slope for what is left; a pair beyond it must
    pay the down slope. Returns the new size and the greatest bound.
    """
    up, down, relief = rest.up, rest.down, rest.relief
    under = best_score = -math.inf
    for j in range(len(partners)):
        use, gain = partners[j].extra, partners[j].charged
        under, best_score = max(under, gain - up * use), max(best_score, gain - multiplier * use)
        scratch[j].gain = under
    best_score -= rest.least_cost
    size, j, over, greatest = 0, len(partners) - 1, -math.inf, -math.inf
    for i in range(len(states)):
        use = states[i].extra
        while j >= 0 and use + partners[j].extra > slack:
            over = max(over, partners[j].charged - down * partners[j].extra)
            j -= 1
        left = slack - use
        bound = scratch[j].gain + up * left if j >= 0 else -math.inf
        if j + 1 < len(partners) and partners[j + 1].extra - relief <= left:
            bound = max(bound, over + down * left)
        bound = states[i].charged + min(bound, best_score + multiplier * left)
        states[size] = states[i]
        size += (bound >= cutoff) & (bound > -math.inf)
        greatest = max(greatest, bound)
    return size, greatest


@tight_step
def coarsen(states: Records, resolution: float) -> int:
    """Let neighbours in a Pareto list stand as one, with their least use and greatest gain."""
    size, anchor = 0, -math.inf
    for i in range(len(states)):
        if states[i].extra > anchor + resolution:
            size, anchor = size + 1, states[i].extra
        states[size - 1] = states[i]
        states[size - 1].extra = anchor
    return size


@tight_step
def read_back(parents: Ints, row: int, found: Ints, count: int) -> int:
    """Add a state's changes to the `count` in `found`."""
    while row >= 0:
        row, found[count] = parents[row, PREVIOUS], parents[row, MADE]
        count += 1
    return count


@tight_kernel
def compact_parents(
    parents: Ints, size: int, first: Records, second: Records, third: Records
) -> int:
    """Drop the rows that no state of the three lists leads to. Returns the new size."""
    # The upper half of a row's change holds its mark, and then its new place plus one.
    mark = 1 << 32
    for states in (first, second, third):
        for i in range(len(states)):
            if states[i].parent >= 0:
                parents[states[i].parent, MADE] |= mark
    for k in range(size - 1, -1, -1):
        if parents[k, MADE] >= mark and parents[k, PREVIOUS] >= 0:
            parents[parents[k, PREVIOUS], MADE] |= mark
    kept = 0
    for k in range(size):
        if parents[k, MADE] >= mark:
            parents[k, MADE] += kept * mark
            kept += 1
            if parents[k, PREVIOUS] >= 0:
                parents[k, PREVIOUS] = parents[parents[k, PREVIOUS], MADE] // mark - 1
    for states in (first, second, third):
        for i in range(len(states)):
            if states[i].parent >= 0:
                states[i].parent = parents[states[i].parent, MADE] // mark - 1
    for k in range(size):
        if parents[k, MADE] >= mark:
            place, made = divmod(parents[k, MADE], mark)
            parents[place - 1, PREVIOUS], parents[place - 1, MADE] = parents[k, PREVIOUS], made
    return kept


merge_kernel = tight_kernel(merge_change)
