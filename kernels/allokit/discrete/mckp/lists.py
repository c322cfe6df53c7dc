"""The search of a core: two lists of states, grown in turn and joined in the middle.

Each stage's changes go into the shorter list. A join finds the best pair of states, and then a
state stays only if a change still to come could make it part of something better.
"""

import math
from typing import NamedTuple

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._common.search import Search
from allokit._numba.jit import tight_kernel, tight_step
from allokit.discrete.mckp import states as ops
from allokit.discrete.mckp.core import EXTRA, GAIN, LEAST_LOSS, Core
from allokit.discrete.mckp.states import TRAIL

# The cursor. Four buffers take turns in four roles; SLOT and SIZE are followed by the role.
STAGE, CHANGE, TRAIL_SIZE, WORK, UNJOINED, FOUND, SLOT = range(7)
SIZE = SLOT + 4
GROWING, OTHER, MERGED, SPARE = range(4)
BEST, BOUND = range(2)
FINISHED, PAUSED, STATES_FULL, TRAIL_FULL = range(4)

FIRST_CAPACITY = 2048
# One pass over longer lists would delay Ctrl-C.
LONG_FROM = 2_000_000
# Shorter lists are pruned by loss alone, which is several times cheaper.
PARTNER_PRUNING_FROM = 1024


class Terms(NamedTuple):
    """Wanted: total extra use in [floor, room], and a gain of `step` more than the best."""

    price: float
    floor: float
    room: float
    step: float
    error: float
    ceiling: float


class TwoLists:
    def __init__(self, core: Core, search: Search, best: float) -> None:
        self.core, self.search = core, search
        capacity = int(max(min(FIRST_CAPACITY, search.memory_limit / 256), 4))
        self.states = np.empty((4, capacity, 3))
        self.states[:2, 0] = (0.0, 0.0, -1.0)
        self.trail = np.empty((2 * capacity, 2), np.int64)
        self.cursor = np.array([0, 0, 0, 0, 2, -1, 0, 1, 2, 3, 1, 1, -1, 0])
        self.gains = np.array([best, math.inf])
        self.found = np.empty(core.stages + 1, np.int64)
        self._sizes = np.zeros(core.stages + 1, np.int64)
        self._shortage = PAUSED

    @property
    def work(self) -> int:
        return int(self.cursor[WORK])

    @property
    def long(self) -> bool:
        return self.states.shape[1] > LONG_FROM

    def sizes(self) -> Ints:
        """The states in both lists after each stage so far."""
        return self._sizes[1 : self.cursor[STAGE] + 1]

    def advance(self, terms: Terms, until: int) -> bool:
        """Search on until about this much work is done in all. True if the search is over."""
        core, cursor = self.core, self.cursor
        outcome = _advance(
            *core[:3],
            self.states,
            self.trail,
            cursor,
            self.gains,
            self.found,
            self._sizes,
            until,
            *terms,
        )
        self._shortage = outcome
        return bool(outcome == FINISHED)

    def take_found(self) -> Ints | None:
        """The options of the best allocation, if it has improved since the last call."""
        count, self.cursor[FOUND] = self.cursor[FOUND], -1
        return None if count < 0 else self.core.option[self.found[:count]]

    def make_room(self) -> None:
        """Grow whatever the last advance ran out of."""
        lists = [self._list(role) for role in (GROWING, OTHER, MERGED)]
        if self._shortage == STATES_FULL:
            capacity = self._affordable(self.states, len(lists[GROWING]) + self.states.shape[1], 4)
            grown = np.empty((4, capacity, 3))
            for role, states in enumerate(lists):
                grown[self.cursor[SLOT + role], : len(states)] = states
            self.states = grown
        elif self._shortage == TRAIL_FULL:
            size = int(self.cursor[TRAIL_SIZE])
            if size > 1 << 16:
                size = self.cursor[TRAIL_SIZE] = ops.compact_trail(self.trail, size, *lists)
            wanted = 2 * (size + len(lists[GROWING]))
            if wanted > len(self.trail):
                grown_trail = np.empty((self._affordable(self.trail, wanted, 1), 2), np.int64)
                grown_trail[:size] = self.trail[:size]
                self.trail = grown_trail

    def _affordable(self, array: Floats | Ints, least: int, lists: int) -> int:
        """A new length for an array: generous if the memory limit allows."""
        held, entry = self.states.nbytes + self.trail.nbytes, lists * array.strides[-2]
        length = max(least, int(min(2 * least, (self.search.memory_limit - held) / (2 * entry))))
        self.search.require_memory(held + length * entry)
        return length

    def _list(self, role: int) -> Floats:
        return self.states[self.cursor[SLOT + role], : max(self.cursor[SIZE + role], 0)]

    def try_single_changes(self, room: float) -> None:
        """Complete each list by one change of a later stage, however dear. Pareto lists only."""
        first = self.core.start[min(self.cursor[STAGE] + 1, self.core.stages)]
        later = self.core.change[first:]
        for states in (self._list(GROWING), self._list(OTHER)):
            if len(later) == 0 or len(states) == 0:
                return
            places = np.searchsorted(states[:, EXTRA], room - later[:, EXTRA], side="right") - 1
            gains = np.where(places >= 0, states[places, GAIN] + later[:, GAIN], -math.inf)
            best = int(np.argmax(gains))
            if gains[best] > self.gains[BEST]:
                changes, entry = [first + best], int(states[places[best], TRAIL])
                while entry >= 0:
                    entry, change = self.trail[entry]
                    changes.append(change)
                self.found[: len(changes)] = changes
                self.gains[BEST], self.cursor[FOUND] = gains[best], len(changes)


