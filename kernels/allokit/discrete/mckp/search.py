"""The search of a core: two lists of states, grown in turn and joined in the middle.

Each stage's changes go into the shorter list. A join finds the best pair of states, and then a
state stays only if a change still to come could make it part of something better. So some pair
always leads to an optimum, unless that is already found. The two lists are Horowitz and Sahni's
(1974); growing them from the break item outwards, under bounds, is Pisinger's (1997).

`thorough` is True or None. With None the compiler leaves out all that only a minimum or long lists
need, which keeps a first small call from waiting for it.
"""

import math
from typing import Any

import numpy as np

from allokit._common.inputs import Ints
from allokit._numba.jit import inline_step, record_type, tight_kernel, tight_step
from allokit.discrete.mckp import states as ops
from allokit.discrete.mckp.core import Records

FINISHED, PAUSED, STATES_FULL, PARENTS_FULL = range(4)
# Shorter lists are pruned by reduced cost alone, which is several times cheaper.
PARTNER_PRUNING_FROM = 1024
# In lists this long, a join that prunes little puts off the next.
IDLE_JOINS_FROM = 64

new_cursor = record_type(
    # Wanted: extra use in [floor, slack] and a gain of at least `cutoff`, which each find raises
    # to `step` above itself. None passes `ceiling`. A bound errs by at most `leeway`.
    multiplier=float,
    floor=float,
    slack=float,
    cutoff=float,
    step=float,
    ceiling=float,
    leeway=float,
    # If positive, states this close count as one, and the search solves a relaxation.
    resolution=float,
    # The best gain, its number of changes if it is news, and a bound on what is left.
    best=float,
    found=np.int64,
    bound=float,
    # Where the search stands. Work is counted in states read.
    stage=np.int64,
    change=np.int64,
    rows=np.int64,
    work=np.int64,
    unjoined=np.int64,
    # Four buffers take turns in four roles.
    growing=np.int64,
    other=np.int64,
    merged=np.int64,
    spare=np.int64,
    growing_size=np.int64,
    other_size=np.int64,
    merged_size=np.int64,
)


@tight_step
def begin(cursor: Any, states: Records) -> None:
    """Two lists that hold the empty set."""
    cursor.stage = cursor.change = cursor.rows = cursor.work = cursor.growing = 0
    cursor.other = cursor.growing_size = cursor.other_size = 1
    cursor.merged = cursor.unjoined = 2
    cursor.spare, cursor.found, cursor.merged_size, cursor.bound = 3, -1, -1, math.inf
    for slot in range(2):
        empty = states[slot, 0]
        empty.extra, empty.gain, empty.charged, empty.parent = 0.0, 0.0, 0.0, -1


@inline_step
def _note(cursor: Any, gain: float, count: int) -> None:
    cursor.best, cursor.found = gain, count
    if gain + cursor.step > cursor.cutoff:
        cursor.cutoff = gain + cursor.step


@tight_step
def _join(
    states: Records, parents: Ints, found: Ints, cursor: Any, rest: Any, thorough: bool | None
) -> None:
    first = states[cursor.growing][: cursor.growing_size]
    second = states[cursor.other][: cursor.other_size]
    multiplier, slack, both = cursor.multiplier, cursor.slack, len(first) + len(second)
    cursor.work, cursor.unjoined = cursor.work + both, 0
    if thorough is not None and cursor.floor > -math.inf:
        gain, i, j = ops.best_pair_between(first, second, cursor.floor, slack, states[cursor.spare])
    else:
        gain, i, j = ops.best_pair(first, second, slack)
    if gain > cursor.best:
        count = ops.read_back(parents, first[i].parent, found, 0)
        _note(cursor, gain, ops.read_back(parents, second[j].parent, found, count))
    cutoff, bound = cursor.cutoff - cursor.leeway, multiplier * slack - rest.least_cost
    if thorough is not None and both >= PARTNER_PRUNING_FROM:
        terms = (rest, multiplier, slack, cutoff, states[cursor.spare])
        size, _ = ops.prune_by_partner(first, second, *terms)
        cursor.growing_size = size
        cursor.other_size, bound = ops.prune_by_partner(second, first[:size], *terms)
    else:
        cursor.growing_size = ops.prune_by_cost(first, multiplier, bound - cutoff)
        cursor.other_size = ops.prune_by_cost(second, multiplier, bound - cutoff)
        if 8 * (cursor.growing_size + cursor.other_size) > 7 * both > 7 * IDLE_JOINS_FROM:
            cursor.unjoined = -both
    if bound + cursor.leeway < cursor.bound:
        cursor.bound = bound + cursor.leeway


