"""One stage for one resource: every state joined with every option, in order of rising use.

A state goes if one of no more use costs no more, since any completion of it also completes the
other. Option k has joined the states before `cursor[k]`. A merge returns when its output is full or
it has done a chunk of work, and goes on from the cursors when called again.

The papers' counts need all options merged at once, because which states coincide within a step
depends on that order. `mckp` merges one change at a time, and prunes by bounds as it does.
"""

from typing import NamedTuple

import numpy as np

from allokit._common import heap
from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import kernel, tight_kernel, tight_step

WORK_PER_CALL = 1 << 20
WIDEST_WINDOW = 1024
# The narrowest cell: as a share of the states' range, and where that range is nil.
FINEST_CELL, TINY = 2.0**-60, 1e-300


class States(NamedTuple):
    """`link` is the index of the parent state times the number of options, plus the option."""

    used: Floats
    cost: Floats
    link: Ints


class Rule(NamedTuple):
    """Which states a stage keeps.

    Attributes:
        floor, limit: The range of use from which the later groups can meet the limits.
        settled: The use from which a state is sure of the minimum, and so can dominate.
        falling_from: The index from which the old states' costs fall.
        step: States whose use differs by less count as one.
        use_noise, cost_noise: Relative differences that are only rounding.
    """

    floor: float
    limit: float
    settled: float
    falling_from: int
    step: float
    use_noise: float
    cost_noise: float


@tight_step
def _coincide(use: float, anchor: float, rule: Rule) -> bool:
    noise = rule.use_noise * abs(use)
    return use - anchor <= noise or use - anchor + noise < rule.step


@tight_step
def _first_cheaper(cost: Floats, low: int, extra: float, to_beat: float) -> int:
    """The first state from `low` on that is not dominated, by doubling and then halving."""
    high, stride = low, 1
    while high < len(cost) and cost[high] + extra >= to_beat:
        low, high, stride = high + 1, high + stride, 2 * stride
    high = min(high, len(cost))
    while low < high:
        middle = (low + high) >> 1
        if cost[middle] + extra >= to_beat:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def merge_pareto(
    old: States,
    use: Floats,
    cost: Floats,
    cursor: Ints,
    rule: Rule,
    new: States,
    count: int,
    anchor: float,
) -> tuple[int, float, bool]:
    """Add the Pareto states to the `count` in `new`. Returns the count, anchor and whether done.

    `anchor` is the least use among the candidates that the last new state stands for.
    """
    key, option, size = np.empty(len(use)), np.empty(len(use), np.int64), 0
    for k in range(len(use)):
        if cursor[k] < len(old.used):
            key[size], option[size] = old.used[cursor[k]] + use[k], k
            size += 1
    heap.build(key, option, size)

    for _ in range(WORK_PER_CALL):
        if size == 0 or key[0] > rule.limit:
            return count, anchor, True
        if count == len(new.used):
            break
        k, total_use, state = option[0], key[0], cursor[option[0]]
        total_cost = old.cost[state] + cost[k]
        if total_use >= rule.floor and total_cost < _cost_to_beat(new, count, rule):
            is_new = count == 0 or not _coincide(total_use, anchor, rule)
            if is_new:
                count, anchor = count + 1, total_use
            if is_new or total_cost < new.cost[count - 1]:
                new.used[count - 1], new.cost[count - 1] = total_use, total_cost
                new.link[count - 1] = state * len(use) + k
        state += 1
        if state >= rule.falling_from:
            state = _first_cheaper(old.cost, state, cost[k], _cost_to_beat(new, count, rule))
        cursor[k] = state
        if state < len(old.used):
            heap.replace(key, option, size, old.used[state] + use[k], k)
        else:
            size -= 1
            heap.replace(key, option, size, key[size], option[size])
    return count, anchor, False


@tight_step
def _cost_to_beat(new: States, count: int, rule: Rule) -> float:
    if count == 0 or new.used[count - 1] < rule.settled:
        return np.inf
    return new.cost[count - 1] - rule.cost_noise * abs(new.cost[count - 1])


@tight_kernel
def merge_reachable(
    old: States,
    use: Floats,
    cost: Floats,
    cursor: Ints,
    rule: Rule,
    new: States,
    count: int,
    anchor: float,
) -> tuple[int, float, bool]:
    """As `merge_pareto`, but dominated states stay: the cheapest in each cell of width `step`.

    The cells are filled a window at a time, and the window widens where they are well filled.
    """
    if len(old.used) == 0:
        return count, anchor, True
    origin = old.used[0] + use[0]
    finest = max(rule.use_noise, FINEST_CELL) * (old.used[-1] + use[-1] - origin)
    step = max(rule.step, finest, TINY)
    window, work = 1, 0
    while work < 4 * WORK_PER_CALL and count < len(new.used):
        anchor = np.inf
        for k in range(len(use)):
            if cursor[k] < len(old.used):
                anchor = min(anchor, old.used[cursor[k]] + use[k])
        if anchor > rule.limit or anchor == np.inf:
            return count, anchor, True
        first_cell = np.floor((anchor - origin) / step + 0.5)
        window = min(window, len(new.used) - count)
        for slot in range(count, count + window):
            new.cost[slot] = np.inf
        for k in range(len(use)):
            state = cursor[k]
            while state < len(old.used):
                total_use, total_cost = old.used[state] + use[k], old.cost[state] + cost[k]
                cell = np.floor((total_use - origin) / step + 0.5) - first_cell
                if cell >= window or total_use > rule.limit:
                    break
                slot = count + int(cell)
                if total_cost < new.cost[slot]:
                    new.used[slot], new.cost[slot] = total_use, total_cost
                    new.link[slot] = state * len(use) + k
                state += 1
            cursor[k], work = state, work + 1 + state - cursor[k]
        filled = _close_gaps(new, count, count + window) - count
        count += filled
        window = min(2 * window, WIDEST_WINDOW) if 8 * filled > window else window // 2
    return count, anchor, False


@tight_step
def _close_gaps(states: States, count: int, stop: int) -> int:
    for slot in range(count, stop):
        states.used[count], states.link[count] = states.used[slot], states.link[slot]
        states.cost[count] = states.cost[slot]
        count += states.cost[slot] < np.inf
    return count
