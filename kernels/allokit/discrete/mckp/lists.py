"""The memory of a search, which grows as the kernel asks and the limit allows."""

import numpy as np

from allokit._common.inputs import Ints
from allokit._common.search import Search
from allokit.discrete.mckp import search as kernels
from allokit.discrete.mckp.core import Core, Records, summarise_kernel
from allokit.discrete.mckp.states import STATE, compact_parents

FIRST_CAPACITY = 2048
# One pass over longer lists would delay Ctrl-C.
LONG_FROM = 2_000_000
COMPACTED_FROM = 1 << 16


class TwoLists:
    """Serves one core after another. The caller writes what it wants into `cursor`."""

    def __init__(self, search: Search) -> None:
        self.search = search
        capacity = int(max(min(FIRST_CAPACITY, search.memory_limit / 320), 4))
        self.states = np.empty((4, capacity), STATE)
        self.parents = np.empty((4 * capacity, 2), np.int64)
        self.cursor = kernels.new_cursor()
        self._outcome = kernels.PAUSED

    def begin(self, core: Core, multiplier: float) -> None:
        self.core = core
        summarise_kernel(core.changes, core.stages, multiplier, True)
        self.found = np.empty(len(core.stages), np.int64)
        self._sizes = np.empty(len(core.stages), np.int64)
        kernels.begin_kernel(self.cursor, self.states)

    @property
    def long(self) -> bool:
        return self.states.shape[1] > LONG_FROM

    def sizes(self) -> Ints:
        """The states in both lists after each stage so far."""
        return self._sizes[1 : self.cursor["stage"] + 1]

    def _arrays(self) -> tuple[Records, Records, Records, Ints, Ints]:
        return self.core.changes, self.core.stages, self.states, self.parents, self.found

    def advance(self, until: int) -> bool:
        """Search on until about this much work is done in all. True if the search is over."""
        while True:
            self._outcome = kernels.advance_kernel(
                *self._arrays(), self._sizes, self.cursor, until, True
            )
            # A find is handed over first, since growing may meet the memory limit.
            if self._outcome <= kernels.PAUSED or self.cursor["found"] >= 0 or self.long:
                return self._outcome == kernels.FINISHED
            self.make_room()

    def pair_with_later(self) -> bool:
        return kernels.pair_with_later(*self._arrays(), self.cursor)

    def take_found(self) -> Ints | None:
        """The changes of the best allocation, if it has improved since the last call."""
        count, self.cursor["found"] = self.cursor["found"], -1
        return None if count < 0 else self.found[:count]

    def make_room(self) -> None:
        """Grow whatever the last advance ran out of."""
        if self._outcome <= kernels.PAUSED:
            return
        cursor, roles = self.cursor, ("growing", "other", "merged")
        lists = [self.states[cursor[role], : max(cursor[f"{role}_size"], 0)] for role in roles]
        if self._outcome == kernels.STATES_FULL:
            capacity = self._affordable(len(lists[0]) + self.states.shape[1], 4 * STATE.itemsize)
            grown = np.empty((4, capacity), STATE)
            for role, states in zip(roles, lists):
                # As plain words, since NumPy would copy records field by field.
                grown[cursor[role], : len(states)].view(np.int64)[:] = states.view(np.int64)
            self.states = grown
        else:
            rows = int(cursor["rows"])
            if rows > COMPACTED_FROM:
                rows = cursor["rows"] = compact_parents(self.parents, rows, *lists)
            wanted = 2 * (rows + len(lists[0]))
            if wanted > len(self.parents):
                parents = np.empty((self._affordable(wanted, self.parents.strides[0]), 2), np.int64)
                parents[:rows] = self.parents[:rows]
                self.parents = parents

    def _affordable(self, least: int, entry_bytes: int) -> int:
        """A new length for an array: generous if the memory limit allows."""
        held = self.states.nbytes + self.parents.nbytes
        length = max(
            least, int(min(2 * least, (self.search.memory_limit - held) / 2 / entry_bytes))
        )
        self.search.require_memory(held + length * entry_bytes)
        return length
