"""Finds block-angular and split-block-angular structure in the data.

The users of a constraint make a block, whose list is built apart. The constraint is then retired,
and the list stands in for those users. A split constraint joins such lists in the same way. The
idea is that of section 8 of Dharmadhikari's paper, which takes the structure as given.
"""

import heapq
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import Ints
from allokit._common.search import Search
from allokit.discrete.pareto.stages import Block, Stages
from allokit.discrete.pareto.tables import Tables

# Groups that use every constraint still make a block if they are at most this share of all.
SMALL_SHARE = 0.25
# A constraint with more users than this keeps its old place in the queue when they change.
FEW_USERS = 16


class Join(NamedTuple):
    """One list: the earlier joins and single groups in it, its state, and what it retires."""

    blocks: list[int]
    singles: Ints
    constraints: Ints
    retired: list[int]

    def stages(self, tables: Tables, built: Mapping[int, Block]) -> Stages:
        return Stages(tables, [built[i] for i in self.blocks], self.singles, self.constraints)


class _Parts:
    """Groups, then joins, numbered on from the groups; `scope` holds those not yet joined."""

    def __init__(self, uses: NDArray[np.bool_], order: Ints, pinned: Collection[int]) -> None:
        self.order, self.pinned = order, pinned
        self.scope: dict[int, set[int]] = {part: set() for part in range(len(order))}
        self.users: dict[int, set[int]] = {}
        for part, constraint in np.argwhere(uses[order]).tolist():
            self.scope[part].add(constraint)
            self.users.setdefault(constraint, set()).add(part)
        self.size = [1] * len(order)
        self.joins: list[Join] = []

    def state(self, parts: Collection[int]) -> set[int]:
        return set().union(*(self.scope[part] for part in parts))

    def cost(self, constraint: int) -> tuple[int, int, int]:
        """The constraints and the groups in its users' list; then itself, for the queue."""
        users = self.users[constraint]
        return len(self.state(users)), sum(self.size[part] for part in users), constraint

    def join(self, parts: set[int]) -> set[int]:
        """Put one list in the place of these parts. Returns the constraints that stay open."""
        groups, state, joined = len(self.order), self.state(parts), len(self.size)
        retired = {c for c in state if self.users[c] <= parts and c not in self.pinned}
        ranked = sorted(parts, key=lambda part: (-self.size[part], part))
        blocks = [part - groups for part in ranked if part >= groups]
        singles = self.order[[part for part in ranked if part < groups]]
        self.joins.append(Join(blocks, singles, np.array(sorted(state), np.int64), sorted(retired)))
        self.size.append(sum(self.size[part] for part in parts))
        for part in parts:
            for constraint in self.scope.pop(part):
                self.users[constraint].discard(part)
        for constraint in retired:
            del self.users[constraint]
        self.scope[joined] = state - retired
        for constraint in self.scope[joined]:
            self.users[constraint].add(joined)
        return self.scope[joined]


def find_joins(tables: Tables, order: Ints, search: Search) -> list[Join]:
    """The lists to build, narrowest state first; the last holds all. Empty without structure."""
    uses = tables.uses()
    if not _may_have_blocks(uses[:, uses.any(axis=0)]):
        return []
    parts = _Parts(uses, order, set(np.flatnonzero(np.isinf(tables.room)).tolist()))
    every_constraint = len(parts.users)
    queue = []
    for constraint in parts.users.keys() - parts.pinned:
        search.checkpoint()
        queue.append(parts.cost(constraint))
    heapq.heapify(queue)
    while queue:
        search.checkpoint()
        queued = heapq.heappop(queue)
        if queued[-1] not in parts.users:
            continue
        width, size, constraint = cost = parts.cost(queued[-1])
        if cost > queued:
            heapq.heappush(queue, cost)
        elif size < len(order) and (width < every_constraint or size <= SMALL_SHARE * len(order)):
            for changed in parts.join(set(parts.users[constraint])):
                if changed not in parts.pinned and len(parts.users[changed]) <= FEW_USERS:
                    heapq.heappush(queue, parts.cost(changed))
    if parts.joins:
        parts.join(set(parts.scope))
    return parts.joins


def _may_have_blocks(uses: NDArray[np.bool_]) -> bool:
    if uses.shape[1] < 2:
        return False
    return uses.sum(axis=0).min() <= SMALL_SHARE * len(uses) or not uses.all(axis=1).any()
