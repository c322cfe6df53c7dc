"""Where value is in proportion to usage, only which sums can be reached matters.

A bit for each sum, shifted by each option's usage, does 64 states a word (Bellman's recursion, as
in Pisinger 2003). Each sum notes the option that first reached it, from a sum of an earlier stage,
so the notes lead back to an allocation. The greatest sum that fits is the optimum.
"""

import math

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import Ints
from allokit._numba import simd
from allokit._numba.jit import tight_kernel
from allokit.discrete.mckp.core import Core
from allokit.discrete.mckp.part import Part
from allokit.discrete.model.goal import Goal

WORDS_PER_CALL = 1 << 24
BYTES_PER_SUM = 4.25


def fill_by_bits(part: Part, core: Core, goal: Goal, most_words: float) -> bool:
    """Solve the part if it is a subset sum of whole numbers, within this much work."""
    relaxed, changes, search = part.relaxation, core.changes, goal.search
    firsts, extra = core.stages["first"], changes["extra"]
    costs = float(np.abs(relaxed.multiplier * extra - changes["gain"]).sum())
    if not part.whole_usage or len(changes) == 0 or costs > max(part.divisor, goal.tolerance) / 2:
        return False
    # Sums count from each stage's lightest option, which stands in for no change.
    lightest = np.minimum(np.minimum.reduceat(extra, firsts[:-1]), 0.0)
    top = relaxed.slack - lightest.sum()
    too_large = BYTES_PER_SUM * top > search.memory_limit / 2
    if top < 0 or too_large or top / 64 * len(changes) > most_words:
        return False
    search.require_memory(BYTES_PER_SUM * top)
    stage = np.repeat(np.arange(len(lightest)), np.diff(firsts) + 1)
    made = np.insert(np.arange(len(changes)), firsts[:-1], -1)
    shifts = (np.where(made < 0, 0.0, extra[made]) - lightest[stage]).astype(np.int64)
    start, words = firsts + np.arange(len(firsts)), int(top) // 64 + 1
    bits, reached_by = np.zeros((2, words + 1), np.uint64), np.empty(64 * words, np.int32)
    bits[:, 1], done = 1, 0
    while done < len(lightest):
        search.checkpoint()
        done = _reach(shifts, start, done, int(top), bits, reached_by)
    search.stats["work"] += words * len(changes)
    search.stats["bit_set"] = int(top) + 1
    total = _greatest(bits[0, 1:], int(top))
    if total + lightest.sum() >= part.floor - relaxed.use:
        chosen = np.empty(len(lightest), np.int64)
        chosen[stage[shifts == 0]] = made[shifts == 0]
        while total:
            option = reached_by[total]
            chosen[stage[option]], total = made[option], total - shifts[option]
        taken = chosen[chosen >= 0]
        part.offer(goal, core.allocation(relaxed.base, taken), math.fsum(changes["gain"][taken]))
    return True


def _greatest(words: NDArray[np.uint64], top: int) -> int:
    words[-1] &= np.uint64((2 << top % 64) - 1)
    last = int(np.flatnonzero(words)[-1])
    return 64 * last + int(words[last]).bit_length() - 1


@tight_kernel
def _reach(
    shifts: Ints,
    start: Ints,
    stage: int,
    top: int,
    bits: NDArray[np.uint64],
    reached_by: NDArray[np.int32],
) -> int:
    """Add stages from this one on, and return the next. Each row opens with a word of zeros."""
    old, new, work, one = bits[0], bits[1], 0, np.uint64(1)
    while stage < len(start) - 1 and work < WORDS_PER_CALL:
        for option in range(start[stage], start[stage + 1]):
            whole, part = shifts[option] >> 6, np.uint64(shifts[option] & 63)
            for word in range(whole + 1, len(old) if shifts[option] else 0):
                low, high = old[word - whole - 1], old[word - whole]
                fresh = ((high << part) | (low >> one >> (np.uint64(63) - part))) & ~new[word]
                new[word] |= fresh
                while fresh:
                    reached_by[64 * (word - 1) + simd.lowest_bit(np.int64(fresh))] = option
                    fresh &= fresh - one
            work += len(old)
        for word in range(len(old)):
            old[word] = new[word]
        full = (old[len(old) - 1] >> np.uint64(top & 63)) & one
        stage = len(start) - 1 if full else stage + 1
    return stage