@tight_step
def advance(
    changes: Records,
    stages: Records,
    states: Records,
    parents: Ints,
    found: Ints,
    sizes: Ints,
    cursor: Any,
    until: int,
    thorough: bool | None,
) -> int:
    """Search on until this much work is done in all. `sizes` gets the states after each stage."""
    multiplier, count = cursor.multiplier, len(stages) - 1
    while True:
        stage, k, size = cursor.stage, cursor.change, cursor.growing_size
        gap = multiplier * cursor.slack + cursor.leeway - cursor.cutoff
        if stage < count and k < stages[stage + 1].first:
            if multiplier * changes[k].extra - changes[k].charged <= gap:
                source = states[cursor.growing][:size]
                kept = source
                if cursor.merged_size >= 0:
                    kept = states[cursor.merged][: cursor.merged_size]
                work = len(kept) + size
                if cursor.work >= until:
                    return PAUSED
                if work > states.shape[1]:
                    return STATES_FULL
                if cursor.rows + size > len(parents):
                    return PARENTS_FULL
                pareto, out = cursor.floor == -math.inf, states[cursor.spare]
                cursor.merged_size, cursor.rows = ops.merge_change(
                    kept, source, changes, k, multiplier, gap, pareto, out, parents, cursor.rows
                )
                cursor.merged, cursor.spare = cursor.spare, cursor.merged
                cursor.work, cursor.unjoined = cursor.work + work, cursor.unjoined + work
            cursor.change = k + 1
            continue

        if cursor.merged_size >= 0:
            size, cursor.merged_size = cursor.merged_size, -1
            cursor.growing, cursor.merged = cursor.merged, cursor.growing
            if thorough is not None and cursor.resolution > 0.0:
                size = ops.coarsen(states[cursor.growing][:size], cursor.resolution)
            cursor.growing_size = size
        stage = cursor.stage = stage + (stage < count)
        last = stage == count or stages[stage].least_cost > gap
        sizes[stage] = both = size + cursor.other_size
        if last or cursor.unjoined >= both:
            _join(states, parents, found, cursor, stages[stage], thorough)
            empty = cursor.growing_size == 0 or cursor.other_size == 0
            if last or empty or cursor.cutoff > cursor.ceiling:
                return FINISHED
        if cursor.other_size < cursor.growing_size:
            cursor.growing, cursor.other = cursor.other, cursor.growing
            cursor.growing_size, cursor.other_size = cursor.other_size, cursor.growing_size


@tight_kernel
def pair_with_later(
    changes: Records, stages: Records, states: Records, parents: Ints, found: Ints, cursor: Any
) -> bool:
    """Complete each Pareto list by one change of a later stage, however dear.

    This is the pairing of Martello, Pisinger and Toth (1999). True if it reaches the ceiling.
    """
    for k in range(stages[cursor.stage].first, len(changes)):
        change = changes[k]
        left = cursor.slack - change.extra
        if change.charged + cursor.multiplier * left + cursor.leeway < cursor.cutoff:
            continue
        for slot, size in (
            (cursor.growing, cursor.growing_size),
            (cursor.other, cursor.other_size),
        ):
            place, width = 0, size
            while width > 1:
                half = width >> 1
                place += half * (states[slot, place + half].extra <= left)
                width -= half
            state = states[slot, place]
            if state.extra <= left and state.gain + change.gain > cursor.best:
                found[0] = k
                count = ops.read_back(parents, state.parent, found, 1)
                _note(cursor, state.gain + change.gain, count)
        if cursor.cutoff > cursor.ceiling:
            return True
    return False


begin_kernel, advance_kernel = tight_kernel(begin), tight_kernel(advance)
