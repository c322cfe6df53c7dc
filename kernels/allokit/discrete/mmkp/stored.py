"""The stored half: every set of the cheapest stages' changes that lies within a loss.

Of sets with the same use only the best is kept, so equal items and small whole numbers shrink
the list as they would a dynamic program's.
"""

from functools import partial

import numpy as np

from allokit._common.inputs import EPSILON, Floats, Ints
from allokit._common.search import Search
from allokit._numba.jit import tight_kernel, tight_step
from allokit.discrete.mmkp.core import Base, Core
from allokit.discrete.mmkp.plan import Costs
from allokit.discrete.model.hashing import Keys

# The columns of a set: `numbers` holds these and then its extra use; `links` holds the rest.
GAIN, LOSS, USE = range(3)
PARENT, CHANGE, BEATEN_AT = range(3)
NEVER = 2**62
# The cursor.
STAGE, NEXT_CHANGE, SIZE, STAGE_SIZE, WORK = range(5)
GROWN, PAUSED, FULL = range(3)

FIRST_CAPACITY = 4096
CHUNK = 2_000_000
# One pass over more numbers than this would delay Ctrl-C.
LONG_FROM = 4_000_000


def bytes_per_set(rows: int) -> int:
    """With its place in the tree, and the copies made while growing."""
    return 2 * 8 * (rows + 2 + 3 + 1 + 4) + 4 * 3 * (rows + 3)


class Stored:
    """The sets of the first `stages` stages; as many stages as makes the round cheapest."""

    def __init__(
        self,
        core: Core,
        base: Base,
        most_loss: float,
        walked: Floats,
        costs: Costs,
        merge_equal: bool,
        search: Search,
    ) -> None:
        rows = len(base.room)
        relief = core.relief()
        # What a set may use after each stage, if all later stages free what they can.
        reach = base.room - (relief[-1] - relief) * (1 + 1e-12)
        worth_storing = walked * (costs.walk / costs.store)
        self.numbers, self.links = np.zeros((1, USE + rows)), np.array([[-1, -1, NEVER]])
        self._keys = np.zeros(1, np.uint64)
        cursor = np.array([0, 0, 1, 1, 0])
        outcome = FULL
        while outcome != GROWN:
            if outcome == FULL:
                capacity = min(max(FIRST_CAPACITY, 4 * len(self._keys)), costs.most_stored)
                if capacity <= len(self._keys):
                    cursor[SIZE] = cursor[STAGE_SIZE]
                    break
                search.require_memory(capacity * bytes_per_set(rows))
                grow = partial(self._grow, capacity, int(cursor[SIZE]), merge_equal)
                table = search.wait_for(grow, long=self.numbers.size > LONG_FROM)
            outcome = _extend(
                core.start, core.extra, core.gain, core.loss, core.key, reach, worth_storing,
                most_loss, self.numbers, self.links, self._keys, table, cursor,
            )  # fmt: skip
            if outcome != GROWN:
                search.checkpoint()
        self.stages, size = int(cursor[STAGE]), int(cursor[SIZE])
        self.work = size * costs.store + int(cursor[WORK]) / 16
        self.members = np.flatnonzero(self.links[:size, BEATEN_AT] >= self.stages)

    def _grow(self, capacity: int, size: int, merge_equal: bool) -> Ints:
        """Move to larger arrays, and return their hash table."""
        old = self.numbers, self.links, self._keys
        new = [np.empty((capacity, *array.shape[1:]), array.dtype) for array in old]
        for array, grown in zip(old, new):
            grown[:size] = array[:size]
        self.numbers, self.links, self._keys = new
        table = np.full(2 << (capacity - 1).bit_length() if merge_equal else 0, -1)
        if merge_equal:
            _fill_table(self._keys[:size], self.links, table)
        return table

    def changes(self, entry: int) -> list[int]:
        changes = []
        while entry > 0:
            changes.append(int(self.links[entry, CHANGE]))
            entry = self.links[entry, PARENT]
        return changes


@tight_kernel
def _fill_table(keys: Keys, links: Ints, table: Ints) -> None:
    for entry in range(len(keys)):
        if links[entry, BEATEN_AT] == NEVER:
            slot = np.int64(keys[entry] >> np.uint64(32)) & (len(table) - 1)
            while table[slot] >= 0:
                slot = (slot + 1) & (len(table) - 1)
            table[slot] = entry


@tight_kernel
def _extend(
    start: Ints,
    extra: Floats,
    gain: Floats,
    loss: Floats,
    key: Keys,
    reach: Floats,
    worth_storing: Floats,
    most_loss: float,
    numbers: Floats,
    links: Ints,
    keys: Keys,
    table: Ints,
    cursor: Ints,
) -> int:
    stage, k, size, stage_size = (
        cursor[STAGE],
        cursor[NEXT_CHANGE],
        cursor[SIZE],
        cursor[STAGE_SIZE],
    )
    # A set costs more with many rows, and a chunk must stay short.
    until, outcome = cursor[WORK] + CHUNK // (1 + extra.shape[1] // 8), GROWN
    while stage < len(start) - 1 and stage_size < worth_storing[stage]:
        if cursor[WORK] >= until or size + stage_size > len(keys):
            outcome = PAUSED if cursor[WORK] >= until else FULL
            break
        for parent in range(stage_size):
            total_loss = numbers[parent, LOSS] + loss[k]
            if total_loss > most_loss or links[parent, BEATEN_AT] < stage:
                continue
            fits = True
            for row in range(extra.shape[1]):
                numbers[size, USE + row] = numbers[parent, USE + row] + extra[k, row]
                fits &= numbers[size, USE + row] <= reach[stage + 1, row]
            if not fits:
                continue
            numbers[size, GAIN], numbers[size, LOSS] = numbers[parent, GAIN] + gain[k], total_loss
            keys[size] = keys[parent] + key[k]
            if len(table):
                cursor[WORK] += 4
                slot = np.int64(keys[size] >> np.uint64(32)) & (len(table) - 1)
                while table[slot] >= 0 and not _same_use(numbers, keys, table[slot], size):
                    slot = (slot + 1) & (len(table) - 1)
                if table[slot] >= 0:
                    if numbers[table[slot], GAIN] >= numbers[size, GAIN]:
                        continue
                    links[table[slot], BEATEN_AT] = stage
                table[slot] = size
            links[size, PARENT], links[size, CHANGE], links[size, BEATEN_AT] = parent, k, NEVER
            size += 1
        cursor[WORK] += stage_size
        k += 1
        if k == start[stage + 1]:
            stage, stage_size = stage + 1, size
    cursor[STAGE], cursor[NEXT_CHANGE], cursor[SIZE], cursor[STAGE_SIZE] = (
        stage,
        k,
        size,
        stage_size,
    )
    return outcome


@tight_step
def _same_use(numbers: Floats, keys: Keys, first: int, second: int) -> bool:
    if keys[first] != keys[second]:
        return False
    for column in range(USE, numbers.shape[1]):
        # The same real changes, added in another order, differ by rounding.
        if abs(numbers[first, column] - numbers[second, column]) > 4 * EPSILON * abs(
            numbers[first, column]
        ):
            return False
    return True
