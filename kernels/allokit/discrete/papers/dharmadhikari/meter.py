"""Runs the phases in bounded chunks, and counts entries, comparisons and bytes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from allokit._common.inputs import Floats
from allokit._common.search import Search
from allokit.discrete.papers.dharmadhikari import phases

CHUNK = 10_000_000


class Meter:
    """`table_bytes` are the options; `held_bytes` are the lists kept beside the present one."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.tally = np.zeros(2, np.int64)
        self.states: list[int] = []
        self.feasible: list[int] = []
        self.table_bytes = self.held_bytes = self.list_bytes = 0
        self.storage_bytes = self.most_constraints = self.folded = 0

    def checkpoint(self) -> None:
        self.search.checkpoint()

    def affords(self, extra_bytes: int) -> bool:
        return self.table_bytes + self.held_bytes + extra_bytes <= self.search.memory_limit

    def require(self, extra_bytes: int) -> None:
        """Stop unless this much may be held beside the present list."""
        total = self.held_bytes + self.storage_bytes + extra_bytes
        if total > self.list_bytes:
            self.search.require_memory(self.table_bytes + total)
            self.list_bytes = total

    def sweep(self, kernel: Callable[..., int], end: int, *arguments: Any) -> int:
        """Run a phase up to position `end`. Returns how many entries it kept."""
        tally = self.tally
        tally[phases.KEPT] = 0
        position = kernel(*arguments, tally, CHUNK, 0)
        while position < end:
            self.checkpoint()
            position = kernel(*arguments, tally, CHUNK, position)
        return tally.item(phases.KEPT)

    def descendants(
        self, entries: Floats, options: Floats, room: Floats, word: int, shift: int, rounding: float
    ) -> Floats:
        """Generation and merging: the feasible entries of the next stage, best first."""
        self.checkpoint()
        self.require(len(options) * len(entries))
        feasible = np.empty((len(options), len(entries)), np.bool_)
        count = self.sweep(phases.generate, len(entries), entries, options, room, feasible)
        self.require(feasible.nbytes + count * entries.strides[0])
        merged, heap = np.empty((count, entries.shape[1])), phases.new_sublists(len(options))
        unit = float(1 << shift)
        self.sweep(
            phases.merge, count, entries, options, feasible, word, unit, rounding, heap, merged
        )
        self.storage_bytes = merged.nbytes
        self.feasible.append(count)
        return merged

    def without(self, entries: Floats, dropped: phases.Flags) -> Floats:
        """The list less the dropped entries, in the same storage."""
        return entries[: self.sweep(phases.close_up, len(entries), entries, dropped)]

    def report(self) -> None:
        self.search.stats.update(
            states=np.array(self.states, np.int64),
            feasible=np.array(self.feasible, np.int64),
            L=max(self.feasible, default=0),
            UL=max(self.states, default=0),
            LL=sum(self.feasible),
            comparisons=self.tally.item(phases.COMPARED),
            state_width=self.most_constraints,
            folded=self.folded,
            list_bytes=self.list_bytes,
        )
        self.search.stats.setdefault("bytes", 0)