@tight_step
def _swap(cursor: Ints, first: int, second: int) -> None:
    for field in (SLOT, SIZE):
        kept = cursor[field + first]
        cursor[field + first] = cursor[field + second]
        cursor[field + second] = kept


@tight_step
def _join(
    states: Floats,
    trail: Ints,
    cursor: Ints,
    gains: Floats,
    found: Ints,
    rest: Floats,
    terms: Terms,
) -> None:
    first = states[cursor[SLOT + GROWING], : cursor[SIZE + GROWING]]
    second = states[cursor[SLOT + OTHER], : cursor[SIZE + OTHER]]
    scratch = states[cursor[SLOT + SPARE]]
    price, room = terms.price, terms.room
    if terms.floor == -math.inf:
        gain, i, j = ops.best_pair(first, second, room)
    else:
        gain, i, j = ops.best_pair_between(first, second, terms.floor, room, scratch)
    if gain > gains[BEST]:
        count = 0
        for entry in (int(first[i, TRAIL]), int(second[j, TRAIL])):
            while entry >= 0:
                entry, found[count] = trail[entry, 0], trail[entry, 1]
                count += 1
        gains[BEST], cursor[FOUND] = gain, count
    need = gains[BEST] + terms.step - terms.error
    bound = price * room - rest[LEAST_LOSS]
    if len(first) + len(second) < PARTNER_PRUNING_FROM:
        cursor[SIZE + GROWING] = ops.prune_by_loss(first, price, need - bound)
        cursor[SIZE + OTHER] = ops.prune_by_loss(second, price, need - bound)
    else:
        for role in (GROWING, OTHER):
            size, bound = ops.prune_by_partner(first, second, rest, price, room, need, scratch)
            cursor[SIZE + role] = size
            first, second = second, first[:size]
    gains[BOUND] = min(gains[BOUND], bound + terms.error)


@tight_kernel
def _advance(
    start: Ints,
    change: Floats,
    rest: Floats,
    states: Floats,
    trail: Ints,
    cursor: Ints,
    gains: Floats,
    found: Ints,
    sizes: Ints,
    until: int,
    price: float,
    floor: float,
    room: float,
    step: float,
    error: float,
    ceiling: float,
) -> int:
    terms = Terms(price, floor, room, step, error, ceiling)
    while True:
        stage, k = cursor[STAGE], cursor[CHANGE]
        least_score = gains[BEST] + step - error - price * room
        size = cursor[SIZE + GROWING]
        if stage < len(start) - 1 and k < start[stage + 1]:
            extra, gain = change[k, EXTRA], change[k, GAIN]
            if gain - price * extra >= least_score:
                role = GROWING if cursor[SIZE + MERGED] < 0 else MERGED
                kept = states[cursor[SLOT + role], : cursor[SIZE + role]]
                if cursor[WORK] >= until:
                    return PAUSED
                if len(kept) + size > states.shape[1]:
                    return STATES_FULL
                if cursor[TRAIL_SIZE] + size > len(trail):
                    return TRAIL_FULL
                cursor[SIZE + SPARE], cursor[TRAIL_SIZE] = ops.merge_change(
                    kept,
                    states[cursor[SLOT + GROWING], :size],
                    extra,
                    gain,
                    k,
                    price,
                    least_score,
                    floor == -math.inf,
                    states[cursor[SLOT + SPARE]],
                    trail,
                    cursor[TRAIL_SIZE],
                )
                _swap(cursor, MERGED, SPARE)
                cursor[WORK] += len(kept) + size
                cursor[UNJOINED] += len(kept) + size
            cursor[CHANGE] += 1
            continue

        if cursor[SIZE + MERGED] >= 0:
            _swap(cursor, GROWING, MERGED)
            cursor[SIZE + MERGED] = -1
        stage = cursor[STAGE] = min(stage + 1, len(start) - 1)
        last = stage == len(start) - 1 or -rest[stage, LEAST_LOSS] < least_score
        both = cursor[SIZE + GROWING] + cursor[SIZE + OTHER]
        sizes[stage] = both
        if last or cursor[UNJOINED] >= both:
            _join(states, trail, cursor, gains, found, rest[stage], terms)
            cursor[WORK] += both
            cursor[UNJOINED] = 0
            empty = cursor[SIZE + GROWING] == 0 or cursor[SIZE + OTHER] == 0
            if last or empty or gains[BEST] + step > ceiling:
                return FINISHED
        if cursor[SIZE + OTHER] < cursor[SIZE + GROWING]:
            _swap(cursor, GROWING, OTHER)
