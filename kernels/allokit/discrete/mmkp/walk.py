"""The walked half: each set of the dearer changes asks the tree for its best completion.

Sets come in the order of binary counting, so all those of the cheaper stages come first. A large
walk is dealt out to a fixed number of walkers, which share what they find only between chunks;
threads just run the walkers, and so cannot change the answer.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._numba import simd
from allokit._numba.jit import tight_kernel, tight_step
from allokit.discrete.mmkp.core import Base, Core
from allokit.discrete.mmkp.stored import GAIN, LOSS, USE, Stored
from allokit.discrete.mmkp.tree import WIDTH, Singles, Tree

# The cursor. UNASKED is set while the set at DEPTH has still to ask the tree.
DEPTH, UNASKED, HITS, SETS, VISITS = range(5)
# The columns of `path`, one row for each depth: the change taken to get there, and the next.
TAKEN, NEXT = range(2)
# A hit is a stored set and a number of changes, and then those changes.
ENTRY, LENGTH, CHANGES = range(3)
# Covers the rounding of a float32 sum over the rows.
SINGLE_ROUNDING = 4e-7
FIRST_HITS = 1024
# Stepping to a set costs as much as this many visits to nodes.
SET_WORK = 2


class Terms(NamedTuple):
    """Wanted: gains of `need`; after a hit, `step` more than it, unless `listing`."""

    most_loss: float
    ceiling: float
    need: float
    step: float
    listing: bool


class Walker:
    def __init__(self, index: int, base: Base, depth: int, first: int, listing: bool) -> None:
        self.index = index
        self.path = np.zeros((depth + 2, 2), np.int64)
        self.path[0] = (-1, first)
        # For each depth: the gain, the loss, and the room left in each row.
        self.totals = np.zeros((depth + 2, USE + len(base.room)))
        self.totals[0, USE:] = base.room
        self.cursor = np.array([0, index == 0, 0, 0, 0])
        self.make_hits(FIRST_HITS if listing else 1)
        self.scaled_room = np.empty(len(base.room), np.float32)
        self.stack = np.empty(16 * WIDTH, np.int64)

    def make_hits(self, count: int) -> None:
        self.hits = np.empty((count, CHANGES + len(self.path)), np.int64)
        self.hit_gains = np.empty(count)

    @property
    def finished(self) -> bool:
        return bool(self.cursor[DEPTH] < 0)

    def take_hits(self, stored: Stored) -> Iterator[tuple[float, list[int]]]:
        """The gain and the changes of what was found in the last chunk, best first."""
        count, hits, gains = int(self.cursor[HITS]), self.hits, self.hit_gains
        for k in np.argsort(-gains[:count], kind="stable"):
            walked = hits[k, CHANGES : CHANGES + hits[k, LENGTH]].tolist()
            yield float(gains[k]), stored.changes(hits[k, ENTRY]) + walked


class Walk:
    def __init__(
        self, core: Core, base: Base, stored: Stored, tree: Tree, terms: Terms, walkers: int
    ) -> None:
        self.core, self.stored, self.tree = core, stored, tree
        first = stored.stages
        relief = core.relief()
        # The least use that the stored sets and the walked stages before each can come to.
        least = tree.boxes[0, USE : USE + len(base.room)].min(axis=1) / tree.scale[USE:]
        self._lowest = (
            least
            - 1e-6 * np.abs(least)
            + (relief - relief[first]) * (1 + 1e-12)
            + 1e-12 * relief[first]
        )
        losses = np.cumsum(core.loss[core.start[first:-1]])
        depth = int(np.searchsorted(losses, terms.most_loss * (1 + 1e-9), side="right"))
        self.walkers = [
            Walker(index, base, depth, core.start[first], terms.listing) for index in range(walkers)
        ]

    @property
    def work(self) -> int:
        return sum(int(w.cursor[VISITS] + SET_WORK * w.cursor[SETS]) for w in self.walkers)

    def least_unwalked_loss(self) -> float:
        """Every set that is still to be walked loses at least this."""
        core = self.core
        going = [walker for walker in self.walkers if not walker.finished]
        changes = [max(int(walker.path[0, NEXT]) - 1, 0) for walker in going]
        if not going or min(changes) < core.start[self.stored.stages]:
            return 0.0
        return float(core.loss[core.start[core.stage[min(changes)]]])

    def advance(self, walker: Walker, terms: Terms, visits: int) -> None:
        core = self.core
        while True:
            walker.cursor[HITS] = 0
            crowded = _walk(
                core.start, core.run_end, core.stage, core.extra, core.gain, core.loss,
                self._lowest, self.stored.numbers, *self.tree, *terms,
                walker.index, len(self.walkers), visits, walker.path, walker.totals, walker.cursor,
                walker.hits, walker.hit_gains, walker.scaled_room, walker.stack, self.stored.stages,
            )  # fmt: skip
            if not crowded:
                return
            walker.make_hits(4 * len(walker.hits))


@tight_step
def _children_in_reach(
    boxes: Singles, node: int, priced: Ints, room: Singles, need: np.float32, spare: np.float32
) -> int:
    rows = len(room)
    at = node * (2 * rows + 2) * WIDTH
    # A box's sets lose at least its least loss, plus the room that even its largest leaves.
    loss = simd.load(boxes, at + LOSS * WIDTH)
    for row in priced:
        unused = simd.filled(room[row]) - simd.load(boxes, at + (USE + rows + row) * WIDTH)
        loss = loss + simd.larger(unused, 0.0)
    reached = simd.at_most(loss, spare) & simd.at_least(simd.load(boxes, at), need)
    if reached:
        for row in range(rows):
            reached &= simd.at_most(simd.load(boxes, at + (USE + row) * WIDTH), room[row])
    return reached


@tight_step
def _sets_in_reach(leaves: Singles, leaf: int, room: Singles, need: np.float32) -> int:
    at = leaf * (len(room) + 1) * WIDTH
    reached = simd.at_least(simd.load(leaves, at), need)
    if reached:
        for row in range(len(room)):
            reached &= simd.at_most(simd.load(leaves, at + (1 + row) * WIDTH), room[row])
    return reached


@tight_kernel
def _walk(
    start: Ints,
    run_end: Ints,
    stage_of: Ints,
    extra: Floats,
    gain: Floats,
    loss: Floats,
    lowest: Floats,
    numbers: Floats,
    boxes: Singles,
    leaves: Singles,
    first_child: Ints,
    entry: Ints,
    scale: Floats,
    priced: Ints,
    most_loss: float,
    ceiling: float,
    need: float,
    step: float,
    listing: bool,
    walker: int,
    walkers: int,
    most_visits: int,
    path: Ints,
    totals: Floats,
    cursor: Ints,
    hits: Ints,
    hit_gains: Floats,
    room: Singles,
    stack: Ints,
    first_stage: int,
) -> bool:
    """Walk on for about so many visits. True if one set alone has more hits than there is room."""
    depth, unasked, found, rows = cursor[DEPTH], cursor[UNASKED], 0, len(room)
    visits = sets = 0
    crowded = False
    while depth >= 0 and visits < most_visits:
        if unasked:
            size = abs(totals[depth, LOSS]) + abs(ceiling - need)
            for row in range(rows):
                room[row] = totals[depth, USE + row] * scale[USE + row]
            size *= scale[LOSS]
            for row in priced:
                size += abs(room[row])
            spare = (ceiling - need - totals[depth, LOSS]) * scale[LOSS]
            spare32 = np.float32(spare + SINGLE_ROUNDING * size * (1 + len(priced) / 4))
            need32 = np.float32((need - totals[depth, GAIN]) * scale[GAIN])
            found_before, height, stack[0] = found, 1, 0
            while height:
                height -= 1
                node = stack[height]
                visits += 1
                if node < len(boxes):
                    reached = _children_in_reach(boxes, node, priced, room, need32, spare32)
                    while reached:
                        stack[height] = first_child[node] + simd.lowest_bit(reached)
                        height += 1
                        reached &= reached - 1
                    continue
                reached = _sets_in_reach(leaves, node - len(boxes), room, need32)
                while reached:
                    k = entry[(node - len(boxes)) * WIDTH + simd.lowest_bit(reached)]
                    reached &= reached - 1
                    fits = numbers[k, GAIN] >= need - totals[depth, GAIN]
                    for row in range(rows):
                        fits &= numbers[k, USE + row] <= totals[depth, USE + row]
                    if not fits:
                        continue
                    found *= listing
                    if found == len(hits):
                        crowded, found, height = found_before == 0, found_before, 0
                        most_visits = 0
                        break
                    hits[found, ENTRY], hits[found, LENGTH] = k, depth
                    for level in range(depth):
                        hits[found, CHANGES + level] = path[level + 1, TAKEN]
                    hit_gains[found] = numbers[k, GAIN] + totals[depth, GAIN]
                    if not listing:
                        need = max(need, hit_gains[found]) + step
                        need32 = np.float32((need - totals[depth, GAIN]) * scale[GAIN])
                    found += 1
            if most_visits == 0:
                break
            unasked = 0
            sets += 1

        parent, k = path[depth, TAKEN], path[depth, NEXT]
        end = stage_of[parent] if depth else len(start) - 1
        if k >= start[end]:
            depth -= 1
            continue
        # Of equal stages only the last that is free may change, and to no later option.
        stage = min(run_end[stage_of[k]], end - 1)
        k = max(k, start[stage])
        after_twin = depth > 0 and run_end[stage] >= end and k - start[stage] > parent - start[end]
        total_loss = totals[depth, LOSS] + loss[k]
        if after_twin or total_loss > min(most_loss, ceiling - need):
            path[depth, NEXT] = start[end] if k == start[stage] else start[stage + 1]
            continue
        path[depth, NEXT] = k + 1
        mine = depth > 1 or ((k * 40503 + parent * 29989) >> 3) % walkers == walker
        if depth == 1 and not mine:
            continue
        fits = True
        for row in range(rows):
            totals[depth + 1, USE + row] = totals[depth, USE + row] - extra[k, row]
            fits &= totals[depth + 1, USE + row] >= lowest[stage, row]
        if not fits:
            visits += 1
            continue
        totals[depth + 1, GAIN], totals[depth + 1, LOSS] = totals[depth, GAIN] + gain[k], total_loss
        depth += 1
        path[depth, TAKEN], path[depth, NEXT], unasked = k, start[first_stage], int(mine)
    cursor[DEPTH], cursor[UNASKED], cursor[HITS] = depth, unasked, found
    cursor[SETS] += sets
    cursor[VISITS] += visits
    return crowded
