"""The stored half: every set of the cheapest stages' changes that lies within a cost.

Of sets with the same use only the best is kept, so equal items and small whole numbers shrink
the list as they would a dynamic program's.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from allokit._common.inputs import EPSILON, Floats, Ints
from allokit._common.search import Search
from allokit._numba.jit import inline_step, record_type, tight_kernel
from allokit.discrete.mmkp.enumeration.changes import Base, Core
from allokit.discrete.mmkp.enumeration.plan import Rates
from allokit.discrete.model.hashing import Keys

# The columns of a set: `numbers` holds these and then its extra use; `links` holds the rest.
GAIN, COST, USE = range(3)
PARENT, CHANGE, BEATEN_AT = range(3)
NEVER = 2**62
GROWN, PAUSED, FULL = range(3)

FIRST_CAPACITY = 4096
CHUNK = 2_000_000
# One pass over more numbers than this would delay Ctrl-C.
LONG_FROM = 4_000_000


def bytes_per_set(rows: int) -> int:
    """With its place in the tree, and the copies made while growing."""
    return 2 * 8 * (rows + 2 + 3 + 1 + 4) + 4 * 3 * (rows + 3)


class Sets(NamedTuple):
    """`table` hashes the sets by their use; it is empty where equal ones must all stay."""

    numbers: Floats
    links: Ints
    keys: Keys
    table: Ints


# `stage_size` sets were there when `stage` began, and `change` is the next to be added to them.
_new_cursor = record_type(stage=int, change=int, size=int, stage_size=int, work=int)


class Stored:
    """The sets of the first `stages` stages; as many stages as makes the round cheapest."""

    def __init__(
        self,
        core: Core,
        base: Base,
        most_cost: float,
        walked: Floats,
        rates: Rates,
        merge_equal: bool,
        search: Search,
    ) -> None:
        rows = len(base.slack)
        least_extra = core.least_extra()
        # What a set may use after each stage, if all later stages free what they can.
        reach = base.slack - (least_extra[-1] - least_extra) * (1 + 1e-12)
        worth_storing = walked * (rates.walk / rates.store)
        links, keys = np.array([[-1, -1, NEVER]]), np.zeros(1, np.uint64)
        sets = Sets(np.zeros((1, USE + rows)), links, keys, np.zeros(0, np.int64))
        cursor = _new_cursor()
        cursor["size"] = cursor["stage_size"] = 1
        outcome = FULL
        while outcome != GROWN:
            if outcome == FULL:
                capacity = min(max(FIRST_CAPACITY, 4 * len(sets.keys)), rates.most_stored)
                if capacity <= len(sets.keys):
                    cursor["size"] = cursor["stage_size"]
                    break
                search.require_memory(capacity * bytes_per_set(rows))
                grow = partial(_grown, sets, capacity, int(cursor["size"]), merge_equal)
                sets = search.wait_for(grow, long=sets.numbers.size > LONG_FROM)
            outcome = _extend(core, sets, reach, worth_storing, most_cost, cursor)
            if outcome != GROWN:
                search.checkpoint()
        self.numbers, self.links = sets.numbers, sets.links
        self.stages, size = int(cursor["stage"]), int(cursor["size"])
        self.work = size * rates.store + int(cursor["work"]) / 16
        self.members = np.flatnonzero(self.links[:size, BEATEN_AT] >= self.stages)

    def changes(self, entry: int) -> list[int]:
        changes = []
        while entry > 0:
            changes.append(int(self.links[entry, CHANGE]))
            entry = self.links[entry, PARENT]
        return changes


def _grown(old: Sets, capacity: int, size: int, merge_equal: bool) -> Sets:
    arrays: list[Any] = [np.empty((capacity, *a.shape[1:]), a.dtype) for a in old[:3]]
    for array, grown in zip(old, arrays):
        grown[:size] = array[:size]
    arrays.append(np.full(2 << (capacity - 1).bit_length() if merge_equal else 0, -1))
    sets = Sets(*arrays)
    if merge_equal:
        _fill_table(sets, size)
    return sets


@inline_step
def _first_slot(sets: Sets, entry: int) -> int:
    return int(np.int64(sets.keys[entry] >> np.uint64(32))) & (len(sets.table) - 1)


@tight_kernel
def _fill_table(sets: Sets, size: int) -> None:
    for entry in range(size):
        if sets.links[entry, BEATEN_AT] == NEVER:
            slot = _first_slot(sets, entry)
            while sets.table[slot] >= 0:
                slot = (slot + 1) & (len(sets.table) - 1)
            sets.table[slot] = entry


@tight_kernel
def _extend(
    core: Core, sets: Sets, reach: Floats, worth_storing: Floats, most_cost: float, cursor: Any
) -> int:
    # A set takes longer with many rows, and a chunk must stay short.
    until = cursor.work + CHUNK // (1 + core.extra.shape[1] // 8)
    while cursor.stage < len(core.start) - 1 and cursor.stage_size < worth_storing[cursor.stage]:
        if cursor.work >= until:
            return PAUSED
        if cursor.size + cursor.stage_size > len(sets.keys):
            return FULL
        _add_change(core, sets, reach[cursor.stage + 1], most_cost, cursor)
        cursor.change += 1
        if cursor.change == core.start[cursor.stage + 1]:
            cursor.stage, cursor.stage_size = cursor.stage + 1, cursor.size
    return GROWN


@inline_step
def _add_change(core: Core, sets: Sets, reach: Floats, most_cost: float, cursor: Any) -> None:
    """Append each set of the earlier stages with the cursor's change added."""
    numbers, links = sets.numbers, sets.links
    stage, k, size, work = cursor.stage, cursor.change, cursor.size, cursor.stage_size
    for parent in range(cursor.stage_size):
        cost = numbers[parent, COST] + core.reduced_cost[k]
        if cost > most_cost or links[parent, BEATEN_AT] < stage:
            continue
        fits = True
        for row in range(len(reach)):
            numbers[size, USE + row] = numbers[parent, USE + row] + core.extra[k, row]
            fits &= numbers[size, USE + row] <= reach[row]
        if not fits:
            continue
        numbers[size, GAIN], numbers[size, COST] = numbers[parent, GAIN] + core.gain[k], cost
        sets.keys[size] = sets.keys[parent] + core.key[k]
        if len(sets.table):
            work += 4
            if not _beats_its_equal(sets, size, stage):
                continue
        links[size, PARENT], links[size, CHANGE], links[size, BEATEN_AT] = parent, k, NEVER
        size += 1
    cursor.size, cursor.work = size, cursor.work + work


@inline_step
def _beats_its_equal(sets: Sets, entry: int, stage: int) -> bool:
    """Enter a set in the table, unless one with the same use gains as much."""
    table, slot = sets.table, _first_slot(sets, entry)
    while table[slot] >= 0 and not _same_use(sets, table[slot], entry):
        slot = (slot + 1) & (len(table) - 1)
    if table[slot] >= 0:
        if sets.numbers[table[slot], GAIN] >= sets.numbers[entry, GAIN]:
            return False
        sets.links[table[slot], BEATEN_AT] = stage
    table[slot] = entry
    return True


@inline_step
def _same_use(sets: Sets, first: int, second: int) -> bool:
    if sets.keys[first] != sets.keys[second]:
        return False
    for column in range(USE, sets.numbers.shape[1]):
        # The same real changes, added in another order, differ by rounding.
        use = sets.numbers[first, column]
        if abs(use - sets.numbers[second, column]) > 4 * EPSILON * abs(use):
            return False
    return True
