"""The unbounded knapsack with whole usage, by the step-off of Gilmore and Gomory (1966).

A table holds the best value found for each exact use. Only a use that is worth more than every
smaller one is stepped from, which removes every collectively dominated set. Items go in by falling
reduced cost, so each set is built once, and only while its reduced cost fits in the gap. Part of an
optimal set is optimal for its own use, so neither rule loses the optimum.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import EPSILON, Floats, Ints
from allokit._numba.jit import record_type, tight_kernel
from allokit.discrete.mckp.copies import Copies
from allokit.discrete.model.goal import Goal

MOST_USES = 1 << 25
BYTES_PER_USE = 12
STEPS_PER_CALL = 10_000_000

new_walk = record_type(
    multiplier=float,
    # Sets of a greater reduced cost than `ceiling` - `cutoff` are dropped.
    ceiling=float,
    cutoff=float,
    step=float,
    use=np.int64,
    highest=float,
    best=float,
    best_use=np.int64,
    work=np.int64,
)


def can_step_off(copies: Copies, capacity: float, goal: Goal) -> bool:
    return copies.all_free and capacity < min(
        MOST_USES, goal.search.memory_limit / BYTES_PER_USE / 2
    )


def step_off(copies: Copies, capacity: float, goal: Goal) -> None:
    """Reach a goal whose allocations are counts."""
    search, walk, kept = goal.search, new_walk(), np.unique(copies.item)
    gain, usage = copies.items.gain[kept], copies.items.usage[kept, 0]
    multiplier = float((gain / usage).max())
    cost = multiplier * usage - gain
    order = np.lexsort((usage, cost))
    items = gain[order], usage[order].astype(np.int64), cost[order]
    search.require_memory(BYTES_PER_USE * capacity)
    value, last = np.zeros(int(capacity) + 1), np.zeros(int(capacity) + 1, np.int32)
    last[0], walk["highest"], walk["best"] = len(order) - 1, -1.0, goal.value
    walk["multiplier"] = multiplier
    walk["ceiling"] = multiplier * capacity * (1 + 8 * EPSILON)
    work_before = search.stats["work"]
    while walk["use"] < len(value) and not goal.reached:
        search.checkpoint()
        walk["cutoff"], walk["step"] = goal.cutoff, goal.step
        _walk(*items, value, last, walk)
        search.stats["work"], search.stats["step_off"] = work_before + int(walk["work"]), len(kept)
        if walk["best"] > goal.value:
            counts = np.zeros(len(order), np.int64)
            _read_back(items[1], last, int(walk["best_use"]), counts)
            x = np.zeros(len(copies.items.value), np.int64)
            x[kept[order]] = counts
            goal.allow_for(float(walk["best"]))
            goal.offer(x, float(walk["best"]))


@tight_kernel
def _walk(
    gain: Floats, usage: Ints, cost: Floats, value: Floats, last: NDArray[np.int32], walk: Any
) -> None:
    capacity, use, work = len(value) - 1, walk.use, 0
    while use <= capacity and work < STEPS_PER_CALL:
        own = value[use]
        if own > walk.highest:
            walk.highest, filled = own, own + (capacity - use) // usage[0] * gain[0]
            if filled > walk.best:
                walk.best, walk.best_use = filled, use
                walk.cutoff = max(walk.cutoff, filled + walk.step)
            gap = walk.ceiling - walk.cutoff - (walk.multiplier * use - own)
            for item in range(last[use] + 1):
                if cost[item] > gap:
                    break
                reached, worth = use + usage[item], own + gain[item]
                if reached <= capacity and (
                    worth > value[reached] or (worth == value[reached] and item < last[reached])
                ):
                    value[reached], last[reached] = worth, item
                work += 1
        use, work = use + 1, work + 1
    walk.use, walk.work = use, walk.work + work


@tight_kernel
def _read_back(usage: Ints, last: NDArray[np.int32], use: int, counts: Ints) -> None:
    """The set at this use, filled up with the first item."""
    counts[0] = (len(last) - 1 - use) // usage[0]
    while use:
        counts[last[use]] += 1
        use -= usage[last[use]]
